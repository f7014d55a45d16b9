"""The coordinator as a `Node`, in a team that flies under motion leases."""

from stringnet.coordinator.coordinator import Coordinator
from stringnet.coordinator.planning.strategy import Strategy
from stringnet.core.names import COORDINATOR
from stringnet.deploy.hosting.interface import StepsEveryTick
from stringnet.protocol.frames import Command, NetworkView, Sensed
from stringnet.protocol.messages import Inbox, Outbox
from stringnet.protocol.relay_tree import CoordinatorRelay, RelayedRoute


class LeasedCoordinator(Coordinator, StepsEveryTick):
    """The ground coordinator, which reaches each defender directly or through the relay that the defender chose."""

    def __init__(self, strategy: Strategy) -> None:
        super().__init__(strategy)
        self.relay = CoordinatorRelay(strategy.scales)

    def step(self, now: float, sensed: Sensed | None, inbox: Inbox) -> tuple[Command, Outbox]:
        """Run the coordinator for one tick, inside its routing layer."""
        command, outbox = super().step(now, sensed, self.relay.receive(now, inbox))
        return command, self.relay.send(now, outbox)

    def relayed_routes(self) -> dict[int, RelayedRoute]:
        """The route of each defender that uses a relay."""
        return self.relay.routes()

    def network_view(self, now: float, hears: tuple[int, ...]) -> NetworkView:
        """A view with the coordinator's tracks at `now` [s]."""
        return NetworkView(COORDINATOR, None, hears, self.tracks(now))

    def decision_report(self, now: float) -> None:
        """None, since a coordinator's decisions are events."""
