"""The fallback to interception: a net continues only while its targets could still be intercepted.

In every plan, each target that is not inside its closed net needs an interception margin from a member, or from a guard
that no other net relies on. When a target is about to lose that margin, the net is given up.

Where no certificate can exist, the margin is only a cautious estimate. There a net that is closing may overdraw it,
since its ends must pass behind the swarm.

This rule is not a guarantee: a team's interceptors can be in each other's way, which the margin does not count.
"""

import math

from stringnet.coordinator.planning.changes import give_up
from stringnet.coordinator.planning.situation import Plan
from stringnet.core.geometry.formation import Phase, Pose
from stringnet.core.geometry.plane import State, unit, within
from stringnet.core.scales import Scales
from stringnet.core.tuning import planning as tuning
from stringnet.core.tuning.net import TOWING_MARGIN
from stringnet.core.vehicles.certificate import why_no_certificate
from stringnet.core.vehicles.interception_margin import margin_table, required_margin, schedule
from stringnet.protocol.orders import Guard, Net

FALLBACK_REASON = "the interception margin is running out"


def keep_fallback(scales: Scales, plan: Plan) -> None:
    """Apply the rule above to every net of the plan."""
    guards = [j for j, duty in plan.duties.items() if isinstance(duty, Guard) and j not in plan.changes]
    for net in plan.nets():
        least_margin = _least_margin(scales, plan, net)
        uncaught = _uncaught(scales, plan, net)
        backups = _interceptors(scales, plan, plan.remaining_members(net) + guards, uncaught, least_margin)
        if len(backups) < len(uncaught):
            give_up(plan, net, "risk-taking", FALLBACK_REASON)
        guards = [j for j in guards if j not in backups.values()]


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
