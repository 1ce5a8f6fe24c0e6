// The best objective over the search, above the proven bound.

function drawConvergence() {
  const node = byId("convergence");
  if (!node.clientWidth) return;
  const [points, bottom, top, name, lowest] = plan.curve;
  const [seconds, best] = points.at(-1);
  const levels = multiples(bottom, top, roundStep((top - bottom) / 6));
  const left = 12 + Math.max(...levels.map((level) => textWidth(number(level))));
  const [right, head, foot] = [node.clientWidth - 20, 30, 196];
  const x = (second) => left + (second / seconds) * (right - left);
  const y = (value) => Math.max(head, foot - ((value - bottom) / (top - bottom)) * (foot - head));
  const steps = `M${x(points[0][0])} ${y(points[0][1])}${points.map(([s, value]) => `H${x(s)}V${y(value)}`).join("")}`;
  const bound = lowest === null ? [] : [
    shape("gap", `${steps}V${y(lowest)}H${x(points[0][0])}z`),
    shape("deadline", `M${left} ${y(lowest)}H${right}`),
  ];
  const key = `best ${name} ${number(best)}${lowest === null ? "" : ` · lower bound ${number(lowest)} (dashed)`}`;
  redraw(node, 220, [
    shape("grid", levels.map((level) => `M${left} ${y(level)}H${right}`).join("")),
    levels.map((level) => label("tick end", left - 8, y(level), number(level))),
    multiples(0, seconds, roundStep(Math.max(seconds / 6, 0.001))).map((s) => label("tick middle", x(s), 210, `${number(s)} s`)),
    bound,
    shape("curve", steps),
    svg("circle", { cx: x(points.at(-2)[0]), cy: y(best), r: 4, fill: plan.colours[0][0] }),
    label("end", right, 8, key),
  ]);
  node.onpointermove = (event) => {
    const at = event.clientX - node.getBoundingClientRect().left;
    const [second, value] = points.slice(0, -1).findLast(([s]) => x(s) <= at) ?? points[0];
    showTooltip(event, [`${name[0].toUpperCase()}${name.slice(1)} ${number(value)}`, `found after ${number(second)} s`]);
  };
  node.onpointerleave = (event) => showTooltip(event, null);
}

if (plan.curve) {
  drawConvergence();
  new ResizeObserver(drawConvergence).observe(byId("search"));
}
