"""A PX4 or ArduPilot multirotor as a defender's body. It never arms, takes off or lands."""

import json
import logging
import re
import time
from pathlib import Path
from typing import Any

from stringnet.core.geometry.plane import cap, clip
from stringnet.core.settings import Settings
from stringnet.deploy.flight.autopilots import (
    AUTOPILOTS,
    LOCAL_NED,
    VELOCITY_AND_ACCELERATION,
    Autopilot,
    beyond_limits,
)
from stringnet.deploy.flight.ports import Port, mavlink
from stringnet.deploy.flight.telemetry import Telemetry
from stringnet.protocol.frames import BodyState, Command

log = logging.getLogger("stringnet")
SYSTEM, COMPONENT = 245, mavlink.MAV_COMP_ID_ONBOARD_COMPUTER
STREAMS = {"LOCAL_POSITION_NED": 20, "GLOBAL_POSITION_INT": 5, "EXTENDED_SYS_STATE": 2, "HEARTBEAT": 5}  # [Hz]
ESTIMATORS = {"PX4": "ESTIMATOR_STATUS", "ArduPilot": "EKF_STATUS_REPORT"}
MULTIROTORS = (2, 3, 13, 14, 15, 29, 35, 43)  # the types in a heartbeat
ASKING, PARAMETER_WAIT = 0.5, 2.0  # between requests; and for its limits, before the defaults are taken [s]
HANDOVER = 5.0  # after a go, for how long the mode is asked for [s]
HEIGHT_GAIN, MOST_CLIMB = 1.0, 1.0  # [1/s], [m/s]
LEASH = 0.3  # the velocity that is asked for stays within this share of top speed of the true one
CREEPING = 0.5  # slower than this, braking is left to the autopilot alone [m/s]


