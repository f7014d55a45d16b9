"""Which pairs are certified, against the Apollonius disc in closed form."""

import cmath
import math
import random

import pytest
from parts import SCALES, at
from support import scales

from stringnet.core.vehicles.certificate import certified, certified_matching, rim_radius, why_no_certificate
from stringnet.core.vehicles.interception_margin import margin_table, required_margin

DELAY = SCALES.dt


def square(half, x=0.0):
    return [[x - half, -half], [x + half, -half], [x + half, half], [x - half, half]]


def random_places(rng, count, furthest):
    return [cmath.rect(rng.uniform(0, furthest), rng.uniform(0, math.tau)) for _ in range(count)]


def test_a_pair_is_certified_if_its_apollonius_disc_lies_outside_the_rim():
    rng = random.Random(0)
    defenders = random_places(rng, 20, 400)
    attackers = random_places(rng, 20, 300)
    ratio = SCALES.speed / SCALES.attacker_speed
    table = certified(SCALES, [*map(at, defenders)], [*map(at, attackers)], DELAY)
    for j, defender in enumerate(defenders):
        for i, attacker in enumerate(attackers):
            centre = (attacker * ratio**2 - defender) / (ratio**2 - 1)
            radius = ratio * abs(attacker - defender) / (ratio**2 - 1)
            assert table[j, i] == (abs(centre) - radius >= rim_radius(SCALES, DELAY))
    assert 0.2 < table.mean() < 0.8


@pytest.mark.parametrize("delay", [DELAY, 0.3])
def test_a_pair_with_the_required_margin_is_certified(delay):
    rng = random.Random(1)
    defenders = [*map(at, random_places(rng, 30, 400))]
    attackers = [*map(at, random_places(rng, 30, 300))]
    enough = margin_table(SCALES, defenders, attackers) >= required_margin(SCALES, delay)
    assert enough.any()
    assert certified(SCALES, defenders, attackers, delay)[enough].all()


def test_a_slow_radio_leaves_no_certificate_but_still_a_margin_to_plan_by():
    assert "raise defenders.capture_radius" in why_no_certificate(SCALES, 1.0)
    assert not certified(SCALES, [at(100)], [at(800)], 1.0).any()
    assert margin_table(SCALES, [at(100)], [at(800)])[0, 0] > required_margin(SCALES, 1.0)


def test_each_attacker_needs_a_certified_defender_of_its_own():
    assert certified_matching(SCALES, [at(100), at(-500)], [at(-700), at(200)], DELAY) == {0: 1, 1: 0}
    assert len(certified_matching(SCALES, [at(100)], [at(600), at(603)], DELAY)) == 1


@pytest.mark.parametrize(
    ("site", "expected"),
    [
        ({"world.fence": square(200)}, True),
        ({"world.fence": square(40)}, False),  # the protected area sticks out
        ({"world.obstacles": [{"polygon": square(10, -300)}]}, True),
        ({"world.obstacles": [{"polygon": square(10, 300)}]}, False),  # a chase could end behind it
    ],
)
def test_a_pair_on_a_site_is_certified_only_on_open_ground(site, expected):
    lone = {"defenders.positions": [[20, 0]], "world.safe_areas": []}
    assert certified(scales("paper-5", lone | site), [at(20)], [at(600)], DELAY)[0, 0] == expected
