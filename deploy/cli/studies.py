"""assign, sweep and bench."""

import importlib
import json
import re
from pathlib import Path
from typing import Any

from stringnet.core.errors import InputError
from stringnet.core.scenario.reading import Source, parse_override, parse_value
from stringnet.deploy.assign import case
from stringnet.deploy.cli.options import Arguments, add_runtime, add_set, command, overrides, positive
from stringnet.deploy.cli.terminal import out, printable, progress_bar
from stringnet.deploy.run.folder import fresh_folder
from stringnet.deploy.sweep import perform
from stringnet.deploy.sweep.plan import MOST_RUNS, dotted, is_sweep_file, read_sweep_file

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
)


def register(commands: Any) -> None:
    parser = command(commands, "assign", assign)
    parser.add_argument("case", type=Path, metavar="CASE.json", help="a split case")
    parser.add_argument(
        "--solver", type=str.lower, choices=case.PROGRAMS, default=case.PROGRAMS[0], help="default rs-miqcqp"
    )
    parser.add_argument(
        "--backend", metavar="NAME", help="solve the literal program with this cvxpy solver: ECOS_BB, HIGHS, SCIP, ..."
    )
    parser.add_argument(
        "--gap", type=float, default=0.001, metavar="FRACTION", help="default 0.001; 0 proves the optimum"
    )

    parser = command(commands, "sweep", sweep)
    parser.add_argument("scenarios", nargs="+", metavar="SCENARIO", help="files or built-in names, or one sweep file")
    parser.add_argument(
        "--grid", action="append", default=[], metavar="KEY=A,B,...", help="the values that a scenario key takes"
    )
    parser.add_argument("--seeds", metavar="SEEDS", help="a count (5 means 0 to 4), a range (3-7) or a list (1,5,9)")
    add_set(parser)
    parser.add_argument(
        "--out", type=Path, metavar="DIR", help="give the same folder again to resume; default sweeps/sweep-TIME"
    )
    parser.add_argument("--jobs", type=positive, metavar="N", help="runs at once; default one for each core")
    add_runtime(parser, perform.RUNTIMES)
    parser.add_argument(
        "--judge", metavar="MODULE:FUNCTION", help="adds columns from each run's scenario file and trace"
    )

    parser = command(commands, "bench", bench)
    parser.add_argument("benchmark", choices=BENCHMARKS, help="which one")
    parser.add_argument(
        "--out", type=Path, metavar="DIR", help="for its tables and plots; default benchmarks/NAME-TIME"
    )
    parser.add_argument("--quick", action="store_true", help="a small version, to see that it works")
    parser.add_argument(
        "--cases",
        nargs="+",
        type=Path,
        default=[],
        metavar="CASE.json",
        help="assignment: race other solvers on these too",
    )


def assign(arguments: Arguments) -> None:
    """Solve a split case and print the assignment as JSON."""
    print(
        json.dumps(case.assign(arguments.case, solver=arguments.solver, gap=arguments.gap, backend=arguments.backend))
    )


def _seeds(text: str) -> list[int]:
    if text.isdecimal() and 0 < int(text) <= MOST_RUNS:
        return list(range(int(text)))
    if (span := re.fullmatch(r"(\d+)(?:-|\.\.)(\d+)", text)) and 0 <= int(span[2]) - int(span[1]) < MOST_RUNS:
        return list(range(int(span[1]), int(span[2]) + 1))
    if re.fullmatch(r"(\d+, ?)+\d*", text):
        return [int(seed) for seed in re.findall(r"\d+", text)]
    raise InputError(
        f"--seeds {text}: expected a count from 1 to {MOST_RUNS:,}, a range such as 3-7, or a list such as 1,5,9"
    )


def _axis(text: str) -> tuple[str, list[Any]]:
    key, given = parse_override(text)[0], text.partition("=")[2].strip()
    values = parse_value(given)
    values = values if isinstance(values, list) else parse_value(f"[{given}]")
    return key, values if isinstance(values, list) else [parse_value(word) for word in given.split(",")]


def sweep(arguments: Arguments) -> None:
    """Run a grid of scenarios, settings and seeds in parallel, into a CSV table and plots."""
    axes = [_axis(text) for text in arguments.grid]
    if len(dict(axes)) < len(axes):
        raise InputError("--grid: a key is given twice; list its values once, with commas")
    sources: list[Source] = arguments.scenarios
    grid, fixed, seeds = (
        dotted(dict(axes)),
        dotted(overrides(arguments)),
        _seeds(arguments.seeds) if arguments.seeds else [],
    )
    if len(sources) == 1 and is_sweep_file(path := Path(arguments.scenarios[0])):
        sources, spec = read_sweep_file(path)
        grid, fixed, seeds = dotted(spec.grid) | grid, dotted(spec.set) | fixed, seeds or list(spec.seeds)
    folder = arguments.out or fresh_folder(None, "sweeps", "sweep")
    with progress_bar() as bar:
        task = bar.add_task("checking", total=None)
        try:
            rows = perform.sweep(
                sources,
                folder,
                grid=grid,
                seeds=seeds,
                overrides=fixed,
                jobs=arguments.jobs,
                runtime=arguments.runtime,
                ray_address=arguments.ray_address,
                allow_code=arguments.allow_code,
                judge=arguments.judge,
                progress=lambda done, total: bar.update(
                    task, completed=done, total=total, description=f"{done} of {total} runs"
                ),
            )
        except KeyboardInterrupt as error:
            error.add_note(f"To resume, give the same command with --out {folder}")
            raise
        finally:
            if not arguments.out and not any(folder.iterdir()):
                folder.rmdir()
    won, failed = sum(bool(row["won"]) for row in rows), sum(bool(row["error"]) for row in rows)
    out.print(
        printable(
            f"{won} of {len(rows)} runs won, {failed} failed with an error. The table is {folder / 'results.csv'}"
        )
    )


def bench(arguments: Arguments) -> None:
    """Run a benchmark, and write its tables and plots."""
    from stringnet.deploy.bench.report import Report

    report = Report(fresh_folder(arguments.out, "benchmarks", arguments.benchmark), arguments.quick, arguments.cases)
    importlib.import_module(f"stringnet.deploy.bench.{arguments.benchmark}").measure(report)
    out.print(printable(f"Written to {report.folder}"))
