"""One run from start to finish: its folder, its runtime, and its summary."""

import contextlib
import itertools
import json
import os
import sys
import time
from collections.abc import Callable, Iterator, Mapping
from importlib.metadata import version
from os import PathLike
from pathlib import Path
from typing import Any

from stringnet.core import plugins
from stringnet.core.errors import InputError, RunError
from stringnet.core.files import file_name, new_file, new_folder
from stringnet.core.names import COORDINATOR, SIMULATOR, node_name
from stringnet.core.scenario.reading import Source, load_scenario, locate, scenario_text
from stringnet.core.scenario.schema import Scenario, attacker_starts, code_named
from stringnet.core.typed import choice
from stringnet.deploy.launching import interruptible, launch
from stringnet.deploy.lockstep import run_inline
from stringnet.deploy.roles import cast
from stringnet.deploy.threads import run_threads
from stringnet.sim import summary
from stringnet.sim.recording import FILE, Reader, Record
from stringnet.sim.stored import Run

RUNTIMES = ("process", "inline", "ray")
Watcher = Callable[[Record, summary.Tally], None]


def permit_code(scenario: Scenario, source: Source, allowed: bool) -> list[str]:
    """Refuse a scenario that names code unless that is allowed. Returns the folders in which to look for it."""
    names = code_named(scenario)
    plugins.permit(names, source if isinstance(source, str | PathLike) else scenario.name, allowed)
    if not names:
        return []
    folders = [str(locate(source).resolve().parent)] if isinstance(source, str | PathLike) else []
    return find_code(names, folders)


def find_code(names: list[str], folders: list[str]) -> list[str]:
    """Import these plug-ins, and return the folders in which another process is to look for them."""
    plugins.search_also(folders := [*folders, os.getcwd()])
    with contextlib.redirect_stdout(sys.stderr):
        for name in names:
            plugins.Plugin(name)
    # Whatever made the plug-ins importable here must do so in the nodes too.
    return [*folders, *map(os.path.abspath, sys.path)]


def fresh_folder(out: str | PathLike[str] | None, parent: str, name: str) -> Path:
    if out is not None:
        return new_folder(Path(out))
    stem = Path(parent) / f"{file_name(name)}-{time.strftime('%Y%m%d-%H%M%S')}"
    for attempt in itertools.count(1):
        folder = stem.with_name(f"{stem.name}-{attempt}") if attempt > 1 else stem
        try:
            folder.mkdir(parents=True)
        except FileExistsError:
            continue
        except OSError as error:
            raise InputError(f"{folder}: cannot be created: {error.strerror}") from None
        break
    return folder


class RunFolder:
    """Follows the recording as it grows, writes the event log from it, and at the end the summary."""

    def __init__(self, path: Path, scenario: Scenario, watchers: list[Watcher]) -> None:
        # Of two runs that are given one folder, only one gets past this.
        new_file(path / "scenario.toml", scenario_text(scenario))
        new_file(path / FILE, "")
        self.path, self._watchers, self._began = path, watchers, time.perf_counter()
        self._reader, self.tally = Reader(path), summary.Tally(scenario.dt, len(attacker_starts(scenario)))
        self.facts: dict[str, Any] = {"name": scenario.name, "seed": scenario.seed, "nodes": {}}

    def catch_up(self) -> None:
        for record in self._reader.records():
            self.tally.add(record)
            if record["events"]:
                with (self.path / "events.jsonl").open("a", encoding="utf-8") as log:
                    log.writelines(json.dumps(event, default=repr, skipkeys=True) + "\n" for event in record["events"])
            for watcher in self._watchers:
                watcher(record, self.tally)

    @contextlib.contextmanager
    def summarised(self, picture: bool = True) -> Iterator[None]:
        """However the run inside ends, leave a summary that says so."""
        try:
            yield
        except BaseException as error:
            self.facts["error"] = str(error) or "interrupted"
            raise
        finally:
            self.catch_up()
            head = {
                "format": summary.FORMAT,
                "version": version("stringnet"),
                "wall_time": round(time.perf_counter() - self._began, 3),
            }
            draft = self.path / "summary.json.part"
            draft.write_text(json.dumps(head | self.tally.summary() | self.facts, indent=1) + "\n")
            draft.replace(self.path / "summary.json")
        if picture and self.tally.totals:
            from stringnet.sim.pictures.figures import draw_paths
            from stringnet.sim.pictures.style import save

            save(draw_paths(Run(self.path)), self.path / "paths.png")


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
                    run_threads(cast(scenario, True, ()), file.write, stopped)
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
