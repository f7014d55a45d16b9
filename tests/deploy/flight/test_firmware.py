"""Whole flights with one defender on a firmware's own simulator. docs/contributing.md says how to name one."""

import contextlib
import math
import threading

import numpy as np
import pytest
from sitl import FLOWN, Flight, Vehicle, chosen_vehicles
from support import judge

from stringnet.deploy.flight.standin import StandIn

pytestmark = [pytest.mark.wallclock, pytest.mark.long]
on_each_vehicle = pytest.mark.parametrize("vehicle", chosen_vehicles(), indirect=True)

# The attackers start so far away that the defenders reach full speed, and that no hold lets them in.
FAR_ATTACK = {
    "attackers.groups": [{"behaviour": "flock", "positions": [[900, 10], [901.2, 11], [901, 9], [902.2, 10.1]]}],
    "world.sensing_radius": 1000,
    "duration": 280,
}
LINE_ASTERN = {"defenders.positions": [[15, 0], [19, 0], [23, 0], [27, 0]]}
FULL_SPEED = 0.95  # as a share of top speed
REST_SPEED = 0.3  # [m/s]
HOLD_TIME = 30.0  # [s]
SETTLING_TIME = 10.0  # [s]
TOLERANCE = 1.0  # of a hold and of a return [m]


@pytest.fixture
def vehicle(request, tmp_path, fleet):
    with contextlib.ExitStack() as stack:
        yield Vehicle(*request.param, tmp_path, stack, fleet)


def safe_verdict(run):
    """The referee's verdict, on a run that must have had no collision and no broken assumption.

    Missed deadlines are only printed, because they measure the computer. What they do to the vehicle still counts.
    """
    verdict = judge(run)
    summary = run.summary
    print(f"{summary['duration']:.0f} s, least separation {summary['least_separation']:.2f} m, ", end="")
    print(f"{summary['missed_deadlines']} missed deadlines")
    broken = [entry["text"] for entry in summary["broken_assumptions"] if "deadlines" not in entry["text"]]
    assert (verdict["flown"], verdict["collisions"], broken) == (1, 0, [])
    return verdict


def stopping_distance(scenario, speed):
    """From `speed` [m/s] under full thrust: the delay and the lag, and then v' = -B - C v from top speed [m]."""
    accel = scenario.defenders.max_accel
    drag = scenario.world.drag
    response_time = scenario.vehicle.lag + scenario.vehicle.delay + scenario.dt
    return speed * response_time + accel / drag**2 * (1 - math.log(2))


def check_win(vehicle, values):
    verdict = safe_verdict(Flight(vehicle, "win", values).finish())
    assert (verdict["won"], verdict["herded"]) == (True, 4)


def check_hold(flight):
    flight.wait_until(lambda _, v: abs(v[-1, FLOWN]) > FULL_SPEED * flight.top_speed, "full speed")
    flight.command("hold")
    hold_ticks = round(HOLD_TIME / flight.scenario.dt)
    at_rest = len(flight.track()[0]) + round(1 / flight.scenario.dt)  # the recording is up to a second behind
    flight.wait_until(lambda r, _: len(r) > at_rest + hold_ticks, "the end of the hold")

    positions, velocities = (each[flight.hold_tick() :, FLOWN] for each in flight.track())
    speed = abs(velocities[0])
    path = (positions - positions[0]) * speed / velocities[0]  # with the direction of flight as its real axis
    length = stopping_distance(flight.scenario, speed)
    outside = np.abs(path - np.clip(path.real, 0, length)).max()
    rest = np.flatnonzero(np.abs(velocities) < REST_SPEED)[0]
    drift = np.abs(path[rest:] - path[rest]).max()
    print(f"hold from {speed:.1f} m/s: went {path.real.max():.2f} m of the model's {length:.2f} m, ", end="")
    print(f"at most {outside:.2f} m off the model's path, and then moved {drift:.2f} m")
    assert speed > 0.9 * flight.top_speed and len(path) - rest >= hold_ticks
    assert outside <= flight.scenario.vehicle.tracking_error  # by which the stopping set is wider than that path
    assert drift < TOLERANCE


def check_return(flight):
    last = slice(-round(SETTLING_TIME / flight.scenario.dt), None)
    flight.command("return")
    flight.wait_until(lambda r, _: flight.distances_from_home(r[last]).max() < TOLERANCE, "all to settle at home")
    distance = flight.distances_from_home(flight.track()[0])[-1, FLOWN]
    print(f"return: settled {distance:.2f} m from home")


def check_hold_and_return(vehicle, values):
    flight = Flight(vehicle, "hold", FAR_ATTACK | values)
    check_hold(flight)
    check_return(flight)
    safe_verdict(flight.finish(stop=True))


@on_each_vehicle
def test_the_flight_is_won_with_all_four_herded(vehicle):
    check_win(vehicle, {})


@on_each_vehicle
def test_a_hold_from_full_speed_stays_in_its_stopping_set_and_a_return_settles(vehicle):
    check_hold_and_return(vehicle, {})


@on_each_vehicle
def test_defenders_in_line_astern_go_hold_and_return_with_no_collision(vehicle):
    flight = Flight(vehicle, "astern", FAR_ATTACK | LINE_ASTERN)
    flight.wait_until(lambda _, v: abs(v[-1, FLOWN]) > flight.top_speed / 2, "half of top speed")
    flight.command("hold")
    check_return(flight)
    safe_verdict(flight.finish(stop=True))


@on_each_vehicle
def test_calibrated_values_win_hold_and_return(vehicle):
    values = vehicle.calibrate()
    check_win(vehicle, values)
    check_hold_and_return(vehicle, values)


@pytest.mark.parametrize("vehicle", [("stand-in", "ardupilot")], indirect=True, ids=["stand-in"])
def test_the_check_of_a_hold_passes_with_no_simulator_installed(vehicle):
    flight = Flight(vehicle, "hold", FAR_ATTACK)
    check_hold(flight)
    safe_verdict(flight.finish(stop=True))


def test_the_pilot_arms_no_vehicle_that_might_be_real():
    from pilot import Pilot

    vehicle = StandIn("ardupilot", "udpin:127.0.0.1:0", 0j, None)
    vehicle.disarm()
    answer = vehicle.port.mav.param_value_send
    vehicle.port.mav.param_value_send = lambda name, *rest: name.startswith(b"SIM_") or answer(name, *rest)
    done = threading.Event()
    thread = threading.Thread(target=vehicle.run, args=(done.is_set,))
    url = f"udpout:127.0.0.1:{vehicle.port.number}"
    thread.start()
    try:
        pilot = Pilot(url)
        with contextlib.closing(pilot.link), pytest.raises(SystemExit, match="proof that this is a simulator"):
            pilot.take_off(patience=1)
    finally:
        done.set()
        thread.join()
    assert not vehicle.armed
