"""The paper's comparison of its three methods, and a race against SCIP."""

import importlib.util
import subprocess
import sys
import time
from typing import Any

import numpy as np

from stringnet.core.assignment.cases import load_case
from stringnet.core.assignment.costs import build_problem
from stringnet.core.assignment.exact import solve
from stringnet.core.assignment.hierarchical import SplitStates, solve_hierarchically
from stringnet.core.assignment.literal import LiteralProgram
from stringnet.core.assignment.problem import CollisionTable, Problem, Task, collision_terms
from stringnet.core.errors import RunError
from stringnet.core.scales import Scales
from stringnet.core.scenario.reading import load_scenario
from stringnet.core.scenario.schema import node_settings
from stringnet.core.settings import SOLVERS
from stringnet.deploy.bench.memory import peak_megabytes
from stringnet.deploy.bench.report import Report
from stringnet.deploy.bench.rivals import on_scip
from stringnet.deploy.bench.splits import random_split
from stringnet.deploy.cli.terminal import err

AXES = {  # (defenders, swarms, lone attackers)
    "attackers": [(n, 4, 8) for n in (20, 30, 40, 50, 60)],
    "swarms": [(60, k, 8) for k in (2, 4, 6, 8, 10)],
    "lone": [(60, 6, n) for n in (0, 8, 16, 24)],
}
LARGEST = (200, 10, 40)


def paper_scales() -> Scales:
    return Scales(node_settings(load_scenario("paper-3")))


def from_states(scales: Scales, split: SplitStates, method: str) -> tuple[list[Task], float]:
    """The tasks, and the gap that was proven for them."""
    if method == "hierarchical":
        return solve_hierarchically(scales, split), np.nan
    answer = solve(build_problem(scales, *split), method == "rs-miqcqp")
    return answer.tasks, 1 - answer.bound / answer.cost


def _compare(scales: Scales, size: tuple[int, int, int], trials: int, envelope: bool = True) -> dict[str, Any]:

    times: dict[str, list[float]] = {method: [] for method in SOLVERS}
    errors, gaps = [], []
    for seed in range(trials):
        split, costs = random_split(seed, *size, envelope), {}
        problem = build_problem(scales, *split)
        for method in SOLVERS:
            began = time.perf_counter()
            tasks, gap = from_states(scales, split, method)
            times[method].append(1000 * (time.perf_counter() - began))
            if broken := problem.violation(tasks, method == "rs-miqcqp"):
                raise RunError(f"{method} is infeasible on split {seed} of size {size}: {broken}")
            costs[method] = problem.cost(tasks)
            gaps.append(gap)
        errors.append(100 * abs(costs["hierarchical"] / costs["rs-miqcqp"] - 1))
    row: dict[str, Any] = dict(zip(AXES, size, strict=True))
    for method, samples in times.items():
        row |= {f"{method} ms": float(np.median(samples)), f"{method} p95": float(np.percentile(samples, 95))}
    return row | {
        "worst gap %": 100 * float(np.nanmax(gaps)),
        "mean error %": float(np.mean(errors)),
        "worst error %": max(errors),
    }


def _draw(report: Report, rows: dict[tuple[int, int, int], dict[str, Any]]) -> None:
    from stringnet.sim.output.pictures.style import new_figure, save, series

    figure, panels = new_figure(11, 6, 2, 3)
    for column, (name, sizes) in enumerate(AXES.items()):
        chosen = [rows[size] for size in sizes if size in rows]
        x, top, bottom = [row[name] for row in chosen], panels[column], panels[column + 3]
        for index, method in enumerate(SOLVERS):
            top.plot(x, [row[f"{method} ms"] for row in chosen], label=method, **series(index))
        for index, which in enumerate(("mean", "worst"), 2):
            bottom.plot(x, [row[f"{which} error %"] for row in chosen], label=which, **series(index))
        top.set(ylim=0, xticks=x)
        bottom.set(xlabel="lone attackers" if name == "lone" else name, ylim=0, xticks=x)
    for axes, label in (
        (panels[0], "median time [ms]"),
        (panels[3], "error of hierarchical [%]"),
    ):
        axes.set_ylabel(label)
        axes.legend(frameon=False, fontsize=8)
    save(figure, report.folder / "assignment.png")


def _race(report: Report, scales: Scales) -> None:

    cases = {path.stem: load_case(path) for path in report.cases}
    for seed, size in enumerate([(12, 2, 3)] if report.quick else [(60, 4, 24), (60, 6, 24), (60, 8, 24)]):
        cases["random-{}-{}-{}".format(*size)] = build_problem(scales, *random_split(seed, *size))
    rows = []
    for name, case in cases.items():
        terms = np.array(collision_terms(case, False)).reshape(-1, 5)  # both solvers start from the same tables
        problem = Problem(
            case.swarm_sizes, case.herd_cost, case.intercept_cost, CollisionTable(terms, case.intercept_cost.shape)
        )
        began = time.perf_counter()
        answer = solve(problem, reduced=True)
        ours = time.perf_counter() - began
        tasks, theirs, _ = on_scip(LiteralProgram(problem, True), 120)
        cost = problem.cost(tasks) if tasks else np.nan
        rows.append(
            {
                "case": name,
                "stringnet ms": 1000 * ours,
                "SCIP ms": 1000 * theirs,
                "ratio": theirs / ours,
                "cost ratio": f"{answer.cost / cost:.5f}",
            }
        )
    report.table("scip", rows)


def measure(report: Report) -> None:
    scales, trials = paper_scales(), 2 if report.quick else 30
    sizes = list(dict.fromkeys(size for axis in AXES.values() for size in axis[: 2 if report.quick else None]))
    rows = {size: _compare(scales, size, trials) for size in [*sizes, LARGEST]}
    report.table("methods", list(rows.values()))
    _draw(report, rows)
    report.table(
        "outside-envelope", [_compare(scales, size, trials, envelope=False) for size in ((30, 4, 8), (60, 6, 24))]
    )
    peak = subprocess.run([sys.executable, "-P", "-m", __name__], capture_output=True, text=True, check=True).stdout
    report.table("memory", [dict(zip(AXES, LARGEST, strict=True)) | {"peak MB of the whole process": float(peak)}])
    if importlib.util.find_spec("pyscipopt"):
        _race(report, scales)
    else:
        err.print("The race against SCIP is left out; it needs pip install pyscipopt.")


if __name__ == "__main__":  # alone in a process, so that its peak memory is the solver's
    for trial in range(5):
        from_states(paper_scales(), random_split(trial, *LARGEST), "rs-miqcqp")
    print(peak_megabytes())
