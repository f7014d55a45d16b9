"""A site's *solid*: the union of its obstacles and of everything outside its fence. It is built once."""

import functools
import math
import threading
from collections.abc import Sequence
from typing import Any

import numpy as np
import shapely

from stringnet.core.geometry.plane import Floats, Vectors, columns
from stringnet.core.settings import Obstacle, Point, World

Edge = tuple[complex, complex]  # with the solid on its left
OUTSIDE = 1e5  # how far beyond the fence the ground counts as solid [m]


def polygons_of(rings: Sequence[Sequence[Any]]) -> Any:
    """An array of shapely polygons, one for each list of corners."""
    if not rings:
        return np.zeros(0, object)
    owner = np.repeat(np.arange(len(rings)), [*map(len, rings)])
    return shapely.polygons(shapely.linearrings([point for ring in rings for point in ring], indices=owner))


def edges_of(solid: Any) -> tuple[Vectors, Vectors, Vectors]:
    """The start and end of each edge, with the solid on its left, and the start of the edge before it."""
    rings = shapely.get_rings(shapely.get_parts(shapely.orient_polygons(solid)))
    points, ring = shapely.get_coordinates(rings, return_index=True)
    corners = points.view(complex).ravel()
    starts = np.flatnonzero(ring[:-1] == ring[1:])  # a ring's last point repeats its first, and starts no edge
    follows_in_ring = np.append(-1, ring)[starts] == ring[starts]
    last_start_of_ring = np.searchsorted(ring, ring[starts], "right") - 2
    previous = np.where(follows_in_ring, starts - 1, last_start_of_ring)
    return corners[starts], corners[starts + 1], corners[previous]


def lines(a: Vectors, b: Vectors) -> Any:
    """An array of shapely segments, from each point of a to the same point of b."""
    return shapely.linestrings(columns(a, b).reshape(-1, 2, 2))


def merged(polygons: Any) -> Any:
    """The union of the polygons. A union takes more than linear time, so polygons that touch no other skip it."""
    one, other = shapely.STRtree(polygons).query(polygons, "intersects")
    touching = np.bincount(one[one != other], minlength=len(polygons)) > 0
    parts = shapely.get_parts(shapely.disjoint_subset_union_all(polygons[touching])) if touching.any() else []
    return shapely.MultiPolygon([*polygons[~touching], *parts])


class PreparedGeometry:
    """A shapely geometry that is prepared for many queries. GEOS lets only one thread query it at a time."""

    def __init__(self, geometry: Any) -> None:
        self.geometry = geometry
        self._lock = threading.Lock()
        shapely.prepare(geometry)

    def meets(self, others: Any) -> Any:
        """Whether the geometry intersects each of the other geometries."""
        with self._lock:
            return shapely.intersects(self.geometry, others)

    def holds(self, places: Any) -> Any:
        """Whether each position, a complex number, is inside the geometry or on its boundary."""
        with self._lock:
            return shapely.intersects_xy(self.geometry, places.real, places.imag)


class Site:
    """Distance and visibility queries on the obstacles and the fence. Use `site_of` to get a shared instance."""

    def __init__(self, obstacles: tuple[Obstacle, ...], fence: tuple[Point, ...]) -> None:
        self._arguments = (obstacles, fence)
        self.fence = PreparedGeometry(shapely.Polygon(fence)) if fence else None
        solid = merged(polygons_of([obstacle.polygon for obstacle in obstacles]))
        if self.fence:
            outside = shapely.envelope(self.fence.geometry).buffer(OUTSIDE, join_style="mitre") - self.fence.geometry
            solid = solid | outside
        self.solid = PreparedGeometry(solid)
        self.outline = PreparedGeometry(shapely.boundary(solid))
        self.a, self.b, _ = edges_of(solid)  # the start and the end of each edge
        self._lines = lines(self.a, self.b)
        self._tree = shapely.STRtree(self._lines)
        self._edges: list[Edge] = list(zip(self.a.tolist(), self.b.tolist(), strict=True))

    def __reduce__(self) -> tuple[Any, ...]:
        return _shared_site, self._arguments  # locks cannot be pickled, so the receiver builds the site again

    def with_obstacles(self, added: tuple[Obstacle, ...]) -> "Site":
        """The same site with more obstacles."""
        obstacles, fence = self._arguments
        return _shared_site(obstacles + added, fence)

    def edges_near(self, place: complex, reach: float) -> list[Edge]:
        """The edges within `reach` [m] of a position, in a fixed order."""
        found = self._tree.query(shapely.points(place.real, place.imag), "dwithin", reach)
        return [self._edges[k] for k in sorted(found.tolist())]

    def room(self, places: Any) -> Floats:
        """The distance [m] from each position to the solid; 0 inside the solid."""
        places = np.atleast_1d(np.asarray(places, complex))
        points = shapely.points(columns(places))
        _, distance = self._tree.query_nearest(points, return_distance=True, all_matches=False)
        return np.where(self.solid.holds(places), 0.0, distance)

    def has_room(self, chain: Sequence[complex], berth: float) -> bool:
        """Whether a polyline is outside the solid, and more than `berth` [m] from every edge."""
        line = shapely.linestrings([(point.real, point.imag) for point in chain])
        if len(self._tree.query(line, "dwithin", berth)):
            return False
        return not self.solid.holds(chain[0])

    def gaps(self, chain: Vectors, reach: float) -> list[tuple[complex, complex]]:
        """For each edge within `reach` [m] of a polyline, the nearest points: (on the polyline, on the edge)."""
        line = shapely.linestrings(columns(chain))
        near = self._lines[np.sort(self._tree.query(line, "dwithin", reach))]
        ends = shapely.get_coordinates(shapely.shortest_line(line, near)).view(complex).reshape(-1, 2)
        return [(own, wall) for own, wall in ends.tolist()]

    def in_view(self, a: complex, b: complex) -> bool:
        """Whether the straight line between two places meets no edge."""
        return not self.outline.meets(shapely.linestrings(((a.real, a.imag), (b.real, b.imag))))

    def depth(self, place: complex) -> float:
        """How far inside the fence a position is [m]; negative outside the fence, and infinite with no fence."""
        if self.fence is None:
            return math.inf
        distance = shapely.distance(self.fence.geometry.exterior, shapely.points(place.real, place.imag))
        if self.fence.holds(place):
            return float(distance)
        return float(-distance)


@functools.lru_cache(4)
def _shared_site(obstacles: tuple[Obstacle, ...], fence: tuple[Point, ...]) -> Site:
    return Site(obstacles, fence)


def site_of(world: World) -> Site:
    """The world's site. Worlds with the same obstacles and fence share one instance."""
    return _shared_site(world.obstacles, world.fence)
