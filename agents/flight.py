"""Nominal thrusts: holding a slot, and time-optimal interception."""

import math

from stringnet.core.doctrine import Doctrine
from stringnet.core.dynamics import reach
from stringnet.core.plane import State, cap


def track(doctrine: Doctrine, own: State, goal: State) -> complex:
    """The thrust that brings a defender to a moving place, nearly critically damped."""
    rate = doctrine.control_rate
    wanted = cap(goal.v + 0.9 * rate * (goal.r - own.r), doctrine.speed)
    return cap(doctrine.drag * wanted + 2 * rate * (wanted - own.v), doctrine.accel)


def intercept(doctrine: Doctrine, own: State, target: State) -> tuple[complex, complex]:
    """The time-optimal thrust against an attacker on its own fastest path, and where the two would meet.

    It aims well inside the capture radius, since the target's place is only an estimate.
    """
    pull = doctrine.arrival(target)[1]
    radius = 0.4 * doctrine.capture_radius
    time, aim = reach(target.r - own.r, target.v - own.v, pull, doctrine.accel, radius, doctrine.drag)
    # Near by, what matters is where it is: a net may be dragging it off that path.
    meeting = target.r + pull * doctrine.response * time if 2 * doctrine.beat < time < math.inf else target.r
    return doctrine.accel * aim, meeting
