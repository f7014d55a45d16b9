"use strict";
// Text from the run only ever reaches the page through textContent.
const $ = (id) => document.getElementById(id);
const run = JSON.parse($("data").textContent);
const [BLUE, ORANGE, GREEN, PINK, INK, WINE] = ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#222", "#882255"];
const KEY_EVENTS = { split: BLUE, lead: BLUE, acting: BLUE, fault: WINE, breached: WINE, snap: WINE, intercepted: INK, herded: GREEN };
const AMBER = "#e69f00";
const TRAIL = 10, STALE = 5; // seconds
const DIGITS = Math.max(0, -Math.round(Math.log10(run.quantum)));
const frames = [], events = [], health = [];
const roles = Array.from({ length: run.defenders }, () => []);
const beliefs = Array.from({ length: run.defenders }, () => []);
const outlooks = Array.from({ length: run.defenders + 1 }, () => []); // the coordinator's first
const view = { t: 0, playing: false, selected: -1, x: 0, y: 0, scale: 1, camera: "action", stale: true, event: -1 };

// ---- Data

function element(tag, text, parent) {
  const made = document.createElement(tag);
  made.textContent = text;
  return parent.appendChild(made);
}

function take(piece) {
  for (const frame of piece.frames) frames.push(frame);
  for (const sample of piece.health) health.push(sample);
  for (const [t, j, role, lead, targets, why] of piece.roles) roles[j].push({ t, role, lead, targets, why });
  for (const [t, j, age, known] of piece.beliefs) beliefs[j].push({ t, age, known });
  for (const [t, j, chief, relay, hears, known] of piece.outlooks) outlooks[j + 1].push({ t, chief, relay, hears, known });
  for (const [t, node, kind, text] of piece.events) {
    const button = element("button", "", element("li", "", $("events")));
    element("time", t.toFixed(1), button);
    element("span", kind === "phase" ? `${node}'s ${text}` : text, button);
    button.dataset.kind = kind;
    button.classList.toggle("key", [BLUE, WINE].includes(KEY_EVENTS[kind]));
    button.onclick = () => seek(t);
    events.push({ t, kind, button });
  }
  $("scrub").max = end();
  view.stale = true;
}

/** The index of the last entry at or before t, or -1. */
function before(list, t) {
  let low = -1, high = list.length;
  while (high - low > 1) {
    const middle = (low + high) >> 1;
    if (list[middle].t <= t + 1e-9) low = middle; else high = middle;
  }
  return low;
}

const end = () => (frames.length ? frames.at(-1).t : 0);
const latest = (list) => list[before(list, view.t)];
const outlook = (node) => latest(outlooks[node + 1]);
const nodeName = (node) => (node < 0 ? "the coordinator" : `defender-${node}`);

/** Where body k of a team ("a" or "d") is now, in metres. */
function place(team, k) {
  const index = Math.max(before(frames, view.t), 0), from = frames[index], to = frames[index + 1] ?? from;
  const share = to === from ? 0 : (view.t - from.t) / (to.t - from.t);
  return [0, 1].map((axis) => (from[team][2 * k + axis] * (1 - share) + to[team][2 * k + axis] * share) * run.quantum);
}

// ---- Drawing

function surface(canvas) {
  const [width, height, ratio] = [canvas.clientWidth, canvas.clientHeight, devicePixelRatio];
  const [columns, rows] = [Math.round(width * ratio), Math.round(height * ratio)];
  if (canvas.width !== columns || canvas.height !== rows) [canvas.width, canvas.height] = [columns, rows];
  const pen = canvas.getContext("2d");
  pen.setTransform(ratio, 0, 0, ratio, 0, 0);
  pen.clearRect(0, 0, width, height);
  pen.font = "11px system-ui, sans-serif";
  return [pen, width, height];
}

function stroke(pen, colour, width, lines, dash = []) {
  pen.beginPath();
  for (const line of lines) line.forEach(([x, y], k) => (k ? pen.lineTo(x, y) : pen.moveTo(x, y)));
  Object.assign(pen, { strokeStyle: colour, lineWidth: width });
  pen.setLineDash(dash);
  pen.stroke();
  pen.setLineDash([]);
}

