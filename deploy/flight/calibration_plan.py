"""What a calibration will fly: a planar model within the vehicle's limits, and a pattern of reversals inside a box."""

import cmath
import math
from typing import NamedTuple

from stringnet.core.errors import InputError
from stringnet.core.geometry.plane import State
from stringnet.core.settings import Area, AttackerLimits, Defenders, Settings, Strategy, Vehicle, World
from stringnet.deploy.flight.limits import VehicleLimits, round_down, round_up
from stringnet.deploy.flight.reference import OnboardModel

TICK = 0.05  # [s]
MOST_JERK = 10.0  # asked of any vehicle, also of one whose autopilot sets no limit [m/s³]
STRAY_LIMIT = 3.0  # further than this from its model, the vehicle holds; the pattern keeps as far inside the box [m]
SHORTEST_LEG = 1.0  # [s]
LONGEST_LEG = 4.0  # [s]
LEG_STEP = 0.25  # [s]
EAST = 1 + 0j
NORTH = 1j
NORTH_EAST = cmath.rect(1, math.pi / 4)


class Plan(NamedTuple):
    """One calibration flight, which starts and ends at the centre of its box."""

    settings: Settings
    box: float  # the side of the square, whose edges run east and north [m]
    thrusts: list[complex]  # one for each tick [m/s²]
    reach: float  # the model's furthest distance east, west, north or south of the centre [m]
    top_speed: float  # of the model, on this pattern [m/s]
    duration: float  # until the model is at rest again [s]


def lone_vehicle(max_accel: float, drag: float, lag: float) -> Settings:
    """Settings for one vehicle that starts at the origin. Only its limits matter; there is nothing to defend."""
    world = World(drag=drag, sensing_radius=1.0, protected=Area((0.0, 0.0), 1.0), safe_areas=())
    defenders = Defenders(max_accel, radius=0.5, capture_radius=1.0, string_length=10.0, positions=((0.0, 0.0),))
    attackers = AttackerLimits(max_accel / 2, radius=0.5, sensing_radius=0.0)
    return Settings(TICK, world, defenders, attackers, Strategy(), Vehicle(lag=lag, tracking_error=STRAY_LIMIT))


def plan_flight(limits: VehicleLimits, max_accel: float, drag: float, box: float) -> Plan:
    """The longest legs that fit the `box` [m], at `max_accel` [m/s²] or the most that the limits allow."""
    max_accel = min(max_accel, round_down(min(limits.max_accel, limits.speed.value * drag)))
    if max_accel <= 0:
        raise InputError(f"--drag {drag:g}: leaves no thrust within {limits.speed}; give a larger one")
    lag = round_up(max(limits.least_lag(max_accel), 2 * max_accel / MOST_JERK))
    settings = lone_vehicle(max_accel, drag, lag)
    leg = LONGEST_LEG
    while True:
        plan = _rehearse(settings, box, _pattern(max_accel, leg))
        least_box = 2 * (plan.reach + STRAY_LIMIT)
        if least_box <= box:
            return plan
        if leg <= SHORTEST_LEG:
            raise InputError(f"--box {box:g}: is too small; give at least {math.ceil(least_box)}, or lower --max-accel")
        leg -= LEG_STEP


def _pattern(max_accel: float, leg: float) -> list[complex]:
    """Out and back to the east, then to the north, then quickly. The thrusts sum to zero, so it ends where it began."""
    thrusts = []
    for direction, seconds in ((EAST, leg), (NORTH, leg), (-NORTH_EAST, SHORTEST_LEG)):
        ticks = round(seconds / TICK)
        thrust = max_accel * direction
        thrusts += [thrust] * ticks + [-thrust] * (2 * ticks) + [thrust] * ticks
    return thrusts


def _rehearse(settings: Settings, box: float, thrusts: list[complex]) -> Plan:
    """Fly the pattern on the model alone, and then brake."""
    model = OnboardModel(settings, 0.0, State(0j, 0j))
    braking_time = 1 / settings.world.drag + 3 * settings.vehicle.lag
    ticks = len(thrusts) + round(min(braking_time, 60) / TICK)
    reach = 0.0
    top_speed = 0.0
    for tick in range(ticks):
        if tick < len(thrusts):
            model.command(thrusts[tick])
        model.advance_to((tick + 1) * TICK)
        r, v = model.state
        reach = max(reach, abs(r.real), abs(r.imag))
        top_speed = max(top_speed, abs(v))
    return Plan(settings, box, thrusts, reach, top_speed, ticks * TICK)
