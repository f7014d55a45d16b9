// A camera, and the shots that it can take. A shot gives, for a time, the points [m] that must be in view.

const CAMERA_MARGIN = 24; // round the points, for their markers and labels [pixels]
const LEAST_SPAN = 2; // a shot is at least this wide and high [string lengths]
const CLOSE_REACH = 4; // a close shot reaches this far from its centre towards a distant body [string lengths]
const GLIDE_TIME = 0.15; // the time constant of a move to another shot, on the user's clock [s]
const PREFERS_CUTS = matchMedia("(prefers-reduced-motion: reduce)");

class Camera {
  x = 0; // the centre [m]
  y = 0;
  scale = 1; // [pixels/m]
  width = 1; // [pixels]
  height = 1;
  magnification = 1; // by the user, of the scale that the shot asks for
  t = null; // the run's time when it last tracked a shot [s]; null makes it cut to the next shot

  toPixel([x, y]) {
    return [(x - this.x) * this.scale + this.width / 2, (this.y - y) * this.scale + this.height / 2];
  }

  /** Move the picture by so many pixels. */
  shift(dx, dy) {
    this.x -= dx / this.scale;
    this.y += dy / this.scale;
  }

  /** Zoom about a pixel, which stays where it is. */
  zoom(factor, [x, y] = [this.width / 2, this.height / 2]) {
    const scale = clamp(this.scale * factor, 0.01 / run.string, 3000 / run.string);
    this.shift(this.width / 2 - x, this.height / 2 - y);
    this.magnification *= scale / this.scale;
    this.scale = scale;
    this.shift(x - this.width / 2, y - this.height / 2);
  }

  /** The centre and scale that show these points [m], or null if there are none. */
  framing(points) {
    if (!points.length) return null;
    const { centre: [x, y], size } = boundingBox(points);
    const margin = Math.min(CAMERA_MARGIN, this.width / 8, this.height / 8);
    const across = (this.width - 2 * margin) / Math.max(size[0], LEAST_SPAN * run.string);
    const up = (this.height - 2 * margin) / Math.max(size[1], LEAST_SPAN * run.string);
    return { x, y, scale: Math.min(across, up) * this.magnification };
  }

  /**
   * Keep to a shot, `elapsed` seconds of the user's clock after the last call.
   *
   * The camera moves with the bodies at any speed of play. Only its offset from the shot is smoothed, which is not zero
   * after the shot or its bodies have changed.
   */
  track(shot, elapsed) {
    const goal = this.framing(shot(view.t));
    if (!goal) return;
    const cuts = this.t === null || PREFERS_CUTS.matches;
    const before = cuts ? this : (this.framing(shot(this.t)) ?? goal);
    const remaining = Math.exp(-elapsed / GLIDE_TIME);
    const dx = (this.x - before.x) * remaining;
    const dy = (this.y - before.y) * remaining;
    const zoomOffset = Math.log(this.scale / before.scale) * remaining;
    Object.assign(this, { x: goal.x + dx, y: goal.y + dy, scale: goal.scale * Math.exp(zoomOffset), t: view.t });
    const hasArrived = Math.hypot(dx, dy) * this.scale < 0.5 && Math.abs(zoomOffset) < 0.005;
    if (hasArrived) Object.assign(this, goal);
    else view.stale = true;
  }
}

function boundingBox(points) {
  const low = [0, 1].map((axis) => Math.min(...points.map((point) => point[axis])));
  const high = [0, 1].map((axis) => Math.max(...points.map((point) => point[axis])));
  return { centre: between(low, high, 0.5), size: [high[0] - low[0], high[1] - low[1]] };
}

/** The areas and every body. */
function overviewShot(t) {
  const points = positionsOf({ defenders: defenderIds, attackers: attackerIds }, t);
  for (const { area } of AREAS) {
    const [x, y] = area.center;
    points.push([x - area.radius, y - area.radius], [x + area.radius, y + area.radius]);
  }
  return points;
}

/** These defenders, and as much of the rest of a cast, and of some further places [m], as leaves them large. */
function closeShot(defenders, cast, places = []) {
  return (t) => {
    const core = positionsOf({ defenders }, t);
    if (!core.length) return positionsOf(cast, t);
    const { centre, size } = boundingBox(core);
    const reach = Math.max(CLOSE_REACH * run.string, Math.hypot(...size) / 2);
    const drawnIn = (point) => between(centre, point, Math.min(reach / distance(centre, point), 1));
    return [...core, ...[...positionsOf(cast, t), ...places].map(drawnIn)];
  };
}

/** The defenders of a cast that hold a string now. */
function tiedIn(cast) {
  const strings = frameAt(view.t).strings;
  return cast.defenders.filter((j) => strings.includes(j));
}

/** A whole cast, or a close shot of its strings once it has any. */
const castShot = (cast) => closeShot(tiedIn(cast), cast);
