"""A PX4 or ArduPilot multirotor as a defender's body. It never arms, takes off or lands.

The body reports what the vehicle is doing, and sends only what the flight phase allows. The defender's commands
fly an onboard model (reference.py), and the set-points are that model's position, velocity and acceleration.
realtime/control.py decides who controls the vehicle.
"""

import time
from pathlib import Path
from typing import Any

from msgspec.structs import replace

from stringnet.core.geometry.plane import State
from stringnet.core.settings import Settings
from stringnet.deploy.flight.autopilots import (
    AUTOPILOTS,
    LOCAL_NED,
    VELOCITY_AND_ACCELERATION,
    Autopilot,
)
from stringnet.deploy.flight.feed_forward import DragFeedForward, VelocityBias
from stringnet.deploy.flight.latency import Latency
from stringnet.deploy.flight.limits import read_limits
from stringnet.deploy.flight.local_frame import start_offset
from stringnet.deploy.flight.ports import Port, mavlink
from stringnet.deploy.flight.queries import QUERY_PERIOD, Queries
from stringnet.deploy.flight.reference import SetPoint
from stringnet.deploy.flight.silence import Failsafe, run_on_time
from stringnet.deploy.flight.telemetry import AutopilotTelemetry
from stringnet.deploy.flight.tracking import Tracker
from stringnet.deploy.realtime.control import OUTPUTS, Event, Outputs, Phase
from stringnet.protocol.frames import BodyState, Command

SYSTEM = 245  # the node's MAVLink system id
COMPONENT = mavlink.MAV_COMP_ID_ONBOARD_COMPUTER
MULTIROTORS = (2, 3, 13, 14, 15, 29, 35, 43)  # MAV_TYPE values in a heartbeat
POSITION_VELOCITY_AND_ACCELERATION = 3072  # the set-point mask that ignores only yaw and yaw rate
REST = SetPoint(0j, 0j, 0j)


