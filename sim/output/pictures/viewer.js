// The camera, the user's controls, and the loop that draws the page.

const DRAG_THRESHOLD = 5; // a pointer that moves less has clicked [pixels]
const CLICK_RADIUS = 18; // round a defender [pixels]
const NEAR_TARGET = 8; // the camera shows a net's targets within this [string lengths]

// ---- The camera

function change(changes) {
  Object.assign(view, changes, { stale: true });
}

function shift(dx, dy) {
  change({ x: view.x - dx / view.scale, y: view.y + dy / view.scale });
}

function pan(dx, dy) {
  setCamera("free");
  shift(dx, dy);
}

function setCamera(camera) {
  $("follow").checked = camera === "follow";
  change({ camera, zoomed: false });
}

/** Zoom about a pixel, which stays where it is. */
function zoom(factor, x = view.width / 2, y = view.height / 2) {
  if (view.camera === "action") setCamera("free");
  shift(view.width / 2 - x, view.height / 2 - y);
  change({ zoomed: true, scale: clamp(view.scale * factor, 0.01 / run.string, 3000 / run.string) });
  shift(x - view.width / 2, y - view.height / 2);
}

function extent(points, axis) {
  const values = points.map((point) => point[axis]);
  return [values.reduce((a, b) => Math.min(a, b)), values.reduce((a, b) => Math.max(a, b))];
}

/** The centre and scale that show these points [m], and at least so many string lengths across. */
function framing(points, strings) {
  const [left, right] = extent(points, 0);
  const [bottom, top] = extent(points, 1);
  const width = Math.max(right - left, strings * run.string);
  const height = Math.max(top - bottom, strings * run.string);
  const scale = 0.85 * Math.min(view.width / width, view.height / height);
  return { x: (left + right) / 2, y: (bottom + top) / 2, scale };
}

/** Show the areas and every start position. */
function fit() {
  if (!frames.length) return;
  const points = [
    ...attackerIds.map((i) => positionIn(frames[0].a, i)),
    ...defenderIds.map((j) => positionIn(frames[0].d, j)),
  ];
  for (const { center: [x, y], radius } of [run.world.protected, ...run.world.safe_areas]) {
    points.push([x - radius, y - radius], [x + radius, y + radius]);
  }
  setCamera("free");
  change(framing(points, 1));
}

/** The positions [m] of a defender, of the live members of its net, and of its targets that are near. */
function netAndTargets(j, frame) {
  const lead = leadOf(j);
  const isInNet = (k) => lead !== null && leadOf(k) === lead && !frame.lost.includes(k);
  const members = defenderIds.filter((k) => k === j || isInNet(k)).map((k) => position("d", k));
  const targets = (current(roles[j])?.targets ?? [])
    .filter((i) => frame.status[i] === IN_PLAY)
    .map((i) => position("a", i))
    .filter((target) => distance(target, members[0]) < NEAR_TARGET * run.string);
  return [...members, ...targets];
}

/** Whom the camera shows: the followed defender, or else the leads, or else those with targets, or else everyone. */
function subjects() {
  if (view.camera === "follow" && view.selected !== NOBODY) return [view.selected];
  const leads = defenderIds.filter((j) => leadOf(j) === j);
  if (leads.length) return leads;
  const busy = defenderIds.filter((j) => current(roles[j])?.targets.length);
  if (busy.length) return busy;
  return defenderIds;
}

function moveCamera(frame) {
  if (view.camera === "free") return;
  const following = view.camera === "follow";
  const points = subjects().flatMap((j) => netAndTargets(j, frame));
  const goal = framing(points, following ? 5 : 10);
  if (following && view.zoomed) goal.scale = view.scale;
  const gain = view.playing ? 0.15 : 1; // glide while playing, and jump otherwise
  for (const key of ["x", "y", "scale"]) view[key] += gain * (goal[key] - view[key]);
}

// ---- Controls

function seek(t) {
  change({ t: clamp(t, 0, endTime()) });
}

function togglePlay() {
  if (view.t >= endTime() && !source.live) seek(0);
  change({ playing: !view.playing });
}

function select(j) {
  $("who").value = j;
  change({ selected: j });
}

/** The defender at this pixel, or else the lead of the net there, or else NOBODY. */
function defenderAt(pixel) {
  const distances = defenderIds.map((j) => distance(screen(position("d", j)), pixel));
  const nearest = Math.min(...distances);
  if (nearest < CLICK_RADIUS) return distances.indexOf(nearest);
  const frame = current(frames);
  const member = frame.strings.find((j) => {
    const net = framing(netAndTargets(j, frame), 0);
    const radius = (0.5 * Math.min(view.width, view.height) * view.scale) / net.scale;
    return distance(screen([net.x, net.y]), pixel) < radius;
  });
  if (member === undefined) return NOBODY;
  return leadOf(member) ?? NOBODY;
}

