"""Running a sweep, or what is left of one."""

import os
from collections.abc import Callable, Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import Any

from stringnet.core.errors import InputError, RunError
from stringnet.core.scenario.reading import Source
from stringnet.core.scenario.schema import Scenario
from stringnet.deploy.run.code import find_code
from stringnet.deploy.run.perform import check_runtime
from stringnet.deploy.runtimes.launcher_client import launch
from stringnet.deploy.runtimes.stopping import interruptible
from stringnet.deploy.sweep.plan import plan_points
from stringnet.deploy.sweep.store import Row, Store

RUNTIMES = ("process", "ray")


def sweep(
    scenarios: Source | Sequence[Source],
    out: str | PathLike[str],
    *,
    grid: Mapping[str, Sequence[Any]] | None = None,
    seeds: Sequence[int] = (),
    overrides: Mapping[str, Any] | None = None,
    jobs: int | None = None,
    runtime: str = "process",
    ray_address: str | None = None,
    allow_code: bool = False,
    judge: str | None = None,
    progress: Callable[[int, int], None] | None = None,
) -> list[Row]:
    """Run every scenario at every point of the grid with every seed, and return one row for each run.

    Calling it again with the same folder does only what is missing. `judge` names a `module:function` that is given
    each run's scenario file and exported trace, and returns more columns. `progress` is told (done, total).
    """
    runtime = check_runtime(runtime, ray_address, RUNTIMES)
    if jobs is not None and jobs < 1:
        raise InputError("jobs: must be at least 1")
    sources = [scenarios] if isinstance(scenarios, str | PathLike | Mapping | Scenario) else list(scenarios)
    points, code_folders = plan_points(sources, grid or {}, seeds, overrides or {}, allow_code)
    if judge:
        code_folders = find_code([judge], code_folders)
    store, tell = Store(Path(out), points, judge), progress or (lambda done, total: None)

    def hear(news: dict[str, Any]) -> None:
        store.add(news["row"], news["result"])
        tell(len(store.rows), len(points))

    with interruptible() as interrupted, store.opened():
        tell(len(store.rows), len(points))
        if runs := store.pending():
            request = {
                "runs": runs,
                "jobs": jobs or os.cpu_count() or 1,
                "runtime": runtime,
                "ray_address": ray_address,
            }
            launch(request | {"code_folders": code_folders, "judge": judge}, hear, interrupted)
        if len(store.rows) < len(points):
            raise KeyboardInterrupt if interrupted() else RunError("the sweep was stopped; run it again to resume")
    from stringnet.sim.output.pictures.sweeps import draw_sweep

    draw_sweep(store.table(), list(points[0].labels)[2:], store.folder)
    return store.table()
