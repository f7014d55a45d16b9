"""CADAA: one defender for each lone attacker, by capture times and collisions."""

from stringnet.coordinator.planning.situation import Situation
from stringnet.core.assignment.costs import cadaa_problem
from stringnet.core.assignment.exact import solve
from stringnet.core.assignment.problem import pairs_of
from stringnet.core.scales import Scales


def cadaa(scales: Scales, situation: Situation, defenders: list[int], attackers: list[int]) -> dict[int, int]:
    """The attacker of each defender that gets one."""
    team, foes = [situation.defenders[j] for j in defenders], [situation.attackers[i] for i in attackers]
    tasks = solve(cadaa_problem(scales, team, foes), gap=scales.strategy.gap).tasks
    return {defenders[j]: attackers[i] for j, i in pairs_of(tasks)}
