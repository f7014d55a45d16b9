"""What the commands cost, beside another release. Both are run as a user runs them, turn and turn about."""

import json
import os
import resource
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from statistics import median
from typing import Any

from stringnet.core.errors import InputError, RunError
from stringnet.core.scenario.reading import load_scenario
from stringnet.deploy.bench.report import Report

REPEATS = 5
TINY = ("paper-5", "--set", "duration=5")


class _Release:
    def __init__(self, folder: Path | None) -> None:
        self._environment = os.environ | ({"PYTHONPATH": str(folder.resolve())} if folder else {})

    def call(self, *arguments: object) -> tuple[float, float, str]:
        """The CPU seconds of the command and all its processes, its wall seconds, and its output."""
        command = [sys.executable, "-P", "-m", "stringnet", *map(str, arguments)]
        with tempfile.TemporaryDirectory(prefix="stringnet-") as folder:
            cpu, wall = _children_cpu(), time.perf_counter()
            done = subprocess.run(command, cwd=folder, env=self._environment, capture_output=True, text=True)
            cpu, wall = _children_cpu() - cpu, time.perf_counter() - wall
        if done.returncode:
            raise RunError(f"stringnet {arguments[0]} failed: {done.stderr.strip()[-300:]}")
        return cpu, wall, done.stdout

    def tick(self, name: str, seconds: float) -> float:
        """A whole inline run less its first second, so that start-up and the first plan cancel [ms]."""
        runs = [self.call("run", name, "--runtime=inline", "--json", f"--set=duration={end}") for end in (1, seconds)]
        short, long = (json.loads(run[2]) for run in runs)
        return float(1000 * (runs[1][0] - runs[0][0]) * load_scenario(name).dt / (long["duration"] - short["duration"]))


def _children_cpu() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def _row(what: str, releases: Sequence[_Release], cost: Callable[[_Release], float], repeats: int) -> dict[str, Any]:
    turns = [[cost(release) for release in releases] for _ in range(repeats)]
    row = {"what": what, "this": median(turn[0] for turn in turns)}
    if len(releases) == 1:
        return row
    ratios = [this / other for this, other in turns]
    return (
        row
        | {"baseline": median(turn[1] for turn in turns), "ratio": median(ratios)}
        | {
            "least": min(ratios),
            "most": max(ratios),
        }
    )


def measure(report: Report) -> None:
    if report.baseline and not (report.baseline / "stringnet" / "__init__.py").is_file():
        raise InputError(f"--baseline {report.baseline}: holds no stringnet package; `make bench` lays one out")
    releases = [_Release(None), *([_Release(report.baseline)] if report.baseline else [])]
    repeats, seconds, files = 1 if report.quick else REPEATS, 5 if report.quick else 900, report.cases
    for release in releases:
        release.call("run", *TINY)  # so that nothing is compiled on the clock
    costs: dict[str, Callable[[_Release], float]] = {
        "--help, CPU s": lambda release: release.call("--help")[0],
        "tiny run, CPU s": lambda release: release.call("run", *TINY)[0],
    }
    for name in ("paper-3",) if report.quick else ("paper-1", "paper-3"):
        costs[f"inline tick of {name}, CPU ms"] = partial(_Release.tick, name=name, seconds=seconds)
    rows = [_row(what, releases, cost, repeats) for what, cost in costs.items()]
    if files:
        sweep = ("sweep", *(file.resolve() for file in files))
        rows.append(_row(f"sweep of {len(files)}, wall s", releases, lambda release: release.call(*sweep)[1], 1))
    report.table("speed", rows)
