"""The coordinator's sensor and those on board: their range, noise, misses and clutter."""

import math

import numpy as np
from msgspec.structs import replace

from stringnet.core.geometry.plane import Floats, Vectors, columns
from stringnet.core.scenario.schema import Scenario
from stringnet.protocol.frames import Sensed
from stringnet.sim.faults import EARLY
from stringnet.sim.world import IN_PLAY, World

FALSE_IDS = 10**6  # with identities, each false position comes as a track with an id of its own from here on


def _table(r: Vectors, v: Vectors) -> Floats:
    rows = np.empty((len(r), 5), "<f8")
    rows[:, 0], rows[:, 1:] = np.arange(len(r)), columns(r, v)
    return rows


class Sensors:
    """Between scans each sensor shows its last one again, with its age."""

    def __init__(self, scenario: Scenario, world: World) -> None:
        self._world, self._sensing = world, scenario.sensing
        self._centre, self._zone = complex(*scenario.world.protected.center), scenario.world.sensing_radius
        self._reach = scenario.defenders.sensing_radius
        self._ground, self._aboard = (np.random.default_rng([scenario.seed, stream]) for stream in (1, 5))
        self._number, self._taken, self._central_taken, self._false = -1, 0.0, 0.0, 0
        self._central: Sensed | None = None
        self._carried: list[tuple[Sensed, Sensed]] = []

    def tick(self) -> None:
        world, period = self._world, max(self._sensing.period, self._world.scenario.dt)
        number = math.floor((world.t + EARLY * period) / period)
        if number != self._number:
            self._number, self._taken, self._central = number, world.t, None
            self._carried = self._scan_aboard() if self._reach else []

    def central(self, gone: tuple[int, ...]) -> Sensed:
        """A coordinator that starts between two scans gets its first at once."""
        world = self._world
        if self._central is None:
            seen = (np.abs(world.ar - self._centre) <= self._zone) & (world.status == IN_PLAY)
            rows = _table(world.ar, world.av)[seen]
            self._central, self._central_taken = self._scan(self._ground, rows, self._centre, self._zone, gone), world.t
        return self._aged(self._central, self._central_taken)

    def aboard(self, defender: int) -> tuple[Sensed, Sensed] | tuple[None, None]:
        """Its scans of attackers and of the other defenders, or nothing if it has no sensor."""
        if not self._carried:
            return None, None
        foes, team = self._carried[defender]
        return self._aged(foes, self._taken), self._aged(team, self._taken)

    def _aged(self, scan: Sensed, taken: float) -> Sensed:
        return scan if taken == self._world.t else replace(scan, age=self._world.t - taken)

    def _scan_aboard(self) -> list[tuple[Sensed, Sensed]]:
        world, rng, reach = self._world, self._aboard, self._reach
        foes, team = _table(world.ar, world.av), _table(world.dr, world.dv)
        sees_foe = (np.abs(world.dr[:, None] - world.ar) <= reach) & (world.status == IN_PLAY)
        sees_mate = (np.abs(world.dr[:, None] - world.dr) <= reach) & ~world.lost
        np.fill_diagonal(sees_mate, False)
        return [
            (
                self._scan(rng, foes.compress(attackers, 0), place, reach),
                self._scan(rng, team.compress(mates, 0), place, 0.0),
            )
            for place, attackers, mates in zip(world.dr.tolist(), sees_foe, sees_mate, strict=True)
        ]

    def _scan(
        self, rng: np.random.Generator, rows: Floats, centre: complex, cluttered: float, gone: tuple[int, ...] = ()
    ) -> Sensed:
        """`cluttered` is the radius within which it sees false positions."""
        sensing = self._sensing
        noise, blur = sensing.position_noise, sensing.velocity_noise
        if sensing.miss:
            rows = rows[rng.random(len(rows)) >= sensing.miss]
        if noise or blur:
            rows[:, 1:] += rng.standard_normal((len(rows), 4)) * (noise, noise, blur, blur)
        if sensing.clutter and cluttered:
            rows = np.concatenate([rows, self._clutter(rng, centre, cluttered)])
        if sensing.identities:
            return Sensed(rows.tobytes(), gone, None, self._number, 0.0, noise, blur, sensing.miss)
        points = rows[rng.permutation(len(rows)), 1:3].tobytes()
        return Sensed(b"", (), points, self._number, 0.0, noise, 0.0, sensing.miss)

    def _clutter(self, rng: np.random.Generator, centre: complex, radius: float) -> Floats:
        count = rng.poisson(self._sensing.clutter * (radius / self._zone) ** 2)
        places = centre + radius * np.sqrt(rng.random(count)) * np.exp(1j * math.tau * rng.random(count))
        rows = _table(places, np.zeros(count, complex))
        rows[:, 0] = FALSE_IDS + (rows[:, 0] + self._false) % (100 * FALSE_IDS)
        self._false += count
        return rows
