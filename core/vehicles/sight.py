"""Whether the defenders' own sensors reach far enough for them to do without the coordinator."""

from stringnet.core.scales import Scales
from stringnet.core.settings import Settings
from stringnet.core.timing import Timing
from stringnet.core.tuning import sensing as tuning
from stringnet.core.vehicles.stopping import Stopping


def least_sight(settings: Settings) -> float:
    """The range [m] from which nobody unseen can matter for a while. It is worked out in still air, so all agree."""
    scales = Scales(settings)
    stopping = Stopping(scales)
    return stopping.clearance + 2 * (stopping.longest + stopping.spread * tuning.SIGHT_TIME * Timing(scales).horizon)


def self_reliant(settings: Settings) -> bool:
    """If so, defenders keep apart by sight and not by leases, relay for each other, and act for the coordinator."""
    return settings.defenders.sensing_radius > 0 and settings.defenders.sensing_radius >= least_sight(settings)
