"""A lone flyer's way past other teams' nets, each of which it treats as one large body."""

import cmath
import math
from collections.abc import Sequence
from itertools import pairwise

from stringnet.agents.clearance import heading_round
from stringnet.agents.safety import barrier
from stringnet.core.doctrine import Doctrine
from stringnet.core.formation import Formation, Phase, slots
from stringnet.core.halfplanes import HalfPlane
from stringnet.core.plane import (
    State,
    along,
    cap,
    clip,
    dot,
    encloses,
    footprint,
    nearest_on_segment,
    segments_cross,
    unit,
)


class Passage:
    def __init__(self, doctrine: Doctrine) -> None:
        self._doctrine = doctrine
        self.detour: complex | None = None  # the velocity to fly in place of the direct one
        self._strings: list[tuple[State, State]] = []
        self._dated = 0.0

    def plan(self, now: float, start: complex, goal: complex, nets: Sequence[Formation]) -> None:
        doctrine = self._doctrine
        self.detour, self._strings, self._dated = None, [], now
        for net in nets:
            pose = net.at(now, doctrine.coast)
            chain, later = slots(pose, net.count), slots(pose.moved(net.rate, doctrine.dt), net.count)
            corners = [State(r, (then - r) / doctrine.dt) for r, then in zip(chain, later, strict=True)]
            closed = net.phase >= Phase.CLOSE
            if closed and encloses(chain, start):  # there is no way round from inside
                continue
            links = list(pairwise(corners + corners[:1] if closed else corners))
            self._strings += [
                (a, b) for a, b in links if abs(start - nearest_on_segment(start, a.r, b.r)) < doctrine.string
            ]
            if self.detour is not None:  # nets come nearest first
                continue
            body, radius = footprint(corners)
            berth = radius + 0.4 * doctrine.string
            if closed and encloses(chain, goal):  # a captive is taken from outside, when it leans on a string
                rim = min((nearest_on_segment(goal, a.r, b.r) for a, b in links), key=lambda point: abs(point - goal))
                goal = rim + 0.7 * doctrine.capture_radius * unit(rim - body.r)
            if closed and abs(goal - body.r) > berth:
                self.detour = self._dodge(start, goal, body, berth)
            elif any(segments_cross(start, goal, a.r, b.r) for a, b in links):
                way = unit(_way_round(start, goal, chain, 0.25 * doctrine.string) - start)
                self.detour = _relative_to(cap(body.v, 0.8 * doctrine.speed), way, doctrine.speed)
            elif closed and abs(start - body.r) < berth:
                # The goal leans on the net and moves with it. Swing wide of the corners on the way there.
                aim = goal + 0.5 * abs(goal - start) * unit(unit(goal - body.r) + unit(start - body.r))
                self.detour = _relative_to(cap(body.v, 0.8 * doctrine.speed), unit(aim - start), doctrine.speed)

    def _dodge(self, start: complex, goal: complex, net: State, berth: float) -> complex | None:
        """The velocity that grazes a moving disc, if flying to the goal, or waiting there, would run into it."""
        doctrine, horizon = self._doctrine, 4 * self._doctrine.beat
        drift = cap((goal - start) / doctrine.beat, doctrine.speed) - net.v
        when = clip(dot(net.r - start, drift) / (abs(drift) ** 2 + 1e-9), 0.0, horizon)
        if not when or abs(start + drift * when - net.r) > berth:
            return None
        way = heading_round(start, start + 2 * abs(net.r - start) * unit(drift), [(net.r, berth)])
        return _relative_to(net.v, way, max(min(abs(drift) + abs(net.v), doctrine.speed), 1.2 * abs(net.v)))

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
            normal, bound = barrier(
                closing, point, min(1.5 * doctrine.safety, 0.7 * doctrine.capture_radius), doctrine.drag, 1.0
            )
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


def _relative_to(carrier: complex, way: complex, speed: float) -> complex:
    """The velocity of this speed that, seen from something moving at `carrier`, points along `way`."""
    ahead = dot(carrier, way)
    return carrier + way * (math.sqrt(ahead * ahead + speed * speed - abs(carrier) ** 2) - ahead)
