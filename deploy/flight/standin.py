"""A stand-in for PX4 or ArduPilot Copter: a model of their behaviour, with none of their code.

This file has the modes, arming, failsafes and commands, and `emulation/` has the control loops and the estimator.
The stand-in starts as a pilot would hand it over: armed, and hovering in a position mode.
"""

import math
import time
from collections.abc import Callable
from typing import Any

from stringnet.core.geometry.plane import clip
from stringnet.core.settings import Origin
from stringnet.deploy.flight.autopilots import AUTOPILOTS
from stringnet.deploy.flight.emulation import px4
from stringnet.deploy.flight.emulation.ardupilot import ArduPilot
from stringnet.deploy.flight.emulation.downlink import Downlink, Status
from stringnet.deploy.flight.emulation.estimator import Estimator
from stringnet.deploy.flight.emulation.firmware import Firmware
from stringnet.deploy.flight.emulation.uplink import read_set_point
from stringnet.deploy.flight.multirotor import STEP, Multirotor
from stringnet.deploy.flight.ports import Port, mavlink

FIRMWARES: dict[str, Callable[[], Firmware]] = {"px4": px4.Px4, "ardupilot": ArduPilot}
HOVER_HEIGHT = 5.0  # [m]
OWN_ORIGIN = 7 - 4j  # where the vehicle was switched on, relative to where it hovers [m]
UPTIME_AT_START = 60.0  # [s]
# PX4's manual asks for STREAM_TIME of set-points, with no gap longer than STREAM_GAP, before OFFBOARD.
STREAM_GAP = 0.5  # [s]
STREAM_TIME = 1.0  # [s]
HEALTHY = 0b11_0011_1111  # estimator flags
POSITION_GOOD = 0b1_1000  # among them: the relative or the absolute horizontal position
HEIGHT_GAIN = 1.0  # [1/s]
MAX_CLIMB_RATE = 2.5  # [m/s]
MAX_SINK_RATE = 1.5  # [m/s]
LANDING_RATE = 0.7  # [m/s]
TAKE_OFF_TOLERANCE = 0.2  # a take-off ends this near its height [m]
PX4_TAKE_OFF_HEIGHT = 2.5  # if the command names none [m]
FORCE_DISARM = 21196  # the second parameter of the command that disarms in flight
ACCEPTED = mavlink.MAV_RESULT_ACCEPTED


