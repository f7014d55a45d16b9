"""Swarms that come together, and nets that stand in each other's way."""

from itertools import combinations, pairwise

from stringnet.coordinator.planning.changes import retarget
from stringnet.coordinator.planning.situation import Plan, Situation
from stringnet.coordinator.tracking.swarms import Swarm
from stringnet.core.geometry.formation import Phase, slots
from stringnet.core.geometry.plane import segments_cross
from stringnet.core.scales import Scales
from stringnet.core.sizing import Sizing
from stringnet.core.timing import Timing
from stringnet.core.tuning import planning as tuning
from stringnet.protocol.orders import Net


def crowded(sizing: Sizing, situation: Situation, one: Swarm, two: Swarm, share: float) -> bool:
    """Whether two swarms are nearer than this share of the room that their two nets would need."""
    (a, spread_a), (b, spread_b) = situation.footprint(one), situation.footprint(two)
    return abs(a.r - b.r) < share * (sizing.net_radius(len(one), spread_a) + sizing.net_radius(len(two), spread_b))


def join_crowded(sizing: Sizing, situation: Situation, swarms: list[Swarm]) -> list[Swarm]:
    """The swarms, with those that one net had better take together made one."""
    joined: list[Swarm] = []
    for swarm in swarms:
        near = next((other for other in joined if crowded(sizing, situation, swarm, other, tuning.PART)), None)
        if near:
            joined.remove(near)
        joined.append(tuple(sorted(swarm + (near or ()))))
    return joined


def regroup(scales: Scales, plan: Plan) -> None:
    """Free two open nets whose swarms have come together, to be gathered again as one; or let them trade swarms."""
    states, sizing = plan.situation.attackers, Sizing(scales)
    nets = [
        net for net in plan.nets() if not net.parts and plan.formation(net).phase < Phase.CLOSE and plan.in_sight(net)
    ]
    for (one, a), (two, b) in combinations([(net, plan.in_sight(net)) for net in nets], 2):
        if abs(states[a[0]].r - states[b[0]].r) > scales.string * (len(a) + len(b)):
            continue
        if any(plan.duties.get(net.lead) != net for net in (one, two)):  # it was changed just now
            continue
        merged = crowded(sizing, plan.situation, a, b, tuning.MERGE)
        if merged and plan.lasted("merged", a, b) > tuning.MERGE_TIME * scales.transit:
            plan.note("merge", f"swarms of {len(a)} and {len(b)} have merged", attackers=[*a, *b])
            for net in (one, two):
                plan.release(net, "its swarm merged with another")
            continue
        crossed = _blocks(scales, plan, one, two) or _blocks(scales, plan, two, one)
        if crossed and plan.lasted("crossed", a, b) > tuning.SWAP_TIME * scales.transit:
            plan.note(
                "swap", f"the nets of defender-{one.lead} and defender-{two.lead} trade swarms", attackers=[*a, *b]
            )
            for net, swarm in ((one, b), (two, a)):
                retarget(plan, net, swarm, "it stood in the way of this swarm's net")


def _blocks(scales: Scales, plan: Plan, front: Net, rear: Net) -> bool:
    """Whether one net stands between another and its swarm, is nearer to that than to its own, and could trade."""
    situation, sizing = plan.situation, Sizing(scales)
    (own, own_spread), (other, spread) = (situation.footprint(plan.in_sight(net)) for net in (front, rear))
    reach = tuning.SWAP_RANGE * scales.string + scales.speed * Timing(scales).horizon
    if abs(other.r - plan.formation(front).pose.anchor) > reach:
        return False
    if sizing.least_net(spread) > len(front.members) or sizing.least_net(own_spread) > len(rear.members):
        return False
    pose, behind = (plan.formation(net).at(situation.now, Timing(scales).horizon) for net in (front, rear))
    reach = min(tuning.SWAP_GAIN * abs(own.r - pose.anchor), tuning.SWAP_RANGE * scales.string)
    links = pairwise(slots(pose, len(front.members)))
    return abs(other.r - pose.anchor) < reach and any(segments_cross(behind.anchor, other.r, a, b) for a, b in links)
