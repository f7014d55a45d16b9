"""Geometry in the plane.

A vector is the complex number x + iy. Python's own complex arithmetic is several times faster than NumPy on
two elements, turning by 90° is `1j * v`, and the same expressions work on arrays.
"""

import cmath
import math
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Vectors = NDArray[np.complex128]
Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Disc = tuple[complex, float]  # centre and radius
TINY = 1e-9


class State(NamedTuple):
    """Position [m] and velocity [m/s]."""

    r: complex
    v: complex


def unit(v: complex) -> complex:
    """The vector scaled to length 1. The zero vector stays zero."""
    length = abs(v)
    if length < TINY:
        return v / TINY
    return v / length


def units(v: Vectors) -> Vectors:
    """`unit` for an array of vectors."""
    return v / np.maximum(np.abs(v), TINY)


def cap(v: complex, limit: float) -> complex:
    """The vector, shortened to the length `limit` if it is longer."""
    length = abs(v)
    if length > limit:
        return v * (limit / length)
    return v


def caps(v: Vectors, limit: float) -> Vectors:
    """`cap` for an array of vectors."""
    return v * (limit / np.maximum(np.abs(v), limit))


def clip(x: float, low: float, high: float) -> float:
    """The number nearest to x from `low` to `high`."""
    if x < low:
        return low
    if x > high:
        return high
    return x


def dot(a: complex, b: complex) -> float:
    """The scalar product a · b."""
    return a.real * b.real + a.imag * b.imag


def cross(a: complex, b: complex) -> float:
    """The z component of a × b, which is positive if b points to the left of a."""
    return a.real * b.imag - a.imag * b.real


def along(point: complex, a: complex, b: complex) -> float:
    """Where the point projects on the line from a (0) to b (1)."""
    if a == b:
        return 0.0
    return ((point - a) / (b - a)).real


def nearest_on_segment(point: complex, a: complex, b: complex) -> complex:
    """The point of the segment from a to b that is nearest to `point`."""
    span = b - a
    share = ((point - a) / span).real if span else 0.0
    if share < 0:
        share = 0.0
    elif share > 1:
        share = 1.0
    return a + share * span


def closest_approach(gap: complex, drift: complex, limit: float) -> float:
    """The time [s], from 0 to `limit`, at which two bodies with this relative position and velocity are nearest."""
    speed = abs(drift)
    return clip(-dot(gap, drift) / (speed * speed + TINY), 0.0, limit)


def heading_round(start: complex, goal: complex, discs: Sequence[Disc]) -> complex:
    """The direction to the goal, or along the tangent to the nearest disc that is in the way."""
    direction = unit(goal - start)
    for centre, radius in sorted(discs, key=lambda disc: abs(disc[0] - start) - disc[1]):
        offset = centre - start
        ahead = dot(offset, direction)
        aside = cross(direction, offset)
        if 0 < ahead < abs(goal - start) and abs(aside) < radius:
            depth = max(1 - abs(offset) / radius, 0.0)  # from inside, turn outward as well
            angle = math.asin(min(radius / abs(offset), 1.0)) + depth
            if aside > 0:  # the disc is on the left, so turn right
                angle = -angle
            return unit(offset) * cmath.rect(1, angle)
    return direction


def near_chain(chain: Sequence[complex], point: complex, distance: float) -> bool:
    """Whether the point is nearer than `distance` to the polyline `chain`."""
    for a, b in pairwise(chain):
        within_reach = abs(point - a) < distance + abs(b - a)  # a cheap test that rules out most links
        if within_reach and abs(point - nearest_on_segment(point, a, b)) < distance:
            return True
    return False


def from_segments(points: Vectors | complex, a: Vectors, b: Vectors) -> Vectors:
    """The vector to each point from the nearest point of its segment."""
    span = b - a
    offset = points - a
    share = (offset * span.conj()).real / np.maximum(span.real**2 + span.imag**2, TINY**2)
    return offset - np.minimum(np.maximum(share, 0.0), 1.0) * span


def segments_cross(p: complex, q: complex, a: complex, b: complex) -> bool:
    """Whether the segments p-q and a-b cross. Touching does not count."""
    return cross(b - a, p - a) * cross(b - a, q - a) < 0 and cross(q - p, a - p) * cross(q - p, b - p) < 0


def encloses(polygon: Sequence[complex], point: complex) -> bool:
    """Whether the polygon's winding number round the point is not zero."""
    winding = 0
    a = polygon[-1] - point
    for corner in polygon:
        b = corner - point
        if a.imag <= 0 < b.imag and cross(a, b) > 0:
            winding += 1
        elif b.imag <= 0 < a.imag and cross(a, b) < 0:
            winding -= 1
        a = b
    return winding != 0


def within(polygon: Sequence[complex], point: complex, margin: float) -> bool:
    """Whether the point is inside the polygon, or outside by less than the margin."""
    return encloses(polygon, point) or near_chain([*polygon, polygon[0]], point, margin)


def footprint(states: Sequence[State]) -> tuple[State, float]:
    """The mean state of a group, and the distance from it to the farthest member."""
    centre = sum(state.r for state in states) / len(states)
    velocity = sum(state.v for state in states) / len(states)
    radius = max(abs(state.r - centre) for state in states)
    return State(centre, velocity), radius


def columns(*vectors: Vectors) -> Floats:
    """Real columns x, y for each array of vectors, side by side."""
    table = np.empty((*vectors[0].shape, len(vectors)), complex)  # np.stack takes four times as long on small arrays
    for column, vector in enumerate(vectors):
        table[..., column] = vector
    return table.view(np.float64)


def stack(states: Sequence[State]) -> tuple[Vectors, Vectors]:
    """Positions and velocities as two arrays."""
    table = np.array(states, complex).reshape(-1, 2)
    return table[:, 0], table[:, 1]
