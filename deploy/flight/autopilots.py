"""What PX4 and ArduPilot Copter expect, from their documents and source. docs/flight.md names each rule."""

import math
from collections.abc import Mapping
from typing import NamedTuple

from stringnet.core.settings import Settings

GRAVITY = 9.81
VELOCITY_AND_ACCELERATION = 3079  # the mask that ignores position, yaw and yaw rate
LOCAL_NED = 1


class Autopilot(NamedTuple):
    name: str
    kind: int  # in its heartbeat
    mode_name: str  # in which it obeys set-points
    mode: int  # that mode in its heartbeat
    mode_parameter: int  # and in command 176
    hovering: tuple[int, ...]  # the modes from which it is asked to change; the first is the pilot's usual one
    timeout: float  # without set-points [s]
    timeout_parameter: str
    tilt: Mapping[str, float]  # the parameters that may hold its tilt limit, each with the degrees in its unit
    speed: Mapping[str, float]  # and its speed limit, with the m/s
    default_tilt: float
    default_speed: float


AUTOPILOTS = {
    "px4": Autopilot(
        "PX4",
        12,
        "OFFBOARD",
        6 << 16,
        6,
        (3 << 16, 4 << 16 | 3 << 24),
        1.0,
        "COM_OF_LOSS_T",
        {"MPC_TILTMAX_AIR": 1.0},
        {"MPC_XY_VEL_MAX": 1.0},
        45.0,
        12.0,
    ),
    "ardupilot": Autopilot(
        "ArduPilot",
        3,
        "GUIDED",
        4,
        4,
        (5, 16),
        3.0,
        "GUID_TIMEOUT",
        {"ANGLE_MAX": 0.01, "ATC_ANGLE_MAX": 1.0},
        {"WPNAV_SPEED": 0.01, "WP_SPD": 1.0},
        30.0,
        10.0,
    ),
}


def beyond_limits(autopilot: Autopilot, settings: Settings, parameters: Mapping[str, float]) -> str:
    """Which of a scenario's limits this vehicle cannot fly, if any. A parameter that is unknown has its default."""
    tilt, speed = (
        next((parameters[name] * unit for name, unit in names.items() if name in parameters), default)
        for names, default in ((autopilot.tilt, autopilot.default_tilt), (autopilot.speed, autopilot.default_speed))
    )
    accel, found = settings.defenders.max_accel, []
    if (needed := math.degrees(math.atan2(accel, GRAVITY))) > tilt:
        found.append(
            f"defenders.max_accel needs {needed:.0f}° of tilt, and {' or '.join(autopilot.tilt)} allows {tilt:g}°"
        )
    if (top := accel / settings.world.drag) > speed:
        found.append(f"the top speed is {top:.3g} m/s, and {' or '.join(autopilot.speed)} allows {speed:g}")
    return "; ".join(found)