class MavlinkBody:
    def __init__(self, url: str, defender: int, settings: Settings, frame_file: Path | None = None) -> None:
        """`frame_file` keeps the vehicle's frame over a restart of the node, where the site has no origin."""
        address, wanted = re.fullmatch(r"(.*?)(?:\?system=(\d+))?", url, re.DOTALL).groups()  # type: ignore[union-attr]
        self.port, self._settings, self._frame_file = Port(address, SYSTEM, COMPONENT), settings, frame_file
        self._home, self._wanted = complex(*settings.defenders.positions[defender]), int(wanted or 0)
        self._telemetry = Telemetry(settings.world.origin, None)
        self._autopilot: Autopilot | None = None
        self._target, self._started = (0, 0), time.monotonic()
        self._met = self._asked = self._sent = self._handover = 0.0
        self._height: float | None = None  # set while it has the vehicle
        self._velocity, self._yielded, self._mode = 0j, False, -1

    def engage(self) -> None:
        """Only a vehicle that is already hovering is asked for, so that a take-off is never taken over."""
        heartbeat, autopilot = self._telemetry.heartbeat, self._autopilot
        if autopilot and not self._unready() and heartbeat.custom_mode in autopilot.hovering:
            self._handover = time.monotonic() + HANDOVER

    def _unready(self) -> str:
        telemetry, autopilot = self._telemetry, self._autopilot
        if self._yielded:
            return "the pilot has taken the vehicle; restart the node to fly it again"
        if autopilot is None:
            return f"no PX4 or ArduPilot multirotor is heard on {self.port.url}"
        if doubt := telemetry.doubt():
            return doubt
        if telemetry.offset is None:
            return "the autopilot has not said where on the Earth it is"
        known = all(telemetry.parameters.keys() & names.keys() for names in (autopilot.tilt, autopilot.speed))
        if not known and time.monotonic() - self._met < PARAMETER_WAIT:
            return "the autopilot has yet to give its limits"
        if beyond := beyond_limits(autopilot, self._settings, telemetry.parameters):
            return f"the airframe cannot fly this scenario: {beyond}"
        if not (telemetry.heartbeat.base_mode & mavlink.MAV_MODE_FLAG_SAFETY_ARMED and telemetry.airborne):
            return "the vehicle is not in the air; the pilot must arm it and take off"
        return ""

    def obstacle(self) -> str:
        if (unready := self._unready()) or self._height is not None or self._autopilot is None:
            return unready
        return f"the vehicle is not in {self._autopilot.mode_name} yet; hover it, and give go"

    def read(self) -> BodyState | None:
        telemetry = self._telemetry
        for message in self.port.messages():
            self._take(message)
        if (now := time.monotonic()) - self._asked > ASKING:
            self._asked = now
            self._ask()
        if self._autopilot is None or telemetry.doubt():
            return None
        if telemetry.offset is None and self._settings.world.origin is None:
            telemetry.offset = self._first_offset()
        if telemetry.offset is None:
            return None
        if self._height is None and self._mode == self._autopilot.mode and not self._unready():
            self._height, self._velocity = telemetry.local.z, telemetry.own.v
        r, v = telemetry.state()
        piloted = self._yielded or (self._height is None and now > self._handover)
        runs_on = telemetry.parameters.get(self._autopilot.timeout_parameter, self._autopilot.timeout)
        return BodyState(r.real, r.imag, v.real, v.imag, piloted=piloted, runs_on=runs_on)

    def _take(self, message: Any) -> None:
        source, beat = (message.get_srcSystem(), message.get_srcComponent()), message.get_type() == "HEARTBEAT"
        if beat and self._autopilot is None and self._wanted in (0, source[0]) and message.type in MULTIROTORS:
            self._autopilot = next((each for each in AUTOPILOTS.values() if each.kind == message.autopilot), None)
            self._target, self._met, self._asked = source, time.monotonic(), 0.0
        if self._autopilot is None or source != self._target:
            return
        self.port.trust()
        self._telemetry.take(message)
        if beat and message.custom_mode != self._mode:
            ours = self._mode == self._autopilot.mode or (
                time.monotonic() < self._handover and message.custom_mode != self._autopilot.mode
            )
            armed = bool(message.base_mode & mavlink.MAV_MODE_FLAG_SAFETY_ARMED)
            self._yielded, self._mode = self._yielded or (ours and armed), message.custom_mode
            self._telemetry.rebooted |= ours and not armed
        elif (
            message.get_type() == "COMMAND_ACK"
            and message.command == mavlink.MAV_CMD_DO_SET_MODE
            and not message.result
        ):
            self._handover = min(self._handover, time.monotonic() + 2 * ASKING)

    def _first_offset(self) -> complex:
        """It is taken to be on its starting place, unless this life of the autopilot has been placed before."""
        telemetry, path = self._telemetry, self._frame_file
        booted, offset = time.time() - telemetry.local.time_boot_ms / 1000, self._home - telemetry.own.r
        try:
            if path and path.exists() and abs((stored := json.loads(path.read_text()))["booted"] - booted) < HANDOVER:
                return complex(*stored["offset"])
            if path:
                path.parent.mkdir(parents=True, exist_ok=True)
                path.write_text(json.dumps({"booted": booted, "offset": [offset.real, offset.imag]}))
        except (OSError, ValueError, LookupError, TypeError) as error:
            log.warning("%s: cannot be used: %s", path, error)
        log.warning("with no world.origin, the vehicle is taken to be on its starting place now")
        return offset

    def _command(self, command: int, *parameters: float) -> None:
        self.port.mav.command_long_send(*self._target, command, 0, *parameters, *[0] * (7 - len(parameters)))

    def _ask(self) -> None:
        if self._yielded or self._telemetry.rebooted:
            return
        mav, autopilot, telemetry = self.port.mav, self._autopilot, self._telemetry
        mav.heartbeat_send(
            mavlink.MAV_TYPE_ONBOARD_CONTROLLER, mavlink.MAV_AUTOPILOT_INVALID, 0, 0, mavlink.MAV_STATE_ACTIVE
        )
        if autopilot is None:
            return
        if time.monotonic() - self._met < PARAMETER_WAIT or telemetry.doubt() or telemetry.offset is None:
            for name, rate in (STREAMS | {ESTIMATORS[autopilot.name]: 2}).items():
                self._command(
                    mavlink.MAV_CMD_SET_MESSAGE_INTERVAL, getattr(mavlink, f"MAVLINK_MSG_ID_{name}"), 1e6 / rate
                )
            if self._settings.world.origin:
                self._command(mavlink.MAV_CMD_REQUEST_MESSAGE, mavlink.MAVLINK_MSG_ID_GPS_GLOBAL_ORIGIN)
        for name in (*autopilot.tilt, *autopilot.speed, autopilot.timeout_parameter) if self._height is None else ():
            mav.param_request_read_send(*self._target, name.encode(), -1)
        if time.monotonic() < self._handover and self._mode != autopilot.mode:
            self._command(
                mavlink.MAV_CMD_DO_SET_MODE, mavlink.MAV_MODE_FLAG_CUSTOM_MODE_ENABLED, autopilot.mode_parameter
            )

    def write(self, command: Command) -> None:
        """The autopilot is asked for the motion that the planar model would have: a = u - C v, and its integral."""
        telemetry, settings, now = self._telemetry, self._settings, time.monotonic()
        if self._yielded or self._autopilot is None:
            return
        elapsed, self._sent = min(now - self._sent, 2 * settings.dt), now
        velocity, accel, climb = 0j, 0j, 0.0
        if self._height is not None and not telemetry.doubt():
            v, thrust, top = (
                telemetry.own.v,
                complex(command.ux, command.uy),
                settings.defenders.max_accel / settings.world.drag,
            )
            climb = clip(HEIGHT_GAIN * (self._height - telemetry.local.z), -MOST_CLIMB, MOST_CLIMB)
            if not command.brake:
                accel = thrust - settings.world.drag * v
                velocity = cap(v + cap(self._velocity + accel * elapsed - v, LEASH * top), top)
            elif abs(v) > CREEPING:
                accel = thrust
        self._velocity = velocity
        self.port.mav.set_position_target_local_ned_send(
            round(1000 * (now - self._started)) % 2**32, *self._target, LOCAL_NED, VELOCITY_AND_ACCELERATION,
            0, 0, 0, velocity.imag, velocity.real, climb, accel.imag, accel.real, 0, 0, 0,
        )  # fmt: skip
