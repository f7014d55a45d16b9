"""Lockstep: the simulator owns the time. On each tick it exchanges one frame with every node that needs a step."""

import contextlib
import gc
import itertools
import math
import time
from collections.abc import Collection, Iterator, Mapping

from stringnet.core.errors import RunError
from stringnet.core.names import SIMULATOR, node_name
from stringnet.core.scales import Scales
from stringnet.core.scenario.schema import Scenario, node_settings
from stringnet.core.settings import Settings
from stringnet.deploy.hosting.host import Host
from stringnet.deploy.hosting.stopping import POLL, Stopped, setting_up
from stringnet.deploy.realtime.discovery import settings_digest
from stringnet.protocol.codec import MOST_BYTES, VERSION, Codec, explain
from stringnet.protocol.frames import Hello, Reply, Stop, Tick
from stringnet.protocol.links.addresses import Identity
from stringnet.protocol.links.zeromq import Connection, Endpoint
from stringnet.protocol.wire import Wire
from stringnet.sim.output.recording import TICKS_PER_RECORD, Sink

FRAMES_IN_FLIGHT = 8  # of each node, between the first and the last host that reads a frame
HELLO_GRACE = 30.0  # after a refused frame, which may be a stranger's, the nodes have this long to say hello [s]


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

    Raises RunError if a tick fails its type check or a reply is too large, since the simulator would wait for ever.
    """
    host = Host(connection.node, settings, connection.codec)
    connection.connect(simulator, POLL)
    connection.send(Hello(settings_digest(settings)))
    for turn in itertools.count():
        frame = connection.receive()
        if isinstance(frame, Tick):
            size = connection.send(host.step(frame))
            if size > MOST_BYTES:
                raise _too_large(f"the reply of {node_name(connection.node)}", size)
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


def _too_large(frame: str, size: int) -> RunError:
    """Only the sender can tell: a frame far over the limit closes the connection, and is never seen."""
    return RunError(
        f"{frame} has {size:,} bytes, over the limit of {MOST_BYTES:,} for a frame; "
        "look for extreme values in the scenario and its plug-ins, or use --runtime inline"
    )


def _no_hello(nodes: list[int], codec: Codec) -> RunError:
    causes = ", ".join(f"{count} {cause}" for cause, count in sorted(codec.dropped.items()))
    advice = "check that every machine runs the same version of stringnet"
    if codec.foreign_version is not None:
        advice = f"a node speaks protocol version {codec.foreign_version} instead of {VERSION}, so {advice}"
    names = ", ".join(map(node_name, nodes))
    return RunError(f"the simulator has no hello from {names}, and has refused frames ({causes}); {advice}")


def _connections(endpoint: Endpoint, nodes: Collection[int], stopped: Stopped) -> dict[int, bytes]:
    """The connection by which each node's `Hello` came, or fewer if told to stop.

    A node says hello only once, and a refused frame does not show its sender. So RunError is raised if a node is still
    missing `HELLO_GRACE` after a refusal.
    """
    connections: dict[int, bytes] = {}
    deadline = math.inf
    while len(connections) < len(nodes) and not stopped():
        sender, frame = endpoint.receive(POLL) or (SIMULATOR, None)
        if isinstance(frame, Hello) and sender in nodes:
            connections.setdefault(sender, endpoint.caller)
        elif time.monotonic() > deadline:
            raise _no_hello([node for node in nodes if node not in connections], endpoint.codec)
        elif endpoint.codec.dropped:
            deadline = min(deadline, time.monotonic() + HELLO_GRACE)
    return connections


def _replies(
    endpoint: Endpoint, count: int, owners: Mapping[bytes, int], stopped: Stopped
) -> Iterator[tuple[int, Reply]]:
    """One reply from each of `count` nodes, or fewer replies if told to stop.

    `owners` gives the node of each known connection. A node sends no frame twice, so RunError is raised if its frame
    fails the type check. Bad frames from other connections are only counted.
    """
    heard = {SIMULATOR}
    while len(heard) <= count:
        sender, frame = endpoint.receive(POLL) or (SIMULATOR, None)
        if isinstance(frame, Reply) and sender not in heard:
            heard.add(sender)
            yield sender, frame
        elif endpoint.codec.type_error and endpoint.caller in owners:
            raise _refusal(owners[endpoint.caller], Reply, endpoint.codec.type_error)
        elif stopped():
            return


@_fewer_collections()
def serve_simulator(endpoint: Endpoint, scenario: Scenario, sink: Sink, stopped: Stopped) -> None:
    """Wait for every node's `Hello`, and then run the scenario, writing its recording to `sink`."""
    from stringnet.sim.simulator import Simulator

    with setting_up():
        simulator = Simulator(scenario, sink)
    try:
        connections = _connections(endpoint, simulator.nodes, stopped)
        owners = {connection: node for node, connection in connections.items()}
        while not simulator.world.over and not stopped():
            ticks = simulator.observe()
            for node, tick in ticks.items():
                size = endpoint.answer(tick, connections[node])
                if size > MOST_BYTES:
                    raise _too_large(f"the simulator's tick for {node_name(node)}", size)
            replies = dict(_replies(endpoint, len(ticks), owners, stopped))
            if len(replies) < len(ticks):
                return
            simulator.own_dropped = endpoint.codec.dropped.total()
            simulator.advance(replies)
    finally:
        simulator.finish()
    for connection in connections.values():
        endpoint.answer(Stop(), connection)
