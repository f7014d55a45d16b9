"""Keeping a defender back as a radio relay, so that a group does not fly out of everyone's reach.

A defender with no route to the coordinator stops, and cannot fly back. The first defenders to enter a radio shadow are
relayed by those behind them. When half of such a group has lost its direct link, one of the others is *posted*: it
goes back a little along its own trail, to a place where it was heard directly, and waits there. Plans leave it out
until nobody needs it any more.

The rule uses no model of the radio, so it treats a building's shadow and the end of the range alike. A post is part of
an order, so it outlasts a restart of the coordinator.
"""

import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace

from stringnet.coordinator.planning.changes import shrink
from stringnet.coordinator.planning.situation import Plan, Situation
from stringnet.coordinator.team.roster import Roster
from stringnet.core.scales import Scales
from stringnet.core.timing import Stopwatch, Timing
from stringnet.core.tuning import relay_posts as tuning
from stringnet.protocol.orders import Guard, Intercept, Net, Post
from stringnet.protocol.relay_tree import RelayedRoute


class RelayPosts:
    """Decides which defenders wait as relays, and where. Call `review` before each plan."""

    def __init__(self, scales: Scales, roster: Roster) -> None:
        self._scales = scales
        self._roster = roster
        self._timeout = Timing(scales).timeout  # [s]
        self._stopwatch = Stopwatch()
        self._last_direct: dict[int, float] = {}  # when each defender was last heard directly [s]
        # By defender, the last two samples of the trail on which it was heard directly [m].
        self._newest_sample: dict[int, complex] = {}
        self._known_link: dict[int, complex] = {}

    def review(self, situation: Situation, routes: Mapping[int, RelayedRoute]) -> Plan | None:
        """The changes that post or free a relay, if any are needed. `routes` has the defenders that are relayed."""
        self._follow_links(situation, routes)
        posts = _posts(situation)
        shadowed = routes.keys() - posts.keys() - self._heard_directly(routes, situation.now, tuning.SHADOWED)
        first_hops = {j: routes[j].hop for j in shadowed}
        self._stopwatch.sweep()
        if not (posts or first_hops):
            return None

        plan = Plan(situation)
        direct = self._heard_directly(situation.defenders, situation.now, tuning.DOUBTFUL_LINK)
        self._free_unused(plan, posts, first_hops)
        self._post_if_needed(plan, posts, first_hops, direct)
        if not plan.changes:
            return None
        return plan

    def _free_unused(self, plan: Plan, posts: dict[int, complex], first_hops: dict[int, int]) -> None:
        """`first_hops` has the shadowed defenders, each with the defender from which the coordinator hears it."""
        for relay, post in posts.items():
            in_use = relay in first_hops.values() or self._near(post, first_hops)
            if not in_use and self._stopwatch.lasted(relay, plan.situation.now) > tuning.UNUSED_POST * self._timeout:
                plan.give(Guard(relay), "no defender needs this relay")
                plan.note("relay", f"defender-{relay} leaves its post: no defender needs it as a relay", defender=relay)

    def _post_if_needed(
        self, plan: Plan, posts: dict[int, complex], first_hops: dict[int, int], direct: set[int]
    ) -> None:
        """At most one relay is posted in a review, since it may serve several groups."""
        working_posts = {relay: posts[relay] for relay in posts.keys() & direct}
        for group in self._groups(plan.duties.keys() - posts.keys(), first_hops):
            uses_post = not working_posts.keys().isdisjoint(map(first_hops.get, group))
            if uses_post or any(self._near(post, group) for post in working_posts.values()):
                continue
            candidates = sorted(direct.intersection(group))
            if 0 < len(candidates) <= tuning.FEW_DIRECT * len(group):
                self._post_relay(plan, candidates, len(group))
                return

    def _follow_links(self, situation: Situation, routes: Mapping[int, RelayedRoute]) -> None:
        """Note when and where each defender's direct link worked."""
        for j, route in routes.items():
            self._last_direct[j] = max(self._last_direct.get(j, -math.inf), route.heard_directly)

        step = tuning.TRAIL_STEP * self._scales.string
        for j in situation.defenders.keys() - routes.keys():
            beacon = self._roster.beacons[j]
            self._last_direct[j] = beacon.t + situation.delay
            place = complex(beacon.x, beacon.y)
            newest = self._newest_sample.setdefault(j, place)
            if abs(place - newest) > step:
                self._known_link[j] = newest
                self._newest_sample[j] = place

    def _heard_directly(self, defenders: Iterable[int], now: float, timeouts: float) -> set[int]:
        """Those of these defenders whose direct link has worked within so many silence timeouts."""
        return {j for j in defenders if now - self._last_direct[j] <= timeouts * self._timeout}

    def _near(self, place: complex, defenders: Iterable[int]) -> list[int]:
        """Those of these defenders that last had a direct link near this place [m]."""
        coordinator = self._scales.protected
        near = []
        for j in sorted(self._known_link.keys() & defenders):
            link = self._known_link[j]
            distance = max(abs(link - coordinator), abs(place - coordinator))
            if abs(link - place) < tuning.SAME_SHADOW * distance:
                near.append(j)
        return near

    def _groups(self, defenders: set[int], shadowed: Iterable[int]) -> Iterator[list[int]]:
        """The defenders at the edge of each shadow: those near the place where a shadowed one lost its link."""
        grouped: set[int] = set()
        for j in sorted(self._known_link.keys() & shadowed):
            if j not in grouped:
                group = self._near(self._known_link[j], defenders)
                grouped.update(group)
                yield group

    def _post_relay(self, plan: Plan, candidates: list[int], group_size: int) -> None:
        """Post one of the candidates, which are the members of a group that still have a direct link."""

        def cost(j: int) -> tuple[bool, float]:
            """An idle defender is missed least. The defender nearest the coordinator keeps its link longest."""
            return bool(plan.in_sight(plan.duties[j])), abs(plan.situation.defenders[j].r - self._scales.protected)

        relay = min(candidates, key=cost)
        post = self._known_link[relay]
        reason = f"{group_size - len(candidates)} of {group_size} defenders have lost their direct radio link"
        plan.note("relay", f"defender-{relay} stays back as a relay: {reason}", defender=relay)
        duty = plan.duties[relay]
        if isinstance(duty, Net):
            self._take_from_net(plan, duty, relay)
        plan.give(Post(relay, post.real, post.imag), f"relaying, since {reason}")

    def _take_from_net(self, plan: Plan, net: Net, relay: int) -> None:
        """The other members continue as a net. If they are too few, they intercept its attackers."""
        others = [j for j in plan.remaining_members(net) if j != relay]
        reason = f"defender-{relay} is needed as a relay"
        shrink(self._scales, plan, net, set(others), reason)

        # Attackers that were left unassigned would draw one new net after another into the same shadow.
        freed = [j for j in others if isinstance(plan.duties[j], Guard)]
        targets = plan.in_sight(net)
        for index, j in enumerate(freed[: len(targets)]):
            plan.give(Intercept(j, targets[index :: len(freed)]), reason)


def without_relays(situation: Situation) -> Situation:
    """The situation as the planner is to see it."""
    posts = _posts(situation)
    if not posts:
        return situation
    return replace(situation, defenders={j: state for j, state in situation.defenders.items() if j not in posts})


def _posts(situation: Situation) -> dict[int, complex]:
    """The post [m] of each relay that is in contact."""
    posts = {}
    for j, order in situation.orders.items():
        if isinstance(order.duty, Post) and j in situation.defenders:
            posts[j] = complex(order.duty.x, order.duty.y)
    return posts
