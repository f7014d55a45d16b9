"""Jumps in a vehicle's position estimate: steps that its velocity does not explain. No I/O and no clock."""

import math
from typing import NamedTuple

JUMP = 0.5  # a step in position that the velocity does not explain by this much is a reset of the estimator [m]
MOST_ACCEL = 10.0  # that a vehicle may have had, unseen, between two positions [m/s²]
MOST_DISPLACEMENT = 1.0  # the sum of a flight's jumps, up to which its position is used again [m]
SETTLING_TIME = 0.5  # for which the position is not used after a reset [s]

Vector = tuple[float, float, float]


class Fix(NamedTuple):
    """A position [m] and a velocity [m/s], on the same three axes."""

    r: Vector
    v: Vector


def jump_between(old: Fix, new: Fix, gap: float) -> Vector | None:
    """The jump between two fixes that are `gap` [s] apart, or None if the two velocities explain the step [m]."""
    x, y, z = (new.r[axis] - old.r[axis] - gap * (old.v[axis] + new.v[axis]) / 2 for axis in range(3))
    tolerance = JUMP + MOST_ACCEL * gap**2 / 4
    if math.hypot(x, y, z) > tolerance:
        return x, y, z
    return None
