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
    return v / max(abs(v), TINY)


def units(v: Vectors) -> Vectors:
    return v / np.maximum(np.abs(v), TINY)


def cap(v: complex, limit: float) -> complex:
    length = abs(v)
    return v * (limit / length) if length > limit else v


def caps(v: Vectors, limit: float) -> Vectors:
    return v * (limit / np.maximum(np.abs(v), limit))


def clip(x: float, low: float, high: float) -> float:
    return low if x < low else high if x > high else x


def dot(a: complex, b: complex) -> float:
    return a.real * b.real + a.imag * b.imag


def cross(a: complex, b: complex) -> float:
    return a.real * b.imag - a.imag * b.real


def along(point: complex, a: complex, b: complex) -> float:
    """Where the point projects on the line from a (0) to b (1)."""
    return ((point - a) / (b - a)).real if a != b else 0.0


def nearest_on_segment(point: complex, a: complex, b: complex) -> complex:
    span = b - a
    share = ((point - a) / span).real if span else 0.0
    return a + (0.0 if share < 0 else 1.0 if share > 1 else share) * span


def closest_approach(gap: complex, drift: complex, limit: float) -> float:
    """When, from now to the limit, two bodies at this gap and relative velocity are nearest [s]."""
    speed = abs(drift)
    return clip(-dot(gap, drift) / (speed * speed + TINY), 0.0, limit)


def heading_round(start: complex, goal: complex, discs: Sequence[Disc]) -> complex:
    """The direction to the goal, or along the tangent to the nearest disc that is in the way."""
    direction = unit(goal - start)
    for centre, radius in sorted(discs, key=lambda disc: abs(disc[0] - start) - disc[1]):
        offset = centre - start
        ahead, aside = dot(offset, direction), cross(direction, offset)
        if 0 < ahead < abs(goal - start) and abs(aside) < radius:
            depth = max(1 - abs(offset) / radius, 0.0)  # from inside, turn outward as well
            angle = math.asin(min(radius / abs(offset), 1.0)) + depth
            return unit(offset) * cmath.rect(1, -angle if aside > 0 else angle)
    return direction


def near_chain(chain: Sequence[complex], point: complex, distance: float) -> bool:
    """Whether the point is nearer than this to one of the chain's links."""
    for a, b in pairwise(chain):
        if abs(point - a) < distance + abs(b - a) and abs(point - nearest_on_segment(point, a, b)) < distance:
            return True
    return False


def from_segments(points: Vectors | complex, a: Vectors, b: Vectors) -> Vectors:
    """The vector to each point from the nearest point of its segment."""
    span, offset = b - a, points - a
    share = (offset * span.conj()).real / np.maximum(span.real**2 + span.imag**2, TINY**2)
    return offset - np.minimum(np.maximum(share, 0.0), 1.0) * span


def segments_cross(p: complex, q: complex, a: complex, b: complex) -> bool:
    return cross(b - a, p - a) * cross(b - a, q - a) < 0 and cross(q - p, a - p) * cross(q - p, b - p) < 0


def encloses(polygon: Sequence[complex], point: complex) -> bool:
    """Whether the polygon winds round the point."""
    winding, a = 0, polygon[-1] - point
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
    centre = sum(s.r for s in states) / len(states)
    return State(centre, sum(s.v for s in states) / len(states)), max(abs(s.r - centre) for s in states)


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
