"""Filtering the sensor's tracks. The coordinator is not told the noise, so it measures it."""

import numpy as np

from stringnet.core.doctrine import Doctrine
from stringnet.core.plane import State, clip, columns
from stringnet.protocol.frames import Sensed
from stringnet.protocol.messages import Track

NOISE_MEMORY = 0.95  # per update


class Tracker:
    """An alpha-beta filter. Its gains are 1 while surprises are no larger than the attackers' thrust explains."""

    def __init__(self, doctrine: Doctrine) -> None:
        self._accel, self._t = doctrine.attacker_accel, 0.0
        self._ids: list[float] = []
        self._index: dict[int, int] = {}
        self._r = self._v = np.zeros(0, complex)
        self._position_surprise = self._velocity_surprise = 0.0
        self._rows: list[list[float]] | None = None
        self._last: Sensed | None = None
        self.seen: set[int] = set()  # every attacker ever heard of

    def update(self, now: float, sensed: Sensed) -> None:
        if sensed is self._last:  # in real time the same reading can be shown twice
            return
        rows, dt = sensed.rows, now - self._t
        r, v = rows[:, 1] + 1j * rows[:, 2], rows[:, 3] + 1j * rows[:, 4]
        ids = rows[:, 0].tolist()
        if ids != self._ids:
            before = np.array([self._index.get(int(i), -1) for i in ids], int)
            self._r = np.where(before >= 0, np.append(self._r, 0)[before], r - v * dt)
            self._v = np.where(before >= 0, np.append(self._v, 0)[before], v)
            self._ids, self._index = ids, {int(i): k for k, i in enumerate(ids)}
            self.seen.update(self._index, sensed.gone)
        if len(ids) and dt > 0:
            jump = r - self._r - (self._v + v) * (dt / 2)
            kick = v - self._v
            self._position_surprise += (1 - NOISE_MEMORY) * (np.abs(jump).sum() / len(ids) - self._position_surprise)
            self._velocity_surprise += (1 - NOISE_MEMORY) * (np.abs(kick).sum() / len(ids) - self._velocity_surprise)
            alpha = clip(2 * self._accel * dt * dt / (self._position_surprise + 1e-12), 0.1, 1.0)
            beta = clip(0.3 * self._accel * dt / (self._velocity_surprise + 1e-12), 0.4, 1.0)
            r, v = r - (1 - alpha) * jump, v - (1 - beta) * kick
        self._r, self._v, self._t, self._rows, self._last = r, v, now, None, sensed

    def states(self) -> dict[int, State]:
        return dict(sorted(zip(self._index, map(State, self._r.tolist(), self._v.tolist()), strict=True)))

    def tracks(self, ids: tuple[int, ...]) -> tuple[Track, ...]:
        if self._rows is None:
            self._rows = columns(self._r, self._v).tolist()
        rows, index = self._rows, self._index
        return tuple([(i, *rows[index[i]]) for i in ids if i in index])  # type: ignore[misc]
