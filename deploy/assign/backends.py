"""The paper's split programs as printed, with their products linearised, on any mixed-integer solver of cvxpy.

This is the yardstick for the tuned solver. It is kept out of `core/` because no node may load cvxpy.
"""

import warnings
from typing import Any

import cvxpy as cp
import numpy as np
from cvxpy.reductions.solvers.defines import INSTALLED_MI_SOLVERS

from stringnet.core.assignment.exact import Program
from stringnet.core.assignment.problem import Assignment, Problem, Task, collision_terms
from stringnet.core.errors import InputError, RunError, suggest

PACKAGES = {
    "ECOS_BB": "ecos",
    "HIGHS": "highspy",
    "SCIPY": "scipy",
    "SCIP": "pyscipopt",
    "GUROBI": "gurobipy",
    "CPLEX": "cplex",
    "MOSEK": "Mosek",
    "CBC": "cylp",
    "GLPK_MI": "cvxopt",
    "XPRESS": "xpress",
    "COPT": "coptpy",
}
ECOS_MOST_BINARIES = 200  # beyond this its branch and bound does not finish in useful time


def _options(solver: str, gap: float) -> dict[str, Any]:
    """Each solver's own way of being given the gap. Any other is left at its default, and its bound is not used."""
    options: dict[str, dict[str, Any]] = {
        "ECOS_BB": {"mi_rel_eps": max(gap, 1e-9), "mi_max_iters": 20_000},
        "HIGHS": {"mip_rel_gap": gap},
        "SCIPY": {"scipy_options": {"mip_rel_gap": gap}},
        "SCIP": {"scip_params": {"limits/gap": gap}},
        "GUROBI": {"MIPGap": gap},
    }
    return options.get(solver, {})


def solve_literally(problem: Problem, reduced: bool, gap: float, backend: str) -> Assignment:
    solver, count, swarms = backend.upper().replace("-", "_"), problem.defenders, len(problem.swarm_sizes)
    if solver not in INSTALLED_MI_SOLVERS:
        if solver in PACKAGES:
            raise InputError(f"backend: {solver} is not installed; run pip install {PACKAGES[solver]}")
        raise InputError(f"backend: {backend!r} is no mixed-integer solver of cvxpy; {suggest(solver, PACKAGES)}")
    if solver == "ECOS_BB" and count * (swarms + problem.lone) > ECOS_MOST_BINARIES:
        raise InputError(f"backend: ECOS_BB takes cases of up to {ECOS_MOST_BINARIES} binaries; use HIGHS for this one")

    x = cp.Variable((count, swarms + problem.lone), boolean=True)  # the paper's δ: swarms first, then lone attackers
    cost = cp.sum(cp.multiply(np.hstack([problem.herd_cost, problem.intercept_cost]), x))
    # The paper's last sum follows from these two, and ECOS cannot take even these two with their one redundant row.
    rules = [cp.sum(x, axis=0) == np.array([*problem.swarm_sizes, *[1] * problem.lone]), cp.sum(x, axis=1) <= 1]
    if problem.lone and len(central := np.flatnonzero(~problem.may_intercept(reduced))):
        rules.append(x[central, swarms:] <= 0)
    if swarms and count > 1:
        both = cp.Variable((count - 1, swarms), nonneg=True)  # stands for the product of two neighbours' δ
        rules += [
            both <= x[:-1, :swarms],
            both <= x[1:, :swarms],
            cp.sum(both, axis=0) >= np.array(problem.swarm_sizes) - 1,
        ]
    if terms := collision_terms(problem, reduced):
        j, i, j2, i2 = np.array([term[:4] for term in terms]).T
        collide = cp.Variable(len(terms), nonneg=True)
        rules.append(collide >= x[j, swarms + i] + x[j2, swarms + i2] - 1)
        cost += np.array([term[4] for term in terms]) @ collide

    program, options = cp.Problem(cp.Minimize(cost), rules), _options(solver, gap)
    try:
        with warnings.catch_warnings(action="ignore"):
            program.solve(solver=solver, **options)
    except cp.SolverError as error:
        raise RunError(f"{solver} failed: {error}") from None
    if x.value is None:
        raise RunError(f"{solver} found no assignment: its status is {program.status}")
    tasks: list[Task] = [
        ("herd", k) if k < swarms else ("intercept", k - swarms) for k in x.value.argmax(axis=1).tolist()
    ]
    if broken := problem.violation(tasks, reduced):
        raise RunError(f"{solver} reported {program.status} for an infeasible assignment: {broken}")
    # ECOS_BB's "optimal" is no proof, so the relaxation's bound stands for it.
    price, bound = problem.cost(tasks), Program(problem, reduced).relax()[1]
    if program.status == cp.OPTIMAL and options and solver != "ECOS_BB":
        bound = max(bound, price - gap * abs(price))
    return Assignment(tasks, price, min(bound, price))
