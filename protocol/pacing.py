"""Backing off on a shared channel, whose rate no node is told.

Random loss leaves the delay alone, and congestion raises it. So, as in LEDBAT (RFC 6817), a node takes the rise of a
link's delay over its recent minimum as the time that frames wait in queues. An offset between two clocks cancels out.

The coordinator hears of both directions, and sets one *pace* for the team: a ceiling on each node's rate of messages,
in multiples of the routine rate. A defender that sees a long queue slows down at once, since the coordinator's word
waits in that same queue. A node makes each message when it sends it, so a slower pace drops old states, never new ones.
"""

import bisect
import math
from collections import deque
from dataclasses import dataclass, field
from statistics import fmean

from stringnet.core.tuning import radio as tuning

PACES = (1 / 8, 1 / 6, 1 / 4, 1 / 3, 1 / 2, 2 / 3, 1, 4 / 3, 2, 4, 8)
ROUTINE = PACES.index(1)


def pace_below(rate: float) -> int:
    """The index of the highest pace that is at most this rate, or of the lowest pace."""
    return max(bisect.bisect_right(PACES, rate) - 1, 0)


class BaseDelay:
    """The least delay of one link in the last one or two `BASE_DELAY_MEMORY`, so that a longer route is learnt."""

    def __init__(self) -> None:
        self._least = math.inf
        self._least_before = math.inf
        self._forget_at = -math.inf

    def queueing(self, now: float, delay: float) -> float:
        """Take a message's delay [s], and return by how much it exceeds the least."""
        if now >= self._forget_at:
            self._least_before = self._least
            self._least = math.inf
            self._forget_at = now + tuning.BASE_DELAY_MEMORY
        self._least = min(self._least, delay)
        return delay - min(self._least, self._least_before)


@dataclass(slots=True)
class _Sender:
    """What the coordinator remembers of one defender's beacons. All times are in seconds."""

    arrived: float  # of the last beacon
    base_delay: BaseDelay = field(default_factory=BaseDelay)
    queueing: float = 0.0  # of the last beacon
    settled_queueing: float = 0.0  # the level from which a growing queue is measured


@dataclass(slots=True)
class _Samples:
    """What the beacons have shown since the last review. All times are in seconds."""

    uplink: list[float] = field(default_factory=list)  # queueing delays
    downlink: list[float] = field(default_factory=list)
    gaps: list[float] = field(default_factory=list)  # between the arrivals of one defender's beacons
    one_queue_grows: bool = False


