"""What one process or actor of a run is told, and how it then runs its node."""

import contextlib
from collections.abc import Mapping
from dataclasses import dataclass

from stringnet.core import plugins
from stringnet.core.errors import InputError, RunError
from stringnet.core.names import COORDINATOR, SIMULATOR, node_name
from stringnet.core.scenario.schema import Network, Scenario, node_settings
from stringnet.core.settings import Settings
from stringnet.deploy.runtimes import lockstep
from stringnet.deploy.runtimes.nodes import preload
from stringnet.deploy.runtimes.stopping import Stopped
from stringnet.protocol.transport import LOOPBACK, Card, Endpoint, Tether, new_keys
from stringnet.sim.output.recording import Sink

WAIT = 120.0  # for the other nodes of a real-time run [s]


@dataclass(frozen=True)
class NodeSpec:
    node: int
    knows: Settings | Scenario  # only the simulator gets the scenario
    radio: tuple[Network, int] | None  # in real time: the radio model and seed, for the host and not for its node
    code_folders: tuple[str, ...]

    def open(self, host: str = LOOPBACK, secure: bool = False) -> Endpoint | Tether:
        """Load what the node needs, and listen if it has to. A key made here never leaves this process."""
        plugins.search_also(self.code_folders)
        secret = new_keys()[1] if secure else None
        if self.node != SIMULATOR:
            preload(self.node)
            if not self.radio:
                return Tether(self.node, host, secret)
        return Endpoint(self.node, host, secret=secret, realtime=self.radio is not None)

    def run(self, endpoint: Endpoint | Tether, cards: Mapping[int, Card], sink: Sink, stopped: Stopped) -> None:
        if isinstance(endpoint, Tether):
            assert isinstance(self.knows, Settings)
            with contextlib.closing(endpoint):
                return lockstep.serve_node(endpoint, cards[SIMULATOR], self.knows, stopped)
        endpoint.introduce(cards)

        def diagnose(peer: int) -> str:
            return f"has not answered at {cards[peer].address}"

        try:
            if isinstance(self.knows, Scenario) and self.radio:
                from stringnet.deploy.realtime.world import RealtimeWorld

                RealtimeWorld(endpoint, self.knows, sink, WAIT, diagnose).run(stopped)
            elif isinstance(self.knows, Scenario):
                lockstep.serve_simulator(endpoint, self.knows, sink, stopped)
            elif self.radio:
                from stringnet.deploy.realtime.node import RealtimeNode

                RealtimeNode(endpoint, self.knows, *self.radio, WAIT, diagnose).run(stopped)
        finally:
            endpoint.close(linger=0.5 if self.node == SIMULATOR else 0.0)


def node_specs(scenario: Scenario, realtime: bool, code_folders: tuple[str, ...]) -> list[NodeSpec]:
    """Those of a run, the simulator first."""
    settings, radio = node_settings(scenario), (scenario.network, scenario.seed) if realtime else None
    nodes = [COORDINATOR, *range(len(scenario.defenders.positions))]
    return [
        NodeSpec(SIMULATOR, scenario, radio, code_folders),
        *(NodeSpec(node, settings, radio, code_folders) for node in nodes),
    ]


def failure(node: int, error: BaseException) -> str:
    kind = "" if isinstance(error, InputError | RunError) else f"{type(error).__name__}: "
    return f"{node_name(node)} failed: {kind}{error}"
