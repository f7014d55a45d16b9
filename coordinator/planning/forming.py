"""New nets: dividing the idle defenders among the swarms, and sending each team to its gathering line."""

from stringnet.coordinator.planning.gathering import NO_ROOM, Gathering
from stringnet.coordinator.planning.paths import GatheringRequest
from stringnet.coordinator.planning.situation import Plan
from stringnet.coordinator.planning.strategy import Strategy
from stringnet.coordinator.tracking.swarms import Swarm
from stringnet.core.assignment.sharing import share_out
from stringnet.core.geometry.formation import Formation, Phase
from stringnet.core.geometry.plane import State
from stringnet.core.latch import latch_of
from stringnet.protocol.orders import new_net


def form_nets(strategy: Strategy, plan: Plan, swarms: list[Swarm], idle: list[int]) -> list[Swarm]:
    """Form nets against these swarms, which come most urgent first. Returns the swarms that get no net."""
    defenders = [plan.situation.defenders[j] for j in idle]
    available = max(strategy.herders(plan, swarms, idle), 0)
    candidates = list(swarms)
    while candidates:  # each round either drops a swarm, whose defenders are then divided again, or succeeds
        sizes = _team_sizes(strategy, plan, candidates, available)
        if not all(sizes):
            candidates = [swarm for swarm, size in zip(candidates, sizes, strict=True) if size]
            continue

        requests = [_request(strategy, plan, *team, defenders) for team in zip(candidates, sizes, strict=True)]
        lines = strategy.gather(requests, defenders, plan.situation.wind)
        late = _first_late(strategy, plan, requests, lines)
        if late is not None:
            _decline(strategy, plan, candidates.pop(late), lines[late])
            continue

        for swarm, line in zip(candidates, lines, strict=True):
            _send_team(strategy, plan, swarm, line, idle)
        break
    return [swarm for swarm in swarms if swarm not in candidates]


def _team_sizes(strategy: Strategy, plan: Plan, swarms: list[Swarm], available: int) -> list[int]:
    least = []
    wanted = []
    for swarm in swarms:
        _, spread = plan.situation.footprint(swarm)
        fewest = strategy.least_team(spread)
        least.append(fewest)
        wanted.append(max(strategy.sizing.allocation(len(swarm)), fewest))
    return share_out(available, wanted, least)


def _request(strategy: Strategy, plan: Plan, swarm: Swarm, size: int, defenders: list[State]) -> GatheringRequest:
    centre, spread = plan.situation.footprint(swarm)
    link = strategy.sizing.link(size, spread)
    tying_time = latch_of(strategy.scales).tying_time(size, link)
    return GatheringRequest(centre, size, link, strategy.lead_time(centre, defenders) + tying_time)


def _first_late(strategy: Strategy, plan: Plan, requests: list[GatheringRequest], lines: list[Gathering]) -> int | None:
    """The index of the first team that cannot be in line in time, far enough from the protected area."""
    for index, line in enumerate(lines):
        if line.lead_time < strategy.least_lead(requests[index].lead_time) or strategy.too_near(plan, line):
            return index
    return None


def _decline(strategy: Strategy, plan: Plan, swarm: Swarm, line: Gathering) -> None:
    """Have a swarm intercepted because no net can gather against it."""
    plan.bar(swarm, strategy.timing.patience)
    if line.lead_time == NO_ROOM:
        kind = "no-way"
        cause = "its path has no place with room for a net and a way to a safe area"
    else:
        kind = "too-close"
        cause = "it is too close to gather against"
    plan.note(kind, f"a swarm of {len(swarm)} will be intercepted: {cause}", attackers=list(swarm))


def _send_team(strategy: Strategy, plan: Plan, swarm: Swarm, line: Gathering, idle: list[int]) -> None:
    members = [idle[index] for index in line.members]
    start = Formation(plan.situation.now, len(members), Phase.GATHER, line.pose)
    net = new_net(members, swarm, start, abs(line.pose.anchor - strategy.scales.protected))
    plan.give(net, f"gathering against a swarm of {len(swarm)}")
    text = f"{len(members)} defenders gather against a swarm of {len(swarm)}, led by defender-{net.lead}"
    plan.note("gather", text, defenders=members, attackers=list(swarm))
