// Draws the Gantt chart. All bars of one colour are one path, which keeps thousands of charges quick.

const view = { from: plan.view[0], to: plan.view[1], charge: null, cast: null };
const frame = { left: 0, width: 0, height: 0, groupRoom: 0, nameRoom: 0 };
const xOf = (minute) => frame.left + ((minute - view.from) / (view.to - view.from)) * frame.width;
const minuteAt = (x) => view.from + ((x - frame.left) / frame.width) * (view.to - view.from);
const inView = ({ start, end }) => end >= view.from && start <= view.to;
const isPicked = (charge) => (view.charge ? charge === view.charge : !view.cast || charge.cast === view.cast);
const hoverLayer = svg("g");

function layOut() {
  const total = byId("gantt").clientWidth;
  const room = (texts) => Math.min(total / 7, Math.max(...texts.map(textWidth)));
  frame.groupRoom = 1.15 * room(lanes.map((lane) => lane.group));
  frame.nameRoom = room(lanes.map((lane) => lane.name));
  frame.left = Math.round(frame.groupRoom + frame.nameRoom + 32);
  frame.width = Math.max(1, total - frame.left);
  const bar = lanes.length <= 12 ? 26 : lanes.length <= 24 ? 18 : 14;
  let top = 0;
  for (const lane of lanes) {
    const size = lane.kind === "ladle" ? Math.min(bar, 16) : bar;
    const [above, below] = lane.kind === "caster" ? [18, 13] : [size / 7 + 1, size / 7 + 1];
    Object.assign(lane, { top, head: top + Math.round(above), size });
    lane.foot = lane.head + size;
    lane.middle = lane.head + size / 2;
    top = lane.bottom = lane.foot + Math.round(below);
  }
  frame.height = top;
  byId("gantt").style.height = `${top}px`;
}

function edges({ start, end }) {
  return [Math.max(xOf(start), frame.left), Math.min(xOf(end), frame.left + frame.width)];
}

function box(item, top = item.lane.head, height = item.lane.size) {
  const [left, right] = edges(item);
  const width = right - left > 4 ? right - left - 1 : Math.max(right - left, 0.5); // a seam, if there is room
  return `M${left.toFixed(1)} ${top}h${width.toFixed(1)}v${height}h${-width.toFixed(1)}z`;
}

function nameWithin(item, text, ink) {
  const [left, right] = edges(item);
  if (right - left < 8 || (textWidth(text) * 11) / 12 + 3 > right - left) return [];
  return [label("name middle", (left + right) / 2, item.lane.middle, text, { style: `fill:${ink}` })];
}

function shortened(text, room) {
  const letters = [...text];
  let cut = text;
  for (let keep = Math.min(letters.length >> 1, 40); textWidth(cut) > room + 0.5 && keep > 0; keep--) {
    cut = `${letters.slice(0, keep).join("")}…${letters.slice(-keep).join("")}`;
  }
  return cut;
}

function timeTicks() {
  const least = ((view.to - view.from) / frame.width) * 75;
  if (!hasClock) return multiples(view.from, view.to, roundStep(least));
  const step = plan.clockSteps.find((s) => s >= least) ?? Math.ceil(least / 1440) * 1440;
  return multiples(view.from, view.to, step, (plan.start / 60000) % 1440);
}

function drawAxis(ticks) {
  const texts = hasClock ? [] : [label("tick", 8, 26, "min")];
  ticks.forEach((minute, k) => {
    const x = xOf(minute);
    const kind = x > frame.left + frame.width - 30 ? "tick end" : "tick middle";
    texts.push(label(kind, x, 26, hasClock ? clockOf(minute) : number(minute)));
    if (hasClock && (k === 0 || dayOf(minute) !== dayOf(ticks[k - 1]))) {
      texts.push(label(`${kind} group`, x, 11, dayOf(minute)));
    }
  });
  redraw(byId("axis"), 36, texts);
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
  const paths = ["setup", "return", "supply", "unavailable", "downtime"].map((kind) =>
    shape(kind, ofKind(kind).map((block) => box(block)).join("")),
  );
  const names = ofKind("supply").flatMap((block) => {
    const amount = block.label.split(": ")[1].replace(" of ", "/");
    return [...nameWithin(block, block.label, "#1b2430"), ...nameWithin(block, amount, "#1b2430")].slice(0, 1);
  });
  return [...paths, ...names];
}

