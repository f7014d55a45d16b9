"""What a defender measures of its radio link: loss, delay, congestion and silence."""

import math
from collections import deque

from stringnet.agents.estimation.state_update import StateUpdate
from stringnet.core.geometry.plane import clip
from stringnet.core.scales import Scales
from stringnet.core.timing import Timing
from stringnet.core.tuning import radio as tuning
from stringnet.core.tuning.separation import LEASE, LOSSY_LEASE, TRIP_RISE
from stringnet.protocol.pacing import PACES, BaseDelay, pace_below


def recent_minimum(estimate: float, sample: float) -> float:
    """Update an estimate of a delay [s]. It falls at once and rises slowly, since most of any excess is due to loss."""
    if 0 < estimate < sample:
        return estimate + TRIP_RISE * min(sample - estimate, estimate)
    return sample


class LinkQuality:
    """Loss and delay are measured on the coordinator's state updates."""

    def __init__(self, scales: Scales, separates_by_sight: bool) -> None:
        timing = Timing(scales)
        self.loss = 0.0  # share of messages
        self.delay = 0.0  # one way [s]
        self.wanted_rate = 1  # the factor by which the loss calls for more messages, sent and asked for
        self.lossy = False
        self.queueing = 0.0  # how much longer than usual the newest update took [s]
        self.rate: float = 1  # of the defender's messages: the wanted rate, as far as the channel has room for it
        self._period = timing.period * scales.dt  # [s]
        self.least_lease = LEASE * self._period  # [s]
        self._base_delay = BaseDelay()
        self._recent_queueing: deque[float] = deque(maxlen=tuning.QUEUE_SAMPLES)
        self.hearing_since = -math.inf  # the silence of others counts only from this time [s]
        self._horizon = timing.horizon
        self._self_reliant = separates_by_sight
        self._round_trip = 0.0
        self._last_heard = -math.inf
        self._next_update_due = math.inf  # [s]

    @property
    def lease_time(self) -> float:
        """How long a motion lease to ask for [s], so that the next lease comes before this one ends."""
        leases = LOSSY_LEASE if self.lossy else 1
        lease = max(leases * LEASE * self._period, self.least_lease * min(leases, 2))
        return self._round_trip + lease

    def deaf(self, now: float) -> bool:
        """Whether nothing has been heard for so long that the defender's own radio may be at fault."""
        return now - self._last_heard > self._horizon and not self._self_reliant

    def beacon_spacing(self, now: float) -> float:
        """The least time between beacons [s]. It grows while updates are overdue, as they are when a jam begins."""
        overdue = max(now - self._next_update_due, 0.0)
        return min(overdue / 2, tuning.LONGEST_SPACING * self._period) / self.wanted_rate

    def hear(self, now: float) -> None:
        """Note that a message has arrived."""
        never_deaf_again = self._self_reliant and self._last_heard > -math.inf
        if now - self._last_heard > self._horizon and not never_deaf_again:
            self.hearing_since = now
        self._last_heard = now

    def measure_delay(self, now: float, state_update: StateUpdate) -> None:
        """Update the one-way delay and the round trip from a state update that has just arrived."""
        age = max(now - state_update.t, 0.0)
        weight = tuning.DELAY_WEIGHT if self.delay else 1
        self.delay += weight * (age - self.delay)
        trip = 2 * age if state_update.echo is None else now - state_update.echo
        self._round_trip = recent_minimum(self._round_trip, trip)

    def measure_loss(self, missed: int) -> None:
        """Update the loss, given that so many state updates were missed before the one that has arrived."""
        delivered = (1 - self.loss) * tuning.LOSS_MEMORY ** clip(missed, 0, tuning.LONGEST_GAP)
        self.loss = (1 - delivered) * tuning.LOSS_MEMORY
        self.lossy = self.loss >= tuning.CLEAN_LINK
        if self.loss < tuning.POOR_LINK:
            self.wanted_rate = 1
        elif self.loss < tuning.BAD_LINK:
            self.wanted_rate = tuning.LOSSY_RATE
        else:
            self.wanted_rate = tuning.BAD_RATE

    def follow_pace(self, now: float, sent_at: float, unread_for: float, pace: int) -> None:
        """Set the rate from an update that was `sent_at` [s], and that may have been `unread_for` so long [s].

        `pace` is the coordinator's, as an index of `PACES`.
        """
        self.queueing = max(self._base_delay.queueing(now, now - sent_at) - unread_for, 0.0)
        self._recent_queueing.append(self.queueing)
        lasting_queue = min(self._recent_queueing)
        alarming = tuning.ALARMING_QUEUE * self._period
        if lasting_queue >= alarming:
            pace = min(pace, pace_below(alarming / lasting_queue))
        self.rate = min(self.wanted_rate, PACES[pace])
        self.least_lease = LEASE * self._period / min(self.rate, 1)
        self._next_update_due = now + tuning.UPDATE_PERIOD * self._period / min(self.rate, 1)
