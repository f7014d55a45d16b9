import cmath
import math
import random

import pytest
from msgspec.structs import replace
from parts import beacon
from support import duel, scales

from stringnet.coordinator.communication.leases import Leases
from stringnet.coordinator.team.roster import Roster
from stringnet.core.timing import Timing
from stringnet.protocol.messages import NEVER, Evidence
from stringnet.protocol.orders import NO_EPOCH

PLACES = [0, 20, 500]
WORLD = scales(duel(), {"defenders.positions": [[x, 0] for x in PLACES]})


def listening(spans, until, start=0, **fields):
    """The awaited defenders and the last grants, after each defender was heard twice a second within its spans."""
    roster = Roster(Timing(WORLD))
    leases = Leases(WORLD, roster, 0.5)
    awaited = []
    for now in (step / 2 for step in range(2 * start, int(2 * until) + 1)):
        for j, heard in enumerate(spans):
            if any(first <= now <= last for first, last in heard):
                sent = replace(beacon(now, PLACES[j], epoch=NO_EPOCH), until=now + 1.2, **fields)
                roster.take_beacon(now, j, sent)
                leases.take_beacon(j, sent)
        awaited += leases.refresh(now, 0j)
        grants = [leases.grant(j, now) for j in range(3)]
    listed = [[(j, False) for j in near.moving] + [(j, True) for j, _ in near.parked] for _, near in grants]
    return awaited, [(end, near) for (end, _), near in zip(grants, listed, strict=True)]


ALWAYS = [(0, 99)]


def test_a_lease_is_what_was_asked_for_and_lists_those_who_could_come_near():
    assert listening([ALWAYS] * 3, 1)[1] == [(2.2, [(1, False)]), (2.2, [(0, False)]), (2.2, [])]


def test_one_that_is_never_heard_is_parked_at_home_and_delays_the_others_only_a_while():
    assert listening([ALWAYS, [], ALWAYS], 1)[1][0][0] == NEVER
    awaited, grants = listening([ALWAYS, [], ALWAYS], 5)
    assert grants[:2] == [(6.2, [(1, True)]), (NEVER, [])] and not awaited


def test_a_parked_defender_that_is_heard_again_waits_for_the_leases_that_took_it_for_parked():
    spans = [ALWAYS, [(0, 2), (10, 99)], ALWAYS]
    assert listening(spans, 10)[1][:2] == [(11.2, [(1, False)]), (NEVER, [(0, False)])]
    assert listening(spans, 11)[1][1][0] == 12.2


@pytest.mark.parametrize("sign", [{"epoch": (7, -1)}, {"echo": 8.0}], ids=["an order", "an update"])
def test_after_a_restart_nobody_gets_a_lease_until_every_defender_is_heard(sign):
    spans = [ALWAYS, [(30, 99)], ALWAYS]
    awaited, grants = listening(spans, 29, start=10, **sign)
    assert awaited == [1] and [end for end, _ in grants] == [NEVER] * 3
    assert [end for end, _ in listening(spans, 32, start=10, **sign)[1]] == [33.2] * 3


def after_evidence(evidence):
    """Defender 0's grants by time, from a coordinator that restarts at 10 s and hears only a witness of defender 1."""
    roster = Roster(Timing(WORLD))
    leases = Leases(WORLD, roster, 0.5)
    grants = {}
    for now in (step / 2 for step in range(20, 41)):
        for j in (0, 2):
            heard = replace(beacon(now, PLACES[j]), until=now + 1.2)
            roster.take_beacon(now, j, heard)
            leases.take_beacon(j, heard)
        leases.take_evidence(evidence)
        leases.refresh(now, 0j)
        grants[now] = leases.grant(0, now)
    return grants


def test_a_defender_that_only_a_witness_hears_is_waited_for_until_its_old_lease_ends_and_is_then_avoided():
    grants = after_evidence(Evidence(10.5, 1, replace(beacon(10.5, 20), until=16.2)))
    assert min(now for now, (end, _) in grants.items() if end > now) == 16.5
    assert grants[16.5][1].parked == ((1, 16.2),)


@pytest.mark.parametrize(("reaches_to", "granted"), [(10.0, 21.2), (9.99, NEVER)])
def test_evidence_counts_only_if_it_reaches_to_the_restart(reaches_to, granted):
    assert after_evidence(Evidence(reaches_to, 1, replace(beacon(2, 20), until=3.2)))[20][0] == granted


def test_a_first_coordinator_that_starts_late_does_not_wait_for_ever():
    assert listening([ALWAYS, [], ALWAYS], 15, start=10) == ([], [(16.2, [(1, True)]), (NEVER, []), (16.2, [])])


def lists_each_other(place, own_velocity, other_velocity, seconds):
    """Whether defender 0, at the origin, and defender 1, at this place, are neighbours for a lease this long."""
    roster = Roster(Timing(WORLD))
    for j, (r, v) in enumerate([(0, own_velocity), (place, other_velocity), (5000, 0)]):
        roster.take_beacon(0.0, j, replace(beacon(0.0, r, v, epoch=NO_EPOCH), until=seconds))
    leases = Leases(WORLD, roster, 0.0)
    leases.refresh(0.0, 0j)
    lists = [leases.grant(j, 0.0)[1].moving for j in (0, 1)]
    assert lists in ([(), ()], [(1,), (0,)])
    return bool(lists[0])


def furthest_flight(speed_along, seconds):
    """How far along a line a body gets with full thrust for so long and then full braking, in small Euler steps [m]."""
    step = 0.002
    distance = 0.0
    furthest = 0.0
    for count in range(round((seconds + 1) / step)):
        thrust = WORLD.accel if count * step < seconds else -WORLD.accel
        speed_along += (thrust - WORLD.drag * speed_along) * step
        distance += speed_along * step
        furthest = max(furthest, distance)
    return furthest


@pytest.mark.parametrize("seed", range(20))
def test_two_that_could_just_touch_by_flying_at_each_other_are_listed(seed):
    rng = random.Random(seed)
    seconds = rng.choice([0.1, 0.5, 2.0, 6.0])
    own, other = (cmath.rect(rng.choice([0, 0.5, 1]) * WORLD.speed, rng.uniform(0, math.tau)) for _ in range(2))
    closed = furthest_flight(own.real, seconds) + furthest_flight(-other.real, seconds)
    assert lists_each_other(closed + 2 * WORLD.settings.defenders.radius, own, other, seconds)


def test_at_the_same_distance_two_that_approach_are_listed_and_two_that_fly_in_file_are_not():
    assert lists_each_other(48, WORLD.speed, -WORLD.speed, 2.0)
    assert not lists_each_other(48, WORLD.speed, WORLD.speed, 2.0)
