"""The paper's comparison of its three methods, with the literal programs on a general solver as it had them."""

from statistics import geometric_mean, mean
from typing import Any

from stringnet.core.assignment.costs import build_problem
from stringnet.core.assignment.hierarchical import SplitStates, solve_hierarchically
from stringnet.core.assignment.literal import LiteralProgram
from stringnet.core.assignment.problem import Problem, Task
from stringnet.core.errors import RunError
from stringnet.core.scales import Scales
from stringnet.core.settings import SOLVERS
from stringnet.deploy.bench.assignment import compare, draw_by_size
from stringnet.deploy.bench.paper.claim import Claim
from stringnet.deploy.bench.report import Report
from stringnet.deploy.bench.rivals import Attempt, rivals
from stringnet.deploy.bench.splits import AXES, Size, paper_scales, random_split

TIME_LIMIT = 30.0  # of one solve [s]
QUOTED, LARGEST = Size(30, 4, 8), Size(60, 6, 24)  # the two sizes for which the paper gives a time
MUCH_FASTER = 2  # our reading of its "significantly smaller"
Rows = dict[Size, dict[str, Any]]


def _attempts(scales: Scales, split: SplitStates, solver: str) -> dict[str, list[Attempt]]:
    """Every solve that each method makes."""
    problem, rival, leaves = build_problem(scales, *split), rivals()[solver], list[Attempt]()

    def leaf(part: Problem) -> list[Task]:
        leaves.append(rival(LiteralProgram(part, False), TIME_LIMIT))
        if leaves[-1].tasks is None:
            raise RunError(f"{solver} found no answer to a subproblem in {TIME_LIMIT:g} s")
        return leaves[-1].tasks

    solve_hierarchically(scales, split, leaf)
    whole = {name: [rival(LiteralProgram(problem, name == "rs-miqcqp"), TIME_LIMIT)] for name in SOLVERS[:2]}
    return whole | {"hierarchical": leaves}


def _row(scales: Scales, size: Size, solver: str, quick: bool) -> dict[str, Any]:
    trials = [_attempts(scales, random_split(seed, *size), solver) for seed in range(1 if quick else 5)]
    tuned = compare(scales, size, [random_split(seed, *size) for seed in range(3 if quick else 30)])
    return {
        **size._asdict(),
        **{f"{name} s": mean(sum(a.seconds for a in trial[name]) for trial in trials) for name in SOLVERS},
        "solves at the time limit": sum(a.timed_out for trial in trials for each in trial.values() for a in each),
        **{f"{name} tuned ms": tuned[f"{name} ms"] for name in SOLVERS},
        **{key: tuned[key] for key in ("mean error %", "worst error %")},
    }


def claims(report: Report) -> list[Claim]:
    scales, solver = paper_scales(), list(rivals())[-1]
    sizes = [Size(20, 4, 8), QUOTED] if report.quick else dict.fromkeys(s for axis in AXES.values() for s in axis)
    rows = {size: _row(scales, size, solver, report.quick) for size in sizes}
    report.table(f"literal-programs-on-{solver}", list(rows.values()))
    draw_by_size(rows, "s", f"mean time on {solver} [s]", report.folder / "programs.png")
    return [*_times(rows, solver), _accuracy(rows)]


def _times(rows: Rows, solver: str) -> list[Claim]:
    def gain(slow: str, fast: str, unit: str, where: str) -> tuple[float, str]:
        ratios = [row[f"{slow} {unit}"] / row[f"{fast} {unit}"] for size, row in rows.items() if size.lone]
        typical = geometric_mean(ratios)
        return typical, f"{typical:.2g} times on {where} ({min(ratios):.2g} to {max(ratios):.2g})"

    (first, *_, last), found = (size for size in AXES["attackers"] if size in rows), []
    few, many, quoted = (rows[size]["miqcqp s"] for size in (first, last, QUOTED))
    growth = f"{few:.2g} s at {first.attackers}, {many:.2g} s at {last.attackers}"
    found.append(Claim("The MIQCQP's time grows with the attackers", growth, many > few))
    if LARGEST in rows:
        none, most = (rows[size]["miqcqp s"] for size in (LARGEST._replace(lone=0), LARGEST))
        found.append(Claim("And with the lone attackers", f"{none:.2g} s with none, {most:.2g} s with 24", most > none))
    found.append(Claim("At 30 attackers, 8 lone, it takes about 25 s", f"{quoted:.2g} s on {solver}", 12 < quoted < 50))
    for claim, slow, fast, least in (
        ("The reduced program is much faster than the full one", "miqcqp", "rs-miqcqp", MUCH_FASTER),
        ("The heuristic is at least 4 to 5 times faster again", "rs-miqcqp", "hierarchical", 4),
    ):
        for unit, where in (("s", solver), ("tuned ms", "our solver")):
            ratio, text = gain(slow, fast, unit, where)
            found.append(Claim(claim, text, ratio >= least))
    if LARGEST in rows:
        rate = 1 / rows[LARGEST]["hierarchical s"]
        found.append(Claim("It runs at 2 to 5 Hz at 60 attackers, 24 lone", f"{rate:.3g} Hz on {solver}", rate >= 2))
    return found


def _accuracy(rows: Rows) -> Claim:
    means, worst = [row["mean error %"] for row in rows.values()], max(row["worst error %"] for row in rows.values())
    ours = f"the mean of a size is at most {max(means):.2g} %, but single splits reach {worst:.2g} %"
    return Claim("Its cost is within 4 % in every case", ours, worst < 4)
