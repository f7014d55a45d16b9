"""The race between one defender and one attacker."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from stringnet.core.geometry.plane import Floats, State, Vectors, stack
from stringnet.core.scales import Scales
from stringnet.core.tuning import scales as tuning
from stringnet.core.vehicles.reach import reach, reach_table


def arrival(scales: Scales, attacker: State, radius: float | None = None) -> tuple[float, complex]:
    """Least time [s] in which an attacker can breach, and the constant thrust that does it.

    With a `radius`, the same for coming that near the protected centre.
    """
    radius = scales.protected_radius if radius is None else radius
    time, aim = reach(
        scales.protected - attacker.r,
        -attacker.v,
        -scales.drag * scales.wind,
        scales.attacker_accel,
        radius,
        scales.drag,
    )
    return time, scales.attacker_accel * aim


def detour_time(scales: Scales, start: complex, goal: complex) -> float:
    """What going round obstacles costs a defender [s]. An attacker is always given the straight line."""
    if scales.site is None:
        return 0.0
    from stringnet.core.site.ways import detour

    return detour(scales, start, goal) / scales.speed


def capture_time(scales: Scales, defender: State, attacker: State, pull: complex) -> float:
    """Least time [s] to capture an attacker that holds the thrust `pull`. The wind carries both alike."""
    gap, drift = attacker.r - defender.r, attacker.v - defender.v
    straight = reach(gap, drift, pull, scales.accel, scales.capture_radius, scales.drag)[0]
    return straight + detour_time(scales, defender.r, attacker.r)


class Races(NamedTuple):
    """Every defender against every attacker, each on its time-optimal path."""

    breach: Floats  # [attacker]: the paper's t_a [s]
    capture: Floats  # [defender, attacker]: its t_d [s]
    aims: Vectors  # [defender, attacker]: the direction of the defender's thrust

    @property
    def winning_region(self) -> NDArray[np.bool_]:
        """[defender, attacker]: whether the attacker is in the paper's R_d, where t_d - t_a <= 0."""
        return self.capture <= self.breach


def races(scales: Scales, defenders: Sequence[State], attackers: Sequence[State]) -> Races:
    (r, v), (target, velocity), drag, accel = stack(defenders), stack(attackers), scales.drag, scales.attacker_accel
    breach, heading = reach_table(
        scales.protected - target, -velocity, -drag * scales.wind, accel, scales.protected_radius, drag
    )
    gap, drift = target - r[:, None], velocity - v[:, None]
    capture, aims = reach_table(gap, drift, accel * heading, scales.accel, scales.capture_radius, drag)
    if scales.site:
        capture += np.reshape([[detour_time(scales, d.r, a.r) for a in attackers] for d in defenders], capture.shape)
    return Races(breach, capture, aims)


def bolt(scales: Scales, gap: float) -> float:
    """How far an attacker with this head start gets before it is caught [m]."""
    closing = max(scales.speed - scales.attacker_speed, tuning.LEAST_CLOSING_SPEED * scales.speed)
    return gap * scales.attacker_speed / closing


def engagement_radius(scales: Scales, gap: float) -> float:
    """An attacker that bolts with this head start [m] is still caught in the sensing zone, if it is this far in."""
    zone = scales.sensing_radius
    return max(zone - tuning.BOLT_ALLOWANCE * bolt(scales, gap), tuning.INNERMOST_ENGAGEMENT * zone)
