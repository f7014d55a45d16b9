// Everything round the field: the charts, the timeline, the event list and the selected defender's details.

const EVENT_COLOURS = {
  split: BLUE, lead: BLUE, acting: BLUE, // decisions
  fault: WINE, breached: WINE, snap: WINE, // trouble
  intercepted: INK, herded: GREEN, // outcomes
};
const CHARTS = [ // in the order of the page's figures
  { metric: "separation", digits: 2, limit: run.contact },
  { metric: "loss", digits: 0 },
  { metric: "age", digits: 2 },
];
const AIR_COLOURS = [ // one for each kind of message
  "#4477aa", "#ee6677", "#228833", "#ccbb44", "#66ccee", "#aa3377", "#ee7733", "#332288", "#999933", "#bbbbbb",
];
const TIMELINE_INSET = 8; // half the slider's thumb [pixels]
const POSITION_DIGITS = Math.max(0, -Math.round(Math.log10(run.quantum)));

const shareOfRun = (t) => t / (endTime() || 1);
const nodeName = (node) => (node === COORDINATOR ? "the coordinator" : `defender-${node}`);

function addElement(tag, text, parent) {
  const element = document.createElement(tag);
  element.textContent = text;
  return parent.appendChild(element);
}

/** Add a section to the top of the side panel, and return it. */
function addPanel(title) {
  const section = document.createElement("section");
  addElement("h2", title, section);
  $("side").prepend(section);
  return section;
}

/** Add an event to the list, and return its button. */
function listEvent(t, node, kind, text) {
  const button = addElement("button", "", addElement("li", "", $("events")));
  addElement("time", t.toFixed(1), button);
  addElement("span", kind === "phase" ? `${node}'s ${text}` : text, button);
  button.dataset.kind = kind;
  button.classList.toggle("key", [BLUE, WINE].includes(EVENT_COLOURS[kind]));
  button.onclick = () => seek(t);
  return button;
}

function drawPanels() {
  CHARTS.forEach((chart, index) => drawChart($("charts").children[index], chart));
  drawAirUse();
  drawTimeline();
  extend("drawPanels");
  const frame = current(frames);
  if (!frame) return;
  showProgress(frame);
  highlightEvent();
  $("detail").hidden = view.selected === NOBODY;
  if (view.selected !== NOBODY) showDefender(view.selected, frame);
}

function drawChart(figure, { metric, digits, limit }) {
  const [pen, width, height] = clearCanvas(figure.querySelector("canvas"));
  const samples = metrics.filter((sample) => sample[metric] !== null);
  const top = samples.reduce((most, sample) => Math.max(most, sample[metric]), 0) || 1;
  const point = (t, value) => [shareOfRun(t) * width, height - 2 - (value / top) * (height - 16)];
  if (limit !== undefined) stroke(pen, WINE, 1, [[point(0, limit), point(endTime(), limit)]], [3, 3]);
  stroke(pen, BLUE, 1.3, [samples.map((sample) => point(sample.t, sample[metric]))]);
  stroke(pen, INK, 1, [[point(view.t, 0), point(view.t, 2 * top)]]);
  pen.fillStyle = "#666";
  pen.fillText(`0 to ${Number(top.toPrecision(3))}`, 4, 11);
  figure.querySelector("output").textContent = current(samples)?.[metric].toFixed(digits) ?? "";
}

/** The bit rate on the air, stacked by kind of message, and under it a legend with the present rates. */
function drawAirUse() {
  const [pen, width, height] = clearCanvas($("air").querySelector("canvas"));
  const samples = metrics.filter((sample) => sample.air);
  const kinds = [...airKinds];
  const colour = (index) => AIR_COLOURS[index % AIR_COLOURS.length];
  const total = (sample, count) => kinds.slice(0, count).reduce((sum, kind) => sum + (sample.air[kind] ?? 0), 0);
  const top = samples.reduce((most, sample) => Math.max(most, total(sample)), 0) || 1;
  const point = (t, value) => [shareOfRun(t) * width, height - 2 - (value / top) * (height - 16)];
  for (let count = kinds.length; count > 0; count--) { // each layer covers the foot of the taller one before it
    const outline = samples.map((sample) => point(sample.t, total(sample, count)));
    fillPolygon(pen, colour(count - 1), [point(0, 0), ...outline, point(samples.at(-1).t, 0)]);
  }
  stroke(pen, INK, 1, [[point(view.t, 0), point(view.t, 2 * top)]]);
  pen.fillStyle = "#666";
  pen.fillText(samples.length ? `0 to ${Number(top.toPrecision(3))}` : "not recorded", 4, 11);

  const now = current(samples);
  $("air-kinds").replaceChildren();
  $("air").querySelector("output").textContent = now ? total(now).toFixed(0) : "";
  if (!now) return;
  kinds.forEach((kind, index) => {
    const item = addElement("li", "", $("air-kinds"));
    addElement("b", "■", item).style.color = colour(index);
    item.append(` ${kind} ${(now.air[kind] ?? 0).toFixed(1)}`);
  });
  if (now.busy !== null) addElement("li", `${now.busy.toFixed(0)} % of the channel`, $("air-kinds"));
}

