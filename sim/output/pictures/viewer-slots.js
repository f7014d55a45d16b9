// Which engagement each close-up shows. A slot is the history of one close-up: entries of { t, engagement }.
//
// An engagement keeps its slot to its end, and the slot then shows the outcome until another engagement needs it.
// There are only as many slots as the run needs at once, so a stored run has one layout from start to end. If the
// screen has too few, nets come first, and the other engagements wait.

const SETTLING_TIME = 1; // an engagement that ends sooner, as while new orders spread, gets no slot [s]
const OUTCOME_TIME = 3; // an outcome is shown for this long before an engagement that has waited replaces it [s]
const PREVIEW_TIME = 5; // a slot shows its first engagement this long before it starts [s]

const slotting = { slots: [], capacity: 0, until: -Infinity };

/** The slots for a screen with room for so many, brought up to the newest step. */
function slotsFor(capacity) {
  if (capacity !== slotting.capacity) Object.assign(slotting, { slots: [], capacity, until: -Infinity });
  for (const step of engagementSteps.slice(indexAt(engagementSteps, slotting.until) + 1)) {
    for (const cast of waitingCasts(step)) giveSlot(cast, step.t);
    slotting.until = step.t;
  }
  return slotting.slots;
}

/** The engagement that a slot shows now, if any. */
function occupantOf(slot) {
  const entry = current(slot) ?? current(slot.slice(0, 1), view.t + PREVIEW_TIME);
  return entry?.engagement;
}

const newestIn = (slot) => slot.at(-1).engagement;

/** The casts that need a slot: nets by falling size, and then interceptions by rising distance to go. */
function waitingCasts({ t, casts }) {
  const shown = new Set(slotting.slots.map(newestIn));
  const waiting = casts.filter(({ engagement }) => !shown.has(engagement) && t - engagement.start >= SETTLING_TIME);
  const distanceToGo = ({ defenders, attackers }) => {
    const pair = positionsOf({ defenders: [defenders[0]], attackers: [attackers[0]] }, t);
    return pair.length === 2 ? distance(...pair) : Number.MAX_VALUE;
  };
  const ranks = new Map(waiting.map((cast) => [cast, cast.isNet ? -cast.attackers.length : distanceToGo(cast)]));
  return waiting.sort((one, other) => ranks.get(one) - ranks.get(other));
}

function giveSlot({ engagement, isNet }, t) {
  const { slots, capacity } = slotting;
  const isNew = t - engagement.start < 2 * SETTLING_TIME;
  const since = isNew ? engagement.start : t;
  const mustHaveEndedBy = isNew ? t : t - OUTCOME_TIME;
  const free = slots.filter((slot) => newestIn(slot).end <= mustHaveEndedBy);
  if (free.length) {
    const [longestFree] = free.sort((one, other) => newestIn(one).end - newestIn(other).end);
    longestFree.push({ t: Math.max(since, newestIn(longestFree).end), engagement });
  } else if (slots.length < capacity) {
    slots.push([{ t: since, engagement }]);
  } else if (isNet) {
    const taken = slots.findLast((slot) => !castOf(newestIn(slot), t).isNet);
    taken?.push({ t: Math.max(since, taken.at(-1).t), engagement });
  }
}
