"""Exact projection of a point on the intersection of half-planes and a disc: a quadratic program in two variables.

The control barrier function (CBF) filter uses it for thrusts, and the simulator for attackers that strings push.
"""

import math
from collections.abc import Sequence

HalfPlane = tuple[complex, float]  # (n, b) with |n| = 1 means n · x >= b
Points = Sequence[complex]
TOLERANCE = 1e-9  # a constraint that is broken by less counts as met


def project(wish: complex, planes: Sequence[HalfPlane], radius: float = math.inf) -> complex | None:
    """The point nearest to `wish` in every half-plane and within `radius` of 0, or None if there is no such point.

    Constraints are added one at a time. If the optimum so far breaks the next constraint, the new optimum lies on that
    constraint's boundary, where the earlier constraints leave an interval.
    """
    length = abs(wish)
    best = wish if length <= radius else wish * (radius / length)
    for count, (normal, bound) in enumerate(planes):
        if normal.real * best.real + normal.imag * best.imag >= bound - TOLERANCE:
            continue
        if bound > radius:
            return None
        # The boundary is the line normal * (bound + i s). The disc and the earlier half-planes limit s to [low, high].
        half_chord_squared = radius * radius - bound * bound
        high = math.sqrt(half_chord_squared) if half_chord_squared > 0 else 0.0
        low = -high
        for other_normal, other_bound in planes[:count]:
            local = other_normal / normal
            needed = other_bound - local.real * bound  # the other constraint is local.imag * s >= needed
            if abs(local.imag) < 1e-12:  # parallel boundaries
                if needed > TOLERANCE:
                    return None
                continue
            limit = needed / local.imag
            if local.imag > 0 and limit > low:
                low = limit
            elif local.imag < 0 and limit < high:
                high = limit
        if low > high + TOLERANCE:
            return None
        s = (wish / normal).imag
        if s < low:
            s = low
        if s > high:
            s = high
        best = normal * complex(bound, s)
    return best


def least(normal: complex, points: Points) -> float:
    """The least normal · p over the points p."""
    x = normal.real
    y = normal.imag
    lowest = math.inf
    for point in points:
        along = x * point.real + y * point.imag
        if along < lowest:
            lowest = along
    return lowest


def holds(planes: Sequence[HalfPlane], points: Points, margin: float = 0.0) -> bool:
    """Whether every point is at least `margin` inside every half-plane."""
    for normal, level in planes:
        x = normal.real
        y = normal.imag
        for point in points:
            if x * point.real + y * point.imag < level + margin:
                return False
    return True
