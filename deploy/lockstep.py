"""Lockstep: the simulator owns the time and exchanges one frame with each node a tick."""

from collections.abc import Callable

from stringnet.core.names import SIMULATOR
from stringnet.core.scenario.schema import Scenario, node_settings
from stringnet.core.settings import Settings
from stringnet.deploy.host import Host
from stringnet.protocol.frames import Reply, Stop, Tick
from stringnet.protocol.transport import Endpoint
from stringnet.sim.recording import STRETCH, Sink

Stopped = Callable[[], bool]
POLL = 0.25  # how often a waiting node looks whether it should stop [s]


def run_inline(scenario: Scenario, sink: Sink, stopped: Stopped) -> None:
    """Every node in this process. They still share nothing: what passes between them is encoded."""
    from stringnet.sim.simulator import Simulator

    simulator = Simulator(scenario, sink)
    try:
        hosts = {node: Host(node, node_settings(scenario)) for node in simulator.nodes}
        while not simulator.world.over and not (simulator.world.tick % STRETCH == 1 and stopped()):
            simulator.advance({node: hosts[node].step(tick) for node, tick in simulator.observe().items()})
    finally:
        simulator.finish()


def serve_node(endpoint: Endpoint, settings: Settings, stopped: Stopped) -> None:
    host = Host(endpoint.node, settings, endpoint.codec)
    while not stopped():
        sender, frame = endpoint.receive(POLL) or (None, None)
        if sender == SIMULATOR and isinstance(frame, Tick):
            endpoint.send(SIMULATOR, host.step(frame))
        elif sender == SIMULATOR and isinstance(frame, Stop):
            return


def serve_simulator(endpoint: Endpoint, scenario: Scenario, sink: Sink, stopped: Stopped) -> None:
    from stringnet.sim.simulator import Simulator

    simulator = Simulator(scenario, sink)
    try:
        while not simulator.world.over and not stopped():
            for node, tick in simulator.observe().items():
                endpoint.send(node, tick)
            replies: dict[int, Reply] = {}
            while len(replies) < len(simulator.nodes):
                sender, frame = endpoint.receive(POLL) or (SIMULATOR, None)
                if isinstance(frame, Reply) and sender != SIMULATOR:
                    replies[sender] = frame
                elif stopped():
                    return
            simulator.own_dropped = endpoint.codec.dropped.total()
            simulator.advance(replies)
    finally:
        simulator.finish()
    for node in simulator.nodes:
        endpoint.send(node, Stop())
