"""Which scenarios a vehicle is refused, and that the values which the refusal gives would do."""

import re

import pytest

from stringnet.deploy.flight.autopilots import AUTOPILOTS
from stringnet.deploy.flight.calibration_plan import lone_vehicle
from stringnet.deploy.flight.limits import beyond_limits, parameter_names

SCENARIO = {"defenders.max_accel": 4.0, "vehicle.lag": 1.6}


def refusal(kind, keys, parameters):
    settings = lone_vehicle(keys["defenders.max_accel"], 0.5, keys["vehicle.lag"])
    return beyond_limits(AUTOPILOTS[kind], settings, parameters)


def assignments(text):
    return {name: float(value) for name, value in re.findall(r"([\w.]+)=([\d.]+)", text)}


@pytest.mark.parametrize(
    ("kind", "name", "value"),
    [
        ("px4", "MPC_TILTMAX_AIR", 20),
        ("px4", "MPC_XY_VEL_MAX", 5),
        ("ardupilot", "ANGLE_MAX", 1500),
        ("ardupilot", "ATC_ANGLE_MAX", 15),
        ("ardupilot", "PSC_ANGLE_MAX", 10),
        ("ardupilot", "WPNAV_SPEED", 500),
        ("ardupilot", "WPNAV_ACCEL", 100),
        ("ardupilot", "WP_ACC", 1),
        ("ardupilot", "PSC_JERK_XY", 2),
        ("ardupilot", "PSC_NE_JERK", 2),
    ],
)
def test_a_limit_that_is_too_low_is_named_and_either_remedy_would_do(kind, name, value):
    parameters = {name: value}
    cause, remedies = refusal(kind, SCENARIO, parameters).split("; ")
    in_scenario, on_vehicle = remedies.split(", or ")
    assert assignments(cause) == parameters
    assert refusal(kind, SCENARIO | assignments(in_scenario), parameters) == ""
    assert refusal(kind, SCENARIO, parameters | assignments(on_vehicle)) == ""


def test_ardupilot_needs_the_lag_at_which_a_reversal_is_within_its_jerk_and_px4_needs_none():
    ideal = SCENARIO | {"vehicle.lag": 0.0}
    assert refusal("ardupilot", ideal, {}).endswith("set vehicle.lag=1.6")  # 2 × 4 m/s² at 5 m/s³
    assert refusal("px4", ideal, {}) == ""


def test_a_high_jerk_limit_counts_only_as_far_as_the_attitude_controller_allows():
    quick = SCENARIO | {"vehicle.lag": 0.5}
    assert "WPNAV_ACCEL=250" in refusal("ardupilot", quick, {"PSC_JERK_XY": 20})
    assert refusal("ardupilot", quick, {"PSC_JERK_XY": 20, "WPNAV_ACCEL": 600}) == ""


def test_psc_angle_max_of_zero_means_no_limit_of_its_own():
    assert refusal("ardupilot", SCENARIO, {"PSC_ANGLE_MAX": 0}) == ""


def test_a_time_out_that_one_late_set_point_would_reach_is_refused():
    assert "COM_OF_LOSS_T=0.1 on the vehicle" in refusal("px4", SCENARIO, {"COM_OF_LOSS_T": 0})


def test_once_a_firmware_has_answered_to_one_name_the_others_are_not_requested():
    names = parameter_names(AUTOPILOTS["ardupilot"], {"WP_SPD": 10})
    assert "WP_SPD" in names
    assert "WPNAV_SPEED" not in names
