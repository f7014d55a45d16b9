"""The guarantee that defenders never touch. Every thrust passes through here last.

A defender's *stopping set* is the ground that it will cover if it brakes from now on. Braking only shrinks it.

    Rule. Apply any other thrust only (1) under a lease, (2) within one's own promises, and (3) if the new stopping set
    is clear of everywhere that each listed defender's could have got to by now.

The sets are apart at the start. Of two defenders, the one whose set grew last made sure that they were still apart, so
they always are. Nothing in that depends on a message arriving: a lost or late one only widens "could have got to", or
lets a lease run out. A lease comes with a list of all who could come near before it ends (`coordinator/leases.py`).
docs/guarantees.md has the assumptions.
"""

import math
from collections.abc import Sequence

from stringnet.agents.guidance.promises import Promises
from stringnet.agents.guidance.safety import keep_right
from stringnet.agents.knowledge import Knowledge
from stringnet.core.geometry.halfplanes import HalfPlane, project
from stringnet.core.geometry.plane import State, dot, nearest_on_segment, unit
from stringnet.core.scales import Scales
from stringnet.core.tuning import safeguard as tuning
from stringnet.core.vehicles.stopping import Body, Stopping

Points = Sequence[complex]


def _least(normal: complex, points: Points) -> float:
    return min([normal.real * point.real + normal.imag * point.imag for point in points])


class Safeguard:
    def __init__(self, scales: Scales, knowledge: Knowledge, promises: Promises) -> None:
        self._scales, self._stopping, self._knowledge, self._promises = scales, Stopping(scales), knowledge, promises
        self._alone, self._rounding = len(scales.homes) == 1, tuning.ROUNDING * scales.settings.defenders.radius
        self._clear_until: dict[int, float] = {}  # before then, that defender cannot matter
        self._trapped_since: dict[int, float] = {}
        self._rest: complex | None = None
        self.taken_for_lost: set[int] = set()  # against these the rule has been waived

    def thrust(self, now: float, body: Body, wish: complex, sidestep: bool) -> complex:
        """The wish if the rule allows it, or else the nearest thrust that it does, or else the brake."""
        then = now + self._scales.dt
        allowed: complex | None = wish
        if not self._alone:
            leased = self._promises.bound_since <= now and then <= self._knowledge.picture.lease
            allowed = self._allowed(then, body, wish, sidestep) if leased else None
        if allowed is None:
            return self._brake(body.twin)
        self._rest = None
        return allowed

    def _allowed(self, then: float, body: Body, wish: complex, sidestep: bool) -> complex | None:
        clear, promises = self._clear_until, self._promises
        near = [peer for peer in self._knowledge.listed if clear.get(peer, -math.inf) <= then]
        if not near and then < promises.clear_until:
            return wish
        # Room is turned into time less a tick, since the thrust that is applied may not be the wish.
        stopping, now = self._stopping, then - self._scales.dt
        fixed, ends, walls = stopping.committed(body), self._ends(body.twin, wish), list[HalfPlane]()
        for peer in near:
            if (wall := self._wall(peer, then, fixed, ends)) is None:
                return None
            clear[peer] = now + (_least(wall[0], (*fixed, *ends)) - wall[1]) / (2 * stopping.spread)
            walls.append(wall)
        if promises.clear_until <= then or not _within(walls, ends):
            own = self._own_walls(then, (*fixed, stopping.rest(body.twin)))
            room = min([_least(normal, ends) - level for normal, level in own], default=math.inf)
            promises.clear_until, walls = now + room / stopping.spread, walls + own
        return wish if _within(walls, ends) else self._steer(body.twin, wish, walls, sidestep)

    def _own_walls(self, then: float, held: Points) -> list[HalfPlane]:
        """Gusts and errors of position can carry it past its own promise. It then goes no further."""
        return [(normal, min(level, _least(normal, held))) for normal, level in self._promises.walls(then)]

    def _ends(self, twin: State, thrust: complex) -> Points:
        """The corners that this thrust adds to the stopping set."""
        after = self._stopping.next_twin(twin, thrust)
        return after.r, self._stopping.rest(after)

    def _wall(self, peer: int, then: float, fixed: Points, ends: Points) -> HalfPlane | None:
        """The roomiest half-plane that holds this defender and that the other's stopping set cannot have entered."""
        stopping, beacon = self._stopping, self._knowledge.latest[peer]
        other, t = beacon.body, max(min(then, self._knowledge.listed[peer]), beacon.t)
        heading_for = other.twin.r + other.twin.v * (t - beacon.t)
        mine = nearest_on_segment(heading_for, fixed[0], ends[1])
        theirs = nearest_on_segment(mine, other.r, heading_for)
        normal = unit(nearest_on_segment(theirs, fixed[0], ends[1]) - theirs) or 1
        walls = [(normal, stopping.front(other, normal, t - beacon.t) + stopping.clearance)]
        for normal, front, standing in beacon.promise.fronts(t, stopping.spread) if beacon.promise else ():
            level = front + stopping.clearance
            # Two that are already within the allowance for errors may still part.
            walls.append(
                (normal, min(level, max(_least(normal, fixed), level - stopping.allowance)) if standing else level)
            )
        if walls := [wall for wall in walls if _least(wall[0], fixed) >= wall[1]]:
            self._trapped_since.pop(peer, None)
            return max(walls, key=lambda wall: _least(wall[0], ends) - wall[1])
        return self._way_out(peer, then, fixed)

    def _way_out(self, peer: int, now: float, fixed: Points) -> HalfPlane | None:
        """The one exception to the rule. A lost defender's region never shrinks, and would hold others for good."""
        knowledge = self._knowledge
        if knowledge.listed[peer] > now:
            self._trapped_since.pop(peer, None)
            return None
        if now - self._trapped_since.setdefault(peer, now) < tuning.TRAPPED * knowledge.lease_time:
            return None
        self.taken_for_lost.add(peer)
        away = unit(fixed[0] - self._stopping.rest(knowledge.latest[peer].body.twin)) or 1
        return away, _least(away, fixed)

    def _steer(self, twin: State, wish: complex, walls: list[HalfPlane], sidestep: bool) -> complex | None:
        """For a given stopping distance the ends are linear in the thrust, so each wall is a half-plane of thrusts."""
        stopping, thrust = self._stopping, wish
        unpowered = stopping.next_twin(twin, 0j)
        for _ in range(tuning.STEERING_TRIES):
            planes = [
                (normal, bound)
                for time in (0.0, stopping.run_out(abs(stopping.next_twin(twin, thrust).v)))
                for normal, level in walls
                for room in [dot(normal, unpowered.r + unpowered.v * time) - level - self._rounding]
                if (bound := -room / stopping.leverage(time)) > -self._scales.accel
            ]
            found = project(keep_right(wish, planes) if sidestep else wish, planes, self._scales.accel)
            if found is None or _within(walls, self._ends(twin, found)):
                return found
            thrust = found
        return None

    def _brake(self, twin: State) -> complex:
        """Once at rest it holds its place, which gusts would otherwise carry it from."""
        drift = 0j if self._rest is None else self._scales.control_rate * (self._rest - twin.r)
        thrust, stops = self._stopping.braking(twin.v - drift)
        if stops and self._rest is None:
            self._rest = self._stopping.next_twin(twin, thrust).r
        return thrust


def _within(walls: Sequence[HalfPlane], points: Points) -> bool:
    return all(_least(normal, points) >= level for normal, level in walls)