function disc(pen, [x, y], radius, fill, edge) {
  pen.beginPath();
  pen.arc(x, y, radius, 0, 2 * Math.PI);
  if (fill) { pen.fillStyle = fill; pen.fill(); }
  if (edge) { Object.assign(pen, { strokeStyle: edge, lineWidth: 1.3 }); pen.stroke(); }
}

/** Corners round a point, at the given radii in turn. */
const outline = ([x, y], corners, radii, turn = 0) => Array.from({ length: corners + 1 }, (_, k) => {
  const angle = (2 * Math.PI * k) / corners + turn, radius = radii[k % radii.length];
  return [x + radius * Math.sin(angle), y - radius * Math.cos(angle)];
});

function solid(pen, colour, corners) {
  stroke(pen, colour, 0.5, [corners]);
  pen.fillStyle = colour;
  pen.fill();
}

function screen([x, y]) {
  return [(x - view.x) * view.scale + view.width / 2, (view.y - y) * view.scale + view.height / 2];
}

let buildings;
function drawSite(pen, { obstacles = [], fence = [] }) {
  if (!buildings) {
    buildings = new Path2D();
    for (const { polygon } of obstacles) {
      const area = polygon.reduce((sum, [x, y], k) => sum + polygon.at(k - 1)[0] * y - polygon.at(k - 1)[1] * x, 0);
      const ring = area > 0 ? polygon : [...polygon].reverse(); // one winding, so that overlaps leave no hole
      buildings.moveTo(...ring.at(-1));
      for (const corner of ring) buildings.lineTo(...corner);
    }
  }
  pen.save();
  pen.transform(view.scale, 0, 0, -view.scale, ...screen([0, 0]));
  pen.fillStyle = "#c8c4bc";
  pen.fill(buildings);
  pen.restore();
  if (fence.length) stroke(pen, "#555", 1.2, [[...fence, fence[0]].map(screen)], [9, 3, 2, 3]);
}

function drawGround(pen) {
  const world = run.world;
  disc(pen, screen(world.protected.center), world.sensing_radius * view.scale, null, "#ddd");
  drawSite(pen, world);
  const areas = [[world.protected, PINK, "protected"], ...world.safe_areas.map((area) => [area, GREEN, "safe"])];
  for (const [area, colour, label] of areas) {
    const [x, y] = screen(area.center), radius = area.radius * view.scale;
    disc(pen, [x, y], radius, colour + "30", colour);
    Object.assign(pen, { fillStyle: "#555", textAlign: "center" });
    pen.fillText(label, x, y + radius + 13);
  }
  const metres = 10 ** Math.floor(Math.log10(160 / view.scale));
  stroke(pen, "#555", 2, [[[14, view.height - 12], [14 + metres * view.scale, view.height - 12]]]);
  pen.textAlign = "left";
  pen.fillText(`${Number(metres.toPrecision(1))} m`, 14, view.height - 18);
}

function drawTrails(pen, team, now, colour) {
  const last = before(frames, view.t), first = Math.max(before(frames, view.t - TRAIL), 0), past = [];
  const step = Math.ceil((last - first + 1) / 14);
  for (let k = first - (first % step); k <= last; k += step) past.push(frames[k][team]);
  const trail = (k) => past.map((at) => screen([at[2 * k] * run.quantum, at[2 * k + 1] * run.quantum]));
  for (const [k, point] of now.entries()) stroke(pen, colour + "50", 1, [[...trail(k), point]]);
}

