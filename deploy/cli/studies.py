"""The commands for experiments: assign, sweep, compare, limit and bench."""

import importlib
import json
import math
import re
import time
from collections import Counter
from collections.abc import Callable
from pathlib import Path
from typing import Any

from stringnet.core.errors import InputError, RunError
from stringnet.core.notes import never_failing
from stringnet.core.scenario.overrides import parse_override, parse_value
from stringnet.core.scenario.reading import Source, load_scenario
from stringnet.deploy.cli.options import Arguments, overrides
from stringnet.deploy.cli.terminal import err, out, printable, progress_bar, show_table
from stringnet.deploy.run.folder import fresh_folder
from stringnet.deploy.sweep import perform
from stringnet.deploy.sweep.journal import Row
from stringnet.deploy.sweep.limit import find_limit
from stringnet.deploy.sweep.plan import MOST_RUNS, dotted, is_sweep_file, read_sweep_file, spanned
from stringnet.deploy.sweep.store import write_table
from stringnet.deploy.sweep.trials import win_rate_of

REPORT_PERIOD = 5.0  # between lines of progress, where there is no terminal for a bar [s]


def assign(arguments: Arguments) -> None:
    """Solve one assignment case, and print the answer as JSON."""
    from stringnet.deploy.assign import case

    answer = case.assign(arguments.case, solver=arguments.solver, gap=arguments.gap, backend=arguments.backend)
    print(json.dumps(answer))


def _seeds(text: str | None) -> list[int]:
    """Parse --seeds: a count, a range or a list."""
    if not text:
        return []
    if text.isdecimal() and 0 < int(text) <= MOST_RUNS:
        return list(range(int(text)))
    if span := re.fullmatch(r"(\d+)(?:-|\.\.)(\d+)", text):
        first, last = map(int, span.groups())
        if 0 <= last - first < MOST_RUNS:
            return list(range(first, last + 1))
    if re.fullmatch(r"(\d+, ?)+\d*", text):
        return [int(seed) for seed in re.findall(r"\d+", text)]
    raise InputError(
        f"--seeds {text}: expected a count from 1 to {MOST_RUNS:,}, a range such as 3-7, or a list such as 1,5,9"
    )


def _axis(text: str) -> tuple[str, list[Any]]:
    """Parse one --grid KEY=VALUES. The values are a range, a list with or without brackets, or bare words."""
    key, _ = parse_override(text)
    given = text.partition("=")[2].strip()
    values = spanned(given) or parse_value(given)
    if not isinstance(values, list):
        values = parse_value(f"[{given}]")
    if not isinstance(values, list):
        values = [parse_value(word) for word in given.split(",")]
    return key, values


def sweep(arguments: Arguments) -> None:
    """Run every combination of scenario, grid value and seed. Flags override a sweep file."""
    axes = [_axis(text) for text in arguments.grid]
    if len(dict(axes)) < len(axes):
        raise InputError("--grid: a key is given twice; list its values once, with commas")
    sources: list[Source] = arguments.scenarios
    grid = dotted(dict(axes))
    fixed = dotted(overrides(arguments))
    seeds = _seeds(arguments.seeds)
    if len(sources) == 1 and is_sweep_file(Path(arguments.scenarios[0])):
        sources, spec = read_sweep_file(Path(arguments.scenarios[0]))
        grid = dotted(spec.grid) | grid
        fixed = dotted(spec.set) | fixed
        seeds = seeds or list(spec.seeds)
    folder = arguments.out or fresh_folder(None, "sweeps", "sweep")
    rows = _sweep(arguments, sources, folder, grid, fixed, seeds, arguments.judge)
    failures = Counter(row["error"] for row in rows if row["error"])
    _print_wins(folder, rows, failures.total())
    _print_failures(rows, failures)
    if failures.total() == len(rows):
        raise RunError("every run failed; the same command tries them again")


def _print_wins(folder: Path, rows: list[Row], failed: int) -> None:
    won = sum(bool(row["won"]) for row in rows)
    rate = win_rate_of(folder, rows)
    table = printable(folder / "results.csv")
    out.print(f"{won} of {len(rows)} runs won, {failed} failed with an error. The table is {table}")
    if rate.runs < len(rows) - failed:
        out.print(f"Some runs are repeats with nothing random in them, so the win rate is {rate.wins} of {rate.runs}.")
        out.print("To have the seed vary the attack, set scatter or swing on a group.")


def _print_failures(rows: list[Row], failures: Counter[str]) -> None:
    """Print the commonest errors, and the first traceback."""
    for error, count in failures.most_common(5):
        err.print(printable(f"{count} failed: {error}"))
    traceback = next((row["traceback"] for row in rows if row.get("traceback")), "")
    for line in traceback.splitlines():
        err.print(printable(line))


def _sweep(
    arguments: Arguments,
    sources: list[Source],
    folder: Path,
    grid: dict[str, Any],
    fixed: dict[str, Any],
    seeds: list[int],
    judge: str | None = None,
) -> list[Row]:
    """Check and run a sweep with a progress bar. Runs that the folder already holds are not repeated."""
    with progress_bar() as bar:
        task = bar.add_task("checking", total=None)

        def progress_callback(what: str) -> Callable[[int, int], None]:
            reported = time.monotonic()

            def show(done: int, total: int) -> None:
                nonlocal reported
                text = f"{done} of {total} {what}"
                bar.update(task, completed=done, total=total, description=text)
                if not err.is_terminal and time.monotonic() > reported + REPORT_PERIOD:
                    err.print(text)
                    reported = time.monotonic()

            return show

        try:
            workers = perform.check_workers(arguments.jobs, arguments.runtime, arguments.ray_address)
            store = perform.planned(
                sources, folder, grid, seeds, fixed, arguments.allow_code, judge, progress_callback("runs checked")
            )
            return perform.run_due(store, workers, progress_callback("runs"))
        except KeyboardInterrupt as error:
            error.add_note(f"To resume, give the same command with --out {folder}")
            raise
        finally:
            if not arguments.out and not any(folder.iterdir()):
                folder.rmdir()


