"""Where the other defenders could be, by radio: the guard's surroundings for a team with no sensors on board.

A defender moves only under a motion lease, and within its own motion commitments. A lease comes with a list of all who
could come near before the lease ends (`coordinator/communication/leases.py`). Each listed defender is bounded by its
newest beacon or by its commitment. A *wall* is a half-plane of positions that holds this defender's stopping set.
"""

import cmath
import math
from collections.abc import Callable

from stringnet.agents.estimation.world_model import WorldModel
from stringnet.agents.safety.commitments import Commitments
from stringnet.agents.safety.constraints import NO_LIMITS, Constraint, ConstraintKind, Limits, brake_for
from stringnet.core.geometry.halfplanes import HalfPlane, Points, holds, least
from stringnet.core.geometry.plane import unit
from stringnet.core.tuning import separation as tuning
from stringnet.core.vehicles.stopping import Kinematics, parting_normal

OWN_COMMITMENT = Constraint(ConstraintKind.OWN_COMMITMENT)
ANGLE_TOLERANCE = 1e-9  # of a wall's normal: a defender may rest within a micrometre of a region's edge [rad]
SEARCH_PARTS = 3  # into which a ternary search cuts its interval


class ByLease:
    """Implements `Surroundings`. `fixed` are the corners of the stopping set that no command can change any more."""

    scan_too_old = False

    def __init__(self, world: WorldModel, commitments: Commitments) -> None:
        self.presumed_lost: set[int] = set()
        self._world = world
        self._commitments = commitments
        self._clear_until: dict[int, float] = {}  # before this time, that defender cannot matter [s]
        self._trapped_since: dict[int, float] = {}
        self._given_up: dict[int, float] = {}  # the time of the last beacon of each defender that is taken for lost [s]
        self._had_lease = False

    def may_fly_alone(self, now: float) -> bool:
        """A lone defender need not wait for its first lease, but it stops when the coordinator falls silent."""
        link = self._world.link
        update = self._world.state_update
        self._had_lease |= update.lease > now
        if self._had_lease:
            return now <= update.lease
        return update.t == -math.inf or now <= update.t + link.delay + link.lease_time

    def limits(self, then: float, body: Kinematics, wanted_ends: Callable[[], Points]) -> Limits:
        """The walls until `then` [s], or none if the wanted ends are within all of them."""
        world = self._world
        now = then - world.scales.dt  # a tick is taken off each clear time, since another thrust may be applied
        if then > world.state_update.lease:
            return brake_for(Constraint(ConstraintKind.LEASE_EXPIRED))
        if now < self._commitments.bound_since:
            return brake_for(OWN_COMMITMENT)
        near = [peer for peer in world.listed if self._clear_until.get(peer, -math.inf) <= then]
        if not near and then < self._commitments.clear_until:
            return NO_LIMITS
        return self._limits_among(near, now, then, body, wanted_ends())

    def _limits_among(self, near: list[int], now: float, then: float, body: Kinematics, ends: Points) -> Limits:
        stopping = self._world.stopping
        fixed = stopping.committed(body)
        near = self._within_reach(near, now, then, body.r, (*fixed, *ends))
        walls = []
        for peer in near:
            wall = self._wall(peer, then, fixed, ends)
            if wall is None or not holds([wall], ends):
                wall = self._region_wall(peer, then, fixed) or wall
            if wall:
                self._trapped_since.pop(peer, None)
            else:
                wall = self._way_out(peer, then, fixed)
            if wall is None:
                return brake_for(self._source(peer, then))
            room = least(wall[0], (*fixed, *ends)) - wall[1]
            self._clear_until[peer] = now + room / (2 * stopping.growth_rate)
            walls.append(wall)

        if self._commitments.clear_until <= then or not holds(walls, ends):
            walls += self._own_walls(now, then, (*fixed, stopping.stopping_point(body.reference)), ends)
        if holds(walls, ends):
            return NO_LIMITS
        sources = [self._source(peer, then) for peer in near]
        return Limits(walls, sources + [OWN_COMMITMENT] * (len(walls) - len(near)))

    def _within_reach(self, peers: list[int], now: float, then: float, centre: complex, points: Points) -> list[int]:
        """The peers that need a wall. For the others, two discs round the stopping sets are enough, and far cheaper."""
        world = self._world
        stopping = world.stopping
        growth_rate = stopping.growth_rate
        other_thrust = 2 * growth_rate * (then - now)  # the thrust that is applied may oppose the one that is wanted
        reach = max([abs(point - centre) for point in points]) + stopping.clearance + stopping.longest + other_thrust
        near = []
        for peer in peers:
            beacon = world.latest[peer]
            distance = math.hypot(beacon.x - centre.real, beacon.y - centre.imag)
            room = distance - reach - growth_rate * max(then - beacon.t, 0.0)
            if room > 0:
                self._clear_until[peer] = now + room / (2 * growth_rate)
                self._trapped_since.pop(peer, None)
            else:
                near.append(peer)
        return near

    def allows(self, now: float, then: float, body: Kinematics, ends: Points, margin: float) -> bool:
        """Whether the stopping set may move steadily to these `ends` by `then`, straying by up to `margin` [m]."""
        commitments = self._commitments
        stopping = self._world.stopping
        if now < commitments.bound_since or then > self._world.state_update.lease:
            return False
        fixed = stopping.committed(body)
        present = (*fixed, stopping.stopping_point(body.reference))
        if commitments.clear_until <= then and not commitments.kept(now, then, present, ends, margin):
            return False

        points = (*present, *ends)
        growth_rate = stopping.growth_rate
        reach = max([abs(point - body.r) for point in points]) + margin + stopping.clearance + stopping.longest
        for peer in self._world.listed:
            if self._clear_until.get(peer, now) > then:
                continue
            beacon = self._world.latest[peer]
            if math.hypot(beacon.x - body.r.real, beacon.y - body.r.imag) > reach + growth_rate * (then - beacon.t):
                continue
            wall = self._wall(peer, then, fixed, ends)
            if wall is None:
                return False
            room = least(wall[0], points) - wall[1]
            if room < margin:
                return False
            self._clear_until[peer] = now + room / (2 * growth_rate)
        return True

    def _source(self, peer: int, then: float) -> Constraint:
        if self._world.listed[peer] <= then:
            return Constraint(ConstraintKind.KEEP_OUT_REGION, peer)
        return Constraint(ConstraintKind.DEFENDER_GUARD, peer)

    def _own_walls(self, now: float, then: float, present: Points, ends: Points) -> list[HalfPlane]:
        """Gusts and errors of position can carry a defender past its own commitment. It then goes no further."""
        walls = [(normal, min(level, least(normal, present))) for normal, level in self._commitments.walls(then)]
        room = min([least(normal, ends) - level for normal, level in walls], default=math.inf)
        self._commitments.clear_until = now + room / self._world.stopping.growth_rate
        return walls

    def _wall(self, peer: int, then: float, fixed: Points, ends: Points) -> HalfPlane | None:
        """The roomiest wall that the peer's stopping set cannot have entered, by its beacon or by its commitment."""
        stopping = self._world.stopping
        beacon = self._world.latest[peer]
        other = beacon.body
        moves_until = max(min(then, self._world.listed[peer]), beacon.t)
        elapsed = moves_until - beacon.t
        normal = parting_normal(fixed[0], ends[1], other.r, other.reference.r + other.reference.v * elapsed)
        level = stopping.furthest_extent(other, normal, elapsed) + stopping.clearance

        best = None
        most_room = -math.inf
        if least(normal, fixed) >= level:
            best = (normal, level)
            most_room = least(normal, ends) - level
        if not beacon.commitment:
            return best

        for normal, furthest_extent, standing in beacon.commitment.fronts(moves_until, stopping.growth_rate):
            level = furthest_extent + stopping.clearance
            own_level = least(normal, fixed)
            if standing and level - stopping.allowance <= own_level < level:
                level = own_level  # two defenders that are already within the allowance for errors may still part
            if own_level < level:
                continue
            room = least(normal, ends) - level
            if room > most_room:
                best = (normal, level)
                most_room = room
        return best

    def _region_wall(self, peer: int, then: float, fixed: Points) -> HalfPlane | None:
        """The wall of a silent peer's keep-out region that is furthest from this defender, if the defender is outside.

        `_wall` tries one normal, which leans toward the wanted thrust. Near the region's edge, that wall can cut off
        the defender or its way along the edge. A moving peer's next beacon mends that, but a silent peer sends none.
        A wall is safe with any normal.
        """
        world = self._world
        if world.listed[peer] > then:
            return None
        stopping = world.stopping
        beacon = world.latest[peer]
        other = beacon.body
        elapsed = max(world.listed[peer] - beacon.t, 0.0)

        def wall_at(angle: float) -> HalfPlane:
            normal = cmath.rect(1, angle)
            return normal, stopping.furthest_extent(other, normal, elapsed) + stopping.clearance

        def room_at(angle: float) -> float:
            normal, level = wall_at(angle)
            return least(normal, fixed) - level

        # A ternary search. A normal that parts the two is within a right angle of the bearing from the region.
        bearing = cmath.phase(fixed[0] - stopping.stopping_point(other.reference))
        low = bearing - math.pi / 2
        high = bearing + math.pi / 2
        while high - low > ANGLE_TOLERANCE:
            third = (high - low) / SEARCH_PARTS
            if room_at(low + third) < room_at(high - third):
                low += third
            else:
                high -= third
        if room_at(low) < 0:
            return None
        return wall_at(low)

    def _way_out(self, peer: int, now: float, fixed: Points) -> HalfPlane | None:
        """An exception to the rule: after a wait, a defender inside a keep-out region may move outward.

        A lost defender's region never shrinks, and would otherwise hold its neighbours for ever. The wait is served
        once for each silence.
        """
        world = self._world
        if world.listed[peer] > now:
            self._trapped_since.pop(peer, None)
            return None
        trapped_for = now - self._trapped_since.setdefault(peer, now)
        heard_at = world.latest[peer].t
        if self._given_up.get(peer) != heard_at and trapped_for < tuning.TRAPPED * world.link.lease_time:
            return None
        self._given_up[peer] = heard_at
        self.presumed_lost.add(peer)
        away = unit(fixed[0] - world.stopping.stopping_point(world.latest[peer].body.reference)) or 1
        return away, least(away, fixed)
