"""Which edges a straight line crosses, for many lines at once.

Points here are rows of x, y. Rounding decides a line through a corner, so the sums are in the referee's order.
"""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from stringnet.core.geometry.neighbours import distinct
from stringnet.core.geometry.plane import Floats, Ints
from stringnet.core.settings import Obstacle

ROW = 2**31  # cells in a row of the grid
MOST_CELLS = 3000  # across the map, which bounds the steps along a line


def side(a: Floats, b: Floats, point: Floats) -> Floats:
    """Twice the area of the triangle: positive if the point is left of the line from a to b."""
    x, y = a[..., 0], a[..., 1]
    return (b[..., 0] - x) * (point[..., 1] - y) - (b[..., 1] - y) * (point[..., 0] - x)


def crossing(p: Floats, q: Floats, a: Floats, b: Floats) -> NDArray[np.bool_]:
    return (side(p, q, a) * side(p, q, b) < 0) & (side(a, b, p) * side(a, b, q) < 0)


def length(vectors: Floats) -> Floats:
    return np.sqrt(vectors[..., 0] * vectors[..., 0] + vectors[..., 1] * vectors[..., 1])


def runs(counts: Ints) -> tuple[Ints, Ints]:
    """For runs of these lengths laid end to end: each item's run, and its place in that."""
    owner = np.repeat(np.arange(len(counts)), counts)
    return owner, np.arange(len(owner)) - (np.cumsum(counts) - counts)[owner]


def corners_of(obstacles: Sequence[Obstacle]) -> tuple[Floats, Floats, Floats, Ints]:
    """Every corner, the one before it and the one after it, and its obstacle."""
    sizes = np.array([len(obstacle.polygon) for obstacle in obstacles])
    corners, (owner, place) = np.array([p for obstacle in obstacles for p in obstacle.polygon], float), runs(sizes)
    first = np.arange(len(corners)) - place
    return corners, corners[first + (place - 1) % sizes[owner]], corners[first + (place + 1) % sizes[owner]], owner


class EdgeGrid:
    """Each cell lists the edges near it, so that stepping along a line finds all that are within `reach` of it."""

    def __init__(self, a: Floats, b: Floats) -> None:
        self.a, self.b, self._low, self._high = a, b, a.min(axis=0), a.max(axis=0)
        self._size = max(float(np.median(length(b - a))), float((self._high - self._low).max()) / MOST_CELLS)
        self.reach = self._size / 4
        steps = np.ceil(2 * length(b - a) / self._size).astype(int)
        edge, step = runs(steps + 1)
        keys = self._keys(a[edge] + (b - a)[edge] * (step / steps[edge])[:, None])
        around = np.add.outer([-ROW, 0, ROW], [-1, 0, 1]).ravel()
        self._cells, cell = np.unique((keys[:, None] + around).ravel(), return_inverse=True)
        cell, self._listed = np.divmod(distinct(cell * len(a) + np.repeat(edge, len(around))), len(a))
        self._starts = np.searchsorted(cell, np.arange(len(self._cells) + 1))

    def _keys(self, points: Floats) -> Ints:
        cells = np.floor((points - self._low) / self._size).astype(np.int64)
        return cells[:, 0] * ROW + cells[:, 1]

    def along(self, p: Floats, q: Floats, done: Any) -> Iterator[tuple[Ints, Ints]]:
        """Pairs of a line and an edge near it, from p on, in ever longer stretches. Lines marked `done` are dropped."""
        far = length(q - p)
        heading = (q - p) / np.maximum(far, 1e-9)[:, None]
        gap = np.maximum(length(p - (self._low + self._high) / 2) - length(self._high - self._low) / 2, 0.0)
        first = np.floor(gap / self._size).astype(int) - 1  # nothing is met before the map begins
        last = np.minimum(np.ceil(far / self._size).astype(int), first + 2 * MOST_CELLS)
        first, stretch = np.maximum(first, 0), max(2, 2000 // max(len(p), 1))
        left = np.flatnonzero(first <= last)
        while len(left):
            line, step = runs(np.minimum(last[left] + 1 - first[left], stretch))
            line = left[line]
            keys = self._keys(
                p[line] + heading[line] * np.minimum((first[line] + step) * self._size, far[line])[:, None]
            )
            cell = np.minimum(np.searchsorted(self._cells, keys), len(self._cells) - 1)
            sample, place = runs((self._starts[cell + 1] - self._starts[cell]) * (self._cells[cell] == keys))
            yield line[sample], self._listed[self._starts[cell[sample]] + place]
            first[left] += stretch
            left, stretch = left[(first[left] <= last[left]) & ~done[left]], min(2 * stretch, 64)

    def blocked(self, p: Floats, q: Floats, batch: int = 4000) -> NDArray[np.bool_]:
        hit = np.zeros(len(p), bool)
        for start in range(0, len(p), batch):
            part = slice(start, start + batch)
            for line, edge in self.along(p[part], q[part], hit[part]):
                ends = (
                    points.take(k, axis=0)
                    for points, k in ((p[part], line), (q[part], line), (self.a, edge), (self.b, edge))
                )
                hit[start + line[crossing(*ends)]] = True
        return hit