def compare(arguments: Arguments) -> None:
    """Compare the arms of stored sweeps, and write comparison.csv and comparison.png."""
    from stringnet.deploy.sweep.compare import METRICS, compare
    from stringnet.deploy.sweep.metrics import label

    metrics = [name.strip() for names in arguments.metric or METRICS for name in names.split(",")]
    per = [key.strip() for keys in arguments.per or () for key in keys.split(",")]
    rows = compare(arguments.sweeps, by=arguments.by, metrics=metrics, per=per)
    folder = arguments.out or arguments.sweeps[-1]
    folder.mkdir(parents=True, exist_ok=True)
    columns = list(dict.fromkeys(key for row in rows for key in row))
    write_table(rows, folder / "comparison.csv", columns)
    with never_failing("comparison.png"):
        from stringnet.sim.output.plots.sweeps import draw_comparison

        draw_comparison(rows, label, folder / "comparison.png")
    if arguments.json:
        print(json.dumps([_without_infinities(row) for row in rows]))
    else:
        _print_comparison(rows)
        out.print(printable(f"The table and its figure are in {folder}"))


def _without_infinities(row: Row) -> Row:
    """JSON has no infinity, so the end of an unbounded interval becomes null."""
    return {key: None if value in (math.inf, -math.inf) else value for key, value in row.items()}


def _comparison_cells(row: Row) -> list[Any]:
    figures = [""] * 4
    if row["pairs"]:
        figures = [
            f"{row['baseline_mean']:.3g}",
            f"{row['mean']:.3g}",
            f"{row['difference']:+.3g}",
            f"{row['low']:+.3g} to {row['high']:+.3g}",
        ]
    arm = f"{row['arm']} at {row['at']}" if "at" in row else row["arm"]
    return [arm, row["metric"], row["pairs"], *figures, row["verdict"]]


def _print_comparison(rows: list[Row]) -> None:
    from stringnet.deploy.sweep.compare import TOO_FEW
    from stringnet.deploy.sweep.intervals import ENOUGH_UNITS, FEWEST_UNITS

    out.print(printable(f"Against {rows[0]['baseline']}:"))
    columns = ("arm", "metric", "pairs", "baseline", "mean", "difference", "95 % interval", "")
    show_table([_comparison_cells(row) for row in rows], columns)
    small_samples = [row["units"] for row in rows if row["verdict"] == TOO_FEW]
    if small_samples:
        out.print(
            f"Too few pairs: the number of independent seeds or attacks is {min(small_samples)}. "
            f"Wins and counts of attackers need {FEWEST_UNITS}, and other metrics {ENOUGH_UNITS}. "
            "Add seeds; if the scenario has nothing random, set scatter or swing."
        )


def _search_ends(arguments: Arguments, key: str, fixed: dict[str, Any]) -> tuple[Any, Any]:
    """The two values of --between, as integers if the key takes only integers."""
    first, second = arguments.between
    if first.is_integer() and second.is_integer():
        try:
            load_scenario(arguments.scenarios[0], fixed | {key: min(first, second) + 0.5})
        except InputError:
            return int(first), int(second)
    return first, second


def limit(arguments: Arguments) -> None:
    """Find by bisection the value of one key at which the defense breaks."""
    if not 0 < arguments.share <= 1:
        raise InputError("--share: must be over 0, and at most 1")
    (key,) = dotted({arguments.key: 0})
    fixed = dotted(overrides(arguments))
    seeds = _seeds(arguments.seeds)
    ends = _search_ends(arguments, key, fixed)
    folder = arguments.out or fresh_folder(None, "sweeps", "limit")

    def run_values(values: list[Any]) -> list[Row]:
        return _sweep(arguments, arguments.scenarios, folder, {key: values}, fixed, seeds)

    found = find_limit(run_values, key, ends, arguments.steps, arguments.share, folder)
    if arguments.json:
        print(json.dumps(found | {"folder": str(folder)}))
        return
    cells = [(probe["value"], f"{probe['won']} of {probe['runs']}") for probe in found["probes"]]
    show_table(cells, (key, "won"))
    if found["holds"] is None:
        outcome = "holds" if found["holds_at_ends"][0] else "breaks"
        out.print(f"The defense {outcome} at both ends; give other values to --between.")
    else:
        result = f"The defense holds at {key} = {found['holds']}, and breaks at {found['breaks']}."
        out.print(printable(f"{result} The runs are in {folder}"))


def _print_benchmark_table(name: str, columns: list[str], cells: list[list[str]]) -> None:
    out.print(f"\n{name}")
    show_table(cells, columns)


def bench(arguments: Arguments) -> None:
    """Run one module of deploy/bench."""
    from stringnet.deploy.bench.report import Report

    folder = fresh_folder(arguments.out, "benchmarks", arguments.benchmark)
    report = Report(folder, arguments.quick, arguments.cases, arguments.baseline, _print_benchmark_table)
    importlib.import_module(f"stringnet.deploy.bench.{arguments.benchmark}").measure(report)
    out.print(printable(f"Written to {folder}"))
