"""The steering of a closed net: to the nearest safe area, round the protected area and other nets."""

import cmath
import math
from collections.abc import Sequence

from stringnet.agents.net.approach import Motion
from stringnet.core.geometry.formation import Pose, closed_radius
from stringnet.core.geometry.plane import Disc, heading_round, unit
from stringnet.core.scales import Scales
from stringnet.core.tuning import net as tuning


def tow(scales: Scales, pose: Pose, count: int, others: Sequence[Disc]) -> Motion:
    radius = closed_radius(pose.link, count)
    centre = pose.anchor + cmath.rect(math.copysign(radius, pose.bend), pose.heading)
    goal, _ = min(scales.safe_areas, key=lambda area: abs(area[0] - centre) - area[1], default=(centre, 0.0))
    discs = [(scales.protected, scales.protected_radius + scales.string), *others]
    direction = heading_round(centre, goal, [(c, r + radius + tuning.TOWING_BERTH * scales.string) for c, r in discs])
    if abs(goal - centre) < radius:  # circle, so that a small safe area is swept by every corner of the net
        direction = (
            unit(direction * (1j + tuning.CIRCLING_GAIN * abs(goal - centre) / radius - tuning.CIRCLING_PUSH)) or 1
        )
    return Motion(direction * scales.tow_speed, 0.0, math.copysign(1, pose.bend))
