"""Collisions, strikes, least separation and fouls, measured on stretches of the trace along the line between ticks."""

import math

import numpy as np

from stringnet.core.geometry.pairs import least_distance, near_pairs
from stringnet.core.geometry.plane import TINY, Ints, Vectors, from_segments
from stringnet.core.settings import Defenders, World


class Audit:
    def __init__(self, team: Defenders, world: World) -> None:
        self._team, self._walls = team, None
        if world.obstacles or world.fence:
            from stringnet.sim.site.walls import Walls

            self._walls = Walls(world, fence=True)
        self.struck: set[int] = set()
        self.touched: set[tuple[int, int]] = set()
        self.least = math.inf
        self.fouls = 0

    def check(self, r: Vectors, lost: np.ndarray, strings: Ints) -> float:
        """Audit positions [tick, defender] and rows (tick, a, b) of strings. Returns their least separation."""
        live = np.flatnonzero(~lost[-1])
        if self._walls:
            self.struck.update(self._walls.struck(r, lost, self._team.radius))
        if len(r) < 2 or r.shape[1] < 2:
            return math.inf
        travel = 2 * np.abs(r - r[0]).max()
        nearest = least_distance(r[0, live])
        i, j = near_pairs(r[0], r[0], max(nearest, 2 * self._team.radius) + travel + TINY)
        i, j = i[i < j], j[i < j]
        gap = r[:, i] - r[:, j]
        apart = np.where(lost[1:, i] | lost[1:, j], np.inf, np.abs(from_segments(0j, gap[:-1], gap[1:]))).min(axis=0)
        touching = apart < 2 * self._team.radius
        self.touched.update(zip(i[touching].tolist(), j[touching].tolist(), strict=True))
        if len(strings):
            self._count_fouls(r, lost, strings, travel)
        self.least = min(self.least, least := float(apart.min(initial=np.inf)))
        return least

    def _count_fouls(self, r: Vectors, lost: np.ndarray, strings: Ints, travel: float) -> None:
        keys, which = np.unique(strings[:, 1] * r.shape[1] + strings[:, 2], return_inverse=True)
        tied = np.zeros((len(r) - 1, len(keys)), bool)
        tied[strings[:, 0], which] = True
        a, b = np.divmod(keys, r.shape[1])
        k, j = near_pairs((r[0, a] + r[0, b]) / 2, r[0], self._team.string_length / 2 + 2 * travel)
        other = (j != a[k]) & (j != b[k])
        k, j = k[other], j[other]
        span, offset = r[:, b[k]] - r[:, a[k]], r[:, j] - r[:, a[k]]
        side = (span.conj() * offset).imag
        for tick, n in np.argwhere((side[:-1] * side[1:] < 0) & tied[:, k] & ~lost[:-1, j]):
            f = side[tick, n] / (side[tick, n] - side[tick + 1, n])
            then = [x[tick, n] + f * (x[tick + 1, n] - x[tick, n]) for x in (offset, span)]
            self.fouls += bool(0 < (then[0] / then[1]).real < 1)
