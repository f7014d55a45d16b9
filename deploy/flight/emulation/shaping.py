"""A moving target whose acceleration and jerk are limited, as both firmwares put before their position loops."""

import math

from stringnet.core.geometry.plane import State, cap, unit
from stringnet.deploy.flight.multirotor import STEP


def closing_rate(error: complex, gain: float, braking: float) -> complex:
    """The rate at which to close an error: `gain` [1/s] times a small one, and a square-root law for a large one.

    The square root keeps the rate from having to fall faster than `braking` [the error's unit per s²].
    """
    size = abs(error)
    knee = braking / gain**2
    if size <= knee:
        return gain * error
    return unit(error) * math.sqrt(braking * (2 * size - knee))


class ShapedTarget:
    """A position [m], velocity [m/s] and acceleration [m/s²] that chase a request smoothly."""

    def __init__(self, start: State) -> None:
        self.position = start.r
        self.velocity = start.v
        self.accel = 0j

    def steer(self, velocity: complex, feed_forward: complex, max_accel: float, max_jerk: float) -> None:
        """Turn the acceleration for one STEP towards a velocity. `max_accel` does not limit the feed-forward."""
        correction = closing_rate(velocity - self.velocity, max_jerk / max_accel, max_jerk)
        wanted = cap(correction, max_accel) + feed_forward
        self.accel += cap(wanted - self.accel, max_jerk * STEP)

    @property
    def displacement(self) -> complex:
        """How far the target moves in one STEP [m]."""
        return (self.velocity + self.accel * STEP / 2) * STEP
