"""The test opponents: the behaviours of the contract, and users' own."""

import cmath
import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from stringnet.core.geometry.pairs import near_pairs
from stringnet.core.geometry.plane import Floats, Ints, Vectors, caps, columns, from_segments, units
from stringnet.core.observations import attacker_observations
from stringnet.core.plugins import Plugin, names_code
from stringnet.core.scenario.schema import Group, Part, Scenario, parts_of
from stringnet.core.site.outlines import outlines_of


@dataclass(frozen=True)
class AttackerView:
    """What a plug-in behaviour is shown each tick. Rows are x, y, vx, vy."""

    t: float
    own: Floats  # the group's members in play
    defenders: Floats  # those within some member's sensing radius
    protected_center: Floats
    max_accel: float
    rng: np.random.Generator
    waypoints: Floats  # x, y of the next point on each member's shortest way round the obstacles
    obstacles: tuple[Floats, ...]  # each one's corners
    fence: Floats
    sensing_radius: float
    drag: float

    @property
    def observations(self) -> Floats:
        """One row for each member, as the learning environment gives them."""
        centre, speed = complex(*self.protected_center), self.max_accel / self.drag
        return attacker_observations(self.own, self.defenders, self.waypoints, centre, self.sensing_radius, speed)


@dataclass
class Flight:
    """A group as it flies now."""

    plan: Group | Part
    members: Ints
    rng: np.random.Generator
    turn: complex = 1
    since: float = 0.0
    veer_time: float = 0.0


def shortest(count: int, owner: Ints, vectors: Vectors) -> Vectors:
    """For each owner the shortest of its vectors, or 0 if it has none."""
    result, lengths, least = np.zeros(count, complex), np.abs(vectors), np.full(count, np.inf)
    np.minimum.at(least, owner, lengths)
    best = (lengths == least[owner]).nonzero()[0][::-1]
    result[owner[best]] = vectors[best]  # the last write wins
    return result


def summed(index: Ints, vectors: Vectors, count: int) -> Vectors:
    return np.bincount(index, vectors.real, count) + 1j * np.bincount(index, vectors.imag, count)


