"""Posting a relay for a group that flies east, into a radio shadow."""

import math
from dataclasses import replace

from parts import EPOCH, SCALES, at, beacon, formation, net, situation, swarm

from stringnet.coordinator.strategy.relay_posts import RelayPosts, without_relays
from stringnet.coordinator.team.roster import Roster
from stringnet.core.timing import Timing
from stringnet.protocol.orders import Guard, Intercept, Net, Order, Post
from stringnet.protocol.relay_tree import RelayedRoute

SPEED = 10  # [m/s]


class Group:
    """Defenders that have flown for 20 s with direct links. The last is 10 m behind the others, at x = 390."""

    def __init__(self, *duties, count=6):
        self.now = 0.0
        self.roster = Roster(Timing(SCALES))
        self.posts = RelayPosts(SCALES, self.roster)
        self.orders = situation({}, duties=duties).orders
        self.places = {j: complex(200 - 10 * (j == count - 1), 20 * j - 50) for j in range(count)}
        for _ in range(20):
            self.places = {j: place + SPEED for j, place in self.places.items()}
            assert self.review(seconds=1) is None

    def situation(self):
        defenders = {j: at(place) for j, place in self.places.items()}
        return replace(situation(swarm(700), defenders, now=self.now), orders=dict(self.orders))

    def review(self, relayed=(), hop=5, also_direct=False, silent=(), seconds=3.0):
        """Let time pass, and return the duties that the review then changes."""
        self.now += seconds
        for j in self.places.keys() - silent:
            self.roster.take_beacon(self.now, j, beacon(self.now, self.places[j]))
        route = RelayedRoute(hop, self.now if also_direct else -math.inf)
        plan = self.posts.review(self.situation(), dict.fromkeys(relayed, route))
        if plan is None:
            return None
        self.orders |= {j: Order(EPOCH, duty, reason) for j, (duty, reason) in plan.changes.items()}
        return {j: duty for j, (duty, _) in plan.changes.items()}


def test_a_net_gives_up_its_rearmost_member_when_half_of_it_is_shadowed():
    group = Group(net(formation(count=6)))
    assert group.review(relayed=(0, 1)) is None

    changes = group.review(relayed=(0, 1, 2))
    assert changes[5].y == 50 and 300 < changes[5].x <= 360  # on its own trail, at least a string's length back
    assert isinstance(changes[0], Net) and changes[0].members == (0, 1, 2, 3, 4)
    assert list(without_relays(group.situation()).defenders) == [0, 1, 2, 3, 4]


def test_an_idle_defender_is_posted_before_a_busy_one():
    group = Group(net(formation(count=4)), Intercept(5, (3,)))
    assert list(group.review(relayed=(0, 1, 2))) == [4]


def test_lost_messages_and_silence_alone_post_no_relay():
    group = Group(net(formation(count=6)))
    assert group.review(relayed=(0, 1, 2, 3), also_direct=True) is None
    assert group.review(relayed=(0, 1, 2, 3), seconds=1.5) is None
    assert group.review(silent=(0, 1, 2, 3), seconds=2) is None


def test_a_defender_that_has_just_fallen_silent_is_not_chosen():
    group = Group()
    (relay,) = group.review(relayed=(0, 1), hop=3, silent=(5,))
    assert relay in (2, 3, 4)


def test_a_defender_in_another_part_of_the_site_is_not_taken():
    group = Group()
    for _ in range(3):
        group.places[5] += 200j
        group.review()
    assert group.review(relayed=range(5)) is None


def test_one_relay_serves_a_group_until_it_is_cut_off_itself():
    group = Group()
    assert list(group.review(relayed=(0, 1, 2))) == [5]
    assert group.review(relayed=(0, 1, 2, 3)) is None
    assert list(group.review(relayed=(0, 1, 2, 3, 5), hop=4)) == [4]


def test_a_relay_outlasts_a_restart_and_a_short_break_and_is_freed_when_nobody_needs_it():
    group = Group()
    group.review(relayed=(0, 1, 2))
    group.posts = RelayPosts(SCALES, group.roster)
    assert [group.review(relayed=range(5), seconds=20) for _ in range(3)] == [None] * 3
    assert [group.review() for _ in range(3)] == [None] * 3
    assert group.review(seconds=20) == {5: Guard(5)}


def test_a_net_that_cannot_spare_a_relay_intercepts_all_of_its_attackers():
    group = Group(net(formation(count=3), targets=(0, 1, 2)), count=3)
    changes = group.review(relayed=(0, 1), hop=2)
    assert isinstance(changes[2], Post)
    assert isinstance(changes[0], Intercept) and isinstance(changes[1], Intercept)
    assert sorted(changes[0].targets + changes[1].targets) == [0, 1, 2]
