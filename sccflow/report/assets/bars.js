// The heats' bars, names and marks. All bars of one colour are one path, which keeps thousands quick.

function nameWithin(item, text, ink) {
  const [left, right] = edges(item);
  if (right - left < 8 || nameWidth(text) > right - left) return [];
  return [label("name middle", (left + right) / 2, topOf(item) + heightOf(item) / 2, text, { style: `fill:${ink}` })];
}

function nameOf(bar) {
  const { name, trip } = bar.charge;
  const pale = bar.start + bar.end < 2 * plan.now;
  const ink = pale ? "#1b2430" : bar.charge.cast.ink;
  // A bar under way is pale up to now, and its name reads best on one side of that.
  const parts = bar.start < plan.now && plan.now < bar.end ? [{ ...bar, [pale ? "end" : "start"]: plan.now }, bar] : [bar];
  const texts = bar.stretch ? [`${name} (${bar.stretch > 0 ? "+" : "−"}${number(Math.abs(bar.stretch))})`, name] : [name];
  const level = parts.flatMap((part) => texts.flatMap((text) => nameWithin(part, text, ink))).slice(0, 1);
  const [left, right] = edges(bar);
  const narrow = right - left < UPRIGHT;
  const cut = bar.start < view.from || bar.end > view.to;
  if (level.length || !frame.namesAll || bar === trip || (narrow && cut)) return level;
  const [x, y] = [(left + right) / 2 - 0.5, topOf(bar) + heightOf(bar) / 2];
  const more = { transform: `rotate(-90 ${x} ${y})`, style: narrow ? "" : `fill:${ink}` };
  if (cut && nameWidth(name) > heightOf(bar)) return [];
  return [label(`name middle${narrow ? " halo" : ""}`, x, y, shortened(name, (heightOf(bar) * 12) / 11), more)];
}

// The outline of each of timeline.py's marks on a bar.
const MARKS = {
  stretch: (bar, left, right) => `M${right - 1} ${topOf(bar)}v7l${-Math.min(7, right - left)} -7z`,
  pin: (bar, left) => `M${left + 2} ${topOf(bar) + 3}v-5.2a4 4 0 1 1 2 0v5.2z`,
  overwait: (bar, left) => `M${edges({ start: bar.start - bar.wait, end: bar.start })[0]} ${topOf(bar) - 2}H${left}`,
  break: (bar, left, right) => (bar.end > view.to ? "" : `M${right - 1} ${topOf(bar) - 5}h4v${heightOf(bar) + 10}h-4z`),
  fault: (bar, left, right) => `M${left - 2} ${topOf(bar) - 2}H${right + 1}v${heightOf(bar) + 4}H${left - 2}z`,
  late: (bar) => box(bar, bar.lane.foot + 1, 3),
  risk: (bar, left, right) => `M${left} ${bar.lane.foot + 1}h${Math.min(9, right - left)}v6H${left}z`,
  cause: (bar) => box(bar, bar.lane.foot + 1, 3),
};

function ghostShapes(ghosts, colour) {
  const shown = ghosts.filter(inView);
  return shown.length ? [shape("ghost", shown.map(ghostBox).join(""), { style: `stroke:${colour}` })] : [];
}

function chargeShapes(shown, veil = []) {
  const [bars, dues, corners, marks, names] = [new Map(), new Map(), new Map(), new Map(), []];
  const add = (paths, key, d) => paths.set(key, (paths.get(key) ?? "") + d);
  const triangle = charges.filter(({ pour }) => inView(pour)).length > 400 ? "l2 4h-4z" : "l4.5 8h-9z";
  let count = 0;
  let waits = "";
  for (const charge of shown) {
    const { cast, pour, due } = charge;
    for (const bar of charge.trip ? [...charge.path, charge.trip] : charge.path) {
      if (!inView(bar)) continue;
      count++;
      add(bars, cast.fill, box(bar));
      names.push(...nameOf(bar));
      for (const mark of bar.marks) {
        add(mark === "stretch" ? corners : marks, mark === "stretch" ? cast.ink : mark, MARKS[mark](bar, ...edges(bar)));
      }
      const [left, right] = edges({ start: bar.start - bar.wait, end: bar.start });
      // In a crowded chart the waits would run together; those of a picked charge are always drawn.
      const legible = xOf(bar.end) - xOf(bar.start) > 24 || shown.length === 1;
      if (legible && right - left > 1 && !bar.marks.includes("overwait")) waits += `M${left} ${bar.lane.head - 2}H${right}`;
    }
    if (due !== null && inView({ start: due, end: due })) {
      add(dues, cast.fill, `M${xOf(due).toFixed(1)} ${pour.lane.floor + 4}${triangle}`);
    }
  }
  const coloured = (kind, paths) => [...paths].map(([colour, d]) => shape(kind, d, { fill: colour }));
  return [
    ...shown.flatMap(({ ghosts, cast }) => ghostShapes(ghosts, cast.fill)),
    ...coloured("bars", bars),
    ...veil,
    ...coloured("stretch", corners),
    shape("wait", waits),
    ...[...marks].map(([mark, d]) => shape(mark, d)),
    ...coloured("due", dues),
    ...(names.length < count / 4 ? [] : names), // a few stray names would only distract
  ];
}
