"use strict";
// The run's data, and the state of the view. page.py joins the viewer's scripts into one, starting with this file.
// Text from the run only ever reaches the page as a text node or as text on a canvas, so it cannot become markup.

const $ = (id) => document.getElementById(id);
const run = JSON.parse($("data").textContent);

const COORDINATOR = -1; // its node number
const NOBODY = -1; // when no defender is selected
const [IN_PLAY, INTERCEPTED, HERDED, BREACHED] = "0123"; // a frame's status has one digit for each attacker
const OUTCOMES = new Map([[BREACHED, "breached"], [INTERCEPTED, "intercepted"], [HERDED, "herded"]]);

const defenderIds = [...Array(run.defenders).keys()];
const attackerIds = [...Array(run.attackers).keys()];

// Each history is a list of entries in order of their time t [s]. Positions are whole multiples of run.quantum [m].
const frames = [];
const events = [];
const metrics = [];
const roles = defenderIds.map(() => []);
const estimates = defenderIds.map(() => []);
const decisions = defenderIds.map(() => []);
const networkViews = new Map([COORDINATOR, ...defenderIds].map((node) => [node, []]));
const stateHistories = [frames, metrics, ...roles, ...estimates, ...decisions, ...networkViews.values()];

// What many decisions share. They refer to it by its index.
const circumstances = [];
const keepOutRegions = [];

const view = {
  t: 0, // [s]
  playing: false,
  keepsUp: Boolean(run.realtime), // while playing, t is the time of the newest frame
  selected: NOBODY,
  focus: null, // of the main view; see viewer-focus.js
  closeUps: true, // they are shown
  stale: true, // the page must be drawn again
};

function change(changes) {
  Object.assign(view, changes, { stale: true });
}

/**
 * Add data from replay.py. Every list is optional.
 *
 * A frame has t, the flat lists x, y, x, y of the attackers (a) and the defenders (d), the flat list of the defenders
 * at the ends of its strings, its status, and the defenders that are lost. An unknown position is null or left out.
 * A track is [attacker or -1, true x, true y, error in x, error in y].
 */
function addPiece(piece) {
  for (const frame of piece.frames ?? []) frames.push(frame);
  for (const [t, separation, loss, age, air, busy] of piece.metrics ?? []) {
    metrics.push({ t, separation, loss, age, air, busy });
  }
  for (const [t, j, role, lead, targets, reason] of piece.roles ?? []) {
    roles[j].push({ t, role, lead, targets, reason });
  }
  for (const [t, j, age, tracks] of piece.estimates ?? []) estimates[j].push({ t, age, tracks });
  for (const [t, node, coordinator, relay, hears, tracks] of piece.network_views ?? []) {
    networkViews.get(node).push({ t, coordinator, relay, hears, tracks });
  }
  for (const [t, node, kind, text, defenders = [], attackers = []] of piece.events ?? []) {
    events.push({ t, node, kind, text, defenders, attackers });
  }
  addDecisions(piece);
  const attackerCount = frames.at(-1)?.status.length ?? 0;
  while (attackerIds.length < attackerCount) attackerIds.push(attackerIds.length);
}

/** Add data from decision_samples.py. A decision with no `values` says that the defender has none. */
function addDecisions(piece) {
  for (const [defender, corners] of piece.regions ?? []) {
    keepOutRegions.push({ defender, corners: vectors(corners, run.quantum) });
  }
  for (const [aim, limits, regions, leaseExpired, stalled] of piece.circumstances ?? []) {
    circumstances.push({
      aim,
      limits: limits.map(([text, defender, obstacle]) => ({ text, defender, obstacle })),
      regions: regions.map((index) => keepOutRegions[index]),
      leaseExpired,
      stalled,
    });
  }
  for (const [t, j, ...values] of piece.decisions ?? []) decisions[j].push({ t, values });
}

/** A defender's present decision, if any. The goal is in metres, and the stopping set in metres from the defender. */
function decisionOf(j) {
  const values = current(decisions[j] ?? [])?.values;
  if (!values?.length) return undefined;
  const [goal] = vectors(values.slice(1, 3), run.quantum);
  const [nominal, applied] = vectors(values.slice(3, 7), run.thrust_quantum); // [m/s²]
  return { ...circumstances[values[0]], goal, nominal, applied, stoppingSet: vectors(values.slice(7), run.quantum) };
}

/** Drop what is not needed to show the time from t [s] on. The events stay. */
function forgetBefore(t) {
  for (const history of stateHistories) history.splice(0, Math.max(indexAt(history, t), 0));
  change({ t: Math.max(view.t, startTime()) });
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
const between = ([x0, y0], [x1, y1], share) => [x0 + share * (x1 - x0), y0 + share * (y1 - y0)];

/** A flat list x, y, x, y as pairs. */
const pairs = (flat) => Array.from({ length: flat.length / 2 }, (_, k) => flat.slice(2 * k, 2 * k + 2));
const vectors = (flat, step) => pairs(flat.map((value) => value * step));

const startTime = () => frames[0]?.t ?? 0;
const endTime = () => frames.at(-1)?.t ?? 0;
const current = (history, t = view.t) => history[indexAt(history, t)];
const networkView = (node) => current(networkViews.get(node));

const NO_FRAME = { t: 0, a: [], d: [], strings: [], status: "", lost: [] };
const frameAt = (t) => current(frames, t) ?? frames[0] ?? NO_FRAME;

/** The position [m] of body k in a frame's flat list, or null if it is unknown. */
function positionIn(flat, k) {
  if (typeof flat[2 * k] !== "number") return null;
  return [flat[2 * k] * run.quantum, flat[2 * k + 1] * run.quantum];
}

/** The position [m] of body k of a team ("a" or "d"), interpolated between frames, or null if it is unknown. */
function position(team, k, t = view.t) {
  const before = frameAt(t);
  const after = frames[indexAt(frames, t) + 1] ?? before;
  const from = positionIn(before[team], k);
  const to = positionIn(after[team], k);
  if (!from || !to || after.t === before.t) return from;
  return between(from, to, (t - before.t) / (after.t - before.t));
}

/** The known positions [m] of a cast, which is an object with lists of `defenders` and `attackers`. */
function positionsOf({ defenders = [], attackers = [] }, t) {
  const points = [...defenders.map((j) => position("d", j, t)), ...attackers.map((i) => position("a", i, t))];
  return points.filter(Boolean);
}
