"""Which assumptions of separation and of the interception margin (docs/guarantees.md) fail at the start."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from stringnet.core.baseline import NO_GUARD
from stringnet.core.geometry.pairs import least_distance, near_pairs
from stringnet.core.geometry.plane import Floats, State, Vectors, nearest_on_segment
from stringnet.core.scales import Scales
from stringnet.core.scenario.schema import Scenario, attacker_starts, node_settings
from stringnet.core.tuning.separation import LEAST_BRAKE, WIND_RESERVE
from stringnet.core.tuning.site import OWN_ALLOWANCE
from stringnet.core.vehicles.certificate import certified, certified_matching, leads, rim_radius, why_no_certificate
from stringnet.core.vehicles.dynamics import advance
from stringnet.core.vehicles.interception import arrival, detour_time
from stringnet.core.vehicles.interception_margin import RIM, schedule
from stringnet.core.vehicles.stopping import Stopping

SEPARATION = "separation"
INTERCEPTION_MARGIN = "cover"  # its name in stored summaries
MOST_LISTED = 10  # bodies that one message names
GUST_BOUND = 0.16  # [top speeds] the strongest tested gust; on top of the strongest mean wind, it leaves LEAST_BRAKE
GUST_PEAK = 4  # [deviations] gusts exceed this for a 3,000th of the time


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


def start_delay(scenario: Scenario) -> float:
    """The radio's one-way delay, as the certificate counts it [s]."""
    return scenario.network.latency + scenario.dt


def why_uncertified(scales: Scales, defenders: Sequence[State], attacker: State, delay: float, covered: bool) -> str:
    """Why an attacker has no certified defender of its own among these, with this radio delay [s].

    It is `covered` if a defender of its own at least has an interception margin.
    """
    if reason := why_no_certificate(scales, delay):
        if covered or scales.speed <= scales.attacker_speed:
            return reason
        return f"no separate defender starts with an interception margin, and {reason}"
    if not defenders:
        return "no defender is in play"
    sighted = [first_sighting(scales, attacker)[1]]
    if certified(scales, defenders, sighted, delay).any():
        return "there are too few defenders in a position to stop the attackers one to one"
    if leads(scales, defenders, sighted, rim_radius(scales, delay)).max() >= 0:
        return "obstacles or the fence leave no defender the open ground that the certificate needs"
    return "no defender is near enough to be sure of an interception after the first sighting"


def uncertified_at_start(scenario: Scenario) -> list[str]:
    """A sentence for each reason why attackers have no certified defender of their own. A certified start has none."""
    scales = true_scales(scenario)
    delay = start_delay(scenario)
    defenders, sighted = _opening(scenario, scales)
    matched = certified_matching(scales, defenders, sighted, delay)
    covered = covered_at_start(scenario)
    by_reason: dict[str, list[int]] = {}
    for i, start in enumerate(attacker_starts(scenario)):
        if i not in matched:
            reason = why_uncertified(scales, defenders, State(*start), delay, i in covered)
            by_reason.setdefault(reason, []).append(i)
    return [f"no certificate for {listed('attacker', ids)}: {reason}" for reason, ids in by_reason.items()]


def covered_at_start(scenario: Scenario) -> set[int]:
    """The attackers to which a maximum matching gives a defender that has any interception margin."""
    scales = true_scales(scenario)
    return set(schedule(scales, *_opening(scenario, scales), 0.0))


def _opening(scenario: Scenario, scales: Scales) -> tuple[list[State], list[State]]:
    """The defenders at their starts, and each attacker at its first sighting."""
    defenders = [State(home, 0j) for home in scales.start_positions]
    attackers = [first_sighting(scales, State(*start))[1] for start in attacker_starts(scenario)]
    return defenders, attackers


def unopposed_at_start(scenario: Scenario) -> list[int]:
    """The attackers that a maximum matching leaves without a defender that is in time.

    A defender is in time if it can be first at every point of the protected area's edge. The certificate asks the same
    of the wider rim. That is enough to win but is not needed, so a start that lacks only that is merely uncertified.
    """
    from scipy.optimize import linear_sum_assignment  # slow to import, and no defender needs it

    scales = true_scales(scenario)
    defenders, attackers = _opening(scenario, scales)
    in_time = _leads_at_edge(scales, defenders, attackers) >= 0
    rows, columns = linear_sum_assignment(in_time, maximize=True)
    opposed = set(columns[in_time[rows, columns]].tolist())
    return [i for i in range(len(attackers)) if i not in opposed]


