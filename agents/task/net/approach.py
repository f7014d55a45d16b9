"""The steering law of an open net: the motion that brings its swarm into the net's pocket.

The *mouth* is the gap between the net's two ends, and the *pocket* is where the centre of the closed net will be. In
the *net's frame*, the origin is the anchor and the real axis points out of the mouth.
"""

import cmath
import math
from typing import NamedTuple

from stringnet.core.geometry.formation import Phase, Pose
from stringnet.core.geometry.plane import State, clip, dot, unit
from stringnet.core.scales import Scales
from stringnet.core.tuning import net as tuning


class Motion(NamedTuple):
    """What a steering law asks of the whole net."""

    velocity: complex  # of the anchor [m/s]
    turn: float  # the heading error [rad]
    bend: float  # the set point, from -1 to 1


def approach(scales: Scales, phase: Phase, pose: Pose, radius: float, swarm: State) -> Motion:
    """The motion of an open net. `radius` is that of the closed net [m], and `swarm` is the swarm's centre."""
    offset = swarm.r - pose.anchor
    heading = cmath.rect(1, pose.heading)
    side = math.copysign(1, dot(offset, heading))  # a flat net may curl to whichever side its swarm is on
    if abs(pose.bend) > tuning.FLAT:
        side = math.copysign(1, pose.bend)
    facing = side * heading
    if phase == Phase.RING:
        gain = tuning.STEERING_GAIN * scales.control_rate
        pocket_error = offset - radius * facing
        return Motion(swarm.v + gain * pocket_error, 0.0, side)

    chained = phase >= Phase.SEEK
    in_frame = State(offset / facing, swarm.v / facing)
    velocity = _velocity(scales, in_frame, radius, chained) * facing

    # A net on the protected area's side of its swarm faces between the swarm and the outward direction.
    outward = unit(swarm.r - scales.protected)
    bearing = unit(offset)
    wanted_facing = bearing
    if dot(bearing, outward) > 0:
        wanted_facing = unit(bearing + outward)
    turn_weight = clip(abs(offset) / radius - tuning.TURNING_RANGE, 0.0, 1.0)
    turn = cmath.phase(wanted_facing / facing) * turn_weight

    on_wrong_side = in_frame.r.real < -tuning.WRONG_SIDE * radius
    if not chained or on_wrong_side:
        return Motion(velocity, turn, 0.0)
    if phase == Phase.CLOSE:
        return Motion(velocity, 0.0, side)
    return Motion(velocity, turn, side * _bend(scales, in_frame.r, radius))


def _velocity(scales: Scales, swarm: State, radius: float, chained: bool) -> complex:
    """The net's velocity [m/s], in the net's frame like `swarm`. Lining up sideways takes priority over advancing."""
    ahead = swarm.r.real
    aside = swarm.r.imag
    gain = tuning.STEERING_GAIN * scales.control_rate
    standoff = radius + max(abs(aside) - tuning.LINED_UP * radius, 0.0)
    if chained:
        speed = scales.speed * tuning.TRAVEL_SPEED
    else:
        speed = scales.speed * tuning.UNTIED_SPEED
        standoff += scales.string
    forward = swarm.v.real + gain * (ahead - standoff)

    # The net waits for a swarm that is coming anyway.
    oncoming = swarm.v.real < -tuning.ONCOMING_SPEED * scales.attacker_speed
    nearest_wait = radius + tuning.WAITING_RANGE * scales.string
    furthest_wait = radius + scales.attacker_sight + scales.string
    waiting = nearest_wait < ahead < furthest_wait and oncoming
    if not chained or waiting:
        forward = min(forward, 0.0)
    elif ahead > -tuning.WRONG_SIDE * radius:
        retreat_share = clip(abs(aside) / radius - tuning.LINED_UP, tuning.GIVING_GROUND, 1.0)
        forward = max(forward, -scales.speed * retreat_share)

    sideways_limit = tuning.SIDEWAYS * speed
    sideways = clip(swarm.v.imag + gain * aside, -sideways_limit, sideways_limit)
    forward_limit = math.sqrt(speed * speed - sideways * sideways)
    return complex(clip(forward, -forward_limit, forward_limit), sideways)


def _bend(scales: Scales, swarm: complex, radius: float) -> float:
    """The bend's size: 1 with the swarm in the pocket, and least at curling range. `swarm` is in the net's frame."""
    beyond_pocket = max(swarm.real - radius, 0.0)
    distance = abs(complex(beyond_pocket, swarm.imag)) / radius  # [radius]
    if distance < tuning.POCKET:
        return min(1.0, tuning.POCKET_BEND - tuning.POCKET_SLOPE * distance)
    span = tuning.CURLING_RANGE - tuning.POCKET + scales.string / radius
    flattening = tuning.POCKET_SLOPE * (distance - tuning.POCKET) / span
    return max(tuning.LEAST_BEND, tuning.CUPPED_BEND - flattening)