class TeamPace:
    """The coordinator's controller of the pace. `period` is the time between routine messages [s]."""

    def __init__(self, period: float) -> None:
        self.index = ROUTINE  # of `PACES`
        self.least_delay = math.inf  # of any beacon so far [s]
        self._period = period
        self._senders: dict[int, _Sender] = {}
        self._samples = _Samples()
        self._last_queueing = math.inf  # of most messages, at the last review [s]
        self._falls: deque[float] = deque(maxlen=tuning.JITTER_SAMPLES)  # of the delay, between a sender's beacons [s]
        self._jitter_range = math.inf  # [s]
        self._steady_until = -math.inf  # the last change has not shown its effect before this time [s]
        self._slowed_last = False  # the last change was a cut
        self._was_wide = False  # the channel has been idle at the routine pace, since the last leap back to that pace
        self._too_fast = len(PACES)  # the index of the pace at which queues last began to grow
        self._retry_at = -math.inf  # when that pace may be tried again [s]

    def take(self, now: float, defender: int, delay: float, downlink_queueing: float) -> None:
        """Take the delay of a defender's beacon [s], and what the beacon says of the other direction."""
        sender = self._senders.get(defender) or self._senders.setdefault(defender, _Sender(now - self._period))
        queueing = sender.base_delay.queueing(now, delay)
        self.least_delay = min(self.least_delay, delay)
        self._samples.uplink.append(queueing)
        self._samples.downlink.append(downlink_queueing)
        self._samples.gaps.append(min(now - sender.arrived, self._period / PACES[0]))  # any longer is an outage
        self._falls.append(max(sender.queueing - queueing, 0.0))

        # Senders take turns by the frame, so a lead, which sends most frames, has a queue before anyone else does.
        # Only growth counts, since a longer route also adds delay, and only beyond what jitter gives to all senders.
        lasting = min(queueing, sender.queueing)
        if lasting > max(sender.settled_queueing, self._jitter_range) + tuning.LONG_QUEUE * self._period:
            self._samples.one_queue_grows = True
            sender.settled_queueing = lasting
        sender.settled_queueing = min(sender.settled_queueing, max(queueing, sender.queueing))
        sender.queueing = queueing
        sender.arrived = now

    def review(self, now: float) -> None:
        """Slow down if the queues are long and not yet draining, and speed up if there is free air."""
        samples = self._samples
        if len(samples.uplink) < tuning.LEAST_DELAY_SAMPLES:
            return
        self._samples = _Samples()
        uplink = _lower_quartile(samples.uplink)
        downlink = _lower_quartile(samples.downlink)
        queueing = max(uplink, downlink)
        draining = queueing < tuning.DRAINING * self._last_queueing
        measured = self._last_queueing < math.inf  # the first beacons only set the base delays
        idle = measured and _upper_decile(samples.uplink + samples.downlink) < tuning.IDLE_CHANNEL * self._period
        self._last_queueing = queueing
        # A growing queue never shortens a delay. Uniform jitter does, by a sixth of its range on average.
        self._jitter_range = 6 * fmean(self._falls)
        if idle and self._was_wide and self.index < ROUTINE:  # other traffic has gone
            self._was_wide = False
            self._change(now, ROUTINE, queueing)
        if now < self._steady_until:
            return

        # A long update takes time on a narrow channel even with no queue, so only beacons can show free air.
        update_interval = tuning.UPDATE_PERIOD * self._period / min(PACES[self.index], 1)
        jitter = self._jitter_range / 2  # more than jitter alone makes of a lower quartile [s]
        long_queues = uplink - jitter > tuning.LONG_QUEUE * self._period or downlink - jitter > update_interval
        if idle and (self.index >= self._too_fast or self.index >= ROUTINE):
            self._was_wide = self.index >= ROUTINE
            self._change(now, pace_below(2 * PACES[self.index]), queueing)
        elif long_queues:
            if not draining:
                self._slow_down(now, fmean(samples.gaps), queueing)
        elif samples.one_queue_grows:  # the others' beacons get through, and only loss lengthens their gaps
            self._slow_down(now, _lower_quartile(samples.gaps), queueing)
        elif uplink < tuning.EMPTY_QUEUE * self._period or (self.index < ROUTINE and now >= self._retry_at):
            self._step_up(now, queueing)

    @property
    def congested(self) -> bool:
        """Whether the channel is short of air, or is not yet measured. If not, a missing message was lost at random."""
        return self.index < ROUTINE or self._last_queueing > tuning.EMPTY_QUEUE * self._period

    @property
    def added_age(self) -> float:
        """By how much the pace has lengthened the wait for a routine state update, if one is lost [s]."""
        return 2 * tuning.UPDATE_PERIOD * self._period * max(1 / PACES[self.index] - 1, 0.0)

    def _step_up(self, now: float, queueing: float) -> None:
        """Up to the pace that last failed, steps follow each other at once. From there on they are tried seldom."""
        index = min(self.index + 1, len(PACES) - 1)
        if index >= self._too_fast:
            if now < self._retry_at:
                return
            self._retry_at = now + tuning.RETRY_PACE * self._period
        self._change(now, index, queueing)

    def _slow_down(self, now: float, beacon_gap: float, queueing: float) -> None:
        """Beacons leave a long queue at the pace that the channel can carry. A lower pace lets the queue drain."""
        carried = self._period / max(beacon_gap, self._period / PACES[self.index])
        if not self._slowed_last:
            self._too_fast = self.index
        self._retry_at = now + tuning.RETRY_PACE * self._period
        self._change(now, pace_below(tuning.DRAINING_PACE * carried), queueing)

    def _change(self, now: float, index: int, queueing: float) -> None:
        if index != self.index:
            self._slowed_last = index < self.index
            messages_apart = self._period / min(max(PACES[index], PACES[self.index]), 1)
            self.index = index
            self._steady_until = now + 2 * queueing + tuning.PACE_SETTLING * messages_apart


def _lower_quartile(samples: list[float]) -> float:
    """Jitter and one slow link delay some messages. A queue on the shared channel delays nearly all."""
    return sorted(samples)[len(samples) // 4]


def _upper_decile(samples: list[float]) -> float:
    """A narrow channel, even one with room, makes some messages wait. A wide one makes hardly any wait."""
    return sorted(samples)[9 * len(samples) // 10]
