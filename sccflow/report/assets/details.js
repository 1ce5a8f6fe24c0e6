// The words for what is under the pointer, and the table of what is picked out.

function factsOf({ due, lateness, trip, draw, notes, slack, limit }) {
  const facts = [];
  if (due !== null) facts.push(`Due ${moment(due)}, ${lateness ? `${number(lateness)} min late` : "on time"}`);
  if (slack !== null) facts.push(`Slack ${number(slack)} min before its cast breaks${limit ? `, as ${limit}` : ""}`);
  if (trip) facts.push(`Ladle ${trip.lane.name}`);
  if (draw !== null) facts.push(`Supply release ${draw}`);
  return [...facts, ...Object.entries(notes).map(([column, text]) => `${column}: ${text}`)];
}

function castFacts(cast) {
  const late = cast.charges.filter((charge) => charge.lateness).length;
  const size = `${cast.charges.length} heat${cast.charges.length === 1 ? "" : "s"} on ${cast.lane.name}`;
  return [size, period(cast), ...(late ? [`${late} late`] : []), ...(cast.risk ? [`Chance of breaking ${cast.risk}`] : [])];
}

function tooltipOf({ charge, bar, cast, block, ghost }) {
  if (ghost) return [`Heat ${ghost.name} in the plan in force`, `${ghost.lane.name}: ${period(ghost)}`];
  if (cast) return [`Cast ${cast.name}`, ...castFacts(cast)];
  if (block) return [block.label, `${block.lane.name} ${period(block)}`];
  if (!charge) return null;
  const lines = [`Heat ${charge.name} · cast ${charge.cast.name}`];
  if (bar) lines.push(`${bar.lane.name}: ${period(bar)}`);
  if (bar?.wait) lines.push(`Waits ${number(bar.wait)} min before it`);
  return [...lines, ...(bar?.remarks ?? []), ...factsOf(charge)];
}

// The first `words` columns hold words, and the rest figures.
function table(words, headings, rows) {
  const row = (tag, cells) => html("tr", {}, cells.map((cell, k) => html(tag, k < words ? {} : { class: "n" }, cell)));
  const body = html("tbody", {}, rows.map((cells) => row("td", cells)));
  return html("div", { class: "scroll" }, html("table", {}, html("thead", {}, row("th", headings)), body));
}

function chargeDetails(charge) {
  const cast = html("button", { class: "link", "data-cast": charge.cast.index }, `Cast ${charge.cast.name}`);
  const rows = charge.path.map(({ step, lane, start, end, wait, remarks }) => [
    step, lane.name, remarks.join("; "), moment(start), moment(end), number(end - start), number(wait),
  ]);
  return [
    html("p", {}, cast, factsOf(charge).map((fact) => ` · ${fact}`)),
    table(3, ["Step", "Machine", "", "Start", "End", "Minutes", "Wait before"], rows),
  ];
}

function castDetails(cast) {
  const rows = cast.charges.map((charge) => [
    html("button", { class: "link", "data-charge": charges.indexOf(charge) }, charge.name),
    charge.path.map((bar) => bar.lane.name).join(" → "),
    moment(charge.path[0].start),
    moment(charge.pour.start),
    moment(charge.pour.end),
    number(charge.path.reduce((sum, bar) => sum + bar.wait, 0)),
    charge.due === null ? "" : number(charge.lateness),
  ]);
  const headings = ["Heat", "Route", "First start", "Casting starts", "Casting ends", "Waits", "Late"];
  return [html("p", {}, castFacts(cast).join(" · ")), table(2, headings, rows)];
}

// Above the chart, where it is in sight however tall the chart is.
function tell(text, kind = "") {
  Object.assign(byId("found"), { textContent: text, hidden: !text, className: kind });
}

function timesOf({ name, cast, path, trip }) {
  const time = (minute) => (hasClock ? clockOf(minute) : number(minute));
  const steps = path.map(({ lane, start, end }) => `${lane.name} ${time(start)}–${time(end)}`);
  const day = hasClock ? `, ${dayOf(path[0].start)}` : "";
  return `Heat ${name} of cast ${cast.name}${day}: ${steps.join(" → ")}${trip ? `, in ladle ${trip.lane.name}` : ""}`;
}

function drawDetails() {
  const { charge, cast } = view;
  byId("details").hidden = !cast;
  if (!cast) return;
  const dot = html("i", { class: "dot", style: `background:${cast.fill}` });
  const title = html("h3", {}, dot, charge ? `Heat ${charge.name}` : `Cast ${cast.name}`);
  byId("details").replaceChildren(
    html("div", { class: "toolbar" }, title, html("button", { "data-cast": "" }, "Clear selection")),
    ...(charge ? chargeDetails(charge) : castDetails(cast)),
  );
}
