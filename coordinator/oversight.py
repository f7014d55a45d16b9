"""Watching over the nets: splits, risk-taking swarms, merges, stragglers, and teams that have come apart."""

import math
from collections.abc import Hashable
from itertools import combinations, pairwise

from msgspec.structs import replace

from stringnet.coordinator.clustering import Swarm, cluster, crowded, join_crowded, neighbourhood, split_radius
from stringnet.coordinator.situation import Plan
from stringnet.core.doctrine import Doctrine
from stringnet.core.formation import Phase, slots
from stringnet.core.plane import State, dot, encloses, footprint, segments_cross, unit, within
from stringnet.protocol.orders import Net, new_net

MERGE, PART = 0.7, 1.1  # shares of the room that two nets need; the gap between them keeps a team from dithering


class Oversight:
    def __init__(self, doctrine: Doctrine) -> None:
        self._doctrine = doctrine
        self.unherdable: dict[int, float] = {}  # until when each attacker is to be intercepted, even in a swarm
        self._since: dict[Hashable, float] = {}
        self._still: dict[Hashable, float] = {}
        self._now = 0.0

    def _lasted(self, *condition: Hashable) -> float:
        """For how long this condition has been found at every review."""
        self._still[condition] = self._since.get(condition, self._now)
        return self._now - self._still[condition]

    def review(self, plan: Plan) -> None:
        self._now, self._since, self._still = plan.situation.now, self._still, {}
        claimed: set[int] = set()
        for net in sorted(plan.nets(), key=lambda net: (plan.formation(net).phase != Phase.HERD, -net.start.t)):
            swarm = tuple(i for i in plan.in_sight(net) if i not in claimed)
            claimed.update(swarm)
            self._review(plan, net, swarm)
        if self._doctrine.adaptive:
            self._merge(plan)

    def give_up(self, plan: Plan, net: Net, kind: str, why: str, seconds: float = math.inf) -> None:
        self.unherdable.update(dict.fromkeys(net.targets, self._now + seconds))
        plan.note(kind, f"the net of defender-{net.lead} turns to interception: {why}", attackers=list(net.targets))
        plan.release(net, why)

    def shrink(self, plan: Plan, net: Net, kept: set[int], why: str) -> None:
        """Go on with only these members, if they are enough."""
        if len(kept) < self._doctrine.smallest_net:
            return self.give_up(plan, net, "give-up", why, self._doctrine.patience / 2)
        chain, start = plan.formation(net).without(net.members, kept, self._now, self._doctrine.coast)
        plan.release(net, why)
        plan.give(replace(new_net(chain, net.targets, start, net.line), parts=net.parts), why)
        plan.note("repair", f"a net goes on with {len(chain)} defenders: {why}")

    def _review(self, plan: Plan, net: Net, swarm: Swarm) -> None:
        doctrine, states = self._doctrine, plan.situation.attackers
        if not swarm:
            return plan.release(net, "its swarm is out of play or out of sight")
        kept = {j for j in net.members if plan.duties.get(j) == net}
        if len(kept) < len(net.members):
            # The lead repairs its own net sooner than this, and a lead's new orders may still be arriving.
            if self._lasted("apart", net) > doctrine.timeout:
                self.shrink(plan, net, kept, "members were lost or re-tasked")
            return None
        if net.parts:
            if self._lasted("unsolved", net) > 4 * doctrine.timeout:
                plan.release(net, "its lead did not solve the split")
            return None
        formation = plan.formation(net)
        if formation.phase == Phase.HERD:
            if self._review_catch(plan, net, swarm):
                return None
        elif swarm != plan.in_sight(net):
            return plan.give(replace(net, targets=swarm, start=formation), "another net has some of its attackers")
        centre, spread = footprint([states[i] for i in swarm])
        parts = self._parts(plan, swarm, spread)
        if len(parts) > 1 and self._lasted("split", net.members, parts) >= 0.3 * doctrine.beat:
            plan.note(
                "split-seen",
                f"a swarm of {len(swarm)} has split in {len(parts)}",
                defenders=list(net.members),
                parts=[list(part) for part in parts],
            )
            return plan.give(replace(net, targets=swarm, parts=parts, start=formation), "its swarm has split")
        if doctrine.adaptive:
            return self._check_progress(plan, net, swarm, centre)
        outward = centre.r - doctrine.protected
        line = max(
            net.line - (doctrine.strategy.risk_margin or 0.0), doctrine.protected_radius + doctrine.stand_off / 2
        )
        if abs(outward) <= line and dot(outward, centre.v) < 0:
            self.give_up(plan, net, "risk-taking", "its swarm has passed the gathering line")
        return None

    def _review_catch(self, plan: Plan, net: Net, swarm: Swarm) -> bool:
        """Make a closed net's targets those that it really holds. Says whether it holds most of its swarm."""
        doctrine, states = self._doctrine, plan.situation.attackers
        corners = [plan.situation.defenders[j].r for j in net.members]
        inside = [i for i in swarm if within(corners, states[i].r, 2 * doctrine.safety)]
        reach = max(abs(corner - corners[0]) for corner in corners)
        near = [i for i, state in states.items() if abs(state.r - corners[0]) < reach and i not in swarm]
        caught = [i for i in near if doctrine.adaptive and encloses(corners, states[i].r)]
        strays = [i for i in caught if self._lasted("caught", i) > doctrine.beat]
        escaped = [i for i in swarm if i not in inside and self._lasted("outside", i) > 2 * doctrine.beat]
        held = tuple(sorted({*swarm, *strays} - set(escaped)))
        if inside and set(held) != set(plan.in_sight(net)):
            plan.give(replace(net, targets=held, start=plan.formation(net)), "these are the attackers inside the net")
            return True
        return 2 * len(inside) >= len(swarm)

    def _parts(self, plan: Plan, swarm: Swarm, spread: float) -> tuple[Swarm, ...]:
        doctrine, states, seen = self._doctrine, plan.situation.attackers, plan.situation.attackers_seen
        if doctrine.adaptive:
            # A flock opens up round a defender that flies through it, so it takes a wider gap to call a split.
            gap = 0.75 * doctrine.string
            if spread <= gap / 2:
                return ()
            swarms, lone = cluster(swarm, states, gap)
            swarms = join_crowded(doctrine, swarms, states, PART)
        elif spread > split_radius(doctrine, len(swarm), seen):
            swarms, lone = cluster(swarm, states, neighbourhood(doctrine, seen))
        else:
            return ()
        return (*swarms, *((i,) for i in lone))

    def _check_progress(self, plan: Plan, net: Net, swarm: Swarm, centre: State) -> None:
        """Turn to interception while there is still time, or when the net has had long enough."""
        doctrine, team = self._doctrine, [plan.situation.defenders[j] for j in net.members]
        arrival, pull = doctrine.arrival(centre)
        rounds = math.ceil(len(swarm) / len(team))
        slowest = max(team, key=lambda defender: abs(defender.r - centre.r))
        spare = arrival - doctrine.capture_time(slowest, centre, pull) - (1 + rounds) * doctrine.beat
        nearest = min(abs(defender.r - centre.r) for defender in team)
        met = nearest < max(1.2 * doctrine.attacker_sight, 2 * doctrine.string)
        outward = centre.r - doctrine.protected
        bolting = nearest < 2 * doctrine.attacker_sight and dot(unit(outward), centre.v) > doctrine.attacker_speed / 2
        if spare < 0:
            self.give_up(plan, net, "risk-taking", "there is no more time to enclose its swarm")
        elif bolting and abs(outward) > doctrine.engagement_radius(abs(slowest.r - centre.r) + doctrine.string):
            self.give_up(plan, net, "give-up", "its swarm would run out of the sensing zone")
        elif met and self._lasted("met", min(swarm), len(swarm)) > doctrine.patience:
            self.give_up(plan, net, "give-up", "it has made no progress")
        elif self._lasted("open", min(swarm), len(swarm)) > arrival + 4 * doctrine.patience:
            self.give_up(plan, net, "give-up", "its swarm stays out of reach")

    def _merge(self, plan: Plan) -> None:
        """Free two open nets whose swarms have come together, to be gathered again as one; or let them trade swarms."""
        doctrine, states = self._doctrine, plan.situation.attackers
        nets = [
            net
            for net in plan.nets()
            if not net.parts and plan.formation(net).phase < Phase.CLOSE and plan.in_sight(net)
        ]
        for one, two in combinations(nets, 2):
            a, b = plan.in_sight(one), plan.in_sight(two)
            if abs(states[a[0]].r - states[b[0]].r) > doctrine.string * (len(a) + len(b)):
                continue
            if any(plan.duties.get(net.lead) != net for net in (one, two)):  # it was changed just now
                continue
            if crowded(doctrine, a, b, states, MERGE) and self._lasted("merged", a, b) > doctrine.beat:
                plan.note("merge", f"swarms of {len(a)} and {len(b)} have merged", attackers=[*a, *b])
                plan.release(one, "its swarm merged with another")
                plan.release(two, "its swarm merged with another")
            elif (self._blocks(plan, one, two) or self._blocks(plan, two, one)) and self._lasted(
                "crossed", a, b
            ) > 0.3 * doctrine.beat:
                plan.note(
                    "swap", f"the nets of defender-{one.lead} and defender-{two.lead} trade swarms", attackers=[*a, *b]
                )
                for net, swarm in ((one, b), (two, a)):
                    plan.give(
                        replace(net, targets=swarm, start=plan.formation(net)),
                        "it stood in the way of this swarm's net",
                    )

    def _blocks(self, plan: Plan, front: Net, rear: Net) -> bool:
        """Whether one net stands between another and its swarm, is nearer to that than to its own, and could trade."""
        situation, doctrine = plan.situation, self._doctrine
        (own, own_spread), (other, spread) = (
            footprint([situation.attackers[i] for i in plan.in_sight(net)]) for net in (front, rear)
        )
        if doctrine.least_net(spread) > len(front.members) or doctrine.least_net(own_spread) > len(rear.members):
            return False
        pose, behind = (plan.formation(net).at(self._now, doctrine.coast) for net in (front, rear))
        nearer = abs(other.r - pose.anchor) < min(0.8 * abs(own.r - pose.anchor), 3 * doctrine.string)
        links = pairwise(slots(pose, len(front.members)))
        return nearer and any(segments_cross(behind.anchor, other.r, a, b) for a, b in links)
