"""The changes that a plan can make to a net that is already out."""

import math

from msgspec.structs import replace

from stringnet.coordinator.planning.situation import Plan
from stringnet.coordinator.tracking.swarms import Swarm, as_parts
from stringnet.core.scales import Scales
from stringnet.core.sizing import Sizing
from stringnet.core.timing import Timing
from stringnet.core.tuning import planning as tuning
from stringnet.protocol.orders import Net, new_net


def retarget(plan: Plan, net: Net, swarm: Swarm, why: str, parts: tuple[Swarm, ...] = ()) -> None:
    """The net goes on from where it is, against these attackers. With `parts`, its lead is to share out the team."""
    plan.give(replace(net, targets=swarm, parts=parts, start=plan.formation(net)), why)


def give_up(plan: Plan, net: Net, kind: str, why: str, seconds: float = math.inf) -> None:
    """Free its members, and have its attackers intercepted for so long."""
    _end_herding(plan, net, kind, why, seconds)
    plan.release(net, why)


def turn_on_swarm(plan: Plan, net: Net, swarm: Swarm, why: str) -> None:
    """Have the net's own team intercept its swarm. The coordinator covers any attacker that is left over."""
    _end_herding(plan, net, "risk-taking", why, math.inf)
    plan.give(
        replace(net, targets=swarm, parts=as_parts((), swarm), cause="risk-taking", start=plan.formation(net)), why
    )


def _end_herding(plan: Plan, net: Net, kind: str, why: str, seconds: float) -> None:
    plan.bar(net.targets, seconds)
    plan.note(kind, f"the net of defender-{net.lead} turns to interception: {why}", attackers=list(net.targets))


def shrink(scales: Scales, plan: Plan, net: Net, kept: set[int], why: str, swarm: Swarm | None = None) -> None:
    """Go on with only these members, if they are enough, and against this swarm if one is given."""
    timing = Timing(scales)
    if len(kept) < Sizing(scales).smallest_net:
        give_up(plan, net, "give-up", why, tuning.RETRY_WAIT * timing.patience)
        return
    chain, start = plan.formation(net).without(net.members, kept, plan.situation.now, timing.horizon)
    plan.release(net, why)
    plan.give(replace(new_net(chain, swarm or net.targets, start, net.line), parts=net.parts, cause=net.cause), why)
    plan.note("repair", f"a net goes on with {len(chain)} defenders: {why}")
