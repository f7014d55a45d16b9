"""The times that the nodes agree on, and a stopwatch for conditions that must last."""

from collections.abc import Hashable

from stringnet.core.scales import Scales
from stringnet.core.tuning import planning, radio


class Timing:
    def __init__(self, scales: Scales) -> None:
        response, dt = min(scales.response, radio.SLOWEST_RESPONSE * scales.transit), scales.dt
        self.period = max(1, round(radio.PERIOD * response / dt))  # between routine messages [ticks]
        self.horizon = max(radio.HORIZON * response, radio.LEAST_HORIZON * dt)  # news is carried this far [s]
        self.timeout = max(radio.TIMEOUT * response, radio.LEAST_TIMEOUT * dt)  # unheard this long is silent [s]
        self.patience = planning.PATIENCE * scales.transit  # a net has this long to close [s]


class Stopwatch:
    """Times conditions, each from the moment at which it was first found to hold."""

    def __init__(self) -> None:
        self._since: dict[Hashable, float] = {}
        self._found: set[Hashable] = set()

    def lasted(self, condition: Hashable, now: float, holds: bool = True) -> float:
        """For how long the condition has held without a break [s]."""
        if not holds:
            self._since.pop(condition, None)
            return 0.0
        self._found.add(condition)
        return now - self._since.setdefault(condition, now)

    def sweep(self) -> None:
        """Take the conditions that were not found since the last sweep as broken."""
        self._since = {condition: since for condition, since in self._since.items() if condition in self._found}
        self._found = set()
