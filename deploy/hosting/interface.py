"""The interface between a host and the node that it runs."""

from typing import Protocol, TypeVar

from stringnet.protocol.decisions import DecisionReport
from stringnet.protocol.frames import Command, NetworkView
from stringnet.protocol.messages import Inbox, Outbox
from stringnet.protocol.orders import OperatorMode

Observation = TypeVar("Observation", contravariant=True)


class Node(Protocol[Observation]):
    """A defender, which observes a `BodyState`, or the coordinator, which observes a `Sensed`.

    A node has no socket, clock or random state, so the same inputs always give the same outputs.
    """

    operator_mode: OperatorMode  # the host sets this before each step

    def step(self, now: float, observation: Observation, inbox: Inbox, /) -> tuple[Command, Outbox]:
        """Run one tick at the fleet's time `now` [s]. Returns the body's command, and the messages and jobs."""

    def ticks_to_hold(self) -> int:
        """For how many more ticks the last command stays valid without a step (a zero-order hold)."""

    def skip_held_ticks(self, ticks: int) -> None:
        """Account for ticks of a zero-order hold on which the node was not stepped."""

    def network_view(self, now: float, hears: tuple[int, ...]) -> NetworkView:
        """The node's coordinator, relay and tracks, for display. `hears` lists the nodes that it hears directly."""

    def decision_report(self, now: float) -> DecisionReport | None:
        """What a defender decided in the step just made at `now` [s], for the recording; None if it decided nothing."""


class StepsEveryTick:
    """The zero-order hold methods of a node that never holds a command."""

    def ticks_to_hold(self) -> int:
        """Always 0."""
        return 0

    def skip_held_ticks(self, ticks: int) -> None:
        """Does nothing, since such a node has no hold to count down."""