/** Over the slider: a triangle for a decision, a diamond for trouble, and a line for an outcome. */
function drawTimeline() {
  const [pen, width] = clearCanvas($("marks"));
  for (const { t, kind } of events) {
    const x = TIMELINE_INSET + shareOfRun(t) * (width - 2 * TIMELINE_INSET);
    const colour = EVENT_COLOURS[kind];
    if (colour === BLUE) fillPolygon(pen, colour, polygon([x, 6], 3, [6], Math.PI));
    else if (colour === WINE) fillPolygon(pen, colour, polygon([x, 6], 4, [6], Math.PI));
    else if (colour) stroke(pen, colour, 1.5, [[[x, 5], [x, 13]]]);
  }
}

function result() {
  if (!source.connected) return "Connection lost";
  if (source.live) return "Live";
  const status = frames.at(-1).status;
  if (status.includes(IN_PLAY) || status.includes(BREACHED) || run.collisions) return "Not won";
  return "Won";
}

function showProgress(frame) {
  const count = (status) => [...frame.status].filter((digit) => digit === status).length;
  const stopped = `${count(INTERCEPTED)} intercepted, ${count(HERDED)} herded`;
  const score = `${result()} · now ${count(IN_PLAY)} in play, ${stopped}, ${count(BREACHED)} breached`;
  $("score").textContent = extend("headline")[0] ?? score;
  $("clock").textContent = `${view.t.toFixed(1)} s`;
  $("scrub").value = view.t;
  $("play").textContent = view.playing ? "Pause" : "Play";
}

function highlightEvent() {
  const index = indexAt(events, view.t);
  if (index === view.event) return;
  events[view.event]?.button.classList.remove("current");
  view.event = index;
  const button = events[index]?.button;
  if (!button) return;
  button.classList.add("current");
  if (view.playing) $("events").scrollTop = button.offsetTop - $("events").offsetTop - 120;
}

function showDefender(j, frame) {
  const report = current(estimates[j]);
  const network = networkView(j);
  const neighbours = (network?.hears ?? []).map((node) => (node === COORDINATOR ? "coordinator" : node));
  $("role").textContent = frame.lost.includes(j) ? "lost" : roleText(j);
  $("why").textContent = current(roles[j])?.reason ?? "";
  $("update-age").textContent = ageText(report);
  $("coordinator").textContent = coordinatorText(j, network);
  $("hears").textContent = neighbours.join(", ") || "none";
  showEstimates(report?.tracks ?? []);
}

function roleText(j) {
  const role = current(roles[j])?.role ?? "guard";
  const lead = leadOf(j);
  if (lead === null) return role;
  if (lead === j) return `${role}, lead of its net`;
  return `${role}, led by defender-${lead}`;
}

function ageText(report) {
  if (!report || report.age === null) return "none yet";
  return `${report.age.toFixed(2)} s old at t = ${report.t.toFixed(2)} s`;
}

function coordinatorText(j, network) {
  if (!network) return "";
  if (network.coordinator === j) return `defender-${j} acts as coordinator`;
  if (network.relay === null) return nodeName(network.coordinator);
  return `${nodeName(network.coordinator)}, relayed by ${nodeName(network.relay)}`;
}

function showEstimates(tracks) {
  const metres = (...values) => values.map((value) => (value * run.quantum).toFixed(POSITION_DIGITS)).join(", ");
  $("estimates").replaceChildren();
  for (const [i, x, y, errorX, errorY] of tracks) {
    const row = addElement("tr", "", $("estimates"));
    addElement("td", i < 0 ? "false track" : i, row);
    addElement("td", metres(x + errorX, y + errorY), row);
    addElement("td", metres(x, y), row);
    addElement("td", metres(Math.hypot(errorX, errorY)), row);
  }
}
