"""A run folder, opened for reading."""

import functools
import importlib.util
import json
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

from stringnet.core import checksums
from stringnet.core.errors import InputError
from stringnet.core.files import check_format, read_document
from stringnet.core.notes import note
from stringnet.core.scenario.reading import load_as_recorded
from stringnet.core.scenario.schema import Scenario, attacker_starts
from stringnet.sim.output import summary
from stringnet.sim.output.decisions import NOT_RECORDED
from stringnet.sim.output.losses import has_losses, losses
from stringnet.sim.output.recording import FILE, Reader
from stringnet.sim.output.trace import Arrays, read_arrays, unbroken
from stringnet.sim.world import OUTCOMES

if TYPE_CHECKING:
    import pandas

TABLES = ("bodies", "decisions", "events")
SUMMARY = "summary.json"
EVENTS = "events.jsonl"
SCENARIO = "scenario.toml"
RECOUNTED = ("won", *OUTCOMES, "collisions", "strikes", "duration", "complete", "snaps", "fouls", "least_separation")


class Run:
    """A stored run, finished or cut short. Opening one never imports the plug-ins that its scenario names.

    What is read from a damaged file raises InputError. With `salvage` it warns, and gives what is intact.
    """

    def __init__(self, folder: str | PathLike[str], *, salvage: bool = False) -> None:
        self.folder = Path(folder)
        self.salvage = salvage
        if not (self.folder / FILE).is_file():
            raise InputError(f"{self.folder}: is not a run folder; it has no {FILE}")

    def __repr__(self) -> str:
        return f"Run({str(self.folder)!r})"

    @functools.cached_property
    def scenario(self) -> Scenario:
        """scenario.toml as it is now. A user may edit it, so a change is only a warning."""
        path = self.folder / SCENARIO
        if checksums.has_changed(path):
            note(f"{path}: was edited or damaged after the run began, so it may not be the scenario that was recorded")
        return load_as_recorded(path)

    @functools.cached_property
    def summary(self) -> dict[str, Any]:
        """summary.json; or, if the run was killed before that was written, what the recording shows."""
        path = self.folder / SUMMARY
        if not path.exists():
            return self._with_losses(self._recounted(Reader(self.folder, self.salvage)))
        try:
            return self._stored_summary(path)
        except InputError as error:
            if not self.salvage:
                raise
            note(f"{error}; the summary is counted again from the recording")
            return self._with_losses(self._recounted(Reader(self.folder, salvage=True)))

    def _with_losses(self, recounted: dict[str, Any]) -> dict[str, Any]:
        """The causes need the scenario, but the rest of a summary is still given without it."""
        if not has_losses(recounted):
            return recounted | {"losses": []}
        try:
            scenario = self.scenario
        except InputError as error:
            note(f"{error}; without it, the summary has no losses")
            return recounted
        return recounted | {"losses": losses(scenario, self.folder, recounted, self.salvage)}

    def _stored_summary(self, path: Path) -> dict[str, Any]:
        try:
            stored = read_document(path, "JSON")
        except InputError as error:
            raise InputError(
                f"{error}; it is damaged; delete it, and the summary is counted from the recording"
            ) from None
        check_format(stored, summary.FORMAT, path, "summary")
        stored = {"strikes": 0} | stored  # a summary may lack this key
        if checksums.has_changed(path):
            raise InputError(
                f"{path}: is damaged or was edited: it does not match {checksums.FILE}; "
                "if the edit is yours, delete its line there, and otherwise delete this file"
            )
        missing = [key for key in RECOUNTED if not isinstance(stored.get(key, ""), int | float | None)]
        if missing:
            raise InputError(f"{path}: is damaged: it has no valid {missing[0]}; delete it to use the recording")
        if SUMMARY not in checksums.read_checksums(self.folder):
            self._compare_summary(stored)
        return stored

    def _compare_summary(self, stored: dict[str, Any]) -> None:
        """Warn if a summary with no checksum disagrees with an undamaged recording."""
        reader = Reader(self.folder, salvage=True)
        try:
            recounted = self._recounted(reader)
        except InputError:
            return
        differing = [key for key in RECOUNTED if stored[key] != recounted[key]]
        if differing and not reader.damage:
            key = differing[0]
            note(
                f"{self.folder}: {SUMMARY} or {FILE} is damaged or was edited: "
                f"{key} is {stored[key]} in the first, and {recounted[key]} in the second"
            )

    def _recounted(self, reader: Reader) -> dict[str, Any]:
        """The summary of the recording, up to any gap in it."""
        tally = None
        for record in unbroken(reader.records()):
            tally = tally or summary.RunningSummary(reader.header["dt"], reader.header["attackers"])
            tally.add(record)
        tally = tally or summary.RunningSummary(self.scenario.dt, len(attacker_starts(self.scenario)))
        recounted = tally.summary()
        if reader.damage:
            recounted["damage"] = reader.damage
        return recounted

    @functools.cached_property
    def events(self) -> list[dict[str, Any]]:
        """Who decided what, when and why: each has `t`, `node`, `kind` and `text`."""
        reader = Reader(self.folder, self.salvage)
        events = [event for record in reader.records() for event in record["events"]]
        path = self.folder / EVENTS
        if checksums.has_changed(path):
            note(f"{path}: is damaged or was edited; the events are read from the recording")
        elif path.is_file() and not reader.damage:
            # After a kill the text can be behind the recording. In format 1 it is the only check on the events.
            text = path.read_bytes().replace(b"\r\n", b"\n")
            expected = event_lines(events).encode()
            if not (expected.startswith(text) or text.startswith(expected)):
                note(f"{self.folder}: {EVENTS} or {FILE} is damaged or was edited: their events differ")
        return events

    def arrays(self) -> Arrays:
        """The arrays that `stringnet export` writes, by name. Their shapes and units are in docs/files.md.

        For example, `arrays()["defenders"][tick, defender]` is x [m], y [m], vx [m/s] and vy [m/s].
        """
        return read_arrays(self.folder, salvage=self.salvage, gaps=True)

    def table(self, name: str) -> "pandas.DataFrame":
        """One of the run's tables, in order of time, with the time [s] in the column `t`.

        Args:
            name: `"bodies"` has a row for each body at each tick, `"decisions"` for each full step of each defender,
                and `"events"` for each event.

        Returns:
            A new DataFrame. If an earlier release stored the run, `"decisions"` has no rows, and a warning says so.

        Raises:
            InputError: There is no such table, the recording is damaged, or pandas is not installed.
        """
        if name not in TABLES:
            raise InputError(f"Run.table: there is no table {name!r}; choose one of {', '.join(TABLES)}")
        if not importlib.util.find_spec("pandas"):
            raise InputError("Run.table: needs pandas, which a defender's install leaves out; run pip install pandas")
        from stringnet.sim.output import tables

        if name == "events":
            return tables.event_table(self.events)
        if name == "bodies":
            return tables.body_table(self.arrays(), recorded_dt(self))
        records = Reader(self.folder, self.salvage).records()
        table, recorded = tables.decision_table(self.scenario, records, recorded_dt(self))
        if not recorded:
            note(f"{self.folder}: {NOT_RECORDED}")
        return table


