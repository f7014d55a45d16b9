"""The paper's gathering algorithm: a line across each swarm's fastest path, as far out as its team gets in time."""

import cmath
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.optimize import linear_sum_assignment

from stringnet.core.doctrine import Doctrine
from stringnet.core.dynamics import advance, reach, reach_table
from stringnet.core.formation import Pose, slots
from stringnet.core.plane import Floats, State, stack

BISECTIONS = 12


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


def gather(doctrine: Doctrine, calls: Sequence[Call], defenders: Sequence[State]) -> list[Gathering]:
    """Bisect, for all swarms at once, on how far along its path each line stands.

    A team that would be late moves its line further along, at most to the stand-off from the protected area.
    The caller sees from `lead` which teams are late even there.
    """
    r, v = stack(defenders)
    pulls = [doctrine.arrival(call.centre)[1] for call in calls]
    limit = doctrine.protected_radius + doctrine.stand_off
    wanted = np.array([call.lead_time for call in calls])

    def attempt(times: Floats) -> list[Gathering]:
        poses = []
        for call, pull, t in zip(calls, pulls, times.tolist(), strict=True):
            place = advance(*call.centre, pull, t, doctrine.drag)[0]
            poses.append(Pose(place.real, place.imag, cmath.phase(-pull), 0.0, call.link))
        goals = np.array([slot for call, pose in zip(calls, poses, strict=True) for slot in slots(pose, call.size)])
        distance = np.abs(goals[:, None] - r)
        # Squared distances bring the team in together, on paths that keep apart.
        chosen = linear_sum_assignment(distance**2 if doctrine.adaptive else distance)[1]
        travel = reach_table(goals - r[chosen], -v[chosen], 0j, doctrine.accel, doctrine.safety, doctrine.drag)[0]
        cuts = np.cumsum([call.size for call in calls])[:-1]
        teams = zip(poses, np.split(chosen, cuts), np.split(travel, cuts), times, strict=True)
        return [
            Gathering(pose, team.tolist(), float(t - needs.max() - doctrine.response)) for pose, team, needs, t in teams
        ]

    early = np.zeros(len(calls))
    late = np.array(
        [
            reach(doctrine.protected - c.centre.r, -c.centre.v, 0j, doctrine.attacker_accel, limit, doctrine.drag)[0]
            for c in calls
        ]
    )
    late = np.where(np.isfinite(late), late, 0.0)
    for _ in range(BISECTIONS):
        middle = (early + late) / 2
        in_time = np.array([team.lead for team in attempt(middle)]) >= wanted
        early, late = np.where(in_time, early, middle), np.where(in_time, middle, late)
    return attempt(late)
