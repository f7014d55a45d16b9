"""Running a sweep, or what is left of one."""

import contextlib
import math
import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import Any

from stringnet.core.choices import SWEEP_RUNTIMES
from stringnet.core.errors import InputError, RunError
from stringnet.core.notes import never_failing
from stringnet.core.scenario.reading import Source
from stringnet.core.scenario.schema import Scenario
from stringnet.core.typed import plain
from stringnet.deploy.code.bundle import Code, released
from stringnet.deploy.code.capture import typed_code
from stringnet.deploy.hosting.stopping import interruptible
from stringnet.deploy.run.perform import check_runtime
from stringnet.deploy.runtimes.launcher_client import launch
from stringnet.deploy.sweep.journal import Row
from stringnet.deploy.sweep.plan import plan_points
from stringnet.deploy.sweep.store import Store


def sweep(
    scenarios: Source | Sequence[Source],
    out: str | PathLike[str],
    *,
    grid: Mapping[str, Sequence[Any]] | None = None,
    seeds: Iterable[int] = (),
    overrides: Mapping[str, Any] | None = None,
    jobs: int | None = None,
    runtime: str = "process",
    ray_address: str | None = None,
    allow_code: bool = False,
    judge: str | None = None,
    progress: Callable[[int, int], None] | None = None,
) -> list[Row]:
    """Run every scenario at every point of the grid with every seed.

    Calling it again with the same folder does only what is missing or has failed.

    Args:
        scenarios: One or several sources that `load_scenario` accepts.
        out: The sweep folder.
        grid: The values to try, by dotted key, such as `{"network.loss": [0, 0.5]}`. Every combination is run.
        seeds: The seeds, such as `range(20)`. By default each scenario has its own seed.
        overrides: Values by dotted key, for every run.
        jobs: How many runs are made at once. By default there is one for each available core.
        runtime: "process", or "ray" to spread the runs over a cluster.
        ray_address: The cluster to join, with `runtime="ray"`. By default Ray starts on this machine.
        allow_code: Let the plug-ins that the scenarios name run, with all your rights.
        judge: A `module:function` that is given each run's scenario file and exported trace, and returns more columns.
        progress: Is called with the number of runs that are done, and their total.

    Returns:
        A dictionary for each run, with the columns in docs/files.md. A run that failed has the cause in `error`.

    Raises:
        InputError: A scenario or an argument is wrong, or the folder holds the results of other code. No run is made.
        RunError: The sweep was stopped. The same call resumes it.
    """
    workers = check_workers(jobs, runtime, ray_address)
    store = planned(scenarios, Path(out), grid or {}, seeds, overrides or {}, allow_code, judge, _ignore)
    return run_due(store, workers, progress or _ignore)


def _ignore(done: int, total: int) -> None:
    pass


def check_workers(jobs: int | None, runtime: str, ray_address: str | None) -> dict[str, Any]:
    """Where the runs are made, as the launcher takes it."""
    runtime = check_runtime(runtime, ray_address, SWEEP_RUNTIMES)
    if jobs is not None and jobs < 1:
        raise InputError("jobs: must be at least 1")
    return {"jobs": int(jobs or usable_cores()), "runtime": runtime, "ray_address": ray_address}


def planned(
    scenarios: Source | Sequence[Source],
    folder: Path,
    grid: Mapping[str, Sequence[Any]],
    seeds: Iterable[int],
    overrides: Mapping[str, Any],
    allow_code: bool,
    judge: str | None,
    progress: Callable[[int, int], None],
) -> Store:
    """Check every run, and load its code. `progress` is told (checked, total)."""
    sources = [scenarios] if isinstance(scenarios, str | PathLike | Mapping | Scenario) else list(scenarios)
    with released():
        points = plan_points(sources, grid, seeds, overrides, allow_code, progress)
        judge = plain(judge)
        return Store(folder, points, judge, typed_code(judge) if judge else Code())


def run_due(store: Store, workers: dict[str, Any], progress: Callable[[int, int], None]) -> list[Row]:
    """Make the runs that the folder lacks, and draw the win rates. `progress` is told (done, total)."""

    def tell() -> None:
        progress(len(store.numbers) - len(store.due), len(store.numbers))

    def hear(finished: dict[str, Any]) -> None:
        store.add(finished["row"], finished["result"])
        tell()

    with interruptible() as interrupted, store.opened():
        tell()
        if store.due:
            launch(workers | store.request(), hear, interrupted)
        if store.due:
            raise KeyboardInterrupt if interrupted() else RunError("the sweep was stopped; run it again to resume")
    with never_failing("the win rates"):
        from stringnet.deploy.sweep.curves import draw_win_rates

        draw_win_rates(store.folder)
    return store.table()


def usable_cores() -> int:
    """Those that this process may run on, and no more than its container's share."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    with contextlib.suppress(OSError, ValueError):
        quota, period = Path("/sys/fs/cgroup/cpu.max").read_text().split()
        return min(cores, math.ceil(int(quota) / int(period)))
    return cores
