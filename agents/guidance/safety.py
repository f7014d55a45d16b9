"""The barrier filter: an exponential control barrier function for each neighbour.

With h = |Δr|² - d², the filter asks that h'' + (a + b) h' + a b h >= 0. That is linear in own thrust, so the command
is the thrust nearest the nominal one within some half-planes and the thrust disc.
"""

from collections.abc import Sequence

import ecos
import numpy as np
from scipy.sparse import csc_matrix

from stringnet.core.geometry.halfplanes import HalfPlane, project
from stringnet.core.geometry.plane import TINY, State, cap
from stringnet.core.scales import Scales
from stringnet.core.tuning import guidance as tuning

CONES = [3, 3]  # the sizes of the two norm constraints


def barrier(own: State, other: State, distance: float, scales: Scales, share: float = tuning.SHARED) -> HalfPlane:
    """The thrusts that keep `distance` from the other body. A neighbour that also filters takes half of the work.

    The halves are measured from the thrust that holds the pair's mean velocity, so that flying side by side, or one
    behind the other, costs neither of them anything.
    """
    gap, drift, drag, a = own.r - other.r, own.v - other.v, scales.drag, tuning.BARRIER_RATE * scales.control_rate
    length = abs(gap) or TINY
    normal = gap / length or 1 + 0j
    opening = normal.real * drift.real + normal.imag * drift.imag
    slack = (drift.real**2 + drift.imag**2 + a * a * (length * length - distance * distance) / 2) / length
    cruise = drag * (other.v + (1 - share) * drift - scales.wind)
    return normal, normal.real * cruise.real + normal.imag * cruise.imag - share * (slack + (2 * a - drag) * opening)


def safe_thrust(nominal: complex, planes: Sequence[HalfPlane], limit: float) -> tuple[complex, bool]:
    """The nearest safe thrust, and whether the constraints conflicted and had to be relaxed."""
    thrust = project(nominal, planes, limit)
    return (relaxed_thrust(nominal, planes, limit), True) if thrust is None else (thrust, False)


def keep_right(nominal: complex, planes: Sequence[HalfPlane]) -> complex:
    """The rule of the road: what a barrier takes from the thrust is partly given back sideways.

    A defender that is wedged between two others turns right outright, so that a knot of them becomes a roundabout.
    """
    excess, normal, blocking = 0.0, 0j, 0
    for n, bound in planes:
        short = bound - n.real * nominal.real - n.imag * nominal.imag
        blocking += short > 0
        if short > excess:
            excess, normal = short, n
    left = project(nominal, planes, abs(nominal)) if blocking > 1 else None
    if left is not None and abs(left) < tuning.WEDGED * abs(nominal):
        return -1j * nominal
    side = 1j * normal
    # Keep to the side already taken, unless the two meet almost head on.
    leaning = side.real * nominal.real + side.imag * nominal.imag
    side = -side if leaning < -tuning.LEANING * abs(nominal) else side
    return nominal + tuning.KEEP_RIGHT * min(excess, abs(nominal)) * side


def relaxed_thrust(nominal: complex, planes: Sequence[HalfPlane], limit: float) -> complex:
    """By ECOS: minimise |u - nominal| + price × s, where s is the greatest shortfall of any constraint."""
    # The variables are ux, uy, s and the distance from the nominal thrust, all in units of the limit.
    rows = [[-n.real, -n.imag, -1.0, 0.0] for n, _ in planes] + [[0, 0, -1, 0]]
    rows += [[0, 0, 0, 0], [-1, 0, 0, 0], [0, -1, 0, 0], [0, 0, 0, -1], [-1, 0, 0, 0], [0, -1, 0, 0]]
    wish = nominal / limit
    bounds = [-min(bound / limit, tuning.MOST_DEMAND) for _, bound in planes] + [
        0.0,
        1.0,
        0.0,
        0.0,
        0.0,
        -wish.real,
        -wish.imag,
    ]
    cost, cones = np.array([0.0, 0.0, tuning.SHORTFALL_PRICE, 1.0]), {"l": len(planes) + 1, "q": CONES}
    x = ecos.solve(cost, csc_matrix(np.array(rows, float)), np.array(bounds), cones, verbose=False)["x"]
    if not np.isfinite(x).all():
        return limit * max(planes, key=lambda plane: plane[1])[0]
    return cap(complex(x[0], x[1]), 1.0) * limit
