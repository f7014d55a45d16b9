"""The progress monitor, which tells when a defender has stalled on its way to a goal."""

import math

from stringnet.core.scales import Scales
from stringnet.core.tuning import site as tuning


class ProgressMonitor:
    """Progress towards a goal that stands still is a shorter remaining path than ever before.

    A moving goal changes that length by itself, so the defender then only has to keep moving.
    """

    def __init__(self, scales: Scales) -> None:
        self.patience = tuning.STALL_TIME * (scales.transit + scales.response) + scales.actuation_delay  # [s]
        self._step = scales.safety  # less than this is noise [m]
        self._progressed_at = math.inf
        self._place = 0j
        self._goal = 0j
        self._least_remaining = math.inf

    def reset(self) -> None:
        """Start afresh, since the defender has arrived, is waiting on purpose, or has a new path."""
        self._progressed_at = math.inf

    def stalled(self, now: float, place: complex, goal: complex, remaining: float) -> bool:
        """Whether there has been no progress for the whole patience. `remaining` is the path's length [m]."""
        is_first = self._progressed_at > now
        if is_first or abs(goal - self._goal) > self._step:
            self._goal = goal
            self._least_remaining = remaining
            progressed = is_first or abs(place - self._place) > self._step
        else:
            progressed = remaining < self._least_remaining - self._step
        if progressed:
            self._progressed_at = now
            self._place = place
            self._least_remaining = remaining
        return now - self._progressed_at > self.patience
