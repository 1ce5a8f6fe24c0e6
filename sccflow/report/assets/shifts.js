// On paper, each shift has a page: its part of the chart, and its casts.

const SHIFT = 480;
const OVERLAP = 30; // minutes of the neighbouring shifts, so that work across a change can be read
const MOST_SHIFTS = 100;
const PAPER = { width: 1040, height: 690 }; // what A4 and Letter both hold in landscape

// The shop's own, or else eight hours each from the hour of the plan's start. Idle ones are left out.
function allShifts() {
  const from = Math.max(plan.span[0], plan.now - MOST_SHIFTS * SHIFT) - SHIFT - 60;
  const hour = Math.floor(plan.start / 3600000) % 24;
  const to = Math.min(plan.span[1], Math.max(from, plan.now) + MOST_SHIFTS * SHIFT) + SHIFT + 60;
  const changes = hasClock ? roundTimes(from, to, SHIFT, hour) : multiples(from, to, SHIFT);
  const found = plan.shifts.length
    ? plan.shifts.map(([name, start, end]) => ({ name, start, end }))
    : changes.slice(1).map((end, k) => ({ start: changes[k], end }));
  return found.filter(({ start, end }) => charges.some(({ path }) => path.some((bar) => bar.start < end && (bar.start >= start || bar.end > start + OVERLAP))));
}

const shifts = () => allShifts().filter(({ end }) => end > plan.now).slice(0, MOST_SHIFTS);

function shiftName({ name, start, end }) {
  const until = hasClock && end - start < 1440 ? clockOf(end) : moment(end);
  return `${name ? `${name}, ` : ""}${hasClock ? "" : "minute "}${moment(start)} – ${until}`;
}

// A table of the report, with only its rows of these hours.
function excerpt(id, { start, end }) {
  const copy = byId(id)?.cloneNode(true);
  if (!copy) return [];
  copy.removeAttribute("id");
  for (const row of copy.querySelectorAll("[data-at]")) if (!(start <= Number(row.dataset.at) && Number(row.dataset.at) < end)) row.remove();
  for (const list of copy.querySelectorAll(".scroll")) if (!list.querySelector("[data-at]")) list.remove();
  for (const text of copy.querySelectorAll("p")) text.remove(); // they sum up the whole plan
  return copy.querySelector("[data-at]") ? [copy] : [];
}

function shiftPage(shift) {
  const { start, end } = shift;
  const loads = plan.plots.filter(([, , capacity]) => capacity);
  Object.assign(view, { from: start - OVERLAP, to: end + OVERLAP, charge: null, cast: null });
  const rows = casts.filter((cast) => cast.start < end && cast.end > start).map((cast) => [
    cast.lane.name,
    cast.name,
    [...new Set([cast.charges[0].name, cast.charges.at(-1).name])].join(" … "),
    cast.charges.filter(({ lateness, pour }) => lateness && pour.end > start && pour.start < end).map(({ name }) => name).join(", "),
    moment(cast.start),
    moment(cast.end),
  ]);
  // A crowded page shrinks as a whole, so that it stays one page; its chart then has more width to fill.
  const scaleOf = () => Math.min(1, PAPER.height / (frame.height + plotsHeight(loads) + 160 + 18 * rows.length));
  layOut(PAPER.width, [view.from, view.to], true);
  const width = PAPER.width / scaleOf();
  layOut(width, [view.from, view.to], true);
  const ticks = timeTicks();
  const changes = shape("deadline", [start, end].map((minute) => `M${xOf(minute)} 0V${frame.height}`).join(""));
  const title = `${document.querySelector("h1").textContent} · ${shiftName(shift)}`;
  return html("article", { class: "shift", style: `zoom:${scaleOf()}` },
    html("h2", {}, title),
    html("p", {}, byId("edition").textContent),
    svg("svg", { width, viewBox: `0 0 ${width} ${frame.height + 36}` }, axisShapes(ticks), svg("g", { transform: "translate(0 36)" }, chartShapes(ticks, [changes]))),
    loads.length ? svg("svg", { width, viewBox: `0 0 ${width} ${plotsHeight(loads)}` }, loads.flatMap((plot, k) => plotShapes(plot, k, ticks))) : [],
    document.querySelector(".legend").cloneNode(true),
    rows.length ? table(4, ["Caster", "Cast", "Heats", "Late in this shift", "Start", "End"], rows) : [],
  );
}

// The control prints the chosen hours alone. The browser's own command prints all that is to come.
let chosen = null;

addEventListener("beforeprint", () => {
  const shown = { ...view };
  const tables = chosen ? ["changes", "said", "actual"].flatMap((id) => excerpt(id, chosen)) : [];
  const edition = tables.length ? [html("p", {}, `${shiftName(chosen)} · ${byId("edition").textContent}`)] : [];
  byId("shifts").replaceChildren(...(chosen ? [chosen] : shifts()).map(shiftPage), ...edition, ...tables);
  document.body.classList.toggle("one-shift", Boolean(chosen));
  Object.assign(view, shown);
  layOut(drawnWidth);
});
addEventListener("afterprint", () => {
  chosen = null;
  document.body.classList.remove("one-shift");
  byId("shifts").replaceChildren();
});

const offered = allShifts();
const hourFields = [byId("print-from"), byId("print-to")];
const fieldText = (minute) => (hasClock ? new Date(plan.start + (minute + leadAt(minute)) * 60000).toISOString().slice(0, 16) : minute);

function fieldMinute({ value }) {
  if (!hasClock) return Number(value);
  const face = (Date.parse(`${value}Z`) - plan.start) / 60000;
  return face - leadAt(face - leadAt(face));
}

function offer(shift) {
  if (shift) [hourFields[0].value, hourFields[1].value] = [shift.start, shift.end].map(fieldText);
}

fill(byId("shift"), {}, [...offered.map((shift, value) => html("option", { value }, shiftName(shift))), html("option", { value: -1 }, "Other hours")]);
byId("shift").value = offered.findIndex(({ end }) => end > plan.now);
offer(offered[byId("shift").value] ?? { start: plan.now, end: plan.now + SHIFT });
byId("shift").addEventListener("change", ({ target }) => offer(offered[target.value]));
byId("printing").addEventListener("input", ({ target }) => {
  hourFields[1].setCustomValidity("");
  if (hourFields.includes(target)) byId("shift").value = -1;
});
byId("print").addEventListener("click", () => {
  const [start, end] = hourFields.map(fieldMinute);
  const overlaps = start < plan.span[1] && end > plan.span[0];
  hourFields[1].setCustomValidity(end <= start ? "Choose an end after the start." : overlaps ? "" : "The plan has nothing in these hours.");
  if (!byId("printing").reportValidity()) return;
  chosen = offered[byId("shift").value] ?? { start, end };
  print();
});
