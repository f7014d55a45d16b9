"""The test opponents: each attacker's thrust, from a built-in behaviour or from a user's plug-in.

With U the attackers' thrust limit, C the drag, and p the next waypoint towards the protected centre:

- `direct` (risk-taking): u = U unit(p - r - v / C).
- `evade`: as `direct`, but with full thrust away from the nearest defender within the sensing radius.
- `flock` (risk-averse): the group heads for p, keeps together, and slides along defenders and strings.
- `dodge`, `slide`, `weave`, `feint` and `burst`: see `opponents.py`.

A group with a `split` becomes several groups when a defender comes near its centre.
"""

import cmath
import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from stringnet.core.geometry.pairs import near_pairs
from stringnet.core.geometry.plane import TINY, Floats, Ints, Vectors, caps, columns, from_segments, units
from stringnet.core.observations import attacker_observations
from stringnet.core.plugins import Plugin, names_code
from stringnet.core.scenario.schema import Group, Part, Scenario, parts_of
from stringnet.core.site.outlines import outlines_of
from stringnet.sim.opponents import REACTIONS, encounter


@dataclass(frozen=True)
class AttackerView:
    """What a plug-in behaviour is shown each tick. Rows are x, y [m], vx, vy [m/s]."""

    t: float  # [s]
    own: Floats  # the group's members in play
    defenders: Floats  # the defenders within some member's sensing radius
    protected_center: Floats
    max_accel: float  # [m/s²]
    rng: np.random.Generator
    waypoints: Floats  # x, y of the next point on each member's shortest path round the obstacles
    obstacles: tuple[Floats, ...]  # the corners of each obstacle
    fence: Floats
    sensing_radius: float  # [m]
    drag: float  # [1/s]

    @property
    def observations(self) -> Floats:
        """One row for each member, as the learning environment gives them."""
        centre = complex(*self.protected_center)
        top_speed = self.max_accel / self.drag
        return attacker_observations(self.own, self.defenders, self.waypoints, centre, self.sensing_radius, top_speed)


@dataclass
class _ActiveGroup:
    """A group of the scenario, or a part that has split from one."""

    settings: Group | Part
    members: Ints
    rng: np.random.Generator
    veer: complex = 1  # the rotation of its goal after a split
    split_time: float = 0.0  # [s]
    veer_time: float = 0.0  # how long the rotation lasts [s]


def _shortest_by_owner(count: int, owner: Ints, vectors: Vectors) -> Vectors:
    """For each of `count` owners the shortest of its vectors (the first of equals), or 0 if it has none."""
    lengths = np.abs(vectors)
    least = np.full(count, np.inf)
    np.minimum.at(least, owner, lengths)
    shortest = (lengths == least[owner]).nonzero()[0][::-1]  # reversed, since the last write wins
    result = np.zeros(count, complex)
    result[owner[shortest]] = vectors[shortest]
    return result


def _sum_by_owner(count: int, owner: Ints, vectors: Vectors) -> Vectors:
    sums = np.zeros(count, complex)
    np.add.at(sums, owner, vectors)
    return sums


def _repulsion(away: Vectors, reach: float) -> Vectors:
    """Vectors along `away`, whose length falls from 1 at no distance to 0 at `reach` [m]."""
    distance = np.abs(away)
    return np.maximum(1 - distance / reach, 0) * (away / np.maximum(distance, TINY))