function clickField(pixel) {
  if (!frames.length) return;
  const j = defenderAt(pixel);
  select(j);
  if (j !== NOBODY && leadOf(j) !== null) setCamera("follow");
  else if (view.camera === "follow") setCamera("free");
}

function changeSpeed(step) {
  $("speed").selectedIndex = clamp($("speed").selectedIndex + step, 0, $("speed").length - 1);
}

const pointers = new Map(); // the last pixel of each finger or mouse that is down
let dragged = 0; // since the press [pixels]
$("field").onpointerdown = (event) => {
  $("field").setPointerCapture(event.pointerId);
  pointers.set(event.pointerId, [event.offsetX, event.offsetY]);
  dragged = pointers.size > 1 ? Infinity : 0;
};
$("field").onpointermove = ({ pointerId, offsetX, offsetY }) => {
  const from = pointers.get(pointerId);
  if (!from) return;
  const to = [offsetX, offsetY];
  pointers.set(pointerId, to);
  dragged += distance(from, to);
  const otherFinger = [...pointers].find(([id]) => id !== pointerId)?.[1];
  if (otherFinger) zoom(distance(to, otherFinger) / (distance(from, otherFinger) || 1), ...otherFinger);
  else if (dragged >= DRAG_THRESHOLD) pan(to[0] - from[0], to[1] - from[1]);
};
$("field").onpointerup = $("field").onpointercancel = (event) => {
  pointers.delete(event.pointerId);
  if (dragged < DRAG_THRESHOLD) clickField([event.offsetX, event.offsetY]);
};
$("field").addEventListener("wheel", (event) => {
  event.preventDefault();
  zoom(Math.exp(-event.deltaY / 400), event.offsetX, event.offsetY);
}, { passive: false });
$("play").onclick = togglePlay;
$("fit").onclick = fit;
$("action").onclick = () => setCamera("action");
$("follow").onchange = () => setCamera($("follow").checked ? "follow" : "free");
$("zoom-in").onclick = () => zoom(1.5);
$("zoom-out").onclick = () => zoom(1 / 1.5);
$("scrub").oninput = () => seek(Number($("scrub").value));
$("who").onchange = () => select(Number($("who").value));
$("radio").onchange = $("tracks").onchange = onresize = () => change({});
$("marks").onclick = (event) => {
  const t = ((event.offsetX - TIMELINE_INSET) / (event.target.clientWidth - 2 * TIMELINE_INSET)) * endTime();
  const marked = events.filter(({ kind }) => kind in EVENT_COLOURS);
  marked.sort((a, b) => Math.abs(a.t - t) - Math.abs(b.t - t));
  seek(marked[0]?.t ?? t);
};
for (const canvas of $("charts").querySelectorAll("canvas")) {
  canvas.onclick = (event) => seek((event.offsetX / canvas.clientWidth) * endTime());
}

const KEYS = {
  " ": togglePlay,
  arrowleft: () => seek(view.t - 1),
  arrowright: () => seek(view.t + 1),
  home: () => seek(0),
  end: () => seek(endTime()),
  n: () => seek(events[indexAt(events, view.t) + 1]?.t ?? endTime()),
  p: () => seek(events[indexAt(events, view.t - 1e-3)]?.t ?? 0),
  "[": () => changeSpeed(-1),
  "]": () => changeSpeed(1),
  "+": () => zoom(1.5),
  "=": () => zoom(1.5),
  "-": () => zoom(1 / 1.5),
  w: () => pan(0, 60),
  a: () => pan(60, 0),
  s: () => pan(0, -60),
  d: () => pan(-60, 0),
  f: fit,
  c: () => setCamera("action"),
  escape: () => select(NOBODY),
};
onkeydown = (event) => {
  const action = KEYS[event.key.toLowerCase()];
  const pressesControl = event.key === " " && event.target.matches("button, [type=checkbox]");
  const belongsToControl = pressesControl || event.target.tagName === "SELECT";
  const hasModifier = event.ctrlKey || event.metaKey || event.altKey;
  if (!action || belongsToControl || hasModifier) return;
  event.preventDefault();
  action();
};

// ---- Start

let lastPaint = 0;
function paint(stamp) {
  if (view.playing) {
    const elapsed = Math.min((stamp - lastPaint) / 1000, 0.25); // a hidden tab does not jump ahead [s]
    seek(view.t + elapsed * Number($("speed").value));
    if (run.realtime) seek(endTime());
    view.playing = source.live || view.t < endTime();
  }
  lastPaint = stamp;
  if (view.stale) {
    drawField();
    drawPanels();
    view.stale = false;
  }
  requestAnimationFrame(paint);
}

function start() {
  $("name").textContent = run.name;
  document.title = `${run.name} · stringnet`;
  for (const j of defenderIds) addElement("option", `defender-${j}`, $("who")).value = j;
  view.playing = source.live;
  openSource();
  requestAnimationFrame(paint);
}

addEventListener("DOMContentLoaded", start); // after the scripts of an extension
