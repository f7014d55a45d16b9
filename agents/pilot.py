"""The lead defender's steering of its net.

    phase     the net                                   moves on when
    GATHER    flies to its slots, untied                every member is near its slot
    TIE       ties up, drawing together if it must      every link is tied
    SEEK      gets in front of the swarm                the swarm is near its mouth
    ENCLOSE   curls round the swarm                     it is curled up with the swarm inside
    CLOSE     ties its ends                             they are tied
    HERD      tows to the nearest safe area             (back to ENCLOSE if the swarm got out)

A net with its own strings between it and some of its swarm can never close. If it can tie anywhere, it goes back to
GATHER as an untied ring round the swarm, and from there straight to CLOSE.
"""

import cmath
import math
from collections.abc import Sequence
from typing import NamedTuple

from stringnet.agents.clearance import disc_round, heading_round, keep_apart, outline
from stringnet.core.doctrine import Doctrine
from stringnet.core.formation import Formation, Phase, Pose, closed_radius, on_arc, slots
from stringnet.core.plane import (
    State,
    cap,
    clip,
    dot,
    encloses,
    footprint,
    near_chain,
    nearest_on_segment,
    unit,
    within,
)

GAIN = 0.55  # in units of C: how fast errors of place and shape are closed
TOP_SPEED = 0.9  # share of a defender's top speed that any slot may ask for
TRAVEL_SPEED = 0.74  # of that, what moving the whole net may use; the rest is left for changing its shape


class Crew(NamedTuple):
    """What the lead knows of its team."""

    places: list[complex]  # along the chain
    chained: bool  # every link of the open net is tied
    closed: bool  # the ends are tied together
    caution: float  # share of full speed that the age of the news allows
    lossy: bool


def _behind(chain: Sequence[complex], attacker: complex, margin: float, reach: float) -> bool:
    """Whether an attacker is outside an open net, and nearer to one of its strings than to its mouth."""
    to_mouth = abs(attacker - nearest_on_segment(attacker, chain[0], chain[-1]))
    return near_chain(chain, attacker, min(0.9 * to_mouth, reach)) and not within(chain, attacker, margin)