class StandIn:
    """A simulated autopilot and airframe that speak MAVLink on `url`. `kind` is a key of AUTOPILOTS.

    A test plays the pilot, or injects a fault, by setting the public attributes between steps.
    """

    def __init__(
        self, kind: str, url: str, place: complex, origin: Origin | None, system: int = 1, wind: complex = 0j
    ) -> None:
        self.autopilot = AUTOPILOTS[kind]
        self._px4 = kind == "px4"
        self._origin = origin
        self._system = system
        self._firmware = FIRMWARES[kind]()
        self._traits = self._firmware.TRAITS
        # ArduPilot reports a refusal as a failure, and PX4 as temporary.
        self._refused = mavlink.MAV_RESULT_TEMPORARILY_REJECTED if self._px4 else mavlink.MAV_RESULT_FAILED
        self.vehicle = Multirotor(place, HOVER_HEIGHT, wind)
        dynamics = self._firmware.dynamics()
        self.vehicle.lean(-(dynamics.linear_drag + dynamics.quadratic_drag * abs(wind)) * wind)  # into the wind
        self.port = Port(url, system, mavlink.MAV_COMP_ID_AUTOPILOT1)
        self.parameters = self._firmware.parameters
        self.sticks = 0j  # the horizontal velocity that the pilot commands [m/s]
        self.climb = 0.0  # the climb rate that the pilot commands [m/s]
        self.gps_error = 0j  # of the satellite fix; a large one is flagged, and later the estimate jumps to it [m]
        self.flags = HEALTHY  # of the estimator, apart from its glitch flag
        self.t = 0.0  # simulated time [s]
        self.landed = False
        self.boot()
        self.armed = True
        self._boot_time = -UPTIME_AT_START

    def boot(self) -> None:
        """Restart the autopilot: disarmed, with a new local origin, and streaming only its heartbeat."""
        self.mode = self.autopilot.hovering[0]
        self.armed = False
        self.estimator = Estimator(self.vehicle, self._traits, self.vehicle.position + OWN_ORIGIN, self._system)
        self._downlink = Downlink(self.port.mav, self.autopilot.kind, self._traits.version, self._origin)
        self._boot_time = self.t
        self._set_point_time = -math.inf
        self._streaming_since = math.inf
        self._take_off_height: float | None = None
        self._running_mode = self.mode  # the mode for which the loops were last started
        self._firmware.trim(self.estimator.state, self.vehicle.thrust)

    def disarm(self) -> None:
        """Put the vehicle on the ground with its motors off, in the same mode."""
        self.armed = False
        self.landed = True
        self._take_off_height = None
        self.vehicle.height = 0.0
        self.vehicle.stop()
        self._firmware.trim(self.estimator.state, 0j)

    def jump(self, offset: complex) -> None:
        """Move the position estimate by `offset` [m] at once, with no glitch flag before it."""
        self.gps_error += offset
        self.estimator.reset(offset)
        self._firmware.shift(offset)

    def run(self, stopped: Callable[[], bool]) -> None:
        """Step in real time until `stopped` returns True."""
        start = time.monotonic() - self.t
        while not stopped():
            self.step()
            time.sleep(max(start + self.t - time.monotonic(), 0.0))
        self.port.close()

    def step(self) -> None:
        """Handle the messages that have arrived, fly for one STEP, and send the telemetry that is due."""
        self._follow_mode()
        for message in self.port.messages():
            self.port.trust()
            if self._listens_to(message):
                self._take(message)
        self._estimate()
        self._apply_failsafe()
        self._fly()
        self.t += STEP
        for message_id in self._downlink.due(self.t - self._boot_time):
            self._send(message_id)

    # Flight

    @property
    def _offboard(self) -> bool:
        return self.mode == self.autopilot.mode

    @property
    def _silence(self) -> float:
        return self.t - self._set_point_time

    def _restart_loops(self) -> None:
        self._firmware.restart(self.estimator.state, self.vehicle.thrust)

    def _follow_mode(self) -> None:
        """Start the loops of a new mode. ArduPilot announces it at once, and PX4 only with its next heartbeat."""
        if self.mode == self._running_mode:
            return
        self._running_mode = self.mode
        self._take_off_height = None
        self._restart_loops()
        if not self._px4:
            self._send(mavlink.MAVLINK_MSG_ID_HEARTBEAT)

    def _enter(self, mode: int) -> None:
        self.mode = mode
        self._follow_mode()

    def _estimate(self) -> None:
        latitude = self._origin.lat if self._origin else 0.0
        if jump := self.estimator.step(self.gps_error + self._firmware.gps_offset(latitude)):
            self._firmware.shift(jump)

    def _apply_failsafe(self) -> None:
        """PX4 leaves OFFBOARD when set-points stop in flight. ArduPilot stays in GUIDED, and its loops time out."""
        flying = self.armed and not self.landed
        if self._px4 and self._offboard and flying and self._silence > self.parameters["COM_OF_LOSS_T"]:
            self._enter(px4.POSITION)

    def _fly(self) -> None:
        climb_rate = self._climb_rate()
        if self.landed:
            # In GUIDED only the take-off command lifts the vehicle, but in OFFBOARD any set-point above it does.
            may_lift = self._px4 or not self._offboard or self._take_off_height is not None
            if not (self.armed and may_lift and climb_rate > 0):
                return
            self.landed = False
        if self._offboard:
            thrust = self._firmware.follow(self.estimator.state, self._silence)
        else:
            thrust = self._firmware.cruise(self.estimator.state, self.sticks)
        self.vehicle.step(self._firmware.dynamics(), thrust, climb_rate, self._firmware.wind())
        if self.vehicle.height == 0 and climb_rate < 0:
            self.disarm()
        elif self._take_off_height is not None and self.vehicle.height > self._take_off_height - TAKE_OFF_TOLERANCE:
            self._end_take_off()

    def _end_take_off(self) -> None:
        self._take_off_height = None
        if self._px4:
            self._enter(px4.HOLD)

    def _climb_rate(self) -> float:
        """The climb rate that the mode asks for [m/s]."""
        set_point = self._firmware.set_point
        if self._take_off_height is not None:
            rate = HEIGHT_GAIN * (self._take_off_height - self.vehicle.height)
        elif self.mode == self._traits.land_mode:
            rate = -LANDING_RATE
        elif not self._offboard:
            rate = self.climb
        elif set_point.height is None:
            rate = set_point.climb_rate
        else:
            rate = set_point.climb_rate + HEIGHT_GAIN * (set_point.height - self.vehicle.height)
        return clip(rate, -MAX_SINK_RATE, MAX_CLIMB_RATE)

    # Messages

    def _listens_to(self, message: Any) -> bool:
        if self.parameters.get("SYSID_ENFORCE"):
            known_senders = (self._system, self.parameters["SYSID_MYGCS"])
            if message.get_srcSystem() not in known_senders:
                return False
        return getattr(message, "target_system", None) in (0, self._system)

    def _take(self, message: Any) -> None:
        match message.get_type():
            case "SET_POSITION_TARGET_LOCAL_NED":
                self._take_set_point(message)
            case "COMMAND_LONG":
                self.port.mav.command_ack_send(message.command, int(self._obey(message)))
            case "PARAM_REQUEST_READ":
                self._send_parameter(message.param_id)
            case "PARAM_REQUEST_LIST":
                for name in self.parameters:
                    self._send_parameter(name)
            case "PARAM_SET":
                self._set_parameter(message.param_id, message.param_value)

    def _set_parameter(self, name: str, value: float) -> None:
        """The answer carries the value now in force, which is the old one if the loops cannot run with the new."""
        usable = math.isfinite(value) and (value > 0 or name not in self._firmware.GAINS)
        if name in self.parameters and usable:
            self.parameters[name] = value
        self._send_parameter(name)

    def _send_parameter(self, name: str) -> None:
        names = list(self.parameters)
        if name in names:
            value = self.parameters[name]
            self.port.mav.param_value_send(
                name.encode(), value, mavlink.MAV_PARAM_TYPE_REAL32, len(names), names.index(name)
            )

    def _take_set_point(self, message: Any) -> None:
        set_point = read_set_point(message)
        if set_point is None:
            return
        if self._silence > STREAM_GAP:
            self._streaming_since = self.t
        self._set_point_time = self.t
        if self._offboard:
            self._take_off_height = None  # in GUIDED, a set-point replaces a take-off
            self._firmware.accept(set_point, self.estimator.state)

    def _send(self, message_id: int) -> bool:
        landed_state = mavlink.MAV_LANDED_STATE_IN_AIR
        if self.landed:
            landed_state = mavlink.MAV_LANDED_STATE_ON_GROUND
        elif self._take_off_height is not None:
            landed_state = mavlink.MAV_LANDED_STATE_TAKEOFF
        elif self.mode == self._traits.land_mode:
            landed_state = mavlink.MAV_LANDED_STATE_LANDING
        status = Status(
            uptime=self.t - self._boot_time,
            mode=self.mode,
            armed=self.armed,
            landed_state=landed_state,
            local_origin=self.estimator.origin,
            state=self.estimator.state,
            height=self.vehicle.height,
            climb_rate=self.vehicle.climb_rate,
            flags=self.flags | self._traits.glitch_flag * self.estimator.glitching,
            resets=self.estimator.resets,
        )
        return self._downlink.send(message_id, status)

    # Commands. Each returns its MAV_RESULT.

    def _obey(self, command: Any) -> int:
        first = _whole(command.param1)
        match command.command:
            case mavlink.MAV_CMD_SET_MESSAGE_INTERVAL:
                return self._set_interval(first, command.param2)
            case mavlink.MAV_CMD_REQUEST_MESSAGE:
                return ACCEPTED if self._send(first) else mavlink.MAV_RESULT_FAILED
            case mavlink.MAV_CMD_DO_SET_MODE if first & mavlink.MAV_MODE_FLAG_CUSTOM_MODE_ENABLED:
                return self._set_mode(_whole(command.param2), _whole(command.param3))
            case mavlink.MAV_CMD_COMPONENT_ARM_DISARM if first:
                return self._arm()
            case mavlink.MAV_CMD_COMPONENT_ARM_DISARM:
                return self._disarm_on_request(forced=command.param2 == FORCE_DISARM)
            case mavlink.MAV_CMD_NAV_TAKEOFF:
                return self._take_off(command.param7)
            case mavlink.MAV_CMD_NAV_LAND:
                self._enter(self._traits.land_mode)
                return ACCEPTED
        return mavlink.MAV_RESULT_UNSUPPORTED

    def _set_interval(self, message_id: int, microseconds: float) -> int:
        if self._px4 and message_id == mavlink.MAVLINK_MSG_ID_HEARTBEAT:
            return mavlink.MAV_RESULT_FAILED
        self._downlink.set_period(message_id, microseconds / 1e6)
        return ACCEPTED

    def _can_fly(self, mode: int) -> bool:
        """Whether a mode has what it needs: a position, and for OFFBOARD a stream of set-points."""
        if mode in self._traits.position_modes and not self.flags & POSITION_GOOD:
            return False
        if self._px4 and mode == px4.OFFBOARD:
            return self._silence <= STREAM_GAP and self.t - self._streaming_since >= STREAM_TIME
        return True

    def _set_mode(self, main_mode: int, sub_mode: int) -> int:
        mode = main_mode
        if self._px4:
            mode = main_mode << 16 | sub_mode << 24
        if mode not in self._traits.modes or not self._can_fly(mode):
            return self._refused
        self._enter(mode)
        return ACCEPTED

    def _arm(self) -> int:
        if not self.armed and (self.mode == self._traits.land_mode or not self._can_fly(self.mode)):
            return self._refused
        self.armed = True
        return ACCEPTED

    def _disarm_on_request(self, forced: bool) -> int:
        if not (self.landed or forced):
            return self._refused
        self.disarm()
        return ACCEPTED

    def _take_off(self, height: float) -> int:
        """PX4 has a mode for it. ArduPilot takes off within GUIDED, and only from the ground."""
        if self._px4 and not math.isfinite(height):
            height = PX4_TAKE_OFF_HEIGHT
        ready = self.armed and (self._px4 or (self._offboard and self.landed))
        if not (ready and height > 0):
            return self._refused
        if self._px4:
            self._enter(px4.TAKEOFF)
        self._restart_loops()
        self._take_off_height = height
        return ACCEPTED


def _whole(parameter: float) -> int:
    """A command's parameter as an integer. Unused ones are often NaN."""
    return int(parameter) if math.isfinite(parameter) else 0
