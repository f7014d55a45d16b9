"""Solving one stored split case."""

import time
from collections.abc import Mapping
from os import PathLike
from typing import Any

from stringnet.core.assignment.cases import load_case
from stringnet.core.assignment.exact import OFFLINE_EFFORT, solve
from stringnet.core.choices import PROGRAMS
from stringnet.core.errors import InputError
from stringnet.core.typed import choice


def assign(
    case: str | PathLike[str] | Mapping[str, Any],
    *,
    solver: str = "rs-miqcqp",
    gap: float = 0.001,
    backend: str | None = None,
) -> dict[str, Any]:
    """Solve a split case: divide a net's defenders among the swarms and lone attackers that its swarm has become.

    Args:
        case: A JSON file or a dictionary, with the keys in docs/files.md.
        solver: "rs-miqcqp" for the paper's reduced-size program, or "miqcqp" for its full program.
        gap: The relative optimality gap at which to stop, from 0 to 1.
        backend: A mixed-integer solver of cvxpy, such as "HIGHS". It is given the paper's literal program, in place
            of the tuned solver.

    Returns:
        A dictionary. `tasks` has `["herd", k]` or `["intercept", i]` for each defender. `cost` is their cost, `bound`
        is a proven lower bound, `gap` is the relative gap between the two, and `seconds` is the time to solve [s].

    Raises:
        InputError: The case or an argument is wrong, or the back end is not installed.
        RunError: The back end failed.
    """
    reduced = choice(solver, PROGRAMS, "solver") == "rs-miqcqp"
    if not 0 <= gap <= 1:
        raise InputError(f"gap: must be a fraction from 0 to 1, not {gap}")
    problem = load_case(case)
    if backend and backend.lower() != "tuned":
        from stringnet.deploy.assign.backends import solve_literally

        began = time.perf_counter()
        answer = solve_literally(problem, reduced, gap, backend)
    else:
        began = time.perf_counter()
        answer = solve(problem, reduced, gap, OFFLINE_EFFORT)
    seconds = time.perf_counter() - began
    proven_gap = (answer.cost - answer.bound) / max(abs(answer.cost), 1e-12)
    return {
        "tasks": [list(task) for task in answer.tasks],
        "cost": answer.cost,
        "bound": answer.bound,
        "gap": proven_gap,
        "seconds": seconds,
    }
