"""The radio medium: whether and when each message arrives, and the statistics of that.

The medium holds no messages. In lockstep `radio_network.py` carries them; in real time each receiver delays its own.
A message comes here once it has had its turn on the shared channel (`channel.py`).
"""

import math
import random
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from stringnet.core.names import node_name, node_number
from stringnet.core.plugins import Plugin
from stringnet.core.scenario.checks import link_settings
from stringnet.core.scenario.schema import Network
from stringnet.core.settings import Obstacle

if TYPE_CHECKING:
    from stringnet.sim.site.shadows import Shadows

MESSAGE_COUNTERS = ("sent", "bytes", "delivered", "lost", "late", "duplicated", "reordered")
SENT, BYTES, DELIVERED, LOST, LATE, DUPLICATED, REORDERED = range(len(MESSAGE_COUNTERS))


@dataclass(frozen=True)
class RadioView:
    """What a plug-in radio model is shown of one message. The model returns a delay [s] for each copy that arrives."""

    t: float  # [s]
    sender: str
    receiver: str
    size: int  # [bytes]
    distance: float  # [m]
    rng: random.Random  # this link's own stream


class DirectedLink:
    """The link from one node to another. Its random draws depend only on the seed and on those two nodes."""

    __slots__ = ("_ideal", "_last_was_lost", "_queue", "_rng", "_seed", "latest_arrival", "settings")

    def __init__(self, settings: Network, seed: int, sender: int, receiver: int) -> None:
        self.settings = settings
        self.latest_arrival = -math.inf  # of any message so far [s]
        self._ideal = not (settings.loss or settings.jitter or settings.duplicate)
        self._seed = f"{seed} {sender} {receiver}"
        self._rng: random.Random | None = None
        self._last_was_lost: bool | None = None
        self._queue: deque[tuple[float, int]] | None = None  # when each message will have left [s], and its size

    @property
    def rng(self) -> random.Random:
        """The link's generator. It is made on first use: a generator takes 2.5 kB, and an ideal link needs none."""
        if self._rng is None:
            self._rng = random.Random(self._seed)
        return self._rng

    def enqueue(self, t: float, size: int) -> float | None:
        """Queue `size` bytes. Returns the time until they have left [s], or None if the queue is full."""
        if self._queue is None:
            self._queue = deque()
        queue = self._queue
        while queue and queue[0][0] <= t:
            queue.popleft()
        start = t
        if queue:
            queued_bytes = sum(queued for _, queued in queue)
            if queued_bytes + size > self.settings.queue:
                return None
            start = queue[-1][0]
        finish = start + size / self.settings.bandwidth
        queue.append((finish, size))
        return finish - t

    def delays(self) -> Sequence[float]:
        """The delay [s] of each copy that arrives: Gilbert's two-state loss model, then uniform jitter."""
        settings = self.settings
        if self._ideal:
            return (settings.latency,)
        draw = self.rng.random
        if not settings.burst or settings.loss >= 1 or self._last_was_lost is None:
            loss_chance = settings.loss
        elif self._last_was_lost:
            loss_chance = 1 - 1 / settings.burst
        else:
            loss_chance = settings.loss / (settings.burst * (1 - settings.loss))
        self._last_was_lost = draw() < loss_chance
        if self._last_was_lost:
            return ()
        copies = 1
        if settings.duplicate and draw() < settings.duplicate:
            copies = 2
        return [max(settings.latency + settings.jitter * (2 * draw() - 1), 0.0) for _ in range(copies)]


