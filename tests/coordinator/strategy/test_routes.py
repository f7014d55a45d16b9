import random

import numpy as np
import pytest
from parts import SCALES, at, situation, swarm
from support import scales

from stringnet.coordinator.planning.planner import Planner
from stringnet.coordinator.strategy.adaptive import AdaptiveStrategy
from stringnet.coordinator.strategy.reserve import needs_reserve
from stringnet.coordinator.strategy.routes import Router
from stringnet.core.vehicles.interception_margin import margin_table
from stringnet.protocol.orders import Guard, Intercept

LOW_DRAG = scales(overrides={"world.drag": 0.3, "defenders.max_accel": 3.6, "attackers.max_accel": 3.0})
CENTRE = SCALES.protected


def test_a_head_on_capture_is_predicted_though_the_coast_points_have_passed_each_other():
    router = Router(LOW_DRAG, {0: at(CENTRE + 280, 12)}, {0: at(CENTRE + 307, -10)})
    ((capture_time, _),) = router.predict(0, (0,))
    assert abs(capture_time - (27 - 5) / (12 + 10)) < 0.05


def test_an_order_is_not_taken_away_just_before_the_capture():
    defenders = {0: at(CENTRE + 280, 12), 1: at(CENTRE + 100)}
    current = {0: (0,), 1: ()}
    assert Router(LOW_DRAG, defenders, {0: at(CENTRE + 307, -10)}).plan(current) == current


def test_an_interceptor_that_has_been_passed_hands_over_to_one_with_a_margin():
    defenders = {0: at(CENTRE + 350, 12), 1: at(CENTRE + 100)}
    assert Router(LOW_DRAG, defenders, {0: at(CENTRE + 307, -10)}).plan({0: (0,), 1: ()}) == {0: (), 1: (0,)}


def test_no_reassignment_takes_the_margin_from_a_team_that_has_it():
    rng = random.Random(0)

    def bodies(nearest, farthest):
        directions = np.exp([1j * rng.uniform(0, 2.5) for _ in range(3)])
        velocities = 8 * np.exp([1j * rng.uniform(0, 6.3) for _ in range(3)])
        return [at(CENTRE + rng.uniform(nearest, farthest) * d, v) for d, v in zip(directions, velocities, strict=True)]

    reassigned = 0
    current = {0: (0,), 1: (1,), 2: (2,)}
    for _ in range(300):
        defenders = bodies(50, 300)
        attackers = bodies(350, 550)
        margins = margin_table(LOW_DRAG, defenders, attackers)
        if margins.diagonal().min() >= 0:
            routes = Router(LOW_DRAG, dict(enumerate(defenders)), dict(enumerate(attackers))).plan(current)
            assert all(margins[j, i] >= 0 for j, (i,) in routes.items())
            reassigned += routes != current
    assert reassigned > 5


def test_a_reserve_is_kept_only_if_the_net_would_tow_too_far_to_come_back():
    def needed(distance):
        safe_area = {"center": [CENTRE.real + distance, CENTRE.imag], "radius": 100}
        return needs_reserve(scales(overrides={"world.safe_areas": [safe_area]}), CENTRE + 300, 0.0)

    # The defenders are twice as fast, so they can be about twice as far out as the sensing zone's edge.
    assert not needed(1.5 * SCALES.sensing_radius)
    assert needed(2.5 * SCALES.sensing_radius)


@pytest.mark.parametrize(("relief", "chases_on"), [(100, True), (270, False)])
def test_a_relieved_interceptor_chases_on_while_it_is_the_nearer(relief, chases_on):
    defenders = {0: at(CENTRE + 350, 12), 1: at(CENTRE + relief, -8)}
    state = situation({0: at(CENTRE + 307, -10)}, defenders, [Intercept(0, (0,))])
    plan = Planner(AdaptiveStrategy(LOW_DRAG)).plan(state)
    assert plan.duties == {0: Intercept(0, (0,)) if chases_on else Guard(0), 1: Intercept(1, (0,))}


@pytest.mark.parametrize(("distance", "nets"), [(400, 0), (1200, 1)])
def test_no_net_is_formed_where_it_would_have_no_margin_to_close(distance, nets):
    defenders = {j: at(CENTRE + 80 + 10j * j) for j in range(4)}
    plan = Planner(AdaptiveStrategy(LOW_DRAG)).plan(situation(swarm(CENTRE + distance, v=-10), defenders))
    assert len(plan.nets()) == nets
