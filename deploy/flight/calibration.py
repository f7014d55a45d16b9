"""Measures how closely a real vehicle follows the planar model.

`survey` only listens and asks for parameters. `fly` takes the vehicle over as a node does, through the state machine of
realtime/control.py and the MAVLink body, with one `go` of its own. Whatever ends the flight early, the vehicle holds.
"""

import contextlib
import math
import time
from collections.abc import Iterator
from typing import NamedTuple

from stringnet.core.errors import RunError
from stringnet.core.settings import Settings
from stringnet.deploy.flight.autopilots import Autopilot
from stringnet.deploy.flight.body import MavlinkBody
from stringnet.deploy.flight.calibration_plan import STRAY_LIMIT, TICK, Plan, lone_vehicle
from stringnet.deploy.flight.limits import VehicleLimits, read_limits, round_up
from stringnet.deploy.flight.ports import mavlink
from stringnet.deploy.hosting.stopping import Stopped
from stringnet.deploy.realtime.control import NO_COMMAND, Event, Phase
from stringnet.deploy.realtime.hardware import Device
from stringnet.deploy.realtime.supervisor import Supervisor
from stringnet.deploy.realtime.watchdog import BRAKE
from stringnet.protocol.frames import BodyState, Command
from stringnet.protocol.operator_commands import OperatorCommand, Ticket
from stringnet.protocol.orders import OperatorMode

HOVER_SPEED = 0.5  # a faster vehicle is not taken over, since the pattern starts from rest [m/s]
HOVER_TIME = 1.0  # for which it must have been that slow, which also lets every parameter arrive [s]
SETTLING_TIME = 1.0  # between the handover and the pattern [s]
LONGEST_STOP = 15.0  # for which a hold is flown, if the vehicle does not come to rest [s]
MARGIN_FACTOR = 1.5  # a mission turns in ways that the pattern does not, and in other gusts
MARGIN = 0.2  # [m]
ANY_VEHICLE = lone_vehicle(max_accel=0.01, drag=1.0, lag=1.0)  # within every vehicle's limits, and never flown


class Survey(NamedTuple):
    """What is known of a vehicle before it flies."""

    autopilot: Autopilot
    limits: VehicleLimits


class Measurement(NamedTuple):
    """What a calibration flight showed."""

    worst_error: float  # the greatest distance between the vehicle and its model [m]
    top_speed: float  # of the vehicle [m/s]

    @property
    def tracking_error(self) -> float:
        """The value for `vehicle.tracking_error` [m]."""
        return round_up(MARGIN_FACTOR * self.worst_error + MARGIN)


class _Session:
    """One body and its state machine, stepped on the wall clock."""

    def __init__(self, url: str, settings: Settings, stopped: Stopped) -> None:
        self.body = MavlinkBody(url, 0, settings)
        self.supervisor = Supervisor(0, settings, Device("the MAVLink body", BodyState, self.body), NO_COMMAND)
        self.state: BodyState | None = None
        self._stopped = stopped
        self._next_tick = time.monotonic()

    @property
    def phase(self) -> Phase:
        return self.supervisor.control.phase

    def read(self) -> None:
        """Wait for the next tick, and read the vehicle."""
        now = time.monotonic()
        self._next_tick = max(self._next_tick + TICK, now)
        time.sleep(self._next_tick - now)
        self.state = self.supervisor.read()
        self.supervisor.assess(self.state, stepping=True)

    def write(self, command: Command) -> None:
        assert self.supervisor.watchdog
        self.supervisor.watchdog.write(command)

    def give(self, mode: OperatorMode) -> None:
        """Act as the operator. The ticket is valid for this instant only."""
        control = self.supervisor.control
        now = time.monotonic()
        ticket = Ticket(control.token, given=now, expires=now + 1)
        self.supervisor.command(OperatorCommand((control.serial[0] + 1, 0), mode, (ticket,)))

    def check_not_stopped(self) -> None:
        if self._stopped():
            raise RunError("interrupted")

    def wait_for_hover(self, timeout: float) -> None:
        """Return once the vehicle is fit to be taken over. It is sent nothing that could move it."""
        start = time.monotonic()
        unfit_time = start
        while time.monotonic() - unfit_time < HOVER_TIME:
            self.check_not_stopped()
            self.read()
            if fault := self._why_not_hovering():
                unfit_time = time.monotonic()
                if unfit_time - start > timeout:
                    raise RunError(f"nothing was flown: {fault}")

    def _why_not_hovering(self) -> str:
        events, remark = self.body.events()
        if remark or self.state is None or events[-1] not in (Event.HOVERING, Event.OFFBOARD):
            return remark or "the vehicle gives no state"
        speed = math.hypot(self.state.vx, self.state.vy)
        if speed > HOVER_SPEED:
            return f"the vehicle moves at {speed:.1f} m/s; the pilot must hover it"
        return ""

    def take_over(self) -> None:
        """Give one `go`, and return once the vehicle obeys set-points."""
        self.give("go")
        while self.phase in (Phase.RELEASED, Phase.HANDOVER):
            self.check_not_stopped()
            self.read()
            self.write(BRAKE)

    def hold(self) -> bool:
        """Brake until the vehicle is at rest or no longer ours. Returns whether it is at rest under our control."""
        self.give("hold")
        deadline = time.monotonic() + LONGEST_STOP
        while self.supervisor.control.outputs.set_points and time.monotonic() < deadline:
            self.write(BRAKE)
            self.read()
            if self.phase is Phase.HOLDING and self.supervisor.receipt().obeying:
                return True
        return False

    def park(self) -> None:
        """PX4 would start its failsafe once set-points stop, so ask it for the mode in which it holds by itself."""
        autopilot = self.body.autopilot
        if not (autopilot and autopilot.parking_mode and self.phase is Phase.HOLDING):
            return
        heartbeat = self.body.telemetry.heartbeat
        self.body.port.mav.command_long_send(
            heartbeat.get_srcSystem(), heartbeat.get_srcComponent(), mavlink.MAV_CMD_DO_SET_MODE, 0,
            mavlink.MAV_MODE_FLAG_CUSTOM_MODE_ENABLED, *autopilot.parking_mode, 0, 0, 0, 0,
        )  # fmt: skip