class Attack:
    def __init__(self, scenario: Scenario) -> None:
        self._scenario, self._law = scenario, scenario.attackers
        self._target = complex(*scenario.world.protected.center)
        self._flights, first = [], 0
        for group in self._law.groups:
            self._flights.append(self._flight(group, first + np.arange(len(group.positions))))
            first += len(group.positions)
        names = {part.behaviour for group in self._law.groups for part in parts_of(group)}
        self._plugins = {name: Plugin(name) for name in sorted(names) if names_code(name)}
        self._roster: tuple[int, int, int] | None = None
        self._splits = 0
        self.steered: Vectors | None = None  # thrusts from outside, in place of every behaviour
        self._guide, self._inward = None, np.full(first, self._target)
        if scenario.world.obstacles:
            from stringnet.sim.site.waypoints import Guide, Waypoints

            self._guide = Guide(Waypoints(scenario))
        self._outlines = outlines_of(scenario.world) if self._plugins else None

    def _flight(self, plan: Group | Part, members: Ints) -> Flight:
        return Flight(plan, members, np.random.default_rng([self._scenario.seed, 2, int(members[0]), len(members)]))

    def thrust(
        self,
        t: float,
        r: Vectors,
        v: Vectors,
        active: NDArray[np.bool_],
        team: tuple[Vectors, Vectors],
        strings: tuple[Vectors, Vectors],
    ) -> Vectors:
        """Each attacker's thrust, given the live defenders' positions and velocities and the ends of the strings."""
        if self.steered is not None:
            return caps(self.steered, self._law.max_accel) * active
        law, defenders = self._law, team[0]
        self._split(t, r, active, defenders)
        self._index_groups(t, active)
        aims = self._aims(r) if self._guide else self._inward
        u = law.max_accel * units(aims - r - v / self._scenario.world.drag) * self._turn if len(self._lone) else 0 * r
        if len(evading := self._evading):
            i, j = near_pairs(r[evading], defenders, law.sensing_radius)
            threat = shortest(len(evading), i, r[evading[i]] - defenders[j])
            seen = (threat != 0) & (np.abs(threat) < law.sensing_radius)
            u[evading[seen]] = law.max_accel * units(threat[seen])
        if len(flocking := self._flocking):
            u[flocking] = self._flock(r[flocking], v[flocking], aims[flocking], defenders, strings)
        for flight in self._flights if self._outlines else ():
            own = flight.members[active[flight.members]]
            if self._outlines and flight.plan.behaviour in self._plugins and len(own):
                seen = np.unique(near_pairs(r[own], defenders, law.sensing_radius)[1])
                centre = np.array(self._scenario.world.protected.center)
                view = AttackerView(
                    t,
                    columns(r[own], v[own]),
                    columns(defenders[seen], team[1][seen]),
                    centre,
                    law.max_accel,
                    flight.rng,
                    columns(aims[own]),
                    *self._outlines,
                    law.sensing_radius,
                    self._scenario.world.drag,
                )
                wish = self._plugins[flight.plan.behaviour].array((len(own), 2), view)
                u[own] = caps(wish[:, 0] + 1j * wish[:, 1], law.max_accel)
        return u * active

    def waypoints(self, r: Vectors) -> Floats:
        return self._guide.next_points(columns(r)) if self._guide else columns(self._inward)

    def _aims(self, r: Vectors) -> Vectors:
        """Each attacker's next waypoint. A flock's is that of its centre."""
        assert self._guide
        lone, flocking, aims = self._lone, self._flocking, np.full(len(r), self._target)
        centres = summed(self._flock_of, r[flocking], len(self._sizes)) / self._sizes
        if len(places := np.concatenate([r[lone], centres])):
            points = self._guide.next_points(columns(places)).view(complex).ravel()
            aims[lone], aims[flocking] = points[: len(lone)], points[len(lone) + self._flock_of]
        return aims

    def _split(self, t: float, r: Vectors, active: NDArray[np.bool_], defenders: Vectors) -> None:
        if not any(flight.plan.split for flight in self._flights):
            return
        waiting, self._flights = self._flights, []
        while waiting:
            flight = waiting.pop(0)
            split = flight.plan.split
            own = r[flight.members[active[flight.members]]] if split else ()
            if not (
                split and len(own) and np.abs(defenders - np.sum(own) / len(own)).min(initial=np.inf) < split.within
            ):
                self._flights.append(flight)
                continue
            self._splits += 1
            for part in split.parts:
                new = self._flight(part, flight.members[list(part.members)])
                new.turn, new.since, new.veer_time = cmath.rect(1, math.radians(part.veer)), t, split.veer_time
                waiting.append(new)

    def _index_groups(self, t: float, active: NDArray[np.bool_]) -> None:
        """Rebuild the index arrays when a group has split or stopped veering, or an attacker has left play."""
        veering = [flight for flight in self._flights if t - flight.since < flight.veer_time]
        roster = (self._splits, len(veering), int(np.count_nonzero(active)))
        if roster == self._roster:
            return
        self._roster, self._turn = roster, np.ones(len(active), complex)
        for flight in veering:
            self._turn[flight.members] = flight.turn
        groups: dict[str, list[Ints]] = {"evade": [], "flock": []}
        for flight in self._flights:
            if flight.plan.behaviour in groups and active[flight.members].any():
                groups[flight.plan.behaviour].append(flight.members[active[flight.members]])
        self._evading, self._flocking = (np.concatenate([np.zeros(0, int), *groups[name]]) for name in groups)
        self._lone = np.setdiff1d(np.flatnonzero(active), self._flocking)
        self._sizes = np.array([len(members) for members in groups["flock"]], int)
        self._flock_of = np.repeat(np.arange(len(self._sizes)), self._sizes)

    def _flock(
        self, r: Vectors, v: Vectors, aims: Vectors, defenders: Vectors, strings: tuple[Vectors, Vectors]
    ) -> Vectors:
        law, drag, flock, flocks = self._law, self._scenario.world.drag, self._flock_of, len(self._sizes)
        centre = (summed(flock, r, flocks) / self._sizes)[flock]
        goal = units(aims - centre) * self._turn[self._flocking]
        i, j = near_pairs(r, r, law.spacing)
        apart = (r[i] - r[j]) * (flock[i] == flock[j])
        wish = (
            goal + law.cohesion * (centre - r) + 2 * summed(i, (1 - np.abs(apart) / law.spacing) * units(apart), len(r))
        )

        # A defender is a string of no length.
        a, b = (np.concatenate([defenders, ends]) for ends in strings)
        i, j = near_pairs(r, (a + b) * (0.5 + 0j), law.avoid_distance + self._scenario.defenders.string_length / 2)
        if len(i):
            threat = shortest(len(r), i, from_segments(r[i], a[j], b[j]))
            push = np.maximum(1 - np.abs(threat) / law.avoid_distance, 0) * units(threat)
            side = np.where((1j * summed(flock, push, flocks)[flock] * goal.conj()).real >= 0, 1, -1)
            wish = wish + push * (2 + 1j * side)
        wish = law.max_accel / drag * caps(wish, 1.0)
        return caps(drag * wish + 2 * (wish - v), law.max_accel)
