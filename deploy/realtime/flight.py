"""A defender with a body of its own: what it is shown, and whether it may be let go."""

import logging
import time
from typing import Protocol, runtime_checkable

from msgspec.structs import replace

from stringnet.core.settings import Settings
from stringnet.deploy.realtime.desk import Desk
from stringnet.deploy.realtime.hardware import Device
from stringnet.deploy.realtime.reins import Reins
from stringnet.protocol.frames import BodyState, Reply, Tick
from stringnet.protocol.orders import Stance

log = logging.getLogger("stringnet")
BLIND = 2.0  # after this long with no state, a vehicle with a pilot holds until it is told again [s]


@runtime_checkable
class Piloted(Protocol):
    """A body that has a pilot too, and must be handed over."""

    def engage(self) -> None:
        """Ask to fly it from now on."""

    def obstacle(self) -> str:
        """What keeps commands from acting, if anything."""


class Flight:
    def __init__(self, device: Device, settings: Settings, desk: Desk | None) -> None:
        self.reins, self._desk = Reins(device, settings), desk
        self._vehicle = device.device if isinstance(device.device, Piloted) else None
        self._state: BodyState | None = None
        self._seen: float | None = None
        self._serial, self._flying, self._remark = 0, False, ""

    def observe(self, shown: Tick | None, stance: Stance) -> tuple[BodyState | None, Stance]:
        """Its state, with the strings and scans of the simulator if there is one; and the stance that it can keep."""
        state, vehicle, desk, now = self.reins.read(), self._vehicle, self._desk, time.monotonic()
        if state and shown:
            world = shown.observation
            state = (
                None
                if not isinstance(world, BodyState)
                else replace(
                    state,
                    tied=world.tied,
                    attackers=state.attackers or world.attackers,
                    defenders=state.defenders or world.defenders,
                )
            )
        if vehicle and desk and self._seen and now - self._seen > BLIND:
            desk.hold_until_told()
            stance, self._seen = "hold", None
        self._state, self._seen = state, now if state else self._seen
        if vehicle and stance != "hold" and (desk is None or desk.directive.serial != self._serial):
            self._serial = desk.directive.serial if desk else 0
            vehicle.engage()
        remark = (vehicle.obstacle() if vehicle else "") or ("" if state else "its body gives no state")
        if remark and remark != self._remark:
            log.warning("%s", remark)
        self._remark, self._flying = remark, stance != "hold" and not remark
        if desk:
            desk.remark = remark
            if not remark or (stance == "hold" and not (state and state.piloted)):
                desk.obeyed()
        return state, stance if self._flying else "hold"

    def act(self, reply: Reply) -> Reply:
        """Command the body. Returns what the simulator is to be told."""
        self.reins.write(reply.command)
        state = self._state
        return replace(reply, state=(state.x, state.y, state.vx, state.vy) if state else None, flying=self._flying)
