"""The paper's split programs as printed, for general solvers. They are the yardstick for the tuned solver."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_matrix

from stringnet.core.assignment.problem import IDLE, Problem, Task, collision_terms
from stringnet.core.geometry.plane import Floats


class Linear(NamedTuple):
    """Minimise cost · x with lower <= matrix x <= upper and x >= 0. The first `binaries` are 0 or 1."""

    cost: Floats
    matrix: csr_matrix
    lower: Floats
    upper: Floats
    binaries: int


class LiteralProgram:
    """One binary δ for each defender and task that it may take. Everything else refers to them by index."""

    def __init__(self, problem: Problem, reduced: bool) -> None:
        self._count, team, may = problem.defenders, range(problem.defenders), problem.may_intercept(reduced)
        needs: dict[Task, int] = {("herd", k): size for k, size in enumerate(problem.swarm_sizes)}
        needs |= {("intercept", i): 1 for i in range(problem.lone)}
        self.choices = [(j, task) for j in team for task in needs if task[0] == "herd" or may[j]]
        index = {choice: n for n, choice in enumerate(self.choices)}

        tables = {"herd": problem.herd_cost, "intercept": problem.intercept_cost}
        self.cost = [float(tables[kind][j, k]) for j, (kind, k) in self.choices]
        # Each of these adds cost δ δ' to the objective.
        self.collisions = [
            (index[j, ("intercept", i)], index[j2, ("intercept", i2)], cost)
            for j, i, j2, i2, cost in collision_terms(problem, reduced)
        ]
        # Σ δ = total: one task for each defender, and its number of defenders for each task.
        self.sums = [([index[j, task] for task in needs if (j, task) in index], 1) for j in team]
        self.sums += [([index[j, task] for j in team if (j, task) in index], size) for task, size in needs.items()]
        # Σ δ δ' >= least, over neighbours: a swarm's defenders are consecutive.
        self.chains = [
            ([(index[j, task], index[j + 1, task]) for j in team[:-1]], size - 1)
            for task, size in needs.items()
            if size > 1
        ]

    def linearised(self) -> Linear:
        """With one continuous variable for each product, bounded from the side on which it is pushed."""
        cost = list(self.cost)
        rows = [(dict.fromkeys(terms, 1.0), float(total), float(total)) for terms, total in self.sums]
        for pairs, least in self.chains:
            products = range(len(cost), len(cost) + len(pairs))
            cost += [0.0] * len(pairs)
            rows.append((dict.fromkeys(products, 1.0), least, np.inf))
            rows += [({y: 1.0, x: -1.0}, -np.inf, 0.0) for y, pair in zip(products, pairs, strict=True) for x in pair]
        for a, b, price in self.collisions:
            rows.append(({a: 1.0, b: 1.0, len(cost): -1.0}, -np.inf, 1.0))
            cost.append(price)
        terms, lower, upper = zip(*rows, strict=True)
        values, columns = [v for row in terms for v in row.values()], [n for row in terms for n in row]
        matrix = csr_matrix((values, columns, np.cumsum([0, *map(len, terms)])), (len(rows), len(cost)))
        return Linear(np.array(cost), matrix, np.array(lower), np.array(upper), len(self.choices))

    def tasks(self, values: Sequence[float] | Floats) -> list[Task]:
        chosen = dict(choice for choice, value in zip(self.choices, values, strict=False) if value > 0.5)
        return [chosen.get(j, IDLE) for j in range(self._count)]
