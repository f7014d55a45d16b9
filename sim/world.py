"""The true state of the world, and the rules by which it moves one tick.

Positions r [m], velocities v [m/s] and thrusts u [m/s²] are complex numbers, x + iy, in arrays indexed by id.
"""

from collections.abc import Mapping
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from stringnet.core.geometry.plane import Ints, State, Vectors, caps, encloses
from stringnet.core.scenario.schema import Scenario, attacker_starts
from stringnet.core.vehicles.airframe import Airframe
from stringnet.core.vehicles.dynamics import advance
from stringnet.protocol.frames import Command
from stringnet.sim.attackers import Attack
from stringnet.sim.contact import CONTACT_RADII, MovingSegment, Segment, resolve_contacts
from stringnet.sim.strings import NearStringCache, Pair, chains, tie
from stringnet.sim.weather import GUST_TIME, GaussMarkov

if TYPE_CHECKING:
    from stringnet.sim.site.terrain import Terrain

IN_PLAY, INTERCEPTED, HERDED, BREACHED = range(4)  # an attacker's status
OUTCOMES = ("active", "intercepted", "herded", "breached")  # the name of each status


class Motion(NamedTuple):
    """One side's bodies in one tick. No later tick writes to these arrays, so the recorder needs no copy."""

    r: Vectors
    v: Vectors
    u: Vectors


class TraceRow(NamedTuple):
    """One tick of the trace: the state at its start, and what acted until the next tick."""

    attackers: Motion
    defenders: Motion
    status: np.ndarray
    lost: np.ndarray
    strings: list[Pair]
    snaps: list[Pair]
    wind: complex
    command: Vectors  # the defenders' commanded thrust, before actuation delay and lag


