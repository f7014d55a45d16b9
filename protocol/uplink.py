"""A defender's route to the ground coordinator, found on demand.

The coordinator's updates echo the time of the defender's newest beacon. While that echo advances, the route works in
both directions, and nothing is sent. Otherwise three kinds of routing heartbeat repair the route:

- A *request* has no parent. The defender repeats it, to more defenders and less often, until it has a route.
- An *offer* names its sender's parent. It comes only from a defender whose own route is steady and whose echo is newer
  than the requester's, so an outage or a congested channel, which silences everyone, draws none.
- A *release* comes from the coordinator, once that hears the defender directly again.

A request and its offer cross the same link in opposite directions, so a chosen link is known to work both ways.
"""

import math
from collections.abc import Iterable
from itertools import islice

from stringnet.core.names import COORDINATOR
from stringnet.core.scales import Scales
from stringnet.core.timing import Timing
from stringnet.core.tuning import routing as tuning
from stringnet.core.tuning.radio import MOST_HOPS
from stringnet.protocol.messages import NEVER, RoutingHeartbeat, Send


def release(now: float, defenders: tuple[int, ...]) -> Send:
    """The coordinator's word to these defenders that it hears them directly."""
    return Send(defenders, RoutingHeartbeat(now, COORDINATOR, now, 0, None, b""))


class Uplink:
    """The route from defender `me` to the coordinator. All times are in seconds."""

    def __init__(self, me: int, scales: Scales) -> None:
        timing = Timing(scales)
        self.parent = COORDINATOR  # the first hop
        self.seeking = False  # whether the defender is asking for a relay
        self._me = me
        self._team_size = len(scales.start_positions)
        self._period = timing.period * scales.dt
        self._timeout = timing.timeout
        self._first_contact = timing.horizon

        self._hops = 1
        self._lease_time = 0.0
        self._echo = NEVER
        self._confirmed_at = math.inf  # silence counts from this time, which the first review sets
        self._relayed_at = -math.inf  # when the parent last passed on a message of the coordinator's
        self._last_cut_off = -math.inf  # when the route had last been silent for a whole lease

        # This defender's requests.
        self._next_request = -math.inf
        self._retry_wait = 0.0  # above 0 from the first request until the echo advances again
        self._asked_count = tuning.FIRST_ASKED
        self._next_asked = 0  # all start with the same defenders, so that they tend to share a relay

        # Other defenders' requests.
        self._requests: dict[int, tuple[float, float]] = {}  # unanswered: when each came, and its sender's echo

    def steady(self, now: float) -> bool:
        """Whether the route can carry other traffic. A direct link must have worked for a while."""
        if self._echo == NEVER or self._retry_wait:
            return False
        return self.parent != COORDINATOR or now - self._last_cut_off > tuning.STEADY_LINK * self._timeout

    def patience(self, lease_time: float) -> float:
        """The silence after which a route counts as broken, for leases of this length."""
        return max(tuning.SILENT_ROUTE * lease_time, tuning.LEAST_SILENCE * self._period)

    def review(self, now: float, echo: float | None, lease_time: float, neighbours: Iterable[int]) -> list[Send]:
        """Check the route against the newest `echo`, for leases of this length. Returns the heartbeats to send."""
        self._lease_time = lease_time
        patience = self.patience(lease_time)
        if self._confirmed_at == math.inf:
            self._confirmed_at = now + self._allowance()
        if self.parent != COORDINATOR and now - self._relayed_at > patience:
            self._use(COORDINATOR, 1)
        if echo is not None and echo > self._echo:
            return self._confirm(now, echo)
        if now - self._confirmed_at <= patience:
            return []

        self.seeking = True
        if now - self._confirmed_at > lease_time:
            self._last_cut_off = now
        if now < self._next_request:
            return []
        request = self._request(now, patience, neighbours)
        return [request] if request.to else []

    def take(self, now: float, heartbeats: list[tuple[int, RoutingHeartbeat]]) -> list[Send]:
        """Take the heartbeats of one tick, each with its sender. Returns the offer that answers their requests."""
        requesters = []
        for sender, heartbeat in heartbeats:
            if sender == COORDINATOR:
                self._use(COORDINATOR, 1)
            elif heartbeat.parent is not None:
                self._consider(now, sender, heartbeat)
            else:
                self._requests[sender] = (now, heartbeat.pulse)
                requesters.append(sender)
        return self._offer(now, requesters)

    def note_relayed(self, now: float, sender: int) -> None:
        """Note that `sender` has passed on a message of the coordinator's."""
        if sender == self.parent:
            self._relayed_at = now

    def _allowance(self) -> float:
        """The extra time for the first echo by a new route, on which no beacon is under way yet."""
        return max(self._first_contact - self.patience(self._lease_time), 0.0)

    def _use(self, parent: int, hops: int) -> None:
        self.parent = parent
        self._hops = hops

    def _confirm(self, now: float, echo: float) -> list[Send]:
        """The route works. If it goes through a relay, those who have asked meanwhile probably need it too."""
        self._echo = echo
        self._confirmed_at = now
        self.seeking = False
        if self._retry_wait:
            self._next_request = now
            self._retry_wait = 0.0
            self._asked_count = tuning.FIRST_ASKED
            self._next_asked = 0
        if not self._requests:
            return []

        offers = []
        if self.parent != COORDINATOR:
            oldest = now - tuning.LONGEST_RETRY * self._timeout
            offers = self._offer(now, [peer for peer, (came, _) in self._requests.items() if came >= oldest])
        self._requests = {}
        return offers

    def _consider(self, now: float, sender: int, offer: RoutingHeartbeat) -> None:
        """Take the first offer, and then any with fewer hops."""
        hops = offer.hops + 1
        wanted = self.seeking or hops < self._hops
        if wanted and offer.parent != self._me and hops <= MOST_HOPS:
            self._use(sender, hops)
            self.seeking = False
            self._next_request = now
            self._confirmed_at = now + self._allowance()
            self._relayed_at = now + self._allowance()

    def _offer(self, now: float, requesters: list[int]) -> list[Send]:
        if not (requesters and self.steady(now)):
            return []
        if now - self._confirmed_at > self.patience(self._lease_time / 2):
            return []  # this defender may have just flown into the same shadow
        receivers = {peer for peer in requesters if self._requests[peer][1] < self._echo and peer != self.parent}
        if not receivers:
            return []
        for peer in receivers:
            del self._requests[peer]
        offer = RoutingHeartbeat(now, COORDINATOR, self._echo, self._hops, self.parent, b"")
        return [Send(tuple(sorted(receivers)), offer)]

    def _request(self, now: float, patience: float, neighbours: Iterable[int]) -> Send:
        count = min(self._asked_count, self._team_size)
        in_turn = [(self._next_asked + k) % self._team_size for k in range(count)]
        receivers = {*in_turn, *islice(neighbours, tuning.NEIGHBOURS_ASKED)} - {self._me}
        self._next_asked += count
        self._asked_count = min(2 * self._asked_count, tuning.MOST_ASKED)

        longest_wait = max(tuning.LONGEST_RETRY * self._timeout, patience)
        first_wait = patience / tuning.LEAST_SILENCE  # a period, or longer on a slow or crowded channel
        self._retry_wait = min(2 * self._retry_wait or first_wait, longest_wait)
        self._next_request = now + self._retry_wait
        return Send(tuple(sorted(receivers)), RoutingHeartbeat(now, COORDINATOR, self._echo, MOST_HOPS, None, b""))
