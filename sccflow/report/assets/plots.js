// The load of each shared resource, and what plugins' terms draw, under the Gantt chart, on its axis of time.

const plotsHeight = (plots) => plots.reduce((sum, [, , capacity]) => sum + (capacity ? 72 : 112), 0);
const valueAt = (steps, minute) => steps.findLast(([from]) => from <= minute)?.[1] ?? 0;

function plotShapes([name, steps, capacity], k, ticks) {
  const [head, foot] = [plotsHeight(plan.plots.slice(0, k)) + 26, plotsHeight(plan.plots.slice(0, k + 1)) - 8];
  const within = (from, to) => [[from, valueAt(steps, from)], ...steps.filter(([at]) => from < at && at < to)];
  const values = within(...plan.view).map(([, value]) => value);
  const low = values.reduce((a, b) => Math.min(a, b), 0);
  const high = values.reduce((a, b) => Math.max(a, b), capacity ?? 0) || (low ? 0 : 1);
  const y = (value) => foot - clamp((value - low) / (high - low), 0, 1) * (foot - head);
  const right = frame.left + frame.width;
  const [[, first], ...rest] = within(view.from, view.to);
  const line = `M${frame.left} ${y(first)}${rest.map(([at, value]) => `H${xOf(at)}V${y(value)}`).join("")}H${right}`;
  const levels = capacity ? [0, capacity] : multiples(low, high, roundStep((high - low) / 4));
  const colour = capacity ? "#3d5a78" : plan.colours[k % plan.colours.length][0];
  return [
    label("group", frame.left, head - 12, capacity ? `${name}: load, and capacity ${number(capacity)}` : name),
    shape("grid", ticks.map((minute) => `M${xOf(minute)} ${head}V${foot}`).join("")),
    shape("grid", levels.map((level) => `M${frame.left} ${y(level)}H${right}`).join("")),
    ...levels.map((level) => label("tick end", frame.left - 10, y(level), number(level))),
    shape("", `${line}V${y(0)}H${frame.left}z`, { fill: colour, opacity: 0.18 }),
    shape("", line, { fill: "none", stroke: colour, "stroke-width": 1.5 }),
    ...(capacity ? [shape("deadline", `M${frame.left} ${y(capacity)}H${right}`)] : []),
  ];
}

function drawPlots(ticks) {
  const node = byId("plots");
  if (!node) return;
  redraw(node, plotsHeight(plan.plots), plan.plots.flatMap((plot, k) => plotShapes(plot, k, ticks)));
  node.onpointermove = (event) => {
    const x = event.clientX - node.getBoundingClientRect().left;
    const values = plan.plots.map(([name, steps]) => `${name}: ${number(valueAt(steps, minuteAt(x)))}`);
    showTooltip(event, x < frame.left ? null : [moment(Math.floor(minuteAt(x))), ...values]);
  };
  node.onpointerleave = (event) => showTooltip(event, null);
}
