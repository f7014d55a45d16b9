"""An interceptor's duel with its target: how much margin is left, and the course that keeps the certificate.

The time-optimal law captures soonest, but an attacker that dodges it gains margin. So an interceptor flies that law
only while it has margin to spend. After that it steers its coast point (see `core/vehicles/certificate.py`):

1. It flies at the *meeting point*. Of all the places where the attacker's coast point could force a meeting, that is
   the one nearest to the protected centre. Whatever the attacker does, the meeting point then comes no nearer.
2. Once the coast points have met, it keeps them together, and the bodies converge.

Where the radio is too slow for a certificate, the same law is a best effort. A defender whose margin is already
negative has no time for the bodies to converge. Its best hope is one pass, so it keeps the time-optimal law.
"""

import math
from typing import NamedTuple

import numpy as np

from stringnet.core.geometry.plane import State, cap, clip, unit
from stringnet.core.scales import Scales
from stringnet.core.timing import Timing
from stringnet.core.tuning import guidance as tuning
from stringnet.core.tuning.radio import CALM_PERIODS
from stringnet.core.vehicles.certificate import FINE_CIRCLE, information_age, leads, rim_radius, why_no_certificate


class Duel(NamedTuple):
    """What a duel asks of an interceptor on this tick. The default asks nothing."""

    course: complex | None = None  # its coast point's airspeed [m/s]; None leaves it to the time-optimal law
    urgency: int = 0  # from 0 with ample margin, up to MOST_URGENT; the more urgent of two has right of way


def duel(scales: Scales, own: State, target: State, age: float, delay: float, holding: bool) -> Duel:
    """The duel of a defender, whose reference model is in the state `own`, on a radio with this one-way delay [s].

    The `target` has been extrapolated to the present from a track of this `age` [s]. The defender is `holding` if it
    was given a course on its last step.
    """
    if scales.speed <= scales.attacker_speed or abs(scales.wind) >= scales.attacker_speed:
        return Duel()
    oldest = information_age(scales, delay)
    certifiable = age <= oldest + scales.dt and why_no_certificate(scales, delay) is None
    position = target.r + target.v * scales.actuation_delay  # the reference model is that far ahead in time
    if certifiable:  # the proof is for the track as measured, since a dodge doubles the error of an extrapolated one
        position -= (target.v - scales.wind) * (age + scales.actuation_delay)
    target = State(position, target.v)

    margin = float(leads(scales, [own], [target], rim_radius(scales, delay))[0, 0])
    urgency = _urgency(scales, margin)
    # Until the next decision on a newer track, the attacker may gain on the rim while the defender flies away from it.
    longest_hold = CALM_PERIODS * Timing(scales).period * scales.dt
    if margin > 2 * (oldest + longest_hold):
        return Duel(None, urgency)

    gap = (target.r - own.r) + (target.v - own.v) * scales.response  # between the coast points [m]
    if certifiable:
        met_within = scales.attacker_speed * (oldest - age + 2 * scales.dt)
        followed = 0j
    else:
        met_within = scales.attacker_speed * (oldest + scales.actuation_delay + 2 * scales.dt)
        followed = target.v - scales.wind
    # Each new track costs margin at once, which the defender then makes up. The rim allows for that.
    in_time = margin >= -(oldest + scales.actuation_delay + scales.dt)
    if abs(gap) <= met_within and (in_time or holding):
        return Duel(cap(followed + gap / scales.dt, scales.speed), urgency)
    if not in_time:
        return Duel(None, urgency)
    return Duel(_course_to_meeting_point(scales, own, target, gap), urgency)


def _urgency(scales: Scales, margin: float) -> int:
    """Equal steps of margin [s], as many above zero as below."""
    shortfall = clip(1 - margin / (tuning.URGENT_MARGIN * scales.transit), 0.0, 2.0)
    return math.ceil(tuning.MOST_URGENT * shortfall / 2)


def _course_to_meeting_point(scales: Scales, own: State, target: State, gap: complex) -> complex | None:
    """The airspeed toward the meeting point [m/s], or None if an obstacle or the fence is in the way.

    If the attacker holds the airspeed a, the coast points can meet at the time t for which |gap + a t| = Vd t. In calm
    air these meetings form the Apollonius circle.
    """
    airspeeds = scales.attacker_speed * FINE_CIRCLE
    advantage = scales.speed**2 - scales.attacker_speed**2
    fleeing = (airspeeds * gap.conjugate()).real
    times = (fleeing + np.sqrt(fleeing**2 + advantage * abs(gap) ** 2)) / advantage
    meetings = target.r + target.v * scales.response + (airspeeds + scales.wind) * times
    nearest = np.abs(meetings - scales.protected).argmin()
    if scales.site and not scales.site.has_room([own.r, complex(meetings[nearest])], scales.safety):
        return None
    return scales.speed * unit(complex(gap + airspeeds[nearest] * times[nearest]))
