"""Which rows are evidence, and which of them are independent.

If a case has anything random, each seed is a trial, even if two seeds end alike. A case with nothing random is
the same for every seed, and is one trial.
"""

import contextlib
from collections import defaultdict
from collections.abc import Container, Hashable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import msgspec

from stringnet.core.errors import InputError
from stringnet.core.files import read_document
from stringnet.core.notes import note
from stringnet.core.scenario.schema import Scenario
from stringnet.core.typed import spelled
from stringnet.deploy.sweep.cases import attack_of, canonical, describe
from stringnet.deploy.sweep.journal import Row, read_journal, read_manifest, scenario_file

INCIDENTAL = ("run", "scenario", "seed", "wall_time", "file")
ENOUGH_ATTACKS = 5  # with this many to a seed, the attacks are the sample; with fewer, the seeds are


class Trial(NamedTuple):
    """A row, with what is known of its scenario."""

    row: Row
    case: Hashable  # the same for runs that differ in their seed alone
    draws: bool  # whether the seed can change this case
    time_limit: float | None  # no run of this case lasts longer [s]
    file: Path | None  # its stored scenario, unless that is known to be damaged

    @property
    def identity(self) -> Hashable:
        """The same for runs that are repeats of each other."""
        return self.case, self.row["seed"] if self.draws else None

    def setting(self, key: str) -> Any:
        """Its value of a grid key. The column `duration` holds how long the run took, and not the key of that name."""
        if key == "duration" and self.time_limit is not None:
            return self.time_limit
        return self.row.get(key)

    @property
    def attack(self) -> str:
        """Its attack's digest. The name stands in for a row of the first release that has lost its scenario."""
        return str(self.row.get("attack") or self.row["scenario"])


class WinRate(NamedTuple):
    """Wins among the runs that count as trials."""

    wins: int
    runs: int
    units: int  # how many of the runs are independent


def read_trials(folder: Path) -> tuple[list[str], list[Trial]]:
    """A sweep's grid keys, and its rows in their order, those that failed included."""
    manifest = read_manifest(folder) or {}
    journal = read_journal(folder)
    rows = [journal.rows[run] for run in sorted(journal.rows)]
    grid = list(manifest["labels"][2:]) if manifest else _grid_of(rows)
    unfinished = manifest.get("runs", 0) - len(rows)
    if unfinished > 0:
        note(
            f"{folder}: {unfinished} of its {manifest['runs']} runs have no row; repeat the sweep's command to run them"
        )
    codes = dict(enumerate(manifest.get("code", ())))
    trials = []
    for row in rows:
        run = row["run"]
        file = None if run in journal.spoiled else folder / scenario_file(run)
        if lacking := [key for key in grid if key not in row]:
            note(f"{folder}: the row of run {run} is damaged, with no {lacking[0]}, and is left out")
            continue
        trials.append(_trial(row, journal.stored.get(run), file, codes.get(run) or "", grid))
    varying = _varying_cases(trials, journal.stored)
    return grid, [trial._replace(draws=trial.draws or trial.case in varying) for trial in trials]


def _trial(row: Row, stored: dict[str, Any] | None, file: Path | None, code: str, grid: list[str]) -> Trial:
    """`stored` is the journal's description of the run, which older sweeps lack. `code` identifies its plug-ins."""
    if stored is None:
        stored = _described(file)
        row = _with_numbers(row) | {"attack": row.get("attack") or stored.get("attack")}
    settings = stored.get("case") or (row["scenario"], row.get("attack"))
    case = (settings, code, canonical([row[key] for key in grid]))
    return Trial(row, case, stored.get("draws", False), stored.get("time_limit"), file)


def grid_key(typed: str) -> str:
    """A dotted key that a user typed, in the spelling of a sweep's columns."""
    return ".".join(map(spelled, typed.split(".")))


def _grid_of(rows: Sequence[Row]) -> list[str]:
    columns = list(rows[0]) if rows else ["seed", "won"]
    return columns[columns.index("seed") + 1 : columns.index("won")]


