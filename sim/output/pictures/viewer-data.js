"use strict";
// The run's data, and the state of the view. page.py joins the viewer's scripts into one, starting with this file.
// Text from the run only ever reaches the page through textContent, so it cannot become markup.

const $ = (id) => document.getElementById(id);
const run = JSON.parse($("data").textContent);

const COORDINATOR = -1; // its node number
const NOBODY = -1; // when no defender is selected
const [IN_PLAY, INTERCEPTED, HERDED, BREACHED] = "0123"; // a frame's status has one digit for each attacker

const defenderIds = [...Array(run.defenders).keys()];
const attackerIds = [...Array(run.attackers).keys()];

// Each history is a list of entries in order of their time t [s]. Positions are whole multiples of run.quantum [m].
const frames = [];
const events = [];
const metrics = [];
const airKinds = new Set(); // the kinds of message that have been on the air, in order of first use
const roles = defenderIds.map(() => []);
const estimates = defenderIds.map(() => []);
const networkViews = new Map([COORDINATOR, ...defenderIds].map((node) => [node, []]));

const view = {
  t: 0, // [s]
  playing: false,
  selected: NOBODY,
  x: 0, // the centre of the field [m]
  y: 0,
  scale: 1, // [pixels/m]
  camera: "action", // or "follow" or "free"
  zoomed: false, // by the user, since the camera was chosen
  stale: true, // the page must be drawn again
  event: -1, // the highlighted one
};

/** Add data from replay.py. A track is [attacker or -1, true x, true y, error in x, error in y]. */
function addPiece(piece) {
  for (const frame of piece.frames ?? []) frames.push(frame);
  for (const [t, separation, loss, age, air, busy] of piece.metrics ?? []) {
    metrics.push({ t, separation, loss, age, air, busy });
    for (const kind of Object.keys(air ?? {})) airKinds.add(kind);
  }
  for (const [t, j, role, lead, targets, reason] of piece.roles ?? []) roles[j].push({ t, role, lead, targets, reason });
  for (const [t, j, age, tracks] of piece.estimates ?? []) estimates[j].push({ t, age, tracks });
  for (const [t, node, coordinator, relay, hears, tracks] of piece.network_views ?? []) {
    networkViews.get(node).push({ t, coordinator, relay, hears, tracks });
  }
  for (const [t, node, kind, text] of piece.events ?? []) events.push({ t, kind, button: listEvent(t, node, kind, text) });
  while (attackerIds.length < (frames.at(-1)?.status.length ?? 0)) attackerIds.push(attackerIds.length);
  $("scrub").max = endTime();
  view.stale = true;
}

/** The index of a history's last entry at or before t, or -1. */
function indexAt(history, t) {
  let low = -1;
  let high = history.length;
  while (high - low > 1) {
    const middle = (low + high) >> 1;
    if (history[middle].t <= t + 1e-9) low = middle;
    else high = middle;
  }
  return low;
}

const clamp = (value, low, high) => Math.min(Math.max(value, low), high);
const distance = ([x0, y0], [x1, y1]) => Math.hypot(x1 - x0, y1 - y0);
const endTime = () => frames.at(-1)?.t ?? 0;
const current = (history) => history[indexAt(history, view.t)];
const networkView = (node) => current(networkViews.get(node));
const leadOf = (j) => current(roles[j])?.lead ?? null;

/** The position [m] of body k, in a frame's flat list of x, y, x, y. */
const positionIn = (flat, k) => [flat[2 * k] * run.quantum, flat[2 * k + 1] * run.quantum];

/** The present position [m] of body k of a team ("a" or "d"), interpolated between frames. */
function position(team, k) {
  const index = Math.max(indexAt(frames, view.t), 0);
  const from = frames[index];
  const to = frames[index + 1] ?? from;
  const share = to === from ? 0 : (view.t - from.t) / (to.t - from.t);
  const [x0, y0] = positionIn(from[team], k);
  const [x1, y1] = positionIn(to[team], k);
  return [x0 + share * (x1 - x0), y0 + share * (y1 - y0)];
}
