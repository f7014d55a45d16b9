"""Runs the state machine of `control.py`: feeds it the body's events and the time, and applies its outputs."""

import contextlib
import logging
import math
import secrets
import time
from collections.abc import Iterator
from typing import Protocol, runtime_checkable

from msgspec.structs import replace

from stringnet.core.settings import Settings
from stringnet.deploy.realtime.compliance import Compliance
from stringnet.deploy.realtime.control import NO_COMMAND, Control, Event, Outputs, Phase, on_command, on_event, start
from stringnet.deploy.realtime.hardware import Device
from stringnet.deploy.realtime.watchdog import Watchdog
from stringnet.protocol.frames import BodyState, Receipt
from stringnet.protocol.operator_commands import OperatorCommand
from stringnet.protocol.orders import OperatorMode

log = logging.getLogger("stringnet")
LOST_AFTER = 2.0  # with no state for this long, a vehicle that has a pilot holds until it gets a new go [s]
HANDOVER_TIME = 5.0  # for how long the vehicle is asked for, and for how long after that it may still come [s]
LONGEST_REMARK = 300  # [characters]
TAKEN = "the pilot has taken the vehicle; restart the node to fly it again"
STRAYED = "the vehicle strayed from its onboard model, and holds; give go to fly it again"
PHASE_REMARKS = {
    Phase.STANDBY: "the pilot has the vehicle; give go to take it over",
    Phase.HANDOVER: "the autopilot has not yet accepted the mode in which it obeys set-points",
    Phase.CANCELLING: "the handover was broken off; give go to take the vehicle over",
}


@runtime_checkable
class PilotedBody(Protocol):
    """A body that has a pilot too, and so must be handed over."""

    @property
    def dropped(self) -> dict[str, int]:
        """What could not be sent to the vehicle, by cause."""

    def events(self) -> tuple[list[Event], str]:
        """What the vehicle has done since the last call, ending with its condition now, and a remark on that."""

    def allow(self, outputs: Outputs) -> None:
        """Send only these from now on. `write` is called only while they include set-points."""


class Supervisor:
    """Decides on each tick who controls one node's vehicle, and whether the vehicle obeys the operator."""

    def __init__(self, node: int, settings: Settings, body: Device | None, stored: OperatorCommand | None) -> None:
        """`body` is None for the coordinator and for a simulated defender.

        `stored` is None where there is no operator, as in a rehearsal. A vehicle is then taken over whenever it can be.
        """
        self._node = node
        self._unattended = stored is None
        self._vehicle = body.device if body and isinstance(body.device, PilotedBody) else None
        self._compliance = Compliance(settings, node) if node >= 0 else None
        self._entered = time.monotonic()  # the present phase
        self._seen = -math.inf  # when the body last gave a state
        self._vehicle_remark = ""
        self._obeying = False
        self._strayed = False  # from when the vehicle leaves its onboard model until it flies again
        self.remark = ""
        self.vehicle_fault = ""  # why the node cannot answer for its own vehicle's motion, while it cannot
        self.watchdog = Watchdog(body, settings) if body else None
        self.control = start(
            secrets.randbits(63),
            self._entered,
            stored or NO_COMMAND,
            has_pilot=self._vehicle is not None,
            needs_ticket=node >= 0,
        )
        self._apply_outputs()

    @property
    def mode(self) -> OperatorMode:
        """The operator mode in which the node is to step."""
        return self.control.mode

    @property
    def dropped(self) -> dict[str, int]:
        """What could not be sent to the vehicle, by cause."""
        return self._vehicle.dropped if self._vehicle else {}

    @contextlib.contextmanager
    def watching(self) -> Iterator[None]:
        """The context in which the node runs. However that ends, a body under its control is brought to rest."""
        with self.watchdog.watching(self.read) if self.watchdog else contextlib.nullcontext():
            try:
                yield
            finally:  # a node that is stopping asks for no vehicle
                self._unattended = False
                self._move_to(on_event(self.control, Event.HOLD, time.monotonic()))
                self._apply_outputs()

    def receipt(self) -> Receipt:
        """The node's answer to the operator."""
        return self.control.receipt(self._node, time.monotonic(), self._obeying, self.remark[:LONGEST_REMARK])

    def command(self, command: OperatorCommand) -> bool:
        """Take a command whose signature is good, and say whether it was acted on. The next tick applies it."""
        control, acted = on_command(self.control, command, time.monotonic())
        self._move_to(control)
        return acted

    def read(self) -> BodyState | None:
        """Read the node's own body, and decide who controls it on this tick."""
        assert self.watchdog
        state = self.watchdog.read()
        if self._vehicle is None:
            return state
        now = time.monotonic()
        if state:
            self._seen = now
        events, self._vehicle_remark = self._vehicle.events()
        if self._unattended and events[-1] in (Event.HOVERING, Event.OFFBOARD):
            events.insert(-1, Event.RELEASE)
        if now - self._seen > LOST_AFTER:
            events.append(Event.LOST)
        for event in events:
            self._move_to(on_event(self.control, event, now))
        if now - self._entered > HANDOVER_TIME:
            self._move_to(on_event(self.control, Event.TIMEOUT, now))
        self._apply_outputs()
        self._strayed = bool(state and state.strayed) or (self._strayed and self.control.phase is Phase.HOLDING)
        return state and replace(state, piloted=not self.control.outputs.set_points, strayed=self._strayed)

    def assess(self, state: BodyState | None, stepping: bool) -> None:
        """Decide whether the vehicle is doing what the operator mode says. Call it once a tick."""
        if self._compliance is None:
            return
        if state:
            self._seen = time.monotonic()
        shortfall = self._compliance.shortfall(time.monotonic(), self.mode, state)
        fault = self._fault(state)
        if fault and fault != self.remark:
            log.warning("%s", fault)
        if self.watchdog:
            self.vehicle_fault = fault[:LONGEST_REMARK] if state is None or state.out_of_control else ""
        if self.mode == "hold":
            self._obeying = self._is_held(state, shortfall)
        else:
            self._obeying = stepping and not fault and not shortfall
        if self.mode != "hold" and not stepping:
            shortfall = "it is waiting for the simulator or for the rest of the fleet"
        self.remark = fault or ("" if self._obeying else shortfall)

    def _is_held(self, state: BodyState | None, shortfall: str) -> bool:
        if self.control.phase is Phase.OVERRIDDEN:
            return False
        if state:
            return not shortfall
        if self.watchdog is None:  # the simulator has not begun, or has braked this body because no commands came
            return time.monotonic() - self._seen > LOST_AFTER
        # A body with no pilot that has never given a state has never been sent a command.
        return self._vehicle is None and self._seen == -math.inf

    def _fault(self, state: BodyState | None) -> str:
        """What keeps the node's commands from acting, if anything."""
        if self.control.phase is Phase.OVERRIDDEN:
            return TAKEN
        if remark := self._vehicle_remark or PHASE_REMARKS.get(self.control.phase):
            return remark
        if self.watchdog and state is None:
            return "its body gives no state"
        if state and state.strayed:
            return STRAYED
        if state and state.piloted:
            return "a pilot is flying it"
        return ""

    def _move_to(self, control: Control) -> None:
        if control.phase is not self.control.phase:
            self._entered = time.monotonic()
        if control.mode != self.control.mode:
            self._obeying = False
        self.control = control

    def _apply_outputs(self) -> None:
        if self.watchdog and self._vehicle:
            self._vehicle.allow(self.control.outputs)
            self.watchdog.may_write = self.control.outputs.set_points
