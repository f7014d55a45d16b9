"""The changes that a plan can make to an existing net."""

import math

from msgspec.structs import replace

from stringnet.coordinator.planning.situation import Plan
from stringnet.coordinator.tracking.swarms import Swarm, as_parts
from stringnet.core.scales import Scales
from stringnet.core.sizing import Sizing
from stringnet.core.timing import Timing
from stringnet.core.tuning import planning as tuning
from stringnet.protocol.orders import Net, new_net


def retarget(plan: Plan, net: Net, swarm: Swarm, reason: str, parts: tuple[Swarm, ...] = ()) -> None:
    """Have the net continue from where it is, against this swarm. With `parts`, its lead divides the team."""
    plan.give(replace(net, targets=swarm, parts=parts, start=plan.formation(net)), reason)


def give_up(plan: Plan, net: Net, event_kind: str, reason: str, seconds: float = math.inf) -> None:
    """Free the net's members, and have its attackers intercepted, and not herded, for so long."""
    _end_herding(plan, net, event_kind, reason, seconds)
    plan.release(net, reason)


def intercept_own_swarm(plan: Plan, net: Net, swarm: Swarm, reason: str) -> None:
    """Have the net's own team intercept its swarm. The coordinator assigns any attacker that is left over."""
    _end_herding(plan, net, "risk-taking", reason, math.inf)
    duty = replace(net, targets=swarm, parts=as_parts((), swarm), cause="risk-taking", start=plan.formation(net))
    plan.give(duty, reason)


def _end_herding(plan: Plan, net: Net, event_kind: str, reason: str, seconds: float) -> None:
    plan.bar(net.targets, seconds)
    text = f"the net of defender-{net.lead} switches to interception: {reason}"
    plan.note(event_kind, text, attackers=list(net.targets))


def shrink(scales: Scales, plan: Plan, net: Net, kept: set[int], reason: str) -> None:
    """Have the net continue with only the `kept` members.

    If the members are too few for a net, herding is given up for a while.
    """
    timing = Timing(scales)
    if len(kept) < Sizing(scales).smallest_net:
        give_up(plan, net, "give-up", reason, tuning.RETRY_WAIT * timing.patience)
        return
    members, start = plan.formation(net).without(net.members, kept, plan.situation.now, timing.horizon)
    smaller = new_net(members, net.targets, start, net.line)
    plan.release(net, reason)
    plan.give(replace(smaller, parts=net.parts, cause=net.cause), reason)
    plan.note("repair", f"the net of defender-{net.lead} continues with {len(members)} defenders: {reason}")
