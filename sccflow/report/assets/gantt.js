// Draws the Gantt chart.

const hoverLayer = svg("g");

function timeTicks() {
  const least = ((view.to - view.from) / frame.width) * 75;
  if (!hasClock) return multiples(view.from, view.to, roundStep(least));
  const step = plan.clockSteps.find((s) => s >= least) ?? Math.ceil(least / 1440) * 1440;
  return roundTimes(view.from, view.to, step);
}

function axisShapes(ticks) {
  const texts = hasClock ? [] : [label("tick", 8, 26, "min")];
  ticks.forEach((minute, k) => {
    const x = xOf(minute);
    const kind = x > frame.left + frame.width - 30 ? "tick end" : "tick middle";
    const hidden = showsNow() && Math.abs(x - xOf(plan.now)) < 36;
    if (!hidden) texts.push(label(kind, x, 26, hasClock ? clockOf(minute) : number(minute)));
    if (hasClock && (k === 0 || dayOf(minute) !== dayOf(ticks[k - 1]))) {
      texts.push(label(`${kind} group`, x, 11, dayOf(minute)));
    }
  });
  if (!showsNow()) return texts;
  const x = xOf(plan.now);
  return [...texts, shape("flag", `M${x - 16} 20h32v16h-32z`), label("tick middle flagged", x, 27, "now")];
}

function laneShapes() {
  const groups = [];
  lanes.forEach((lane, k) => {
    if (k === 0 || lane.group !== lanes[k - 1].group || lane.kind !== lanes[k - 1].kind) groups.push([]);
    groups.at(-1).push(lane);
  });
  return groups.flatMap((group, k) => {
    const [first, last] = [group[0], group.at(-1)];
    const band = `M0 ${first.top}H${frame.left + frame.width}V${last.bottom}H0z`;
    return [
      ...(k % 2 ? [] : [shape("band", band)]),
      label("group", 8, (first.middle + last.middle) / 2, shortened(first.group, frame.groupRoom / 1.15)),
      ...group.map((lane) => label("end", frame.left - 10, lane.middle, shortened(lane.name, frame.nameRoom))),
    ];
  });
}

function blockShapes() {
  const blocks = lanes.flatMap((lane) => lane.blocks.filter(inView));
  const ofKind = (kind) => blocks.filter((block) => block.kind === kind);
  const paths = ["setup", "changeover", "return", "supply", "unavailable", "downtime"].map((kind) =>
    shape(kind, ofKind(kind).map((block) => box(block)).join("")),
  );
  const names = ofKind("supply").flatMap((block) => {
    const amount = block.label.split(": ")[1].replace(" of ", "/");
    return [...nameWithin(block, block.label, "#1b2430"), ...nameWithin(block, amount, "#1b2430")].slice(0, 1);
  });
  return [...paths, ...names];
}

function pastShapes() {
  if (!plan.now || plan.now < view.from) return [];
  return [shape("past", `M${frame.left} 0H${xOf(Math.min(plan.now, view.to)) - 1}V${frame.height}H${frame.left}z`)];
}

const showsNow = () => plan.now && inView({ start: plan.now, end: plan.now });

function castNames() {
  return lanes.flatMap((lane) => {
    let taken = 0;
    return lane.casts.filter(inView).flatMap((cast) => {
      const left = edges(cast)[0] + (cast.charges[0].pour.marks.includes("pin") ? 10 : 0);
      const name = shortened(cast.name, Math.max(200, (edges(cast)[1] - left) / 1.15));
      if (left < taken) return [];
      taken = left + 1.15 * textWidth(name) + 6;
      const faded = view.cast && view.cast !== cast ? " faded" : "";
      if (taken > frame.left + frame.width + 8) return [];
      const risk = [cast.risk, cast.risk.split(":")[0]].find((text) => text && taken + textWidth(text) <= edges(cast)[1]);
      return [
        label(`cast-name${faded}${cast.resumed ? " resumed" : ""}`, left, lane.head - 10, name),
        ...(risk ? [label(`chance${faded}`, taken, lane.head - 10, risk)] : []),
      ];
    });
  });
}

// Lines from each operation to the next.
function route({ path }) {
  return path.slice(1).map((bar, k) => {
    const [leaves, enters] = bar.lane.top > path[k].lane.top ? ["foot", "head"] : ["head", "foot"];
    const [x1, y1, x2, y2] = [xOf(path[k].end), path[k].lane[leaves], xOf(bar.start), bar.lane[enters]];
    if (x2 < frame.left) return "";
    const hidden = x1 < frame.left ? (frame.left - x1) / (x2 - x1) : 0;
    return `M${x1 + hidden * (x2 - x1)} ${y1 + hidden * (y2 - y1)}L${x2} ${y2}`;
  }).join("");
}

