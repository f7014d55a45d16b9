"""Random duels that start with no margin to spare. Run this file with a number of duels for a large sample."""

import cmath
import math
import random
import sys
from collections import Counter, deque
from typing import NamedTuple

import numpy as np
from msgspec.structs import replace
from parts import SCALES

from stringnet.agents.guidance.laws import intercept
from stringnet.agents.task.duel import Duel, duel
from stringnet.core.geometry.plane import State, dot, unit
from stringnet.core.scales import Scales
from stringnet.core.timing import Timing
from stringnet.core.vehicles import certificate
from stringnet.core.vehicles.airframe import Airframe
from stringnet.core.vehicles.dynamics import advance

KINDS = ("straight", "weakest point", "dodges", "jinks", "slides round")
CIRCLE = np.exp(1j * np.linspace(0, math.tau, 90))
PAPER = SCALES.settings


class Start(NamedTuple):
    scales: Scales
    delay: float
    defender: State
    attacker: State


def random_world(rng, certifiable=True):
    """Scales and a radio delay. Half of the worlds each have wind, lag, an actuation delay and a radio delay."""
    while True:
        drag = 0.2 * 15 ** rng.random() ** 2
        attacker_speed = 12 / (1.05 * (3 / 1.05) ** rng.random() ** 2)
        dt = rng.choice((0.05, 0.1))
        lag = rng.choice((0, rng.uniform(0, 0.4)))
        late = dt * rng.choice((0, rng.randint(1, 3)))
        delay = dt * rng.choice((1, rng.randint(2, 7)))
        wind = rng.choice((0, cmath.rect(rng.uniform(0, 0.6) * attacker_speed, rng.uniform(0, math.tau))))
        settings = replace(
            PAPER,
            dt=dt,
            world=replace(PAPER.world, drag=drag),
            defenders=replace(PAPER.defenders, max_accel=12 * drag, capture_radius=0.5 * 24 ** rng.random()),
            attackers=replace(PAPER.attackers, max_accel=attacker_speed * drag),
            vehicle=replace(PAPER.vehicle, lag=lag, delay=late),
        )
        scales = Scales(settings).in_wind(complex(wind))
        if (certificate.why_no_certificate(scales, delay) is None) == certifiable:
            return scales, delay


def tightest_start(rng, scales, delay):
    """A defender anywhere near the rim, and an attacker at full speed from as near as it can be and still trail."""
    rim = certificate.rim_radius(scales, delay)
    airspeed = cmath.rect(rng.uniform(0, scales.speed), rng.uniform(0, math.tau))
    bearing = rng.choice((0, rng.uniform(0, math.tau)))  # head on, the bodies are furthest apart as coast points meet
    defender = State(cmath.rect(rng.uniform(0, 1.5 * rim), bearing), airspeed + scales.wind)
    velocity = scales.wind - scales.attacker_speed
    near = rim
    far = 100 * rim
    while far - near > 0.01:
        middle = (near + far) / 2
        if certificate.leads(scales, [defender], [State(middle, velocity)], rim)[0, 0] >= 0:
            far = middle
        else:
            near = middle
    return Start(scales, delay, defender, State(complex(far), velocity))


def opponent(kind, scales, delay, rng):
    """The direction of thrust of an attacker that sees the defender's true state at once."""
    rim = certificate.rim_radius(scales, delay)
    side = rng.choice((1j, -1j))
    warning = rng.uniform(0.5, 3)  # [s]
    shy = rng.uniform(0.5, 2) * (scales.speed * scales.response + scales.capture_radius)

    def weakest_point(coast_point, defender):
        area = rim * CIRCLE
        own_times = certificate.flight_times(area - coast_point, scales.attacker_speed, scales.wind)
        chaser = defender.r + defender.v * scales.response
        best = (own_times - certificate.flight_times(area - chaser, scales.speed, scales.wind)).argmin()
        return unit(complex(area[best] - coast_point - scales.wind * own_times[best]))

    def direction(t, own, defender):
        coast_point = own.r + own.v * scales.response
        inward = unit(-scales.attacker_speed * unit(coast_point) - scales.wind)
        gap = defender.r - own.r
        drift = defender.v - own.v
        if kind == "dodges" and 0 < -dot(gap, drift) < warning * abs(drift) ** 2:
            across = 1j * unit(drift)
            return -math.copysign(1, dot(gap, across)) * across
        if kind == "jinks" and abs(gap) < shy:
            return unit(inward * (1 + 2j * math.copysign(1, math.sin(math.tau * t / warning))))
        if kind == "slides round" and abs(gap) < shy:
            return unit(inward - unit(gap) * (0.5 + side))
        if kind != "straight" and abs(coast_point) > rim + scales.attacker_speed * scales.dt:
            return weakest_point(coast_point, defender)
        return inward

    return direction


def fight(start, direction, law=duel):
    """Fly a duel with the tracks that a state update brings: sampled, late, and extrapolated by the defender."""
    scales, delay, defender, attacker = start
    dt = scales.dt
    period = Timing(scales).period
    delay_ticks = round(delay / dt)
    airframe = Airframe(scales.settings.vehicle, dt, scales.drag * (defender.v - scales.wind))
    wind_force = scales.drag * scales.wind
    track = attacker
    track_tick = -delay_ticks
    on_the_air = deque()
    course = None
    attacker = State(attacker.r + attacker.v * delay, attacker.v)
    for tick in range(round(300 / dt)):
        if tick % period == -delay_ticks % period:
            on_the_air.append((tick, attacker))
        if on_the_air and tick - on_the_air[0][0] >= delay_ticks:
            track_tick, track = on_the_air.popleft()
        elif tick < delay_ticks and tick % period == 0:  # sent before the start, in straight flight
            track_tick = tick - delay_ticks
            track = State(start.attacker.r + start.attacker.v * tick * dt, start.attacker.v)
        age = (tick - track_tick) * dt
        target = State(track.r + track.v * age, track.v)

        reference = airframe.reference(defender, scales.drag, scales.wind)
        course = law(scales, reference, target, age, delay, course is not None).course
        if course is None:
            command, _ = intercept(scales, reference, State(target.r + target.v * scales.actuation_delay, target.v))
        else:
            command = scales.drag * course
        thrust = scales.attacker_accel * direction(tick * dt, attacker, defender)
        defender = State(*advance(*defender, airframe.act(command) + wind_force, dt, scales.drag))
        attacker = State(*advance(*attacker, thrust + wind_force, dt, scales.drag))
        if abs(attacker.r) <= scales.protected_radius:
            return "breach"
        if abs(attacker.r - defender.r) <= scales.capture_radius:
            return "capture"
    return "held off"


def outcome(seed, law=duel, certifiable=True):
    """How the duel of this seed ends. The seeds take the kinds of attacker in turn."""
    rng = random.Random(seed)
    scales, delay = random_world(rng, certifiable)
    start = tightest_start(rng, scales, delay)
    return fight(start, opponent(KINDS[seed % len(KINDS)], scales, delay, rng), law)


def tally(count, **how):
    """The outcomes of this many duels, on seeds that no test uses."""
    return Counter(outcome(seed, **how) for seed in range(10_000, 10_000 + count))


def time_optimal(*_):
    return Duel()


if __name__ == "__main__":
    count = int(sys.argv[1])
    print("certified:", tally(count))
    print("by the time-optimal law alone:", tally(count, law=time_optimal))
    print("with no spare:", tally(count // 5, certifiable=False))
