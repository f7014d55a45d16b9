"""Keeping the coordinator's own queue short on a congested channel.

Senders take turns by the frame, so a coordinator gets no more turns than one defender, and what it sends beyond that
only waits and grows old. Its queue is first in, first out: once any beacon echoes an update, all earlier frames have
left. While an update is overdue, the coordinator holds its rows back, and later sends them fresh and together.
"""

import math
from collections import deque

from stringnet.core.tuning import radio as tuning
from stringnet.protocol.quantisation import time_before


class SendWindow:
    """The coordinator's updates in flight. `period` is the time between routine messages [s]."""

    def __init__(self, period: float) -> None:
        self._period = period
        self._unechoed: deque[float] = deque(maxlen=tuning.MOST_IN_FLIGHT)  # the times of those updates [s]

    def sent(self, now: float) -> None:
        """Note that updates go out now."""
        self._unechoed.append(time_before(now))

    def take_echo(self, echo: float) -> None:
        """Note that the update of time `echo` [s] has arrived."""
        while self._unechoed and self._unechoed[0] <= echo:
            self._unechoed.popleft()

    def is_open(self, now: float, least_delay: float, pace: float) -> bool:
        """Whether to send now, on a channel with this one-way delay when idle [s], at this pace."""
        if not self._unechoed or least_delay == math.inf:
            return True
        beacon_interval = self._period / min(pace, 1)
        echo_time = 2 * max(least_delay, 0.0) + tuning.ECHO_WAIT * beacon_interval
        oldest_age = now - self._unechoed[0]
        if oldest_age <= echo_time:
            return True
        # The overdue updates may have been lost, so probes go out, ever further apart.
        probe_interval = min(oldest_age / 2, tuning.LONGEST_PROBE * self._period)
        return now - self._unechoed[-1] >= probe_interval
