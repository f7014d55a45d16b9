"""The choices in the task stage on which the paper's strategy and the adaptive strategy differ.

A method that depends on the wind takes the current `scales` as an argument.
"""

import math
from collections.abc import Sequence

from stringnet.agents.task.ambush import ambush
from stringnet.agents.task.duel import Duel, duel
from stringnet.agents.task.neighbour_monitor import NeighbourMonitor
from stringnet.agents.task.net.clearance import keep_apart
from stringnet.core.geometry.formation import Formation
from stringnet.core.geometry.plane import State, unit
from stringnet.core.latch import latch_of
from stringnet.core.scales import Scales
from stringnet.core.timing import Timing
from stringnet.core.tuning import guidance, net
from stringnet.core.vehicles.interception import engagement_radius
from stringnet.core.vehicles.interception_margin import safe_range


class TaskPolicy:
    """As in the paper: interceptors go at once unless there is a fence, nets ignore each other, strings stay tied."""

    straddle_time = math.inf  # after which a net that straddles its swarm unties and forms a ring round it [s]
    captures_bystanders = False  # whether a defender outside a net captures loose attackers that are not its targets

    def __init__(self, scales: Scales) -> None:
        self.scales = scales  # in still air

    def waiting_place(self, scales: Scales, own: State, target: State, waited: float) -> complex | None:
        """Where an interceptor waits for its target [m], or None if it gives chase. It has `waited` so long [s]."""
        if scales.site and scales.site.fence:
            return ambush(scales, own, target)
        return None

    def duel(self, scales: Scales, own: State, target: State, age: float, delay: float, holding: bool) -> Duel:
        """The paper's interceptor always flies the time-optimal law, and has no right of way."""
        return Duel()

    def net_velocity(self, now: float, own: Formation, wanted: complex, others: Sequence[Formation]) -> complex:
        """The velocity of a tied net among other nets [m/s]."""
        return wanted

    def opens_string(self, now: float, own: State, partner: State, monitor: NeighbourMonitor) -> bool:
        """Whether to release the string to this partner for a moment."""
        return False

    def towing_berth(self, scales: Scales, delay: float) -> float:
        """How far from the protected area a swarm is towed past it [m], given the radio's delay [s]."""
        return scales.string


class AdaptiveTaskPolicy(TaskPolicy):
    """Interceptors let a target come well in, nets keep apart, and strings are released where they can be retied."""

    captures_bystanders = True

    def __init__(self, scales: Scales) -> None:
        super().__init__(scales)
        self._timing = Timing(scales)
        self._reties = latch_of(scales).reties_at_once
        if self._reties:
            self.straddle_time = net.STRADDLE_TIME * scales.transit

    def waiting_place(self, scales: Scales, own: State, target: State, waited: float) -> complex | None:
        """Out of the target's sight, until the target is too far in to flee the sensing zone or cross the fence."""
        place = super().waiting_place(scales, own, target, waited)
        if place is not None:
            return place
        sight = scales.attacker_sight
        outward = target.r - scales.protected
        gap = abs(target.r - own.r)
        if abs(outward) <= engagement_radius(scales, min(gap, sight)):
            return None

        radius = max(engagement_radius(scales, sight) - guidance.WAITING_DISTANCE * sight, scales.protected_radius)
        far_enough_out = abs(own.r - scales.protected) > radius - scales.string
        patient = waited < guidance.LONGEST_WAIT * self._timing.patience
        if far_enough_out and patient and gap > scales.string:
            return scales.protected + radius * unit(outward)
        return None

    def duel(self, scales: Scales, own: State, target: State, age: float, delay: float, holding: bool) -> Duel:
        """An interceptor keeps its certificate. `duel.py` explains the arguments."""
        return duel(scales, own, target, age, delay, holding)

    def net_velocity(self, now: float, own: Formation, wanted: complex, others: Sequence[Formation]) -> complex:
        """The velocity nearest the wanted one that keeps clear of the other nets [m/s]."""
        return keep_apart(self.scales, now, self._timing.horizon, own, wanted, others)

    def opens_string(self, now: float, own: State, partner: State, monitor: NeighbourMonitor) -> bool:
        """A string is released for another team's defender that is about to cross it anyway."""
        return self._reties and bool(monitor.strangers) and monitor.crossing(now, own, partner)

    def towing_berth(self, scales: Scales, delay: float) -> float:
        """So far that the net's members would still have an interception margin against a captive that escaped."""
        return max(scales.string, safe_range(scales, delay))
