"""Paired differences between the arms of an experiment."""

from collections.abc import Sequence
from os import PathLike
from pathlib import Path
from statistics import fmean
from typing import NamedTuple

from stringnet.core.errors import InputError, suggest
from stringnet.core.notes import note
from stringnet.deploy.sweep.cases import canonical
from stringnet.deploy.sweep.intervals import ENOUGH_UNITS, UNBOUNDED, interval, too_few
from stringnet.deploy.sweep.journal import Row
from stringnet.deploy.sweep.metrics import ceiling, check_metrics, is_finite
from stringnet.deploy.sweep.pairing import Pair, paired
from stringnet.deploy.sweep.trials import Trial, grid_key, independent_units, read_trials

METRICS = ("won", "herded", "breached", "duration")
TOO_FEW = "too few pairs"


class Sweep(NamedTuple):
    """A stored sweep, with the keys of its grid."""

    folder: Path
    grid: list[str]
    trials: list[Trial]


class Arm(NamedTuple):
    """The runs of one sweep that share the values being compared."""

    name: str
    sweep: int  # its place among the sweeps
    trials: list[Trial]


def compare(
    sweeps: str | PathLike[str] | Sequence[str | PathLike[str]],
    *,
    by: str | None = None,
    metrics: Sequence[str] = METRICS,
    per: str | Sequence[str] = (),
) -> list[Row]:
    """Compare each arm with the first, on the attacks and seeds that both ran.

    Args:
        sweeps: One or several sweep folders. Each is an arm, and the first is the baseline.
        by: The grid key whose values are the arms. For one sweep, the default is the only key that varies and is not
            in `per`.
        metrics: The columns to compare.
        per: Grid keys, or "scenario", to keep apart: each combination of their values is compared by itself. Other
            keys are pooled.

    Returns:
        A dictionary for each arm, combination and metric. `low` and `high` bound the `difference` at 95 %. The
        `verdict` is "higher", "lower", "no difference found", "too few pairs" or "not measured". With `per`, it also
        has the value of each of those keys, and all of them as text in `at`.

    Raises:
        InputError: A folder is not a sweep, a key or a metric is unknown, or no runs can be paired.
    """
    folders = [Path(folder) for folder in ([sweeps] if isinstance(sweeps, str | PathLike) else sweeps)]
    if not folders:
        raise InputError("sweeps: give at least one folder")
    read = [Sweep(folder, *read_trials(folder)) for folder in folders]
    per = list(dict.fromkeys(map(grid_key, [per] if isinstance(per, str) else per)))
    _check_kept_apart(read, per)
    by = _arm_key(read, by, per)
    if by in per:
        raise InputError(f"--per {by}: its values are the arms; name another key, or give another with --by")
    shared = [key for key in read[0].grid if key != by and all(key in sweep.grid for sweep in read)]
    baseline, *others = _arms(read, shared)
    metrics = [metrics] if isinstance(metrics, str) else list(metrics)
    check_metrics(metrics, [trial for arm in (baseline, *others) for trial in _finished(arm)])
    table = []
    for arm in others:
        for place, pairs in _kept_apart(_pairs(baseline, arm, shared), per):
            table += [place | _compared(baseline, arm, pairs, metric) for metric in metrics]
    return table


def _check_kept_apart(sweeps: list[Sweep], per: list[str]) -> None:
    for sweep in sweeps:
        choices = [*sweep.grid, "scenario"]
        for key in per:
            if key not in choices:
                raise InputError(f"--per {key}: is not in the grid of {sweep.folder}; {suggest(key, choices)}")


def _kept_apart(pairs: list[Pair], per: list[str]) -> list[tuple[Row, list[Pair]]]:
    """The pairs for each combination of these keys' values, with the columns that name the combination."""
    groups: dict[str, tuple[Row, list[Pair]]] = {}
    for pair in pairs:
        values = {key: pair[0].setting(key) for key in per}
        place = {"at": ", ".join(_settings(values))} | values if per else {}
        groups.setdefault(canonical(values), (place, []))[1].append(pair)
    return list(groups.values())


def _settings(values: Row) -> list[str]:
    return [f"{key}={value}" for key, value in values.items()]


def _compared(baseline: Arm, arm: Arm, pairs: list[Pair], metric: str) -> Row:
    """One row of the comparison, from the pairs in which the metric is a finite number."""
    measured = [pair for pair in pairs if all(is_finite(trial.row.get(metric)) for trial in pair)]
    if len(measured) < len(pairs):
        note(
            f"{arm.name} and {baseline.name}: {metric} is NaN, infinite or missing in "
            f"{len(pairs) - len(measured)} of {len(pairs)} pairs, which are left out; "
            "the result is about the other pairs alone"
        )
    labels = {"arm": arm.name, "baseline": baseline.name, "metric": metric}
    return labels | _difference(measured, metric)