class SimulatedWorld:
    """Every body, string and outcome. Only the simulator sees this; a node sees its own observations."""

    def __init__(self, scenario: Scenario) -> None:
        self.scenario = scenario
        self.tick = 0

        self.attacker_r, self.attacker_v = np.array(attacker_starts(scenario)).T.copy()
        self.status = np.zeros(len(self.attacker_r), np.int8)
        self.in_play = np.ones(len(self.attacker_r), bool)
        self.out_of_play: Ints = np.zeros(0, int)  # sorted
        self.captors: dict[int, int] = {}  # the defender that intercepted each attacker
        self.attack = Attack(scenario)
        self._speed_bound = float(np.abs(self.attacker_v).max())  # no attacker is faster [m/s]

        self.defender_r = np.array([complex(*position) for position in scenario.defenders.positions])
        self.defender_v = np.zeros_like(self.defender_r)
        self.lost = np.zeros(len(self.defender_r), bool)
        self.lost_defenders: set[int] = set()
        self.reported: dict[int, State] = {}  # each hardware-in-the-loop defender's state after the next step
        self.airframe = Airframe(scenario.vehicle, scenario.dt, np.zeros_like(self.defender_r))

        self.tied: set[Pair] = set()
        self._snapped: set[Pair] = set()  # in the last step; these stay untied for one tick
        self._requests: dict[int, tuple[int, ...]] = {}  # the partners that each defender last asked for
        self._strings: list[Pair] = []  # sorted, as at the start of the last step
        self._string_ends: tuple[Ints, ...] = (np.zeros(0, int), np.zeros(0, int))  # the same, as index arrays
        self._near_strings = NearStringCache(scenario.defenders.string_length / 5)

        site = scenario.world
        areas = (site.protected, *site.safe_areas)
        self._area_centres = np.array([complex(*area.center) for area in areas])[:, None]
        self._area_radii = np.array([area.radius for area in areas])[:, None]
        self._clearance = 0.0  # every attacker in play is at least this far outside every area [m]
        self._terrain = _terrain_of(scenario)
        self._mean_wind = complex(*scenario.wind.velocity)
        self._gust = GaussMarkov(1, scenario.wind.gust, GUST_TIME, scenario.dt, [scenario.seed, 3])
        self.wind = self._mean_wind + self._gust.now.item()
        self._judge_outcomes({})

    @property
    def t(self) -> float:
        """Time since the start [s]."""
        return self.tick * self.scenario.dt

    @property
    def over(self) -> bool:
        """Whether no attacker is in play, or the scenario's duration has passed."""
        none_in_play = len(self.out_of_play) == len(self.status)
        return none_in_play or self.t >= self.scenario.duration - 1e-9

    def place(self, states: Mapping[int, State]) -> None:
        """Set these defenders' positions and velocities."""
        for defender, state in states.items():
            self.defender_r[defender], self.defender_v[defender] = state

    def lose(self, defender: int) -> None:
        """Take a crashed defender out of play, with its strings."""
        self.lost[defender] = True
        self.lost_defenders.add(defender)
        self.tied = {pair for pair in self.tied if defender not in pair}

    def last_row(self) -> TraceRow:
        """The present state as a row of the trace, with no thrust and no strings."""
        no_thrust = np.zeros_like(self.defender_r)
        return self._row(np.zeros_like(self.attacker_r), no_thrust, no_thrust, [])

    def step(self, commands: Mapping[int, Command]) -> TraceRow:
        """Move everything one tick under the commands of the live defenders, and return that tick's row."""
        commanded = np.zeros(len(self.defender_r), complex)
        commanded[list(commands)] = [complex(command.ux, command.uy) for command in commands.values()]
        commanded = caps(commanded, self.scenario.defenders.max_accel)
        defender_u = commanded
        if not self.airframe.ideal:
            defender_u = self.airframe.act(commanded) * ~self.lost

        self._tie_strings(commands)
        attacker_u = self._attacker_thrust()
        row = self._row(attacker_u, defender_u, commanded, self._strings)

        self._move(attacker_u, defender_u)
        self.tied = set(self._strings) - self._snapped
        row.snaps.extend(sorted(self._snapped))

        self.tick += 1
        self._gust.step()
        self.wind = self._mean_wind + self._gust.now.item()
        self._judge_outcomes(self._capture_targets(commands))
        return row

    def _row(self, attacker_u: Vectors, defender_u: Vectors, commanded: Vectors, strings: list[Pair]) -> TraceRow:
        attackers = Motion(self.attacker_r, self.attacker_v, attacker_u)
        defenders = Motion(self.defender_r, self.defender_v, defender_u)
        return TraceRow(attackers, defenders, self.status.copy(), self.lost.copy(), strings, [], self.wind, commanded)

    def _tie_strings(self, commands: Mapping[int, Command]) -> None:
        """Tie and release strings as the defenders ask."""
        requests = {defender: command.ties for defender, command in commands.items() if command.ties}
        all_requests_met = sum(map(len, requests.values())) == 2 * len(self.tied)
        none_broken = len(self._strings) == len(self.tied)
        if requests == self._requests and all_requests_met and none_broken:
            return
        self._requests = requests
        tied = tie(self.tied, self._snapped, requests, self.defender_r, self.defender_v, self.scenario.defenders)
        if self._terrain:
            tied = tied - self._terrain.strings_across_walls(tied - self.tied, self.defender_r)
        strings = sorted(tied)
        if strings != self._strings:
            self._strings = strings
            self._string_ends = tuple(np.array(strings, int).reshape(-1, 2).T)

    def _attacker_thrust(self) -> Vectors:
        defenders = (self.defender_r, self.defender_v)
        if self.lost_defenders:
            live = ~self.lost
            defenders = (self.defender_r[live], self.defender_v[live])
        a, b = self._string_ends
        t = self.tick * self.scenario.dt
        return self.attack.thrust(
            t, self.attacker_r, self.attacker_v, self.in_play, defenders, (self.defender_r[a], self.defender_r[b])
        )

    def _move(self, attacker_u: Vectors, defender_u: Vectors) -> None:
        """Integrate the dynamics, snap strings, and let strings and walls hold the attackers back."""
        dt = self.scenario.dt
        drag = self.scenario.world.drag
        if self.wind:
            defender_u = defender_u + drag * self.wind
            attacker_u = attacker_u + drag * self.wind

        next_defender_r, next_defender_v = advance(self.defender_r, self.defender_v, defender_u, dt, drag)
        for defender, state in self.reported.items():
            next_defender_r[defender], next_defender_v[defender] = state
        if self.lost_defenders:
            next_defender_r = np.where(self.lost, self.defender_r, next_defender_r)
            next_defender_v = np.where(self.lost, self.defender_v, next_defender_v)

        next_attacker_r, next_attacker_v = advance(self.attacker_r, self.attacker_v, attacker_u, dt, drag)
        out_of_play = self.out_of_play
        if len(out_of_play):
            next_attacker_r[out_of_play] = self.attacker_r[out_of_play]
            next_attacker_v[out_of_play] = self.attacker_v[out_of_play]

        closing_accel = self.scenario.attackers.max_accel + self.scenario.defenders.max_accel
        top_speed = closing_accel / drag + 2 * abs(self.wind)
        self._speed_bound = max(self._speed_bound, top_speed)  # neither thrust nor a push goes beyond the top speed
        longest_move = self._speed_bound * dt + CONTACT_RADII * self.scenario.attackers.radius  # of an attacker [m]
        self._clearance -= longest_move

        self._snapped = set()
        if self._strings or self._terrain:
            a, b = self._string_ends
            overstretched = np.abs(next_defender_r[a] - next_defender_r[b]) > self.scenario.defenders.string_length
            self._snapped = {self._strings[k] for k in overstretched.nonzero()[0].tolist()}
            if self._terrain:
                self._snapped |= self._terrain.strings_across_walls(self._strings, next_defender_r)
            self._hold_attackers_back(next_defender_r, next_attacker_r, next_attacker_v, top_speed, 2 * longest_move)

        self.defender_r = next_defender_r
        self.defender_v = next_defender_v
        self.attacker_r = next_attacker_r
        self.attacker_v = next_attacker_v

    def _hold_attackers_back(
        self,
        next_defender_r: Vectors,
        next_attacker_r: Vectors,
        next_attacker_v: Vectors,
        top_speed: float,
        reach: float,
    ) -> None:
        """Correct, in place, the next state of each attacker that meets a string or a wall within `reach` [m]."""
        near_strings = self._near_strings.near(next_attacker_r, next_defender_r, self._strings, reach)
        near_walls: dict[int, list[Segment]] = {}
        if self._terrain:
            near_walls = self._terrain.walls_near(next_attacker_r, reach)
        in_play = self.in_play.tolist()
        free = {
            attacker: State(next_attacker_r.item(attacker), next_attacker_v.item(attacker))
            for attacker in {**near_walls, **near_strings}
            if in_play[attacker]
        }
        if not free:
            return
        held = self._resolve_all_contacts(free, near_strings, near_walls, next_defender_r, top_speed)
        for attacker, state in held.items():
            next_attacker_r[attacker], next_attacker_v[attacker] = state

    def _resolve_all_contacts(
        self,
        free: Mapping[int, State],
        near_strings: Mapping[int, list[Pair]],
        near_walls: Mapping[int, list[Segment]],
        next_defender_r: Vectors,
        top_speed: float,
    ) -> dict[int, State]:
        """The next state of each attacker that is held back from its `free` one. A string that would crush it snaps."""
        radius = self.scenario.attackers.radius
        before = self.defender_r.tolist()
        after = next_defender_r.tolist()
        moving = {}
        for string in set().union(*near_strings.values()) - self._snapped:
            a, b = string
            moving[string] = MovingSegment(string, (before[a], before[b]), (after[a], after[b]))
        while True:
            held: dict[int, State] = {}
            for attacker, state in free.items():
                segments = [moving[string] for string in near_strings.get(attacker, ()) if string in moving]
                for wall in near_walls.get(attacker, ()):
                    segments.append(MovingSegment(None, wall, wall))
                start = self.attacker_r.item(attacker)
                result = resolve_contacts(start, state, segments, radius, self.scenario.dt, top_speed)
                if not isinstance(result, State):
                    self._snapped.add(result)
                    del moving[result]
                    break  # a snapped string holds no attacker, so start again without it
                if result is not state:
                    held[attacker] = result
            else:
                return held

    def _capture_targets(self, commands: Mapping[int, Command]) -> dict[int, int]:
        """The attacker that each defender tries to capture. Without identities, a point means the nearest attacker."""
        if self.scenario.sensing.identities:
            targets = [(j, command.capture) for j, command in commands.items() if command.capture is not None]
            return dict(sorted(targets))
        points = {j: complex(*command.capture_at) for j, command in sorted(commands.items()) if command.capture_at}
        excluded = np.where(self.in_play, 0.0, np.inf)
        return {j: int((np.abs(self.attacker_r - point) + excluded).argmin()) for j, point in points.items()}

    def _judge_outcomes(self, targets: Mapping[int, int]) -> None:
        """Take attackers out of play. On a tie a breach counts first, then an interception."""
        if self._clearance > 0:
            self._judge_intercepted(targets)
            return
        outside = np.abs(self.attacker_r - self._area_centres) - self._area_radii  # by area and attacker [m]
        self._clearance = float(outside.min(initial=np.inf, where=self.in_play))
        in_area = outside <= 0
        for attacker in np.flatnonzero(in_area[0] & self.in_play).tolist():
            self._take_out_of_play(attacker, BREACHED)
        self._judge_intercepted(targets)
        if self._clearance <= 0 and len(self.tied) >= 3:  # a closed net needs three strings
            in_safe_area = in_area[1:].any(axis=0)
            self._judge_herded(np.flatnonzero(in_safe_area & self.in_play))

    def _judge_intercepted(self, targets: Mapping[int, int]) -> None:
        for defender, attacker in targets.items():
            if attacker >= len(self.in_play) or not self.in_play[attacker]:
                continue
            distance = abs(self.attacker_r.item(attacker) - self.defender_r.item(defender))
            if distance <= self.scenario.defenders.capture_radius:
                self._take_out_of_play(attacker, INTERCEPTED)
                self.captors[attacker] = defender

    def _judge_herded(self, candidates: Ints) -> None:
        """Of these attackers, which are in a safe area, mark as herded each one inside a closed net."""
        for members, closed in chains(sorted(self.tied)):
            if not closed:
                continue
            net = self.defender_r[members].tolist()
            half_perimeter = len(net) * self.scenario.defenders.string_length / 2
            for attacker in candidates[np.abs(self.attacker_r[candidates] - net[0]) <= half_perimeter].tolist():
                if encloses(net, complex(self.attacker_r[attacker])):
                    self._take_out_of_play(attacker, HERDED)

    def _take_out_of_play(self, attacker: int, outcome: int) -> None:
        self.status[attacker] = outcome
        self.in_play = self.status == IN_PLAY
        self.out_of_play = np.flatnonzero(self.status)


def _terrain_of(scenario: Scenario) -> "Terrain | None":
    if not scenario.world.obstacles:
        return None
    from stringnet.sim.site.terrain import Terrain  # Shapely is slow to import, and open ground does not need it

    return Terrain(scenario)
