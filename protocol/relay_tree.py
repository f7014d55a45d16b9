"""Relaying in a team that flies under motion leases. Nothing is sent while all links are direct.

The defenders' routes to the coordinator (`uplink.py`) form a tree. A relayed beacon on its way up leaves a *reverse
path*, by which messages for its sender come down. Any other message goes up until it meets a reverse path or reaches
the coordinator, which sends it directly. So a lead and a member that do not hear each other need no route of their own.

A node passes a message on in one frame, however many next hops it has. The origin also sends the message directly,
since duplicates do no harm. A lease and its list of neighbours arrive unchanged, so routes do not affect separation.
"""

import math
from collections.abc import Iterable
from typing import NamedTuple, cast

from stringnet.core.names import COORDINATOR
from stringnet.core.scales import Scales
from stringnet.core.timing import Timing
from stringnet.core.tuning import routing as tuning
from stringnet.core.tuning.radio import MOST_HOPS
from stringnet.protocol.messages import Beacon, Direct, Inbox, Outbox, Relayed, RoutingHeartbeat, Send
from stringnet.protocol.uplink import Uplink, release

ROUTING = frozenset({Relayed, RoutingHeartbeat})  # the types of message that the routing layer takes out of an inbox


class ReversePath(NamedTuple):
    """The way to a defender whose beacons are relayed."""

    hop: int  # the node that passed on its last beacon
    expires: float  # [s]


class RelayedRoute(NamedTuple):
    """How the coordinator hears a defender that uses a relay."""

    hop: int  # the defender that passes its beacons to the coordinator
    heard_directly: float  # when a message last came directly while it had a relay [s]


def _expiry(now: float, beacon: Beacon) -> float:
    """Until when a relayed beacon keeps its route open [s]. The lease that it asks for grows with loss and delay."""
    return now + tuning.SILENT_ROUTE * (beacon.until - beacon.t)


class _Forwarder:
    """What the coordinator's and a defender's routing layers share: reverse paths, and passing messages on."""

    def __init__(self, me: int, scales: Scales) -> None:
        self._me = me
        self._nodes = range(COORDINATOR, len(scales.start_positions))
        self._reverse_paths: dict[int, ReversePath] = {}
        self._waiting: list[Send] = []  # to go out on this tick

    def _take_relayed(self, now: float, sender: int, relayed: Relayed) -> Inbox:
        """Queue a relayed message for its other receivers. Returns its content if this node is a receiver."""
        origin = relayed.origin
        if origin == self._me or origin not in self._nodes:
            return []
        if COORDINATOR in relayed.to and isinstance(relayed.message, Beacon):
            self._reverse_paths[origin] = ReversePath(sender, _expiry(now, relayed.message))
        if relayed.hops_left:
            others = [node for node in relayed.to if node != self._me and node in self._nodes]
            self._pass_on(now, Relayed(origin, tuple(others), relayed.hops_left - 1, relayed.message), sender)
        if self._me in relayed.to:
            return [(origin, relayed.message)]
        return []

    def _relay_own(self, now: float, receivers: Iterable[int], send: Send) -> None:
        self._pass_on(now, Relayed(self._me, tuple(receivers), MOST_HOPS, cast(Direct, send.message)), self._me)

    def _pass_on(self, now: float, relayed: Relayed, came_from: int) -> None:
        """Queue one frame for all next hops. Receivers that lie back where the message came from are left out."""
        hops = {}
        for node in relayed.to:
            hop = self._reverse_hop(now, node)
            if hop is None and relayed.origin != COORDINATOR:  # the coordinator's messages only ever go down
                hop = self._default_hop(node)
            if hop is not None and hop != came_from:
                hops[node] = hop
        if hops:
            onward = Relayed(relayed.origin, tuple(hops), relayed.hops_left, relayed.message)
            self._waiting.append(Send(tuple(sorted(set(hops.values()))), onward))

    def _reverse_hop(self, now: float, node: int) -> int | None:
        path = self._reverse_paths.get(node)
        if path is None or now > path.expires:
            return None
        return path.hop

    def _default_hop(self, node: int) -> int:
        """The next hop to a node that has no reverse path."""
        raise NotImplementedError

    def _with_waiting(self, outbox: Outbox) -> Outbox:
        if not self._waiting:
            return outbox
        outbox = [*outbox, *self._waiting]
        self._waiting = []
        return outbox


class CoordinatorRelay(_Forwarder):
    """The coordinator's routing layer. On every tick call `receive` before the node's step, and `send` after it."""

    def __init__(self, scales: Scales) -> None:
        super().__init__(COORDINATOR, scales)
        self._heard_directly: set[int] = set()  # relayed defenders, since their last relayed beacon
        self._in_a_row: dict[int, int] = {}  # by defender: relayed beacons that each followed a direct message
        self._last_direct: dict[int, float] = {}  # by relayed defender [s]

    def receive(self, now: float, inbox: Inbox) -> Inbox:
        """The messages that are meant for the coordinator, each with the node that wrote it."""
        if not self._reverse_paths and ROUTING.isdisjoint([type(message) for _, message in inbox]):
            return inbox
        delivered = Inbox()
        for sender, message in inbox:
            if isinstance(message, Relayed):
                contents = self._take_relayed(now, sender, message)
                if contents and isinstance(message.message, Beacon):
                    self._check_direct_link(now, message.origin)
                delivered += contents
            elif not isinstance(message, RoutingHeartbeat):
                if sender in self._reverse_paths:
                    self._heard_directly.add(sender)
                    self._last_direct[sender] = now
                delivered.append((sender, message))
        return delivered

    def send(self, now: float, outbox: Outbox) -> Outbox:
        """The coordinator's own messages, followed by what it relays."""
        if self._reverse_paths:
            self._reverse_paths = {node: path for node, path in self._reverse_paths.items() if now <= path.expires}
            for item in outbox:
                if isinstance(item, Send):
                    self._relay_own(now, [node for node in item.to if node in self._reverse_paths], item)
        return self._with_waiting(outbox)

    def routes(self) -> dict[int, RelayedRoute]:
        """The route of each defender that uses a relay."""
        return {
            node: RelayedRoute(path.hop, self._last_direct.get(node, -math.inf))
            for node, path in self._reverse_paths.items()
        }

    def _default_hop(self, node: int) -> int:
        return node

    def _check_direct_link(self, now: float, defender: int) -> None:
        """Release a defender from its relay when its beacons keep arriving directly as well."""
        in_a_row = self._in_a_row.pop(defender, 0) + 1
        if defender not in self._heard_directly:
            return
        self._heard_directly.remove(defender)
        if in_a_row < tuning.RECOVERY:
            self._in_a_row[defender] = in_a_row
        else:
            self._waiting.append(release(now, (defender,)))


