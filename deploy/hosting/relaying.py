"""The nodes of a self-reliant team. Each relays messages, and a defender acts as coordinator when it is elected.

This is the one place where a defender and a coordinator meet, so that neither imports the other. Like them, this
module has no socket, clock or random state. `protocol/election.py` and `protocol/mesh.py` have the rules.
"""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

from msgspec.structs import replace

from stringnet.agents.defender import Defender
from stringnet.coordinator.coordinator import Coordinator
from stringnet.core.names import COORDINATOR, node_name
from stringnet.core.scales import Scales
from stringnet.deploy.hosting.interface import StepsEveryTick
from stringnet.protocol.decisions import DecisionReport
from stringnet.protocol.frames import BodyState, Command, NetworkView, Note, Sensed
from stringnet.protocol.mesh import Mesh
from stringnet.protocol.messages import Answer, Inbox, Job, Outbox, Send, TeamUpdate, Track, TrackTablePart
from stringnet.protocol.orders import OperatorMode


def _mesh_view(mesh: Mesh, hears: tuple[int, ...], tracks: tuple[Track, ...]) -> NetworkView:
    election = mesh.election
    relay = None if election.parent == election.coordinator_id else election.parent
    return NetworkView(election.coordinator_id, relay, hears, tracks)


class RelayingCoordinator(StepsEveryTick):
    """The ground coordinator as a `Node`, with its messages routed through the mesh."""

    def __init__(self, coordinator: Coordinator, scales: Scales) -> None:
        self.coordinator = coordinator
        self.mesh = Mesh(COORDINATOR, scales)
        self.operator_mode: OperatorMode = "go"

    def step(self, now: float, sensed: Sensed, inbox: Inbox) -> tuple[Command, Outbox]:
        """Run the coordinator for one tick, between the mesh's receive and send."""
        self.coordinator.operator_mode = self.operator_mode
        command, outbox = self.coordinator.step(now, sensed, self.mesh.receive(now, inbox))
        return command, self.mesh.send(now, outbox)

    def network_view(self, now: float, hears: tuple[int, ...]) -> NetworkView:
        """A view with the coordinator's tracks at `now` [s]."""
        return _mesh_view(self.mesh, hears, self.coordinator.tracks(now))

    def decision_report(self, now: float) -> None:
        """None, since a coordinator's decisions are events."""


class Planned(NamedTuple):
    """A plan, with the acting coordinator that asked for it. The plan is dropped if that one has resigned."""

    coordinator: Coordinator
    plan: Any


def _planned(coordinator: Coordinator, work: Callable[[], Any]) -> Planned:
    return Planned(coordinator, work())


class RelayingDefender(StepsEveryTick):
    """A defender as a `Node`, together with the coordinator that it runs while it is elected.

    What the defender addresses to the coordinator goes to whichever node acts as its coordinator.
    """

    def __init__(self, defender: Defender, make_coordinator: Callable[[], Coordinator], scales: Scales) -> None:
        self.defender = defender
        self.mesh = Mesh(defender.me, scales)
        self.acting: Coordinator | None = None
        self.operator_mode: OperatorMode = "go"
        self._make_coordinator = make_coordinator
        self._local_mail: Inbox = []  # from the acting coordinator to this defender, for the next tick

    def step(self, now: float, body: BodyState, inbox: Inbox) -> tuple[Command, Outbox]:
        """Run one tick of the mesh, the defender and the acting coordinator, if there is one."""
        mail = self.mesh.receive(now, inbox)
        coordinator_id = self.mesh.election.coordinator_id
        notes = self._follow_election(now)
        defender_inbox, coordinator_inbox = self._sort_mail(mail, coordinator_id)

        self.defender.operator_mode = self.operator_mode
        command, outbox = self.defender.step(now, body, defender_inbox)
        if coordinator_id != COORDINATOR:
            outbox = self._readdress(outbox, coordinator_id, coordinator_inbox)
        if self.acting:
            notes += self._step_coordinator(self.acting, now, coordinator_inbox, outbox)

        if notes:
            command = replace(command, notes=notes + command.notes)
        return command, self.mesh.send(now, outbox)

    def network_view(self, now: float, hears: tuple[int, ...]) -> NetworkView:
        """A view that has tracks only while this node acts as coordinator."""
        tracks = self.acting.tracks(now) if self.acting else ()
        return _mesh_view(self.mesh, hears, tracks)

    def decision_report(self, now: float) -> DecisionReport | None:
        """The defender's report."""
        return self.defender.decision_report(now)

    def _follow_election(self, now: float) -> tuple[Note, ...]:
        """Start or stop the acting coordinator, as the election says."""
        election = self.mesh.election
        if election.elected(now) == (self.acting is not None):
            return ()
        if self.acting is None:
            self.acting = self._make_coordinator()
            return (Note("acting", "acts as coordinator, because no node of higher priority can be heard"),)
        self.acting = None
        return (Note("step-down", f"resigns as acting coordinator, and follows {node_name(election.coordinator_id)}"),)

    def _sort_mail(self, mail: Inbox, coordinator_id: int) -> tuple[Inbox, Inbox]:
        """The defender's inbox and the acting coordinator's. The defender takes updates only from its coordinator."""
        for_defender = self._local_mail
        self._local_mail = []
        for_coordinator: Inbox = []
        for sender, message in mail:
            if not isinstance(message, Answer):
                for_coordinator.append((sender, message))
                if sender == coordinator_id or not isinstance(message, TeamUpdate | TrackTablePart):
                    for_defender.append((sender, message))
            elif not isinstance(message.value, Planned):
                for_defender.insert(0, (sender, message))
            elif message.value.coordinator is self.acting:
                for_coordinator.append((sender, Answer(message.value.plan)))
        return for_defender, for_coordinator

    def _readdress(self, outbox: Outbox, coordinator_id: int, coordinator_inbox: Inbox) -> Outbox:
        """Redirect to the acting coordinator what is addressed to the ground coordinator."""
        me = self.defender.me
        readdressed: Outbox = []
        for item in outbox:
            if isinstance(item, Send) and COORDINATOR in item.to:
                if coordinator_id == me:
                    coordinator_inbox.append((me, item.message))
                receivers = {*item.to, coordinator_id} - {COORDINATOR, me}
                item = Send(tuple(sorted(receivers)), item.message)
            if isinstance(item, Job) or item.to:
                readdressed.append(item)
        return readdressed

    def _step_coordinator(self, acting: Coordinator, now: float, inbox: Inbox, outbox: Outbox) -> tuple[Note, ...]:
        """Step the acting coordinator, add its messages and jobs to `outbox`, and return its notes."""
        me = self.defender.me
        acting.operator_mode = self.operator_mode
        command, items = acting.step(now, None, inbox)
        for item in items:
            if isinstance(item, Job):
                outbox.append(Job(partial(_planned, acting, item.work)))
                continue
            if me in item.to:
                self._local_mail.append((me, item.message))
            others = tuple(node for node in item.to if node != me)
            if others:
                outbox.append(Send(others, item.message))
        return command.notes
