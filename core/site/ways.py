"""The roadmaps that nodes use: one for a single defender, and one for each size of closed net."""

import math

import numpy as np

from stringnet.core.geometry.formation import closed_radius
from stringnet.core.scales import Scales
from stringnet.core.settings import Obstacle
from stringnet.core.site.clearance import path_clearance
from stringnet.core.site.roadmap import Roadmap, Way, roadmap_of
from stringnet.core.tuning import site as tuning
from stringnet.core.tuning.net import SHORTEST_LINK

# Sample points in the unit disc, from the centre outward: the centre, and four rings.
IN_A_DISC = np.concatenate(
    [[0], *(k / 5 * np.exp(1j * np.linspace(0, math.tau, 6 * k, endpoint=False)) for k in range(1, 5))]
)


def body_roadmap(scales: Scales, blockages: tuple[Obstacle, ...] = ()) -> Roadmap:
    """The roadmap of a single defender, round the site and any `blockages`. The scenario must have a site."""
    assert scales.site
    site = scales.site.with_obstacles(blockages) if blockages else scales.site
    return roadmap_of(site, path_clearance(scales))


def detour(scales: Scales, start: complex, goal: complex) -> float:
    """How much longer a defender's path is than the straight line [m]. No path counts as a very long detour."""
    return min(body_roadmap(scales).detour(start, goal), tuning.NO_WAY * scales.sensing_radius)


def tight_link(scales: Scales, count: int) -> float:
    """The shortest link [m] of a closed net that leaves room for its members and for the enclosed attackers."""
    for_attackers = 2 * tuning.TIGHT_ROOM * scales.string * math.tan(math.pi / count)
    return max(SHORTEST_LINK * scales.safety, for_attackers)


def _net_roadmap(scales: Scales, link: float, count: int) -> Roadmap:
    """The roadmap of a closed net, which also avoids the protected area. Nets of similar size share a roadmap."""
    assert scales.site
    wanted = (closed_radius(link, count) + tuning.NET_BERTH * scales.safety) / scales.string
    clearance = scales.string * tuning.SIZE_STEP ** math.ceil(math.log(wanted, tuning.SIZE_STEP))
    far_sides = [abs(centre - scales.protected) + radius for centre, radius in scales.safe_areas]
    reach = max([scales.sensing_radius, *far_sides])
    keep_out = (scales.protected, scales.protected_radius + scales.string)
    return roadmap_of(scales.site, clearance, keep_out, reach)


def towing_way(scales: Scales, centre: complex, link: float, count: int) -> Way | None:
    """The shortest path for a closed net at `centre` to any safe area, or None if there is no path."""
    roadmap = _net_roadmap(scales, link, count)
    candidates = []
    for area_centre, radius in scales.safe_areas:
        places = area_centre + radius * IN_A_DISC
        free_places = places[roadmap.has_room(places)]
        if not len(free_places):
            continue
        goal = free_places[0]
        way = roadmap.way(centre, complex(goal))
        if way:
            length_to_rim = way.length - radius + abs(goal - area_centre)
            candidates.append((length_to_rim, way))
    if not candidates:
        return None
    _, shortest = min(candidates, key=lambda candidate: candidate[0])
    return shortest
