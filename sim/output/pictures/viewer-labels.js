// The labels in a view: D3 for defender 3, A5 for attacker 5, the names of the areas, and the close-ups' numbers.
//
// Labels are placed in order of importance, each on a side of its body where it covers no marker, string or label.
// A label is { key, text, colour, point, gap }.
// One with no such side is left out. It tries its last side first, so it does not hop about.

const LABEL_HEIGHT = 12; // [pixels]
const MOST_BOXES_ON_A_STRING = 30;
const CROWD = 48; // a view with more bodies labels only the leads and the selected defender
const LABEL_SIDES = [[1, -1], [-1, -1], [1, 1], [-1, 1], [0, -1.4], [0, 1.4], [1.2, 0], [-1.2, 0]]; // y is down

function drawLabels(pen, scene) {
  const taken = coveredBoxes(scene);
  const labels = extend("labels", scene).flat();
  if (scene.isMain) labels.push(...closeUpNumbers(scene), ...areaNames(scene));
  if ($("labels").checked) labels.push(...bodyLabels(scene));
  if (scene.isMain) labels.push(...regionNames(scene));
  for (const label of labels) {
    const box = placeLabel(label, pen.measureText(label.text).width, taken, scene);
    if (!box) continue;
    taken.push(box);
    if (label.isBadge) drawBadge(pen, label.text, box.centre);
    else write(pen, label.colour, label.text, box.centre);
  }
}

/** Boxes round the markers and the scale bar, and along the strings. */
function coveredBoxes({ frame, defenders, attackers, size, inView, width, height }) {
  const box = (centre, half) => ({ centre, halfWidth: half, halfHeight: half });
  const boxes = [...defenders, ...attackers].filter(inView).map((centre) => box(centre, size));
  const scaleBarEnd = longestScaleBar(width) + 50; // with its text
  boxes.push({ centre: [0, height], halfWidth: scaleBarEnd, halfHeight: 1.3 * LABEL_HEIGHT });
  for (const string of pairs(frame.strings)) {
    const ends = string.map((j) => defenders[j]);
    if (!ends.every(Boolean) || !ends.some(inView)) continue;
    const count = Math.min(Math.ceil(distance(...ends) / LABEL_HEIGHT), MOST_BOXES_ON_A_STRING);
    for (let k = 1; k < count; k++) boxes.push(box(between(...ends, k / count), 0));
  }
  return boxes;
}

function drawBadge(pen, text, centre) {
  disc(pen, centre, 8, GREY, null);
  Object.assign(pen, { fillStyle: "#fff", textAlign: "center", textBaseline: "middle" });
  pen.fillText(text, centre[0], centre[1] + 0.5);
}

/** Each close-up's number, beside its attackers. */
function closeUpNumbers({ attackers, size }) {
  if (view.focus !== OVERVIEW && view.focus !== FREE_VIEW) return [];
  const labels = [];
  for (const [index, { subject }] of closeUps.entries()) {
    if (!subject.cast || subject.hasEnded) continue;
    const point = attackers[subject.cast.attackers[0]];
    if (point) labels.push({ key: `close-up ${index}`, text: `${index + 1}`, point, gap: size + 12, isBadge: true });
  }
  return labels;
}

function areaNames({ toPixel, scale }) {
  return AREAS.map(({ area, name }, index) => ({
    key: `area ${index}`,
    text: name,
    colour: GREY,
    point: toPixel(area.center),
    gap: area.radius * scale + 3,
  }));
}

/** The name of each keep-out region that is large enough to see, at its leftmost corner in view. */
function regionNames({ toPixel, size, inView }) {
  const labels = [];
  for (const { defender, corners } of shownRegions()) {
    const outline = corners.map(toPixel);
    const isLarge = Math.max(...boundingBox(outline).size) > 8 * size;
    const [point] = outline.filter(inView).sort((one, other) => one[0] - other[0]);
    const text = `keep-out region of D${defender}`;
    if (isLarge && point) labels.push({ key: text, text, colour: WINE, point, gap: 4 });
  }
  return labels;
}

/** The labels of the bodies that a view features: the selected defender, the leads, the attackers, and the rest. */
function bodyLabels({ frame, tasks, defenders, attackers, size, inView, featuresDefender, featuresAttacker }) {
  const ofDefender = (j) => ({
    key: `D${j}`,
    text: `D${j}`,
    colour: frame.lost.includes(j) ? GREY : BLUE,
    point: defenders[j],
    gap: size + (j === view.selected ? 7 : 3),
  });
  const ofAttacker = (i) => ({
    key: `A${i}`,
    text: `A${attackerName(i)}`,
    colour: ORANGE,
    point: attackers[i],
    gap: size + 3,
  });
  const shownDefenders = defenderIds.filter((j) => inView(defenders[j]) && (featuresDefender(j) || !tasks[j]));
  const shownAttackers = attackerIds.filter((i) => inView(attackers[i]) && featuresAttacker(i));
  const selected = shownDefenders.filter((j) => j === view.selected);
  const leads = shownDefenders.filter((j) => j !== view.selected && tasks[j]?.lead === j);
  const first = [...selected, ...leads];
  if (shownDefenders.length + shownAttackers.length > CROWD) return first.map(ofDefender);
  const others = shownDefenders.filter((j) => !first.includes(j));
  return [...first.map(ofDefender), ...shownAttackers.map(ofAttacker), ...others.map(ofDefender)];
}

/** A free box for a label of this width, `gap` pixels from its point, or null. */
function placeLabel({ key, point: [x, y], gap }, textWidth, taken, { pane, width, height }) {
  const halfWidth = textWidth / 2 + 1;
  const halfHeight = LABEL_HEIGHT / 2;
  const lastSide = pane.labelSides.get(key) ?? LABEL_SIDES[0];
  for (const side of [lastSide, ...LABEL_SIDES]) {
    const reach = gap / Math.hypot(...side);
    const centre = [
      x + side[0] * reach + Math.sign(side[0]) * halfWidth,
      y + side[1] * reach + Math.sign(side[1]) * halfHeight,
    ];
    const isInside =
      Math.abs(centre[0] - width / 2) < width / 2 - halfWidth &&
      Math.abs(centre[1] - height / 2) < height / 2 - halfHeight;
    const covers = (box) =>
      Math.abs(box.centre[0] - centre[0]) < box.halfWidth + halfWidth &&
      Math.abs(box.centre[1] - centre[1]) < box.halfHeight + halfHeight;
    if (isInside && !taken.some(covers)) {
      pane.labelSides.set(key, side);
      return { centre, halfWidth, halfHeight };
    }
  }
  return null;
}
