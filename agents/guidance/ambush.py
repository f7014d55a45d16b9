"""Interception inside a fence, over which a target may bolt to where nobody can follow."""

import math

import numpy as np

from stringnet.core.geometry.plane import State, dot, heading_round, unit
from stringnet.core.scales import Scales
from stringnet.core.tuning import guidance, planning
from stringnet.core.tuning import site as tuning
from stringnet.core.vehicles.interception import bolt

BEARINGS = np.exp(1j * np.linspace(0, math.tau, tuning.BEARINGS, endpoint=False))


def ambush(scales: Scales, own: State, target: State) -> complex | None:
    """Where to be until a chase would end inside the fence, or None if it would now.

    That is out of the target's sight, so that it comes on in; or beside it, if others hold it at bay.
    """
    assert scales.site and scales.site.fence
    fence, sight, outward = scales.site.fence, scales.attacker_sight, target.r - scales.protected
    gap, inside, berth = abs(target.r - own.r), fence.holds(target.r), guidance.WAITING_DISTANCE * sight
    run = bolt(scales, max(min(gap, sight) - scales.capture_radius, 0.0))
    needed = run * (tuning.RUN_OUT if gap > sight else 1)
    last = scales.protected_radius + 2 * berth * scales.attacker_speed / (scales.speed + scales.attacker_speed)
    if (
        abs(outward) < last
        or gap < scales.string
        or (inside and fence.holds(target.r + needed * unit(target.r - own.r)))
    ):
        return None
    if (
        inside
        and gap > (sight + berth) / 2
        and dot(unit(outward), target.v) > -planning.CLOSING_SPEED * scales.attacker_speed
    ):
        starts = target.r - berth * BEARINGS
        if len(starts := starts[fence.holds(starts) & fence.holds(target.r + 2 * run * BEARINGS)]):
            start = complex(starts[np.abs(starts - own.r).argmin()])
            return own.r + min(abs(start - own.r), scales.string) * heading_round(own.r, start, [(target.r, berth)])
    edge = abs(outward) + scales.site.depth(target.r)
    return scales.protected + (max(edge - 2 * run, last) - berth) * unit(outward)
