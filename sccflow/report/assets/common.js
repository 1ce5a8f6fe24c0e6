// The plan, its wording, and small means to build elements. Names only ever become text nodes.
"use strict";

const byId = (id) => document.getElementById(id);
const plan = JSON.parse(byId("plan").textContent);

// The arrays below are the named tuples of timeline.py.
const lanes = plan.lanes.map(([name, group, kind]) => ({ name, group, kind, bars: [], blocks: [], casts: [], ghosts: [] }));
const casts = plan.pours.map(([name, lane, start, end, colour, resumed, risk], index) => {
  const [fill, ink] = plan.colours[colour];
  const cast = { name, index, lane: lanes[lane], start, end, fill, ink, resumed, risk, charges: [] };
  cast.lane.casts.push(cast);
  return cast;
});
const charges = plan.tracks.map(([name, cast, path, trip, due, draw, notes, slack, limit]) => {
  const charge = { name, cast: casts[cast], due, draw, notes, slack, limit, ghosts: [] };
  const place = ([lane, start, end, wait, stretch, marks, tier, step, remarks]) => {
    const bar = { lane: lanes[lane], start, end, wait, stretch, marks, tier, step, remarks, charge };
    bar.lane.bars.push(bar);
    return bar;
  };
  charge.path = path.map(place);
  charge.trip = trip && place(trip);
  charge.pour = charge.path.at(-1);
  charge.lateness = due !== null && charge.pour.end - due > 1e-6 ? charge.pour.end - due : 0;
  charge.cast.charges.push(charge);
  return charge;
});
for (const [lane, start, end, kind, label] of plan.blocks) {
  lanes[lane].blocks.push({ lane: lanes[lane], start, end, kind, label });
}
const chargeNamed = new Map(charges.map((charge) => [charge.name, charge]));
for (const [lane, start, end, name] of plan.ghosts) {
  const ghost = { lane: lanes[lane], start, end, name, charge: chargeNamed.get(name) };
  ghost.lane.ghosts.push(ghost);
  ghost.charge?.ghosts.push(ghost);
}
for (const lane of lanes) lane.casts.sort((a, b) => a.start - b.start);

const clamp = (value, low, high) => Math.min(Math.max(value, low), high);
const decimals = new Intl.NumberFormat("en-US", { maximumFractionDigits: 3 });
const number = (value) => decimals.format(value + 0);
const hasClock = plan.start !== null;
// Summer time sets the shop's clock forward by a lead.
const leadAt = (minute) => (plan.leads.findLast(([from]) => from <= minute) ?? plan.leads[0])[1];
const dateOf = (minute) => new Date(plan.start + Math.round((minute + leadAt(minute)) * 60) * 1000).toUTCString().split(/,? /);
const clockOf = (minute) => dateOf(minute)[4]?.slice(0, 5) ?? "";

function dayOf(minute) {
  const [weekday, day, month] = dateOf(minute);
  return `${weekday} ${Number(day)} ${month}`;
}

const moment = (minute) => (hasClock ? `${dayOf(minute)} ${clockOf(minute)}` : number(minute));

function period({ start, end }) {
  const until = hasClock && dayOf(start) === dayOf(end) ? clockOf(end) : moment(end);
  return `${moment(start)} – ${until} (${number(end - start)} min)`;
}

function roundStep(least) {
  const power = 10 ** Math.floor(Math.log10(least));
  return power * [1, 2, 5, 10].find((factor) => power * factor >= least);
}

function multiples(from, to, step, offset = 0) {
  const first = Math.ceil((from + offset) / step);
  const length = Math.floor((to + offset) / step) - first + 1;
  return Array.from({ length }, (_, k) => (first + k) * step - offset);
}

// The minutes at which the clock shows a multiple of `step` since `hour` o'clock.
function roundTimes(from, to, step, hour = 0) {
  return plan.leads.flatMap(([begin, lead], k) => {
    const end = plan.leads[k + 1]?.[0] ?? Infinity;
    const offset = ((plan.start / 60000) % 1440) + lead - 60 * hour;
    return multiples(k ? Math.max(from, begin) : from, Math.min(to, end), step, offset).filter((minute) => minute < end);
  });
}

function fill(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  for (const child of children.flat()) node.append(child);
  return node;
}

const html = (tag, attributes = {}, ...children) => fill(document.createElement(tag), attributes, children);
const svg = (tag, attributes = {}, ...children) =>
  fill(document.createElementNS(byId("gantt").namespaceURI, tag), attributes, children);
const shape = (kind, d, more = {}) => svg("path", { class: kind, d, ...more });
const label = (kind, x, y, text, more = {}) => svg("text", { class: kind, x, y, ...more }, text);

function redraw(node, height, children) {
  node.setAttribute("viewBox", `0 0 ${node.clientWidth} ${height}`);
  node.replaceChildren();
  fill(node, {}, children);
}

const ruler = document.createElement("canvas").getContext("2d");
ruler.font = `12px ${getComputedStyle(document.body).fontFamily}`;
const widths = new Map();

function textWidth(text) {
  if (!widths.has(text)) widths.set(text, ruler.measureText(text).width);
  return widths.get(text);
}

function showTooltip(event, lines) {
  const tooltip = byId("tooltip");
  tooltip.hidden = !lines;
  if (!lines) return;
  tooltip.replaceChildren(...lines.map((line) => html("div", {}, line)));
  tooltip.style.left = "0";
  const { width, height } = tooltip.getBoundingClientRect();
  const beside = (at, size, room) => Math.max(0, at + 16 + size < room ? at + 16 : at - 12 - size);
  tooltip.style.left = `${beside(event.clientX, width, document.documentElement.clientWidth)}px`;
  tooltip.style.top = `${beside(event.clientY, height, innerHeight)}px`;
}
