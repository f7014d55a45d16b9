"""Filtering the sensor's tracks. The coordinator is not told the noise, so it measures it."""

import numpy as np

from stringnet.core.geometry.plane import State, clip, columns
from stringnet.core.scales import Scales
from stringnet.core.tuning import radio as tuning
from stringnet.protocol.frames import Sensed
from stringnet.protocol.messages import Track

NO_SURPRISE = 1e-12  # keeps a perfect sensor from dividing by zero


def _gain(explained: float, surprise: float, least: float) -> float:
    return clip(explained / (surprise + NO_SURPRISE), least, 1.0)


class Tracker:
    """An alpha-beta filter. Its gains are 1 while surprises are no larger than the attackers' thrust explains."""

    def __init__(self, scales: Scales) -> None:
        self._accel, self._t = scales.attacker_accel, 0.0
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
        (numbers, x, y, vx, vy), dt = sensed.rows.T, now - self._t
        r, v = x + 1j * y, vx + 1j * vy
        ids = numbers.tolist()
        if ids != self._ids:
            before = np.array([self._index.get(int(i), -1) for i in ids], int)
            self._r = np.where(before >= 0, np.append(self._r, 0)[before], r - v * dt)
            self._v = np.where(before >= 0, np.append(self._v, 0)[before], v)
            self._ids, self._index = ids, {int(i): k for k, i in enumerate(ids)}
            self.seen.update(self._index, sensed.gone)
        if len(ids) and dt > 0:
            jump = r - self._r - (self._v + v) * (dt / 2)
            kick, fresh = v - self._v, 1 - tuning.NOISE_MEMORY
            self._position_surprise += fresh * (np.abs(jump).sum() / len(ids) - self._position_surprise)
            self._velocity_surprise += fresh * (np.abs(kick).sum() / len(ids) - self._velocity_surprise)
            alpha = _gain(
                tuning.POSITION_SURPRISE * self._accel * dt * dt, self._position_surprise, tuning.LEAST_POSITION_GAIN
            )
            beta = _gain(
                tuning.VELOCITY_SURPRISE * self._accel * dt, self._velocity_surprise, tuning.LEAST_VELOCITY_GAIN
            )
            r, v = r - (1 - alpha) * jump, v - (1 - beta) * kick
        self._r, self._v, self._t, self._rows, self._last = r, v, now, None, sensed

    def states(self) -> dict[int, State]:
        return dict(sorted(zip(self._index, map(State, self._r.tolist(), self._v.tolist()), strict=True)))

    def tracks(self, ids: tuple[int, ...]) -> tuple[Track, ...]:
        if self._rows is None:
            self._rows = columns(self._r, self._v).tolist()
        rows, index = self._rows, self._index
        return tuple([(i, *rows[index[i]]) for i in ids if i in index])  # type: ignore[misc]
