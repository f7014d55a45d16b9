"""The interception margin, against closed forms. `tests/agents/task/test_duel.py` flies the duels."""

import math

import pytest
from parts import SCALES, at
from support import scales

from stringnet.core.vehicles.certificate import rim_radius
from stringnet.core.vehicles.interception_margin import margin_table, schedule


def test_the_margin_is_how_long_a_defender_could_wait_and_still_be_first_at_every_point_of_the_rim():
    rim = rim_radius(SCALES)
    behind, ahead = margin_table(SCALES, [at(-200), at(200)], [at(400)])[:, 0]
    assert behind == pytest.approx((400 - rim) / 6 - (200 + rim) / (18.4 / 1.5))
    assert ahead == pytest.approx((400 - rim) / 6 - (200 - rim) / (18.4 / 1.5))
    assert margin_table(SCALES, [at(0)], [at(rim - 1)])[0, 0] == -math.inf


def test_a_wind_behind_the_attacker_costs_margin():
    windy = scales().in_wind(-2 + 0j)
    rim = rim_radius(windy)
    expected = (400 - rim) / (6 + 2) - (200 + rim) / (18.4 / 1.5 - 2)
    assert margin_table(windy, [at(-200)], [at(400)])[0, 0] == pytest.approx(expected)


def test_a_schedule_gives_the_only_defender_that_can_take_an_attacker_to_that_one():
    assert schedule(SCALES, [at(100), at(-500)], [at(-700), at(200)], 1.0) == {0: 1, 1: 0}
    assert len(schedule(SCALES, [at(100)], [at(600), at(603)], 1.0)) == 1
    assert schedule(SCALES, [at(100)], [at(600), at(603)], 1.0, rounds=2) == {0: 0, 1: 0}
