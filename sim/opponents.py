"""Test opponents that react to the defenders. Each flies at full thrust, and heads in like `direct` unless it reacts.

They are the opponents of `core/scenario/margins.py`, so published results depend on the numbers below.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from stringnet.core.geometry.plane import TINY, Floats, Vectors, units

DODGE_TIME = 2.0  # before the closest approach [s]
SLIDE_RANGE = 1 / 3  # of the sensing radius
FEINT_RANGE = 1 / 2  # of the sensing radius
BURST_RANGE = 0.4  # of the sensing radius
BURST_SPREAD = 1.2  # the outward part of the thrust, relative to the inward part
TACK_TIME = 3.0  # [s]
TACK_SLOPE = 0.9  # the sideways part of the thrust, relative to the inward part


class Encounter(NamedTuple):
    """What a group knows. Each array has one entry for each member in play."""

    t: float  # [s]
    r: Vectors  # [m]
    v: Vectors  # [m/s]
    inward: Vectors  # the unit direction in which `direct` would thrust
    to_defender: Vectors  # the offset of the nearest defender [m]
    defender_v: Vectors  # that defender's velocity [m/s]
    distance: Floats  # to that defender, in sensing radii; infinite if it is out of sight


def encounter(
    t: float, r: Vectors, v: Vectors, inward: Vectors, defenders: tuple[Vectors, Vectors], sensing_radius: float
) -> Encounter:
    """Find each member's nearest defender, given the defenders' positions [m] and velocities [m/s]."""
    positions, velocities = defenders
    if not len(positions):
        return Encounter(t, r, v, inward, 0 * r, 0 * r, np.full(len(r), np.inf))
    nearest = np.abs(positions - r[:, None]).argmin(axis=1)
    to_defender = positions[nearest] - r
    distance = np.abs(to_defender) / max(sensing_radius, TINY)
    distance[distance >= 1] = np.inf
    return Encounter(t, r, v, inward, to_defender, velocities[nearest], distance)


def _dot(first: Vectors, second: Vectors) -> Floats:
    return (first * second.conj()).real


def _dodge(seen: Encounter) -> Vectors:
    """Step aside just before the closest approach of a defender."""
    drift = seen.defender_v - seen.v
    time_to_pass = -_dot(seen.to_defender, drift) / np.maximum(np.abs(drift) ** 2, TINY)
    imminent = np.isfinite(seen.distance) & (time_to_pass > 0) & (time_to_pass < DODGE_TIME)
    sideways = 1j * units(drift)
    away = np.where(_dot(seen.to_defender, sideways) > 0, -sideways, sideways)
    return np.where(imminent, away, seen.inward)


def _slide(seen: Encounter) -> Vectors:
    """Circle round a defender that is near."""
    round_and_away = -units(seen.to_defender) * (1 + 1j)
    return seen.inward + round_and_away * (seen.distance < SLIDE_RANGE)


def _weave(seen: Encounter) -> Vectors:
    """Zigzag, whatever the defenders do."""
    side = (-1) ** int(seen.t // TACK_TIME)
    return seen.inward * complex(1, side * TACK_SLOPE)


def _feint(seen: Encounter) -> Vectors:
    """Break away from a defender that is near and approaching."""
    chased = (seen.distance < FEINT_RANGE) & (_dot(seen.defender_v, seen.to_defender) < 0)
    aside_and_away = -units(seen.to_defender) * (0.5 + 1j)
    return np.where(chased, aside_and_away, seen.inward)


def _burst(seen: Encounter) -> Vectors:
    """Scatter while a defender is near any member."""
    if seen.distance.min() >= BURST_RANGE:
        return seen.inward
    return seen.inward + BURST_SPREAD * units(seen.r - seen.r.mean())


# By behaviour, the direction of each member's thrust, as a vector of any length.
REACTIONS: dict[str, Callable[[Encounter], Vectors]] = {
    "dodge": _dodge,
    "slide": _slide,
    "weave": _weave,
    "feint": _feint,
    "burst": _burst,
}
