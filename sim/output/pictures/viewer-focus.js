// What the main view looks at: the whole field, a defender, an engagement, an event, or wherever the user has put it.
//
// A focus is a function that returns the present subject: { caption, shot, cast }, of which the last two are optional.

const mainCamera = new Camera();

const OVERVIEW = () => ({ caption: "Overview", shot: overviewShot });
const FREE_VIEW = () => ({ caption: "Free view" });
const SELECTED_DEFENDER = () => ({ ...defenderSubject(view.selected), caption: `Following D${view.selected}` });

view.focus = OVERVIEW;

function setFocus(focus) {
  mainCamera.magnification = 1;
  change({ focus });
}

function select(j) {
  change({ selected: j });
  if (j === NOBODY && view.focus === SELECTED_DEFENDER) setFocus(OVERVIEW);
}

function follow(j) {
  select(j);
  if (j !== NOBODY) setFocus(SELECTED_DEFENDER);
}

/** A defender and its net, with as much of its engagement and of nearby keep-out regions as leaves them large. */
function defenderSubject(j) {
  const cast = castsAt(view.t).find(({ defenders }) => defenders.includes(j)) ?? { defenders: [j], attackers: [] };
  const isNear = ({ corners }) => {
    const { centre, size } = boundingBox(corners);
    return distance(centre, position("d", j)) < Math.max(...size) / 2 + run.string;
  };
  const regionCorners = (decisionOf(j)?.regions ?? []).filter(isNear).flatMap(({ corners }) => corners);
  return { cast, shot: closeShot([j, ...tiedIn(cast)], cast, regionCorners) };
}

/** An engagement, or after its end the place where it ended. */
function engagementSubject(engagement) {
  const cast = castOf(engagement, view.t);
  if (view.t < engagement.end) return { engagement, cast, caption: describeCast(cast), shot: castShot(cast) };
  const shot = () => positionsOf(cast, engagement.end);
  return { engagement, cast, caption: describeOutcome(engagement), shot, hasEnded: true };
}

function followEngagement(engagement) {
  setFocus(() => engagementSubject(engagement));
}

/** Step through the present engagements, which includes those that have no close-up. */
function followNextEngagement() {
  const casts = castsAt(view.t);
  if (!casts.length) return;
  const followed = view.focus().engagement;
  const index = casts.findIndex(({ engagement }) => engagement === followed);
  followEngagement(casts[(index + 1) % casts.length].engagement);
}

/** The bodies that an event names; or else the defender that reports it; or else the whole field. */
function eventSubject(event) {
  const caption = `${event.t.toFixed(1)} s: ${eventText(event)}`;
  if (event.defenders.length || event.attackers.length) return { caption, shot: (t) => positionsOf(event, t) };
  const reporter = /^defender-(\d+)$/.exec(event.node);
  if (reporter) return { ...defenderSubject(Number(reporter[1])), caption };
  return { caption, shot: overviewShot };
}

function pan(dx, dy) {
  setFocus(FREE_VIEW);
  mainCamera.shift(dx, dy);
}

/** Zoom about a pixel, or about the centre while the view follows bodies. */
function zoom(factor, pixel) {
  if (view.focus === OVERVIEW) setFocus(FREE_VIEW);
  mainCamera.zoom(factor, view.focus === FREE_VIEW ? pixel : undefined);
  change({});
}
