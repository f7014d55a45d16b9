"""How a lead keeps its whole net clear of the protected area and of other nets."""

import cmath
import math
from collections.abc import Sequence

import numpy as np

from stringnet.core.doctrine import Doctrine
from stringnet.core.formation import Formation, Phase, slots
from stringnet.core.halfplanes import HalfPlane, project
from stringnet.core.plane import Vectors, cross, dot, from_segments, unit

Disc = tuple[complex, float]


def heading_round(start: complex, goal: complex, discs: Sequence[Disc]) -> complex:
    """The direction to the goal, or along the tangent to the nearest disc that is in the way."""
    direction = unit(goal - start)
    for centre, radius in sorted(discs, key=lambda disc: abs(disc[0] - start) - disc[1]):
        offset = centre - start
        ahead, aside = dot(offset, direction), cross(direction, offset)
        if 0 < ahead < abs(goal - start) and abs(aside) < radius:
            depth = max(1 - abs(offset) / radius, 0.0)  # from inside, turn outward as well
            angle = math.asin(min(radius / abs(offset), 1.0)) + depth
            return unit(offset) * cmath.rect(1, -angle if aside > 0 else angle)
    return direction


def outline(net: Formation, now: float, coast: float) -> Vectors:
    chain = slots(net.at(now, coast), net.count)
    return np.array(chain + chain[:1] if net.phase >= Phase.CLOSE or net.count == 1 else chain)


def disc_round(chain: Vectors) -> Disc:
    centre = complex(chain.real.min() + chain.real.max(), chain.imag.min() + chain.imag.max()) / 2
    return centre, float(np.abs(chain - centre).max())


def keep_apart(doctrine: Doctrine, now: float, own: Formation, wish: complex, others: Sequence[Formation]) -> complex:
    """The velocity nearest the wish that keeps this net off the others.

    A closed net is in no hurry, so it gives way to an open one. Two of a kind share the work.
    """
    if not others:
        return wish
    mine, planes = outline(own, now, doctrine.coast), list[HalfPlane]()
    for other in others:
        theirs = outline(other, now, doctrine.coast)
        gaps = np.concatenate(
            [
                from_segments(mine[:, None], theirs[:-1], theirs[1:]),
                -from_segments(theirs[:, None], mine[:-1], mine[1:]),
            ],
            axis=None,
        )
        gap = complex(gaps[np.abs(gaps).argmin()])
        outward = unit(complex(mine.mean() - theirs.mean()))
        closed = own.phase == Phase.HERD, other.phase == Phase.HERD
        if closed[1] and not closed[0]:
            berth, share = 0.15, 0.5
        else:
            berth, share = (0.6, 1.0) if closed[0] != closed[1] else (0.4 if closed[0] else 0.2, 0.5)
        normal, room = unit(gap), abs(gap) - berth * doctrine.string
        if abs(gap) < 0.1 * doctrine.string or (dot(normal, outward) < 0 and room < 0):  # already tangled
            normal, room = outward, -berth * doctrine.string
        drift = share * complex(other.rate.x, other.rate.y) + (1 - share) * complex(own.rate.x, own.rate.y)
        planes.append((normal, min(dot(normal, drift) - share * 0.5 * doctrine.drag * room, 0.6 * doctrine.speed)))
    velocity = project(wish, planes, 0.8 * doctrine.speed)
    return 0j if velocity is None else velocity
