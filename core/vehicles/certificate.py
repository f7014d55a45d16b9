"""The certificate: when one defender is certain to stop one attacker. docs/guarantees.md has the proof.

A body's *coast point* q = r + v / C moves at u / C + w, for the thrust u, the drag coefficient C and the wind w. So
coast points play a game of simple motion at the top speeds Vd and Va, and each body trails its own coast point.
With the age of information τ, the actuation delay L, the capture radius ρ and the protected radius R:

    spare = ρ - Va (τ + L + 2 dt)                   what old information leaves of the capture radius
    n     = max(1, ln((Vd + Va) / (C spare)))       time constants for the gap between the bodies to fall to the spare
    T     = n max(1 / C, L) + min(1 / C, L)         for the bodies to meet once their coast points have
    rim   = R + (Va + |w|) (T + τ + L + dt)

A pair is *certified* if there is some spare, and the defender's coast point can reach every point of the rim before the
attacker's can. In calm air this says that the pair's Apollonius disc lies outside the rim.
"""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from stringnet.core.geometry.plane import TINY, Floats, State, Vectors, stack
from stringnet.core.scales import Scales
from stringnet.core.timing import Timing
from stringnet.core.tuning import guidance as tuning
from stringnet.core.tuning import radio
from stringnet.core.tuning.separation import ERROR_ALLOWANCE

FINE_CIRCLE = np.exp(1j * np.linspace(0, math.tau, tuning.CERTIFIED_POINTS, endpoint=False))


def information_age(scales: Scales, delay: float) -> float:
    """The greatest age [s] of an interceptor's track of its target, on a lossless radio with this one-way delay [s]."""
    ticks_between_updates = Timing(scales).period * radio.UPDATE_PERIOD / radio.STEERING_UPDATE_RATE
    return delay + max(ticks_between_updates - 1, 0) * scales.dt


def spare(scales: Scales, delay: float) -> float:
    """What late information and position errors leave of the capture radius [m], with this radio delay [s]."""
    vehicle = scales.settings.vehicle
    errors = ERROR_ALLOWANCE / 2 * vehicle.position_error + vehicle.tracking_error
    lateness = information_age(scales, delay) + scales.actuation_delay + 2 * scales.dt
    return scales.capture_radius - errors - scales.attacker_speed * lateness


def why_no_certificate(scales: Scales, delay: float) -> str | None:
    """Why no pair can be certified, wherever the two are, with this radio delay [s]. None if a pair can be."""
    if scales.speed <= scales.attacker_speed:
        return "the defenders are no faster than the attackers"
    if abs(scales.wind) >= scales.attacker_speed:
        return "the wind is faster than the attackers, and the certificate does not cover that"
    left = spare(scales, delay)
    if left < tuning.LEAST_SPARE * scales.capture_radius:
        needed = (scales.capture_radius - left) / (1 - tuning.LEAST_SPARE)
        return (
            "an attacker can dodge out of the capture radius before a defender reacts; "
            f"raise defenders.capture_radius above {needed:.3g} m, or lower the latency, the vehicle's lag or dt"
        )
    return None


def rim_radius(scales: Scales, delay: float = 0.0) -> float:
    """Coast points must meet this far out [m], for the bodies to meet before the attacker gets in.

    Where the radio's `delay` [s] leaves too little spare for a certificate, this is a best effort with the least spare.
    """
    room = max(spare(scales, delay), tuning.LEAST_SPARE * scales.capture_radius)
    widest_gap = (scales.speed + scales.attacker_speed) * scales.response  # of bodies whose coast points have met [m]
    time_constants = max(1, math.log(widest_gap / room))
    # Drag and the airframe act in series. The slower sets the rate at which the gap decays, and the faster delays it.
    faster, slower = sorted((scales.response, scales.actuation_delay))
    settling = time_constants * slower + faster
    lateness = information_age(scales, delay) + scales.actuation_delay + scales.dt
    return scales.protected_radius + (scales.attacker_speed + abs(scales.wind)) * (settling + lateness)


def coast_points(scales: Scales, bodies: Sequence[State]) -> Vectors:
    """The coast point of each body [m]."""
    r, v = stack(bodies)
    return r + v * scales.response


def flight_times(gap: Vectors, speed: float, wind: complex) -> Floats:
    """The least t [s] with |gap - wind t| = speed × t: the time in which a coast point crosses each gap [m]."""
    distance = np.abs(gap)
    if not wind:
        return distance / max(speed, TINY)
    tailwind = (gap * wind.conjugate()).real  # times the distance
    discriminant = tailwind**2 + (speed**2 - abs(wind) ** 2) * distance**2
    ground_speed = (tailwind + np.sqrt(np.maximum(discriminant, 0.0))) / np.maximum(distance, TINY)
    reachable = discriminant >= 0
    return distance / np.maximum(ground_speed * reachable, TINY)


def leads(
    scales: Scales, defenders: Sequence[State], attackers: Sequence[State], radius: float, circle: Vectors = FINE_CIRCLE
) -> Floats:
    """[defender, attacker]: the least time [s] by which the defender is first at a rim of this radius [m].

    The rim is checked in the directions of `circle`. The lead is -inf if the attacker's coast point is inside the rim.
    """
    rim = scales.protected + radius * circle
    defender_points = coast_points(scales, defenders)
    attacker_points = coast_points(scales, attackers)
    defender_times = flight_times(rim - defender_points[:, None], scales.speed, scales.wind)
    attacker_times = flight_times(rim - attacker_points[:, None], scales.attacker_speed, scales.wind)
    attacker_times[np.abs(attacker_points - scales.protected) < radius] = -math.inf
    # The loop is over the attackers, since a net has few of them and may rely on any of the guards.
    columns = [(times - defender_times).min(axis=1) for times in attacker_times]
    return np.array(columns).reshape(len(attackers), len(defenders)).T


def certified(
    scales: Scales, defenders: Sequence[State], attackers: Sequence[State], delay: float
) -> NDArray[np.bool_]:
    """[defender, attacker]: whether the pair is certified, with this one-way radio delay [s].

    On a site, the pair must also have open ground to play on.
    """
    if why_no_certificate(scales, delay):
        return np.zeros((len(defenders), len(attackers)), bool)
    radius = rim_radius(scales, delay)
    table = leads(scales, defenders, attackers, radius) >= 0
    if scales.site:
        from stringnet.core.site.open_ground import has_open_ground  # an open field needs no shapely

        for j, i in np.argwhere(table).tolist():
            table[j, i] = has_open_ground(scales, defenders[j], attackers[i], radius)
    return table


def certified_matching(
    scales: Scales, defenders: Sequence[State], attackers: Sequence[State], delay: float
) -> dict[int, int]:
    """A certified defender of its own for as many attackers as possible: a defender's index by attacker's index."""
    from scipy.optimize import linear_sum_assignment  # slow to import, and no defender needs it

    table = certified(scales, defenders, attackers, delay)
    rows, columns = linear_sum_assignment(table, maximize=True)
    return {i: j for j, i in zip(rows.tolist(), columns.tolist(), strict=True) if table[j, i]}