function drawField() {
  const [pen, width, height] = surface($("field")), frame = latest(frames);
  Object.assign(view, { width, height });
  if (!frame) return;
  aim(frame);
  const attackers = Array.from({ length: run.attackers }, (_, i) => screen(place("a", i)));
  const defenders = Array.from({ length: run.defenders }, (_, j) => screen(place("d", j)));
  const size = Math.min(Math.max((view.scale * run.string) / 9, 2.4), 5);
  drawGround(pen);
  drawTrails(pen, "a", attackers, ORANGE);
  drawTrails(pen, "d", defenders, BLUE);

  const duties = roles.map((list, j) => (frame.lost.includes(j) ? undefined : latest(list)));
  for (const [j, duty] of duties.entries()) {
    const target = duty?.targets.find((i) => frame.status[i] === "0");
    if (target !== undefined && (duty.lead === null || duty.lead === j || j === view.selected)) {
      stroke(pen, BLUE + (j === view.selected ? "" : "60"), 1, [[defenders[j], attackers[target]]], [3, 4]);
    }
  }
  const strings = [];
  for (let k = 0; k < frame.strings.length; k += 2) strings.push(frame.strings.slice(k, k + 2).map((j) => defenders[j]));
  stroke(pen, INK, 1.6, strings);
  for (const [j, point] of defenders.entries()) {
    const lost = frame.lost.includes(j);
    disc(pen, point, size, lost ? null : BLUE, lost ? "#666" : null);
    if (run.flown?.includes(j)) for (const rotor of outline(point, 4, [size + 2], Math.PI / 4)) disc(pen, rotor, size / 2, null, BLUE);
    if (duties[j]?.lead === j) disc(pen, point, size + 2.5, null, BLUE);
    if (j === view.selected) disc(pen, point, size + 7, "#f0e44255", INK);
  }
  for (const [i, point] of attackers.entries()) {
    const square = outline(point, 4, [1.3 * size], Math.PI / 4), status = frame.status[i];
    if (status === "0") solid(pen, ORANGE, outline(point, 3, [1.3 * size]));
    if (status === "1") stroke(pen, INK, 1.4, [[square[0], square[2]], [square[1], square[3]]]);
    if (status === "2") solid(pen, GREEN, square);
    if (status === "3") solid(pen, WINE, outline(point, 10, [2.6 * size, size]));
  }
  drawRadio(pen, frame, defenders, size);
  if (duties[view.selected]) drawTracks(pen, latest(beliefs[view.selected]), attackers, size);
  for (let node = -1; node < run.defenders && $("tracks").checked; node++) {
    const known = outlook(node);
    if (known?.chief === node && view.t - known.t < STALE) drawTracks(pen, known, attackers, size);
  }
}

/** A track is reported about once a second, so its last error is drawn beside the attacker's present place. */
function drawTracks(pen, report, attackers, size) {
  for (const [i, x, y, dx, dy] of report?.known ?? []) {
    const true_ = attackers[i] ?? screen([x * run.quantum, y * run.quantum]), step = run.quantum * view.scale;
    const track = [true_[0] + dx * step, true_[1] - dy * step];
    stroke(pen, INK, 1, [outline(track, 4, [2 * size]), [track, true_]]);
  }
}

function drawRadio(pen, frame, defenders, size) {
  const at = (node) => defenders[node] ?? screen(run.world.protected.center);
  for (const [j, point] of defenders.entries()) {
    const known = outlook(j);
    if (!known || frame.lost.includes(j)) continue;
    if (known.chief === j) stroke(pen, WINE, 1.6, [outline(point, 4, [size + 8], Math.PI / 4)]);
    if (j === view.selected || $("radio").checked) stroke(pen, AMBER, 0.8, known.hears.map((peer) => [point, at(peer)]));
    if (known.relay !== null) stroke(pen, AMBER, 2, [[point, at(known.relay)]], [1, 3]);
  }
}