class LeadLink:
    """Whether a member of a net hears its lead directly."""

    def __init__(self) -> None:
        self.lead: int | None = None
        self.broken = False
        self.heard = False  # directly, since the last review
        self._silent_since = -math.inf  # [s]
        self._in_a_row = 0

    def review(self, now: float, lead: int | None, patience: float) -> None:
        """The link breaks after a silence of `patience` [s]. With no `lead` there is no link to watch."""
        heard = self.heard
        self.heard = False
        if lead is None or lead != self.lead:
            self.lead = lead
            self.broken = False
            self._silent_since = now
        elif heard:
            self._silent_since = now
            self._in_a_row += 1
            self.broken &= self._in_a_row < tuning.RECOVERY
        elif now - self._silent_since > patience:
            self.broken = True
            self._in_a_row = 0


class DefenderRelay(_Forwarder):
    """A defender's routing layer. Call `receive` before the defender's step, `review` after a full step, then `send`.

    Between full steps only routing messages make it act or read the clock. A runtime may therefore skip the ticks of a
    zero-order hold, if it wakes the defender for those messages.
    """

    def __init__(self, me: int, scales: Scales) -> None:
        super().__init__(me, scales)
        self.uplink = Uplink(me, scales)
        self._lead_link = LeadLink()
        self._distant_members: dict[int, float] = {}  # whose beacons reach this lead by relay, and until when [s]
        self._beacon_gap = (Timing(scales).period - 1 / 2) * scales.dt  # the least time between relayed beacons [s]
        self._next_beacon = -math.inf  # [s]

    def receive(self, now: float, inbox: Inbox) -> Inbox:
        """The messages that are meant for this defender, each with the node that wrote it."""
        lead = self._lead_link.lead
        has_routing = False
        for sender, message in inbox:
            if type(message) in ROUTING:
                has_routing = True
            elif sender == lead:
                self._lead_link.heard = True
        return self._sort(now, inbox) if has_routing else inbox

    def review(
        self, now: float, echo: float | None, lease_time: float, lead: int | None, neighbours: Iterable[int]
    ) -> None:
        """Check the routes to the coordinator and to the `lead` of the defender's net, if that is another defender.

        `echo` is the time of the defender's newest beacon that the coordinator is known to have [s], and `lease_time`
        is the length of the leases that the defender asks for [s].
        """
        self._waiting += self.uplink.review(now, echo, lease_time, neighbours)
        if lead is not None and not self.uplink.steady(now):
            lead = None  # the lead's silence then says nothing about that one link
        self._lead_link.review(now, lead, self.uplink.patience(lease_time))

    def send(self, now: float, outbox: Outbox) -> Outbox:
        """The defender's own messages, followed by what it relays and by its routing heartbeats."""
        if outbox and (self.uplink.parent != COORDINATOR or self._lead_link.broken or self._distant_members):
            self._distant_members = {node: end for node, end in self._distant_members.items() if now <= end}
            for item in outbox:
                if isinstance(item, Send):
                    self._relay_own(now, self._out_of_reach(now, item), item)
        return self._with_waiting(outbox)

    def _default_hop(self, node: int) -> int:
        return self.uplink.parent

    def _sort(self, now: float, inbox: Inbox) -> Inbox:
        delivered = Inbox()
        heartbeats = []
        for sender, message in inbox:
            if isinstance(message, RoutingHeartbeat):
                heartbeats.append((sender, message))
            elif isinstance(message, Relayed):
                contents = self._take_relayed(now, sender, message)
                if message.origin == COORDINATOR:
                    self.uplink.note_relayed(now, sender)
                elif contents and isinstance(message.message, Beacon):
                    self._distant_members[message.origin] = _expiry(now, message.message)
                delivered += contents
            else:
                delivered.append((sender, message))
        if heartbeats:
            self._waiting += self.uplink.take(now, heartbeats)
        return delivered

    def _out_of_reach(self, now: float, send: Send) -> list[int]:
        """The receivers that need a relayed copy. Neighbours get the beacons that they lack from the coordinator."""
        distant = set()
        if self.uplink.parent != COORDINATOR:
            distant.add(COORDINATOR)
        if self._lead_link.broken:
            distant.add(cast(int, self._lead_link.lead))
        if not isinstance(send.message, Beacon):
            return [node for node in send.to if node in distant or node in self._distant_members]

        receivers = [node for node in send.to if node in distant]
        if not receivers or now < self._next_beacon:
            return []
        self._next_beacon = now + self._beacon_gap
        return receivers
