// Drawing the defenders' decisions: stopping sets, keep-out regions, and the selected defender's goal and commands.

const FULL_THRUST_ARROW = 56; // the length of the arrow of the greatest thrust [pixels]
const LEAST_STOPPING_WIDTH = 8; // [pixels]

const limitsOf = (j) => decisionOf(j)?.limits ?? [];

/** The keep-out regions to draw: those of the selected defender, and on request one for every other silent defender. */
function shownRegions() {
  const believers = $("stopping").checked ? [...defenderIds, view.selected] : [view.selected];
  const regions = believers.flatMap((j) => decisionOf(j)?.regions ?? []);
  return [...new Map(regions.map((region) => [region.defender, region])).values()];
}

/** Under the bodies. What changes the selected defender's command has a heavy outline. */
function drawConstraints(pen, scene) {
  const limits = limitsOf(view.selected);
  const inTheWay = limits.map((limit) => limit.defender);
  for (const { defender, corners } of shownRegions()) {
    const outline = [...corners, corners[0]].map(scene.toPixel);
    fillPolygon(pen, WINE + "22", outline);
    stroke(pen, WINE, inTheWay.includes(defender) ? 2.5 : 1, [outline]);
  }
  for (const { obstacle } of limits) {
    const corners = run.world.obstacles?.[obstacle]?.polygon;
    if (corners) stroke(pen, WINE, 2.5, [[...corners, corners[0]].map(scene.toPixel)]);
  }
  for (const j of defenderIds) {
    if ($("stopping").checked || j === view.selected || inTheWay.includes(j)) drawStoppingSet(pen, scene, j);
  }
}

/** The ground that a defender's body covers if it brakes now. */
function drawStoppingSet(pen, { defenders, scale, inView }, j) {
  const decision = decisionOf(j);
  if (!decision || !inView(defenders[j])) return;
  const [x, y] = defenders[j];
  const corners = decision.stoppingSet.map(([dx, dy]) => [x + dx * scale, y - dy * scale]);
  pen.save();
  pen.lineCap = pen.lineJoin = "round";
  stroke(pen, SKY + "90", Math.max(run.contact * scale, LEAST_STOPPING_WIDTH), [[...corners, corners[0]]]);
  pen.restore();
}

/** The selected defender's goal, and its nominal and applied commands. */
function drawIntent(pen, { defenders, toPixel, size, scale }) {
  const decision = decisionOf(view.selected);
  const point = defenders[view.selected];
  if (!decision || !point) return;
  const goal = toPixel(decision.goal);
  const [top, right, bottom, left] = polygon(goal, 4, [size + 1]);
  stroke(pen, BLUE, 1, [[point, goal]], [1, 3]);
  disc(pen, goal, size + 1, null, BLUE);
  stroke(pen, BLUE, 1, [[top, bottom], [left, right]]);

  const length = Math.min(FULL_THRUST_ARROW, scale * run.string); // so that the arrows do not hide an overview
  const tip = (thrust) => {
    const pixels = length / Math.max(run.accel, Math.hypot(...thrust));
    return [point[0] + thrust[0] * pixels, point[1] - thrust[1] * pixels];
  };
  arrow(pen, AMBER, 4, point, tip(decision.nominal));
  arrow(pen, INK, 1.5, point, tip(decision.applied));
}
