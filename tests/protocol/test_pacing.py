"""The controller of the pace, against a queue that fills with whatever exceeds the channel's capacity."""

import random

import pytest

from stringnet.protocol.pacing import PACES, BaseDelay, TeamPace

PERIOD = 0.2


def paces(capacity, seconds, asked=1, latency=0.05, jitter=0.0):
    """The rate in use and the queueing delay in each period. `capacity(t)` is in routine rates."""
    controller, rng, queue, history = TeamPace(PERIOD), random.Random(0), 0.0, []
    for k in range(round(seconds / PERIOD)):
        now = k * PERIOD
        rate = min(PACES[controller.index], asked)
        queue = max(queue + (rate - capacity(now)) * PERIOD, 0.0)
        waiting = queue / capacity(now)
        for defender in range(16):
            if rng.random() < (capacity(now) if queue else rate):
                turn = rng.randrange(3) * PERIOD / (16 * capacity(now))  # even with no queue, others are on the air
                delay = (
                    latency + waiting + turn + rng.uniform(-jitter, jitter) + 0.3 * defender
                )  # each has its clock's offset
                controller.take(now, defender, delay, waiting)
        if k % 2 == 0:
            controller.review(now)
        history.append((rate, waiting))
    return history


def test_latency_and_jitter_are_not_taken_for_congestion():
    history = paces(lambda _: 100, 60, asked=4, latency=0.5, jitter=0.05)
    assert {rate for rate, _ in history[50:]} == {4}


@pytest.mark.parametrize("capacity", [0.4, 0.8, 1.5])
def test_a_team_that_asks_for_too_much_uses_most_of_the_channel_and_keeps_the_queue_short(capacity):
    rates, waits = zip(*paces(lambda _: capacity, 200, asked=4)[100:], strict=True)
    assert capacity / 2 < sum(rates) / len(rates) <= capacity * 1.02
    assert sum(waits) / len(waits) < 3 * PERIOD


def test_the_routine_rate_is_back_soon_after_other_traffic_has_gone():
    history = paces(lambda t: 0.3 if 20 <= t < 40 else 6, 60)
    assert min(rate for rate, _ in history[100:200]) < 0.3
    assert {rate for rate, _ in history[round(45 / PERIOD) :]} == {1}


def pace_after(delay_of_one):
    """Fifteen defenders wait one short turn on a busy channel, and the sixteenth waits `delay_of_one(t)`."""
    controller = TeamPace(PERIOD)
    for k in range(100):
        now = k * PERIOD
        for defender in range(15):
            controller.take(now, defender, 0.1 if k else 0.0, 0.0)
        controller.take(now, 15, delay_of_one(now), 0.0)
        controller.review(now + 0.01)
    return PACES[controller.index]


def test_one_sender_whose_queue_grows_slows_the_team_and_a_longer_route_costs_one_step_at_most():
    assert pace_after(lambda t: 0.2 * max(t - 7, 0)) <= 1 / 3
    assert pace_after(lambda t: 0.0 if t < 7 else 2.0) == 2 / 3


@pytest.mark.parametrize("jitter", [0.3, 0.5, 1.0])
def test_wide_jitter_is_not_taken_for_a_queue(jitter):
    rates = [rate for rate, _ in paces(lambda _: 100, 240, latency=1.0, jitter=jitter)]
    assert sum(rates) / len(rates) > 0.9


def test_a_route_that_stays_longer_becomes_the_new_base():
    base = BaseDelay()
    waits = [base.queueing(t, 0.1 if t < 10 else 0.6) for t in range(200)]
    assert (waits[9], waits[11], waits[-1]) == (0, pytest.approx(0.5), 0)
