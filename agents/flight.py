"""Nominal thrusts: holding a slot, time-optimal interception, and finding a way round nets."""

import cmath
import math
from collections.abc import Sequence
from itertools import pairwise

from stringnet.agents.safety import barrier
from stringnet.core.doctrine import Doctrine
from stringnet.core.dynamics import reach
from stringnet.core.formation import Formation, Phase, slots
from stringnet.core.halfplanes import HalfPlane
from stringnet.core.plane import State, along, cap, clip, encloses, nearest_on_segment, segments_cross, unit


def track(doctrine: Doctrine, own: State, goal: State) -> complex:
    """The thrust that brings a defender to a moving place, nearly critically damped."""
    rate = min(doctrine.drag, 0.2 / doctrine.dt)
    wanted = cap(goal.v + 0.9 * rate * (goal.r - own.r), doctrine.speed)
    return cap(doctrine.drag * wanted + 2 * rate * (wanted - own.v), doctrine.accel)


def intercept(doctrine: Doctrine, own: State, target: State) -> tuple[complex, complex]:
    """The time-optimal thrust against an attacker on its own fastest path, and where the two would meet.

    It aims well inside the capture radius, since the target's place is only an estimate.
    """
    pull = doctrine.arrival(target)[1]
    radius = 0.4 * doctrine.capture_radius
    time, aim = reach(target.r - own.r, target.v - own.v, pull, doctrine.accel, radius, doctrine.drag)
    meeting = target.r + pull * doctrine.response * time if time < math.inf else target.r
    return doctrine.accel * aim, meeting


class Passage:
    """A lone flyer's way past other teams' nets, each of which it treats as one large body."""

    def __init__(self, doctrine: Doctrine) -> None:
        self._doctrine = doctrine
        self.waypoint: complex | None = None
        self._strings: list[tuple[State, State]] = []
        self._dated = 0.0

    def plan(self, now: float, start: complex, goal: complex, nets: Sequence[Formation]) -> None:
        doctrine, berth = self._doctrine, 0.25 * self._doctrine.string
        self.waypoint, self._strings, self._dated = None, [], now
        for net in nets:
            pose = net.at(now, doctrine.coast)
            chain, later = slots(pose, net.count), slots(pose.moved(net.rate, doctrine.dt), net.count)
            corners = [State(r, (then - r) / doctrine.dt) for r, then in zip(chain, later, strict=True)]
            if net.phase >= Phase.CLOSE:
                if encloses(chain, start):  # there is no way round from inside
                    continue
                corners.append(corners[0])
            links = list(pairwise(corners))
            self._strings += [(a, b) for a, b in links if abs(start - nearest_on_segment(start, a.r, b.r)) < doctrine.string]
            aim = self.waypoint or goal
            if any(segments_cross(start, aim, a.r, b.r) for a, b in links):
                self.waypoint = _way_round(start, aim, chain, berth)

    def barriers(self, now: float, own: State) -> list[HalfPlane]:
        """A barrier at the nearest point of each string close by. The string does none of the work."""
        doctrine, age, planes = self._doctrine, now - self._dated, []
        for a, b in self._strings:
            share = clip(along(own.r, a.r, b.r), 0.0, 1.0)
            v = a.v + share * (b.v - a.v)
            point = State(a.r + share * (b.r - a.r) + v * age, v)
            normal = unit(own.r - point.r)
            # Sliding along a string gains no distance from it, as it would from a point.
            closing = State(own.r, v + normal * ((own.v - v) / normal).real) if normal and 0 < share < 1 else own
            normal, bound = barrier(closing, point, min(1.5 * doctrine.safety, 0.7 * doctrine.capture_radius), doctrine.drag, 1.0)
            if bound > -doctrine.accel:
                planes.append((normal, min(bound, 0.9 * doctrine.accel)))
        return planes


def _way_round(start: complex, goal: complex, chain: Sequence[complex], berth: float) -> complex:
    """A point just outside the chain's left or right outline as seen from the start, whichever is the shorter way."""
    offsets = [(corner - start) or 1e-9 for corner in chain]
    bearings = [0.0]
    for before, after in pairwise(offsets):
        bearings.append(bearings[-1] + cmath.phase(after / before))
    ways = []
    for side, pick in ((1j, max), (-1j, min)):
        corner = pick(range(len(chain)), key=bearings.__getitem__)
        ways.append(chain[corner] + berth * unit(offsets[corner]) * (side + 0.3))
    return min(ways, key=lambda way: abs(way - start) + abs(goal - way))
