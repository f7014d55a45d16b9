"""The reserve against an attacker that is not yet in the sensing zone, and may enter it anywhere at top speed."""

from stringnet.core.geometry.plane import State, unit
from stringnet.core.scales import Scales
from stringnet.core.vehicles.interception_margin import margin_table, required_margin


def needs_reserve(scales: Scales, swarm: complex, delay: float) -> bool:
    """Whether a defender should stay at its post while the swarm at this place [m] is towed to the nearest safe area.

    It should if an attacker from the far side would leave the net no interception margin, but would leave one to a
    defender at its post. `delay` is the radio's [s].
    """
    centre, radius = min(scales.safe_areas, key=lambda area: abs(area[0] - swarm) - area[1])
    outward = unit(centre - scales.protected)
    end_of_tow = centre - radius * outward
    newcomer = State(scales.protected - scales.sensing_radius * outward, scales.attacker_speed * outward + scales.wind)
    defenders = [State(place, 0j) for place in (end_of_tow, *scales.start_positions)]
    certified = margin_table(scales, defenders, [newcomer])[:, 0] >= required_margin(scales, delay)
    return bool(certified[1:].any() and not certified[0])
