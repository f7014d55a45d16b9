"""The simulator on the wall clock. It stands in for the bodies and the sensor, and carries no radio messages.

If the scenario's channel has a finite rate, it also tells each node when a frame has had its turn (`air.py`).
"""

import gc
import logging
import os
import time
from collections.abc import Callable, Collection
from typing import Any

import numpy as np
from msgspec.structs import replace

from stringnet.core.geometry.plane import State, cap
from stringnet.core.names import COORDINATOR, SIMULATOR, node_name
from stringnet.core.scenario.assumptions import SEPARATION, broken_by_real_start
from stringnet.core.scenario.schema import Scenario, node_settings
from stringnet.core.vehicles.sight import separates_by_sight
from stringnet.deploy.hosting.stopping import Stopped
from stringnet.deploy.realtime.air import AirArbiter
from stringnet.deploy.realtime.discovery import Discovery
from stringnet.deploy.realtime.flown_watch import FlownWatch
from stringnet.deploy.realtime.pacer import Pacer
from stringnet.protocol.frames import AirRequest, Command, Frame, Hello, Query, Reply, Stop
from stringnet.protocol.links.node_links import NodeLinks
from stringnet.sim.output.recording import TICKS_PER_RECORD, Sink
from stringnet.sim.simulator import Simulator

log = logging.getLogger("stringnet")
COMMAND_HOLD_TICKS = 10  # ticks for which a body holds its last command before it brakes
EXTRAPOLATION_TIME = 0.5  # a real vehicle that falls silent is taken to keep its velocity for this long [s]
RETURN_TIME = 60.0  # after a run with real vehicles, the simulation goes on at most this long while they return [s]
FRAMES_PER_NODE = 100  # the most that are read in one tick, so that a flood cannot stop the simulation
STOP_REPEATS = 10  # nothing is acknowledged in real time, so the end is announced this often


