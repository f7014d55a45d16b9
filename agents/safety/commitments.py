"""The motion commitments that a defender makes, so that its neighbours need not allow for all that it could do.

A commitment says: until this time my stopping set stays behind these lines. It binds whether or not it is heard. Any
commitment is safe. The lines are chosen so that two neighbours each leave the other room to move.
"""

import math

from stringnet.agents.estimation.world_model import WorldModel
from stringnet.core.geometry.halfplanes import HalfPlane, Points, least
from stringnet.core.geometry.plane import State, closest_approach, dot, unit
from stringnet.core.tuning import separation as tuning
from stringnet.core.vehicles.stopping import Kinematics
from stringnet.protocol.messages import Commitment, Line
from stringnet.protocol.quantisation import round_direction, round_up, time_before


class Commitments:
    """The commitments of defender `me` that are still in force."""

    def __init__(self, me: int, world: WorldModel) -> None:
        self.newest: Commitment | None = None
        self.neighbours: list[int] = []  # who should hear the newest commitment
        self.information_age = 0.0  # the greatest delay of those neighbours' beacons [s]
        self.clear_until = math.inf  # before this time, no commitment can hold the defender back [s]
        self._world = world
        self._home = world.scales.start_positions[me]
        self._active: list[Commitment] = []
        self._renew_at = -math.inf
        self._started_at = math.inf
        self._restarted = False

    @property
    def bound_since(self) -> float:
        """From when the defender knows all its commitments [s]. A restart away from home may have lost some."""
        if self._restarted:
            return self._started_at + self._world.link.lease_time
        return -math.inf

    def walls(self, t: float) -> list[HalfPlane]:
        """The half-planes that the stopping set must keep to at time `t` [s]."""
        walls = []
        for commitment in self._active:
            if t <= commitment.until:
                elapsed = max(t - commitment.t, 0.0)
                for x, y, level, rate in commitment.lines:
                    walls.append((complex(-x, -y), -(level + rate * elapsed)))
        return walls

    def kept(self, now: float, then: float, start: Points, end: Points, margin: float) -> bool:
        """Whether a stopping set that moves steadily from `start` to `end` keeps every commitment by `margin` [m]."""
        for commitment in self._active:
            if commitment.until <= now:
                continue
            for x, y, level, rate in commitment.lines:
                inward = complex(-x, -y)
                level_now = level + rate * (now - commitment.t)
                if least(inward, start) + level_now < margin:
                    return False
                if least(inward, end) + level_now + rate * (then - now) < margin:
                    return False
        return True

    def renew(self, now: float, body: Kinematics) -> None:
        """Make a new commitment if one is due."""
        if now < self._renew_at:
            return
        world = self._world
        if now < self._started_at:
            self._started_at = now
            self._restarted = abs(body.r - self._home) > world.stopping.clearance

        delay = self._delay(now)
        lease = world.link.least_lease
        life = max(tuning.COMMITMENT_TIME * delay + lease, lease / (1 - 1 / tuning.RENEWALS))
        feared_age = max(tuning.BLOCKING_AGE * delay + lease / 2, lease)
        lines, self.neighbours = self._draw_lines(now, body, life, feared_age)

        self._active = [commitment for commitment in self._active if commitment.until > now]
        self.newest = None
        if lines:
            self.newest = Commitment(time_before(now), time_before(now + life), tuple(lines))
            self._active.append(self.newest)
        self._renew_at = now + life / tuning.RENEWALS
        self.clear_until = now

    def _draw_lines(self, now: float, body: Kinematics, life: float, feared_age: float) -> tuple[list[Line], list[int]]:
        """The lines of a commitment that lasts `life` [s], and the neighbours to tell.

        A neighbour gets a line if information that is `feared_age` [s] old would make the neighbour give way.
        """
        world = self._world
        stopping = world.stopping
        own = (*stopping.committed(body), stopping.stopping_point(body.reference))
        telling_range = stopping.growth_rate * max(life, world.link.lease_time)
        line_range = 2 * stopping.growth_rate * feared_age
        lines: list[Line] = []
        neighbours: list[int] = []
        shields: list[HalfPlane] = []  # a neighbour behind one of these needs no line of its own
        for peer in self._nearest(body.r, now, telling_range):
            if len(neighbours) == tuning.MOST_COMMITMENT_RECEIVERS:
                break
            theirs, velocity = self._stopping_set_of(peer, now, life)
            gap = min([abs(a - b) for a in own for b in theirs]) - stopping.clearance
            if gap > telling_range:
                continue
            neighbours.append(peer)
            if gap > line_range or len(lines) == tuning.MOST_LINES:
                continue
            shielded = any(least(normal, theirs) > level for normal, level in shields)
            if shielded or not self._hinders(body, theirs, velocity, feared_age):
                continue
            line = self._line(State(body.r, body.reference.v), own, State(theirs[0], velocity), theirs, life)
            lines.append(line)
            if not line.rate:
                shields.append((complex(line.x, line.y), line.level + stopping.clearance))
        return lines, neighbours

    def _stopping_set_of(self, peer: int, now: float, life: float) -> tuple[Points, complex]:
        """The two ends of a neighbour's stopping set by dead reckoning, and the neighbour's velocity."""
        world = self._world
        beacon = world.latest[peer]
        other = beacon.body
        age = min(now - beacon.t, life)
        velocity = other.reference.v if world.listed[peer] > now else 0j
        return (other.r + velocity * age, world.stopping.stopping_point(other.reference) + velocity * age), velocity

    def _nearest(self, place: complex, now: float, reach: float) -> list[int]:
        """The listed defenders whose stopping sets may be within `reach` [m] of this defender's, nearest first."""
        world = self._world
        lease = world.link.lease_time
        reach += world.stopping.clearance + 2 * world.stopping.longest
        found = []
        for peer in world.listed:
            beacon = world.latest[peer]
            distance = math.hypot(beacon.x - place.real, beacon.y - place.imag)
            if distance < reach + math.hypot(beacon.vx, beacon.vy) * min(now - beacon.t, lease):
                found.append((distance, peer))
        return [peer for _, peer in sorted(found)]

    def _delay(self, now: float) -> float:
        """The delay of beacons between the defender and its neighbours, in the slower direction [s]."""
        world = self._world
        moving = [peer for peer in self.neighbours if world.listed.get(peer, now) > now]
        inbound = max([world.delays[peer] for peer in moving], default=0.0)
        self.information_age = min(inbound, world.link.lease_time)
        outbound = [world.latest[peer].information_age for peer in moving]
        return max([self.information_age, world.link.delay, *outbound])

    def _hinders(self, body: Kinematics, theirs: Points, velocity: complex, age: float) -> bool:
        """Whether a neighbour with information this old would, without a commitment, have to keep out of the way."""
        stopping = self._world.stopping
        for r in theirs if velocity else theirs[:1]:
            normal = unit(r - body.r + velocity * age) or 1
            if stopping.furthest_extent(body, normal, age) + stopping.clearance > least(
                normal, (r, r + velocity * age)
            ):
                return True
        return False

    def _line(self, me: State, own: Points, other: State, theirs: Points, life: float) -> Line:
        """A line square to the direction between the two, now or at their closest, whichever slows this defender less.

        The line takes a share of the gap, and follows a neighbour that is moving away. It is rounded as the
        beacon will carry it.
        """
        scales = self._world.scales
        following = 1 - tuning.FOLLOWING_LOSS * self._world.link.delay / life
        gap = other.r - me.r
        drift = other.v - me.v
        closest_gap = gap + drift * closest_approach(gap, drift, life)
        options: list[tuple[tuple[bool, float], Line]] = []
        for direction in (gap or 1, closest_gap or gap or 1):
            normal = round_direction(direction)
            furthest_extent = max(dot(normal, point) for point in own)
            room = min(dot(normal, point) for point in theirs) - furthest_extent - self._world.stopping.clearance
            taken = tuning.GAP_SHARE * max(room, 0.0)
            rate = following * max(dot(normal, other.v), 0.0) * (room > 0)
            spare = taken - life * max(dot(normal, me.v) - rate, 0.0)
            if room > 0 or not options:
                level = round_up(furthest_extent + taken, scales.length_step)
                line = Line(normal.real, normal.imag, level, round_up(rate, scales.speed_step))
                options.append(((room > 0, spare), line))
        return max(options, key=lambda option: option[0])[1]
