"""Joining obstacles across gaps that an attacker cannot pass, so that no attacker's path leads into one.

A gap is narrowest between a convex corner and an edge or corner that faces it. A small polygon, a *join*, closes the
gap there. The given obstacles stay as they are, and obstacles that are already joined get no further join.
"""

import functools
import math
from collections.abc import Iterator
from typing import Any

import numpy as np
import shapely

from stringnet.core.geometry.plane import columns, from_segments, unit, units
from stringnet.core.settings import Obstacle, Point
from stringnet.core.site.site import edges_of, lines, merged, polygons_of

KEPT_SITES = 4
LEAST_GAP = 1e-6  # anything narrower is a rounding error between obstacles that touch [m]
OVERLAP = 1e-3  # how far a join reaches into each obstacle [m]
SQUARE = 1e-6  # the cosine below which an angle counts as a right angle
# A line through two corners of a join would cross none of its edges, so they avoid the lines that people draw.
OFF_CENTRE = 1 / math.e
TRIANGLE = np.exp(1j * (1 + np.arange(3) * math.tau / 3))
MOST_ROUNDS = 4  # a join can itself leave a narrow gap to a third obstacle, which the next round closes


def joins(obstacles: tuple[Obstacle, ...], width: float, starts: list[Point], radius: float) -> tuple[Obstacle, ...]:
    """The joins across gaps up to `width` [m], except those that a body of `radius` [m] at a start would touch."""
    found = _all_joins(obstacles, width)
    if not found:
        return ()
    polygons = polygons_of([join.polygon for join in found])
    touched = shapely.dwithin(polygons, shapely.multipoints(starts), radius)
    return tuple(join for join, is_touched in zip(found, touched, strict=True) if not is_touched)


def seam_joins(tree: Any, starts: list[Point], goal: Point) -> tuple[Obstacle, ...]:
    """A join inside the solid for each straight way from a start to the goal that runs through it along a seam.

    Such a way crosses no edge, as between two buildings that share a wall. `tree` holds the obstacles' polygons.
    """
    found: list[Any] = []
    for start in starts:
        way = shapely.LineString([start, goal])
        met = [*tree.geometries[tree.query(way, "intersects")], *found]
        if not met or any(_crosses_an_edge(complex(*start), complex(*goal), polygon) for polygon in met):
            continue
        inside = way & shapely.union_all(met).buffer(-2 * OVERLAP)
        if not inside.is_empty:
            centre = complex(*shapely.get_coordinates(inside)[0])
            found.append(shapely.Polygon(columns(centre + OVERLAP * TRIANGLE)))
    return tuple(Obstacle(tuple(join.exterior.coords[:-1])) for join in found)


def _crosses_an_edge(p: complex, q: complex, polygon: Any) -> bool:
    """Whether the segment pq crosses an edge of the polygon. Touching is not crossing."""
    ring = shapely.get_coordinates(polygon).view(complex).ravel()
    a = ring[:-1]
    b = ring[1:]
    corner_sides = ((q - p).conjugate() * (ring - p)).imag
    end_sides = ((b - a).conj() * (p - a)).imag * ((b - a).conj() * (q - a)).imag
    return bool(((corner_sides[:-1] * corner_sides[1:] < 0) & (end_sides < 0)).any())


@functools.lru_cache(KEPT_SITES)
def _all_joins(obstacles: tuple[Obstacle, ...], width: float) -> tuple[Obstacle, ...]:
    if not obstacles:
        return ()
    polygons = polygons_of([obstacle.polygon for obstacle in obstacles])
    found: list[Any] = []
    for _ in range(MOST_ROUNDS):
        solid = _with_pockets_filled(merged(np.array([*polygons, *found])), width)
        new = list(_joins_of(solid, width))
        if not new:
            break
        found += new
    return tuple(Obstacle(tuple(join.exterior.coords[:-1])) for join in found)


def _with_pockets_filled(solid: Any, width: float) -> Any:
    """The solid without the holes in which no body of this width [m] fits. Joins in them would only call for more."""
    parts = shapely.get_parts(solid)
    for k in np.flatnonzero(shapely.get_num_interior_rings(parts)):
        roomy = [ring for ring in parts[k].interiors if not shapely.Polygon(ring).buffer(-width / 2).is_empty]
        parts[k] = shapely.Polygon(parts[k].exterior, roomy)
    return shapely.MultiPolygon(list(parts))


def _joins_of(solid: Any, width: float) -> Iterator[Any]:
    """A convex polygon across each place where the open ground is narrowest, and at most `width` [m] wide."""
    corners, following, previous = edges_of(solid)
    forward = units(following - corners)
    backward = units(previous - corners)
    tree = shapely.STRtree(lines(corners, following))
    corner, edge = tree.query(shapely.points(columns(corners)), "dwithin", width)
    across = -from_segments(corners[corner], corners[edge], following[edge])

    def is_nearest(k: Any, direction: Any) -> Any:
        """Whether corner k is convex, and neither of its edges leads nearer to what lies in this direction."""
        is_convex = (forward[k].conj() * backward[k]).imag > -SQUARE
        leaning = np.maximum((forward[k].conj() * direction).real, (backward[k].conj() * direction).real)
        outward = -1j * (forward[k] - backward[k])
        return is_convex & (leaning < SQUARE) & ((outward.conj() * direction).real > 0)

    # An edge's end is left to the edge that starts there, and a pair of corners is taken once.
    far_side = corners[corner] + across
    at_start = np.abs(far_side - corners[edge]) < LEAST_GAP
    at_end = np.abs(far_side - following[edge]) < LEAST_GAP
    faces_corner = (forward[edge].conj() * across).imag > 0
    far_is_nearest = np.where(at_start, is_nearest(edge, -units(across)) & (corner < edge), faces_corner & ~at_end)
    narrowest = (np.abs(across) > LEAST_GAP) & is_nearest(corner, units(across)) & far_is_nearest

    inward = 1j * units(forward - backward)
    far_inward = np.where(at_start, inward[edge], 1j * forward[edge])
    for k in sorted(np.flatnonzero(narrowest), key=lambda k: (corner[k], edge[k])):
        near = corners[corner[k]]
        far = far_side[k]
        middle = near + OFF_CENTRE * (far - near)
        aside = 1j * unit(far - near) * OVERLAP
        points = [near + OVERLAP * inward[corner[k]], middle + aside, far + OVERLAP * far_inward[k], middle - aside]
        yield shapely.convex_hull(shapely.multipoints(columns(np.array([*points, near, far]))))
