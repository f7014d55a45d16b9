"""The radio of a lockstep run: messages in transit, and each node's inbox."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence
from itertools import repeat
from operator import itemgetter

from stringnet.core.names import COORDINATOR
from stringnet.protocol.frames import Post
from stringnet.protocol.links.sizes import packet_bytes
from stringnet.sim.channel import AirFrame, SharedChannel
from stringnet.sim.radio import Medium
from stringnet.sim.world import SimulatedWorld

# Sender, receivers, payload, kind, and whether this is the first copy. A plain tuple, since there are many a tick.
Delivery = tuple[int, Sequence[int], bytes, str, bool]
WAKING_KINDS = frozenset({"orders", "hail", "relayed"})  # a defender acts on these at once, even in a zero-order hold


class RadioNetwork:
    """Carries messages between nodes. A message waits for the shared channel, and then the medium decides its fate.

    Its whole delay is rounded to ticks and is at least one, and it never arrives before it has left the air.
    """

    def __init__(self, world: SimulatedWorld, nodes: Sequence[int]) -> None:
        scenario = world.scenario
        self.medium = Medium(scenario.network, scenario.seed, scenario.world.obstacles)
        self.channel = SharedChannel[tuple[int, Post]](scenario.network.channel)  # with the tick of each post
        self.inboxes: dict[int, list[tuple[int, bytes]]] = {node: [] for node in nodes}  # sender and payload
        self.defender_bytes = 0  # sent by all defenders, counted once for each receiver
        self._world = world
        self._nodes = frozenset(nodes)
        self._coordinator_position = complex(*scenario.world.protected.center)
        self._in_transit: dict[int, list[Delivery]] = defaultdict(list)  # by tick of arrival

    def transmit(self, sender: int, posts: Sequence[Post], muted: bool) -> None:
        """Send a node's messages of this tick. Those of a muted node take no air, and are counted as lost."""
        channel = self.channel
        tick = self._world.tick
        for receivers, kind, payload in posts:
            if sender != COORDINATOR:
                self.defender_bytes += len(payload) * len(receivers)
            if not self._nodes.issuperset(receivers):
                receivers = tuple(node for node in receivers if node in self._nodes)
            post = (receivers, kind, payload)
            if muted:
                self._send_on_each_link(sender, post, tick, 0.0, muted=True)
            elif channel.limited:
                self._queue_for_air(sender, post)
            else:
                channel.count(kind, packet_bytes(len(payload)), len(receivers))
                self._propagate(sender, post, tick, 0.0)

    def deliver(self, unreachable: Collection[int]) -> list[int]:
        """Put the messages of this tick into the inboxes, in order of sender. Returns the nodes to wake."""
        if self.channel.limited:
            self._run_channel(unreachable)
        arrivals = self._in_transit.pop(self._world.tick, ())
        inboxes = self.inboxes
        woken: list[int] = []
        for sender, receivers, payload, kind, is_first_copy in sorted(arrivals, key=itemgetter(0)):
            message = (sender, payload)
            reached = receivers
            if unreachable:
                reached = [receiver for receiver in receivers if receiver not in unreachable]
                if is_first_copy:  # only the first copy was counted as delivered
                    self.medium.count_as_lost(kind, len(receivers) - len(reached))
            for receiver in reached:
                inboxes[receiver].append(message)
            if kind in WAKING_KINDS:
                woken += reached
        return woken

    def _queue_for_air(self, sender: int, post: Post) -> None:
        receivers, kind, payload = post
        size = packet_bytes(len(payload))
        for audience in self.channel.audiences(receivers):
            if not self.channel.offer(AirFrame(sender, kind, size, (self._world.tick, (audience, kind, payload)))):
                self.medium.count_unsent(kind, len(payload), len(audience))

    def _run_channel(self, switched_off: Collection[int]) -> None:
        """Pass on the frames that left the air in the last tick. A crashed or silenced node loses those that wait."""
        dt = self._world.scenario.dt
        for finish, frame in self.channel.run_until(self._world.tick * dt):
            posted, post = frame.content
            self._propagate(frame.sender, post, posted, finish - posted * dt)
        for sender in sorted(switched_off):
            for frame in self.channel.discard(sender):
                _, (receivers, kind, payload) = frame.content
                self.medium.count_unsent(kind, len(payload), len(receivers))

    def _propagate(self, sender: int, post: Post, posted: int, waited: float) -> None:
        """Send a message that was `posted` on that tick, and then `waited` until it had left the air [s]."""
        if not self.medium.uniform:
            self._send_on_each_link(sender, post, posted, waited)
            return
        receivers, kind, payload = post
        delay = self.medium.send_to_many(kind, len(payload), len(receivers), waited)
        self._in_transit[self._arrival_tick(posted, delay)].append((sender, receivers, payload, kind, True))

    def _send_on_each_link(self, sender: int, post: Post, posted: int, waited: float, muted: bool = False) -> None:
        receivers, kind, payload = post
        t = posted * self._world.scenario.dt + waited
        size = len(payload)
        for receiver, (distance, obstacles) in zip(receivers, self._paths(sender, receivers), strict=False):
            is_first_copy = True
            for delay in self.medium.send(t, sender, receiver, kind, size, distance, muted, obstacles, waited):
                arrival = self._arrival_tick(posted, delay)
                self._in_transit[arrival].append((sender, (receiver,), payload, kind, is_first_copy))
                is_first_copy = False

    def _arrival_tick(self, posted: int, delay: float) -> int:
        arrival = posted + (round(delay / self._world.scenario.dt) or 1)
        if arrival < self._world.tick:  # rounded down to before the frame left the air
            return self._world.tick
        return arrival

    def _paths(self, sender: int, receivers: Sequence[int]) -> Iterable[tuple[float, int]]:
        """The length [m] of the path to each receiver, and the obstacles that it meets, where these matter."""
        if not self.medium.needs_distance:
            return repeat((0.0, 0))
        start = self._position(sender)
        ends = [self._position(receiver) for receiver in receivers]
        distances = [abs(start - end) for end in ends]
        return zip(distances, self.medium.obstacles_between(start, ends), strict=True)

    def _position(self, node: int) -> complex:
        if node == COORDINATOR:
            return self._coordinator_position
        return complex(self._world.defender_r[node])
