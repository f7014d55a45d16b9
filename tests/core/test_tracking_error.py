"""What `vehicle.tracking_error` does to the clearances, and what `check` and the summary say of it."""

import numpy as np
import pytest

import stringnet
from stringnet.core.scenario.assumptions import broken_at_start, broken_by_real_start
from stringnet.core.scenario.warnings import warnings_about
from stringnet.deploy.cli.guarantees import start_lines


def said(overrides):
    scenario = stringnet.load_scenario("flight", overrides)
    return "\n".join(start_lines(broken_at_start(scenario), scenario.vehicle.tracking_error))


@pytest.mark.parametrize(
    ("overrides", "words"),
    [
        ({}, "Separation is guaranteed, also for real vehicles that stay within 1 m"),
        ({"vehicle.tracking_error": 0}, "Separation is guaranteed for simulated vehicles"),
        ({"vehicle.tracking_error": 2.7}, "Separation is not guaranteed: defenders start nearer than the 6.1 m"),
    ],
)
def test_check_says_whether_separation_is_guaranteed(overrides, words):
    assert words in said(overrides) and said(overrides).count("Separation is") == 1


def test_a_real_start_is_judged_by_where_the_vehicles_are():
    scenario = stringnet.load_scenario("flight")
    assert broken_by_real_start(scenario, np.array([0, 3, 6, 9j])) == []
    (close,) = broken_by_real_start(scenario, np.array([0, 2.5, 6, 9j]))
    assert "2.5 m apart at go, and need 2.7 m" in close


def test_real_vehicles_with_no_tracking_error_are_said_not_to_be_counted():
    scenario = stringnet.load_scenario("flight", {"vehicle.tracking_error": 0})
    (uncounted,) = broken_by_real_start(scenario, np.array([0, 3, 6, 9j]))
    assert "vehicle.tracking_error is 0" in uncounted


def test_a_capture_radius_that_a_real_vehicle_cannot_get_within_is_warned_of():
    assert warnings_about(stringnet.load_scenario("flight")) == []
    (warning,) = warnings_about(stringnet.load_scenario("flight", {"defenders.capture_radius": 2}))
    assert "raise defenders.capture_radius to 2.65" in warning
