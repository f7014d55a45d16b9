"""A run's folder, kept up to date while the run goes."""

import contextlib
import json
import time
from collections.abc import Callable, Iterator
from os import PathLike
from pathlib import Path
from typing import Any

from stringnet.core import checksums
from stringnet.core.errors import InputError
from stringnet.core.files import file_name, new_file, new_folder
from stringnet.core.notes import never_failing
from stringnet.core.scenario.reading import scenario_text
from stringnet.core.scenario.schema import Scenario, attacker_starts
from stringnet.deploy.code.bundle import Code, code_file, code_text
from stringnet.deploy.code.provenance import made_by
from stringnet.sim.output import summary
from stringnet.sim.output.losses import losses
from stringnet.sim.output.recording import FILE, Reader, Record
from stringnet.sim.output.stored import EVENTS, SUMMARY, Run, event_lines

Watcher = Callable[[Record, summary.RunningSummary], None]


def fresh_folder(out: str | PathLike[str] | None, parent: str, name: str) -> Path:
    """Create the folder `out`; or by default `parent/NAME-TIME`, with a number added if that exists."""
    if out is not None:
        return new_folder(Path(out))
    stem = Path(parent) / f"{file_name(name)}-{time.strftime('%Y%m%d-%H%M%S')}"
    folder = stem
    attempt = 1
    while True:
        try:
            folder.mkdir(parents=True)
            return folder
        except FileExistsError:
            attempt += 1
            folder = stem.with_name(f"{stem.name}-{attempt}")
        except OSError as error:
            raise InputError(f"{folder}: cannot be created: {error.strerror}") from None


class RunFolder:
    """Follows the recording as it grows, writes the event log from it, and at the end the summary."""

    def __init__(self, path: Path, scenario: Scenario, watchers: list[Watcher], code: Code | None = None) -> None:
        # Of two runs that are given one folder, only one gets past this.
        new_file(path / "scenario.toml", scenario_text(scenario))
        new_file(path / FILE, "")
        self.path = path
        self._scenario = scenario
        self._watchers = watchers
        self._began = time.perf_counter()
        self._reader = Reader(path)
        self.tally = summary.RunningSummary(scenario.dt, len(attacker_starts(scenario)))
        self.facts: dict[str, Any] = {"name": scenario.name, "seed": scenario.seed, "nodes": {}}
        self.facts |= {"made_by": made_by(), "code": code.digest if code else ""}
        if code and code.digest:
            new_file(code_file(path / "scenario.toml"), code_text(code))
        # The inputs' checksums are taken now, so that a killed run has them, and an edit during the run shows.
        inputs = (path / "scenario.toml", code_file(path / "scenario.toml"))
        self._checksums = {file.name: checksums.file_checksum(file) for file in inputs if file.exists()}
        checksums.write_checksums(path, self._checksums)

    def catch_up(self) -> None:
        """Pass each new record of the recording to the tally, the event log and the watchers."""
        for record in self._reader.records():
            self.tally.add(record)
            if record["events"]:
                with (self.path / EVENTS).open("a", encoding="utf-8") as log:
                    log.write(event_lines(record["events"]))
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
            self._write_summary()
        if picture and self.tally.totals:
            with never_failing("paths.png"):
                from stringnet.sim.output.pictures.sketch import sketch

                sketch(Run(self.path), self.path / "paths.png")

    def _write_summary(self) -> None:
        """The summary gets its name last, so that a folder with a summary always has matching checksums."""
        head = {
            "format": summary.FORMAT,
            "version": made_by()["stringnet"],
            "wall_time": round(time.perf_counter() - self._began, 3),
        }
        draft = self.path / f"{SUMMARY}.part"
        counted = self.tally.summary()
        counted["losses"] = losses(self._scenario, self.path, counted)
        draft.write_text(json.dumps(head | counted | self.facts, indent=1) + "\n")
        results = {FILE: self.path / FILE, EVENTS: self.path / EVENTS, SUMMARY: draft}
        self._checksums |= {name: checksums.file_checksum(file) for name, file in results.items() if file.exists()}
        checksums.write_checksums(self.path, self._checksums)
        draft.replace(self.path / SUMMARY)
