"""The three methods on the tuned solver, and a race against general solvers on the literal program."""

import subprocess
import sys
import time
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from stringnet.core.assignment.cases import load_case
from stringnet.core.assignment.costs import build_problem
from stringnet.core.assignment.exact import AT_LEISURE, solve
from stringnet.core.assignment.hierarchical import SplitStates, solve_hierarchically
from stringnet.core.assignment.literal import LiteralProgram
from stringnet.core.assignment.problem import CollisionTable, Problem, Task, collision_terms
from stringnet.core.errors import RunError
from stringnet.core.scales import Scales
from stringnet.core.settings import SOLVERS
from stringnet.deploy.bench.memory import peak_megabytes
from stringnet.deploy.bench.report import Report
from stringnet.deploy.bench.rivals import GAP, rivals
from stringnet.deploy.bench.splits import AXES, Size, crowded_split, paper_scales, random_split

LARGEST = Size(200, 10, 40)
CROWDED = (Size(12, 1, 8), Size(20, 2, 12), Size(30, 2, 20))
TIME_LIMIT = 60.0  # of a rival's solve [s]


def from_states(scales: Scales, split: SplitStates, method: str) -> tuple[list[Task], float]:
    """The tasks, and the gap that was proven for them."""
    if method == "hierarchical":
        return solve_hierarchically(scales, split), np.nan
    answer = solve(build_problem(scales, *split), method == "rs-miqcqp")
    return answer.tasks, 1 - answer.bound / answer.cost


def heuristic_error(scales: Scales, split: SplitStates) -> float:
    """The paper's %E: the heuristic's cost against the reduced program's."""
    problem = build_problem(scales, *split)
    return 100 * abs(problem.cost(solve_hierarchically(scales, split)) / solve(problem, reduced=True).cost - 1)


def _with_collisions(problem: Problem, terms: Any) -> Problem:
    return replace(problem, collisions=CollisionTable(np.reshape(terms, (-1, 5)), problem.intercept_cost.shape))


def _price_of_ignoring_collisions(problem: Problem) -> float:
    """By how much the best assignment that ignores them is dearer [%]."""
    blind = solve(_with_collisions(problem, []), reduced=True)
    return 100 * (problem.cost(blind.tasks) / solve(problem, reduced=True).cost - 1)


def compare(scales: Scales, size: Size, splits: list[SplitStates]) -> dict[str, Any]:
    times: dict[str, list[float]] = {method: [] for method in SOLVERS}
    gaps, problems = [], [build_problem(scales, *split) for split in splits]
    for split, problem in zip(splits, problems, strict=True):
        for method in SOLVERS:
            began = time.process_time()
            tasks, gap = from_states(scales, split, method)
            times[method].append(1000 * (time.process_time() - began))
            if broken := problem.violation(tasks, method == "rs-miqcqp"):
                raise RunError(f"{method} is infeasible on a split of size {size}: {broken}")
            gaps.append(gap)
    row: dict[str, Any] = size._asdict()
    for method, samples in times.items():
        row |= {f"{method} ms": float(np.median(samples)), f"{method} p95": float(np.percentile(samples, 95))}
    errors, prices = [heuristic_error(scales, s) for s in splits], list(map(_price_of_ignoring_collisions, problems))
    return row | {
        "worst gap %": 100 * float(np.nanmax(gaps)),
        "mean error %": float(np.mean(errors)),
        "worst error %": max(errors),
        "collisions matter in": f"{sum(price > 100 * GAP for price in prices)} of {len(prices)}",
        "most they matter %": max(prices),
    }


