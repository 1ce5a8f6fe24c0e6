// Where things lie in the chart, for the time in `view`.

const view = { from: plan.view[0], to: plan.view[1], charge: null, cast: null };
const frame = { left: 0, width: 0, height: 0, groupRoom: 0, nameRoom: 0 };
const xOf = (minute) => frame.left + ((minute - view.from) / (view.to - view.from)) * frame.width;
const minuteAt = (x) => view.from + ((x - frame.left) / frame.width) * (view.to - view.from);
const inView = ({ start, end }) => end >= view.from && start <= view.to;
const isPicked = (charge) => (view.charge ? charge === view.charge : !view.cast || charge.cast === view.cast);

const UPRIGHT = 9; // the width of a bar that just holds a name on end
const nameWidth = (text) => (textWidth(text) * 11) / 12 + 3;

// Bars grow tall enough for names on end, where the time from `from` to `to` leaves room for those.
function layOut(total, [from, to] = plan.view, compact = false) {
  const room = (texts) => Math.min(total / 4.5, Math.max(...texts.map(textWidth)));
  frame.groupRoom = 1.15 * room(lanes.map((lane) => lane.group));
  frame.nameRoom = room(lanes.map((lane) => lane.name));
  frame.left = Math.round(frame.groupRoom + frame.nameRoom + 32);
  frame.width = Math.max(1, total - frame.left);
  const pixels = ({ start, end }) => ((end - start) / (to - from)) * frame.width;
  const widths = charges.flatMap(({ path }) => path.map(pixels)).sort((a, b) => a - b);
  frame.namesAll = widths[widths.length >> 1] >= UPRIGHT;
  const least = lanes.length <= 12 && !compact ? 26 : lanes.length <= 24 ? 18 : 14;
  let top = 0;
  for (const lane of lanes) {
    let size = lane.kind === "ladle" ? Math.min(least, compact ? 12 : 16) : least;
    const margin = compact && lane.kind === "ladle" ? 1 : size / 7 + 1;
    let [above, below] = lane.kind === "caster" ? [18, 13] : [margin, margin];
    for (const bar of lane.kind === "ladle" ? [] : lane.bars) {
      const length = nameWidth(bar.charge.name);
      const tall = frame.namesAll && length > pixels(bar) ? Math.min(length + 3, 200) : 12;
      size = Math.max(size, Math.ceil(tall) * (bar.tier ? 2 : 1));
      if (bar.marks.includes("pin")) above = Math.max(above, 10);
    }
    Object.assign(lane, { top, head: top + Math.round(above), size });
    lane.foot = lane.head + size;
    lane.middle = lane.head + size / 2;
    lane.floor = lane.foot + (lane.ghosts.length ? 9 : 0);
    top = lane.bottom = lane.floor + Math.round(below);
  }
  frame.height = top;
}

function edges({ start, end }) {
  return [Math.max(xOf(Math.min(start, end)), frame.left), Math.min(xOf(Math.max(start, end)), frame.left + frame.width)];
}

// Bars that overlap share their lane's height.
const heightOf = ({ lane, tier }) => (tier ? lane.size / 2 - 0.5 : lane.size);
const topOf = (item) => (item.tier === 2 ? item.lane.foot - heightOf(item) : item.lane.head);

function box(item, top = topOf(item), height = heightOf(item)) {
  const [left, right] = edges(item);
  const width = right - left > 4 ? right - left - 1 : Math.max(right - left, 0.5); // a seam, if there is room
  return `M${left.toFixed(1)} ${top}h${width.toFixed(1)}v${height}h${-width.toFixed(1)}z`;
}

const ghostBox = (ghost) => box(ghost, ghost.lane.foot + 4.5, 5);

function shortened(text, room) {
  const letters = [...text];
  let cut = text;
  for (let keep = Math.min(letters.length >> 1, 40); textWidth(cut) > room + 0.5 && keep > 0; keep--) {
    cut = `${letters.slice(0, keep).join("")}…${letters.slice(-keep).join("")}`;
  }
  return cut;
}
