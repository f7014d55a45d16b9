"""The paper's gathering algorithm: a line across each swarm's fastest path, as far out as its team gets in time."""

import cmath
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.optimize import linear_sum_assignment

from stringnet.core.geometry.formation import Pose, slots
from stringnet.core.geometry.plane import Floats, State, stack
from stringnet.core.scales import Scales
from stringnet.core.tuning import planning as tuning
from stringnet.core.vehicles.dynamics import advance
from stringnet.core.vehicles.interception import arrival
from stringnet.core.vehicles.reach import reach_table


class Call(NamedTuple):
    """A swarm to gather against."""

    centre: State
    size: int  # of its team
    link: float
    lead_time: float


class Gathering(NamedTuple):
    pose: Pose
    members: list[int]  # indices of the defenders, from the left
    lead: float  # how long before the swarm the last of them arrives [s]


def gather(scales: Scales, calls: Sequence[Call], defenders: Sequence[State], power: int) -> list[Gathering]:
    """Bisect, for all swarms at once, on how far along its path each line stands.

    Defenders go to slots by the least sum of distances to this `power`. A team that would be late moves its line
    further along, at most to the stand-off from the protected area. The caller sees from `lead` which teams are late
    even there.
    """
    r, v = stack(defenders)
    pulls = [arrival(scales, call.centre)[1] for call in calls]
    limit = scales.protected_radius + scales.stand_off
    wanted = np.array([call.lead_time for call in calls])

    def attempt(times: Floats) -> list[Gathering]:
        poses = []
        for call, pull, t in zip(calls, pulls, times.tolist(), strict=True):
            place = advance(*call.centre, pull, t, scales.drag)[0]
            poses.append(Pose(place.real, place.imag, cmath.phase(-pull), 0.0, call.link))
        goals = np.array([slot for call, pose in zip(calls, poses, strict=True) for slot in slots(pose, call.size)])
        distance = np.abs(goals[:, None] - r)
        chosen = linear_sum_assignment(distance**power)[1]
        travel = reach_table(goals - r[chosen], -v[chosen], 0j, scales.accel, scales.safety, scales.drag)[0]
        cuts = np.cumsum([call.size for call in calls])[:-1]
        teams = zip(poses, np.split(chosen, cuts), np.split(travel, cuts), times, strict=True)
        return [
            Gathering(pose, team.tolist(), float(t - needs.max() - scales.response)) for pose, team, needs, t in teams
        ]

    early = np.zeros(len(calls))
    late = np.array([arrival(scales, call.centre, limit)[0] for call in calls])
    late = np.where(np.isfinite(late), late, 0.0)
    for _ in range(tuning.BISECTIONS):
        middle = (early + late) / 2
        in_time = np.array([team.lead for team in attempt(middle)]) >= wanted
        early, late = np.where(in_time, early, middle), np.where(in_time, middle, late)
    return attempt(late)
