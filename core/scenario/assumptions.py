"""Which assumptions of separation and of the interception margin (docs/guarantees.md) fail at the start."""

from typing import NamedTuple

import numpy as np

from stringnet.core.baseline import NO_GUARD
from stringnet.core.geometry.pairs import least_distance
from stringnet.core.geometry.plane import State, Vectors
from stringnet.core.scales import Scales
from stringnet.core.scenario.schema import Scenario, attacker_starts, node_settings
from stringnet.core.tuning.separation import LEAST_BRAKE, WIND_RESERVE
from stringnet.core.vehicles.dynamics import advance
from stringnet.core.vehicles.interception import arrival
from stringnet.core.vehicles.interception_margin import required_margin, schedule
from stringnet.core.vehicles.stopping import Stopping

SEPARATION = "separation"
INTERCEPTION_MARGIN = "cover"  # its name in stored summaries
MOST_LISTED = 10  # attackers that one message names


class Broken(NamedTuple):
    """An assumption that does not hold, and the guarantee that depends on it."""

    guarantee: str  # SEPARATION or INTERCEPTION_MARGIN
    text: str


def true_scales(scenario: Scenario) -> Scales:
    """The scenario's scales with the true mean wind, which a node can only estimate."""
    return Scales(node_settings(scenario)).in_wind(complex(*scenario.wind.velocity))


def first_sighting(scales: Scales, attacker: State) -> tuple[float, State]:
    """The time [s] and state at which an attacker on its fastest path is first sensed. No defender reacts earlier."""
    breach_time, thrust = arrival(scales, attacker)
    entry_time, _ = arrival(scales, attacker, scales.sensing_radius)
    time = min(entry_time, breach_time)
    if time < np.inf:
        return time, State(*advance(*attacker, thrust + scales.drag * scales.wind, time, scales.drag))
    return time, attacker


def uncovered_at_start(scenario: Scenario) -> list[int]:
    """The attackers that a maximum matching leaves without a defender that has enough interception margin."""
    scales = true_scales(scenario)
    attackers = [first_sighting(scales, State(*start))[1] for start in attacker_starts(scenario)]
    least = required_margin(scales, scenario.network.latency + scenario.dt)
    covered = schedule(scales, [State(home, 0j) for home in scales.start_positions], attackers, least)
    return [i for i in range(len(attackers)) if i not in covered]


def broken_at_start(scenario: Scenario) -> list[Broken]:
    """The assumptions that already fail at time 0."""
    scales = true_scales(scenario)
    broken = [Broken(SEPARATION, text) for text in _separation_problems(scenario, scales)]
    if scales.speed <= scales.attacker_speed:
        broken.append(Broken(INTERCEPTION_MARGIN, "the defenders are no faster than the attackers"))
    elif unmatched := uncovered_at_start(scenario):
        listed = ", ".join(map(str, unmatched[:MOST_LISTED]))
        if len(unmatched) > MOST_LISTED:
            listed += ", ..."
        text = f"at the start, attackers {listed} have no defender of their own that is sure to intercept them in time"
        broken.append(Broken(INTERCEPTION_MARGIN, text))
    return broken


def broken_by_real_start(scenario: Scenario, positions: Vectors) -> list[str]:
    """The further assumptions of separation that fail when real vehicles begin a run at these positions [m]."""
    problems = []
    tracking_error = scenario.vehicle.tracking_error
    if not tracking_error:
        problems.append(
            "vehicle.tracking_error is 0, so the clearances do not count a real vehicle's distance from its model; "
            "set the value that stringnet calibrate prints"
        )
    clearance = Stopping(true_scales(scenario)).clearance
    if len(positions) > 1 and (distance := least_distance(positions)) < clearance:
        problems.append(f"two vehicles were {distance:.3g} m apart at go, and need {clearance:.3g} m; move them apart")
    return problems


def _separation_problems(scenario: Scenario, scales: Scales) -> list[str]:
    if scenario.strategy.safety == "barrier":
        return [NO_GUARD]
    if len(scales.start_positions) < 2:
        return []
    problems = []
    clearance = Stopping(scales).clearance
    if least_distance(np.array(scales.start_positions)) < clearance:
        problems.append(f"defenders start nearer than the {clearance:.3g} m apart that their airframe needs")
    if scenario.wind.gust:
        problems.append("the wind is not steady")
    if WIND_RESERVE * abs(scales.wind) > (1 - LEAST_BRAKE) * scales.speed:
        problems.append("the wind is too strong for a defender to hold its position")
    return problems
