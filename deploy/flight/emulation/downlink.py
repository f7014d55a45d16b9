"""The telemetry of a stand-in autopilot. Like a real one, it streams only its heartbeat until it is asked for more."""

import math
from typing import Any, NamedTuple

import numpy as np

from stringnet.core.geometry.plane import State
from stringnet.core.scenario.geodesy import to_degrees
from stringnet.core.settings import Origin
from stringnet.deploy.flight.multirotor import STEP
from stringnet.deploy.flight.ports import mavlink

HEARTBEAT_PERIOD = 1.0  # [s]
LEVEL = (1.0, 0.0, 0.0, 0.0)  # an attitude quaternion
UNKNOWN_COVARIANCE = [math.nan] * 21


class Status(NamedTuple):
    """All that the telemetry reports."""

    uptime: float  # [s]
    mode: int
    armed: bool
    landed_state: int  # MAV_LANDED_STATE
    local_origin: complex  # on the site [m]
    state: State  # estimated, in the local frame
    height: float  # [m]
    climb_rate: float  # [m/s]
    flags: int  # of the estimator
    resets: int  # of the estimator


class Downlink:
    """Sends messages through the pymavlink codec `mav`. `kind` is a MAV_AUTOPILOT value."""

    def __init__(self, mav: Any, kind: int, version: int, origin: Origin | None) -> None:
        self._mav = mav
        self._kind = kind
        self._version = version
        self._origin = origin
        self._periods = {mavlink.MAVLINK_MSG_ID_HEARTBEAT: HEARTBEAT_PERIOD}  # by message id [s]
        self._due: dict[int, float] = {}  # the uptime at which each stream next sends [s]

    def set_period(self, message_id: int, period: float) -> None:
        """Stream a message every `period` seconds. A negative period ends the stream, and zero gives the default."""
        if period > 0:
            self._periods[message_id] = period
        elif period == 0 and message_id == mavlink.MAVLINK_MSG_ID_HEARTBEAT:
            self._periods[message_id] = HEARTBEAT_PERIOD
        else:
            self._periods.pop(message_id, None)

    def due(self, uptime: float) -> list[int]:
        """The ids of the messages that are to be sent now."""
        message_ids = [each for each in self._periods if uptime >= self._due.get(each, 0.0) - STEP / 2]
        for message_id in message_ids:
            self._due[message_id] = uptime + self._periods[message_id]
        return message_ids

    def send(self, message_id: int, status: Status) -> bool:
        """Send one message, and say whether this autopilot has it."""
        mav = self._mav
        px4 = self._kind == mavlink.MAV_AUTOPILOT_PX4
        match message_id:
            case mavlink.MAVLINK_MSG_ID_HEARTBEAT:
                flags = mavlink.MAV_MODE_FLAG_CUSTOM_MODE_ENABLED | mavlink.MAV_MODE_FLAG_SAFETY_ARMED * status.armed
                mav.heartbeat_send(mavlink.MAV_TYPE_QUADROTOR, self._kind, flags, status.mode, mavlink.MAV_STATE_ACTIVE)
            case mavlink.MAVLINK_MSG_ID_LOCAL_POSITION_NED:
                mav.local_position_ned_send(round(1000 * status.uptime), *_position_ned(status), *_velocity_ned(status))
            case mavlink.MAVLINK_MSG_ID_GLOBAL_POSITION_INT if self._origin:
                self._send_global_position(self._origin, status)
            case mavlink.MAVLINK_MSG_ID_GPS_GLOBAL_ORIGIN if self._origin:
                mav.gps_global_origin_send(*_lat_lon(self._origin, status.local_origin), 0)
            case mavlink.MAVLINK_MSG_ID_EXTENDED_SYS_STATE:
                mav.extended_sys_state_send(0, status.landed_state)
            case mavlink.MAVLINK_MSG_ID_ESTIMATOR_STATUS if px4:
                mav.estimator_status_send(round(1e6 * status.uptime), status.flags, *[0] * 8)
            case mavlink.MAVLINK_MSG_ID_EKF_STATUS_REPORT if not px4:
                mav.ekf_status_report_send(status.flags, *[0] * 5)
            case mavlink.MAVLINK_MSG_ID_ODOMETRY if px4:
                self._send_odometry(status)
            case mavlink.MAVLINK_MSG_ID_AUTOPILOT_VERSION:
                no_hash = [0] * 8
                mav.autopilot_version_send(0, self._version, 0, 0, 0, no_hash, no_hash, no_hash, 0, 0, 0)
            case _:
                return False
        return True

    def _send_global_position(self, origin: Origin, status: Status) -> None:
        lat, lon = _lat_lon(origin, status.local_origin + status.state.r)
        height_mm = round(1000 * status.height)
        velocity_cm = [round(100 * speed) for speed in _velocity_ned(status)]
        self._mav.global_position_int_send(round(1000 * status.uptime), lat, lon, height_mm, height_mm, *velocity_cm, 0)

    def _send_odometry(self, status: Status) -> None:
        frame = mavlink.MAV_FRAME_LOCAL_NED
        self._mav.odometry_send(
            round(1e6 * status.uptime), frame, frame,
            *_position_ned(status), LEVEL,
            *_velocity_ned(status), 0, 0, 0,
            UNKNOWN_COVARIANCE, UNKNOWN_COVARIANCE, status.resets % 256,
        )  # fmt: skip


def _position_ned(status: Status) -> tuple[float, float, float]:
    return status.state.r.imag, status.state.r.real, -status.height


def _velocity_ned(status: Status) -> tuple[float, float, float]:
    return status.state.v.imag, status.state.v.real, -status.climb_rate


def _lat_lon(origin: Origin, position: complex) -> tuple[int, int]:
    """The latitude and longitude of a position on the site, in MAVLink's unit of 1e-7 degrees."""
    lon, lat = to_degrees(origin, np.array([[position.real, position.imag]]))[0]
    wrapped_lon = (lon + 180) % 360 - 180
    return round(lat * 1e7), round(wrapped_lon * 1e7)
