"""Among obstacles: where on a swarm's way there is room to gather, and whether a net that is out can still get on."""

import cmath
import math
from itertools import accumulate, pairwise

import numpy as np

from stringnet.coordinator.planning.gathering import Call, FastestPath
from stringnet.coordinator.planning.situation import Plan
from stringnet.coordinator.tracking.swarms import Swarm
from stringnet.core.geometry.formation import Phase, Pose, closed_radius, slots
from stringnet.core.geometry.plane import TINY, State, dot, near_chain, unit, units
from stringnet.core.scales import Scales
from stringnet.core.site.ways import body_roadmap, tight_link, towing_way
from stringnet.core.timing import Timing
from stringnet.core.tuning import site as tuning
from stringnet.protocol.orders import Net


def _course(scales: Scales, place: complex) -> list[complex]:
    way = body_roadmap(scales).way(place, scales.protected)
    return [place, *(way.points if way else [scales.protected])]


class PathRound(FastestPath):
    """A swarm's way round the obstacles, at its top speed."""

    def __init__(self, scales: Scales, centre: State) -> None:
        self._points = np.array(_course(scales, centre.r))
        self._times = np.array([0.0, *accumulate(abs(b - a) for a, b in pairwise(self._points))])
        speed = max(scales.attacker_speed + max(dot(unit(scales.protected - centre.r), scales.wind), 0.0), TINY)
        self._times /= speed
        self.duration = max(float(self._times[-1]) - (scales.protected_radius + scales.stand_off) / speed, 0.0)

    def at(self, t: float) -> tuple[complex, complex]:
        leg = min(int(np.searchsorted(self._times, t, "right")), len(self._points) - 1)
        return complex(np.interp(t, self._times, self._points)), complex(self._points[leg] - self._points[leg - 1])


def roomy_time(scales: Scales, call: Call, path: FastestPath, earliest: float) -> float | None:
    """When, from the earliest on, the swarm will be where its net has most room to curl and a way to a safe area."""
    assert scales.site
    radius, berth = closed_radius(call.link, call.size), tuning.NET_BERTH * scales.safety
    times = np.linspace(earliest, path.duration, tuning.PLACES)
    places, courses = np.array([path.at(t) for t in times.tolist()]).T
    room = np.minimum(scales.site.room(places), scales.site.room(places - tuning.MEETING * radius * units(courses)))
    wanted = max(call.size * call.link / 2, tuning.WANTED_ROOM * radius) + berth
    worth = np.minimum(room / wanted, 1.0) - tuning.LATE_PRICE * np.linspace(0, 1, len(times))
    tight = min(tight_link(scales, call.size), call.link)
    for k in np.argsort(-worth, kind="stable")[: tuning.TRIED_PLACES].tolist():
        place = complex(places[k])
        line = slots(Pose(place.real, place.imag, cmath.phase(-courses[k]), 0.0, call.link), call.size)
        if (
            room[k] > radius + berth
            and scales.site.has_room(line, berth)
            and towing_way(scales, place, tight, call.size)
        ):
            return float(times[k])
    return None


def walled_off(scales: Scales, plan: Plan, net: Net, swarm: Swarm) -> bool:
    """Whether an open net has for some time been unable to get at its swarm, which is not coming its way either."""
    assert scales.site
    formation, centre = plan.formation(net), plan.situation.footprint(swarm)[0].r
    anchor, radius = formation.pose.anchor, closed_radius(formation.pose.link, formation.count)
    if formation.phase >= Phase.CLOSE or scales.site.in_view(anchor, centre):
        return False
    if near_chain(_course(scales, centre), anchor, radius + tuning.MEETING_RANGE * scales.string):
        return False
    return plan.lasted("walled off", net.members, net.line) > tuning.WALLED_TIME * scales.transit


def stuck(scales: Scales, plan: Plan, net: Net, place: complex) -> bool:
    """Whether a net's swarm has stayed in one small square for a whole patience."""
    patience = Timing(scales).patience
    square = place / (tuning.STUCK_SPEED * scales.speed * patience)
    corners = (square, square + (1 + 1j) / 2)  # on two grids, so that it cannot hover on a line of one
    return (
        max(plan.lasted("stuck", net.lead, k, math.floor(c.real), math.floor(c.imag)) for k, c in enumerate(corners))
        > patience
    )
