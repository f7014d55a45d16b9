"""A node's own clock, its estimate of the coordinator's, and the pace of its loop."""

import math
import time
from collections import Counter, deque
from typing import Any

JUMP = 1.0  # a change of offset this large means that one of the clocks was set [s]
BUCKETS_PER_DECADE = 20


class Clock:
    """Reads the wall clock once and runs on the monotonic one, so that it never steps."""

    def __init__(self, skew: float = 0.0) -> None:
        self._base = time.time() + skew - time.monotonic()
        self._samples: deque[tuple[float, float]] = deque(maxlen=32)
        self._last = -math.inf
        self.offset: float | None = None  # the coordinator's clock less this one [s]

    def local(self) -> float:
        return self._base + time.monotonic()

    def now(self) -> float:
        """The time on the coordinator's clock, as near as is known."""
        self._last = max(self.local() + (self.offset or 0.0), self._last + 1e-4)
        return self._last

    def sample(self, asked: float, answered: float) -> bool:
        """Take in an echo, trusting the quickest recent round trip. Says whether the shared time has jumped."""
        trip = self.local() - asked
        offset = answered - asked - trip / 2
        jumped = self.offset is not None and abs(offset - self.offset) > trip + JUMP
        if jumped or self.offset is None:
            self._samples.clear()
            self._last = -math.inf
        self._samples.append((trip, offset))
        self.offset = min(self._samples)[1]
        return jumped


class Pacer:
    """A deadline every tick. A step that ends after the next is due has missed its deadline."""

    def __init__(self, dt: float) -> None:
        self._dt, self.due = dt, time.monotonic()
        self._durations: Counter[int] = Counter()
        self.steps = self.missed = self.missed_solving = 0

    def rest(self) -> None:
        """Let a tick pass with no step."""
        self.due = time.monotonic() + self._dt

    def done(self, began: float, solving: bool = False, catch_up: bool = False) -> None:
        ended = time.monotonic()
        self.steps += 1
        self._durations[math.ceil(BUCKETS_PER_DECADE * math.log10(max(ended - began, 1e-7)))] += 1
        self.due += self._dt
        if ended > self.due:
            self.missed += 1
            self.missed_solving += solving
            self.due = self.due if catch_up else ended

    def figures(self) -> dict[str, Any]:
        slower, p99 = 0, 0.0
        for bucket in sorted(self._durations, reverse=True):
            slower, p99 = slower + self._durations[bucket], 10 ** (bucket / BUCKETS_PER_DECADE)
            if slower > self.steps / 100:
                break
        return {
            "steps": self.steps,
            "step_p99": p99,
            "missed_deadlines": self.missed,
            "missed_while_solving": self.missed_solving,
        }
