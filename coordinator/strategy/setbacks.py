"""Attackers that nets keep losing are intercepted, whatever the cause: a leak, a wall, or a tow out of sight."""

import math
from collections import Counter

from stringnet.coordinator.planning.changes import give_up
from stringnet.coordinator.planning.situation import Plan
from stringnet.core.geometry.formation import Phase
from stringnet.core.tuning import planning as tuning


class Setbacks:
    """Counts the times that each attacker has stopped being towed, or stopped being any net's target."""

    def __init__(self) -> None:
        self._towed: set[int] = set()
        self._targeted: set[int] = set()
        self._counts: Counter[int] = Counter()

    def review(self, plan: Plan) -> None:
        """Count the setbacks since the last plan, and end the herding of attackers that have had too many."""
        targeted: set[int] = set()
        towed: set[int] = set()
        for net in plan.nets():
            targeted.update(net.targets)
            if plan.formation(net).phase == Phase.HERD:
                towed.update(net.targets)
        set_back = (self._targeted - targeted) | (self._towed - towed)
        self._targeted = targeted
        self._towed = towed
        self._counts.update(set_back)

        unherdable = {i for i, count in self._counts.items() if count >= tuning.MOST_SETBACKS} - towed
        plan.bar(unherdable, math.inf)
        for net in plan.nets():
            if not unherdable.isdisjoint(plan.in_sight(net)):
                give_up(plan, net, "give-up", f"its swarm has been lost {tuning.MOST_SETBACKS} times")
