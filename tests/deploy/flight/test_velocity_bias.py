"""PX4's estimated velocity can be 0.5 m/s from the rate of its estimated position, for many seconds."""

import pytest

from stringnet import Command
from stringnet.core.geometry.plane import State
from stringnet.deploy.flight.feed_forward import VelocityBias


def test_the_bias_is_found_whatever_the_vehicle_does():
    estimate = VelocityBias()
    for k in range(200):
        t = 0.04 * (k // 2 * 2)  # every reading comes twice
        estimate.update(t, State(1.5 * t**2 + 0j, 3 * t + 0.4j))
    assert estimate.bias == pytest.approx(0.4j, abs=0.01)


def test_a_px4_with_a_biased_velocity_holds_its_place_and_counts_as_at_rest(field):
    at = field("px4").engaged()
    at.autopilot.estimator.velocity_noise = 0.35
    at.fly(6, Command(3, 0))
    at.give("hold")
    at.fly(10)
    place = at.autopilot.vehicle.position
    for _ in range(30):
        at.fly(1)
        assert abs(at.autopilot.vehicle.position - place) < 0.5
    assert at.cause() is None
