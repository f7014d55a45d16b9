"""Nominal thrusts: holding a slot, and time-optimal interception."""

import math

from stringnet.core.geometry.plane import State, cap
from stringnet.core.scales import Scales
from stringnet.core.tuning import guidance as tuning
from stringnet.core.vehicles.interception import arrival
from stringnet.core.vehicles.reach import reach


def track(scales: Scales, own: State, goal: State) -> complex:
    """The thrust that brings a defender to a moving place."""
    rate, gap = scales.control_rate, goal.r - own.r
    closing = cap(tuning.POSITION_GAIN * rate * gap, math.sqrt(2 * tuning.ARRIVAL_THRUST * scales.accel * abs(gap)))
    airspeed = cap(goal.v + closing - scales.wind, scales.speed)
    return cap(scales.drag * airspeed + tuning.VELOCITY_GAIN * rate * (airspeed + scales.wind - own.v), scales.accel)


def intercept(scales: Scales, own: State, target: State, pull: complex | None = None) -> tuple[complex, complex]:
    """The time-optimal thrust against an attacker on its fastest path, or holding `pull`, and where they would meet."""
    pull, radius = arrival(scales, target)[1] if pull is None else pull, tuning.AIM_RADIUS * scales.capture_radius
    time, aim = reach(target.r - own.r, target.v - own.v, pull, scales.accel, radius, scales.drag)
    far = tuning.END_GAME * scales.transit < time < math.inf
    return scales.accel * aim, target.r + (pull * scales.response + scales.wind) * time if far else target.r
