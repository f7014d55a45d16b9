"""What blocks a defender's way and is not on the map, as polygons that its paths go round like obstacles."""

import math

import numpy as np
import shapely

from stringnet.agents.estimation.world_model import WorldModel
from stringnet.core.geometry.plane import Vectors, columns
from stringnet.core.settings import Obstacle
from stringnet.core.site.clearance import edge_clearance
from stringnet.core.tuning import site as tuning

SIDES = 12
NORMALS = np.exp(1j * np.linspace(0, math.tau, SIDES, endpoint=False))


class Blockages:
    """The keep-out regions of defenders that have long been silent, and the places at which this defender stalled."""

    def __init__(self) -> None:
        self._regions: dict[int, tuple[float, Obstacle]] = {}  # by defender, with the time of its last beacon [s]
        self._dead_ends: list[Obstacle] = []

    @property
    def obstacles(self) -> tuple[Obstacle, ...]:
        """All of them, in an order on which defenders agree."""
        return (*(self._regions[peer][1] for peer in sorted(self._regions)), *self._dead_ends)

    def update_regions(self, world: WorldModel, silence: float) -> None:
        """Add the region of each neighbour that has been stopped for `silence` [s]. Drop those heard of since."""
        for peer, (heard_at, _) in list(self._regions.items()):
            if world.latest[peer].t > heard_at:
                del self._regions[peer]
        for peer, stopped_at in world.listed.items():
            if peer in self._regions or peer not in world.latest:
                continue
            heard_at = world.latest[peer].t
            if world.now - max(stopped_at, heard_at, 0.0) > silence:
                self._regions[peer] = (heard_at, _keep_out_region(world, peer))

    def add_dead_end(self, centre: complex, radius: float) -> bool:
        """Block a disc [m], unless so many have been tried that the site is unlikely to be the cause."""
        if len(self._dead_ends) == tuning.MOST_DEAD_ENDS:
            return False
        self._dead_ends.append(_hull(centre + radius * NORMALS))
        return True

    def forget(self, world: WorldModel) -> None:
        """Keep only the regions that the motion lease lists. The rest may have been cleared, or have opened again."""
        self._regions = {peer: region for peer, region in self._regions.items() if peer in world.listed}
        self._dead_ends = []


def _keep_out_region(world: WorldModel, peer: int) -> Obstacle:
    """A polygon round the region, such that the clearance from an edge is also enough for the region."""
    stopping = world.stopping
    beacon = world.latest[peer]
    moved_for = max(world.listed[peer] - beacon.t, 0.0)
    widening = max(stopping.clearance - edge_clearance(world.scales), world.scales.settings.defenders.radius)
    levels = np.array([stopping.furthest_extent(beacon.body, normal, moved_for) for normal in NORMALS.tolist()])
    levels += widening
    # Each corner is where one side meets the next.
    angle = math.tau / SIDES
    along_side = (np.roll(levels, -1) - levels * math.cos(angle)) / math.sin(angle)
    return _hull(NORMALS * (levels + 1j * along_side))


def _hull(points: Vectors) -> Obstacle:
    hull = shapely.convex_hull(shapely.multipoints(columns(points)))
    return Obstacle(tuple(hull.exterior.coords[:-1]))
