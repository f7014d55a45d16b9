"""The law that keeps the certificate, against attackers that see the defender; right of way; capture in passing."""

import duels
import numpy as np
import pytest
from msgspec.structs import replace
from parts import EPOCH, SCALES, at, beacon, knowing, net, state_update

from stringnet import BodyState
from stringnet.agents.defender import Defender
from stringnet.agents.policy import AdaptivePolicy, DefenderPolicy
from stringnet.agents.safety.barriers import CbfFilter
from stringnet.agents.task import duel as law
from stringnet.agents.task.duel import Duel, duel
from stringnet.coordinator.communication.proximity import loose_attackers_near
from stringnet.core.vehicles import certificate
from stringnet.protocol.messages import Orders
from stringnet.protocol.orders import Guard, Intercept, Order

SEEDS = range(40)
DELAY = SCALES.dt
RIM = certificate.rim_radius(SCALES, DELAY)
RATIO = SCALES.speed / SCALES.attacker_speed


def test_no_certified_duel_that_starts_with_nothing_to_spare_is_lost():
    assert [seed for seed in SEEDS if duels.outcome(seed) != "capture"] == []


def test_such_duels_are_lost_with_the_rim_halved(monkeypatch):
    rim_radius = certificate.rim_radius
    for module in (certificate, law):
        monkeypatch.setattr(module, "rim_radius", lambda scales, delay: rim_radius(scales, delay) / 2)
    assert any(duels.outcome(seed) == "breach" for seed in SEEDS)


def test_an_interceptor_with_margin_to_spend_keeps_the_time_optimal_law_and_claims_no_right_of_way():
    assert duel(SCALES, at(100), at(800), 0.0, DELAY, holding=False) == Duel(None, 0)


def test_with_its_margin_spent_an_interceptor_flies_at_the_point_of_the_apollonius_disc_nearest_the_centre():
    defender = RIM + 95j * RATIO
    attacker = RIM + 100
    centre = (attacker * RATIO**2 - defender) / (RATIO**2 - 1)
    radius = RATIO * abs(attacker - defender) / (RATIO**2 - 1)
    nearest = centre - radius * centre / abs(centre)
    shift = (RIM + 1 - abs(nearest)) * nearest / abs(nearest)  # so that the disc is a metre outside the rim
    course = duel(SCALES, at(defender + shift), at(attacker + shift), 0.0, DELAY, holding=False).course
    assert course == pytest.approx(SCALES.speed * (nearest - defender) / abs(nearest - defender), abs=0.1)


def test_a_defender_that_is_too_late_tries_to_capture_in_one_pass_unless_its_coast_point_has_been_following():
    defender = at(RIM - 3)
    attacker = at(RIM - 2)
    assert duel(SCALES, defender, attacker, 0.0, DELAY, holding=False).course is None
    assert duel(SCALES, defender, attacker, 0.0, DELAY, holding=True).course == pytest.approx(SCALES.speed)


def test_the_less_margin_an_interceptor_has_the_more_urgent_it_is():
    urgencies = [duel(SCALES, at(0), at(RIM + x), 0.0, DELAY, holding=False).urgency for x in (100, 35, 20, -1)]
    assert urgencies == sorted(set(urgencies))


def least_thrust_apart(own, urgency, other, other_urgency, tied=()):
    """What the barrier between two defenders demands of the first [m/s²]."""
    world = knowing()
    world.take_beacon(0.0, 1, replace(beacon(0.0, *other, tied=tied), urgency=other_urgency))
    _, bound = CbfFilter(world).defender_barriers(0.0, own, [1], urgency)[1]
    return bound


@pytest.mark.parametrize("gap", [4, 10])  # the barrier demands work at the first, and leaves room at the second
def test_the_more_urgent_of_two_defenders_does_less_of_the_avoidance_and_the_other_does_the_rest(gap):
    one = at(0, 3)
    two = at(gap, -3)
    equal = least_thrust_apart(one, 0, two, 0)
    first = least_thrust_apart(one, 5, two, 2)
    second = least_thrust_apart(two, 2, one, 5)
    assert first < equal < second
    assert first + second == pytest.approx(2 * equal)
    assert least_thrust_apart(one, 5, two, 0, tied=(2,)) == equal


@pytest.mark.parametrize(
    ("policy", "duty", "flown", "captured"),
    [
        (AdaptivePolicy, Guard(0), False, 7),
        (AdaptivePolicy, Intercept(0, (3,)), False, 7),
        (AdaptivePolicy, Intercept(0, (3,)), True, 3),  # a real vehicle is also told of the nets' attackers
        (DefenderPolicy, Intercept(0, (3,)), False, 3),
    ],
)
def test_an_adaptive_defender_outside_a_net_captures_a_loose_attacker_in_passing(policy, duty, flown, captured):
    update = state_update(1.0, {3: at(400, -6), 7: at(104, -6)})
    inbox = [(-1, Orders((Order(EPOCH, duty, ""),))), (-1, update)]
    command, _ = Defender(0, policy(SCALES)).step(1.05, BodyState(100, 0, 0, 0, flown=flown), inbox)
    assert command.capture == captured


def test_a_defender_is_told_of_loose_attackers_nearby_but_not_of_those_of_a_net():
    orders = dict.fromkeys(range(4), Order(EPOCH, net(targets=(0, 1)), ""))
    attackers = {0: at(302), 2: at(305), 3: at(600)}
    near = loose_attackers_near(SCALES, [0, 4, 5], np.array([300, 300 + 3j, 0]), attackers, orders, notice=1.0)
    assert near == {4: [2]}