class RealtimeSimulator:
    """Advances the simulated world every `dt` seconds, with the newest command of each node."""

    def __init__(
        self,
        links: NodeLinks,
        scenario: Scenario,
        sink: Sink,
        wait: float,
        diagnose: Callable[[int], str],
        wait_for_all: bool = True,
        flown: Collection[int] = (),
    ) -> None:
        """Unless it must `wait_for_all`, the run begins without the defenders that are slow to start.

        `flown` lists the hardware-in-the-loop defenders, which have bodies of their own. The run begins once these
        have reported their states and the operator has given go.
        """
        settings = node_settings(scenario)
        self._links = links
        self._wait_for_all = wait_for_all
        self._indispensable = [] if separates_by_sight(settings) else [COORDINATOR]
        self._simulator = Simulator(scenario, sink, flown)
        self._pacer = Pacer(scenario.dt)
        self._arbiter = AirArbiter(scenario.network.channel)
        nodes = self._simulator.nodes
        self._discovery = Discovery(links, settings, nodes, nodes, wait, diagnose)
        self._flown = set(flown)
        self._flown_watch = FlownWatch()
        self._released: set[int] = set()  # flown defenders that have had a go
        self._unlisted: set[int] = set()  # defenders that have a body but are not in `flown`
        self._reported: dict[int, tuple[float, State]] = {}  # each flown defender's state, and when it came [s]
        self._new_replies: dict[int, Reply] = {}  # since the last tick
        self._last_commands: dict[int, tuple[int, Command]] = {}  # with the tick on which each came

    def run(self, stopped: Stopped) -> None:
        """Wait for the nodes, run the scenario, and tell the nodes when it is over."""
        simulator = self._simulator
        gc.freeze()
        try:
            self._wait_for_nodes(stopped)
            self._wait_for_go(stopped)
            simulator.world.place(self._flown_states())
            log.info("the run begins")
            if self._flown:
                for text in broken_by_real_start(simulator.scenario, simulator.world.defender_r):
                    simulator.log_broken_assumption(SEPARATION, text)
            while not simulator.world.over and not stopped():
                self._tick()
        finally:
            self._record_figures()
            simulator.finish()
        if not simulator.world.over:
            return
        if self._flown and not self._wait_for_all:
            self._wait_for_return(stopped)
        for _ in range(STOP_REPEATS):
            for node in simulator.nodes:
                self._links.send(node, Stop())
            time.sleep(0.1)

    def process_ids(self) -> dict[str, int | None]:
        """The process id that each node has reported, by the node's name."""
        figures = self._simulator.figures
        return {node_name(node): figures[node].get("pid") for node in figures if node != SIMULATOR}

    def _wait_for_nodes(self, stopped: Stopped) -> None:
        while not self._discovery.joined and not stopped():
            self._pacer.skip()
            if not self._wait_for_all:
                self._discovery.excuse_latecomers(self._indispensable)
            self._listen()

    def _wait_for_go(self, stopped: Stopped) -> None:
        if self._flown:
            log.info("waiting for the states of the --flown defenders, and for go (stringnet fleet go)")
        while not self._may_begin() and not stopped():
            self._pacer.skip()
            self._listen()

    def _may_begin(self) -> bool:
        if not self._reported.keys() >= self._flown:
            return False
        if self._wait_for_all or not self._flown:
            return self._released >= self._flown
        return bool(self._released)

    def _wait_for_return(self, stopped: Stopped) -> None:
        log.info("the run is over; waiting for all defenders to return to their starting places")
        self._simulator.recorder.close()
        deadline = time.monotonic() + RETURN_TIME
        while not self._all_at_home() and time.monotonic() < deadline and not stopped():
            self._tick()

    def _all_at_home(self) -> bool:
        world = self._simulator.world
        team = self._simulator.scenario.defenders
        start_positions = [complex(*position) for position in team.positions]
        coasting_distances = np.abs(world.defender_v) / world.scenario.world.drag
        distances = np.abs(world.defender_r - start_positions) + coasting_distances
        return bool(((distances < 2 * team.radius) | world.lost).all())

    def _tick(self) -> None:
        simulator = self._simulator
        began = time.monotonic()
        for node, tick in simulator.observe().items():
            self._links.send(node, tick)
        for node, grant in self._arbiter.answers(simulator.world.t, simulator.switched_off()).items():
            self._links.send(node, grant)
        self._pacer.done(began, catch_up=True)
        self._listen()
        if simulator.world.tick % TICKS_PER_RECORD == 0:
            self._record_figures()
        simulator.own_dropped = self._links.codec.dropped.total()
        for text in self._flown_watch.broken(time.monotonic(), simulator.world.lost_defenders):
            simulator.log_broken_assumption(SEPARATION, text)
        simulator.world.reported = self._flown_states()
        simulator.advance({node: self._reply(node) for node in simulator.nodes})

    def _record_figures(self) -> None:
        self._simulator.figures[SIMULATOR] = self._pacer.figures() | {"channel": self._arbiter.channel.figures()}

    def _flown_states(self) -> dict[int, State]:
        """The reported states of the flown defenders, extrapolated to the present."""
        states = {}
        for defender, (arrived, (position, velocity)) in self._reported.items():
            age = time.monotonic() - arrived
            still_moving = age < EXTRAPOLATION_TIME
            states[defender] = State(position + velocity * min(age, EXTRAPOLATION_TIME), velocity * still_moving)
        return states

    def _listen(self) -> None:
        """Take frames until the next tick is due, and then those that are already waiting."""
        self._discovery.greet()
        for _ in range(FRAMES_PER_NODE * len(self._simulator.nodes)):
            received = self._links.receive(self._pacer.due - time.monotonic())
            if received:
                self._take_frame(*received)
            elif self._pacer.is_due():
                return

    def _take_frame(self, sender: int, frame: Frame) -> None:
        if isinstance(frame, Hello):
            self._discovery.hear(sender, frame)
        elif isinstance(frame, Query):
            self._links.endpoint.answer(Query(self._report()))
        elif sender in self._discovery.refused:
            return
        elif isinstance(frame, AirRequest):
            self._arbiter.take(sender, frame)
        elif isinstance(frame, Reply):
            self._take_state(sender, frame)
            if frame.vehicle_fault and not frame.state:  # a node that cannot step has only this to say
                return
            if earlier := self._new_replies.get(sender):
                frame = _merge_replies(earlier, frame)
            self._new_replies[sender] = replace(frame, posts=(), hold_ticks=0)

    def _take_state(self, node: int, reply: Reply) -> None:
        if node in self._flown:
            self._flown_watch.hear(time.monotonic(), node, reply)
        if not reply.state:
            return
        if node in self._flown:
            x, y, vx, vy = reply.state
            self._reported[node] = (time.monotonic(), State(complex(x, y), complex(vx, vy)))
            if reply.flying:
                self._released.add(node)
        elif node not in self._unlisted:
            self._unlisted.add(node)
            log.error("%s has a body of its own; restart the simulator with it among --flown", node_name(node))

    def _report(self) -> dict[str, Any]:
        """The answer to `fleet status`, with the true position of each attacker in play [m]."""
        world = self._simulator.world
        role = f"simulator, t = {world.t:.0f} s" if self._discovery.joined else "waiting"
        attackers = [(i, r.real, r.imag) for i, r in enumerate(world.attacker_r.tolist()) if not world.status[i]]
        return self._pacer.figures() | {"role": role, "pid": os.getpid(), "attackers": attackers}

    def _reply(self, node: int) -> Reply:
        """What the node's body does on this tick: its new command, or its last one for a while, or else it brakes."""
        world = self._simulator.world
        new_reply = self._new_replies.pop(node, None)
        if new_reply:
            without_telemetry = replace(new_reply.command, notes=(), status=None, relaxed=False)
            self._last_commands[node] = (world.tick, without_telemetry)
        tick, command = self._last_commands.get(node, (-COMMAND_HOLD_TICKS, Command()))
        reply = new_reply or Reply(command)
        expired = world.tick - tick >= COMMAND_HOLD_TICKS
        brake_without_thrust = command.brake and not (command.ux or command.uy)
        if node < 0 or not (expired or brake_without_thrust):
            return reply
        thrust = cap(-complex(world.defender_v[node]) / (4 * world.scenario.dt), world.scenario.defenders.max_accel)
        braking = replace(reply.command, ux=thrust.real, uy=thrust.imag, capture=None, capture_at=None)
        return replace(reply, command=braking)


def _merge_replies(earlier: Reply, later: Reply) -> Reply:
    """Two replies within one tick: the later command acts, and the telemetry of both is kept."""
    command = replace(
        later.command,
        notes=earlier.command.notes + later.command.notes,
        status=later.command.status or earlier.command.status,
    )
    return replace(
        later,
        command=command,
        figures=later.figures or earlier.figures,
        network_view=later.network_view or earlier.network_view,
        decision=later.decision or earlier.decision,
    )
