"""How far a vehicle goes when its set-points stop, as the time by which its keep-out region must grow.

ArduPilot keeps the last acceleration until its time-out, with no drag to limit the speed, and then brakes gently. PX4
keeps the last position as well, which holds it back, so the same bound serves for both.
"""

import math
from typing import NamedTuple

from stringnet.core.geometry.plane import State
from stringnet.core.scales import Scales
from stringnet.core.settings import Settings
from stringnet.core.vehicles.stopping import Kinematics, Stopping
from stringnet.deploy.flight.limits import VehicleLimits
from stringnet.deploy.flight.reference import OnboardModel, SetPoint

HOLD_MODE_BRAKING = 3.0  # MPC_ACC_HOR [m/s²]
HOLD_MODE_JERK = 4.0  # MPC_JERK_AUTO [m/s³]
LONGEST = 60.0  # that `BodyState.runs_on` can hold [s]
RESOLUTION = 0.25  # [s]
RESPONSES = 3  # a reversal is followed for this many of the model's time constants


class Failsafe(NamedTuple):
    """What an autopilot does without set-points."""

    timeout: float  # it keeps the last set-point for this long [s]
    braking: float  # and then brakes this hard [m/s²]
    jerk: float  # [m/s³]

    @classmethod
    def of(cls, limits: VehicleLimits) -> "Failsafe":
        """From a vehicle's limits. Where they give none, as on PX4, the hold mode's defaults are assumed."""
        if math.isinf(limits.accel.value):
            return cls(limits.timeout.value, HOLD_MODE_BRAKING, HOLD_MODE_JERK)
        return cls(limits.timeout.value, limits.accel.value, limits.usable_jerk)


def run_on_distance(last: SetPoint, failsafe: Failsafe) -> float:
    """How far along the x axis the vehicle gets from the `last` set-point, which moves along that axis [m]."""
    timeout, braking, jerk = failsafe
    velocity = last.v.real
    accel = last.a.real
    if accel < 0 < velocity and velocity < -accel * timeout:  # it turns back before the time-out
        return velocity**2 / (-2 * accel)
    distance = velocity * timeout + accel * timeout**2 / 2
    speed = max(velocity + accel * timeout, 0.0)
    if speed:
        # While the acceleration swings round to braking, the speed is taken to stay at its peak.
        pushing = max(accel, 0.0)
        speed += pushing**2 / (2 * jerk)
        distance += speed * (pushing + braking) / jerk + speed**2 / (2 * braking)
    return max(distance, 0.0)


def run_on_time(settings: Settings, failsafe: Failsafe) -> float:
    """For how long [s] the model must fly at full thrust, to cover wherever a silent vehicle can go.

    A full reversal from top speed has the greatest acceleration at each velocity, so its states are the worst cases.
    """
    scales = Scales(settings)
    stopping = Stopping(scales)
    model = OnboardModel(settings, 0.0, State(0j, complex(-scales.speed)))
    seconds = failsafe.timeout
    for tick in range(round(RESPONSES * (scales.response + scales.actuation_delay) / scales.dt)):
        now = tick * scales.dt
        model.advance_to(now)
        model.command(complex(scales.accel))
        last = model.set_point(now)
        body = Kinematics(model.state.r, model.reference(model.state))
        reached = last.r.real + run_on_distance(last, failsafe)
        while seconds < LONGEST and stopping.furthest_extent(body, 1, seconds) < reached:
            seconds += RESOLUTION
    return min(seconds, LONGEST)