class Pilot:
    def __init__(self, doctrine: Doctrine) -> None:
        self._doctrine = doctrine
        self._since: dict[str, float] = {}
        self._ringing = False

    def _lasted(self, name: str, holds: bool, now: float) -> float:
        """For how long a condition has held without a break."""
        if not holds:
            self._since.pop(name, None)
            return 0.0
        return now - self._since.setdefault(name, now)

    def steer(
        self, now: float, net: Formation, crew: Crew, swarm: Sequence[State], others: Sequence[Formation]
    ) -> Formation:
        doctrine, count = self._doctrine, net.count
        pose = net.at(now, doctrine.coast)
        if not swarm or count < 3:
            return Formation(now, count, net.phase, pose)
        lag = max(abs(place - slot) for place, slot in zip(crew.places, slots(pose, count), strict=True))
        centre, spread = footprint(swarm)
        phase = self._next_phase(now, net.phase, pose, crew, lag, swarm, centre)

        breaking = max(dot(unit(a.r - centre.r), a.v - centre.v) for a in swarm) > 0.3 * doctrine.attacker_speed
        link = doctrine.link(count, spread)
        if crew.lossy:  # members that miss news stray from their slots, and need slack
            link = min(link, 0.7 * doctrine.string)
        if phase == Phase.HERD:
            velocity, turn, bend = self._tow(now, pose, count, others), 0.0, math.copysign(1, pose.bend)
            link = min(link, 0.7 * doctrine.string)
        else:
            velocity, turn, bend = self._approach(
                phase, pose, closed_radius(max(link, pose.link), count), centre, breaking
            )
        pinch = 0.0
        if doctrine.must_meet and phase == Phase.TIE:
            link = doctrine.tying_link
        elif doctrine.must_meet and phase == Phase.CLOSE:
            pinch = 0.5 - doctrine.tying_link / (4 * math.pi * closed_radius(pose.link, count) / count)
        if doctrine.adaptive and phase > Phase.GATHER:
            velocity = keep_apart(doctrine, now, net, velocity, others)

        gain = GAIN * doctrine.control_rate
        # Overshooting the ends of its range takes the bend all the way there, instead of ever nearer.
        curl = gain * (bend * (1.08 if abs(bend) == 1 else 1) - pose.bend) if pose.bend != bend else 0.0
        shape = Pose(0.0, 0.0, gain * turn, curl, gain * (link - pose.link), gain * (pinch - pose.pinch))
        pace = crew.caution * (1.0 if phase == Phase.GATHER else clip(1.7 - lag / (0.16 * doctrine.string), 0.4, 1.0))
        wanted = self._within_reach(pose, count, velocity, shape, pace)
        blend = -math.expm1(-1.6 * doctrine.drag * max(now - net.t, doctrine.dt))
        rate = Pose(*(old + blend * (new - old) for old, new in zip(net.rate, wanted, strict=True)))
        return Formation(now, count, phase, pose, rate)

    def _next_phase(
        self, now: float, phase: Phase, pose: Pose, crew: Crew, lag: float, swarm: Sequence[State], centre: State
    ) -> Phase:
        doctrine = self._doctrine
        self._ringing &= phase == Phase.GATHER
        if self._ringing:
            around = abs(pose.bend) > 0.96 and all(encloses(crew.places, attacker.r) for attacker in swarm)
            return Phase.CLOSE if around and lag < 0.15 * doctrine.string else phase
        if phase == Phase.GATHER:
            return Phase.TIE if lag < 0.15 * doctrine.string else phase
        if phase == Phase.TIE:
            return Phase.SEEK if crew.chained else phase
        if self._lasted("broken", doctrine.must_meet and not crew.chained, now) > doctrine.beat:
            return Phase.TIE
        if phase == Phase.SEEK:
            near = abs(centre.r - pose.anchor) < 3 * closed_radius(pose.link, len(crew.places)) + doctrine.string
            return Phase.ENCLOSE if near else phase
        # A captive that leans on a string is only its own radius inside, which is less than the lead can tell.
        margin = doctrine.safety * (2 if phase == Phase.HERD else 0.5)
        inside = sum(within(crew.places, attacker.r, margin) for attacker in swarm) / len(swarm)
        curled = abs(pose.bend) > 0.96
        # Stragglers are not waited for without end: the coordinator finds them another defender.
        enough = inside == 1 or self._lasted("most", curled and inside >= 0.5, now) > 3 * doctrine.beat
        escaped = self._lasted(
            "escaped", phase > Phase.ENCLOSE and not enough and (inside < 0.5 or not crew.closed), now
        )
        fouled = phase == Phase.ENCLOSE and any(_behind(crew.places, a.r, margin, doctrine.string) for a in swarm)
        if self._lasted("fouled", fouled and doctrine.adaptive and not doctrine.must_meet, now) > 0.6 * doctrine.beat:
            self._ringing = True
            return Phase.GATHER
        if phase == Phase.ENCLOSE:
            return Phase.CLOSE if curled and enough else phase
        if escaped > doctrine.coast / 2:
            return Phase.ENCLOSE
        if phase == Phase.CLOSE:
            return Phase.HERD if crew.closed else phase
        return Phase.CLOSE if self._lasted("open", not crew.closed, now) > doctrine.beat else phase

    def _approach(
        self, phase: Phase, pose: Pose, radius: float, swarm: State, breaking: bool
    ) -> tuple[complex, float, float]:
        """The velocity, the turn and the bend that bring the swarm to the centre of the closed net."""
        doctrine, offset = self._doctrine, swarm.r - pose.anchor
        heading = cmath.rect(1, pose.heading)
        side = math.copysign(1, pose.bend if abs(pose.bend) > 0.05 else dot(offset, heading))
        facing = side * heading
        local, drift = offset / facing, swarm.v / facing
        ahead, aside = local.real, local.imag

        gain = GAIN * doctrine.control_rate
        if self._ringing:
            return swarm.v + gain * (offset - radius * facing), 0.0, side

        outward, bearing = unit(swarm.r - doctrine.protected), unit(offset)
        wanted = unit(bearing + outward) if dot(bearing, outward) > 0 else bearing
        turn = cmath.phase(wanted / facing) * clip(abs(offset) / radius - 1.5, 0.0, 1.0)

        ready = phase >= Phase.SEEK
        # Line up before closing in, or the swarm slides off the nearer end.
        distance = radius + max(abs(aside) - 0.5 * radius, 0.0) + (0.0 if ready else doctrine.string)
        forward = drift.real + gain * (ahead - distance)
        # A swarm that is coming anyway is waited for, and one that is breaking up is left to show its parts.
        waiting = ahead > radius + 0.7 * doctrine.string and (breaking or drift.real < -0.5 * doctrine.attacker_speed)
        if not ready or (waiting and ahead < radius + doctrine.attacker_sight + doctrine.string):
            forward = min(forward, 0.0)
        elif ahead > -0.2 * radius:  # with the swarm in its pocket a net stands firm, and the strings do the rest
            forward = max(forward, -doctrine.speed * clip(abs(aside) / radius - 0.5, 0.1, 1.0))
        speed = doctrine.speed * (TRAVEL_SPEED if ready else 0.55)
        sideways = clip(drift.imag + gain * aside, -0.93 * speed, 0.93 * speed)
        room = math.sqrt(speed * speed - sideways * sideways)
        velocity = complex(clip(forward, -room, room), sideways) * facing

        if not ready or ahead < -0.2 * radius:
            return velocity, turn, 0.0
        if phase == Phase.CLOSE:
            return velocity, 0.0, side
        miss = abs(complex(max(ahead - radius, 0.0), aside)) / radius
        if miss < 1.2:
            return velocity, turn, side * min(1.0, 1.18 - 0.4 * miss)
        return velocity, turn, side * max(0.3, 0.7 - 0.4 * (miss - 1.2) / (1.8 + doctrine.string / radius))

    def _tow(self, now: float, pose: Pose, count: int, others: Sequence[Formation]) -> complex:
        doctrine, radius = self._doctrine, closed_radius(pose.link, count)
        centre = pose.anchor + cmath.rect(math.copysign(radius, pose.bend), pose.heading)
        goal, _ = min(doctrine.safe_areas, key=lambda area: abs(area[0] - centre) - area[1], default=(centre, 0.0))
        discs = [(doctrine.protected, doctrine.protected_radius + doctrine.string)]
        discs += [disc_round(outline(other, now, doctrine.coast)) for other in others]
        direction = heading_round(centre, goal, [(c, r + radius + 0.5 * doctrine.string) for c, r in discs])
        if abs(goal - centre) < radius:  # circle, so that a small safe area is swept by every corner of the net
            direction = unit(direction * (1j + 2 * abs(goal - centre) / radius - 1.4)) or 1
        return direction * doctrine.tow_speed

    def _within_reach(self, pose: Pose, count: int, velocity: complex, shape: Pose, pace: float) -> Pose:
        """The rates, slowed until the end defenders, who move most, can follow."""
        doctrine = self._doctrine
        top, velocity = TOP_SPEED * doctrine.speed * pace, cap(velocity, TRAVEL_SPEED * doctrine.speed * pace)
        later, share = pose.moved(shape, doctrine.dt), 1.0
        for end in (0, count - 1):
            swing = (on_arc(later, count, end) - on_arc(pose, count, end)) / doctrine.dt
            if abs(velocity + swing) > top:
                a, b = abs(swing) ** 2, dot(velocity, swing)
                share = min(share, (math.sqrt(b * b + a * (top * top - abs(velocity) ** 2)) - b) / a)
        return Pose(velocity.real, velocity.imag, *(share * rate for rate in shape[2:]))
