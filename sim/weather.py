"""Errors that wander slowly: gusts, and each defender's idea of its own position."""

import math

import numpy as np

from stringnet.core.geometry.plane import Vectors

GUST_TIME, POSITION_ERROR_TIME = 5.0, 30.0  # over which each forgets its past [s]


class Wander:
    """Vectors whose every axis is a steady Gauss-Markov process with this standard deviation."""

    def __init__(self, count: int, deviation: float, memory: float, dt: float, seed: list[int]) -> None:
        self._rng, self.deviation, self._keep = np.random.default_rng(seed), deviation, math.exp(-dt / memory)
        self.now: Vectors = deviation * self._draw(count)

    def _draw(self, count: int) -> Vectors:
        return self._rng.standard_normal(2 * count).view(np.complex128)

    def step(self) -> None:
        if self.deviation:
            fresh = self.deviation * math.sqrt(1 - self._keep**2) * self._draw(len(self.now))
            self.now = self._keep * self.now + fresh
