"""The true state of the world, and one tick of it."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from stringnet.core.geometry.pairs import near_pairs
from stringnet.core.geometry.plane import Floats, Ints, State, Vectors, caps, columns, encloses, from_segments
from stringnet.core.scenario.schema import Scenario, attacker_starts
from stringnet.core.vehicles.airframe import Airframe
from stringnet.core.vehicles.dynamics import advance
from stringnet.protocol.frames import Command
from stringnet.sim.attackers import Attack
from stringnet.sim.strings import CONTACT, Pair, chains, hold_back, tie
from stringnet.sim.weather import GUST_TIME, Wander

IN_PLAY, INTERCEPTED, HERDED, BREACHED = range(4)
OUTCOMES = ("active", "intercepted", "herded", "breached")


class Row(NamedTuple):
    """One tick of the trace: the state at its start, and what acted until the next."""

    attackers: Floats  # x, y, vx, vy, ux, uy
    defenders: Floats
    status: np.ndarray
    lost: np.ndarray
    strings: list[Pair]
    snaps: list[Pair]
    wind: complex
    command: Vectors  # what the defenders asked of their airframes


class World:
    def __init__(self, scenario: Scenario) -> None:
        self.scenario, self.tick = scenario, 0
        self.ar, self.av = np.array(attacker_starts(scenario)).T.copy()
        self.dr = np.array([complex(*place) for place in scenario.defenders.positions])
        self.dv = np.zeros_like(self.dr)
        self.status, self.lost = np.zeros(len(self.ar), np.int8), np.zeros(len(self.dr), bool)
        self.tied: set[Pair] = set()
        self._safe_centres = np.array([complex(*area.center) for area in scenario.world.safe_areas])[:, None]
        self._safe_radii = np.array([area.radius for area in scenario.world.safe_areas])[:, None]
        self.reported: dict[int, State] = {}  # where the flown defenders are at the end of the next tick
        self._any_lost = False
        self.captors: dict[int, int] = {}
        self._snapped: set[Pair] = set()
        self._strings: list[Pair] | None = None
        self._asks: dict[int, tuple[int, ...]] = {}  # while these stand and are all met, so do the strings
        self._ends: tuple[Ints, ...] = ()  # of those strings, as two index arrays
        self.attack, self.airframe = Attack(scenario), Airframe(scenario.vehicle, scenario.dt, np.zeros_like(self.dr))
        self._terrain = None
        if scenario.world.obstacles:
            from stringnet.sim.site.terrain import Terrain

            self._terrain = Terrain(scenario)
        self._gust = Wander(1, scenario.wind.gust, GUST_TIME, scenario.dt, [scenario.seed, 3])
        self.wind = self._wind()
        self._judge({})

    def _wind(self) -> complex:
        return complex(*self.scenario.wind.velocity) + complex(self._gust.now[0])

    @property
    def t(self) -> float:
        return self.tick * self.scenario.dt

    @property
    def over(self) -> bool:
        return int(np.count_nonzero(self.status)) == len(self.status) or self.t >= self.scenario.duration - 1e-9

    def place(self, states: Mapping[int, State]) -> None:
        for j, state in states.items():
            self.dr[j], self.dv[j] = state

    def lose(self, defender: int) -> None:
        self.lost[defender] = self._any_lost = True
        self.tied = {pair for pair in self.tied if defender not in pair}

    def last_row(self) -> Row:
        idle = np.zeros_like(self.dr)
        return self._row(np.zeros_like(self.ar), idle, idle, [])

    def _row(self, attacker_u: Vectors, defender_u: Vectors, command: Vectors, strings: list[Pair]) -> Row:
        attackers, defenders = columns(self.ar, self.av, attacker_u), columns(self.dr, self.dv, defender_u)
        return Row(attackers, defenders, self.status.copy(), self.lost.copy(), strings, [], self.wind, command)

    def step(self, commands: Mapping[int, Command]) -> Row:
        """Apply the commands of the defenders that are not lost, and move everything one tick."""
        team, dt, drag = self.scenario.defenders, self.scenario.dt, self.scenario.world.drag
        u = np.zeros_like(self.dr)
        u[list(commands)] = [complex(command.ux, command.uy) for command in commands.values()]
        asked = caps(u, team.max_accel)
        u = asked if self.airframe.ideal else self.airframe.act(asked) * ~self.lost
        asks = {j: command.ties for j, command in commands.items() if command.ties}
        strings, terrain = self._strings or [], self._terrain
        if asks != self._asks or sum(map(len, asks.values())) != 2 * len(self.tied) or len(strings) != len(self.tied):
            tied, self._asks = tie(self.tied, self._snapped, asks, self.dr, self.dv, team), asks
            strings = sorted(tied - terrain.cut(tied - self.tied, self.dr) if terrain else tied)
        if strings != self._strings:
            self._strings, self._ends = strings, tuple(np.array(strings, int).reshape(-1, 2).T)
        a, b = self._ends
        active, live = self.status == IN_PLAY, ~self.lost
        attack = self.attack.thrust(
            self.t,
            self.ar,
            self.av,
            active,
            (self.dr[live], self.dv[live]) if self._any_lost else (self.dr, self.dv),
            (self.dr[a], self.dr[b]),
        )
        row = self._row(attack, u, asked, strings)

        if self.wind:
            u, attack = u + drag * self.wind, attack + drag * self.wind
        dr, dv = advance(self.dr, self.dv, u, dt, drag)
        ar, av = advance(self.ar, self.av, attack, dt, drag)
        for j, state in self.reported.items():
            dr[j], dv[j] = state
        if self._any_lost:
            dr, dv = np.where(live, dr, self.dr), np.where(live, dv, self.dv)
        ar, av = np.where(active, ar, self.ar), np.where(active, av, self.av)
        self._snapped = set()
        if strings or terrain:
            left, right = dr[a], dr[b]
            self._snapped = {strings[k] for k in (np.abs(left - right) > team.string_length).nonzero()[0]}
            self._snapped |= terrain.cut(strings, dr) if terrain else set()
            self._push(strings, left, right, dr, ar, av)
        self.tied = set(strings) - self._snapped
        row.snaps.extend(sorted(self._snapped))
        self.dr, self.dv, self.ar, self.av = dr, dv, ar, av
        self.tick += 1
        self._gust.step()
        self.wind = self._wind()
        self._judge(self._named(commands))
        return row

    def _named(self, commands: Mapping[int, Command]) -> dict[int, int]:
        """The attacker that each command names: by its id, or without identities as the one nearest to a point."""
        if self.scenario.sensing.identities:
            return dict(
                sorted([(j, command.capture) for j, command in commands.items() if command.capture is not None])
            )
        points = {j: complex(*command.capture_at) for j, command in sorted(commands.items()) if command.capture_at}
        out = np.where(self.status == IN_PLAY, 0.0, np.inf)
        return {j: int((np.abs(self.ar - point) + out).argmin()) for j, point in points.items()}

    def _push(self, strings: list[Pair], a: Vectors, b: Vectors, dr: Vectors, ar: Vectors, av: Vectors) -> None:
        """Move the attackers that meet a string or a wall, in place, and snap the strings that would crush one."""
        scenario, radius = self.scenario, self.scenario.attackers.radius
        fastest = (scenario.attackers.max_accel + scenario.defenders.max_accel) / scenario.world.drag + 2 * abs(
            self.wind
        )
        reach = 2 * (max(fastest, np.abs(self.av).max()) * scenario.dt + CONTACT * radius)
        walls = self._terrain.beside(ar, reach) if self._terrain else {}
        nearby: dict[int, list[Pair]] = {i: [] for i in walls if self.status[i] == IN_PLAY}
        if strings:
            i, k = near_pairs(ar, (a + b) / 2, reach + scenario.defenders.string_length / 2)
            close = (np.abs(from_segments(ar[i], a[k], b[k])) < reach) & (self.status[i] == IN_PLAY)
            for attacker, string in zip(i[close].tolist(), k[close].tolist(), strict=True):
                nearby.setdefault(attacker, []).append(strings[string])
        if not nearby:
            return
        before, after = self.dr.tolist(), dr.tolist()
        held: dict[int, State] = {}
        while len(held) < len(nearby):
            for attacker, pairs in nearby.items():
                ends = {
                    (p, q): ((before[p], before[q]), (after[p], after[q]))
                    for p, q in pairs
                    if (p, q) not in self._snapped
                }
                free = State(complex(ar[attacker]), complex(av[attacker]))
                result = hold_back(
                    complex(self.ar[attacker]), free, ends, radius, scenario.dt, fastest, walls.get(attacker, ())
                )
                if not isinstance(result, State):  # a snapped string holds nobody, so all begin again
                    self._snapped.add(result)
                    held.clear()
                    break
                held[attacker] = result
        for attacker, state in held.items():
            ar[attacker], av[attacker] = state

    def _judge(self, captures: Mapping[int, int]) -> None:
        world, status = self.scenario.world, self.status
        status[(status == IN_PLAY) & (np.abs(self.ar - complex(*world.protected.center)) <= world.protected.radius)] = (
            BREACHED
        )
        for j, i in captures.items():
            if (
                i < len(status)
                and status[i] == IN_PLAY
                and abs(self.ar[i] - self.dr[j]) <= self.scenario.defenders.capture_radius
            ):
                status[i], self.captors[i] = INTERCEPTED, j
        if len(self.tied) < 3:
            return
        sheltered = (np.abs(self.ar - self._safe_centres) <= self._safe_radii).any(axis=0)
        safe = (sheltered & (status == IN_PLAY)).nonzero()[0]
        for chain in [chain for chain, closed in chains(sorted(self.tied)) if closed] if len(safe) else ():
            net = self.dr[chain].tolist()
            for i in safe[np.abs(self.ar[safe] - net[0]) <= len(net) * self.scenario.defenders.string_length / 2]:
                if encloses(net, complex(self.ar[i])):
                    status[i] = HERDED
