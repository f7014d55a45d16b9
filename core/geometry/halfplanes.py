"""The point nearest a wish within half-planes and a disc, found exactly.

The safety filter uses it for thrusts, and the strings for the places of the attackers that they push.
"""

import math
from collections.abc import Sequence

HalfPlane = tuple[complex, float]  # (n, b) with |n| = 1 means n . x >= b
SLACK = 1e-9


def project(wish: complex, planes: Sequence[HalfPlane], radius: float = math.inf) -> complex | None:
    """The nearest point to the wish in every half-plane and within the radius of 0, or None if there is none.

    Constraints are added one at a time. If the optimum so far breaks the next one, the new optimum lies on that
    one's boundary, where the earlier constraints leave an interval.
    """
    length = abs(wish)
    best = wish if length <= radius else wish * (radius / length)
    for count, (normal, bound) in enumerate(planes):
        if normal.real * best.real + normal.imag * best.imag >= bound - SLACK:
            continue
        if bound > radius:
            return None
        high = math.sqrt(max(radius * radius - bound * bound, 0.0))
        low = -high
        # The boundary is normal * (bound + i s).
        for other, other_bound in planes[:count]:
            local = other / normal
            needed = other_bound - local.real * bound
            if abs(local.imag) < 1e-12:
                if needed > SLACK:
                    return None
            elif local.imag > 0:
                low = max(low, needed / local.imag)
            else:
                high = min(high, needed / local.imag)
        if low > high + SLACK:
            return None
        best = normal * complex(bound, min(max((wish / normal).imag, low), high))
    return best


Points = Sequence[complex]


def least(normal: complex, points: Points) -> float:
    """How far along the normal the hindmost of the points is."""
    x, y, lowest = normal.real, normal.imag, math.inf
    for point in points:
        if (along := x * point.real + y * point.imag) < lowest:
            lowest = along
    return lowest


def holds(planes: Sequence[HalfPlane], points: Points, margin: float = 0.0) -> bool:
    for normal, level in planes:
        x, y = normal.real, normal.imag
        for point in points:
            if x * point.real + y * point.imag < level + margin:
                return False
    return True
