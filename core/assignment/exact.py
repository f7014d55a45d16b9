"""The tuned solver of the split programs and of CADAA, with a proven bound.

The paper's quadratic constraint only says that a swarm's defenders are consecutive. One binary for each (swarm,
first defender) and each (defender, lone attacker), with every defender and job covered once, gives the same feasible
set, and its relaxation is usually integral. Collision costs are left out until a solution contains them, so each
solve bounds the optimum from below, while its answer, repaired by swaps, bounds it from above.

Work is limited by counts and never by the clock, so a solve always gives the same answer.
"""

from typing import NamedTuple

import highspy
import numpy as np

from stringnet.core.assignment.problem import IDLE, Assignment, Pair, Problem, Task, pairs_of
from stringnet.core.assignment.repair import repair
from stringnet.core.errors import RunError
from stringnet.core.geometry.plane import Floats

LAZY_ROUNDS = 3  # a problem that is still open after these is so tangled that one round with every term is quicker
PROVEN = 1e-7  # an absolute gap this small is rounding


class Effort(NamedTuple):
    rounds: int  # integer programs solved after the first
    nodes: int  # branch-and-bound nodes in each
    columns: int  # no further round is begun with more candidate columns than this


IN_FLIGHT = Effort(rounds=3, nodes=50, columns=600)
AT_LEISURE = Effort(rounds=500, nodes=1_000_000, columns=10**9)


class Program:
    """The covering program in HiGHS. Block columns come first, then pair columns, then collision terms."""

    def __init__(self, problem: Problem, reduced: bool) -> None:
        self.problem = problem
        count, sizes, lone = problem.defenders, problem.swarm_sizes, problem.lone
        self.blocks = [(k, first) for k, size in enumerate(sizes) for first in range(count - size + 1)]
        totals = np.vstack([np.zeros(len(sizes)), problem.herd_cost.cumsum(0)])
        self.j, self.i = np.nonzero(np.repeat(problem.may_intercept(reduced)[:, None], lone, axis=1))
        self.size = len(self.blocks) + len(self.j)
        self.column = np.full((count, lone), -1)
        self.column[self.j, self.i] = np.arange(len(self.blocks), self.size)
        self.terms: set[tuple[int, int]] = set()
        self.candidate = np.ones(self.size, bool)

        block_cost = [totals[first + sizes[k], k] - totals[first, k] for k, first in self.blocks]
        block_rows = [[*range(first, first + sizes[k]), count + k] for k, first in self.blocks]
        lengths = np.array([*map(len, block_rows), *[2] * len(self.j)], int)
        pair_rows = np.column_stack([self.j, count + len(sizes) + self.i]).ravel()
        rows = np.concatenate([*block_rows, pair_rows]).astype(np.int32)
        spare = count - sum(sizes) - lone
        lower = np.concatenate([np.full(count, spare <= 0), np.ones(len(sizes)), np.full(lone, spare >= 0)])

        self.highs = highspy.Highs()
        for option, value in (("output_flag", False), ("threads", 1), ("presolve", "off"), ("mip_abs_gap", PROVEN)):
            self.highs.setOptionValue(option, value)
        nothing = np.zeros(0, np.int32)
        self.highs.addRows(len(lower), lower, np.ones(len(lower)), 0, nothing, nothing, np.zeros(0))
        cost = np.concatenate([block_cost, problem.intercept_cost[self.j, self.i]])
        starts = (lengths.cumsum() - lengths).astype(np.int32)
        self.highs.addCols(
            self.size, cost, np.zeros(self.size), np.ones(self.size), len(rows), starts, rows, np.ones(len(rows))
        )

    def relax(self) -> tuple[list[Task] | None, float, Floats]:
        """The linear relaxation: its answer if integral, its value, and the reduced cost of each column."""
        self.highs.run()
        if self.highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
            raise RunError(f"HiGHS did not solve the assignment: {self.highs.getModelStatus().name}")
        return self._answer(), self.highs.getObjectiveValue(), np.array(self.highs.getSolution().col_dual)

    def branch(self, gap: float, nodes: int) -> tuple[list[Task] | None, float]:
        """The integer program with the terms added so far: its best answer and its bound."""
        self.highs.changeColsIntegrality(self.size, np.arange(self.size, dtype=np.int32), np.ones(self.size, np.uint8))
        for option, value in (("presolve", "on"), ("mip_rel_gap", gap), ("mip_max_nodes", nodes)):
            self.highs.setOptionValue(option, value)
        self.highs.run()
        if self.highs.getModelStatus() == highspy.HighsModelStatus.kInfeasible:
            return None, np.inf
        return self._answer(), self.highs.getInfo().mip_dual_bound

    def rule_out(self, columns: np.ndarray) -> None:
        index = np.flatnonzero(columns & self.candidate).astype(np.int32)
        self.candidate[index] = False
        self.highs.changeColsBounds(len(index), index, np.zeros(len(index)), np.zeros(len(index)))

    def charge(self, tasks: list[Task]) -> int:
        """Add a term for each collision among the tasks, and say how many were new.

        The term of a pair p and another attacker i is y >= sum over j of c(p, j, i) x[j, i] - M (1 - x[p]), with M
        the largest of those costs. It is exact whoever takes i, so it need not be found again for the next defender.
        """
        before, pairs = len(self.terms), sorted(pairs_of(tasks), key=lambda pair: pair[1])
        for place, pair in enumerate(pairs):
            row = self.problem.collisions.against(*pair)
            for j, i in pairs[place + 1 :]:
                if row[j, i] > 0:
                    self._add_term(pair, i)
        return len(self.terms) - before

    def charge_all(self) -> None:
        """Add the term of every collision between two pairs that are still candidates."""
        live = (self.column >= 0) & self.candidate[self.column]
        for j, i in np.argwhere(live).tolist():
            for other in np.flatnonzero((self.problem.collisions.against(j, i) * live).any(axis=0)).tolist():
                if other > i:
                    self._add_term((j, i), other)

    def _add_term(self, pair: Pair, i: int) -> None:
        row, own = self.problem.collisions.against(*pair), int(self.column[pair])
        if (own, i) in self.terms:
            return
        self.terms.add((own, i))
        rivals = (row[:, i] > 0) & (self.column[:, i] >= 0) & self.candidate[self.column[:, i]]
        most = row[rivals, i].max(initial=0.0)
        self.highs.addCol(1.0, 0.0, highspy.kHighsInf, 0, np.zeros(0, np.int32), np.zeros(0))
        index = np.array([*self.column[rivals, i], own, self.highs.getNumCol() - 1], np.int32)
        self.highs.addRow(-highspy.kHighsInf, most, len(index), index, np.array([*row[rivals, i], most, -1.0]))

    def _answer(self) -> list[Task] | None:
        x = np.array(self.highs.getSolution().col_value)[: self.size]
        if np.abs(x - x.round()).max(initial=0) > 1e-5:
            return None
        tasks = [IDLE] * self.problem.defenders
        for column in np.flatnonzero(x > 0.5).tolist():
            if column < len(self.blocks):
                k, first = self.blocks[column]
                tasks[first : first + self.problem.swarm_sizes[k]] = [("herd", k)] * self.problem.swarm_sizes[k]
            else:
                tasks[self.j[column - len(self.blocks)]] = ("intercept", int(self.i[column - len(self.blocks)]))
        return None if self.problem.violation(tasks) else tasks


