"""The fallback to interception: a net continues only while its targets could still be intercepted.

In every plan, each target that is not inside its closed net needs an interception margin from a member, or from a guard
that no other net relies on. When a target is about to lose that margin, a defender is sent to intercept it. The net
continues against the other targets if it can spare that defender, and is given up otherwise.

Where no certificate can exist, the margin is only a cautious estimate. There a net that is closing may overdraw it,
since its ends must pass behind the swarm.

This rule is not a guarantee: a team's interceptors can be in each other's way, which the margin does not count.
"""

import math

from stringnet.coordinator.planning.changes import give_up, retarget, shrink
from stringnet.coordinator.planning.situation import Plan
from stringnet.core.geometry.formation import Phase, Pose
from stringnet.core.geometry.plane import State, unit, within
from stringnet.core.scales import Scales
from stringnet.core.sizing import Sizing
from stringnet.core.tuning import planning as tuning
from stringnet.core.tuning.net import SMALLEST_SWARM, TOWING_MARGIN
from stringnet.core.vehicles.certificate import why_no_certificate
from stringnet.core.vehicles.interception_margin import margin_table, required_margin, schedule
from stringnet.protocol.orders import Guard, Intercept, Net

FALLBACK_REASON = "the interception margin is running out"


def keep_fallback(scales: Scales, plan: Plan) -> None:
    """Apply the rule above to every net of the plan."""
    guards = [j for j, duty in plan.duties.items() if isinstance(duty, Guard) and j not in plan.changes]
    for net in plan.nets():
        least_margin = _least_margin(scales, plan, net)
        uncaught = _uncaught(scales, plan, net)
        backups = _interceptors(scales, plan, plan.remaining_members(net) + guards, uncaught, least_margin)
        exposed = [i for i in uncaught if i not in backups]
        if exposed:
            _intercept_exposed(scales, plan, net, guards, exposed)
        guards = [j for j in guards if j not in backups.values() and isinstance(plan.duties[j], Guard)]


def closing_margin(scales: Scales, line: Pose) -> float:
    """The margin beyond the required one [s] of a member a string's length behind an inbound swarm at this line."""
    outward = unit(line.anchor - scales.protected)
    attacker = State(line.anchor, scales.wind - scales.attacker_speed * outward)
    member = State(line.anchor + scales.string * outward, attacker.v)
    return float(margin_table(scales, [member], [attacker])[0, 0]) - required_margin(scales, 0.0)


def _least_margin(scales: Scales, plan: Plan, net: Net) -> float:
    """The interception margin that this net must keep [s]."""
    delay = plan.situation.delay
    closing = Phase.ENCLOSE <= plan.formation(net).phase < Phase.HERD
    if closing and why_no_certificate(scales, delay):
        return required_margin(scales, delay) - tuning.CLOSING_ALLOWANCE * scales.transit
    return required_margin(scales, delay)


def _uncaught(scales: Scales, plan: Plan, net: Net) -> list[int]:
    """The net's targets that are not known to be inside it while it is closed."""
    situation = plan.situation
    swarm = plan.in_sight(net)
    if plan.formation(net).phase != Phase.HERD or any(j not in situation.defenders for j in net.members):
        return list(swarm)
    corners = [situation.defenders[j].r for j in net.members]
    return [i for i in swarm if not within(corners, situation.attackers[i].r, TOWING_MARGIN * scales.safety)]


def _interceptors(
    scales: Scales, plan: Plan, defenders: list[int], attackers: list[int], least_margin: float
) -> dict[int, int]:
    """By attacker, a defender that could intercept it with this margin [s]. An attacker with none is left out."""
    if not (defenders and attackers):
        return {}
    defender_states = [plan.situation.defenders[j] for j in defenders]
    attacker_states = [plan.situation.attackers[i] for i in attackers]
    captures_each = math.ceil(len(attackers) / len(defenders))
    found = schedule(scales, defender_states, attacker_states, least_margin, captures_each)
    return {attackers[attacker_index]: defenders[defender_index] for attacker_index, defender_index in found.items()}


def _intercept_exposed(scales: Scales, plan: Plan, net: Net, guards: list[int], exposed: list[int]) -> None:
    """Send a defender after each exposed attacker, guards first. If the net cannot continue so, give it up."""
    members = plan.remaining_members(net)
    candidates = [j for j in guards + members if j not in plan.situation.absent]
    interceptors = _interceptors(scales, plan, candidates, exposed, 0.0)
    sent = set(interceptors.values())
    kept = [j for j in members if j not in sent]
    swarm = tuple(i for i in plan.in_sight(net) if i not in exposed)
    if len(sent) < len(exposed) or not _can_continue(scales, plan, net, kept, swarm):
        give_up(plan, net, "risk-taking", FALLBACK_REASON)
        return

    plan.bar(exposed, math.inf)
    text = f"attackers {exposed} are taken from the net of defender-{net.lead} to be intercepted: {FALLBACK_REASON}"
    plan.note("uncovered", text, attackers=exposed)
    if len(kept) < len(net.members):
        shrink(scales, plan, net, set(kept), FALLBACK_REASON, swarm)
    else:
        retarget(plan, net, swarm, FALLBACK_REASON)
    for i, j in interceptors.items():
        plan.give(Intercept(j, (i,)), FALLBACK_REASON)


def _can_continue(scales: Scales, plan: Plan, net: Net, members: list[int], swarm: tuple[int, ...]) -> bool:
    """Whether these members still make a net for this swarm, and have twice the required margin against it."""
    if net.parts or len(swarm) < SMALLEST_SWARM or len(members) < Sizing(scales).smallest_net:
        return False
    uncaught = [i for i in _uncaught(scales, plan, net) if i in swarm]
    least_margin = 2 * required_margin(scales, plan.situation.delay)
    return len(_interceptors(scales, plan, members, uncaught, least_margin)) == len(uncaught)