function traceOf(charge) {
  const windows = lanes.flatMap((lane) => lane.blocks.filter((b) => b.label.startsWith(`Release ${charge.draw}:`)));
  const items = [...charge.path, charge.trip, ...windows].filter((item) => item && inView(item));
  const outlines = [...items.map((item) => box(item)), ...charge.ghosts.filter(inView).map(ghostBox)];
  const trace = [shape("outline", outlines.join("")), shape("route", route(charge))];
  if (charge.due !== null && inView({ start: charge.due, end: charge.due })) {
    trace.push(shape("deadline", `M${xOf(charge.due)} 0V${frame.height}`));
  }
  return trace;
}

function drawOverview() {
  const [first, last] = plan.view;
  const x = (minute) => frame.left + clamp((minute - first) / (last - first), 0, 1) * (frame.width - 1);
  const casters = lanes.filter((lane) => lane.kind === "caster");
  const height = 26 / casters.length;
  const pours = casts.map(({ lane, start, end, fill: colour }) =>
    shape("", `M${x(start)} ${4 + height * casters.indexOf(lane)}H${x(end)}v${0.8 * height}H${x(start)}z`, { fill: colour }),
  );
  const strip = (from, to) => `M${x(from)} .5H${x(to)}v33H${x(from)}z`;
  redraw(byId("overview"), 34, [
    label("tick end", frame.left - 10, 17, "Overview"),
    pours,
    shape("veil", strip(first, view.from) + strip(view.to, last)),
    shape("window", strip(view.from, view.to)),
  ]);
}

function chartShapes(ticks, lines = []) {
  const picked = charges.filter(isPicked);
  const routes = view.cast && !view.charge ? picked.map(route).join("") : "";
  return [
    ...laneShapes(),
    shape("grid", ticks.map((minute) => `M${xOf(minute)} 0V${frame.height}`).join("")),
    ...lines,
    ...blockShapes(),
    ...(showsNow() ? [shape("now", `M${xOf(plan.now)} 0V${frame.height}`)] : []),
    ...ghostShapes(lanes.flatMap((lane) => lane.ghosts.filter(({ charge }) => !charge)), "#5b6675"),
    svg("g", { class: "faded" }, chargeShapes(charges.filter((charge) => !isPicked(charge)))),
    shape("route faint", routes),
    svg("g", { class: "picked" }, chargeShapes(picked, pastShapes())),
    ...castNames(),
    ...(view.charge ? traceOf(view.charge) : []),
  ];
}

function drawGantt() {
  const ticks = timeTicks();
  hoverLayer.replaceChildren();
  redraw(byId("axis"), 36, axisShapes(ticks));
  drawOverview();
  drawPlots(ticks);
  redraw(byId("gantt"), frame.height, [chartShapes(ticks), hoverLayer]);
}

// What lies at a point of the chart: {charge, bar}, {charge} at a due mark, {cast}, {block}, {ghost}, or {}.
function itemAt(x, y) {
  const lane = lanes.find(({ top, bottom }) => top <= y && y < bottom);
  if (!lane || x < frame.left) return {};
  const minute = minuteAt(x);
  const nearest = (items, pixels, ends = (item) => item) => {
    const distance = (item) => Math.max(ends(item).start - minute, minute - ends(item).end, 0);
    const close = items.filter((item) => distance(item) <= minuteAt(x + pixels) - minute);
    return close.sort((a, b) => distance(a) - distance(b))[0];
  };
  if (lane.kind === "caster" && y < lane.head) return { cast: nearest(lane.casts, 4) };
  if (lane.ghosts.length && y > lane.foot + 2 && y <= lane.floor + 3) {
    const ghost = nearest(lane.ghosts, 2);
    return { ghost, charge: ghost?.charge };
  }
  if (lane.kind === "caster" && y > lane.floor + 3) {
    const dated = lane.bars.map((bar) => bar.charge).filter((charge) => charge.due !== null);
    return { charge: nearest(dated, 5, ({ due }) => ({ start: due, end: due })) };
  }
  const bar = nearest(lane.bars.filter(({ tier }) => tier !== (y < lane.middle ? 2 : 1)), 2);
  return bar ? { bar, charge: bar.charge } : { block: nearest(lane.blocks, 2) };
}
