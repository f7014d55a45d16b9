// Drawing the bodies and what joins them, in one view. Arguments are in pixels unless a comment says metres.

const TRAIL_TIME = 10; // [s]
const TRAIL_POINTS = 14;
const TRACK_LIFETIME = 5; // a coordinator's older tracks are not drawn [s]
const BYSTANDER_OPACITY = 0.3; // in a close-up, of the bodies of other engagements

/** What all views share: the frame, the bodies' positions [m], and the live defenders' tasks. */
function presentMoment() {
  const frame = frameAt(view.t);
  const isDrawn = (i) => frame.status[i] === IN_PLAY || OUTCOMES.has(frame.status[i]);
  return {
    frame,
    attackers: attackerIds.map((i) => (isDrawn(i) ? position("a", i) : null)),
    defenders: defenderIds.map((j) => position("d", j)),
    tasks: defenderIds.map((j) => (frame.lost.includes(j) ? undefined : current(roles[j]))),
  };
}

/** The moment as one pane sees it. A body whose position is unknown is null. */
function sceneOf(moment, pane) {
  const { scale, width, height } = pane.camera;
  const { cast, engagement } = pane.subject;
  const toPixel = (point) => point && pane.camera.toPixel(point);
  const isMain = pane === mainPane;
  const largestMarker = clamp(Math.min(width, height) / 40, 3.5, 7);
  return {
    ...moment,
    pane,
    isMain,
    toPixel,
    scale, // [pixels/m]
    width,
    height,
    attackers: moment.attackers.map(toPixel),
    defenders: moment.defenders.map(toPixel),
    size: Math.max(clamp((scale * run.string) / 9, 2.6, largestMarker), (scale * run.contact) / 2), // a marker's radius
    inView: (point) => point !== null && point[0] >= 0 && point[0] <= width && point[1] >= 0 && point[1] <= height,
    featuresDefender: (j) => isMain || cast.defenders.includes(j),
    featuresAttacker: (i) => isMain || cast.attackers.includes(i) || engagement.stopped.includes(i),
  };
}

function drawField(pen, scene) {
  const featuresSelected = scene.tasks[view.selected] && scene.featuresDefender(view.selected);
  drawSite(pen, scene);
  drawScaleBar(pen, scene);
  drawConstraints(pen, scene);
  drawTrails(pen, scene, "a", scene.attackers, ORANGE);
  drawTrails(pen, scene, "d", scene.defenders, BLUE);
  drawAssignments(pen, scene);
  drawRadioLinks(pen, scene);
  drawLabels(pen, scene);
  drawStrings(pen, scene);
  if (featuresSelected) drawIntent(pen, scene);
  drawDefenders(pen, scene);
  drawAttackers(pen, scene);
  if (featuresSelected) drawTracks(pen, current(estimates[view.selected]), scene);
  if ($("tracks").checked) drawCoordinatorTracks(pen, scene);
  drawPointerToTarget(pen, scene);
  extend("drawField", pen, scene);
}

/** Lines between pairs of bodies, without those that have an unknown end. */
function link(pen, colour, width, lines, dash) {
  stroke(pen, colour, width, lines.filter((ends) => ends.every(Boolean)), dash);
}

function drawTrails(pen, { toPixel, inView }, team, points, colour) {
  const last = indexAt(frames, view.t);
  if (last < 0) return;
  const first = Math.max(indexAt(frames, view.t - TRAIL_TIME), 0);
  const step = Math.ceil((last - first + 1) / TRAIL_POINTS);
  const past = [];
  // Only multiples of the step are used, so that a trail does not flicker as time passes.
  for (let index = first - (first % step); index <= last; index += step) past.push(frames[index][team]);
  const trails = [];
  for (const [k, point] of points.entries()) {
    if (inView(point)) trails.push([...past.map((flat) => toPixel(positionIn(flat, k))).filter(Boolean), point]);
  }
  stroke(pen, colour + "40", 1, trails);
}

/** A dashed line to the first target in play, from each interceptor, each lead and the selected defender. */
function drawAssignments(pen, { frame, tasks, defenders, attackers, featuresDefender }) {
  for (const [j, task] of tasks.entries()) {
    const target = task?.targets.find((i) => frame.status[i] === IN_PLAY);
    if (target === undefined || !featuresDefender(j)) continue;
    const line = [defenders[j], attackers[target]];
    if (j === view.selected) link(pen, BLUE, 1, [line], [3, 4]);
    else if (task.lead === null || task.lead === j) link(pen, BLUE + "60", 1, [line], [3, 4]);
  }
}

