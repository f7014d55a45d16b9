"""Ways round solid ground for something of a given clearance: a defender, or a closed net.

The solid is grown by the clearance, and its convex corners are joined to their near neighbours. A way is the shortest
chain in that graph, with the corners that it does not need cut off, so it is short and not always the shortest.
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
from stringnet.core.site.site import Shape, Site, edges_of, lines, merged
from stringnet.core.tuning import site as tuning


class Way(NamedTuple):
    points: list[complex]  # after the start, and up to the goal or the nearest place to it that there is room for
    length: float


def _grown(solids: Any, distance: float) -> Any:
    return merged(shapely.buffer(solids, distance, join_style="mitre", mitre_limit=tuning.MITRE))


class Roadmap:
    def __init__(self, site: Site, clearance: float, keep_out: Disc | None, reach: float) -> None:
        """With `keep_out` it also goes round that disc, and maps only the solids within `reach` of it."""
        self._site, self.clearance, solids = site, clearance, shapely.get_parts(site.solid.geometry)
        self._recipe = site, clearance, keep_out, reach
        if keep_out:
            disc = shapely.Point(keep_out[0].real, keep_out[0].imag).buffer(keep_out[1], quad_segs=2)
            solids = np.append(solids[shapely.dwithin(solids, disc, reach)], disc)
        self._grown = Shape(_grown(solids, clearance))
        self._walls = Shape(shapely.boundary(_grown(solids, tuning.GRAZING * clearance)))
        a, b, before = edges_of(self._grown.geometry)
        self._rims = lines(a, b)
        self._rim_tree = shapely.STRtree(self._rims)
        self._corners: Vectors = a[((a - before).conj() * (b - a)).imag > 0]
        self._tree = cKDTree(columns(self._corners))
        i, j = near_links(columns(self._corners), tuning.LINKS)
        free = ~self._walls.meets(lines(self._corners[i], self._corners[j]))
        i, j, count = i[free], j[free], len(self._corners)
        graph = csr_matrix((np.abs(self._corners[i] - self._corners[j]), (i, j)), (count, count))
        self._graph = graph + graph.T
        self._links = functools.lru_cache(tuning.KEPT_TREES)(self._nearest_in_view)
        self._toward = functools.lru_cache(tuning.KEPT_TREES)(self._shortest_tree)

    def __reduce__(self) -> tuple[Any, ...]:
        return roadmap_of, self._recipe if self._recipe[2] else self._recipe[:2]

    def _shortest_tree(self, corner: int, limit: float) -> tuple[Floats, Ints]:
        return dijkstra(self._graph, indices=corner, return_predecessors=True, limit=limit)

    def clear(self, a: complex, b: complex) -> bool:
        """Whether it can go straight. Either end may be nearer to an edge than the clearance."""
        trim = tuning.END_TRIM * self.clearance
        if abs(b - a) > 2 * trim:
            p, q = a + trim * unit(b - a), b - trim * unit(b - a)
            if self._walls.meets(shapely.linestrings(((p.real, p.imag), (q.real, q.imag)))):
                return False
        return self._site.in_view(a, b)

    def open_place(self, place: complex) -> complex:
        """The nearest place at which there is room."""
        if not self._grown.holds(place):
            return place
        point = shapely.points(place.real, place.imag)
        rim = self._rims[self._rim_tree.query_nearest(point).min()]
        return complex(*shapely.get_coordinates(shapely.shortest_line(rim, point))[0])

    def has_room(self, places: Vectors) -> Any:
        return ~self._grown.holds(places)

    def _nearest_in_view(self, place: complex) -> Ints:
        """The nearest corners that can be flown to from here; from too near an edge, any in view."""
        for count in (tuning.LINKS, tuning.FAR_LINKS) if len(self._corners) else ():
            near = np.atleast_1d(self._tree.query((place.real, place.imag), min(count, len(self._corners)))[1])
            ends = self._corners[near]
            seen = ~self._site.outline.meets(lines(np.full(len(ends), place), ends))
            near, ends = near[seen], ends[seen]
            trim = np.minimum(tuning.END_TRIM * self.clearance, np.abs(ends - place))
            if (free := ~self._walls.meets(lines(place + trim * units(ends - place), ends))).any():
                return near[free]
        return near if len(self._corners) and self._grown.holds(place) else np.zeros(0, int)

    def way(self, start: complex, goal: complex, tidy: bool = True) -> Way | None:
        """None if there is none. Unless it is `tidy`, it may have corners that could be cut."""
        start, goal = (self.open_place(end) if self._site.solid.holds(end) else end for end in (start, goal))
        if self.clear(start, goal):
            return Way([goal], abs(goal - start))
        first, best = self._links(start), (math.inf, 0, 0)
        lasts = self._links(goal)[: tuning.GOAL_LINKS].tolist() if len(first) else []
        for limit in (2.0 ** math.ceil(math.log2(tuning.USUAL_DETOUR * abs(goal - start))), math.inf):
            for last in lasts:
                total = np.abs(self._corners[first] - start) + self._toward(last, limit)[0][first]
                best = min(
                    best, (float(total.min() + abs(self._corners[last] - goal)), int(first[total.argmin()]), last)
                )
            if best[0] < math.inf:
                break
        else:
            return None
        _, corner, last = best
        chain, onward = [corner], self._toward(last, limit)[1]
        while chain[-1] != last:
            chain.append(int(onward[chain[-1]]))
        points = [*self._corners[chain].tolist(), goal]
        while tidy and len(points) > 2 and self.clear(points[:-2][-1], goal):
            del points[-2]
        while tidy and len(points) > 1 and self.clear(start, points[1]):
            del points[0]
        return Way(points, sum(abs(b - a) for a, b in pairwise([start, *points])))

    def detour(self, start: complex, goal: complex) -> float:
        """How much longer than the straight line the way is [m]; infinite if there is none."""
        way = self.way(start, goal, tidy=False)
        return max(way.length - abs(goal - start), 0.0) if way else math.inf


@functools.lru_cache(tuning.KEPT_ROADMAPS)
def roadmap_of(site: Site, clearance: float, keep_out: Disc | None = None, reach: float = 0.0) -> Roadmap:
    return Roadmap(site, clearance, keep_out, reach)
