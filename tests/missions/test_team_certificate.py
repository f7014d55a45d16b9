"""Defenses that one interceptor for each attacker would win, and that must not be lost by herding or reassigning."""

import pytest
from support import DATA, judge

CASES = DATA / "defense"


def count(run, kind):
    return sum(event["kind"] == kind for event in run.events)


def test_a_spare_defender_does_not_take_over_just_before_the_capture(fly):
    run = fly(CASES / "spare-defender-loses.toml")
    assert judge(run)["won"] and count(run, "assign") == 1


def test_a_net_falls_back_in_time_against_a_swarm_that_flies_through(fly):
    assert judge(fly(CASES / "late-fallback.toml"))["won"]


@pytest.mark.long
def test_a_reserve_stops_a_late_attacker_while_the_net_tows_far_away(fly):
    verdict = judge(fly(CASES / "late-wave.toml"))
    assert verdict["won"] and (verdict["herded"], verdict["intercepted"]) == (3, 1)


def test_a_swarm_that_is_always_towed_out_of_sight_is_intercepted_in_the_end(fly):
    run = fly(CASES / "tow-livelock.toml")
    assert judge(run)["won"] and count(run, "gather") <= 3