def _leads_at_edge(scales: Scales, defenders: Sequence[State], attackers: Sequence[State]) -> Floats:
    """[defender, attacker]: the least time [s] by which the defender is first at the protected area's edge."""
    table = leads(scales, defenders, attackers, scales.protected_radius, RIM)
    if scales.site:
        table -= np.array([detour_time(scales, r, scales.protected) for r, _ in defenders])[:, None]
    return table


def broken_at_start(scenario: Scenario) -> list[Broken]:
    """The assumptions that already fail at time 0."""
    scales = true_scales(scenario)
    broken = [Broken(SEPARATION, text) for text in _separation_problems(scenario, scales)]
    if scales.speed <= scales.attacker_speed:
        broken.append(Broken(INTERCEPTION_MARGIN, "the defenders are no faster than the attackers"))
    elif unmatched := unopposed_at_start(scenario):
        text = f"at the start, no separate defender is in time for {listed('attacker', unmatched)}"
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


def gust_bound(scenario: Scenario) -> float:
    """The strongest gust in which separation is relied on [m/s]. It is infinite if there is nothing to touch."""
    if not _can_touch(scenario):
        return math.inf
    return GUST_BOUND * scenario.defenders.max_accel / scenario.world.drag


def _can_touch(scenario: Scenario) -> bool:
    return bool(len(scenario.defenders.positions) > 1 or scenario.world.obstacles or scenario.world.fence)


def _separation_problems(scenario: Scenario, scales: Scales) -> list[str]:
    if scenario.strategy.safety == "barrier":
        return [NO_GUARD]
    if not _can_touch(scenario):
        return []
    gust = GUST_PEAK * scenario.wind.gust
    problems = [*_crowded_starts(scales, gust), *_starts_near_edges(scales, gust)]
    strongest_wind = (1 - LEAST_BRAKE) * scales.speed / WIND_RESERVE
    if abs(scales.wind) > strongest_wind:
        problems.append(f"the wind is too strong for a defender to hold its position (above {strongest_wind:.3g} m/s)")
    strongest_deviation = gust_bound(scenario) / GUST_PEAK
    if scenario.wind.gust > strongest_deviation:
        problems.append(f"the gusts are too strong (wind.gust is above {strongest_deviation:.3g} m/s)")
    return problems


def _crowded_starts(scales: Scales, gust: float) -> list[str]:
    """The first stopping sets must be apart. Each runs from a start, downwind, for the drift.

    In gusts [m/s], the defenders also need the CBF filter's margin.
    """
    stopping = Stopping(scales)
    drift = stopping.drift_at_start()
    starts = np.array(scales.start_positions)
    i, j = near_pairs(starts, starts, stopping.clearance + abs(drift))
    offsets = (starts[i] - starts[j])[i < j].tolist()
    if any(abs(offset) < stopping.clearance for offset in offsets):
        return [f"defenders start nearer than the {stopping.clearance:.3g} m apart that their airframe needs"]
    if any(abs(offset - nearest_on_segment(offset, -drift, drift)) < stopping.clearance for offset in offsets):
        return [f"one defender starts just upwind of another, and can drift {abs(drift):.3g} m before its thrust acts"]
    if gust and len(starts) > 1 and least_distance(starts) < scales.safety:
        return [f"defenders start nearer than the {scales.safety:.3g} m apart that they need in gusts"]
    return []


def _starts_near_edges(scales: Scales, gust: float) -> list[str]:
    """The first stopping sets must be clear of the obstacles and the fence, also in a gust of this speed [m/s]."""
    site = scales.site
    if site is None:
        return []
    stopping = Stopping(scales)
    drift = stopping.drift_at_start()
    berth = scales.settings.defenders.radius + OWN_ALLOWANCE * stopping.allowance
    berth += abs(Stopping(scales.in_wind(abs(scales.wind) + gust)).drift_at_start()) - abs(drift)
    near = []
    for j, start in enumerate(scales.start_positions):
        if site.room(start)[0] < berth or (drift and not site.has_room((start, start + drift), berth)):
            near.append(j)
    if not near:
        return []
    text = (
        f"an obstacle or the fence is too near the start of {listed('defender', near)}: a defender needs {berth:.3g} m"
    )
    if drift:
        text += f", and {abs(drift):.3g} m more downwind, which it can drift before its thrust acts"
    return [text]


def listed(noun: str, numbers: list[int]) -> str:
    """Some bodies, for a message: "attacker 3", or "attackers 3, 4"."""
    text = ", ".join(map(str, numbers[:MOST_LISTED]))
    if len(numbers) > MOST_LISTED:
        text += ", ..."
    if len(numbers) > 1:
        noun += "s"
    return f"{noun} {text}"