function drawCharts() {
  for (const [column, figure] of [...$("charts").children].entries()) {
    const [pen, width, height] = surface(figure.querySelector("canvas"));
    const samples = health.filter((sample) => sample[column + 1] !== null).map((sample) => ({ t: sample[0], y: sample[column + 1] }));
    const top = samples.reduce((most, { y }) => Math.max(most, y), 0) || 1;
    const point = (t, y) => [(t / (end() || 1)) * width, height - 2 - (y / top) * (height - 16)];
    if (column === 0) stroke(pen, WINE, 1, [[point(0, run.contact), point(end(), run.contact)]], [3, 3]);
    stroke(pen, BLUE, 1.3, [samples.map(({ t, y }) => point(t, y))]);
    stroke(pen, INK, 1, [[point(view.t, 0), point(view.t, 2 * top)]]);
    pen.fillStyle = "#666";
    pen.fillText(`0 to ${Number(top.toPrecision(3))}`, 4, 11);
    figure.querySelector("output").textContent = latest(samples)?.y.toFixed(column === 1 ? 0 : 2) ?? "";
  }
  const [pen, width] = surface($("marks"));
  for (const { t, kind } of events) {
    const x = 8 + (t / (end() || 1)) * (width - 16), colour = KEY_EVENTS[kind];
    if (colour === BLUE || colour === WINE) solid(pen, colour, outline([x, 6], colour === BLUE ? 3 : 4, [6], Math.PI));
    else if (colour) stroke(pen, colour, 1.5, [[[x, 5], [x, 13]]]);
  }
}

function describe() {
  const frame = latest(frames), j = view.selected;
  if (!frame) return;
  const count = (status) => frame.status.split(status).length - 1;
  const outcome = run.live ? "Live" : /[03]/.test(frames.at(-1).status) || run.collisions ? "Not won" : "Won";
  $("score").textContent = `${outcome} · now ${count(0)} in play, ${count(1)} intercepted, ${count(2)} herded, ${count(3)} breached`;
  $("clock").textContent = `${view.t.toFixed(1)} s`;
  $("scrub").value = view.t;
  $("play").textContent = view.playing ? "Pause" : "Play";
  const current = before(events, view.t);
  if (current !== view.event) {
    events[view.event]?.button.classList.remove("current");
    const button = events[(view.event = current)]?.button;
    button?.classList.add("current");
    if (button && view.playing) $("events").scrollTop = button.offsetTop - $("events").offsetTop - 120;
  }
  $("detail").hidden = j < 0;
  if (j < 0) return;
  const duty = latest(roles[j]), report = latest(beliefs[j]);
  const team = duty?.lead === j ? ", lead of its net" : duty && duty.lead !== null ? `, led by defender-${duty.lead}` : "";
  $("role").textContent = frame.lost.includes(j) ? "lost" : (duty?.role ?? "guard") + team;
  $("why").textContent = duty?.why ?? "";
  $("news").textContent = report && report.age !== null ? `${report.age.toFixed(2)} s old at t = ${report.t.toFixed(2)} s` : "none yet";
  const known = outlook(j), via = known && known.relay !== null ? `, through ${nodeName(known.relay)}` : "";
  $("chief").textContent = !known ? "" : known.chief === j ? "itself: it acts as coordinator" : nodeName(known.chief) + via;
  $("hears").textContent = known?.hears.map((node) => (node < 0 ? "coordinator" : node)).join(", ") || "nobody";
  $("beliefs").replaceChildren();
  const metres = (...values) => values.map((value) => (value * run.quantum).toFixed(DIGITS)).join(", ");
  for (const [i, x, y, dx, dy] of report?.known ?? []) {
    const row = element("tr", "", $("beliefs"));
    for (const text of [i < 0 ? "ghost" : i, metres(x + dx, y + dy), metres(x, y), metres(Math.hypot(dx, dy))]) element("td", text, row);
  }
}

// ---- Controls

function change(changes) {
  Object.assign(view, changes, { stale: true });
}

const seek = (t) => change({ t: Math.min(Math.max(t, 0), end()) });
const toggle = () => change({ playing: !view.playing, t: view.t >= end() && !run.live ? 0 : view.t });
const shift = (dx, dy) => change({ x: view.x - dx / view.scale, y: view.y + dy / view.scale });

function pan(dx, dy) {
  steer("free");
  shift(dx, dy);
}

/** The centre and scale that show these points, and at least so many strings across. */
function framing(points, strings) {
  const [[left, right], [low, high]] = [0, 1].map((axis) =>
    [Math.min, Math.max].map((pick) => points.reduce((most, point) => pick(most, point[axis]), points[0][axis])));
  const least = strings * run.string;
  const scale = 0.85 * Math.min(view.width / Math.max(right - left, least), view.height / Math.max(high - low, least));
  return { x: (left + right) / 2, y: (low + high) / 2, scale };
}

