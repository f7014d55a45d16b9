"""Where the other defenders could be, by sight: the guard's surroundings for a team with sensors on board.

No radio is needed. A defender that is seen is bounded by its sighting, or by its beacon if that is tighter. Any other
defender was out of the sensor's range a moment ago, so a scan is a motion lease that a defender gives itself.
"""

import cmath
import math
from collections import deque
from collections.abc import Callable

import numpy as np

from stringnet.agents.estimation.world_model import WorldModel
from stringnet.agents.safety.constraints import NO_LIMITS, Constraint, ConstraintKind, Limits, brake_for
from stringnet.core.geometry.halfplanes import HalfPlane, Points, least
from stringnet.core.geometry.plane import unit
from stringnet.core.timing import Stopwatch
from stringnet.core.tracking.matching import nearest_pairs
from stringnet.core.tuning import sensing as tuning
from stringnet.core.vehicles.stopping import Kinematics, parting_normal
from stringnet.protocol.messages import Beacon


class BySight:
    """Implements `Surroundings`. `fixed` are the corners of the stopping set that no command can change any more."""

    def __init__(self, world: WorldModel) -> None:
        assert world.onboard_neighbours
        self.scan_too_old = False
        self.presumed_lost: set[int] = set()
        self._world = world
        self._sensor = world.onboard_neighbours
        self._clear_until = -math.inf  # before this time, no other defender can matter [s]
        self._stopwatch = Stopwatch()
        self._trail: deque[tuple[float, complex]] = deque()  # own times [s] and places [m], back to the oldest scan

    def limits(self, then: float, body: Kinematics, wanted_ends: Callable[[], Points]) -> Limits:
        """A half-plane against each defender that is seen nearby, until `then` [s]."""
        self._extend_trail(then - self._world.scales.dt, body.r)
        if then < self._clear_until:
            return NO_LIMITS
        scan = self._sensor.scan
        scanned_at = self._sensor.oldest_scan_time
        if scan is None or scanned_at is None:
            return brake_for(Constraint(ConstraintKind.SCAN_TOO_OLD))

        scales = self._world.scales
        stopping = self._world.stopping
        growth_rate = stopping.growth_rate
        fixed = stopping.committed(body)
        ends = wanted_ends()
        extent = max([abs(point - body.r) for point in (*fixed, *ends)])
        reach = extent + stopping.longest + stopping.clearance + tuning.DEVIATIONS * scan.noise
        spare_range = scales.settings.defenders.sensing_radius - reach
        room_to_unseen = spare_range - 2 * growth_rate * (then - scanned_at)
        if room_to_unseen < 0 and self._trail[0][0] <= scanned_at:
            # The defender knows its own share of the approach, so it may fly as fast as its scans allow.
            room_to_unseen = spare_range - max(abs(body.r - r) + growth_rate * (then - t) for t, r in self._trail)
        if room_to_unseen < 0:
            self.scan_too_old = True
            return brake_for(Constraint(ConstraintKind.SCAN_TOO_OLD))

        seen = self._sensor.seen
        rooms = np.abs(seen.r - body.r) + growth_rate * (seen.t - then) - reach
        room = min(float(rooms.min(initial=math.inf)), room_to_unseen)
        self._clear_until = then - scales.dt + room / (2 * growth_rate)
        # Another thrust may be applied in place of the wanted one, and reach a tick further.
        near = np.flatnonzero(rooms < growth_rate * scales.dt).tolist()
        return self._limits_among(near, then, fixed, ends)

    def _extend_trail(self, now: float, place: complex) -> None:
        """Keep one entry from before the oldest scan that is relied on, and all later ones."""
        trail = self._trail
        trail.append((now, place))
        scanned_at = self._sensor.oldest_scan_time
        while len(trail) > 1 and (scanned_at is None or trail[1][0] <= scanned_at):
            trail.popleft()

    def allows(self, now: float, then: float, body: Kinematics, ends: Points, margin: float) -> bool:
        """Never, since every scan must be checked."""
        return False

    def may_fly_alone(self, now: float) -> bool:
        """Always, since the defender needs no coordinator."""
        return True

    def _limits_among(self, near: list[int], then: float, fixed: Points, ends: Points) -> Limits:
        """`near` are indices of sightings."""
        scales = self._world.scales
        beacons = self._beacons(near) if near else {}
        walls = []
        sources = []
        overlapping = []
        for k in near:
            wall = self._wall(k, beacons.get(k), then, fixed, ends)
            if wall:
                walls.append(wall)
                sources.append(self._source(k))
            else:
                overlapping.append(k)

        waited = self._stopwatch.lasted("trapped", then, bool(overlapping))
        if overlapping and waited < tuning.BACKING_WAIT / scales.control_rate + scales.actuation_delay:
            return brake_for(*dict.fromkeys(map(self._source, overlapping)))
        for k in overlapping:
            for wall in _backing_away(fixed, complex(self._sensor.seen.r[k])):
                walls.append(wall)
                sources.append(self._source(k))
        return Limits(walls, sources)

    def _source(self, k: int) -> Constraint:
        peer = int(self._sensor.seen.ids[k]) if self._sensor.named else None
        return Constraint(ConstraintKind.DEFENDER_GUARD, peer)

    def _beacons(self, near: list[int]) -> dict[int, Beacon]:
        """The newest beacons of these sightings. With no identities, a beacon goes to the sighting that it explains."""
        world = self._world
        seen = self._sensor.seen
        scan = self._sensor.scan
        if self._sensor.named or scan is None:
            peers = {k: int(seen.ids[k]) for k in near}
            return {k: world.latest[peer] for k, peer in peers.items() if peer in world.latest}

        t = float(seen.t.max())
        fresh = [beacon for beacon in world.latest.values() if abs(t - beacon.t) < world.timing.horizon / 2]
        expected = np.array([beacon.fix.at(t, math.inf).r for beacon in fresh])
        gates = [world.scales.accel * (t - beacon.t) ** 2 + world.stopping.clearance / 2 for beacon in fresh]
        # A defender that the last scans missed has moved since, by as much as its speed allows.
        speeds = np.array([abs(beacon.fix.v) for beacon in fresh])
        missed_for = t - float(seen.t[near].min())
        pairs = nearest_pairs(expected, seen.r, np.array(gates) + speeds * missed_for + tuning.DEVIATIONS * scan.noise)
        return {sighting: fresh[beacon] for beacon, sighting in pairs}

    def _wall(self, k: int, beacon: Beacon | None, then: float, fixed: Points, ends: Points) -> HalfPlane | None:
        """The roomiest half-plane that holds this defender and that sighting k's stopping set cannot have entered."""
        stopping = self._world.stopping
        fronts = [self._front_by_sighting(k, then, fixed, ends)]
        if beacon and then - beacon.t < self._world.timing.horizon:
            other = beacon.body
            age = max(then - beacon.t, 0.0)
            normal = parting_normal(fixed[0], ends[1], other.r, other.reference.r + other.reference.v * age)
            fronts.append((normal, stopping.furthest_extent(other, normal, age)))
        walls = [(normal, furthest_extent + stopping.clearance) for normal, furthest_extent in fronts]
        walls = [(normal, level) for normal, level in walls if least(normal, fixed) >= level]
        return max(walls, key=lambda wall: least(wall[0], ends) - wall[1], default=None)

    def _front_by_sighting(self, k: int, then: float, fixed: Points, ends: Points) -> HalfPlane:
        """A direction, and how far along it the stopping set of sighting k can have got, allowing for noise."""
        stopping = self._world.stopping
        seen = self._sensor.seen
        scan = self._sensor.scan
        assert scan
        r = complex(seen.r[k])
        v = complex(seen.v[k])
        age = then - float(seen.t[k])
        normal = parting_normal(fixed[0], ends[1], r, r + v * age)
        other, extra_age = stopping.worst_body(r, v if self._sensor.named else None, normal)
        blur = scan.velocity_noise * (
            age + stopping.longest / stopping.growth_rate + self._world.scales.actuation_delay
        )
        return normal, stopping.furthest_extent(other, normal, age + extra_age) + tuning.DEVIATIONS * (
            scan.noise + blur
        )


def _backing_away(fixed: Points, other: complex) -> list[HalfPlane]:
    """An exception to the rule: two stopped defenders may move apart if their uncertainty regions overlap."""
    away = unit(fixed[0] - other) or 1
    normals = (away * cmath.rect(1, side * tuning.BACKING_ANGLE) for side in (1, -1))
    return [(normal, least(normal, fixed)) for normal in normals]
