"""What is worth knowing about a valid scenario before it is run."""

import math

from stringnet.core.geometry.plane import State, stack
from stringnet.core.latch import latch_of
from stringnet.core.scenario.assumptions import first_sighting, true_scales
from stringnet.core.scenario.schema import Scenario, attacker_starts
from stringnet.core.tuning.net import SMALLEST_NET
from stringnet.core.vehicles.interception import arrival
from stringnet.core.vehicles.reach import reach_table
from stringnet.core.vehicles.sight import least_sight


def warnings_about(scenario: Scenario) -> list[str]:
    scales, found = true_scales(scenario), []
    homes, rest = stack([State(home, 0j) for home in scales.homes])
    for i, start in enumerate(attacker_starts(scenario)):
        (breach, pull), (unseen, (r, v)) = arrival(scales, State(*start)), first_sighting(scales, State(*start))
        capture = (
            unseen + reach_table(r - homes, v - rest, pull, scales.accel, scales.capture_radius, scales.drag)[0].min()
        )
        if capture >= breach and breach < math.inf:
            found.append(f"attacker {i} can breach in {breach:.1f} s, and no defender can reach it in time")
    if scales.speed <= scales.attacker_speed:
        found.append("the defenders are no faster than the attackers, which the strategy assumes that they are")
    if not scales.safe_areas:
        found.append("there is no safe area, so swarms will be intercepted and not herded")
    elif scales.site:
        from stringnet.core.site.ways import tight_link, towing_way

        if not any(
            towing_way(scales, r, tight_link(scales, SMALLEST_NET), SMALLEST_NET)
            for r in (*scales.homes[:1], *(r for r, _ in attacker_starts(scenario)[:1]))
        ):
            found.append("no net has room to reach a safe area, so swarms will be intercepted and not herded")
    if (latch := latch_of(scales)).tying_link > latch.distance:
        found.append(f"defenders keep {scales.safety:g} m apart, too far to tie a string at defenders.latch_distance")
    if 0 < scenario.defenders.sensing_radius < (least := least_sight(scales.settings)):
        found.append(f"defenders see less than {least:.3g} m, so they still cannot move without the coordinator")
    if scenario.dt > 0.25 * scales.response or scales.speed * scenario.dt > scales.capture_radius:
        found.append("dt is long for these limits; control will be coarse")
    return found