function fit() {
  if (!frames.length) return;
  const corners = [run.world.protected, ...run.world.safe_areas].flatMap(({ center, radius }) =>
    [-radius, radius].map((reach) => center.map((value) => value + reach)));
  for (const flat of [frames[0].a, frames[0].d]) {
    for (let k = 0; k < flat.length; k += 2) corners.push([flat[k] * run.quantum, flat[k + 1] * run.quantum]);
  }
  steer("free");
  change(framing(corners, 1));
}

/** A defender, or all of its net; and those of its targets that are near. */
function party(j, frame) {
  const duty = latest(roles[j]), lead = duty?.lead ?? null;
  const team = [...roles.keys()].filter((k) => k === j || (lead !== null && latest(roles[k])?.lead === lead));
  const members = team.filter((k) => k === j || !frame.lost.includes(k)).map((k) => place("d", k));
  const targets = (duty?.targets ?? []).filter((i) => frame.status[i] === "0").map((i) => place("a", i));
  return [...members, ...targets.filter(([x, y]) => Math.hypot(x - members[0][0], y - members[0][1]) < 8 * run.string)];
}

/** The camera follows the chosen net, or else the action: the nets, or with none the defenders that are busy. */
function aim(frame) {
  if (view.camera === "free") return;
  const all = [...roles.keys()], leads = all.filter((j) => latest(roles[j])?.lead === j);
  const busy = leads.length ? leads : all.filter((j) => latest(roles[j])?.targets.length);
  const shown = view.camera === "follow" && view.selected >= 0 ? [view.selected] : busy.length ? busy : all;
  const wanted = framing(shown.flatMap((j) => party(j, frame)), view.camera === "follow" ? 5 : 10);
  const share = view.playing ? 0.15 : 1;
  if (view.camera === "follow" && view.zoomed) wanted.scale = view.scale;
  for (const key of ["x", "y", "scale"]) view[key] += share * (wanted[key] - view[key]);
}

function steer(camera) {
  $("follow").checked = camera === "follow";
  change({ camera, zoomed: false });
}

function zoom(factor, x = view.width / 2, y = view.height / 2) {
  if (view.camera === "action") steer("free");
  shift(view.width / 2 - x, view.height / 2 - y);
  change({ zoomed: true, scale: Math.min(Math.max(view.scale * factor, 0.01 / run.string), 3000 / run.string) });
  shift(x - view.width / 2, y - view.height / 2);
}

function select(j) {
  $("who").value = j;
  change({ selected: j });
}

function selectNear(x, y) {
  if (!frames.length) return;
  const distances = roles.map((_, j) => screen(place("d", j))).map(([px, py]) => Math.hypot(px - x, py - y));
  const nearest = Math.min(...distances);
  const frame = latest(frames), onNet = frame.strings.find((j) => {
    const { x: east, y: north, scale } = framing(party(j, frame), 0), [px, py] = screen([east, north]);
    return Math.hypot(px - x, py - y) < (0.5 * Math.min(view.width, view.height) * view.scale) / scale;
  });
  const j = nearest < 18 ? distances.indexOf(nearest) : latest(roles[onNet] ?? [])?.lead ?? -1;
  select(j);
  if (j >= 0 && (latest(roles[j])?.lead ?? null) !== null) steer("follow");
  else if (view.camera === "follow") steer("free");
}

function changeSpeed(step) {
  $("speed").selectedIndex = Math.min(Math.max($("speed").selectedIndex + step, 0), $("speed").length - 1);
}

