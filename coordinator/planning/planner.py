"""One plan: check the existing nets, then assign defenders to the attackers that no net has, lone attackers first.

The first plan, late arrivals, freed defenders and a restart are all the same case: find the attackers in sight that
have no defender, and assign the defenders that are free. Each choice on the way is the strategy's.
"""

from stringnet.coordinator.planning.forming import form_nets
from stringnet.coordinator.planning.oversight import oversee
from stringnet.coordinator.planning.situation import Memory, Plan, Routes, Situation
from stringnet.coordinator.planning.strategy import Strategy
from stringnet.coordinator.tracking.swarms import Swarm
from stringnet.core.tuning import planning as tuning
from stringnet.core.vehicles.interception import arrival
from stringnet.protocol.orders import Guard, Intercept, Net


class Planner:
    """Makes one plan after another with one strategy."""

    def __init__(self, strategy: Strategy) -> None:
        self._strategy = strategy
        self._memory = Memory()

    def plan(self, situation: Situation) -> Plan:
        """The changes of duty that this situation calls for."""
        strategy = self._strategy
        plan = Plan(situation, self._memory)
        oversee(strategy, plan)

        # Sort the attackers that no net has into swarms and lone attackers.
        outside_nets = set(situation.attackers).difference(*(net.targets for net in plan.nets()))
        routes = _current_routes(plan, outside_nets)
        unassigned = outside_nets.difference(*routes.values())
        swarms = self._swarms(plan, unassigned)
        entering = self._entering(plan, unassigned)
        lone = outside_nets.difference(entering, *swarms)
        swarms = [swarm for swarm in swarms if entering.isdisjoint(swarm)]

        # Lone attackers get their interceptors first. The defenders that are still idle form nets.
        under_way = dict(routes)
        self._pair(plan, routes, lone)
        without_net = form_nets(strategy, plan, swarms, _idle(routes))
        routes = {j: route for j, route in routes.items() if not isinstance(plan.duties[j], Net)}

        # A swarm that got no net is intercepted, unless it can wait. This plan's pairs are then made again, since the
        # lone attackers may have taken the only defenders that can stop that swarm.
        intercepted = [swarm for swarm in without_net if plan.barred(swarm[0]) or not strategy.can_wait(plan, swarm)]
        if intercepted:
            lone.update(*intercepted)
            routes = {j: under_way[j] for j in routes}
        self._pair(plan, routes, lone)

        reason = strategy.keep_margins(plan, routes, lone) or strategy.pairing_reason
        _give_routes(plan, routes, reason)
        return plan

    def _swarms(self, plan: Plan, unassigned: set[int]) -> list[Swarm]:
        """The swarms that might be herded, nearest to the protected area first."""
        strategy = self._strategy
        situation = plan.situation
        if not strategy.scales.safe_areas or len(situation.defenders) < strategy.sizing.smallest_net:
            return []
        swarms = strategy.swarms(plan, sorted(i for i in unassigned if not plan.barred(i)))
        return sorted(swarms, key=lambda swarm: abs(situation.attackers[swarm[0]].r - strategy.scales.protected))

    def _entering(self, plan: Plan, unassigned: set[int]) -> set[int]:
        """The attackers just inside the sensing zone, and their neighbours.

        They are left for a moment, since the rest of their swarm may be behind them.
        """
        scales = self._strategy.scales_in_wind(plan)
        states = plan.situation.attackers
        edge = scales.sensing_radius - scales.string / tuning.EDGE_PARTS
        longest_wait = tuning.EDGE_WAIT * scales.transit

        entering: set[int] = set()
        for i in unassigned:
            at_edge = abs(states[i].r - scales.protected) > edge
            if not at_edge or plan.lasted("at edge", i) >= longest_wait:
                continue
            breach_time, _ = arrival(scales, states[i])
            if breach_time > scales.lead_time:
                entering.update(k for k in unassigned if abs(states[k].r - states[i].r) < scales.string)
        return entering

    def _pair(self, plan: Plan, routes: Routes, lone: set[int]) -> None:
        """Match the idle defenders with the lone attackers that are on no route."""
        idle = _idle(routes)
        waiting = sorted(lone.difference(*routes.values()))
        if idle and waiting and self._strategy.pairs_off(len(routes), len(lone)):
            for j, i in self._strategy.pair(plan, idle, waiting).items():
                routes[j] = (i,)


def _idle(routes: Routes) -> list[int]:
    return [j for j, route in routes.items() if not route]


def _current_routes(plan: Plan, attackers: set[int]) -> Routes:
    """What remains of the orders of the defenders outside the nets. No attacker is on two routes."""
    routes = Routes()
    unclaimed = set(attackers)
    for j, duty in plan.duties.items():
        if not isinstance(duty, Net):
            routes[j] = tuple(i for i in plan.in_sight(duty) if i in unclaimed)
            unclaimed.difference_update(routes[j])
    return routes


def _give_routes(plan: Plan, routes: Routes, reason: str) -> None:
    """Change the duty of each defender whose route differs from its order."""
    for j, route in routes.items():
        duty = plan.duties[j]
        if route and route != plan.in_sight(duty):
            plan.give(Intercept(j, route), reason)
            text = f"defender-{j} intercepts attacker {', then '.join(map(str, route))}: {reason}"
            plan.note("assign", text, defender=j, attackers=list(route))
        elif not route and not isinstance(duty, Guard):
            plan.give(Guard(j), "no target is left")
