"""Checking the existing nets for lost members, escapes, splits, and swarms that cannot be herded.

Each net goes through the checks in order. A check returns True if it has dealt with the net for this plan.
"""

from stringnet.coordinator.planning.changes import give_up, retarget, shrink
from stringnet.coordinator.planning.situation import Plan
from stringnet.coordinator.planning.strategy import Strategy
from stringnet.coordinator.tracking.swarms import Swarm
from stringnet.core.geometry.formation import Phase
from stringnet.core.geometry.plane import within
from stringnet.core.tuning import planning as tuning
from stringnet.core.tuning.net import MOST_OF_A_SWARM, TOWING_MARGIN
from stringnet.protocol.orders import Net


def oversee(strategy: Strategy, plan: Plan) -> None:
    """Check every net. An attacker that two nets target goes to the net that is towing, or else to the newer net."""
    checks = (_finished, _disrupted, _obstructed, _shares_targets, _holding, _split, _failing)
    claimed: set[int] = set()
    for net in sorted(plan.nets(), key=lambda net: (plan.formation(net).phase != Phase.HERD, -net.start.t)):
        swarm = tuple(i for i in plan.in_sight(net) if i not in claimed)
        claimed.update(swarm)
        for check in checks:
            if check(strategy, plan, net, swarm):
                break
    strategy.regroup(plan)


def _finished(strategy: Strategy, plan: Plan, net: Net, swarm: Swarm) -> bool:
    if swarm:
        return False
    plan.release(net, "its swarm is out of play or out of sight")
    return True


def _disrupted(strategy: Strategy, plan: Plan, net: Net, swarm: Swarm) -> bool:
    """A net that has lost members, or has a split to solve, is left to its lead for a while."""
    members = set(plan.remaining_members(net))
    timeout = strategy.timing.timeout + 2 * plan.situation.delay
    if len(members) < len(net.members):
        if plan.lasted("apart", net) > timeout:
            shrink(strategy.scales, plan, net, members, "members were lost or reassigned")
        return True
    if not net.parts:
        return False
    if plan.lasted("unsolved", net) > tuning.UNSOLVED * timeout + strategy.scales.strategy.solve_time:
        plan.release(net, "its lead did not solve the split")
    return True


def _obstructed(strategy: Strategy, plan: Plan, net: Net, swarm: Swarm) -> bool:
    scales = strategy.scales
    if scales.site is None:
        return False
    from stringnet.coordinator.planning.room import stuck, walled_off  # an open field needs no shapely

    if walled_off(scales, plan, net, swarm):
        text = f"the net of defender-{net.lead} is walled off from its swarm, so its members are freed to gather again"
        plan.note("regather", text, attackers=list(swarm))
        plan.release(net, "walled off from its swarm")
        return True
    if stuck(scales, plan, net, swarm):
        give_up(plan, net, "give-up", "its swarm is stuck among obstacles")
        return True
    return False


def _shares_targets(strategy: Strategy, plan: Plan, net: Net, swarm: Swarm) -> bool:
    """A net that is not yet towing drops the targets that another net has claimed."""
    if plan.formation(net).phase == Phase.HERD or swarm == plan.in_sight(net):
        return False
    retarget(plan, net, swarm, "another net has some of its attackers")
    return True


def _holding(strategy: Strategy, plan: Plan, net: Net, swarm: Swarm) -> bool:
    """A towing net's targets are the attackers that it really holds. It is left alone while it holds most of them."""
    if plan.formation(net).phase != Phase.HERD:
        return False
    scales = strategy.scales
    situation = plan.situation
    corners = [situation.defenders[j].r for j in net.members]
    inside = []
    escaped = set()
    for i in swarm:
        if within(corners, situation.attackers[i].r, TOWING_MARGIN * scales.safety):
            inside.append(i)
        elif plan.lasted("outside", i) > tuning.ESCAPED_TIME * scales.transit:
            escaped.add(i)
    held = {*swarm, *strategy.strays(plan, corners, swarm)} - escaped

    _report_escapes(plan, net, inside, escaped)
    if inside and held != set(plan.in_sight(net)):
        retarget(plan, net, tuple(sorted(held)), "these are the attackers inside the net")
        return True
    return len(inside) >= MOST_OF_A_SWARM * len(swarm)


def _report_escapes(plan: Plan, net: Net, inside: list[int], escaped: set[int]) -> None:
    if inside and escaped:
        text = f"attackers {sorted(escaped)} are outside the closed net of defender-{net.lead}, and will be reassigned"
        plan.note("assumption", text, guarantee="cover")
    if not inside and plan.lasted("emptied", net) == 0:  # only the first plan that finds the net empty reports it
        text = f"the closed net of defender-{net.lead} has lost its swarm: no target is inside the net"
        plan.note("assumption", text, guarantee="cover")


def _split(strategy: Strategy, plan: Plan, net: Net, swarm: Swarm) -> bool:
    """A split that has lasted is handed to the net's lead, which divides the team."""
    parts = strategy.parts(plan, swarm)
    if len(parts) < 2:
        return False
    if plan.lasted("split", net.members, parts) < tuning.SPLIT_TIME * strategy.scales.transit:
        return False
    text = f"a swarm of {len(swarm)} has split in {len(parts)}, so defender-{net.lead} will divide its team"
    plan.note("split-seen", text, defenders=list(net.members), parts=[list(part) for part in parts])
    retarget(plan, net, swarm, "its swarm has split", parts)
    return True


def _failing(strategy: Strategy, plan: Plan, net: Net, swarm: Swarm) -> bool:
    reason = strategy.risk_taking(plan, net, swarm)
    if reason:
        strategy.meet_risk(plan, net, swarm, reason)
        return True
    reason = strategy.hopeless(plan, net, swarm)
    if reason:
        give_up(plan, net, "give-up", reason)
        return True
    return False
