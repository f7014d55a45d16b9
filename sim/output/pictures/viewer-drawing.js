// Drawing the field. Arguments are in pixels unless a comment says metres.

const BLUE = "#0072b2";
const ORANGE = "#d55e00";
const GREEN = "#009e73";
const PINK = "#cc79a7";
const AMBER = "#e69f00";
const WINE = "#882255";
const INK = "#222";
const TRAIL_TIME = 10; // [s]
const TRAIL_POINTS = 14;
const TRACK_LIFETIME = 5; // a coordinator's older tracks are not drawn [s]

// ---- Shapes

/** Clear a canvas and size it for the display. Returns its context, width and height. */
function clearCanvas(canvas) {
  const width = canvas.clientWidth;
  const height = canvas.clientHeight;
  const columns = Math.round(width * devicePixelRatio);
  const rows = Math.round(height * devicePixelRatio);
  if (canvas.width !== columns || canvas.height !== rows) Object.assign(canvas, { width: columns, height: rows });
  const pen = canvas.getContext("2d");
  pen.setTransform(devicePixelRatio, 0, 0, devicePixelRatio, 0, 0);
  pen.clearRect(0, 0, width, height);
  pen.font = "11px system-ui, sans-serif";
  return [pen, width, height];
}

/** Draw polylines, each a list of points. */
function stroke(pen, colour, width, lines, dash = []) {
  pen.beginPath();
  for (const line of lines) {
    if (line.length) pen.moveTo(...line[0]);
    for (const point of line.slice(1)) pen.lineTo(...point);
  }
  pen.strokeStyle = colour;
  pen.lineWidth = width;
  pen.setLineDash(dash);
  pen.stroke();
  pen.setLineDash([]);
}

function disc(pen, [x, y], radius, fill, edge) {
  pen.beginPath();
  pen.arc(x, y, radius, 0, 2 * Math.PI);
  if (fill) {
    pen.fillStyle = fill;
    pen.fill();
  }
  if (edge) {
    pen.strokeStyle = edge;
    pen.lineWidth = 1.3;
    pen.stroke();
  }
}

/** A closed regular polygon round a point. Its corners take the radii in turn, so two radii make a star. */
function polygon([x, y], corners, radii, rotation = 0) {
  return Array.from({ length: corners + 1 }, (_, k) => {
    const angle = (2 * Math.PI * k) / corners + rotation;
    const radius = radii[k % radii.length];
    return [x + radius * Math.sin(angle), y - radius * Math.cos(angle)];
  });
}

const square = (centre, radius) => polygon(centre, 4, [radius], Math.PI / 4);

function fillPolygon(pen, colour, corners) {
  stroke(pen, colour, 0.5, [corners]);
  pen.fillStyle = colour;
  pen.fill();
}

/** Metres to pixels. */
function screen([x, y]) {
  return [(x - view.x) * view.scale + view.width / 2, (view.y - y) * view.scale + view.height / 2];
}

// ---- The site

/** All obstacles as one path [m]. They all wind the same way, so that overlaps leave no hole. */
function obstaclePath(obstacles) {
  const path = new Path2D();
  for (const { polygon: corners } of obstacles) {
    let twiceArea = 0;
    for (const [k, [x, y]] of corners.entries()) {
      const [lastX, lastY] = corners.at(k - 1);
      twiceArea += lastX * y - lastY * x;
    }
    const ring = twiceArea > 0 ? corners : [...corners].reverse();
    path.moveTo(...ring.at(-1));
    for (const corner of ring) path.lineTo(...corner);
  }
  return path;
}

const obstacles = obstaclePath(run.world.obstacles ?? []);

function drawSite(pen) {
  const world = run.world;
  disc(pen, screen(world.protected.center), world.sensing_radius * view.scale, null, "#ddd");
  pen.save();
  pen.transform(view.scale, 0, 0, -view.scale, ...screen([0, 0]));
  pen.fillStyle = "#c8c4bc";
  pen.fill(obstacles);
  pen.restore();
  if (world.fence?.length) stroke(pen, "#555", 1.2, [[...world.fence, world.fence[0]].map(screen)], [9, 3, 2, 3]);
  drawArea(pen, world.protected, PINK, "protected area");
  for (const area of world.safe_areas) drawArea(pen, area, GREEN, "safe area");
}

function drawArea(pen, area, colour, label) {
  const [x, y] = screen(area.center);
  const radius = area.radius * view.scale;
  disc(pen, [x, y], radius, colour + "30", colour);
  pen.fillStyle = "#555";
  pen.textAlign = "center";
  pen.fillText(label, x, y + radius + 13);
}

function drawScaleBar(pen) {
  const metres = 10 ** Math.floor(Math.log10(160 / view.scale));
  const y = view.height - 12;
  stroke(pen, "#555", 2, [[[14, y], [14 + metres * view.scale, y]]]);
  pen.fillStyle = "#555";
  pen.textAlign = "left";
  pen.fillText(`${Number(metres.toPrecision(1))} m`, 14, y - 6);
}

// ---- The bodies

