"""The steering law of a closed net: to the nearest safe area, round the protected area and other nets."""

import cmath
import math
from collections.abc import Sequence

from stringnet.agents.task.net.approach import Motion
from stringnet.core.geometry.formation import Pose, closed_radius, on_arc
from stringnet.core.geometry.plane import Disc, heading_round, unit
from stringnet.core.scales import Scales
from stringnet.core.timing import Timing
from stringnet.core.tuning import net as tuning
from stringnet.core.tuning.separation import LEASE, RENEWALS
from stringnet.core.vehicles.stopping import Stopping


def closed_centre(pose: Pose, count: int) -> complex:
    """The centre of a closed net of `count` defenders at this pose [m]."""
    signed_radius = math.copysign(closed_radius(pose.link, count), pose.bend)
    return pose.anchor + cmath.rect(signed_radius, pose.heading)


def tow(
    scales: Scales,
    pose: Pose,
    count: int,
    others: Sequence[Disc],
    berth: float,
    delay: float,
    via: complex | None = None,
) -> Motion:
    """The motion of a closed net, given discs round the other nets.

    `berth` is the clearance from the protected area [m], `delay` is the radio's delay [s], and `via` is the next
    waypoint of a path round obstacles [m].
    """
    radius = closed_radius(pose.link, count)
    centre = closed_centre(pose, count)
    goal, _ = min(scales.safe_areas, key=lambda area: abs(area[0] - centre) - area[1], default=(centre, 0.0))
    if via is None:
        # The safe area may itself lie nearer to the protected area than the clearance.
        room_at_goal = abs(goal - scales.protected) - scales.protected_radius - 2 * radius
        clearance = max(min(berth, room_at_goal), scales.string)
        protected = (scales.protected, scales.protected_radius + clearance)
        direction = heading_round(centre, goal, _inflated(scales, [protected, *others], radius))
    else:  # the path already keeps clear of the protected area
        direction = heading_round(centre, via, _inflated(scales, others, radius))
        if any(abs(area_centre - via) < area_radius for area_centre, area_radius in scales.safe_areas):
            goal = via

    distance = abs(goal - centre)
    if distance < radius:  # circle, so that every corner of the net sweeps a small safe area
        circling = 1j + tuning.CIRCLING_GAIN * distance / radius - tuning.CIRCLING_PUSH
        direction = unit(direction * circling) or 1
    speed = min(scales.tow_speed, _following_speed(scales, pose.link, delay))
    return Motion(direction * speed, 0.0, math.copysign(1, pose.bend))


def _inflated(scales: Scales, discs: Sequence[Disc], net_radius: float) -> list[Disc]:
    """The discs that the net's centre must avoid, so that the whole net passes clear of `discs`."""
    clearance = tuning.TOWING_BERTH * scales.string
    return [(centre, radius + net_radius + clearance) for centre, radius in discs]


def _following_speed(scales: Scales, link: float, delay: float) -> float:
    """The highest speed at which one member can follow another without the stopping-set guard acting [m/s]."""
    stopping = Stopping(scales)
    braking_time = (Timing(scales).period * scales.dt + stopping.stopping_ratio(scales.tow_speed)) / 2
    headway = 2 * delay + scales.actuation_delay + braking_time
    return _room(scales, link) / headway


def towing_acceleration(scales: Scales, link: float, message_rate: float) -> float:
    """How fast a closed net may gain speed [m/s²], when its team sends at this share of the routine rate.

    A member's motion commitment lets it follow a neighbour at that neighbour's last speed, plus a share of the gap. The
    fewer the messages, the longer a commitment lasts. A net that gains more than that share meanwhile leaves the member
    behind, and the member's strings are released.
    """
    lease = LEASE * Timing(scales).period * scales.dt / message_rate
    commitment_life = lease / (1 - 1 / RENEWALS)
    return _room(scales, link) / commitment_life**2


def _room(scales: Scales, link: float) -> float:
    """The part of a link that a towing member may use up [m]."""
    free_length = max(link - Stopping(scales).clearance, tuning.LEAST_ROOM * link)
    return tuning.TOWING_ROOM * free_length


def balanced(scales: Scales, motion: Motion, pose: Pose, count: int, captives: complex) -> Motion:
    """The motion with a turn about the net's centre, so that the enclosed attackers lean on the middle of a string.

    `captives` is their centre [m]. Without the turn they slide into a corner of the net, onto a defender.

    They slide along a string as a ball does on a beam, and turning by their position alone oscillates once the
    vehicles lag. So the string is set square to the push that is expected of them: their thrust toward the protected
    area, and their drag in the tow. Their position only corrects that direction.
    """
    centre = closed_centre(pose, count)
    string_middles = [on_arc(pose, count, k + 1 / 2) - centre for k in range(count)]
    push = scales.attacker_accel * unit(scales.protected - captives) - scales.drag * (motion.velocity - scales.wind)
    eccentricity = (captives - centre) / abs(string_middles[0])
    aim = unit(push) + tuning.BALANCING_FEEDBACK * eccentricity
    turn = tuning.BALANCING * min((cmath.phase(aim / middle) for middle in string_middles), key=abs)
    about_centre = 1j * tuning.STEERING_GAIN * scales.control_rate * turn * (pose.anchor - centre)
    return Motion(motion.velocity + about_centre, turn, motion.bend)
