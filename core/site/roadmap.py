"""Path planning round obstacles for a body that needs a given clearance: a defender, or a closed net.

The site's solid is inflated by the clearance, and each convex corner is joined to its near neighbours. A path is the
shortest chain in that graph, less the corners that it does not need. So it is short, but not always the shortest.
"""

import functools
import math
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
import shapely
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import dijkstra
from scipy.spatial import cKDTree

from stringnet.core.geometry.neighbours import near_links
from stringnet.core.geometry.plane import Disc, Floats, Ints, Vectors, columns, unit, units
from stringnet.core.site.site import PreparedGeometry, Site, edges_of, lines, merged
from stringnet.core.tuning import site as tuning


class Way(NamedTuple):
    """A path as straight segments."""

    points: list[complex]  # the waypoints after the start; the last is the goal, or the nearest free position to it
    length: float  # [m]


def _inflated(solids: Any, distance: float) -> Any:
    return merged(shapely.buffer(solids, distance, join_style="mitre", mitre_limit=tuning.MITRE))


class Roadmap:
    """A sparse visibility graph for one clearance [m]. Use `roadmap_of` to get a shared instance."""

    def __init__(self, site: Site, clearance: float, keep_out: Disc | None, reach: float) -> None:
        """With `keep_out`, paths also avoid that disc, and only obstacles within `reach` [m] of it are mapped."""
        self._site = site
        self.clearance = clearance
        self._keep_out = keep_out
        self._reach = reach

        solids = shapely.get_parts(site.solid.geometry)
        if keep_out:
            centre, radius = keep_out
            disc = shapely.Point(centre.real, centre.imag).buffer(radius, quad_segs=2)
            solids = np.append(solids[shapely.dwithin(solids, disc, reach)], disc)
        self._inflated = PreparedGeometry(_inflated(solids, clearance))
        # No path may cross these. They lie a little inside the inflated solid, on whose corners paths turn.
        self._walls = PreparedGeometry(shapely.boundary(_inflated(solids, tuning.GRAZING * clearance)))

        starts, ends, previous = edges_of(self._inflated.geometry)
        self._edges = lines(starts, ends)
        self._edge_tree = shapely.STRtree(self._edges)
        convex = ((starts - previous).conj() * (ends - starts)).imag > 0
        self._corners: Vectors = starts[convex]
        self._corner_tree = cKDTree(columns(self._corners))
        self._graph = self._visibility_graph()
        self._entry_corners = functools.lru_cache(tuning.KEPT_TREES)(self._find_entry_corners)
        self._tree_toward = functools.lru_cache(tuning.KEPT_TREES)(self._shortest_path_tree)

    def __reduce__(self) -> tuple[Any, ...]:
        # The arguments are given as callers give them, so that unpickling finds the same entry in the cache.
        if self._keep_out:
            return roadmap_of, (self._site, self.clearance, self._keep_out, self._reach)
        return roadmap_of, (self._site, self.clearance)

    def _visibility_graph(self) -> csr_matrix:
        """The symmetric matrix of the distances between nearby corners that no wall separates."""
        corners = self._corners
        i, j = near_links(columns(corners), tuning.LINKS)
        free = ~self._walls.meets(lines(corners[i], corners[j]))
        i = i[free]
        j = j[free]
        graph = csr_matrix((np.abs(corners[i] - corners[j]), (i, j)), (len(corners), len(corners)))
        return graph + graph.T

    def _shortest_path_tree(self, corner: int, limit: float) -> tuple[Floats, Ints]:
        """Each corner's distance to `corner` [m], infinite beyond the limit, and the next corner on its path."""
        return dijkstra(self._graph, indices=corner, return_predecessors=True, limit=limit)

    def clear(self, a: complex, b: complex) -> bool:
        """Whether the straight path from a to b is free. Either end may be nearer to an edge than the clearance."""
        return self._keeps_clearance(a, b) and self._site.in_view(a, b)

    def _keeps_clearance(self, a: complex, b: complex) -> bool:
        trim = tuning.END_TRIM * self.clearance
        if abs(b - a) <= 2 * trim:
            return True
        step = trim * unit(b - a)
        p = a + step
        q = b - step
        return not self._walls.meets(shapely.linestrings(((p.real, p.imag), (q.real, q.imag))))

    def flyable(self, a: complex, b: complex) -> bool:
        """Whether a defender can fly straight from a to b, if need be along an edge on which either end leans."""
        if not self._site.in_view(a, b):
            return False
        if self._keeps_clearance(a, b):
            return True
        open_a = self.open_place(a)
        open_b = self.open_place(b)
        moved = max(abs(open_a - a), abs(open_b - b))
        return 0 < moved <= self.clearance and self.clear(open_a, open_b)

    def open_place(self, place: complex) -> complex:
        """The nearest position that has the full clearance."""
        if not self._inflated.holds(place):
            return place
        point = shapely.points(place.real, place.imag)
        edge = self._edges[self._edge_tree.query_nearest(point).min()]
        on_edge, _ = shapely.get_coordinates(shapely.shortest_line(edge, point))
        return complex(*on_edge)

    def has_room(self, places: Vectors) -> Any:
        """Whether each position has the full clearance."""
        return ~self._inflated.holds(places)

    def _find_entry_corners(self, place: complex) -> Ints:
        """The nearest corners that have a free straight path from here; from too near an edge, any in view."""
        if not len(self._corners):
            return np.zeros(0, int)
        for count in (tuning.LINKS, tuning.FAR_LINKS):
            _, nearest = self._corner_tree.query((place.real, place.imag), min(count, len(self._corners)))
            nearest = np.atleast_1d(nearest)
            blocked = self._site.outline.meets(lines(np.full(len(nearest), place), self._corners[nearest]))
            in_view = nearest[~blocked]
            ends = self._corners[in_view]
            trim = np.minimum(tuning.END_TRIM * self.clearance, np.abs(ends - place))
            free = ~self._walls.meets(lines(place + trim * units(ends - place), ends))
            if free.any():
                return in_view[free]
        if self._inflated.holds(place):
            return in_view
        return np.zeros(0, int)

    def way(self, start: complex, goal: complex, tidy: bool = True) -> Way | None:
        """A short path from start to goal, or None if there is none. `tidy` removes needless corners at its ends."""
        if self._site.solid.holds(start):
            start = self.open_place(start)
        if self._site.solid.holds(goal):
            goal = self.open_place(goal)
        if self.clear(start, goal):
            return Way([goal], abs(goal - start))
        chain = self._search(start, goal)
        if chain is None:
            return None
        points = [*self._corners[chain].tolist(), goal]
        if tidy:
            self._cut_corners(start, points)
        return Way(points, sum(abs(b - a) for a, b in pairwise([start, *points])))

    def _search(self, start: complex, goal: complex) -> list[int] | None:
        """The corners of the shortest path through the graph. A search of limited length is tried first."""
        firsts = self._entry_corners(start)
        if not len(firsts):
            return None
        lasts = self._entry_corners(goal)[: tuning.GOAL_LINKS].tolist()
        # The limit is rounded up to a power of two, so that cached trees can be used again.
        usual_limit = 2.0 ** math.ceil(math.log2(tuning.USUAL_DETOUR * abs(goal - start)))
        for limit in (usual_limit, math.inf):
            best = (math.inf, 0, 0)
            for last in lasts:
                distances, _ = self._tree_toward(last, limit)
                to_last = np.abs(self._corners[firsts] - start) + distances[firsts]
                length = float(to_last.min() + abs(self._corners[last] - goal))
                best = min(best, (length, int(firsts[to_last.argmin()]), last))
            length, first, last = best
            if length < math.inf:
                _, next_corner = self._tree_toward(last, limit)
                chain = [first]
                while chain[-1] != last:
                    chain.append(int(next_corner[chain[-1]]))
                return chain
        return None

    def _cut_corners(self, start: complex, points: list[complex]) -> None:
        """Remove, in place, the last and then the first corners that a straight path can skip."""
        while len(points) > 2:
            *_, before, _, goal = points
            if not self.clear(before, goal):
                break
            del points[-2]
        while len(points) > 1 and self.clear(start, points[1]):
            del points[0]

    def detour(self, start: complex, goal: complex) -> float:
        """How much longer than the straight line the path is [m]; infinite if there is no path."""
        way = self.way(start, goal, tidy=False)
        if way is None:
            return math.inf
        return max(way.length - abs(goal - start), 0.0)


@functools.lru_cache(tuning.KEPT_ROADMAPS)
def roadmap_of(site: Site, clearance: float, keep_out: Disc | None = None, reach: float = 0.0) -> Roadmap:
    """The roadmap for these arguments, from a cache."""
    return Roadmap(site, clearance, keep_out, reach)
