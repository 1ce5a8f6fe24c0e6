// On paper, each shift has a page: its part of the chart, and its casts.

const SHIFT = 480;
const OVERLAP = 30; // minutes of the neighbouring shifts, so that work across a change can be read
const MOST_SHIFTS = 100;
const PAPER = { width: 1040, height: 690 }; // what A4 and Letter both hold in landscape

// Shifts count from the hour of the plan's start. Those that are over, or idle, are left out.
function shifts() {
  const from = Math.max(plan.span[0], plan.now) - SHIFT - 60;
  const to = Math.min(plan.span[1], from + MOST_SHIFTS * SHIFT) + SHIFT + 60;
  const hour = Math.floor(plan.start / 3600000) % 24;
  const changes = hasClock ? roundTimes(from, to, SHIFT, hour) : multiples(from, to, SHIFT);
  const busy = ({ start, end }) => charges.some(({ path }) => path.some((bar) => bar.start < end && (bar.start >= start || bar.end > start + OVERLAP)));
  return changes.slice(1).map((end, k) => ({ start: changes[k], end })).filter((shift) => shift.end > plan.now && busy(shift));
}

function shiftPage({ start, end }) {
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
  const scaleOf = () => Math.min(1, PAPER.height / (frame.height + 136 + 18 * rows.length));
  layOut(PAPER.width, [view.from, view.to], true);
  const width = PAPER.width / scaleOf();
  layOut(width, [view.from, view.to], true);
  const ticks = timeTicks();
  const changes = shape("deadline", [start, end].map((minute) => `M${xOf(minute)} 0V${frame.height}`).join(""));
  const title = `${document.querySelector("h1").textContent} · shift ${hasClock ? "" : "from minute "}${moment(start)} – ${hasClock ? clockOf(end) : moment(end)}`;
  return html("article", { class: "shift", style: `zoom:${scaleOf()}` },
    html("h2", {}, title),
    svg("svg", { width, viewBox: `0 0 ${width} ${frame.height + 36}` }, axisShapes(ticks), svg("g", { transform: "translate(0 36)" }, chartShapes(ticks, [changes]))),
    document.querySelector(".legend").cloneNode(true),
    rows.length ? table(4, ["Caster", "Cast", "Heats", "Late in this shift", "Start", "End"], rows) : [],
  );
}

addEventListener("beforeprint", () => {
  const shown = { ...view };
  byId("shifts").replaceChildren(...shifts().map(shiftPage));
  Object.assign(view, shown);
  layOut(drawnWidth);
});
addEventListener("afterprint", () => byId("shifts").replaceChildren());