def _arm_key(sweeps: list[Sweep], by: str | None, per: list[str]) -> str | None:
    """The grid key whose values are the arms, if there is one."""
    if by is None and len(sweeps) == 1:
        folder, grid, trials = sweeps[0]
        varying = [key for key in grid if len({canonical(trial.setting(key)) for trial in trials}) > 1]
        if not varying:
            raise InputError(f"{folder}: has one arm; give two sweeps")
        varying = [key for key in varying if key not in per] or varying
        if len(varying) > 1:
            raise InputError(f"{folder}: give --by, with one of {', '.join(varying)}")
        return varying[0]
    if not by:
        return None
    by = grid_key(by)
    for sweep in sweeps:
        if by not in sweep.grid:
            raise InputError(f"--by {by}: is not in the grid of {sweep.folder}; {suggest(by, sweep.grid)}")
    return by


def _arms(sweeps: list[Sweep], shared: list[str]) -> list[Arm]:
    arms: dict[tuple[int, str], Arm] = {}
    for index, (folder, grid, trials) in enumerate(sweeps):
        if failed := sum(bool(trial.row["error"]) for trial in trials):
            note(f"{folder}: {failed} runs failed, and are left out with their pairs")
        primes = "'" * sum(earlier.folder == folder for earlier in sweeps[:index])
        prefix = [f"{folder}{primes}"] if len(sweeps) > 1 else []
        for trial in trials:
            values = {key: trial.setting(key) for key in grid if key not in shared}
            name = ", ".join(prefix + _settings(values))
            arms.setdefault((index, canonical(values)), Arm(name, index, [])).trials.append(trial)
    running = [arm for arm in arms.values() if _finished(arm)]
    if len(running) < 2:
        raise InputError("there are fewer than two arms with runs to compare; add a sweep or a grid value")
    return running


def _finished(arm: Arm) -> list[Trial]:
    return [trial for trial in arm.trials if not trial.row["error"]]


def _pairs(baseline: Arm, arm: Arm, shared: list[str]) -> list[Pair]:
    finished = _finished(baseline) + _finished(arm)
    column = "attack" if all(trial.row.get("attack") for trial in finished) else "scenario"
    pairs = paired(baseline.trials, arm.trials, shared, column)
    if arm.sweep == baseline.sweep:  # the key that makes the arms may itself move the attackers
        pairs = max(pairs, paired(baseline.trials, arm.trials, shared, "scenario"), key=len)
    pairs = [pair for pair in pairs if not any(trial.row["error"] for trial in pair)]
    if not pairs:
        raise InputError(
            f"{arm.name} and {baseline.name} have no attack and seed in common, or none whose cases can be told apart, "
            "so nothing can be paired; run both on the same scenarios, each with a name of its own"
        )
    if unpaired := len(finished) - 2 * len(pairs):
        note(f"{arm.name} and {baseline.name}: {unpaired} runs have no pair, and are left out")
    return pairs


def _bounds(pairs: Sequence[Pair], metric: str) -> tuple[float, float]:
    """The range of a difference."""
    before = ceiling([pair[0] for pair in pairs], metric)
    after = ceiling([pair[1] for pair in pairs], metric)
    if before is None or after is None:
        return UNBOUNDED
    return -before, after


def _difference(pairs: list[Pair], metric: str) -> Row:
    """Each independent unit counts once, by the mean of its pairs."""
    if not pairs:
        return {"pairs": 0, "verdict": "not measured"}
    units = independent_units(pairs)
    before = [fmean(pairs[index][0].row[metric] for index in unit) for unit in units]
    after = [fmean(pairs[index][1].row[metric] for index in unit) for unit in units]
    differences = [new - old for old, new in zip(before, after, strict=True)]
    bounds = _bounds(pairs, metric)
    low, high = interval(differences, bounds, scale=max(map(abs, before + after)) or 1.0)
    # A small sample's interval for a duration is set by the time limit, and says little.
    uninformative = metric == "duration" and len(units) < ENOUGH_UNITS
    if low > 0:
        verdict = "higher"
    elif high < 0:
        verdict = "lower"
    elif too_few(len(units), bounds) or uninformative:
        verdict = TOO_FEW
    else:
        verdict = "no difference found"
    return {
        "pairs": sum(map(len, units)),
        "units": len(units),
        "baseline_mean": fmean(before),
        "mean": fmean(after),
        "difference": fmean(differences),
        "low": low,
        "high": high,
        "verdict": verdict,
    }