def draw_by_size(rows: dict[Size, dict[str, Any]], unit: str, label: str, path: Path) -> None:
    """The methods' times, and the heuristic's error, against each of the three sizes."""
    from stringnet.sim.output.plots.style import new_figure, save, series

    figure, panels = new_figure(11, 6, 2, 3)
    for column, (name, sizes) in enumerate(AXES.items()):
        chosen = [rows[size] for size in sizes if size in rows]
        x, top, bottom = [row[name] for row in chosen], panels[column], panels[column + 3]
        for index, method in enumerate(SOLVERS):
            top.plot(x, [row[f"{method} {unit}"] for row in chosen], label=method, **series(index))
        for index, which in enumerate(("mean", "worst"), 2):
            bottom.plot(x, [row[f"{which} error %"] for row in chosen], label=which, **series(index))
        top.set(xticks=x, yscale="log" if chosen else "linear")
        bottom.set(xlabel="lone attackers" if name == "lone" else name, ylim=0, xticks=x)
    for axes, text in ((panels[0], label), (panels[3], "error of hierarchical [%]")):
        axes.set_ylabel(text)
        axes.legend(frameon=False, fontsize=8)
    save(figure, path)


def _race(name: str, case: Problem) -> dict[str, Any]:
    """All start from the same tables and stop at the same proven gap. A ratio at a time limit is a lower bound."""
    problem = _with_collisions(case, collision_terms(case, False))
    began = time.process_time()
    answer = solve(problem, True, GAP, AT_LEISURE)
    ours = time.process_time() - began
    row: dict[str, Any] = {"case": name, "collisions matter %": _price_of_ignoring_collisions(problem)}
    row["stringnet ms"] = 1000 * ours
    for rival, attempt in rivals().items():
        tasks, seconds, timed_out = attempt(LiteralProgram(problem, True), TIME_LIMIT)
        row[f"{rival} / stringnet"] = f"over {seconds / ours:.3g} (time limit)" if timed_out else seconds / ours
        row[f"cost / {rival}'s"] = f"{answer.cost / problem.cost(tasks):.4f}" if tasks else "it found none"
    return row


def _races(report: Report, scales: Scales) -> list[dict[str, Any]]:
    cases = {path.stem: load_case(path) for path in report.cases}
    for seed, size in enumerate([Size(12, 2, 3)] if report.quick else [Size(60, k, 24) for k in (4, 6, 8)]):
        cases["random-{}-{}-{}".format(*size)] = build_problem(scales, *random_split(seed, *size))
    for size in CROWDED[: 1 if report.quick else None]:  # of each size, the one in which collisions matter most
        crowded = (build_problem(scales, *crowded_split(seed, *size)) for seed in range(10))
        cases["crowded-{}-{}-{}".format(*size)] = max(crowded, key=_price_of_ignoring_collisions)
    return [_race(name, case) for name, case in cases.items()]


def measure(report: Report) -> None:
    scales, seeds = paper_scales(), range(2 if report.quick else 30)
    sizes = dict.fromkeys(size for axis in AXES.values() for size in axis[: 2 if report.quick else None])
    rows = {size: compare(scales, size, [random_split(seed, *size) for seed in seeds]) for size in [*sizes, LARGEST]}
    report.table("methods", list(rows.values()))
    draw_by_size(rows, "ms", "median time [ms]", report.folder / "assignment.png")
    outside = {size: [random_split(seed, *size, envelope=False) for seed in seeds] for size in (Size(60, 6, 24),)}
    crowded = {size: [crowded_split(seed, *size) for seed in seeds] for size in CROWDED}
    for name, kind in (("outside-envelope", outside), ("crowded", crowded)):
        report.table(name, [compare(scales, size, splits) for size, splits in kind.items()])
    peak = subprocess.run([sys.executable, "-P", "-m", __name__], capture_output=True, text=True, check=True).stdout
    report.table("memory", [LARGEST._asdict() | {"peak MB of the whole process": float(peak)}])
    report.table("race", _races(report, scales))


if __name__ == "__main__":  # alone in a process, so that its peak memory is the solver's
    for trial in range(5):
        from_states(paper_scales(), random_split(trial, *LARGEST), "rs-miqcqp")
    print(peak_megabytes())
