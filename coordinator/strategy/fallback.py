"""The guarantee that herding never costs a defense: an open net goes on only while interception could replace it.

In every plan, each attacker of an open net must have cover (`core/vehicles/cover.py`) from a member of that net or
from a guard that no other net counts on. One that has not is taken from the net and intercepted, and the net goes on
against the rest if they are still a swarm. A closed net holds its captives, and needs no cover.
"""

import math

from stringnet.coordinator.planning.changes import give_up, retarget
from stringnet.coordinator.planning.situation import Plan
from stringnet.core.geometry.formation import Phase
from stringnet.core.scales import Scales
from stringnet.core.tuning.net import SMALLEST_SWARM
from stringnet.core.vehicles.cover import margin, schedule
from stringnet.protocol.orders import Guard


def uncovered(scales: Scales, plan: Plan, team: list[int], guards: list[int], swarm: tuple[int, ...]) -> list[int]:
    """Those of the swarm that have no cover. Guards that it needs are taken out of `guards`."""
    situation, pool = plan.situation, [*team, *guards]
    defenders, attackers = [situation.defenders[j] for j in pool], [situation.attackers[i] for i in swarm]
    covered = schedule(scales, defenders, attackers, margin(scales, situation.delay), math.ceil(len(swarm) / len(pool)))
    needed = {pool[k] for k in covered.values()}
    guards[:] = [j for j in guards if j not in needed]
    return [i for k, i in enumerate(swarm) if k not in covered]


def keep_fallback(scales: Scales, plan: Plan) -> None:
    guards = [j for j, duty in plan.duties.items() if isinstance(duty, Guard) and j not in plan.changes]
    for net in plan.nets():
        swarm, team = plan.in_sight(net), [j for j in net.members if plan.duties.get(j) == net]
        if (
            not swarm
            or plan.formation(net).phase == Phase.HERD
            or not (exposed := uncovered(scales, plan, team, guards, swarm))
        ):
            continue
        rest = tuple(i for i in swarm if i not in exposed)
        if len(rest) < SMALLEST_SWARM or net.parts:
            give_up(plan, net, "risk-taking", "any later, its swarm could no longer be intercepted")
        else:
            plan.bar(exposed, math.inf)
            plan.note(
                "uncovered",
                f"attackers {exposed} are taken from their net while they can be intercepted",
                attackers=exposed,
            )
            retarget(plan, net, rest, "these are the attackers that can still be covered")
