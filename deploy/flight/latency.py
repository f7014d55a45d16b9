"""The age of a time-stamped reading from a device whose clock has an unknown offset. No I/O and no clock."""

from collections import deque

MEMORY = 2.0  # long enough to hold one prompt reading, and too short for two clocks to drift apart [s]


class Latency:
    """Takes the promptest recent reading to have had no delay. A constant delay therefore goes unseen."""

    def __init__(self) -> None:
        self._offsets: deque[tuple[float, float]] = deque()  # a time of ours, and our clock less the stamp then [s]

    def age(self, now: float, stamp: float) -> float:
        """The age [s] at `now`, on our clock, of the newest reading, which has this `stamp` [s] on the device's."""
        self._offsets.append((now, now - stamp))
        while now - self._offsets[0][0] > MEMORY:
            self._offsets.popleft()
        return now - stamp - min(offset for _, offset in self._offsets)
