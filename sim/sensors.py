"""The coordinator's sensor and the defenders' onboard sensors: range, noise, missed detections and clutter."""

import math

import numpy as np
from msgspec.structs import replace

from stringnet.core.geometry.plane import Floats, Vectors
from stringnet.core.scenario.schema import Scenario
from stringnet.protocol.frames import Sensed
from stringnet.sim.faults import TIME_TOLERANCE
from stringnet.sim.world import SimulatedWorld

FIRST_CLUTTER_ID = 10**6  # a sensor with identities gives each false detection an id of its own, from here on
CLUTTER_IDS = 10**8  # after so many, the ids repeat


def _detections(r: Vectors, v: Vectors) -> Floats:
    """Rows of id, x, y, vx, vy."""
    rows = np.empty((len(r), 5), "<f8")
    rows[:, 0] = np.arange(len(r))
    motion = rows[:, 1:].view("<c16")
    motion[:, 0] = r
    motion[:, 1] = v
    return rows


class Sensors:
    """All sensors scan together, once a period. Between scans each sensor repeats its last scan, with the age."""

    def __init__(self, scenario: Scenario, world: SimulatedWorld) -> None:
        self._world = world
        self._sensing = scenario.sensing
        self._period = max(scenario.sensing.period, scenario.dt)
        self._t = 0.0
        self._scan_number = -1
        self._clutter_count = 0

        self._central_position = complex(*scenario.world.protected.center)
        self._central_range = scenario.world.sensing_radius
        self._central_rng = np.random.default_rng([scenario.seed, 1])
        self._central_scan: Sensed | None = None
        self._central_time = 0.0

        self._onboard_range = scenario.defenders.sensing_radius
        self._onboard_rng = np.random.default_rng([scenario.seed, 5])
        self._onboard_scans: list[tuple[Sensed, Sensed]] = []
        self._onboard_time = 0.0

    def update(self, t: float) -> None:
        """Move to time `t` [s], and scan again if a new period has begun."""
        self._t = t
        number = math.floor((t + TIME_TOLERANCE * self._period) / self._period)
        if number == self._scan_number:
            return
        self._scan_number = number
        self._central_scan = None
        if self._onboard_range:
            self._onboard_scans = self._scan_onboard()
            self._onboard_time = t

    def central(self, gone: tuple[int, ...]) -> Sensed:
        """The coordinator's scan. `gone` lists the attackers out of play.

        The scan is taken on demand, so a coordinator that restarts between two scans gets its first at once.
        """
        if self._central_scan is None:
            world = self._world
            in_range = np.abs(world.attacker_r - self._central_position) <= self._central_range
            rows = _detections(world.attacker_r, world.attacker_v).compress(in_range & world.in_play, 0)
            self._central_scan = self._scan(self._central_rng, rows, self._central_position, self._central_range, gone)
            self._central_time = self._t
        return self._with_age(self._central_scan, self._central_time)

    def onboard(self, defender: int) -> tuple[Sensed, Sensed] | tuple[None, None]:
        """A defender's scans of the attackers and of the other defenders, or None twice if it has no sensor."""
        if not self._onboard_scans:
            return None, None
        attackers, defenders = self._onboard_scans[defender]
        return self._with_age(attackers, self._onboard_time), self._with_age(defenders, self._onboard_time)

    def _with_age(self, scan: Sensed, scan_time: float) -> Sensed:
        if scan_time == self._t:
            return scan
        return replace(scan, age=self._t - scan_time)

    def _scan_onboard(self) -> list[tuple[Sensed, Sensed]]:
        world = self._world
        rng = self._onboard_rng
        sensor_range = self._onboard_range
        attackers = _detections(world.attacker_r, world.attacker_v)
        defenders = _detections(world.defender_r, world.defender_v)
        sees_attacker = (np.abs(world.defender_r[:, None] - world.attacker_r) <= sensor_range) & world.in_play
        sees_defender = (np.abs(world.defender_r[:, None] - world.defender_r) <= sensor_range) & ~world.lost
        np.fill_diagonal(sees_defender, False)
        return [
            (
                self._scan(rng, attackers.compress(sees_attacker[j], 0), position, sensor_range),
                self._scan(rng, defenders.compress(sees_defender[j], 0), position, clutter_radius=0.0),
            )
            for j, position in enumerate(world.defender_r.tolist())
        ]

    def _scan(
        self, rng: np.random.Generator, rows: Floats, centre: complex, clutter_radius: float, gone: tuple[int, ...] = ()
    ) -> Sensed:
        """Measure the true `rows`. False detections fall within `clutter_radius` [m] of `centre`."""
        sensing = self._sensing
        noise = sensing.position_noise
        velocity_noise = sensing.velocity_noise
        if sensing.miss:
            rows = rows[rng.random(len(rows)) >= sensing.miss]
        if noise or velocity_noise:
            rows[:, 1:] += rng.standard_normal((len(rows), 4)) * (noise, noise, velocity_noise, velocity_noise)
        if sensing.clutter and clutter_radius:
            rows = np.concatenate([rows, self._clutter(rng, centre, clutter_radius)])
        if sensing.identities:
            return Sensed(rows.tobytes(), gone, None, self._scan_number, 0.0, noise, velocity_noise, sensing.miss)
        shuffled_positions = rows[rng.permutation(len(rows)), 1:3]
        return Sensed(b"", (), shuffled_positions.tobytes(), self._scan_number, 0.0, noise, 0.0, sensing.miss)

    def _clutter(self, rng: np.random.Generator, centre: complex, radius: float) -> Floats:
        """False detections, uniform over a disc. Their density is the same for every sensor."""
        count = rng.poisson(self._sensing.clutter * (radius / self._central_range) ** 2)
        distances = radius * np.sqrt(rng.random(count))
        directions = np.exp(1j * math.tau * rng.random(count))
        rows = _detections(centre + distances * directions, np.zeros(count, complex))
        rows[:, 0] = FIRST_CLUTTER_ID + (rows[:, 0] + self._clutter_count) % CLUTTER_IDS
        self._clutter_count += count
        return rows
