"""The one clearance from obstacles and the fence. The safety stage enforces it, and paths are planned outside it."""

from stringnet.core.scales import Scales
from stringnet.core.tuning import site as tuning
from stringnet.core.vehicles.stopping import Stopping


def edge_clearance(scales: Scales) -> float:
    """The least distance [m] that the stopping-set guard allows between a defender's centre and an edge."""
    body_radius = scales.settings.defenders.radius * (1 + tuning.SKIN)
    return body_radius + tuning.OWN_ALLOWANCE * Stopping(scales).allowance


def path_clearance(scales: Scales) -> float:
    """The distance [m] that a defender's paths keep from edges, so that neither barrier nor guard stops it on one."""
    return tuning.BODY_CLEARANCE * max(scales.safety, edge_clearance(scales))
