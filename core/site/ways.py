"""The roadmaps that nodes use, by what is to pass."""

import math

import numpy as np

from stringnet.core.geometry.formation import closed_radius
from stringnet.core.scales import Scales
from stringnet.core.site.roadmap import Roadmap, Way, roadmap_of
from stringnet.core.tuning import site as tuning
from stringnet.core.tuning.net import SHORTEST_LINK

IN_A_DISC = np.concatenate(
    [[0], *(k / 5 * np.exp(1j * np.linspace(0, math.tau, 6 * k, endpoint=False)) for k in range(1, 5))]
)


def body_roadmap(scales: Scales) -> Roadmap:
    assert scales.site
    return roadmap_of(scales.site, tuning.BODY_CLEARANCE * scales.safety)


def detour(scales: Scales, start: complex, goal: complex) -> float:
    """How much longer a defender's way is than the straight line [m]. No way at all counts as very far."""
    return min(body_roadmap(scales).detour(start, goal), tuning.NO_WAY * scales.sensing_radius)


def tight_link(scales: Scales, count: int) -> float:
    """Of a closed net that is drawn as tight as its members and its captives allow [m]."""
    return max(SHORTEST_LINK * scales.safety, 2 * tuning.TIGHT_ROOM * scales.string * math.tan(math.pi / count))


def towing_way(scales: Scales, centre: complex, link: float, count: int) -> Way | None:
    """The shortest for this closed net to any safe area, round the protected one."""
    assert scales.site
    wanted = (closed_radius(link, count) + tuning.NET_BERTH * scales.safety) / scales.string
    clearance = scales.string * tuning.SIZE_STEP ** math.ceil(math.log(wanted, tuning.SIZE_STEP))
    reach = max(
        [scales.sensing_radius, *(abs(middle - scales.protected) + radius for middle, radius in scales.safe_areas)]
    )
    roadmap = roadmap_of(scales.site, clearance, (scales.protected, scales.protected_radius + scales.string), reach)
    ways = []
    for middle, radius in scales.safe_areas:
        places = middle + radius * IN_A_DISC
        if len(roomy := places[roadmap.has_room(places)]) and (way := roadmap.way(centre, complex(roomy[0]))):
            ways.append((way.length - radius + abs(roomy[0] - middle), way))
    return min(ways, key=lambda entry: entry[0])[1] if ways else None