class Medium:
    """All links of a scenario's `[network]`, with their ranges, path loss and partitions, and counters by kind."""

    def __init__(self, network: Network, seed: int, obstacles: Sequence[Obstacle] = ()) -> None:
        self._network = network
        self._seed = seed
        self._links: dict[tuple[int, int], DirectedLink] = {}
        self._partitions = [
            (partition.at, partition.at + partition.duration, set(map(node_number, partition.nodes)))
            for partition in network.partitions
        ]
        self._model = Plugin(network.model) if network.model else None
        self._counts: dict[str, list[int]] = {}
        self._has_path_loss = network.path_loss.budget < math.inf
        self._shadows = None
        if self._has_path_loss and network.path_loss.obstacle and obstacles:
            self._shadows = _shadows_of(obstacles)

        ranges = [network.range, *(link.range or math.inf for link in network.links)]
        self.needs_distance = self._model is not None or self._has_path_loss or min(ranges) < math.inf
        impaired = any((network.loss, network.jitter, network.duplicate, network.bandwidth < math.inf))
        # On a uniform medium every message arrives once, after the same latency, so no link needs any state.
        self.uniform = not any((impaired, self.needs_distance, network.links, network.partitions))

    def obstacles_between(self, sender: complex, receivers: Sequence[complex]) -> list[int]:
        """How many obstacles weaken the signal on the way to each receiver, given their positions [m]."""
        if self._shadows is None:
            return [0] * len(receivers)
        return self._shadows.counts(sender, receivers)

    def send_to_many(self, kind: str, size: int, receivers: int, waited: float = 0.0) -> float:
        """Count a message of `size` bytes to so many receivers on a uniform medium, and return its delay [s].

        The delay includes the time that the message has `waited` for the shared channel [s].
        """
        delay = waited + self._network.latency
        counts = self._counts.get(kind) or self._new_counts(kind)
        counts[SENT] += receivers
        counts[BYTES] += receivers * size
        counts[DELIVERED] += receivers
        counts[LATE] += receivers * (delay > self._network.deadline)
        return delay

    def send(
        self,
        t: float,
        sender: int,
        receiver: int,
        kind: str,
        size: int,
        distance: float = 0.0,
        muted: bool = False,
        obstacles: int = 0,
        waited: float = 0.0,
    ) -> Sequence[float]:
        """Send `size` bytes over `distance` [m] at time `t` [s]. Returns the delay [s] of each copy that arrives.

        The path meets so many `obstacles`. The delays include the time that the message `waited` before `t` [s].
        """
        link = self._links.get((sender, receiver)) or self._new_link(sender, receiver)
        counts = self._counts.get(kind) or self._new_counts(kind)
        counts[SENT] += 1
        counts[BYTES] += size

        queueing: float | None = 0.0
        if link.settings.bandwidth != math.inf:
            queueing = link.enqueue(t, size)
        partitioned = self._partitions and self._is_partitioned(t, sender, receiver)
        delays: Sequence[float]
        if queueing is None or muted or partitioned or not self._reaches(link, distance, obstacles):
            delays = ()
        elif self._model:
            view = RadioView(t, node_name(sender), node_name(receiver), size, distance, link.rng)
            delays = _plugin_delays(self._model, view)
        else:
            delays = link.delays()
        if not delays:
            counts[LOST] += 1
            return delays
        if queueing:
            delays = [delay + queueing for delay in delays]
        arrival = t + min(delays)
        if waited:
            delays = [delay + waited for delay in delays]

        counts[DELIVERED] += 1
        counts[DUPLICATED] += len(delays) - 1
        counts[LATE] += min(delays) > link.settings.deadline
        if arrival < link.latest_arrival:
            counts[REORDERED] += 1
        else:
            link.latest_arrival = arrival
        return delays

    def count_unsent(self, kind: str, size: int, receivers: int) -> None:
        """Count a message of `size` bytes that never got onto the shared channel as lost to so many receivers."""
        counts = self._counts.get(kind) or self._new_counts(kind)
        counts[SENT] += receivers
        counts[BYTES] += receivers * size
        counts[LOST] += receivers

    def count_as_lost(self, kind: str, receivers: int) -> None:
        """Correct the counters for a message that arrived at so many crashed or silenced receivers."""
        self._counts[kind][DELIVERED] -= receivers
        self._counts[kind][LOST] += receivers

    def figures(self) -> dict[str, Any]:
        """The counters of each kind of message, as the summary's `messages` has them."""
        return {kind: dict(zip(MESSAGE_COUNTERS, counts, strict=True)) for kind, counts in sorted(self._counts.items())}

    def _new_link(self, sender: int, receiver: int) -> DirectedLink:
        settings = link_settings(self._network, node_name(sender), node_name(receiver))
        self._links[sender, receiver] = DirectedLink(settings, self._seed, sender, receiver)
        return self._links[sender, receiver]

    def _new_counts(self, kind: str) -> list[int]:
        self._counts[kind] = [0] * len(MESSAGE_COUNTERS)
        return self._counts[kind]

    def _reaches(self, link: DirectedLink, distance: float, obstacles: int) -> bool:
        """Whether a frame is within the link's range, and within the budget for path loss."""
        if distance > link.settings.range:
            return False
        if not self._has_path_loss:
            return True
        path_loss = self._network.path_loss
        loss = path_loss.mean_loss(distance, obstacles)
        if path_loss.fading:
            loss += link.rng.gauss(0.0, path_loss.fading)
        return loss < path_loss.budget

    def _is_partitioned(self, t: float, sender: int, receiver: int) -> bool:
        return any(start <= t < end and (sender in side) != (receiver in side) for start, end, side in self._partitions)


def _shadows_of(obstacles: Sequence[Obstacle]) -> "Shadows":
    from stringnet.sim.site.shadows import Shadows  # Shapely is slow to import, and open ground does not need it

    return Shadows(obstacles)


def _plugin_delays(model: Plugin, view: RadioView) -> list[float]:
    answer = model(view)
    try:
        delays = [float(delay) for delay in np.asarray(answer).astype(float, casting="same_kind")]
    except (TypeError, ValueError):
        raise model.fault(f"returned {answer!r:.40}, not a list of delays in seconds") from None
    if not all(0 <= delay < math.inf for delay in delays):
        raise model.fault("returned a delay that is negative, infinite or NaN; to lose a message, return []")
    return delays
