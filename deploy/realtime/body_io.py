"""The body side of a real-time node: where its observation comes from, and where its command goes.

| node        | with no device         | with a device                                                   |
| ----------- | ---------------------- | --------------------------------------------------------------- |
| defender    | the simulator's body   | its own vehicle; a simulator, if any, adds strings and scans    |
| coordinator | the simulator's sensor | its own sensor                                                  |
"""

import time
from typing import NamedTuple

from msgspec.structs import replace

from stringnet.core.names import SIMULATOR
from stringnet.deploy.realtime.hardware import Device
from stringnet.deploy.realtime.supervisor import Supervisor
from stringnet.deploy.realtime.watchdog import BRAKE
from stringnet.protocol.frames import BodyState, Reply, Sensed, Tick
from stringnet.protocol.links.node_links import NodeLinks

MOST_OVERDUE = 0.25  # a later simulated reading is not used, since beacons would pass it off as fresh [s]


class NodeInput(NamedTuple):
    """What the body side has for one tick."""

    observation: BodyState | Sensed | None
    can_step: bool  # true with no observation means that the simulator has crashed the node


class BodyIO:
    """Reads and commands one node's body or sensor, whether real or simulated."""

    def __init__(self, links: NodeLinks, device: Device | None, supervisor: Supervisor, dt: float) -> None:
        self._links = links
        self._device = device
        self._supervisor = supervisor
        self._watchdog = supervisor.watchdog  # only a defender with its own vehicle has one
        self._oldest_tick = dt + MOST_OVERDUE  # [s]
        self._tick: Tick | None = None
        self._tick_arrived = time.monotonic()

    def follow(self, tick: Tick) -> None:
        """Keep the simulator's newest tick."""
        self._tick = tick
        self._tick_arrived = time.monotonic()

    def read(self, now: float, joined: bool) -> NodeInput:
        """Observe at `now` on the monotonic clock [s]. Until it has `joined` the fleet, a node cannot step."""
        tick = self._tick if now - self._tick_arrived <= self._oldest_tick else None
        observation = self._observe(tick, joined)
        source = observation if self._device else tick
        can_step = joined and source is not None
        state = observation if isinstance(observation, BodyState) else None
        self._supervisor.assess(state, can_step)
        return NodeInput(observation, can_step)

    def write(self, reply: Reply, observation: BodyState | Sensed | None) -> None:
        """Command the node's own vehicle, if it has one, and pass the reply to the simulator."""
        if self._device and not self._watchdog:  # a coordinator with its own sensor has no use for a simulator
            return
        if self._watchdog and isinstance(observation, BodyState):
            self._watchdog.write(reply.command)
            state = (observation.x, observation.y, observation.vx, observation.vy)
            flying = self._supervisor.mode != "hold"
            reply = replace(reply, state=state, flying=flying, vehicle_fault=self._supervisor.vehicle_fault)
        self._links.send(SIMULATOR, reply)

    def brake(self) -> None:
        """Brake the node's own vehicle for one tick. The simulator brakes a body that gets no commands by itself."""
        if self._watchdog:
            self._watchdog.brake()
        if self._supervisor.vehicle_fault:
            self._links.send(SIMULATOR, Reply(BRAKE, vehicle_fault=self._supervisor.vehicle_fault))

    def close(self) -> None:
        """Tell the simulator to brake this defender, which is stopping."""
        if self._links.node >= 0:
            self._links.send(SIMULATOR, Reply(BRAKE))

    def _observe(self, tick: Tick | None, joined: bool) -> BodyState | Sensed | None:
        if self._watchdog:
            state = self._supervisor.read()
            if state and tick:
                return _with_simulated(state, tick)
            return state
        if self._device and joined:
            return self._device.read()
        return tick.observation if tick else None


def _with_simulated(state: BodyState, tick: Tick) -> BodyState | None:
    """A real vehicle's state with the simulator's strings and scans, or None if the simulator has crashed the node."""
    simulated = tick.observation
    if not isinstance(simulated, BodyState):
        return None
    return replace(
        state,
        tied=simulated.tied,
        attackers=state.attackers or simulated.attackers,
        defenders=state.defenders or simulated.defenders,
    )
