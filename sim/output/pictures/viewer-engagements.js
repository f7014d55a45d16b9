// Who is engaged with whom. An engagement is a net with its swarm, or interceptors with targets that fly together.
//
// The defenders' roles are grouped at regular steps of the run's time. A group continues the engagement with which it
// shares the most attackers, so an engagement outlives a change of lead or of members. The result does not depend on
// how the user came to a time.

const ENGAGEMENT_STEP = 0.25; // [s]
const JOINING_DISTANCE = 2; // a new interception joins one whose target is this near its own [string lengths]
const PARTING_DISTANCE = 6; // and leaves it when the targets are this far apart [string lengths]

// Each entry has t and casts. A cast is an engagement at one step: { engagement, isNet, lead, defenders, attackers }.
// An engagement is { start [s], end [s], last: its newest cast, stopped: its attackers that went out of play }.
const engagementSteps = [];
stateHistories.push(engagementSteps);

const castsAt = (t) => current(engagementSteps, t)?.casts ?? [];

/** An engagement's cast at t, or at the nearest time of its life. */
function castOf(engagement, t) {
  const casts = castsAt(Math.max(t, engagement.start));
  return casts.find((cast) => cast.engagement === engagement) ?? engagement.last;
}

/** Extend the steps to the newest frame. */
function trackEngagements() {
  const lastStep = () => engagementSteps.at(-1) ?? { t: -Infinity, casts: [] };
  for (const frame of frames.slice(indexAt(frames, lastStep().t) + 1)) {
    const previous = lastStep();
    const endsRun = frame === frames.at(-1) && !source.live;
    if (frame.t - previous.t < ENGAGEMENT_STEP && !endsRun) continue;
    const groups = groupsByTarget(frame);
    const nets = groups.filter((group) => group.isNet);
    const interceptions = groups.filter((group) => !group.isNet);
    const casts = [...nets, ...joinInterceptions(interceptions, previous.casts, frame.t)];
    continueEngagements(casts, previous.casts, frame);
    engagementSteps.push({ t: frame.t, casts });
  }
}

/** The live defenders that have a target in play, grouped by their first such target. */
function groupsByTarget(frame) {
  const groups = new Map();
  for (const j of defenderIds) {
    const task = current(roles[j], frame.t);
    const targets = task?.targets.filter((i) => frame.status[i] === IN_PLAY) ?? [];
    if (!targets.length || frame.lost.includes(j)) continue;
    const isNet = task.lead !== null;
    const attackers = isNet ? targets : [targets[0]]; // an interceptor takes its targets in turn
    const key = `${isNet} ${targets[0]}`;
    if (!groups.has(key)) groups.set(key, { isNet, lead: task.lead, defenders: [], attackers });
    groups.get(key).defenders.push(j);
  }
  return [...groups.values()];
}

/** Join the interceptions whose targets fly together. Two that have been apart stay apart, so views do not merge. */
function joinInterceptions(interceptions, previousCasts, t) {
  const castBefore = ({ attackers: [i] }) => previousCasts.find((cast) => !cast.isNet && cast.attackers.includes(i));
  const belongTogether = (one, other) => {
    const targets = positionsOf({ attackers: [one.attackers[0], other.attackers[0]] }, t);
    if (targets.length < 2) return false;
    const gap = distance(...targets) / run.string;
    if (gap > PARTING_DISTANCE) return false;
    if (castBefore(one) && castBefore(other)) return castBefore(one) === castBefore(other);
    return gap < JOINING_DISTANCE;
  };
  const joined = [];
  for (const interception of interceptions) {
    const group = joined.find((other) => belongTogether(interception, other));
    if (group) {
      group.defenders.push(...interception.defenders);
      group.attackers.push(...interception.attackers);
    } else {
      joined.push(interception);
    }
  }
  return joined;
}

/** Give each cast its engagement, old or new, and end the engagements that no cast continues. */
function continueEngagements(casts, previousCasts, frame) {
  for (const previous of previousCasts) {
    const engagement = previous.engagement;
    engagement.stopped.push(...previous.attackers.filter((i) => frame.status[i] !== IN_PLAY));
    const heir = bestHeir(previous, casts.filter((cast) => !cast.engagement));
    if (heir) heir.engagement = engagement;
    else engagement.end = frame.t;
  }
  for (const cast of casts) {
    cast.engagement ??= { start: frame.t, end: Infinity, stopped: [] };
    cast.engagement.last = cast;
  }
}

/** The cast that shares the most attackers with this one, if any shares one. */
function bestHeir(previous, casts) {
  let heir = null;
  let mostShared = 0;
  for (const cast of casts) {
    const shared = cast.attackers.filter((i) => previous.attackers.includes(i)).length;
    if (shared > mostShared) {
      heir = cast;
      mostShared = shared;
    }
  }
  return heir;
}

/** What a cast is doing, in a few words. */
function describeCast({ engagement, isNet, lead, defenders, attackers }) {
  const targets = attackers.length === 1 ? `A${attackerName(attackers[0])}` : `${attackers.length} attackers`;
  if (!isNet) return defenders.length === 1 ? `D${defenders[0]} intercepts ${targets}` : `Intercept ${targets}`;
  const speaker = defenders.includes(lead) ? lead : defenders[0];
  const phase = current(roles[speaker], Math.max(view.t, engagement.start))?.role ?? "gather";
  return `D${lead}'s net: ${phase} · ${targets}`;
}

/** How an engagement ended, in a few words. */
function describeOutcome({ stopped, end }) {
  const status = frameAt(end).status;
  const parts = [];
  for (const [digit, outcome] of OUTCOMES) {
    const attackers = stopped.filter((i) => status[i] === digit);
    if (attackers.length === 1) parts.push(`A${attackerName(attackers[0])} ${outcome}`);
    if (attackers.length > 1) parts.push(`${attackers.length} ${outcome}`);
  }
  return `${parts.join(", ") || "Ended"} at ${end.toFixed(0)} s`;
}
