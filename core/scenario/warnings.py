"""What is worth knowing about a valid scenario before it is run."""

import math
from collections.abc import Iterator

from stringnet.core.geometry.plane import State, stack
from stringnet.core.latch import latch_of
from stringnet.core.scales import Scales
from stringnet.core.scenario.assumptions import first_sighting, true_scales
from stringnet.core.scenario.radio_warnings import radio_warnings
from stringnet.core.scenario.schema import Scenario, attacker_starts
from stringnet.core.tuning.net import SMALLEST_NET
from stringnet.core.vehicles.interception import arrival
from stringnet.core.vehicles.reach import reach_table
from stringnet.core.vehicles.sight import least_sight

LONGEST_TICK = 0.25  # as a share of the drag's time constant; control is coarse with a longer tick


def warnings_about(scenario: Scenario) -> list[str]:
    """The warnings that `stringnet check` prints, each with its remedy."""
    scales = true_scales(scenario)
    return [
        *_interception_warnings(scenario, scales),
        *_herding_warnings(scenario, scales),
        *_control_warnings(scenario, scales),
        *radio_warnings(scenario),
    ]


def _interception_warnings(scenario: Scenario, scales: Scales) -> Iterator[str]:
    home_positions, home_velocities = stack([State(home, 0j) for home in scales.start_positions])
    for attacker, start in enumerate(attacker_starts(scenario)):
        breach_time, thrust = arrival(scales, State(*start))
        sighting_time, (position, velocity) = first_sighting(scales, State(*start))
        offsets = position - home_positions
        relative_velocities = velocity - home_velocities
        chases = reach_table(offsets, relative_velocities, thrust, scales.accel, scales.capture_radius, scales.drag)
        capture_time = sighting_time + chases[0].min()
        if capture_time >= breach_time and breach_time < math.inf:
            yield (
                f"attacker {attacker} can breach in {breach_time:.1f} s, and no defender can reach it in time;"
                " start a defender nearer to its path, or raise world.sensing_radius if it starts unseen"
            )
    # A vehicle's model keeps one tracking error from contact, and the vehicle may be another further away.
    tracking_error = scenario.vehicle.tracking_error
    furthest = scenario.defenders.radius + scenario.attackers.radius + 2 * tracking_error
    if tracking_error and scales.capture_radius < furthest:
        yield (
            "a real vehicle keeps too far from attackers to be sure of a capture;"
            f" raise defenders.capture_radius to {furthest:g}"
        )
    if scales.speed <= scales.attacker_speed:
        yield (
            "the defenders are no faster than the attackers, but the strategy needs them to be;"
            " raise defenders.max_accel above attackers.max_accel"
        )


def _herding_warnings(scenario: Scenario, scales: Scales) -> Iterator[str]:
    if not scales.safe_areas:
        yield "there is no safe area, so swarms will be intercepted and not herded; add one to world.safe_areas"
    elif scales.site and not _a_net_can_reach_a_safe_area(scenario, scales):
        yield (
            "no net has room to reach a safe area, so swarms will be intercepted and not herded;"
            " move a safe area to open ground"
        )
    latch = latch_of(scales)
    if latch.tying_link > latch.distance:
        yield (
            f"defenders keep {scales.safety:g} m apart, too far to tie a string at defenders.latch_distance;"
            " raise that distance"
        )


def _a_net_can_reach_a_safe_area(scenario: Scenario, scales: Scales) -> bool:
    """Whether the smallest net has a route from the first defender's start or from the first attacker's."""
    from stringnet.core.site.ways import tight_link, towing_way  # an open field needs no shapely

    attacker_position, _ = attacker_starts(scenario)[0]
    link = tight_link(scales, SMALLEST_NET)
    return any(
        towing_way(scales, start, link, SMALLEST_NET) for start in (scales.start_positions[0], attacker_position)
    )


def _control_warnings(scenario: Scenario, scales: Scales) -> Iterator[str]:
    needed_range = least_sight(scales.settings)
    if 0 < scenario.defenders.sensing_radius < needed_range:
        yield (
            f"defenders see less than {needed_range:.3g} m, so they still cannot move without the coordinator;"
            " raise defenders.sensing_radius"
        )
    if scenario.dt > LONGEST_TICK * scales.response or scales.speed * scenario.dt > scales.capture_radius:
        yield "dt is long for these limits, so control will be coarse; lower dt"
