"""A site as plug-ins are shown it."""

import numpy as np

from stringnet.core.geometry.plane import Floats
from stringnet.core.settings import World


def outlines_of(world: World) -> tuple[tuple[Floats, ...], Floats]:
    """Each obstacle's corners, and the fence's, as rows of x, y that cannot be written to."""
    rings = [
        np.array(ring, float).reshape(-1, 2) for ring in (world.fence, *(each.polygon for each in world.obstacles))
    ]
    for ring in rings:
        ring.flags.writeable = False
    return tuple(rings[1:]), rings[0]
