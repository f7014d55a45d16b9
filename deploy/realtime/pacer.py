"""The pace of a real-time loop, and its record of keeping it."""

import math
import time
from collections import Counter
from typing import Any

BUCKETS_PER_DECADE = 20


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
