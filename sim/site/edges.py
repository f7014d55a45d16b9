"""Which obstacle edges a line segment crosses, for many segments at once.

Points here are rows of x, y [m]. Rounding decides whether a line through a corner crosses an edge, so the arithmetic
keeps the same order as in the referee (`tests/referee.py`).
"""

from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from stringnet.core.geometry.neighbours import distinct
from stringnet.core.geometry.plane import Floats, Ints
from stringnet.core.settings import Obstacle

CELL_KEY_STRIDE = 2**31  # a cell's key is its x index times this, plus its y index
MOST_CELLS = 3000  # across the map, which bounds the steps along a line
FIRST_PASS_SAMPLES = 2000  # over all lines, in the first pass of `EdgeGrid.along`
MOST_PASS_STEPS = 64  # along each line, in a later pass


def side(a: Floats, b: Floats, point: Floats) -> Floats:
    """Twice the signed area of the triangle: positive if the point is left of the line from a to b."""
    x = a[..., 0]
    y = a[..., 1]
    return (b[..., 0] - x) * (point[..., 1] - y) - (b[..., 1] - y) * (point[..., 0] - x)


def crossing(p: Floats, q: Floats, a: Floats, b: Floats) -> NDArray[np.bool_]:
    """Whether each segment pq crosses its segment ab. Touching is not crossing."""
    return (side(p, q, a) * side(p, q, b) < 0) & (side(a, b, p) * side(a, b, q) < 0)


def length(vectors: Floats) -> Floats:
    """The Euclidean length of each row."""
    return np.sqrt(vectors[..., 0] * vectors[..., 0] + vectors[..., 1] * vectors[..., 1])


def _expand(counts: Ints) -> tuple[Ints, Ints]:
    """For lists of these lengths laid end to end: each item's list, and its index there. [2, 1] gives 0 0 1, 0 1 0."""
    owner = np.repeat(np.arange(len(counts)), counts)
    starts = np.cumsum(counts) - counts
    return owner, np.arange(len(owner)) - starts[owner]


def corners_of(obstacles: Sequence[Obstacle]) -> tuple[Floats, Floats, Floats, Ints]:
    """Every corner, the previous and the next corner of its polygon, and the index of its obstacle."""
    sizes = np.array([len(obstacle.polygon) for obstacle in obstacles])
    corners = np.array([corner for obstacle in obstacles for corner in obstacle.polygon], float)
    owner, index = _expand(sizes)
    first = np.arange(len(corners)) - index
    previous = corners[first + (index - 1) % sizes[owner]]
    following = corners[first + (index + 1) % sizes[owner]]
    return corners, previous, following, owner


class EdgeGrid:
    """A uniform grid over the edges from `a` to `b`.

    Each cell lists the edges near it, so that stepping along a line finds every edge within `reach` [m] of the line.
    """

    def __init__(self, a: Floats, b: Floats) -> None:
        self.a = a
        self.b = b
        self._low = a.min(axis=0)
        self._high = a.max(axis=0)
        edge_lengths = length(b - a)
        map_size = float((self._high - self._low).max())
        usual_edge = max(np.median(edge_lengths), edge_lengths.mean() / 2)  # joins across gaps have many tiny edges
        self._cell_size = max(float(usual_edge), map_size / MOST_CELLS)
        self.reach = self._cell_size / 4

        # Sample each edge every half cell, and list the edge in the nine cells round each sample.
        steps = np.ceil(2 * edge_lengths / self._cell_size).astype(int)
        edge, step = _expand(steps + 1)
        samples = a[edge] + (b - a)[edge] * (step / steps[edge])[:, None]
        around = np.add.outer([-CELL_KEY_STRIDE, 0, CELL_KEY_STRIDE], [-1, 0, 1]).ravel()
        keys = (self._keys(samples)[:, None] + around).ravel()
        self._cell_keys, cell = np.unique(keys, return_inverse=True)
        entries = distinct(cell * len(a) + np.repeat(edge, len(around)))
        # The edges of cell k are _edges[_starts[k] : _starts[k + 1]].
        cell, self._edges = np.divmod(entries, len(a))
        self._starts = np.searchsorted(cell, np.arange(len(self._cell_keys) + 1))

    def along(self, p: Floats, q: Floats, done: NDArray[np.bool_]) -> Iterator[tuple[Ints, Ints]]:
        """Index pairs of a line pq and an edge near it, in passes that go ever further from p.

        The caller may mark lines as `done` between passes, and those lines are followed no further.
        """
        line_lengths = length(q - p)
        headings = (q - p) / np.maximum(line_lengths, 1e-9)[:, None]
        map_centre = (self._low + self._high) / 2
        map_radius = length(self._high - self._low) / 2
        distance_to_map = np.maximum(length(p - map_centre) - map_radius, 0.0)
        first_step = np.floor(distance_to_map / self._cell_size).astype(int) - 1
        last_step = np.minimum(np.ceil(line_lengths / self._cell_size).astype(int), first_step + 2 * MOST_CELLS)
        next_step = np.maximum(first_step, 0)

        pass_steps = max(2, FIRST_PASS_SAMPLES // max(len(p), 1))
        unfinished = np.flatnonzero(next_step <= last_step)
        while len(unfinished):
            line, step = _expand(np.minimum(last_step[unfinished] + 1 - next_step[unfinished], pass_steps))
            line = unfinished[line]
            distances = np.minimum((next_step[line] + step) * self._cell_size, line_lengths[line])
            sample, edge = self._edges_near(p[line] + headings[line] * distances[:, None])
            yield line[sample], edge
            next_step[unfinished] += pass_steps
            unfinished = unfinished[(next_step[unfinished] <= last_step[unfinished]) & ~done[unfinished]]
            pass_steps = min(2 * pass_steps, MOST_PASS_STEPS)

    def blocked(self, p: Floats, q: Floats, batch: int = 4000) -> NDArray[np.bool_]:
        """Whether each line pq crosses any edge. Lines are taken `batch` at a time, to bound the memory."""
        blocked = np.zeros(len(p), bool)
        for start in range(0, len(p), batch):
            part = slice(start, start + batch)
            for line, edge in self.along(p[part], q[part], blocked[part]):
                line = start + line
                crosses = crossing(p.take(line, 0), q.take(line, 0), self.a.take(edge, 0), self.b.take(edge, 0))
                blocked[line[crosses]] = True
        return blocked

    def _keys(self, points: Floats) -> Ints:
        cells = np.floor((points - self._low) / self._cell_size).astype(np.int64)
        return cells[:, 0] * CELL_KEY_STRIDE + cells[:, 1]

    def _edges_near(self, points: Floats) -> tuple[Ints, Ints]:
        """Index pairs of a point and an edge that the point's cell lists."""
        keys = self._keys(points)
        cell = np.minimum(np.searchsorted(self._cell_keys, keys), len(self._cell_keys) - 1)
        is_listed = self._cell_keys[cell] == keys
        point, index = _expand((self._starts[cell + 1] - self._starts[cell]) * is_listed)
        return point, self._edges[self._starts[cell[point]] + index]