def read_run(folder: str | PathLike[str], *, salvage: bool = False) -> Run:
    """Open a stored run, finished or cut short. Its files are read when they are first needed.

    Args:
        folder: The run folder, whose files are listed in docs/files.md.
        salvage: A damaged file gives what is intact, with a warning, in place of an error.

    Raises:
        InputError: The folder holds no recording.
    """
    return Run(folder, salvage=salvage)


def event_lines(events: list[dict[str, Any]]) -> str:
    """The events as they are in events.jsonl."""
    return "".join(json.dumps(event, default=repr, skipkeys=True) + "\n" for event in events)


def recorded_dt(run: Run) -> float:
    """The tick of the recording [s], which an edit to scenario.toml does not change."""
    reader = Reader(run.folder, run.salvage)
    if next(reader.records(), None) is None:
        raise InputError(f"{run.folder}: its recording has no intact tick")
    return float(reader.header["dt"])


def verdict(run: Run) -> str:
    """The result in one line, such as "paper-3: won (2 intercepted, 14 herded)"."""
    summary = run.summary
    counts = ", ".join(
        f"{summary[key]} {key}" for key in ("intercepted", "herded", "breached", "active") if summary[key]
    )
    result = "won" if summary["won"] else "not won"
    return f"{run.scenario.name:.45}: {result} ({counts})"