@contextlib.contextmanager
def _hovering(url: str, settings: Settings, timeout: float, stopped: Stopped) -> Iterator[_Session]:
    session = _Session(url, settings, stopped)
    with contextlib.closing(session.body.port):
        session.wait_for_hover(timeout)
        yield session


def survey(url: str, timeout: float, stopped: Stopped) -> Survey:
    """Wait up to `timeout` [s] for the vehicle to hover, and read its limits. Raises `RunError` if it does not."""
    with _hovering(url, ANY_VEHICLE, timeout, stopped) as session:
        autopilot = session.body.autopilot
        assert autopilot
        return Survey(autopilot, read_limits(autopilot, session.body.telemetry.parameters))


def fly(url: str, plan: Plan, timeout: float, stopped: Stopped) -> Measurement:
    """Fly the plan around the place where the vehicle hovers. Raises `RunError` if the flight is broken off."""
    with _hovering(url, plan.settings, timeout, stopped) as session:
        try:
            with session.supervisor.watching():
                return _fly_and_hold(session, plan)
        finally:
            session.park()


def _fly_and_hold(session: _Session, plan: Plan) -> Measurement:
    try:
        measurement = _fly_pattern(session, plan)
    except RunError as error:
        outcome = "The vehicle holds its place." if session.hold() else "The pilot must fly the vehicle."
        raise RunError(f"the calibration was broken off: {error}. {outcome}") from None
    session.hold()
    return measurement


def _fly_pattern(session: _Session, plan: Plan) -> Measurement:
    assert session.state
    centre = complex(session.state.x, session.state.y)
    session.take_over()
    commands = [BRAKE] * round(SETTLING_TIME / TICK)
    commands += [Command(thrust.real, thrust.imag) for thrust in plan.thrusts]
    commands += [BRAKE] * (round(plan.duration / TICK) - len(plan.thrusts))
    worst_error = 0.0
    top_speed = 0.0
    for command in commands:
        session.read()
        state = _checked_state(session, centre, plan.box)
        session.write(command)
        worst_error = max(worst_error, session.body.deviation)
        top_speed = max(top_speed, math.hypot(state.vx, state.vy))
    return Measurement(worst_error, top_speed)


def _checked_state(session: _Session, centre: complex, box: float) -> BodyState:
    """The vehicle's state, if the pattern may go on. Otherwise raises `RunError` with the reason."""
    session.check_not_stopped()
    state = session.state
    if session.phase is Phase.OVERRIDDEN:
        raise RunError("the pilot or a failsafe has taken the vehicle")
    if state and state.strayed:
        raise RunError(f"the vehicle was over {STRAY_LIMIT:g} m from its model; try a lower --max-accel")
    if session.phase is Phase.CANCELLING:
        raise RunError("the autopilot did not accept the mode in which it obeys set-points")
    if state is None or session.phase is not Phase.FLYING:
        raise RunError(session.supervisor.remark or "the vehicle is no longer fit to fly")
    offset = complex(state.x, state.y) - centre
    if max(abs(offset.real), abs(offset.imag)) > box / 2:
        raise RunError(f"the vehicle left the box of {box:g} m")
    return state