def in_order(problem: Problem) -> list[Task]:
    """An assignment that is always feasible: the lone attackers at one end, then the swarms as they come."""
    lone: list[Task] = [
        ("intercept", i) for i in range(min(problem.lone, problem.defenders - sum(problem.swarm_sizes)))
    ]
    herds: list[Task] = [("herd", k) for k, size in enumerate(problem.swarm_sizes) for _ in range(size)]
    return lone + herds + [IDLE] * (problem.defenders - len(lone) - len(herds))


def solve(problem: Problem, reduced: bool = False, gap: float = 0.001, effort: Effort = IN_FLIGHT) -> Assignment:
    """The least-cost assignment to within the relative gap, or the best that the effort finds, with its true bound."""
    best = in_order(problem)
    if not problem.defenders or not (problem.lone or problem.swarm_sizes):
        return Assignment(best, 0.0, 0.0)
    program = Program(problem, reduced)
    found, relaxed, reduced_cost = program.relax()
    bound, cost = relaxed, np.inf
    if found is None:
        found, bound = program.branch(gap / 4, effort.nodes)
    for spent in range(effort.rounds + 1):
        mended = repair(problem, found or best)
        if (price := problem.cost(mended)) < cost:
            best, cost = mended, price
        if cost - bound <= max(gap * min(abs(bound), abs(cost)), PROVEN) or spent == effort.rounds:
            break
        # A column that costs more than the whole gap to bring in is in no better answer.
        program.rule_out(reduced_cost > cost - relaxed + PROVEN)
        if program.candidate.sum() > effort.columns:
            break
        if not program.charge(found or best) + program.charge(best) and spent:
            break
        if spent == LAZY_ROUNDS:
            program.charge_all()
        found, proven = program.branch(gap / 2, effort.nodes)
        bound = max(bound, proven)
    return Assignment(best, cost, float(min(max(bound, relaxed), cost)))