const pointers = new Map();
let dragged = 0;
$("field").onpointerdown = (event) => {
  $("field").setPointerCapture(event.pointerId);
  pointers.set(event.pointerId, [event.offsetX, event.offsetY]);
  dragged = pointers.size > 1 ? Infinity : 0;
};
$("field").onpointermove = ({ pointerId, offsetX: x, offsetY: y }) => {
  if (!pointers.has(pointerId)) return;
  const [oldX, oldY] = pointers.get(pointerId), other = [...pointers].find(([id]) => id !== pointerId)?.[1];
  pointers.set(pointerId, [x, y]);
  dragged += Math.hypot(x - oldX, y - oldY);
  if (other) zoom(Math.hypot(x - other[0], y - other[1]) / (Math.hypot(oldX - other[0], oldY - other[1]) || 1), ...other);
  else if (dragged >= 5) pan(x - oldX, y - oldY);
};
$("field").onpointerup = $("field").onpointercancel = (event) => {
  pointers.delete(event.pointerId);
  if (dragged < 5) selectNear(event.offsetX, event.offsetY);
};
$("field").addEventListener("wheel", (event) => {
  event.preventDefault();
  zoom(Math.exp(-event.deltaY / 400), event.offsetX, event.offsetY);
}, { passive: false });
$("play").onclick = toggle;
$("fit").onclick = fit;
$("action").onclick = () => steer("action");
$("follow").onchange = () => steer($("follow").checked ? "follow" : "free");
$("zoom-in").onclick = () => zoom(1.5);
$("zoom-out").onclick = () => zoom(1 / 1.5);
$("scrub").oninput = () => seek(Number($("scrub").value));
$("who").onchange = () => select(Number($("who").value));
$("radio").onchange = $("tracks").onchange = onresize = () => change({});
$("marks").onclick = (event) => {
  const t = ((event.offsetX - 8) / (event.target.clientWidth - 16)) * end();
  const marked = events.filter(({ kind }) => kind in KEY_EVENTS).sort((a, b) => Math.abs(a.t - t) - Math.abs(b.t - t));
  seek(marked[0]?.t ?? t);
};
for (const canvas of $("charts").querySelectorAll("canvas")) {
  canvas.onclick = (event) => seek((event.offsetX / canvas.clientWidth) * end());
}

const KEYS = {
  " ": toggle, f: fit, c: () => steer("action"), home: () => seek(0), end: () => seek(end()), escape: () => select(-1),
  arrowleft: () => seek(view.t - 1), arrowright: () => seek(view.t + 1), "[": () => changeSpeed(-1), "]": () => changeSpeed(1),
  "+": () => zoom(1.5), "=": () => zoom(1.5), "-": () => zoom(1 / 1.5),
  w: () => pan(0, 60), a: () => pan(60, 0), s: () => pan(0, -60), d: () => pan(-60, 0),
  n: () => seek(events[before(events, view.t) + 1]?.t ?? end()), p: () => seek(events[before(events, view.t - 1e-3)]?.t ?? 0),
};
onkeydown = (event) => {
  const action = KEYS[event.key.toLowerCase()];
  const taken = event.target.tagName === "SELECT" || (event.key === " " && event.target.matches("button, [type=checkbox]"));
  if (!action || taken || event.ctrlKey || event.metaKey || event.altKey) return;
  event.preventDefault();
  action();
};

// ---- Start

let lastPaint = 0;
function paint(stamp) {
  if (view.playing) {
    seek(view.t + Math.min((stamp - lastPaint) / 1000, 0.25) * Number($("speed").value));
    view.playing = run.live || view.t < end();
  }
  lastPaint = stamp;
  if (view.stale) {
    drawField();
    drawCharts();
    describe();
    view.stale = false;
  }
  requestAnimationFrame(paint);
}

async function listen(next) {
  const piece = await fetch(`pieces/${next}`).then((answer) => answer.json()).catch(() => null);
  if (piece) take(piece);
  Object.assign(run, { live: Boolean(piece?.live), collisions: piece?.collisions ?? run.collisions });
  change({});
  if (run.live) setTimeout(listen, 400, piece.next);
}

$("name").textContent = run.name;
document.title = `${run.name} · stringnet`;
for (const j of roles.keys()) element("option", `defender-${j}`, $("who")).value = j;
take(run);
if (run.live) {
  view.playing = true;
  listen(0);
}
requestAnimationFrame(paint);
