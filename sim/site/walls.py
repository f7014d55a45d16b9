"""The edges that bodies and strings may meet."""

import numpy as np
import shapely

from stringnet.core.geometry.plane import Ints, Vectors, columns, from_segments
from stringnet.core.settings import Obstacle, World
from stringnet.core.site.site import lines
from stringnet.sim.site.edges import corners_of, crossing


class Walls:
    def __init__(self, world: World, fence: bool = False) -> None:
        corners, _, after, _ = corners_of(
            [*world.obstacles, *([Obstacle(world.fence)] if fence and world.fence else [])]
        )
        self.a, self.b = corners.view(complex).ravel(), after.view(complex).ravel()
        self._tree = shapely.STRtree(lines(self.a, self.b))

    def near(self, places: Vectors, reach: float) -> tuple[Ints, Ints]:
        """Pairs of a place and an edge within reach of it, in order."""
        body, edge = self._tree.query(shapely.points(columns(places)), "dwithin", reach)
        return np.divmod(np.sort(body * len(self.a) + edge), len(self.a))

    def crossed(self, p: Vectors, q: Vectors, edge: Ints) -> np.ndarray:
        return crossing(columns(p), columns(q), columns(self.a[edge]), columns(self.b[edge]))

    def struck(self, r: Vectors, lost: np.ndarray, radius: float) -> list[int]:
        """Of positions [tick, defender], the defenders that touch an edge at a tick or cross one between two."""
        j, edge = self.near(r[0], np.abs(r - r[0]).max() + radius)
        touch = np.abs(from_segments(r[1:, j], self.a[edge], self.b[edge])) < radius
        return j[((touch | self.crossed(r[:-1, j], r[1:, j], edge)) & ~lost[1:, j]).any(axis=0)].tolist()


class NearWalls:
    """The pairs of a body and an edge that may be within a reach. They are looked up again only after some travel."""

    def __init__(self, walls: Walls, slack: float) -> None:
        self._walls, self._slack, self._places, self._reach = walls, slack, np.zeros(0, complex), 0.0

    def pairs(self, places: Vectors, reach: float) -> tuple[Ints, Ints]:
        if not len(self._places) or np.abs(places - self._places).max() + reach > self._reach:
            self._places, self._reach = places.copy(), reach + self._slack
            self._pairs = self._walls.near(places, self._reach)
        return self._pairs
