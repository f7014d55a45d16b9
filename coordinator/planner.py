"""Covering the attackers that no net has: lone ones first, then new nets for the swarms.

The first plan, late arrivals, freed defenders and a restart are all the same case: compare who is covered with who
is in sight, and task those who are free.
"""

import math

from stringnet.coordinator.clustering import Swarm, cluster, join_crowded, neighbourhood
from stringnet.coordinator.gathering import Call, gather
from stringnet.coordinator.oversight import PART, Oversight
from stringnet.coordinator.routes import Router, Routes
from stringnet.coordinator.situation import Plan, Situation
from stringnet.core.assignment.costs import cadaa_problem
from stringnet.core.assignment.exact import solve
from stringnet.core.assignment.problem import pairs_of
from stringnet.core.assignment.sharing import share_out
from stringnet.core.doctrine import Doctrine
from stringnet.core.formation import Formation, Phase
from stringnet.core.plane import footprint
from stringnet.protocol.orders import Guard, Intercept, Net, new_net


class Planner:
    def __init__(self, doctrine: Doctrine) -> None:
        self._doctrine, self._oversight = doctrine, Oversight(doctrine)
        self._rerouted = -math.inf
        self._at_edge: dict[int, float] = {}

    def plan(self, situation: Situation) -> Plan:
        plan, doctrine = Plan(situation), self._doctrine
        self._oversight.review(plan)
        loose = set(situation.attackers).difference(*(net.targets for net in plan.nets()))
        routes: Routes = {}
        chased: set[int] = set()
        for j, duty in plan.duties.items():
            if not isinstance(duty, Net):
                routes[j] = tuple(i for i in plan.in_sight(duty) if i in loose and i not in chased)
                chased.update(routes[j])

        swarms = self._swarms(plan, loose - chased)
        entering = self._entering(plan, loose - chased)
        lone = loose.difference(entering, *swarms)
        swarms = [swarm for swarm in swarms if entering.isdisjoint(swarm)]
        self._pair(plan, routes, lone)
        idle = [j for j, route in routes.items() if not route]
        unserved = self._form_nets(plan, swarms, idle)
        routes = {j: route for j, route in routes.items() if not isinstance(plan.duties[j], Net)}
        lone.update(i for swarm in unserved if not self._can_wait(plan, swarm) for i in swarm)
        self._pair(plan, routes, lone)
        why = "CADAA chose it"
        if doctrine.adaptive and lone and self._keep_cover(plan, routes, lone):
            why = "this order of captures leaves the most time in hand"
        self._write(plan, routes, why)
        return plan

    def _swarms(self, plan: Plan, uncovered: set[int]) -> list[Swarm]:
        """The swarms that might be herded, most urgent first."""
        doctrine, situation, barred = self._doctrine, plan.situation, self._oversight.unherdable
        if not doctrine.safe_areas or len(situation.defenders) < doctrine.smallest_net:
            return []
        hopeful = [i for i in uncovered if barred.get(i, -math.inf) < situation.now]
        swarms = cluster(hopeful, situation.attackers, neighbourhood(doctrine, situation.attackers_seen))[0]
        if doctrine.adaptive:
            swarms = join_crowded(doctrine, swarms, situation.attackers, PART)
        return sorted(swarms, key=lambda swarm: abs(situation.attackers[swarm[0]].r - doctrine.protected))

    def _entering(self, plan: Plan, uncovered: set[int]) -> set[int]:
        """Those just inside the sensing zone. They are left a moment, since the rest of their swarm may be behind."""
        doctrine, now, states = self._doctrine, plan.situation.now, plan.situation.attackers
        edge = doctrine.settings.world.sensing_radius - doctrine.string / 3
        self._at_edge = {
            i: self._at_edge.get(i, now) for i in uncovered if abs(states[i].r - doctrine.protected) > edge
        }
        fresh = [i for i, since in self._at_edge.items() if now - since < 2 * doctrine.beat]
        fresh = [i for i in fresh if doctrine.arrival(states[i])[0] > doctrine.lead_time]
        return {i for i in uncovered for k in fresh if abs(states[i].r - states[k].r) < doctrine.string}

    def _can_wait(self, plan: Plan, swarm: Swarm) -> bool:
        """Whether a swarm with no net can be left until more defenders are free."""
        doctrine, situation = self._doctrine, plan.situation
        if not doctrine.adaptive or self._oversight.unherdable.get(swarm[0], -math.inf) > situation.now:
            return False
        centre = footprint([situation.attackers[i] for i in swarm])[0]
        busy = any(plan.in_sight(duty) for duty in plan.duties.values()) or bool(plan.changes)
        few = len(situation.attackers) > len(situation.defenders)
        arrival, pull = doctrine.arrival(centre)
        if not (busy or few) or arrival <= doctrine.lead_time + 10 * doctrine.beat:
            return False
        # Meanwhile the nets may tow away from it, so a few defenders must stay within reach of it.
        nearest = sorted(situation.defenders.values(), key=lambda defender: abs(defender.r - centre.r))
        return arrival - doctrine.capture_time(nearest[: doctrine.smallest_net][-1], centre, pull) > 12 * doctrine.beat

    def _pair(self, plan: Plan, routes: Routes, lone: set[int]) -> None:
        """CADAA between the idle defenders and the lone attackers that nobody is heading for."""
        doctrine, situation = self._doctrine, plan.situation
        idle = [j for j, route in routes.items() if not route]
        if doctrine.adaptive and len(routes) < len(lone):  # the router shares them out
            return
        waiting = sorted(lone.difference(*routes.values()))
        if idle and waiting:
            problem = cadaa_problem(
                doctrine, [situation.defenders[j] for j in idle], [situation.attackers[i] for i in waiting]
            )
            routes.update(
                {idle[j]: (waiting[i],) for j, i in pairs_of(solve(problem, gap=doctrine.strategy.gap).tasks)}
            )

    def _form_nets(self, plan: Plan, swarms: list[Swarm], idle: list[int]) -> list[Swarm]:
        """Gather nets from the idle defenders, and return the swarms left without one."""
        doctrine, situation = self._doctrine, plan.situation
        team, hopeful = [situation.defenders[j] for j in idle], list(swarms)
        if doctrine.adaptive:  # lone attackers have first call, even those that share a defender for now
            lone = (
                len(situation.attackers) - sum(map(len, swarms)) - sum(len(plan.in_sight(net)) for net in plan.nets())
            )
            available = min(len(idle), sum(not isinstance(duty, Net) for duty in plan.duties.values()) - lone)
        else:
            available = len(idle)
        while hopeful:
            shapes = [footprint([situation.attackers[i] for i in swarm]) for swarm in hopeful]
            least = [doctrine.least_net(spread) if doctrine.adaptive else doctrine.smallest_net for _, spread in shapes]
            wanted = [
                max(doctrine.allocation(len(swarm)), fewest) for swarm, fewest in zip(hopeful, least, strict=True)
            ]
            shares = share_out(max(available, 0), wanted, least)
            if not all(shares):
                hopeful = [swarm for swarm, share in zip(hopeful, shares, strict=True) if share]
                continue
            calls = []
            for (centre, spread), count in zip(shapes, shares, strict=True):
                # There is no point in being ready before a swarm sees the net, if it already does.
                seen = doctrine.adaptive and any(
                    abs(defender.r - centre.r) < doctrine.attacker_sight for defender in team
                )
                link = doctrine.link(count, spread)
                lead_time = min(doctrine.lead_time, 2 * doctrine.beat) if seen else doctrine.lead_time
                meeting = count * link / doctrine.speed + doctrine.beat if doctrine.must_meet else 0.0
                calls.append(Call(centre, count, link, lead_time + meeting))
            lines = gather(doctrine, calls, team)
            late = [
                swarm
                for swarm, call, line in zip(hopeful, calls, lines, strict=True)
                if line.lead < self._least_lead(call)
            ]
            if not late:
                for swarm, line in zip(hopeful, lines, strict=True):
                    start = Formation(situation.now, len(line.members), Phase.GATHER, line.pose)
                    net = new_net(
                        [idle[k] for k in line.members], swarm, start, abs(line.pose.anchor - doctrine.protected)
                    )
                    plan.give(net, f"gathering against a swarm of {len(swarm)}")
                    plan.note(
                        "gather",
                        f"{len(net.members)} defenders gather against a swarm of {len(swarm)}, "
                        f"led by defender-{net.lead}",
                        defenders=list(net.members),
                        attackers=list(swarm),
                    )
                break
            hopeful.remove(late[0])
            self._oversight.unherdable.update(dict.fromkeys(late[0], situation.now + doctrine.patience))
            plan.note("too-close", f"a swarm of {len(late[0])} is too close to gather against", attackers=list(late[0]))
        return [swarm for swarm in swarms if swarm not in hopeful]

    def _least_lead(self, call: Call) -> float:
        """Teams are assigned together, so one can end a little short of the lead time that it was bisected for."""
        return (
            min(call.lead_time, 2 * self._doctrine.beat) - self._doctrine.beat
            if self._doctrine.adaptive
            else call.lead_time / 2
        )

    def _keep_cover(self, plan: Plan, routes: Routes, lone: set[int]) -> bool:
        """Re-route when defenders are short or a capture is in doubt, and call on the nets if that is not enough."""
        doctrine, situation = self._doctrine, plan.situation
        router = Router(doctrine, situation.defenders, {i: situation.attackers[i] for i in sorted(lone)})
        slack = router.slack(routes)
        if (
            len(slack) == len(lone)
            and min(slack.values()) > router.margin
            and all(len(route) < 2 for route in routes.values())
        ):
            return False
        if routes and (len(slack) < len(lone) or situation.now - self._rerouted > 0.4 * doctrine.beat):
            self._rerouted = situation.now
            routes.update(router.plan(routes))
            slack = router.slack(routes)
        exposed = sorted((slack.get(i, -math.inf), router.deadline[i], i) for i in lone)
        nets = [net for net in plan.nets() if not net.parts and all(plan.duties.get(j) == net for j in net.members)]
        for short, _, i in [entry for entry in exposed if entry[0] < router.margin / 2][: len(nets)]:
            self._call_on_nets(plan, router, nets, routes, i, short)
        return True

    def _call_on_nets(
        self, plan: Plan, router: Router, nets: list[Net], routes: Routes, attacker: int, slack: float
    ) -> None:
        """Take a defender from a net: at once if an open one can spare it, otherwise only when time runs short."""
        doctrine, offers = self._doctrine, []
        for k, net in enumerate(nets):
            closed = plan.formation(net).phase >= Phase.CLOSE
            spread = footprint([plan.situation.attackers[i] for i in plan.in_sight(net)])[1]
            costly = closed + 2 * (len(net.members) <= doctrine.least_net(spread))
            for j in net.members if closed else (net.members[0], net.members[-1]):
                offered = router.fly(j, (attacker,))[0][1]
                if offered > max(slack + doctrine.beat, 0.0):
                    offers.append((costly, -offered, j, k))
        pressing = offers and -min(offer[1] for offer in offers) < 2.5 * router.margin
        if offers and (pressing or min(offers)[0] == 0):
            _, _, j, k = min(offers)
            net = nets.pop(k)
            self._oversight.shrink(
                plan, net, set(net.members) - {j}, f"defender-{j} is needed against attacker {attacker}"
            )
            routes.update({other: tuple(i for i in route if i != attacker) for other, route in routes.items()})
            routes[j] = (attacker,)

    def _write(self, plan: Plan, routes: Routes, why: str) -> None:
        for j, route in routes.items():
            duty = plan.duties[j]
            if route and route != plan.in_sight(duty):
                plan.give(Intercept(j, route), why)
                plan.note(
                    "assign",
                    f"defender-{j} takes attacker {', then '.join(map(str, route))}: {why}",
                    defender=j,
                    attackers=list(route),
                )
            elif not route and not isinstance(duty, Guard):
                plan.give(Guard(j), "it has no target left")
