"""Lockstep: the simulator owns the time. On each tick it exchanges one frame with every node that needs a step."""

import contextlib
import gc
import itertools
from collections.abc import Iterator, Mapping
from typing import TypeVar

from stringnet.core.errors import RunError
from stringnet.core.names import SIMULATOR, node_name
from stringnet.core.scales import Scales
from stringnet.core.scenario.schema import Scenario, node_settings
from stringnet.core.settings import Settings
from stringnet.deploy.hosting.host import Host
from stringnet.deploy.hosting.stopping import POLL, Stopped, setting_up
from stringnet.deploy.realtime.discovery import settings_digest
from stringnet.protocol.codec import explain
from stringnet.protocol.frames import Hello, Reply, Stop, Tick
from stringnet.protocol.links.addresses import Identity
from stringnet.protocol.links.zeromq import Connection, Endpoint
from stringnet.protocol.wire import Wire
from stringnet.sim.output.recording import TICKS_PER_RECORD, Sink

FRAMES_IN_FLIGHT = 8  # of each node, between the first and the last host that reads a frame
F = TypeVar("F")


@contextlib.contextmanager
def _fewer_collections() -> Iterator[None]:
    """A tick makes thousands of short-lived objects and no cycles, so the usual threshold only wastes time."""
    before = gc.get_threshold()
    gc.set_threshold(50_000, *before[1:])
    try:
        yield
    finally:
        gc.set_threshold(*before)


@_fewer_collections()
def run_inline(scenario: Scenario, sink: Sink, stopped: Stopped) -> None:
    """Run every node in this process. The nodes still share nothing, since their messages are encoded."""
    from stringnet.sim.simulator import Simulator

    with setting_up():
        simulator = Simulator(scenario, sink)
    try:
        with setting_up():
            settings = node_settings(scenario)
            wire = Wire(Scales(settings), remembers=FRAMES_IN_FLIGHT * len(simulator.nodes))
            hosts = {node: Host(node, settings, wire=wire) for node in simulator.nodes}
        while not simulator.world.over:
            if simulator.world.tick % TICKS_PER_RECORD == 1 and stopped():
                break
            ticks = simulator.observe()
            simulator.advance({node: hosts[node].step(tick) for node, tick in ticks.items()})
    finally:
        simulator.finish()


@_fewer_collections()
def serve_node(connection: Connection, simulator: Identity, settings: Settings, stopped: Stopped) -> None:
    """Answer the simulator's ticks as one defender or the coordinator, until the run ends.

    Raises RunError if a tick fails its type check, since the simulator would wait for the reply for ever.
    """
    host = Host(connection.node, settings, connection.codec)
    connection.connect(simulator, POLL)
    connection.send(Hello(settings_digest(settings)))
    for turn in itertools.count():
        frame = connection.receive()
        if isinstance(frame, Tick):
            connection.send(host.step(frame))
        elif connection.codec.type_error:
            raise _refusal(SIMULATOR, Tick, connection.codec.type_error)
        time_to_check = frame is None or turn % TICKS_PER_RECORD == 0
        if isinstance(frame, Stop) or (time_to_check and stopped()):
            return


def _refusal(sender: int, kind: type, type_error: str) -> RunError:
    return RunError(
        f"{node_name(sender)} sent a {kind.__name__.lower()} that fails its type check: {explain(type_error, kind)}; "
        "look for extreme values in the scenario and its plug-ins, and otherwise report this as a bug"
    )


def _from_each(
    endpoint: Endpoint, count: int, kind: type[F], owners: Mapping[bytes, int], stopped: Stopped
) -> Iterator[tuple[int, F]]:
    """One frame of this kind from each of `count` nodes, or fewer frames if told to stop.

    `owners` gives the node of each known connection. A node sends no frame twice, so RunError is raised if its frame
    fails the type check. Bad frames from other connections are only counted.
    """
    heard = {SIMULATOR}
    while len(heard) <= count:
        sender, frame = endpoint.receive(POLL) or (SIMULATOR, None)
        if isinstance(frame, kind) and sender not in heard:
            heard.add(sender)
            yield sender, frame
        elif endpoint.codec.type_error and endpoint.caller in owners:
            raise _refusal(owners[endpoint.caller], kind, endpoint.codec.type_error)
        elif stopped():
            return


@_fewer_collections()
def serve_simulator(endpoint: Endpoint, scenario: Scenario, sink: Sink, stopped: Stopped) -> None:
    """Wait for every node's `Hello`, and then run the scenario, writing its recording to `sink`."""
    from stringnet.sim.simulator import Simulator

    with setting_up():
        simulator = Simulator(scenario, sink)
    count = len(simulator.nodes)
    try:
        connections = {node: endpoint.caller for node, _ in _from_each(endpoint, count, Hello, {}, stopped)}
        owners = {connection: node for node, connection in connections.items()}
        while not simulator.world.over and not stopped():
            ticks = simulator.observe()
            for node, tick in ticks.items():
                endpoint.answer(tick, connections[node])
            replies = dict(_from_each(endpoint, len(ticks), Reply, owners, stopped))
            if len(replies) < len(ticks):
                return
            simulator.own_dropped = endpoint.codec.dropped.total()
            simulator.advance(replies)
    finally:
        simulator.finish()
    for connection in connections.values():
        endpoint.answer(Stop(), connection)
