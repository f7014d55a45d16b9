// The mouse and fingers on the views: a click or tap selects, a drag pans, and the wheel or a pinch zooms.

const DRAG_THRESHOLD = 8; // a pointer that moves less has clicked [pixels]
const CLICK_RADIUS = 20; // round a body [pixels]

/** The index of the point nearest to a pixel, if it is within a click; otherwise -1. */
function pointAt(points, pixel) {
  const distances = points.map((point) => (point ? distance(point, pixel) : Infinity));
  const nearest = Math.min(...distances);
  return nearest < CLICK_RADIUS ? distances.indexOf(nearest) : -1;
}

/** The cast that has an attacker at this pixel, or whose strings lie round the pixel. */
function castAt(scene, pixel) {
  const attacker = pointAt(scene.attackers, pixel);
  const surrounds = (cast) => {
    const corners = tiedIn(cast).map((j) => scene.defenders[j]).filter(Boolean);
    if (!corners.length) return false;
    const { centre, size } = boundingBox(corners);
    return distance(centre, pixel) < Math.max(...size) / 2;
  };
  const casts = castsAt(view.t);
  return casts.find((cast) => cast.attackers.includes(attacker)) ?? casts.find(surrounds);
}

/** Follow what was clicked in the main view. `pixel` is null for a click on a pane's caption. */
function clickPane(pane, pixel) {
  if (!pane.scene) return;
  const j = pixel ? pointAt(pane.scene.defenders, pixel) : NOBODY;
  if (j !== NOBODY) {
    follow(j);
    return;
  }
  const engagement = pane === mainPane ? castAt(pane.scene, pixel)?.engagement : pane.subject.engagement;
  if (engagement) followEngagement(engagement);
  else select(NOBODY);
}

const pointers = new Map(); // the last pixel of each finger or mouse that is down on the main view
let dragged = 0; // since the press [pixels]

function pressField(event) {
  $("field").setPointerCapture(event.pointerId);
  pointers.set(event.pointerId, pixelOf(event));
  dragged = pointers.size > 1 ? Infinity : 0;
}

function dragField(event) {
  const from = pointers.get(event.pointerId);
  if (!from) return;
  const to = pixelOf(event);
  pointers.set(event.pointerId, to);
  dragged += distance(from, to);
  const otherFinger = [...pointers].find(([id]) => id !== event.pointerId)?.[1];
  if (otherFinger) pinch(from, to, otherFinger);
  else if (dragged >= DRAG_THRESHOLD) pan(to[0] - from[0], to[1] - from[1]);
}

/** One finger has moved and the other has not. The ground between them stays between them. */
function pinch(from, to, otherFinger) {
  pan((to[0] - from[0]) / 2, (to[1] - from[1]) / 2);
  const factor = Math.max(distance(to, otherFinger), 1) / Math.max(distance(from, otherFinger), 1);
  zoom(factor, between(to, otherFinger, 0.5));
}

function releaseField(event) {
  const wasDown = pointers.delete(event.pointerId);
  if (wasDown && event.type === "pointerup" && dragged < DRAG_THRESHOLD) clickPane(mainPane, pixelOf(event));
}

function turnWheel(event) {
  event.preventDefault();
  zoom(Math.exp(-event.deltaY / 400), pixelOf(event));
}

$("field").onpointerdown = pressField;
$("field").onpointermove = dragField;
$("field").onpointerup = $("field").onpointercancel = releaseField;
$("field").addEventListener("wheel", turnWheel, { passive: false });
