"""The least time in which a body can reach a moving target.

What it can reach by time t is a disc of radius U e2(t) round r + v e1(t), and the fastest way to the rim is full thrust
in one fixed direction.
"""

import math

import numpy as np

from stringnet.core.geometry.plane import Floats, Vectors, unit, units
from stringnet.core.vehicles.dynamics import gain_arrays

LEAST_STEP = 0.01  # in units of 1 / C: a contact briefer than this may be missed
MOST_STEPS = 400


def reach(
    gap: complex, drift: complex, pull: complex, accel: float, radius: float, drag: float
) -> tuple[float, complex]:
    """Least time [s] to come within the radius of a target, and the direction in which to thrust.

    The target's place and velocity relative to the chaser are `gap` and `drift`, and it holds the thrust `pull`.
    The time is the first root of |gap + drift e1 + pull e2| - accel e2 - radius, or infinite. That function is not
    monotonic, so the search steps forward no further than its greatest slope allows.
    """
    slope = max(abs(drift), (abs(pull) + accel) / drag)
    t, offset, miss = 0.0, gap, abs(gap) - radius
    if miss <= 0:
        return 0.0, unit(gap)
    for _ in range(MOST_STEPS):
        step = max(miss / slope, LEAST_STEP / drag)
        t += step
        e1 = -math.expm1(-drag * t) / drag
        e2 = (t - e1) / drag
        offset = gap + drift * e1 + pull * e2
        before, miss = miss, abs(offset) - accel * e2 - radius
        if miss <= 0:
            return t + step * miss / (before - miss), unit(offset)
    return math.inf, unit(gap)


def reach_table(
    gap: Vectors, drift: Vectors, pull: Vectors | complex, accel: float, radius: float, drag: float
) -> tuple[Floats, Vectors]:
    """`reach` for whole arrays at once. Entries leave the search as they finish."""
    shape = gap.shape
    gap, drift, pulls = (np.broadcast_to(x, shape).ravel() for x in (gap, drift, pull))
    times, aims = np.full(gap.size, np.inf), units(gap)
    miss = np.abs(gap) - radius
    times[miss <= 0] = 0.0
    left = np.flatnonzero(miss > 0)
    gap, drift, pulls, miss, t = gap[left], drift[left], pulls[left], miss[left], np.zeros(len(left))
    slope = np.maximum(np.abs(drift), (np.abs(pulls) + accel) / drag)
    for _ in range(MOST_STEPS):
        if not len(left):
            break
        step = np.maximum(miss / slope, LEAST_STEP / drag)
        t = t + step
        e1, e2 = gain_arrays(t, drag)
        offset = gap + drift * e1 + pulls * e2
        before, miss = miss, np.abs(offset) - accel * e2 - radius
        done = miss <= 0
        if done.any():
            times[left[done]] = t[done] + step[done] * miss[done] / (before[done] - miss[done])
            aims[left[done]] = units(offset[done])
            left, gap, drift, pulls, miss, t, slope = (x[~done] for x in (left, gap, drift, pulls, miss, t, slope))
    return times.reshape(shape), aims.reshape(shape)
