"""The paper's exponential control barrier function (ECBF) filter.

It is the subsection "Control augmentation for inter-defender collision avoidance" of Chipade and Panagou, which ends
their section on multi-mode defense. That subsection gives no equation. It cites Nguyen and Sreenath (2016) and Wang,
Ames and Egerstedt (2017). For two bodies that are Δr apart and must keep a distance d, the condition used here is

    h = |Δr|² - d²,    h'' + 2 a h' + a² h >= 0,

with a double pole at -a. The condition is linear in the defender's thrust. So the filtered thrust is the thrust nearest
the nominal thrust within some half-planes and the disc of possible thrusts. `barriers.py` chooses the barriers.
"""

import math
from collections.abc import Iterable, Sequence

from stringnet.core.geometry.halfplanes import HalfPlane, project
from stringnet.core.geometry.plane import TINY, State, cap, dot, unit
from stringnet.core.scales import Scales
from stringnet.core.tuning import guidance as tuning


def barrier(
    own: State, other: State, distance: float, scales: Scales, share: float = tuning.BARRIER_SHARE
) -> HalfPlane:
    """The half-plane of thrusts [m/s²] that meet the ECBF condition for keeping `distance` [m] from the other body.

    The defender does this `share` of the work: half, against a neighbour that also filters. Shares are measured from
    the thrust that holds the pair's mean velocity, so flying side by side or in file costs neither of them anything.
    """
    pole = tuning.BARRIER_RATE * scales.control_rate
    gap = own.r - other.r
    drift = own.v - other.v
    length = abs(gap) or TINY
    normal = gap / length or 1 + 0j
    opening_speed = normal.real * drift.real + normal.imag * drift.imag
    slack = (drift.real**2 + drift.imag**2 + pole * pole * (length * length - distance * distance) / 2) / length
    cruise = scales.drag * (other.v + (1 - share) * drift - scales.wind)
    cruise_along = normal.real * cruise.real + normal.imag * cruise.imag
    return normal, cruise_along - share * (slack + (2 * pole - scales.drag) * opening_speed)


def unequal_barrier(own: State, other: State, distance: float, scales: Scales, right_of_way: bool) -> HalfPlane:
    """One side of a `barrier` between two defenders of which one has right of way.

    A share divides both the room that is left and the work that is needed. The defender with right of way gets most of
    the room, or least of the work. The two half-planes still add up to the pair's whole condition.
    """
    normal, with_small_share = barrier(own, other, distance, scales, tuning.RIGHT_OF_WAY_SHARE)
    _, with_large_share = barrier(own, other, distance, scales, 1 - tuning.RIGHT_OF_WAY_SHARE)
    if right_of_way:
        return normal, min(with_small_share, with_large_share)
    return normal, max(with_small_share, with_large_share)


def braking_barrier(own: State, other: State, distance: float, scales: Scales) -> HalfPlane:
    """The thrusts that close no faster than hard braking can undo before `distance` [m]. This delays no capture."""
    normal = unit(own.r - other.r) or 1
    braking = tuning.LATE_BRAKING * scales.accel
    gain = tuning.LATE_GAIN * scales.control_rate
    room = abs(own.r - other.r) - distance
    closing_speed = dot(normal, other.v - own.v)
    linear_below = braking / gain  # the speed below which the limit is linear in the room
    allowed_speed = gain * room
    if room > 0:
        allowed_speed = math.sqrt(linear_below**2 + 2 * braking * room) - linear_below
    feedforward = braking * max(closing_speed, 0.0) / (linear_below + max(allowed_speed, 0.0))
    cruise = scales.drag * dot(normal, own.v - scales.wind)
    return normal, cruise + feedforward + gain * (closing_speed - allowed_speed)


def one_sided(planes: Iterable[HalfPlane], scales: Scales) -> list[HalfPlane]:
    """Barriers against things that do none of the work: drop those that cannot act, and limit what the rest demand."""
    most = tuning.STRING_THRUST * scales.accel
    return [(normal, min(bound, most)) for normal, bound in planes if bound > -scales.accel]


def safe_thrust(nominal: complex, planes: Sequence[HalfPlane], limit: float) -> tuple[complex, bool]:
    """The nearest safe thrust within `limit` [m/s²], and whether the barriers conflicted and had to be relaxed."""
    thrust = project(nominal, planes, limit)
    if thrust is None:
        return relaxed_thrust(nominal, planes, limit), True
    return thrust, False


def keep_right(nominal: complex, planes: Sequence[HalfPlane]) -> complex:
    """The rule against deadlock: part of what a barrier takes from the thrust is given back sideways [m/s²].

    A defender that is wedged between two others turns right outright, so that a knot of them becomes a roundabout.
    """
    worst_shortfall = 0.0
    worst_normal = 0j
    blocking = 0
    for normal, bound in planes:
        shortfall = bound - normal.real * nominal.real - normal.imag * nominal.imag
        blocking += shortfall > 0
        if shortfall > worst_shortfall:
            worst_shortfall = shortfall
            worst_normal = normal

    if blocking > 1:
        remainder = project(nominal, planes, abs(nominal))
        if remainder is not None and abs(remainder) < tuning.STUCK_THRUST_SHARE * abs(nominal):
            return -1j * nominal

    # Keep to the side already taken, unless the two meet almost head on.
    side = 1j * worst_normal
    leaning = side.real * nominal.real + side.imag * nominal.imag
    if leaning < -tuning.LEANING * abs(nominal):
        side = -side
    return nominal + tuning.KEEP_RIGHT * min(worst_shortfall, abs(nominal)) * side


def relaxed_thrust(nominal: complex, planes: Sequence[HalfPlane], limit: float) -> complex:
    """The thrust u [m/s²] that minimises |u - nominal| + price × s, where s is the greatest shortfall of any barrier.

    For a given s that is a projection, and the cost is convex in s. So s is found by bisection.
    """
    planes = [(normal, min(bound, tuning.MOST_DEMAND * limit)) for normal, bound in planes]

    def eased(shortfall: float) -> complex | None:
        return project(nominal, [(normal, bound - shortfall) for normal, bound in planes], limit)

    low = 0.0
    high = max(bound for _, bound in planes) + limit
    best = cap(nominal, limit)
    for _ in range(tuning.RELAXING_STEPS):
        middle = (low + high) / 2
        step = (high - low) * tuning.SLOPE_STEP
        here = eased(middle)
        further = None if here is None else eased(middle + step)
        if here is None or further is None:
            low = middle
        elif abs(here - nominal) - abs(further - nominal) > tuning.VIOLATION_PRICE * step:
            low = middle  # the cost still falls as s grows
        else:
            high = middle
            best = here
    return best