class Attack:
    """The controller of all attackers. Built-in behaviours are computed for all their attackers at once."""

    def __init__(self, scenario: Scenario) -> None:
        self.steered: Vectors | None = None  # thrusts from a learning environment, in place of every behaviour
        self._scenario = scenario
        self._settings = scenario.attackers

        self._groups = []
        count = 0
        for group in scenario.attackers.groups:
            self._groups.append(self._new_group(group, count + np.arange(len(group.positions))))
            count += len(group.positions)
        self._splits = 0
        self._may_split = any(group.split for group in scenario.attackers.groups)
        self._indexed_for: tuple[int, int, int] | None = None  # see `_index_groups`

        parts = [part for group in scenario.attackers.groups for part in parts_of(group)]
        behaviours = {part.behaviour for part in parts}
        self._plugins = {name: Plugin(name) for name in sorted(behaviours) if names_code(name)}
        self._outlines = outlines_of(scenario.world) if self._plugins else None

        self._protected_centre = np.full(count, complex(*scenario.world.protected.center))  # once for each attacker
        self._selector = None
        if scenario.world.obstacles:
            from stringnet.sim.site.waypoints import WaypointGraph, WaypointSelector  # SciPy is slow to import

            self._selector = WaypointSelector(WaypointGraph(scenario))

    def thrust(
        self,
        t: float,
        r: Vectors,
        v: Vectors,
        in_play: NDArray[np.bool_],
        defenders: tuple[Vectors, Vectors],
        strings: tuple[Vectors, Vectors],
    ) -> Vectors:
        """Each attacker's thrust [m/s²], given the live defenders' positions and velocities and the strings' ends."""
        max_accel = self._settings.max_accel
        if self.steered is not None:
            return caps(self.steered, max_accel) * in_play
        defender_positions = defenders[0]
        if self._may_split:
            self._split_groups(t, r, in_play, defender_positions)
        self._index_groups(t, in_play)
        goals = self._goals(r) if self._selector else self._protected_centre

        # `direct` is the default, which the other behaviours overwrite.
        if len(self._not_flocking):
            u = max_accel * units(goals - r - v / self._scenario.world.drag) * self._veer
        else:
            u = 0 * r
        if len(self._evading):
            self._evade(u, r, defender_positions)
        flocking = self._flocking
        if len(flocking):
            u[flocking] = self._flock(r[flocking], v[flocking], goals[flocking], defender_positions, strings)
        for reaction, own in self._reacting:
            inward = u[own] / max(max_accel, TINY)
            seen = encounter(t, r[own], v[own], inward, defenders, self._settings.sensing_radius)
            u[own] = max_accel * units(reaction(seen))
        if self._plugins:
            for group in self._groups:
                own = group.members[in_play[group.members]]
                if group.settings.behaviour in self._plugins and len(own):
                    u[own] = self._plugin_thrust(group, t, r[own], v[own], goals[own], defenders)
        return u * in_play

    def waypoints(self, r: Vectors) -> Floats:
        """Rows of x, y [m]: the next waypoint of each attacker, from its own position."""
        if self._selector:
            return self._selector.next_points(columns(r))
        return columns(self._protected_centre)

    def _new_group(self, settings: Group | Part, members: Ints) -> _ActiveGroup:
        rng = np.random.default_rng([self._scenario.seed, 2, int(members[0]), len(members)])
        return _ActiveGroup(settings, members, rng)

    def _split_groups(self, t: float, r: Vectors, in_play: NDArray[np.bool_], defenders: Vectors) -> None:
        """Replace by its parts each group whose centre has a defender near. A part may split in the same tick."""
        unchecked = self._groups
        self._groups = []
        while unchecked:
            group = unchecked.pop(0)
            split = group.settings.split
            nearest_defender = np.inf
            if split:
                positions = r[group.members[in_play[group.members]]]
                if len(positions):
                    centre = positions.sum() / len(positions)
                    nearest_defender = np.abs(defenders - centre).min(initial=np.inf)
            if not (split and nearest_defender < split.within):
                self._groups.append(group)
                continue
            self._splits += 1
            for part in split.parts:
                new_group = self._new_group(part, group.members[list(part.members)])
                new_group.veer = cmath.rect(1, math.radians(part.veer))
                new_group.split_time = t
                new_group.veer_time = split.veer_time
                unchecked.append(new_group)
        self._may_split = any(group.settings.split for group in self._groups)

    def _index_groups(self, t: float, in_play: NDArray[np.bool_]) -> None:
        """Rebuild the index arrays when a group has split or stopped veering, or an attacker has left play."""
        veering = [group for group in self._groups if t - group.split_time < group.veer_time]
        situation = (self._splits, len(veering), int(np.count_nonzero(in_play)))
        if situation == self._indexed_for:
            return
        self._indexed_for = situation
        self._veer = np.ones(len(in_play), complex)
        for group in veering:
            self._veer[group.members] = group.veer

        nobody = np.zeros(0, int)
        flocks = self._members_in_play("flock", in_play)
        self._evading = np.concatenate([nobody, *self._members_in_play("evade", in_play)])
        self._reacting = [
            (reaction, own) for name, reaction in REACTIONS.items() for own in self._members_in_play(name, in_play)
        ]
        self._flocking = np.concatenate([nobody, *flocks])
        self._not_flocking = np.setdiff1d(np.flatnonzero(in_play), self._flocking)
        self._flock_sizes = np.array([len(members) for members in flocks], int)
        self._flock_of = np.repeat(np.arange(len(flocks)), self._flock_sizes)  # for each of `_flocking`
        self._flock_veer = self._veer[self._flocking]

    def _members_in_play(self, behaviour: str, in_play: NDArray[np.bool_]) -> list[Ints]:
        """The members in play of each group with this behaviour that has any."""
        groups = [group.members for group in self._groups if group.settings.behaviour == behaviour]
        return [members[in_play[members]] for members in groups if in_play[members].any()]

    def _goals(self, r: Vectors) -> Vectors:
        """Each attacker's next waypoint. The members of a flock share the waypoint of the flock's centre."""
        assert self._selector
        singles = self._not_flocking
        centres = _sum_by_owner(len(self._flock_sizes), self._flock_of, r[self._flocking]) / self._flock_sizes
        origins = np.concatenate([r[singles], centres])
        goals = self._protected_centre.copy()
        if len(origins):
            waypoints = self._selector.next_points(columns(origins)).view(complex).ravel()
            goals[singles] = waypoints[: len(singles)]
            goals[self._flocking] = waypoints[len(singles) + self._flock_of]
        return goals

    def _evade(self, u: Vectors, r: Vectors, defenders: Vectors) -> None:
        """Overwrite the thrust `u` of each evader that senses a defender."""
        evading = self._evading
        sensing_radius = self._settings.sensing_radius
        i, j = near_pairs(r[evading], defenders, sensing_radius)
        away = _shortest_by_owner(len(evading), i, r[evading[i]] - defenders[j])
        threatened = (away != 0) & (np.abs(away) < sensing_radius)
        u[evading[threatened]] = self._settings.max_accel * units(away[threatened])

    def _flock(
        self, r: Vectors, v: Vectors, goals: Vectors, defenders: Vectors, strings: tuple[Vectors, Vectors]
    ) -> Vectors:
        """The thrust of the flocking attackers, to whom `r`, `v` and `goals` belong."""
        settings = self._settings
        drag = self._scenario.world.drag
        flock_of = self._flock_of
        flocks = len(self._flock_sizes)
        count = len(r)

        centre = (_sum_by_owner(flocks, flock_of, r) / self._flock_sizes)[flock_of]
        heading = units(goals - centre) * self._flock_veer
        i, j = near_pairs(r, r, settings.spacing)
        apart = (r[i] - r[j]) * (flock_of[i] == flock_of[j])
        separation = _sum_by_owner(count, i, _repulsion(apart, settings.spacing))
        direction = heading + settings.cohesion * (centre - r) + 2 * separation

        # A defender is avoided as a string of no length.
        a = np.concatenate([defenders, strings[0]])
        b = np.concatenate([defenders, strings[1]])
        search_radius = settings.avoid_distance + self._scenario.defenders.string_length / 2
        i, j = near_pairs(r, (a + b) * (0.5 + 0j), search_radius)
        if len(i):
            away = _shortest_by_owner(count, i, from_segments(r[i], a[j], b[j]))
            repulsion = _repulsion(away, settings.avoid_distance)
            # The whole flock slides along a net to the side that brings it nearer to its goal.
            leftward = 1j * _sum_by_owner(flocks, flock_of, repulsion)[flock_of]
            side = np.where((leftward * heading.conj()).real >= 0, 1, -1)
            direction = direction + repulsion * (2 + 1j * side)

        desired_velocity = settings.max_accel / drag * caps(direction, 1.0)
        return caps(drag * desired_velocity + 2 * (desired_velocity - v), settings.max_accel)

    def _plugin_thrust(
        self, group: _ActiveGroup, t: float, r: Vectors, v: Vectors, goals: Vectors, defenders: tuple[Vectors, Vectors]
    ) -> Vectors:
        """The thrust of a group's members in play, to whom `r`, `v` and `goals` belong."""
        assert self._outlines
        obstacles, fence = self._outlines
        positions, velocities = defenders
        sensed = np.unique(near_pairs(r, positions, self._settings.sensing_radius)[1])
        view = AttackerView(
            t=t,
            own=columns(r, v),
            defenders=columns(positions[sensed], velocities[sensed]),
            protected_center=np.array(self._scenario.world.protected.center),
            max_accel=self._settings.max_accel,
            rng=group.rng,
            waypoints=columns(goals),
            obstacles=obstacles,
            fence=fence,
            sensing_radius=self._settings.sensing_radius,
            drag=self._scenario.world.drag,
        )
        thrust = self._plugins[group.settings.behaviour].array((len(r), 2), view)
        return caps(thrust[:, 0] + 1j * thrust[:, 1], self._settings.max_accel)
