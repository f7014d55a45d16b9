"""The columns of a sweep that can be averaged: their ranges, and their names and units on an axis."""

import re
from collections.abc import Sequence
from typing import Any

from stringnet.core.errors import InputError, suggest
from stringnet.core.scenario.describing import reference_table
from stringnet.core.scenario.schema import Scenario
from stringnet.deploy.sweep.trials import Trial

FATES = ("intercepted", "herded", "breached", "active")  # every attacker has one of them
LABELS = {
    "won": "Share of runs won",
    "certified": "Share of starts certified",
    "intercepted": "Attackers intercepted",
    "herded": "Attackers herded",
    "breached": "Attackers that breached",
    "active": "Attackers still in play",
    "strikes": "Obstacle collisions",
    "snaps": "Snapped strings",
    "fouls": "String crossings",
    "least_separation": "Least separation [m]",
    "duration": "Duration [s]",
    "wall_time": "Wall-clock time [s]",
    "agreement_time": "Time to agree after a split [s]",
    "picture_age": "Age of information [s]",
    "channel_bit_rate": "Traffic [bit/s]",
    "channel_busy": "Share of the air used",
    "network.loss": "Share of messages lost",
    "dt": "Tick [s]",
}
OBVIOUS_TABLES = ("network.", "world.", "strategy.")  # their keys need no table's name on an axis


def check_metrics(metrics: Sequence[str], trials: Sequence[Trial]) -> None:
    """Raise `InputError` unless each metric is a column of numbers in these trials."""
    columns = {key for trial in trials for key, value in trial.row.items() if isinstance(value, int | float | None)}
    for metric in metrics:
        if metric not in columns or metric == "error":
            raise InputError(f"metric {metric!r}: is not a column of numbers; {suggest(metric, sorted(columns))}")


def is_finite(value: Any) -> bool:
    """Whether a cell holds a number that can be averaged."""
    return isinstance(value, int | float) and abs(value) < 1e300  # sums of larger ones overflow


def ceiling(trials: Sequence[Trial], metric: str) -> float | None:
    """The most that a metric can be, for one that has a known range from zero."""
    values = [trial.row[metric] for trial in trials]
    if metric == "won" or all(isinstance(value, bool) for value in values):
        return 1.0
    if metric in FATES:
        return float(max(sum(trial.row.get(fate) or 0 for fate in FATES) for trial in trials))
    limits = [trial.time_limit for trial in trials if trial.time_limit]
    if metric == "duration" and limits:
        return float(max(*limits, *values))
    return None


def label(name: str) -> str:
    """A column or a scenario key in words, with the unit that the key's description gives."""
    if name in LABELS:
        return LABELS[name]
    words = name
    for table in OBVIOUS_TABLES:
        words = words.removeprefix(table)
    words = re.sub(r"[._]", " ", words).capitalize()
    description = re.search(rf"^\| `{re.escape(name)}` \|.*\|(.*)\|$", reference_table(Scenario), re.MULTILINE)
    unit = re.search(r" \[[^\]]+\]", description[1]) if description else None
    return words + unit[0] if unit else words
