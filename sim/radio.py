"""The radio medium: the fate of each message, and a count of what became of them."""

import math
import random
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from stringnet.core.names import node_name, node_number
from stringnet.core.plugins import Plugin
from stringnet.core.scenario.checks import link_settings
from stringnet.core.scenario.schema import Network

COUNTS = ("sent", "bytes", "delivered", "lost", "late", "duplicated", "reordered")
SENT, BYTES, DELIVERED, LOST, LATE, DUPLICATED, REORDERED = range(len(COUNTS))


@dataclass(frozen=True)
class RadioView:
    """What a plug-in radio model is shown of one message. It returns a delay [s] for each copy that arrives."""

    t: float
    sender: str
    receiver: str
    size: int
    distance: float
    rng: random.Random  # this link's own stream


class Channel:
    """One link in one direction. Its draws depend on the seed and its two ends alone."""

    __slots__ = ("_backlog", "_last_lost", "_rng", "_seed", "clear", "latest", "settings")

    def __init__(self, settings: Network, seed: int, sender: int, receiver: int) -> None:
        self.settings, self.latest = settings, -math.inf
        self.clear = not (settings.loss or settings.jitter or settings.duplicate)
        self._seed = f"{seed} {sender} {receiver}"
        self._rng: random.Random | None = None
        self._last_lost: bool | None = None
        self._backlog: deque[tuple[float, int]] | None = None

    @property
    def rng(self) -> random.Random:
        if self._rng is None:  # a generator takes 2.5 kB, and a clear link needs none
            self._rng = random.Random(self._seed)
        return self._rng

    def wait(self, t: float, size: int) -> float | None:
        """Seconds until the message has left through the link's bandwidth, or None if the queue is full."""
        backlog = self._backlog = self._backlog or deque()
        while backlog and backlog[0][0] <= t:
            backlog.popleft()
        if backlog and sum(waiting for _, waiting in backlog) + size > self.settings.queue:
            return None
        backlog.append(((backlog[-1][0] if backlog else t) + size / self.settings.bandwidth, size))
        return backlog[-1][0] - t

    def delays(self) -> Sequence[float]:
        """Gilbert's two-state loss, then a uniform jitter for each copy."""
        link = self.settings
        if self.clear:
            return (link.latency,)
        draw, chance = self.rng.random, link.loss
        if link.burst and link.loss < 1 and self._last_lost is not None:
            chance = 1 - 1 / link.burst if self._last_lost else link.loss / (link.burst * (1 - link.loss))
        self._last_lost = draw() < chance
        if self._last_lost:
            return ()
        copies = 2 if link.duplicate and draw() < link.duplicate else 1
        return [max(link.latency + link.jitter * (2 * draw() - 1), 0.0) for _ in range(copies)]


class Medium:
    def __init__(self, network: Network, seed: int) -> None:
        self._network, self._seed = network, seed
        self._channels: dict[tuple[int, int], Channel] = {}
        self._cuts = [(cut.at, cut.at + cut.duration, set(map(node_number, cut.nodes))) for cut in network.partitions]
        self._model = Plugin(network.model) if network.model else None
        ranges = [network.range, *(link.range or math.inf for link in network.links)]
        self.needs_distance = self._model is not None or min(ranges) < math.inf
        impaired = network.loss or network.jitter or network.duplicate or network.bandwidth < math.inf
        self.uniform = not (impaired or self.needs_distance or network.links or self._cuts)
        self.counts: dict[str, list[int]] = {}

    def send_to_many(self, kind: str, size: int, receivers: int) -> float:
        """On a uniform medium every message arrives once, after this delay [s], so no link needs any state."""
        counts, latency = self._counts_of(kind), self._network.latency
        counts[SENT] += receivers
        counts[BYTES] += receivers * size
        counts[DELIVERED] += receivers
        counts[LATE] += receivers * (latency > self._network.deadline)
        return latency

    def _counts_of(self, kind: str) -> list[int]:
        return self.counts.get(kind) or self.counts.setdefault(kind, [0] * len(COUNTS))

    def send(
        self, t: float, sender: int, receiver: int, kind: str, size: int, distance: float = 0.0, muted: bool = False
    ) -> Sequence[float]:
        """The delay [s] of each copy of this message that arrives."""
        channel = self._channels.get((sender, receiver))
        if channel is None:
            link = link_settings(self._network, node_name(sender), node_name(receiver))
            channel = self._channels[sender, receiver] = Channel(link, self._seed, sender, receiver)
        counts = self._counts_of(kind)
        counts[SENT] += 1
        counts[BYTES] += size
        link = channel.settings
        wait = 0.0 if link.bandwidth == math.inf else channel.wait(t, size)
        if wait is None or muted or distance > link.range or (self._cuts and self._parted(t, sender, receiver)):
            delays: Sequence[float] = ()
        elif self._model:
            delays = _ask(
                self._model, RadioView(t, node_name(sender), node_name(receiver), size, distance, channel.rng)
            )
        else:
            delays = channel.delays()
        if not delays:
            counts[LOST] += 1
            return delays
        if wait:
            delays = [delay + wait for delay in delays]
        first = min(delays)
        counts[DELIVERED] += 1
        counts[DUPLICATED] += len(delays) - 1
        counts[LATE] += first > link.deadline
        if t + first < channel.latest:
            counts[REORDERED] += 1
        else:
            channel.latest = t + first
        return delays

    def unheard(self, kind: str) -> None:
        """A message that the link delivered found its receiver crashed or silenced."""
        self.counts[kind][DELIVERED] -= 1
        self.counts[kind][LOST] += 1

    def _parted(self, t: float, sender: int, receiver: int) -> bool:
        return any(start <= t < end and (sender in side) != (receiver in side) for start, end, side in self._cuts)

    def figures(self) -> dict[str, Any]:
        return {kind: dict(zip(COUNTS, counts, strict=True)) for kind, counts in sorted(self.counts.items())}


def _ask(model: Plugin, view: RadioView) -> list[float]:
    answer = model(view)
    try:
        delays = [float(delay) for delay in np.asarray(answer).astype(float, casting="same_kind")]
    except (TypeError, ValueError):
        raise model.fault(f"returned {answer!r:.40}, not a list of delays") from None
    if not all(0 <= delay < math.inf for delay in delays):
        raise model.fault("returned a delay that is negative, infinite or NaN")
    return delays
