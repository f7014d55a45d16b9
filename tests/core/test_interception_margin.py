"""The interception margin, against brute force and against an attacker that sees the defender and does its worst."""

import cmath
import math
import random

import numpy as np
import pytest
from parts import SCALES, at
from support import scales

import stringnet
from stringnet.agents.guidance.laws import intercept
from stringnet.core.geometry.plane import State, unit
from stringnet.core.vehicles.certificate import rim_radius
from stringnet.core.vehicles.dynamics import advance
from stringnet.core.vehicles.interception_margin import margin_table, required_margin, schedule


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


def adversary(kind, world, rng):
    """Each knows the defender's true state."""
    rim = world.protected_radius * np.exp(1j * np.linspace(0, math.tau, 90))
    side, shy = rng.choice((1j, -1j)), rng.uniform(0.5, 3) * (world.speed * world.response + world.capture_radius)

    def thrust(t, own, defender):
        q, chaser = own.r + own.v * world.response, defender.r + defender.v * world.response
        best = rim[(np.abs(rim - q) / world.attacker_speed - np.abs(rim - chaser) / world.speed).argmin()]
        near, away = abs(own.r - defender.r) < shy, unit(own.r - defender.r)
        ways = {
            "races for the weakest point": unit(complex(best) - q),
            "sidesteps": away * side if near else unit(-q),
            "jinks": away * side * math.copysign(1, math.sin(2 * t * world.drag)) - unit(q)
            if near
            else unit(complex(best) - q),
            "slides round": unit(-q) + (away * (1 + side) if near else 0),
        }
        return world.attacker_accel * unit(ways[kind])

    return thrust


@pytest.mark.parametrize("kind", ["races for the weakest point", "sidesteps", "jinks", "slides round"])
def test_an_attacker_with_only_just_the_required_margin_is_caught_before_it_breaches(kind):
    lost = []
    for seed in range(40):
        rng, world = random.Random(seed), scales(stringnet.random_attack(seed, 1, world=True))
        defender = at(
            cmath.rect(rng.uniform(0, 4 * rim_radius(world)), rng.uniform(0, math.tau)),
            cmath.rect(rng.uniform(0, world.speed), rng.uniform(0, math.tau)),
        )
        places = [at(x, -world.attacker_speed) for x in np.geomspace(1, 30, 600) * rim_radius(world)]
        attacker = places[(margin_table(world, [defender], places)[0] >= required_margin(world, 0.0)).argmax()]
        thrust, t = adversary(kind, world, rng), 0.0
        while (
            abs(attacker.r - defender.r) > world.capture_radius and abs(attacker.r) > world.protected_radius and t < 300
        ):
            pulls = intercept(world, defender, attacker)[0], thrust(t, attacker, defender)
            defender, attacker = (
                State(*advance(*body, pull, world.dt, world.drag))
                for body, pull in zip((defender, attacker), pulls, strict=True)
            )
            t += world.dt
        lost += [seed] * (abs(attacker.r - defender.r) > world.capture_radius)
    assert lost == []
