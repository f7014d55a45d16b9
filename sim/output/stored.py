"""A run folder, opened for reading."""

import functools
from os import PathLike
from pathlib import Path
from typing import Any

from stringnet.core.errors import InputError
from stringnet.core.files import check_format, read_document
from stringnet.core.scenario.reading import load_scenario
from stringnet.core.scenario.schema import Scenario, attacker_starts
from stringnet.sim.output import summary
from stringnet.sim.output.recording import FILE, Reader
from stringnet.sim.output.trace import Arrays, read_arrays


class Run:
    """A stored run, finished or cut short. Opening one never imports the plug-ins that its scenario names."""

    def __init__(self, folder: str | PathLike[str]) -> None:
        self.folder = Path(folder)
        if not (self.folder / FILE).is_file():
            raise InputError(f"{self.folder}: is not a run folder; it has no {FILE}")

    def __repr__(self) -> str:
        return f"Run({str(self.folder)!r})"

    @functools.cached_property
    def scenario(self) -> Scenario:
        return load_scenario(self.folder / "scenario.toml")

    @functools.cached_property
    def summary(self) -> dict[str, Any]:
        """summary.json; or, if the run was killed before that was written, what the recording shows."""
        path = self.folder / "summary.json"
        if path.exists():
            stored = read_document(path, "JSON")
            check_format(stored, summary.FORMAT, path, "summary")
            return {"strikes": 0} | stored
        tally = summary.Tally(self.scenario.dt, len(attacker_starts(self.scenario)))
        for record in Reader(self.folder).records():
            tally.add(record)
        return tally.summary()

    @functools.cached_property
    def events(self) -> list[dict[str, Any]]:
        """Who decided what, when and why: each has `t`, `node`, `kind` and `text`."""
        return [event for record in Reader(self.folder).records() for event in record["events"]]

    def arrays(self) -> Arrays:
        """The arrays that `stringnet export` writes."""
        return read_arrays(self.folder)


def read_run(folder: str | PathLike[str]) -> Run:
    """Open a run folder."""
    return Run(folder)


def verdict(run: Run) -> str:
    summary = run.summary
    counts = ", ".join(
        f"{summary[key]} {key}" for key in ("intercepted", "herded", "breached", "active") if summary[key]
    )
    return f"{run.scenario.name:.45}: {'won' if summary['won'] else 'not won'} ({counts})"
