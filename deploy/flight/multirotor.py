"""The airframe of a stand-in autopilot: a point mass with drag, whose tilt lags behind the command."""

import math
from typing import NamedTuple

import numpy as np

from stringnet.core.geometry.plane import Floats
from stringnet.deploy.flight.autopilots import GRAVITY

STEP = 0.01  # of the airframe and of the control loops [s]
CLIMB_LAG = 0.25  # of the climb rate behind its command [s]


class Dynamics(NamedTuple):
    """The constants of an airframe under its attitude controller."""

    attitude_lag: float  # of the attitude loop [s]
    motor_lag: float  # of the rate loop and the motors [s]
    linear_drag: float  # [1/s]
    quadratic_drag: float  # of the level airframe [1/m]


def low_pass(value: complex, target: complex, time_constant: float) -> complex:
    """The output of a first-order filter, one STEP later. The time constant is in seconds."""
    return value + (target - value) * STEP / (STEP + time_constant)


class Multirotor:
    """The true motion of a simulated vehicle. Horizontal vectors are east + j north, in the site's frame."""

    def __init__(self, position: complex, height: float, wind: complex) -> None:
        self.position = position  # [m]
        self.height = height  # [m]
        self.wind = wind  # [m/s]
        self.stop()

    @property
    def state(self) -> dict[str, Floats]:
        """A copy of the position "x" [m] and the velocity "v" [m/s], each as east, north and up."""
        return {
            "x": np.array([self.position.real, self.position.imag, self.height]),
            "v": np.array([self.velocity.real, self.velocity.imag, self.climb_rate]),
        }

    def stop(self) -> None:
        """Make the vehicle level and motionless."""
        self.velocity = 0j  # [m/s]
        self.climb_rate = 0.0  # [m/s]
        self.lean(0j)

    def lean(self, thrust: complex) -> None:
        """Tilt at once, so that the horizontal part of the thrust, g tan(tilt), is `thrust` [m/s²]."""
        self.thrust = thrust
        self._attitude_target = thrust

    def step(self, dynamics: Dynamics, thrust: complex, climb_rate: float, added_wind: complex) -> None:
        """Advance by STEP under a commanded horizontal thrust [m/s²] and climb rate [m/s]."""
        self._attitude_target = low_pass(self._attitude_target, thrust, dynamics.attitude_lag)
        self.thrust = low_pass(self.thrust, self._attitude_target, dynamics.motor_lag)

        airspeed = self.velocity - self.wind - added_wind
        cos_tilt = GRAVITY / math.hypot(GRAVITY, abs(self.thrust))
        drag = dynamics.linear_drag + dynamics.quadratic_drag * abs(airspeed) * cos_tilt
        accel = self.thrust - drag * airspeed
        self.position += (self.velocity + accel * STEP / 2) * STEP
        self.velocity += accel * STEP

        self.climb_rate = low_pass(self.climb_rate, climb_rate, CLIMB_LAG).real
        self.height = max(self.height + self.climb_rate * STEP, 0.0)
