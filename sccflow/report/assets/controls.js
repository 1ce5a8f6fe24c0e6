// Zooming, moving and picking, by pointer and by keyboard.

const chart = byId("gantt");
const wholeSpan = plan.view[1] - plan.view[0];
const leastSpan = Math.min(10, wholeSpan / 20);
// Zooming out further than the whole plan reaches the due dates beyond it.
const reach = charges.reduce(
  ([from, to], { due }) => (due === null ? [from, to] : [Math.min(from, due), Math.max(to, due + wholeSpan / 100)]),
  plan.view,
);
const pointerX = (event) => event.clientX - chart.getBoundingClientRect().left;
const itemUnder = (event) => itemAt(pointerX(event), event.clientY - chart.getBoundingClientRect().top);

function show(from, span) {
  span = clamp(span, leastSpan, reach[1] - reach[0]);
  view.from = clamp(from, reach[0], reach[1] - span);
  view.to = view.from + span;
  byId("zoom-in").disabled = span <= leastSpan;
  byId("zoom-out").disabled = span >= reach[1] - reach[0];
  drawGantt();
}

function zoom(factor, about = (view.from + view.to) / 2) {
  const span = view.to - view.from;
  factor = Math.min(factor, span / leastSpan);
  show(about - (about - view.from) / factor, span / factor);
}

const move = (share) => show(view.from + share * (view.to - view.from), view.to - view.from);
const showWhole = () => show(plan.view[0], wholeSpan);

function pick(cast, charge = null) {
  Object.assign(view, { cast, charge });
  byId("cast").value = cast ? cast.index : "";
  if (document.activeElement !== byId("find")) byId("find").value = charge ? charge.name : "";
  byId("find").removeAttribute("aria-invalid");
  tell("");
  drawDetails();
  drawGantt();
}

// Pick, and bring into view what would be out of sight or too small to read.
function reveal(cast, charge = null) {
  pick(cast, charge);
  if (charge) tell(timesOf(charge));
  if (!cast) return;
  const start = Math.min(...charges.filter(isPicked).map(({ path }) => path[0].start));
  const end = charge ? charge.pour.end : cast.end;
  const { pour } = charge ?? cast.charges[0];
  const span = clamp(Math.max(1.5 * (end - start), 16 * (pour.end - pour.start)), leastSpan, wholeSpan);
  if (start >= view.from && end <= view.to && view.to - view.from <= 1.2 * span) return;
  show((start + end - span) / 2, span);
}

function hover(event) {
  const item = itemUnder(event);
  showTooltip(event, tooltipOf(item));
  chart.classList.toggle("pointing", Boolean(item.charge || item.cast));
  hoverLayer.replaceChildren(...(item.charge ? traceOf(item.charge) : []));
}

let drag = null;
chart.addEventListener("pointerdown", (event) => {
  if (event.button !== 0) return;
  drag = { x: event.clientX, moved: false };
  chart.setPointerCapture(event.pointerId);
});
chart.addEventListener("pointermove", (event) => {
  if (!drag) return hover(event);
  if (!drag.moved && Math.abs(event.clientX - drag.x) < 4) return;
  showTooltip(event, null);
  move((drag.x - event.clientX) / frame.width);
  drag = { x: event.clientX, moved: true };
});
chart.addEventListener("pointerup", (event) => {
  if (drag && !drag.moved) {
    const { charge, cast } = itemUnder(event);
    if (charge && charge !== view.charge) pick(charge.cast, charge);
    else pick(cast && (cast !== view.cast || view.charge) ? cast : null);
  }
  drag = null;
});
chart.addEventListener("pointercancel", () => (drag = null));
chart.addEventListener("pointerleave", (event) => {
  showTooltip(event, null);
  hoverLayer.replaceChildren();
});
chart.addEventListener("dblclick", (event) => zoom(2, minuteAt(pointerX(event))));
chart.addEventListener("wheel", (event) => {
  const pixels = event.deltaMode ? 30 : 1;
  const sideways = event.shiftKey ? event.deltaX || event.deltaY : event.deltaX;
  if (event.ctrlKey || event.metaKey) zoom(Math.exp(clamp(-event.deltaY * pixels, -40, 40) / 100), minuteAt(pointerX(event)));
  else if (Math.abs(sideways) >= Math.abs(event.deltaY)) move((sideways * pixels) / frame.width);
  else return; // the plain wheel scrolls the page
  event.preventDefault();
  showTooltip(event, null);
}, { passive: false });
chart.addEventListener("keydown", (event) => {
  const action = {
    ArrowLeft: () => move(-0.2), ArrowRight: () => move(0.2),
    "+": () => zoom(2), "=": () => zoom(2), "-": () => zoom(0.5), 0: showWhole,
  }[event.key];
  if (!action || event.ctrlKey || event.metaKey || event.altKey) return;
  event.preventDefault();
  action();
});
document.addEventListener("keydown", (event) => event.key === "Escape" && pick(null));
document.addEventListener("scroll", (event) => showTooltip(event, null));