function drawField() {
  const [pen, width, height] = clearCanvas($("field"));
  Object.assign(view, { width, height });
  const frame = current(frames);
  if (!frame) return;
  moveCamera(frame);
  const scene = {
    frame,
    toPixel: screen,
    scale: view.scale,
    attackers: attackerIds.map((i) => screen(position("a", i))),
    defenders: defenderIds.map((j) => screen(position("d", j))),
    tasks: defenderIds.map((j) => (frame.lost.includes(j) ? undefined : current(roles[j]))),
    size: clamp((view.scale * run.string) / 9, 2.4, 5), // of a marker
  };
  drawSite(pen);
  drawScaleBar(pen);
  drawTrails(pen, "a", scene.attackers, ORANGE);
  drawTrails(pen, "d", scene.defenders, BLUE);
  drawAssignments(pen, scene);
  drawStrings(pen, scene);
  drawDefenders(pen, scene);
  drawAttackers(pen, scene);
  drawRadioLinks(pen, scene);
  if (scene.tasks[view.selected]) drawTracks(pen, current(estimates[view.selected]), scene);
  if ($("tracks").checked) drawCoordinatorTracks(pen, scene);
  extend("drawField", pen, scene);
}

function drawTrails(pen, team, points, colour) {
  const last = indexAt(frames, view.t);
  const first = Math.max(indexAt(frames, view.t - TRAIL_TIME), 0);
  const step = Math.ceil((last - first + 1) / TRAIL_POINTS);
  const past = [];
  // Only multiples of the step are used, so that a trail does not flicker as time passes.
  for (let index = first - (first % step); index <= last; index += step) past.push(frames[index][team]);
  for (const [k, point] of points.entries()) {
    const trail = past.map((flat) => screen(positionIn(flat, k)));
    stroke(pen, colour + "50", 1, [[...trail, point]]);
  }
}

/** A dashed line to the first target in play, from each interceptor, each lead and the selected defender. */
function drawAssignments(pen, { frame, tasks, defenders, attackers }) {
  for (const [j, task] of tasks.entries()) {
    const target = task?.targets.find((i) => frame.status[i] === IN_PLAY);
    if (target === undefined) continue;
    const line = [defenders[j], attackers[target]];
    if (j === view.selected) stroke(pen, BLUE, 1, [line], [3, 4]);
    else if (task.lead === null || task.lead === j) stroke(pen, BLUE + "60", 1, [line], [3, 4]);
  }
}

function drawStrings(pen, { frame, defenders }) {
  const ends = frame.strings.map((j) => defenders[j]);
  const lines = [];
  for (let k = 0; k < ends.length; k += 2) lines.push([ends[k], ends[k + 1]]);
  stroke(pen, INK, 1.6, lines);
}

function drawDefenders(pen, { frame, tasks, defenders, size }) {
  for (const [j, point] of defenders.entries()) {
    if (frame.lost.includes(j)) disc(pen, point, size, null, "#666");
    else disc(pen, point, size, BLUE, null);
    if (run.flown?.includes(j)) {
      for (const rotor of square(point, size + 2)) disc(pen, rotor, size / 2, null, BLUE);
    }
    if (tasks[j]?.lead === j) disc(pen, point, size + 2.5, null, BLUE);
    if (j === view.selected) disc(pen, point, size + 7, "#f0e44255", INK);
  }
}

function drawAttackers(pen, { frame, attackers, size }) {
  for (const [i, point] of attackers.entries()) {
    const status = frame.status[i];
    const box = square(point, 1.3 * size);
    if (status === IN_PLAY) fillPolygon(pen, ORANGE, polygon(point, 3, [1.3 * size]));
    if (status === INTERCEPTED) stroke(pen, INK, 1.4, [[box[0], box[2]], [box[1], box[3]]]);
    if (status === HERDED) fillPolygon(pen, GREEN, box);
    if (status === BREACHED) fillPolygon(pen, WINE, polygon(point, 10, [2.6 * size, size]));
  }
}

/** Radio links, each defender's relay, and a square round an acting coordinator. */
function drawRadioLinks(pen, { frame, defenders, size }) {
  const pointOf = (node) => defenders[node] ?? screen(run.world.protected.center);
  for (const [j, point] of defenders.entries()) {
    const network = networkView(j);
    if (!network || frame.lost.includes(j)) continue;
    if (network.coordinator === j) stroke(pen, WINE, 1.6, [square(point, size + 8)]);
    if (j === view.selected || $("radio").checked) {
      stroke(pen, AMBER, 0.8, network.hears.map((peer) => [point, pointOf(peer)]));
    }
    if (network.relay !== null) stroke(pen, AMBER, 2, [[point, pointOf(network.relay)]], [1, 3]);
  }
}

/** A track is reported about once a second, so its last error is drawn beside the attacker's present position. */
function drawTracks(pen, report, { attackers, size }) {
  const pixels = run.quantum * view.scale;
  for (const [i, x, y, errorX, errorY] of report?.tracks ?? []) {
    const truth = attackers[i] ?? screen([x * run.quantum, y * run.quantum]);
    const estimate = [truth[0] + errorX * pixels, truth[1] - errorY * pixels];
    stroke(pen, INK, 1, [polygon(estimate, 4, [2 * size]), [estimate, truth]]);
  }
}

function drawCoordinatorTracks(pen, scene) {
  for (const node of networkViews.keys()) {
    const network = networkView(node);
    if (network?.coordinator === node && view.t - network.t < TRACK_LIFETIME) drawTracks(pen, network, scene);
  }
}