def stored_settings(file: Path | None) -> dict[str, Any]:
    """The keys of a stored scenario, unchecked; none if it cannot be read."""
    with contextlib.suppress(InputError):
        return read_document(file) if file else {}
    return {}


def _described(file: Path | None) -> dict[str, Any]:
    """Older rows have no description, so it comes from their scenario."""
    try:
        scenario = msgspec.convert(stored_settings(file), Scenario)
    except msgspec.ValidationError:
        return {}
    return describe(scenario) | {"attack": attack_of(scenario)}


def _with_numbers(row: Row) -> Row:
    """Older rows hold a judge's NumPy numbers as text."""
    numbers: Row = {}
    for key, value in row.items():
        if not (key.startswith("judge_") and isinstance(value, str)):
            continue
        if value in ("True", "False"):
            numbers[key] = value == "True"
        with contextlib.suppress(ValueError):
            numbers[key] = float(value)
    return row | numbers


def _varying_cases(trials: Sequence[Trial], checked: Container[int]) -> set[Hashable]:
    """The cases whose runs differ, which shows that something is random, such as a plug-in.

    Releases differ too, so only rows of one format are compared. `checked` holds the runs that have a checksum.
    """
    first: dict[Hashable, str] = {}
    varying = set()
    for trial in trials:
        if trial.row["error"] or trial.draws or trial.case in varying:
            continue
        release = (trial.row["run"] in checked, "trial" in trial.row)
        for column, value in trial.row.items():
            # A judge may measure the clock, so a digest of the paths outranks it.
            if column in INCIDENTAL or (column.startswith("judge_") and trial.row.get("trial")):
                continue
            text = canonical(value)
            if first.setdefault((trial.case, release, column), text) != text:
                varying.add(trial.case)
    return varying


def independent_units(samples: Sequence[Sequence[Trial]]) -> list[list[int]]:
    """The indices of the samples that count, in groups that are independent of each other.

    A sample is one run, or a pair. Runs of one attack are alike, and so are runs that share a seed's random numbers.
    """
    seeds, only_repeats = _distinct_by_seed(samples)
    attacks = [sample[0].attack for sample in samples]
    if any(len({attacks[index] for index in seed}) >= ENOUGH_ATTACKS for seed in seeds):
        by_attack = defaultdict[str, list[int]](list)
        for seed in seeds:
            for index in seed:
                by_attack[attacks[index]].append(index)
        return list(by_attack.values())
    if only_repeats:
        return [[index] for index in seeds[0]]
    return seeds


def _distinct_by_seed(samples: Sequence[Sequence[Trial]]) -> tuple[list[list[int]], bool]:
    """The indices of each seed's distinct samples, and whether all seeds only repeat one seed, which is then kept."""
    by_seed = defaultdict[int, dict[Hashable, int]](dict)
    for index, sample in enumerate(samples):
        identity = tuple(trial.identity for trial in sample)
        by_seed[sample[0].row["seed"]].setdefault(identity, index)
    is_random = any(trial.draws for sample in samples for trial in sample)
    widest = max(by_seed.values(), key=len, default={})
    if not is_random and all(found.keys() <= widest.keys() for found in by_seed.values()):
        return [list(widest.values())], True
    return [list(found.values()) for found in by_seed.values()], False


def win_rate(trials: Sequence[Trial]) -> WinRate:
    """The win rate of these trials, with repeats counted once. Runs that failed are left out."""
    finished = [trial for trial in trials if not trial.row["error"]]
    units = independent_units([[trial] for trial in finished])
    wins = [bool(finished[index].row["won"]) for unit in units for index in unit]
    return WinRate(sum(wins), len(wins), len(units))


def win_rate_of(folder: Path, rows: Sequence[Row]) -> WinRate:
    """The win rate of these rows of a stored sweep."""
    runs = {row["run"] for row in rows}
    return win_rate([trial for trial in read_trials(folder)[1] if trial.row["run"] in runs])
