"""The columns of a sweep that can be averaged: their ranges, and their names and units on an axis."""

import re
from collections.abc import Sequence
from typing import Any

from stringnet.core.errors import InputError, suggest
from stringnet.core.scenario.describing import reference_table
from stringnet.core.scenario.positions import Cluster
from stringnet.core.scenario.schema import Scenario
from stringnet.core.scenario.variation import Variation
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
    "channel_dropped": "Frames dropped at a queue",
    "collisions": "Collisions between defenders",
    "filter_relaxed": "Relaxations of the CBF filter",
    "splits": "Split solves",
    "bytes_sent": "Data sent [bytes]",
}
KEY_LABELS = {
    "network.loss": "Share of messages lost",
    "network.burst": "Mean burst of loss [messages]",
    "network.duplicate": "Share of messages duplicated",
    "sensing.miss": "Share of detections missed",
    "sensing.clutter": "False detections in a scan",
    "duration": "Time limit [s]",
    "dt": "Tick [s]",
}
OBVIOUS_TABLES = ("network.", "world.", "strategy.")  # their keys need no table's name on an axis


def check_metrics(metrics: Sequence[str], trials: Sequence[Trial]) -> None:
    """Raise `InputError` unless each metric is a column of numbers in these trials."""
    columns = {key for trial in trials for key, value in trial.row.items() if isinstance(value, int | float | None)}
    columns.discard("error")
    for metric in metrics:
        if metric not in columns:
            raise InputError(f"metric {metric!r}: is not a column of numbers; {suggest(metric, sorted(columns))}")


def is_finite(value: Any) -> bool:
    """Whether a cell holds a number that can be averaged."""
    return isinstance(value, int | float) and abs(value) < 1e300  # sums of larger ones overflow


def is_yes_or_no(trials: Sequence[Trial], metric: str) -> bool:
    """Whether the metric is true or false in each run, so that its mean is a share."""
    return metric == "won" or all(isinstance(trial.row[metric], bool) for trial in trials)


def ceiling(trials: Sequence[Trial], metric: str) -> float | None:
    """The most that a metric can be, for one that has a known range from zero."""
    if is_yes_or_no(trials, metric):
        return 1.0
    if metric in FATES:
        return float(max(sum(trial.row.get(fate) or 0 for fate in FATES) for trial in trials))
    limits = [trial.time_limit for trial in trials if trial.time_limit]
    if metric == "duration" and limits:
        return float(max(*limits, *(trial.row[metric] for trial in trials)))
    return None


def label(column: str) -> str:
    """A column in words, with its unit."""
    return LABELS.get(column) or _words(column)


def key_label(key: str) -> str:
    """A scenario key in words, with the unit that the key's description gives."""
    if key in KEY_LABELS:
        return KEY_LABELS[key]
    name = key
    for table in OBVIOUS_TABLES:
        name = name.removeprefix(table)
    return _words(name) + _unit(key)


def _words(name: str) -> str:
    return re.sub(r"[._]", " ", name).capitalize()


def _unit(key: str) -> str:
    """Such as " [m/s]", or nothing for a key that has no unit."""
    listed = re.sub(r"\.\d+", "[]", key).removesuffix("[]")  # as the reference writes an entry of a list
    last = listed.rpartition(".")[2]
    names = {Scenario: listed, Cluster: last, Variation: last}
    if listed.startswith("network.links[]."):
        names[Scenario] = f"network.{last}"
    for table, name in names.items():
        if row := re.search(rf"^\| `{re.escape(name)}` \|.*\|(.*)\|$", reference_table(table), re.MULTILINE):
            unit = re.search(r" \[([^\],]+)[^\]]*\]", row[1])
            return f" [{unit[1]}]" if unit else ""
    return ""