function chargeShapes(shown) {
  const [bars, dues, names] = [new Map(), new Map(), []];
  const add = (paths, colour, d) => paths.set(colour, (paths.get(colour) ?? "") + d);
  let late = "";
  let count = 0;
  const mark = charges.filter(({ pour }) => inView(pour)).length > 400 ? "l2 4h-4z" : "l4.5 8h-9z";
  let waits = "";
  for (const charge of shown) {
    const { cast, pour, due } = charge;
    for (const bar of charge.trip ? [...charge.path, charge.trip] : charge.path) {
      if (!inView(bar)) continue;
      count++;
      add(bars, cast.fill, box(bar));
      names.push(...nameWithin(bar, charge.name, cast.ink));
      const [left, right] = edges({ start: bar.start - bar.wait, end: bar.start });
      // In a crowded chart the waits would run together; those of a picked charge are always drawn.
      const legible = xOf(bar.end) - xOf(bar.start) > 24 || shown.length === 1;
      if (legible && right - left > 1) waits += `M${left} ${bar.lane.head - 2}H${right}`;
    }
    if (charge.lateness && inView(pour)) late += box(pour, pour.lane.foot + 1, 3);
    if (due !== null && inView({ start: due, end: due })) {
      add(dues, cast.fill, `M${xOf(due).toFixed(1)} ${pour.lane.foot + 4}${mark}`);
    }
  }
  const coloured = (kind, paths) => [...paths].map(([colour, d]) => shape(kind, d, { fill: colour }));
  const marks = [shape("late", late), shape("wait", waits), ...coloured("due", dues)];
  // A few stray names would only distract.
  return [...coloured("bars", bars), ...marks, ...(names.length < count / 4 ? [] : names)];
}

function castNames() {
  return lanes.flatMap((lane) => {
    let taken = 0;
    return lane.casts.filter(inView).flatMap((cast) => {
      const [left] = edges(cast);
      const name = shortened(cast.name, 200);
      if (left < taken) return [];
      taken = left + 1.15 * textWidth(name) + 6;
      const faded = view.cast && view.cast !== cast ? " faded" : "";
      return taken > frame.left + frame.width + 8 ? [] : [label(`cast-name${faded}`, left, lane.head - 10, name)];
    });
  });
}

// Lines from each operation to the next.
function route({ path }) {
  return path.slice(1).map((bar, k) => {
    const [x1, y1, x2, y2] = [xOf(path[k].end), path[k].lane.foot, xOf(bar.start), bar.lane.head];
    if (x2 < frame.left) return "";
    const hidden = x1 < frame.left ? (frame.left - x1) / (x2 - x1) : 0;
    return `M${x1 + hidden * (x2 - x1)} ${y1 + hidden * (y2 - y1)}L${x2} ${y2}`;
  }).join("");
}

function traceOf(charge) {
  const windows = lanes.flatMap((lane) => lane.blocks.filter((b) => b.label.startsWith(`Release ${charge.draw}:`)));
  const items = [...charge.path, charge.trip, ...windows].filter((item) => item && inView(item));
  const trace = [shape("outline", items.map((item) => box(item)).join("")), shape("route", route(charge))];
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

function drawGantt() {
  const ticks = timeTicks();
  const picked = charges.filter(isPicked);
  const routes = view.cast && !view.charge ? picked.map(route).join("") : "";
  hoverLayer.replaceChildren();
  drawAxis(ticks);
  drawOverview();
  redraw(byId("gantt"), frame.height, [
    laneShapes(),
    shape("grid", ticks.map((minute) => `M${xOf(minute)} 0V${frame.height}`).join("")),
    blockShapes(),
    svg("g", { class: "faded" }, chargeShapes(charges.filter((charge) => !isPicked(charge)))),
    shape("route faint", routes),
    svg("g", { class: "picked" }, chargeShapes(picked)),
    castNames(),
    view.charge ? traceOf(view.charge) : [],
    hoverLayer,
  ]);
}

// What lies at a point of the chart: {charge, bar}, {charge} at a due mark, {cast}, {block}, or {}.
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
  if (lane.kind === "caster" && y > lane.foot + 3) {
    const dated = lane.bars.map((bar) => bar.charge).filter((charge) => charge.due !== null);
    return { charge: nearest(dated, 5, ({ due }) => ({ start: due, end: due })) };
  }
  const bar = nearest(lane.bars, 2);
  return bar ? { bar, charge: bar.charge } : { block: nearest(lane.blocks, 2) };
}