function drawStrings(pen, { frame, defenders, size, featuresDefender }) {
  const width = clamp(size / 2, 1.5, 2.5);
  for (const ends of pairs(frame.strings)) {
    pen.globalAlpha = ends.some(featuresDefender) ? 1 : BYSTANDER_OPACITY;
    link(pen, INK, width, [ends.map((j) => defenders[j])]);
  }
  pen.globalAlpha = 1;
}

function drawDefenders(pen, { frame, tasks, defenders, size, inView, featuresDefender }) {
  for (const [j, point] of defenders.entries()) {
    if (!inView(point)) continue;
    const isLost = frame.lost.includes(j);
    pen.globalAlpha = isLost || featuresDefender(j) ? 1 : BYSTANDER_OPACITY;
    if (j === view.selected) disc(pen, point, size + 6, "#f0e44255", INK);
    if (isLost) disc(pen, point, size, "#fff", GREY);
    else disc(pen, point, size, BLUE, null);
    if (run.flown?.includes(j)) {
      for (const rotor of square(point, size + 2)) disc(pen, rotor, size / 2, null, BLUE);
    }
    if (tasks[j]?.lead === j) disc(pen, point, size + 2.5, null, BLUE);
    if (!isLost && networkView(j)?.coordinator === j) stroke(pen, WINE, 1.6, [square(point, size + 8)]);
  }
  pen.globalAlpha = 1;
}

function drawAttackers(pen, { frame, attackers, size, inView, featuresAttacker }) {
  for (const [i, point] of attackers.entries()) {
    if (!inView(point)) continue;
    const status = frame.status[i];
    const box = square(point, 1.3 * size);
    pen.globalAlpha = featuresAttacker(i) ? 1 : BYSTANDER_OPACITY;
    if (status === IN_PLAY) fillPolygon(pen, ORANGE, polygon(point, 3, [1.3 * size]));
    if (status === INTERCEPTED) stroke(pen, INK, 1.4, [[box[0], box[2]], [box[1], box[3]]]);
    if (status === HERDED) fillPolygon(pen, GREEN, box);
    if (status === BREACHED) fillPolygon(pen, WINE, polygon(point, 10, [2.6 * size, size]));
  }
  pen.globalAlpha = 1;
}

/** Each defender's relay; and on request the radio links of the selected defender, or else of all. */
function drawRadioLinks(pen, { frame, defenders, toPixel }) {
  const pointOf = (node) => (node === COORDINATOR ? toPixel(run.world.protected.center) : defenders[node]);
  for (const [j, point] of defenders.entries()) {
    const network = networkView(j);
    if (!network || frame.lost.includes(j)) continue;
    if ($("radio").checked && [j, NOBODY].includes(view.selected)) {
      link(pen, AMBER, 0.8, network.hears.map((peer) => [point, pointOf(peer)]));
    }
    if (network.relay !== null) link(pen, AMBER, 2, [[point, pointOf(network.relay)]], [1, 3]);
  }
}

/** A track is reported about once a second, so its last error is drawn beside the attacker's present position. */
function drawTracks(pen, report, { attackers, size, scale, toPixel }) {
  const pixels = run.quantum * scale;
  for (const [i, x, y, errorX, errorY] of report?.tracks ?? []) {
    const truth = attackers[i] ?? toPixel([x * run.quantum, y * run.quantum]);
    const estimate = [truth[0] + errorX * pixels, truth[1] - errorY * pixels];
    stroke(pen, INK, 0.8, [polygon(estimate, 4, [1.8 * size]), [estimate, truth]]);
  }
}

function drawCoordinatorTracks(pen, scene) {
  for (const node of networkViews.keys()) {
    const network = networkView(node);
    if (network?.coordinator === node && view.t - network.t < TRACK_LIFETIME) drawTracks(pen, network, scene);
  }
}

/** If a view shows none of its cast's attackers, an arrow at its edge gives their direction and distance. */
function drawPointerToTarget(pen, { pane, attackers, width, height, scale, inView }) {
  const targets = (pane.subject.cast?.attackers ?? []).map((i) => attackers[i]).filter(Boolean);
  if (!targets.length || targets.some(inView)) return;
  const centre = [width / 2, height / 2];
  const [x, y] = targets[0];
  const inset = (pixels) => {
    const shareToSide = (centre[0] - pixels) / Math.abs(x - centre[0]);
    const shareToTop = (centre[1] - pixels) / Math.abs(y - centre[1]);
    return between(centre, targets[0], Math.min(shareToSide, shareToTop));
  };
  arrow(pen, ORANGE, 2.5, inset(18), inset(3));
  write(pen, ORANGE, `${Math.round(distance(centre, targets[0]) / scale)} m`, inset(36));
}
