"""The default strategy: the paper's plan, adapted to attacks that break the paper's assumptions."""

from collections.abc import Sequence

from stringnet.coordinator.planning.changes import give_up
from stringnet.coordinator.planning.gathering import Gathering, gather
from stringnet.coordinator.planning.paths import FastestPath, GatheringRequest
from stringnet.coordinator.planning.situation import Plan, Routes
from stringnet.coordinator.planning.strategy import Strategy
from stringnet.coordinator.strategy.crowding import join_crowded
from stringnet.coordinator.strategy.fallback import closing_margin, keep_fallback
from stringnet.coordinator.strategy.rerouting import Rerouting
from stringnet.coordinator.strategy.reserve import needs_reserve
from stringnet.coordinator.strategy.setbacks import Setbacks
from stringnet.coordinator.tracking.swarms import Swarm, as_parts, cluster
from stringnet.core.geometry.plane import State, dot, encloses, unit
from stringnet.core.latch import latch_of
from stringnet.core.scales import Scales
from stringnet.core.tuning import planning as tuning
from stringnet.core.vehicles.interception import arrival, capture_time, engagement_radius
from stringnet.protocol.orders import Net


class AdaptiveStrategy(Strategy):
    """Herds a swarm only while it could still be intercepted. A plug-in may subclass it: see docs/plugins.md."""

    policy = "adaptive"

    def __init__(self, scales: Scales) -> None:
        super().__init__(scales)
        self._rerouting = Rerouting(self.sizing)
        self._setbacks = Setbacks()

    def swarms(self, plan: Plan, attackers: list[int]) -> list[Swarm]:
        """DBSCAN's clusters with a fixed radius, joined where their nets would overlap."""
        if plan.situation.delay > tuning.SLOWEST_RADIO * self.timing.horizon:  # too slow to steer a net
            return []
        swarms, _ = cluster(attackers, plan.situation.attackers, tuning.NEIGHBOURHOOD * self.scales.string)
        return join_crowded(self.sizing, plan.situation, swarms)

    def parts(self, plan: Plan, swarm: Swarm) -> tuple[Swarm, ...]:
        """A swarm has split when a wide gap opens in it."""
        situation = plan.situation
        gap = tuning.SPLIT_GAP * self.scales.string
        _, radius = situation.footprint(swarm)
        if radius <= gap / 2:
            return ()
        swarms, lone = cluster(swarm, situation.attackers, gap)
        return as_parts(join_crowded(self.sizing, situation, swarms), lone)

    def strays(self, plan: Plan, corners: list[complex], swarm: Swarm) -> list[int]:
        """The other attackers that have been inside the closed net for some time."""
        reach = max(abs(corner - corners[0]) for corner in corners)
        least_time = tuning.CAUGHT_TIME * self.scales.transit
        caught = []
        for i, (r, _) in plan.situation.attackers.items():
            near = abs(r - corners[0]) < reach  # a cheap test before the exact one
            if near and i not in swarm and encloses(corners, r) and plan.lasted("caught", i) > least_time:
                caught.append(i)
        return caught

    def regroup(self, plan: Plan) -> None:
        """End any herding that keeps failing or is about to leave no time to intercept."""
        self._setbacks.review(plan)
        keep_fallback(self.scales_in_wind(plan), plan)

    def herders(self, plan: Plan, swarms: list[Swarm], idle: list[int]) -> int:
        """A defender stays out of the nets for each lone attacker, and at least one if a net would tow too far away."""
        scales = self.scales_in_wind(plan)
        situation = plan.situation
        in_swarms = sum(map(len, swarms)) + sum(len(plan.in_sight(net)) for net in plan.nets())
        lone = len(situation.attackers) - in_swarms
        reserve = any(needs_reserve(scales, situation.attackers[swarm[0]].r, situation.delay) for swarm in swarms)
        outside_nets = sum(not isinstance(duty, Net) for duty in plan.duties.values())
        return min(len(idle), outside_nets - max(lone, int(reserve)))

    def least_team(self, spread: float) -> int:
        """Enough defenders for their closed net to hold a swarm of this radius [m]."""
        return self.sizing.least_net(spread)

    def lead_time(self, swarm: State, defenders: Sequence[State]) -> float:
        """The lead time [s] lets a team be ready before the swarm sees it, so it is short if the swarm already does."""
        scales = self.scales
        if any(abs(defender.r - swarm.r) < scales.attacker_sight for defender in defenders):
            return min(scales.lead_time, tuning.SEEN_LEAD_TIME * scales.transit)
        return scales.lead_time

    def least_lead(self, lead_time: float) -> float:
        """A little less than the time that a team needs to tie its strings [s]."""
        transit = self.scales.transit
        return min(lead_time, tuning.SEEN_LEAD_TIME * transit) - tuning.LEAD_SHORTFALL * transit

    def gather(
        self, requests: Sequence[GatheringRequest], defenders: Sequence[State], wind: complex = 0j
    ) -> list[Gathering]:
        """The least sum of squared distances brings the team in together, on paths that keep apart.

        A team that would have no interception margin left to close its net gives up lead time, to gather further out.
        """
        scales = self.scales.in_wind(wind)
        lines = gather(scales, requests, defenders, FastestPath, power=2)
        revised = list(requests)
        for index, (request, line) in enumerate(zip(requests, lines, strict=True)):
            if closing_margin(scales, line.pose) < 0:
                tying_time = latch_of(scales).tying_time(request.size, request.link)
                least = tuning.SEEN_LEAD_TIME * scales.transit + tying_time
                revised[index] = request._replace(lead_time=min(request.lead_time, least))
        if revised == list(requests):
            return lines
        return gather(scales, revised, defenders, FastestPath, power=2)

    def too_near(self, plan: Plan, line: Gathering) -> bool:
        """A net that would have to fall back before it closed would only give ground to its swarm."""
        scales = self.scales_in_wind(plan)
        return closing_margin(scales, line.pose) < -tuning.CLOSING_ALLOWANCE * scales.transit

    def can_wait(self, plan: Plan, swarm: Swarm) -> bool:
        """A swarm waits if the defenders are busy or outnumbered, and the smallest team could catch it with ease."""
        scales = self.scales_in_wind(plan)
        situation = plan.situation
        busy = any(plan.in_sight(duty) for duty in plan.duties.values()) or bool(plan.changes)
        outnumbered = len(situation.attackers) > len(situation.defenders)
        if not (busy or outnumbered):
            return False

        centre, _ = situation.footprint(swarm)
        breach_time, thrust = arrival(scales, centre)
        if breach_time <= scales.lead_time + tuning.WAITING_TIME * scales.transit:
            return False
        by_distance = sorted(situation.defenders.values(), key=lambda defender: abs(defender.r - centre.r))
        nearest_team = by_distance[: self.sizing.smallest_net]
        margin = breach_time - capture_time(scales, nearest_team[-1], centre, thrust)
        return margin > tuning.WAITING_MARGIN * scales.transit

    def risk_taking(self, plan: Plan, net: Net, swarm: Swarm) -> str | None:
        """There is no test of intent: the rule in `fallback.py` ends herding by the interception margin."""
        return None

    def meet_risk(self, plan: Plan, net: Net, swarm: Swarm, reason: str) -> None:
        """Free the net's members, so that better placed defenders can be assigned to its attackers."""
        give_up(plan, net, "risk-taking", reason)

    def hopeless(self, plan: Plan, net: Net, swarm: Swarm) -> str | None:
        """Herding is given up if the swarm flees, if the net cannot close on it, or if the two never meet."""
        scales = self.scales_in_wind(plan)
        patience = self.timing.patience
        centre, _ = plan.situation.footprint(swarm)
        distances = [abs(plan.situation.defenders[j].r - centre.r) for j in net.members]
        if _fleeing(scales, centre, distances):
            return "its swarm would run out of the sensing zone"

        swarm_key = (min(swarm), len(swarm))
        met = min(distances) < max(tuning.MET_SIGHT * scales.attacker_sight, tuning.MET_RANGE * scales.string)
        if met and plan.lasted("met", swarm_key) > patience:
            return "the net has made no progress"
        breach_time, _ = arrival(scales, centre)
        if plan.lasted("open", swarm_key) > breach_time + tuning.OUT_OF_REACH * patience:
            return "its swarm stays out of reach"
        return None

    def pairs_off(self, defenders: int, attackers: int) -> bool:
        """When the defenders are outnumbered, the router gives each several attackers instead."""
        return defenders >= attackers

    def keep_margins(self, plan: Plan, routes: Routes, lone: set[int]) -> str | None:
        """Re-route the interceptors if any capture is in doubt."""
        if lone and self._rerouting.review(self.scales_in_wind(plan), plan, routes, lone):
            return "this order of captures leaves the most time to spare"
        return None


def _fleeing(scales: Scales, swarm: State, distances: list[float]) -> bool:
    """Whether a swarm is running from a net, whose members are at these distances [m], and will soon be too far out."""
    outward = swarm.r - scales.protected
    near_net = min(distances) < tuning.FLEEING_RANGE * scales.attacker_sight
    running = dot(unit(outward), swarm.v) > tuning.FLEEING_SPEED * scales.attacker_speed
    # A net may close without one of its targets, which starts a string away and runs until that is noticed [m].
    head_start = tuning.ESCAPED_TIME * scales.transit * (scales.attacker_speed + scales.speed)
    chase = max(*distances, scales.string + head_start) + scales.string
    return near_net and running and abs(outward) > engagement_radius(scales, chase)
