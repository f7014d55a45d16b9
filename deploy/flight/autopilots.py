"""What PX4 and ArduPilot Copter expect, from their documents and source. docs/flight.md names each rule."""

import math
from collections.abc import Mapping
from typing import NamedTuple

GRAVITY = 9.81  # [m/s²]
VELOCITY_AND_ACCELERATION = 3079  # the set-point mask that ignores position, yaw and yaw rate
LOCAL_NED = 1  # MAV_FRAME_LOCAL_NED
# Positions come faster than ticks, so that some are fresh when they are read, and their latency can be seen.
STATE_STREAMS = {"LOCAL_POSITION_NED": 30, "GLOBAL_POSITION_INT": 5, "EXTENDED_SYS_STATE": 2}  # [Hz]


class Autopilot(NamedTuple):
    """The flight modes, parameters and default limits of one make of autopilot."""

    name: str
    kind: int  # the MAV_AUTOPILOT value in its heartbeat
    mode_name: str  # the offboard mode, in which the autopilot obeys set-points
    mode: int  # the offboard mode, as the heartbeat's custom_mode
    mode_parameter: int  # the offboard mode, as the parameter of MAV_CMD_DO_SET_MODE
    hovering: tuple[int, ...]  # the modes from which a node may request offboard; the first is the pilot's usual mode
    timeout: float  # how long the autopilot keeps the last set-point, by default [s]
    timeout_parameter: str
    tilt: Mapping[str, float]  # the parameters that may hold the tilt limit, each with its unit [degrees]
    speed: Mapping[str, float]  # the parameters that may hold the speed limit, each with its unit [m/s]
    default_tilt: float  # [degrees]
    default_speed: float  # [m/s]
    streams: Mapping[str, float]  # the messages that a node requests, each with its rate [Hz]
    parking_mode: tuple[int, ...] = ()  # to leave a vehicle in, if not offboard, as parameters of MAV_CMD_DO_SET_MODE
    id_filter: str = ""  # the setting with which it ignores system ids that it does not know
    # PX4 passes OFFBOARD set-points straight to its position controller, so it has none of the limits below.
    position_tilt: Mapping[str, float] = {}  # a further tilt limit, of the position controller [degrees]
    accel: Mapping[str, float] = {}  # [m/s²]
    jerk: Mapping[str, float] = {}  # [m/s³]
    angular_accel: tuple[Mapping[str, float], ...] = ()  # in roll and in pitch [degrees/s²]
    default_accel: float = math.inf  # [m/s²]
    default_jerk: float = math.inf  # [m/s³]


AUTOPILOTS = {
    "px4": Autopilot(
        name="PX4",
        kind=12,
        mode_name="OFFBOARD",
        mode=6 << 16,
        mode_parameter=6,
        hovering=(3 << 16, 4 << 16 | 3 << 24),  # Position, Hold
        timeout=1.0,
        timeout_parameter="COM_OF_LOSS_T",
        tilt={"MPC_TILTMAX_AIR": 1.0},
        speed={"MPC_XY_VEL_MAX": 1.0},
        default_tilt=45.0,
        default_speed=12.0,
        streams=STATE_STREAMS | {"ESTIMATOR_STATUS": 5, "ODOMETRY": 2},
        parking_mode=(4, 3),  # Hold
    ),
    "ardupilot": Autopilot(
        name="ArduPilot",
        kind=3,
        mode_name="GUIDED",
        mode=4,
        mode_parameter=4,
        hovering=(5, 16),  # Loiter, PosHold
        timeout=3.0,
        timeout_parameter="GUID_TIMEOUT",
        tilt={"ANGLE_MAX": 0.01, "ATC_ANGLE_MAX": 1.0},
        speed={"WPNAV_SPEED": 0.01, "WP_SPD": 1.0},
        default_tilt=30.0,
        default_speed=10.0,
        streams=STATE_STREAMS | {"EKF_STATUS_REPORT": 5, "HEARTBEAT": 10},
        id_filter="SYSID_ENFORCE=1 (MAV_OPTIONS in newer firmware)",
        position_tilt={"PSC_ANGLE_MAX": 1.0},
        accel={"WPNAV_ACCEL": 0.01, "WP_ACC": 1.0},
        jerk={"PSC_JERK_XY": 1.0, "PSC_JERK_NE": 1.0, "PSC_NE_JERK": 1.0},
        angular_accel=(
            {"ATC_ACCEL_R_MAX": 0.01, "ATC_ACC_R_MAX": 1.0},
            {"ATC_ACCEL_P_MAX": 0.01, "ATC_ACC_P_MAX": 1.0},
        ),
        default_accel=2.5,
        default_jerk=5.0,
    ),
}