class MavlinkBody:
    """Reads a vehicle's state from its autopilot, and has the vehicle follow the onboard model at constant height."""

    def __init__(self, url: str, defender: int, settings: Settings, frame_file: Path | None = None) -> None:
        """`frame_file` keeps the vehicle's frame over a restart of the node, where the site has no origin."""
        self.port = Port(url, SYSTEM, COMPONENT)
        self._settings = settings
        self._frame_file = frame_file
        self._home = complex(*settings.defenders.positions[defender])
        self._wanted_system = self.port.link.system  # 0 accepts any system id
        self.telemetry = AutopilotTelemetry(settings.world.origin, None)
        self._queries = Queries(self.port, self.telemetry, settings)
        self._latency = Latency()
        self.autopilot: Autopilot | None = None
        self._target = (0, 0)  # the autopilot's system and component ids

        # When each thing last happened, on the monotonic clock [s].
        self._start_time = time.monotonic()
        self._mode_request_time = 0.0

        self._allowed = OUTPUTS[Phase.STANDBY]
        self._mode_granted = False  # the autopilot has accepted this handover's request
        self._height: float | None = None  # to hold while the node is in control [m, down]
        self._vehicle = State(0j, 0j)  # as last measured
        self.tracker = Tracker(settings)
        self._feed_forward = DragFeedForward()
        self._velocity_bias = VelocityBias()
        self._run_on_times: dict[Failsafe, float] = {}  # [s]
        self._transient_events: list[Event] = []  # what happened since the last tick, and may be over by the next

    @property
    def dropped(self) -> dict[str, int]:
        """What could not be sent, by cause."""
        return self.port.losses

    @property
    def deviation(self) -> float:
        """The vehicle's distance from its onboard model at the last reading [m]."""
        return self.tracker.error

    def events(self) -> tuple[list[Event], str]:
        """What the vehicle has done since the last call, ending with its condition now, and a remark on that."""
        condition, remark = self._condition()
        events = [*self._transient_events, condition]
        self._transient_events = []
        return events, self._queries.link_fault(time.monotonic()) or remark

    def allow(self, outputs: Outputs) -> None:
        """Send only these outputs from now on."""
        if outputs.mode_request and not self._allowed.mode_request:
            self._mode_granted = False
        self._allowed = outputs
        # After a gap in telemetry the old height means nothing: the vehicle may have landed meanwhile.
        if not outputs.in_control or self.telemetry.position_fault():
            self._height = None
        elif self._height is None:
            self._height = self.telemetry.local.z

    def _condition(self) -> tuple[Event, str]:
        telemetry = self.telemetry
        autopilot = self.autopilot
        if autopilot is None:
            return Event.BLIND, f"no PX4 or ArduPilot multirotor is heard on {self.port.url}"
        fault = telemetry.position_fault()
        if telemetry.grounded:
            remark = fault or self._queries.limits_fault(time.monotonic())
            return Event.GROUNDED, remark or "the vehicle is not in the air; the pilot must arm it and take off"
        mode = telemetry.heartbeat.custom_mode
        if mode not in (autopilot.mode, *autopilot.hovering):
            return Event.MANUAL, "the vehicle is not in a position mode; the pilot must hover it"
        if fault:
            return Event.BLIND, fault
        if telemetry.offset is None:
            return Event.BLIND, "the autopilot has not said where on the Earth it is; wait for a satellite fix"
        return self._condition_in_flight(autopilot)

    def _condition_in_flight(self, autopilot: Autopilot) -> tuple[Event, str]:
        """The condition of a vehicle that is airborne, in a usable mode, and has a valid position."""
        if fault := self._queries.limits_fault(time.monotonic()) or self.tracker.fault:
            return Event.UNFIT, fault
        if not self._allowed.set_points and self.telemetry.changing_height:  # so that no take-off is taken over
            return Event.UNFIT, "the vehicle is climbing or sinking; the pilot must hover it"
        if self.telemetry.heartbeat.custom_mode == autopilot.mode:
            return Event.OFFBOARD, ""
        return Event.HOVERING, ""

    def read(self) -> BodyState | None:
        """The vehicle's state in the site's frame, or None while that state is not valid."""
        telemetry = self.telemetry
        for message in self.port.messages():
            self._take(message)
        now = time.monotonic()
        self._queries.send(self._allowed, now)
        if self.autopilot is None or telemetry.position_fault():
            return None
        if telemetry.offset is None and self._settings.world.origin is None:
            telemetry.offset = start_offset(telemetry, self._home, self._frame_file)
        if telemetry.offset is None:
            return None
        if self.autopilot is AUTOPILOTS["px4"]:
            self._velocity_bias.update(telemetry.local.time_boot_ms / 1000, telemetry.own)
        self._vehicle = self._measured(now)
        state = self.tracker.observe(now, self._vehicle, self._allowed.in_control)
        return replace(state, runs_on=self._run_on_time(self.autopilot))

    def _measured(self, now: float) -> State:
        """The vehicle's state in the site's frame, extrapolated from the autopilot's time stamp to `now` [s]."""
        telemetry = self.telemetry
        r, v = telemetry.own
        v -= self._velocity_bias.bias
        age = self._latency.age(now, telemetry.local.time_boot_ms / 1000)
        return State(r + (telemetry.offset or 0) + v * age, v)

    def _run_on_time(self, autopilot: Autopilot) -> float:
        failsafe = Failsafe.of(read_limits(autopilot, self.telemetry.parameters))
        if failsafe not in self._run_on_times:
            self._run_on_times[failsafe] = run_on_time(self._settings, failsafe)
        return self._run_on_times[failsafe]

    def _take(self, message: Any) -> None:
        source = message.get_srcSystem(), message.get_srcComponent()
        if self.autopilot is None and message.get_type() == "HEARTBEAT":
            self._identify(message, source)
        if self.autopilot is None or source != self._target:
            return
        self.port.trust()
        previous_heartbeat = self.telemetry.heartbeat
        self.telemetry.take(message)
        self._note_changes(message, previous_heartbeat, self.autopilot)

    def _identify(self, heartbeat: Any, source: tuple[int, int]) -> None:
        """Adopt the sender as this body's autopilot, if the sender is the multirotor that the URL names."""
        if self._wanted_system not in (0, source[0]) or heartbeat.type not in MULTIROTORS:
            return
        by_kind = {autopilot.kind: autopilot for autopilot in AUTOPILOTS.values()}
        self.autopilot = by_kind.get(heartbeat.autopilot)
        self._target = source
        self._queries.meet(self.autopilot, source, time.monotonic())

    def _note_changes(self, message: Any, previous_heartbeat: Any, autopilot: Autopilot) -> None:
        """Record a landing, a change of mode by the pilot, or the answer to a mode request."""
        kind = message.get_type()
        if kind in ("HEARTBEAT", "EXTENDED_SYS_STATE") and self.telemetry.grounded:
            self._transient_events.append(Event.GROUNDED)
        elif kind == "HEARTBEAT" and previous_heartbeat:
            if message.custom_mode not in (previous_heartbeat.custom_mode, autopilot.mode):
                self._transient_events.append(Event.MANUAL)
        elif kind == "COMMAND_ACK" and message.command == mavlink.MAV_CMD_DO_SET_MODE:
            self._mode_granted |= message.result == mavlink.MAV_RESULT_ACCEPTED

    def _command(self, command: int, *parameters: float) -> None:
        unused = [0] * (7 - len(parameters))
        self.port.mav.command_long_send(*self._target, command, 0, *parameters, *unused)

    def _request_mode(self, autopilot: Autopilot, now: float) -> None:
        # A granted mode is never requested again, because that would undo a pilot's quick change back.
        if self._allowed.mode_request and not self._mode_granted and now - self._mode_request_time > QUERY_PERIOD:
            self._mode_request_time = now
            self._command(
                mavlink.MAV_CMD_DO_SET_MODE, mavlink.MAV_MODE_FLAG_CUSTOM_MODE_ENABLED, autopilot.mode_parameter
            )

    def write(self, command: Command) -> None:
        """Send one set-point: the onboard model's while the node is in control, and before that one for rest."""
        autopilot = self.autopilot
        telemetry = self.telemetry
        if autopilot is None:
            return
        now = time.monotonic()
        self._request_mode(autopilot, now)
        if not self._allowed.in_control:
            self._send_set_point(now, REST, None)
            return
        height = None if telemetry.position_fault() else self._height
        target = self.tracker.set_point(now, command if height is not None else Command(brake=True))
        if autopilot is AUTOPILOTS["px4"]:
            velocity = target.v
            if height is not None:  # without a position, the bias is not known
                self._feed_forward.update(now, target, self._vehicle)
                velocity += self._velocity_bias.bias
            target = SetPoint(target.r, velocity, self._feed_forward.acceleration(target))
        self._send_set_point(now, target, height)

    def _send_set_point(self, now: float, target: SetPoint, height: float | None) -> None:
        """With no `height` [m, down] no position is sent, so that the vehicle does not chase a bad estimate."""
        mask = VELOCITY_AND_ACCELERATION
        position = (0.0, 0.0, 0.0)
        if height is not None:
            mask = POSITION_VELOCITY_AND_ACCELERATION
            local = target.r - (self.telemetry.offset or 0)
            position = (local.imag, local.real, height)
        clock_ms = round(1000 * (now - self._start_time)) % 2**32
        self.port.mav.set_position_target_local_ned_send(
            clock_ms, *self._target, LOCAL_NED, mask,
            *position,
            target.v.imag, target.v.real, 0,
            target.a.imag, target.a.real, 0,
            0, 0,  # yaw and yaw rate, ignored
        )  # fmt: skip
