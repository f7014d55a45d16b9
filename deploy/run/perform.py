"""One run from start to finish, on the runtime that was asked for."""

import contextlib
import os
import sys
from collections.abc import Mapping
from os import PathLike
from typing import Any

from stringnet.core.errors import InputError, RunError
from stringnet.core.names import COORDINATOR, SIMULATOR, node_name
from stringnet.core.scenario.reading import Source, load_scenario
from stringnet.core.scenario.schema import Scenario
from stringnet.core.typed import choice
from stringnet.deploy.run.code import permit_code
from stringnet.deploy.run.folder import RunFolder, fresh_folder
from stringnet.deploy.runtimes.launcher_client import launch
from stringnet.deploy.runtimes.lockstep import run_inline
from stringnet.deploy.runtimes.node_spec import node_specs
from stringnet.deploy.runtimes.stopping import interruptible
from stringnet.deploy.runtimes.threads import run_threads
from stringnet.sim.output.recording import FILE
from stringnet.sim.output.stored import Run

RUNTIMES = ("process", "inline", "ray")


def perform(
    folder: RunFolder,
    scenario: Scenario,
    runtime: str,
    realtime: bool,
    ray_address: str | None,
    code_folders: list[str],
    picture: bool = True,
) -> Run:
    """Run the scenario into the folder. After Ctrl-C the run so far is kept, and KeyboardInterrupt is raised."""
    folder.facts |= {"runtime": runtime, "realtime": realtime}
    with interruptible() as interrupted, folder.summarised(picture):

        def stopped() -> bool:
            folder.catch_up()
            return interrupted()

        if runtime == "inline":
            nodes = (SIMULATOR, COORDINATOR, *range(len(scenario.defenders.positions)))
            folder.facts["nodes"] = dict.fromkeys(map(node_name, nodes), os.getpid())
            with (folder.path / FILE).open("ab", buffering=0) as file, contextlib.redirect_stdout(sys.stderr):
                if realtime:
                    run_threads(node_specs(scenario, True, ()), file.write, stopped)
                else:
                    run_inline(scenario, file.write, stopped)
        else:
            request = {
                "folder": str(folder.path.resolve()),
                "runtime": runtime,
                "realtime": realtime,
                "ray_address": ray_address,
            }
            launch(request | {"code_folders": code_folders}, folder.facts.update, stopped)
        folder.catch_up()
        if not folder.tally.totals.get("over"):
            raise KeyboardInterrupt if interrupted() else RunError("the run was stopped before its end")
    return Run(folder.path)


def check_runtime(runtime: str, ray_address: str | None, choices: tuple[str, ...] = RUNTIMES) -> str:
    runtime = choice(runtime, choices, "runtime")
    if ray_address and runtime != "ray":
        raise InputError("--ray-address: needs --runtime ray")
    return runtime


def run(
    scenario: Source,
    out: str | PathLike[str] | None = None,
    *,
    overrides: Mapping[str, Any] | None = None,
    runtime: str = "process",
    realtime: bool = False,
    ray_address: str | None = None,
    allow_code: bool = False,
) -> Run:
    """Run a scenario into the new folder `out`, by default one under runs/, and return the stored run."""
    runtime, loaded = check_runtime(runtime, ray_address), load_scenario(scenario, overrides)
    code_folders = permit_code(loaded, scenario, allow_code)
    folder = RunFolder(fresh_folder(out, "runs", loaded.name), loaded, [])
    return perform(folder, loaded, runtime, realtime, ray_address, code_folders)
