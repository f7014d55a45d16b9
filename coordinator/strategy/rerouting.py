"""Re-routing when defenders are few or a capture is in doubt, and borrowing from the nets if that is not enough."""

import math
from typing import NamedTuple

from stringnet.coordinator.planning.changes import shrink
from stringnet.coordinator.planning.situation import Plan, Routes
from stringnet.coordinator.strategy.routes import Router
from stringnet.core.geometry.formation import Phase
from stringnet.core.scales import Scales
from stringnet.core.sizing import Sizing
from stringnet.core.tuning import planning as tuning
from stringnet.core.tuning.site import DETOUR_MEMORY
from stringnet.protocol.orders import Net


class MemberOffer(NamedTuple):
    """A member that a net could lend as an interceptor. Offers sort best first."""

    ends_net: bool  # the net would be too small for its swarm
    opens_net: bool  # the net is closing or closed
    negated_margin: float  # of the member's capture [s]
    defender: int
    net_index: int


class Rerouting:
    """Reviews the interceptors' routes in every plan."""

    def __init__(self, sizing: Sizing) -> None:
        self._sizing = sizing
        self._rerouted_at = -math.inf
        self._detours: dict[tuple[int, int], float] = {}  # see `Router`
        self._detours_cleared_at = -math.inf

    def review(self, scales: Scales, plan: Plan, routes: Routes, lone: set[int]) -> bool:
        """Improve the routes against the `lone` attackers, in place. Returns False if no capture was in doubt."""
        router = self._router(scales, plan, lone)
        in_doubt = self._improve(scales, plan, router, routes, lone)
        _keep_second_chasers(plan, router, routes)
        return in_doubt

    def _improve(self, scales: Scales, plan: Plan, router: Router, routes: Routes, lone: set[int]) -> bool:
        now = plan.situation.now
        margins = router.margins(routes)
        all_assigned = len(margins) == len(lone)
        if all_assigned and router.secured(routes) == lone:
            return False

        rerouting_due = now - self._rerouted_at > tuning.REROUTE_TIME * scales.transit
        if routes and (rerouting_due or not all_assigned):
            self._rerouted_at = now
            routes.update(router.plan(routes))
            margins = router.margins(routes)
        self._borrow_from_nets(scales, plan, router, routes, margins)
        return True

    def _router(self, scales: Scales, plan: Plan, lone: set[int]) -> Router:
        situation = plan.situation
        if situation.now - self._detours_cleared_at > DETOUR_MEMORY * scales.transit:
            self._detours = {}
            self._detours_cleared_at = situation.now
        attackers = {i: situation.attackers[i] for i in sorted(lone)}
        return Router(scales, situation.defenders, attackers, self._detours, situation.delay)

    def _borrow_from_nets(
        self, scales: Scales, plan: Plan, router: Router, routes: Routes, margins: dict[int, float]
    ) -> None:
        """Find interceptors for the attackers with the least margin. Each net lends at most one member in a plan."""
        lenders = [net for net in plan.nets() if not net.parts and len(plan.remaining_members(net)) == len(net.members)]
        in_doubt = router.breach_times.keys() - router.secured(routes)
        worst_first = sorted((margins.get(i, -math.inf), router.breach_times[i], i) for i in in_doubt)
        for margin, _, attacker in worst_first[: len(lenders)]:
            if margin >= tuning.CALL_ON_NETS * router.target_margin:
                break
            least_margin = max(margin + tuning.LENDING_GAIN * scales.transit, 0.0)
            offer = _accepted(router, self._offers(plan, router, lenders, attacker, least_margin))
            if offer:
                _lend(scales, plan, routes, lenders.pop(offer.net_index), offer.defender, attacker)

    def _offers(
        self, plan: Plan, router: Router, nets: list[Net], attacker: int, least_margin: float
    ) -> list[MemberOffer]:
        """The members that would catch the attacker with more than this margin [s]. An open net lends only its ends."""
        offers = []
        for index, net in enumerate(nets):
            closed = plan.formation(net).phase >= Phase.CLOSE
            _, spread = plan.situation.footprint(plan.in_sight(net))
            ends_net = len(net.members) <= self._sizing.least_net(spread)
            candidates = net.members if closed else (net.members[0], net.members[-1])
            for j in candidates:
                if j in plan.situation.absent:
                    continue
                ((_, margin),) = router.predict(j, (attacker,))
                if margin > least_margin:
                    offers.append(MemberOffer(ends_net, closed, -margin, j, index))
        return offers


def _keep_second_chasers(plan: Plan, router: Router, routes: Routes) -> None:
    """A relieved defender with no other work chases on, until its relief is both secure and nearer to the target."""
    situation = plan.situation
    owners = {route[0]: j for j, route in routes.items() if route}
    relieved = {j: plan.in_sight(plan.duties[j]) for j, route in routes.items() if not route}
    relieved = {j: targets for j, targets in relieved.items() if len(targets) == 1 and targets[0] in owners}
    if not relieved:
        return
    secured = router.secured(routes)
    for j, (i,) in relieved.items():
        target = situation.attackers[i].r
        nearer = abs(situation.defenders[j].r - target) < abs(situation.defenders[owners[i]].r - target)
        if nearer or i not in secured:
            routes[j] = (i,)


def _accepted(router: Router, offers: list[MemberOffer]) -> MemberOffer | None:
    """The best offer: at once if an open net can spare the member, otherwise only when time runs short."""
    if not offers:
        return None
    best = min(offers)
    harmless = not (best.ends_net or best.opens_net)
    largest_margin = -min(offer.negated_margin for offer in offers)
    if harmless or largest_margin < tuning.PRESSING * router.target_margin:
        return best
    return None


def _lend(scales: Scales, plan: Plan, routes: Routes, net: Net, defender: int, attacker: int) -> None:
    reason = f"defender-{defender} is needed against attacker {attacker}"
    shrink(scales, plan, net, set(net.members) - {defender}, reason)
    for j, route in routes.items():
        routes[j] = tuple(i for i in route if i != attacker)
    routes[defender] = (attacker,)