for (const type of ["pointerdown", "pointermove"]) {
  byId("overview").addEventListener(type, (event) => {
    if (event.buttons !== 1) return;
    byId("overview").setPointerCapture(event.pointerId);
    const centre = plan.view[0] + ((pointerX(event) - frame.left) / frame.width) * wholeSpan;
    const shown = view.to - view.from;
    const span = shown > 0.99 * wholeSpan ? wholeSpan / 4 : shown;
    show(centre - span / 2, span);
  });
}

byId("zoom-in").addEventListener("click", () => zoom(2));
byId("zoom-out").addEventListener("click", () => zoom(0.5));
byId("zoom-reset").addEventListener("click", showWhole);
byId("cast").addEventListener("change", ({ target }) => reveal(casts[target.value] ?? null));
const findable = [...charges, ...plan.postponed.map(([name, postponed]) => ({ name, postponed }))];
byId("find").addEventListener("input", ({ target }) => {
  const typed = target.value.trim().toLowerCase();
  const matches = typed ? findable.filter(({ name }) => name.toLowerCase().includes(typed)) : [];
  const found =
    matches.find(({ name }) => name === target.value) ??
    matches.find(({ name }) => name.toLowerCase() === typed || matches.length === 1);
  reveal(found?.cast ?? null, found?.cast && found);
  target.setAttribute("aria-invalid", typed !== "" && matches.length === 0);
  const names = matches.slice(0, 8).map(({ name }) => name).join(", ") + (matches.length > 8 ? ", …" : "");
  if (typed && !matches.length) tell(`This plan has no heat “${target.value.trim()}”.`, "bad");
  else if (typed && !found) tell(`${matches.length} heats match: ${names}`);
  else if (found?.postponed) tell(found.postponed);
  if (typed) byId("schedule").scrollIntoView({ block: "start" });
});
document.addEventListener("click", ({ target }) => {
  const link = target.closest("[data-charge], [data-cast]");
  if (!link) return;
  const charge = charges[link.dataset.charge];
  reveal(charge?.cast ?? casts[link.dataset.cast] ?? null, charge);
  if (view.cast) byId("schedule").scrollIntoView({ block: "start" });
});

fill(byId("cast"), {}, casts.map(({ name, index }) => html("option", { value: index }, `Cast ${name}`)));
fill(byId("charge-names"), {}, findable.map(({ name }) => html("option", { value: name })));

// The chart follows its width, which is 0 in a frame that is not yet shown.
let drawnWidth = 0;
function fitChart() {
  if (chart.clientWidth === drawnWidth) return;
  drawnWidth = chart.clientWidth;
  layOut(drawnWidth);
  chart.style.height = `${frame.height}px`;
  move(0);
}
fitChart();
new ResizeObserver(() => requestAnimationFrame(fitChart)).observe(byId("schedule"));
