"""CADAA: one defender for each lone attacker, by capture times and collisions."""

import cmath

from scipy.optimize import linear_sum_assignment

from stringnet.coordinator.planning.situation import Situation
from stringnet.core.assignment.costs import cadaa_problem
from stringnet.core.assignment.exact import solve
from stringnet.core.assignment.problem import pairs_of
from stringnet.core.scales import Scales
from stringnet.core.tuning import planning as tuning


def cadaa(scales: Scales, situation: Situation, defenders: list[int], attackers: list[int]) -> dict[int, int]:
    """The attacker of each defender that gets one."""
    team, foes = [situation.defenders[j] for j in defenders], [situation.attackers[i] for i in attackers]
    problem = cadaa_problem(scales, team, foes)
    if problem.intercept_cost.size <= tuning.MOST_PAIRS or min(len(team), len(foes)) <= tuning.SECTOR:
        return {defenders[j]: attackers[i] for j, i in pairs_of(solve(problem, gap=scales.strategy.gap).tasks)}
    # Collisions cost the square of the pairs. So capture times choose who goes, and each sector is then solved alone.
    chosen = zip(*linear_sum_assignment(problem.intercept_cost), strict=True)
    pairs, answer = sorted(chosen, key=lambda pair: cmath.phase(foes[pair[1]].r - scales.protected)), dict[int, int]()
    for first in range(0, len(pairs), tuning.SECTOR):
        sector = pairs[first : first + tuning.SECTOR]
        answer |= cadaa(scales, situation, [defenders[j] for j, _ in sector], [attackers[i] for _, i in sector])
    return answer
