"""The flags of the commands assign, sweep, compare, limit and bench."""

import argparse
from pathlib import Path
from typing import Any

from stringnet.core.choices import PROGRAMS, SWEEP_RUNTIMES
from stringnet.deploy.cli.options import (
    add_runtime,
    add_set,
    command,
    finite,
    positive,
)

BENCHMARKS = (
    "paper",
    "assignment",
    "safety",
    "runtime",
    "realtime",
    "scale",
    "outnumbered",
    "tracker",
    "site",
    "flight",
    "speed",
    "learning",
    "coverage",
    "decisions",
)


def _add_shared_sweep_flags(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--seeds", metavar="SEEDS", help="a count (5 means 0 to 4), a range (3-7) or a list (1,5,9)")
    add_set(parser)
    parser.add_argument(
        "--out", type=Path, metavar="DIR", help="give the same folder again to resume; default sweeps/NAME-TIME"
    )
    parser.add_argument(
        "--jobs", type=positive, metavar="N", help="number of parallel runs; default one for each available core"
    )
    add_runtime(parser, SWEEP_RUNTIMES)


def register(commands: Any) -> None:
    """Add the commands for experiments."""
    _add_assign(commands)
    _add_sweep(commands)
    _add_compare(commands)
    _add_limit(commands)
    _add_bench(commands)


def _add_assign(commands: Any) -> None:
    parser = command(
        commands,
        "assign",
        "studies:assign",
        "Assign defenders to the parts of a split swarm, and print the result as JSON.",
    )
    parser.add_argument("case", type=Path, metavar="CASE.json", help="the defenders and the swarm's parts, as JSON")
    parser.add_argument(
        "--solver",
        type=str.lower,
        choices=PROGRAMS,
        default=PROGRAMS[0],
        help="the program to solve; default rs-miqcqp",
    )
    parser.add_argument(
        "--backend", metavar="NAME", help="solve the literal program with this cvxpy solver: ECOS_BB, HIGHS, SCIP, ..."
    )
    parser.add_argument(
        "--gap",
        type=float,
        default=0.001,
        metavar="FRACTION",
        help="relative optimality gap; default 0.001, and 0 proves the optimum",
    )


def _add_sweep(commands: Any) -> None:
    parser = command(
        commands,
        "sweep",
        "studies:sweep",
        "Run a grid of scenarios, settings and seeds in parallel, into a CSV table and plots.",
    )
    parser.add_argument("scenarios", nargs="+", metavar="SCENARIO", help="files or built-in names, or one sweep file")
    parser.add_argument(
        "--grid",
        action="append",
        default=[],
        metavar="KEY=A,B,...",
        help="the values that a scenario key takes, or START:STOP:STEP",
    )
    _add_shared_sweep_flags(parser)
    parser.add_argument(
        "--judge",
        metavar="MODULE:FUNCTION",
        help="a function that adds columns from each run's scenario file and trace",
    )


def _add_compare(commands: Any) -> None:
    parser = command(
        commands, "compare", "studies:compare", "Give paired differences between sweeps, or between the arms of one."
    )
    parser.add_argument(
        "sweeps", nargs="+", type=Path, metavar="SWEEP_DIR", help="the first, or its first arm, is the baseline"
    )
    parser.add_argument("--by", metavar="KEY", help="the grid key whose values are the arms; default the only one")
    parser.add_argument(
        "--per",
        action="append",
        metavar="KEY",
        help="compare separately at each value of this grid key, or of `scenario`; repeatable; default pool them",
    )
    parser.add_argument(
        "--metric",
        action="append",
        metavar="COLUMN",
        help="a column to compare; default won, herded, breached and duration",
    )
    parser.add_argument(
        "--out",
        type=Path,
        metavar="DIR",
        help="the folder for comparison.csv and .png; default the last sweep's folder",
    )
    parser.add_argument("--json", action="store_true", help="print JSON")


def _add_limit(commands: Any) -> None:
    parser = command(
        commands, "limit", "studies:limit", "Find the value of a key at which the defense breaks, by bisection."
    )
    parser.add_argument("scenarios", nargs="+", metavar="SCENARIO", help="files or built-in names")
    parser.add_argument("--key", required=True, metavar="KEY", help="a scenario key that takes a number")
    parser.add_argument(
        "--between",
        nargs=2,
        type=finite,
        required=True,
        metavar=("A", "B"),
        help="the two ends of the interval to search",
    )
    parser.add_argument("--steps", type=positive, default=6, metavar="N", help="number of bisection steps; default 6")
    parser.add_argument(
        "--share",
        type=finite,
        default=1.0,
        metavar="SHARE",
        help="the defense holds if it wins at least this share of the runs; default 1",
    )
    parser.add_argument("--json", action="store_true", help="print JSON")
    _add_shared_sweep_flags(parser)


def _add_bench(commands: Any) -> None:
    parser = command(commands, "bench", "studies:bench", "Run a benchmark, and write its tables and plots.")
    parser.add_argument("benchmark", choices=BENCHMARKS, help="the benchmark to run")
    parser.add_argument(
        "--out", type=Path, metavar="DIR", help="the folder for its tables and plots; default benchmarks/NAME-TIME"
    )
    parser.add_argument(
        "--baseline", type=Path, metavar="DIR", help="speed: a folder that holds another release's stringnet package"
    )
    parser.add_argument("--quick", action="store_true", help="a small version, to see that it works")
    parser.add_argument(
        "--cases",
        nargs="+",
        type=Path,
        default=[],
        metavar="FILE",
        help="assignment: also compare solvers on these split cases; speed: time a sweep of these scenarios",
    )
