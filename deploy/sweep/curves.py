"""A stored sweep's means against one key, with 95 % intervals, for a figure."""

import math
from collections.abc import Sequence
from pathlib import Path
from statistics import fmean
from typing import Any

from stringnet.core.errors import InputError, suggest
from stringnet.core.notes import note
from stringnet.core.typed import spelled
from stringnet.deploy.sweep.cases import canonical
from stringnet.deploy.sweep.intervals import ENOUGH_UNITS, UNBOUNDED, interval
from stringnet.deploy.sweep.metrics import ceiling, check_metrics, is_finite, label
from stringnet.deploy.sweep.trials import Trial, independent_units, read_trials
from stringnet.sim.output.plots.curves import Curve, Estimate, Panel, wilson


def panels(folder: Path, metrics: Sequence[str], x: str | None, by: str | None) -> list[Panel]:
    """A panel for each metric, against the key `x`, with a curve for each value of the key `by`.

    Without `x`, the sweep must vary just one other key. Runs that failed are left out.
    """
    grid, all_trials = read_trials(folder)
    trials = [trial for trial in all_trials if not trial.row["error"]]
    if not trials:
        raise InputError(f"{folder}: has no finished run to plot")
    if len(trials) < len(all_trials):
        note(f"{folder}: {len(all_trials) - len(trials)} runs failed, and are left out")
    check_metrics(metrics, trials)

    by = _grid_key("--by", by, grid) if by else None
    varying = [key for key in grid if key != by and len(_split(trials, key)) > 1]
    if x is None and len(varying) != 1:
        raise InputError(f"{folder}: give --x, with one of {', '.join([*varying, 'scenario'])}")
    x = _grid_key("--x", x or varying[0], grid)
    if x == by:
        raise InputError(f"--x and --by are both {x}; give two different keys")
    if pooled := [key for key in varying if key != x]:
        note(f"{folder}: each point pools all values of {', '.join(pooled)}; --by keeps one key's values apart")

    groups = _split(trials, by) if by else [(None, trials)]
    return [
        Panel(label(x), label(metric), by and label(by), [_curve(name, runs, x, metric) for name, runs in groups])
        for metric in metrics
    ]


def _grid_key(flag: str, key: str, grid: list[str]) -> str:
    choices = [*grid, "scenario"]
    key = ".".join(map(spelled, key.split(".")))
    if key not in choices:
        raise InputError(f"{flag} {key}: is not in the sweep's grid; {suggest(key, choices)}")
    return key


def _split(trials: Sequence[Trial], key: str) -> list[tuple[Any, list[Trial]]]:
    """Each value of the key, in order of appearance, with its trials."""
    groups: dict[str, tuple[Any, list[Trial]]] = {}
    for trial in trials:
        value = trial.row[key]
        groups.setdefault(canonical(value), (value, []))[1].append(trial)
    return list(groups.values())


def _curve(name: Any, trials: Sequence[Trial], x: str, metric: str) -> Curve:
    measured = [trial for trial in trials if is_finite(trial.row.get(metric))]
    if len(measured) < len(trials):
        note(f"{metric} is NaN, infinite or missing in {len(trials) - len(measured)} runs, which are left out")
    points = [(value, estimate(runs, metric)) for value, runs in _split(measured, x)]
    if any(math.isinf(point.high) for _, point in points):
        note(f"{metric} has no known range, so a point with under {ENOUGH_UNITS} independent runs has no interval")
    return Curve(name, points)


def estimate(trials: Sequence[Trial], metric: str) -> Estimate:
    """The mean of a metric. As in a comparison, each independent unit counts once, by the mean of its runs."""
    units = independent_units([[trial] for trial in trials])
    values = [fmean(trials[index].row[metric] for index in unit) for unit in units]
    mean = fmean(values)
    if metric == "won":
        return Estimate(mean, *wilson(sum(values), len(values)))
    most = ceiling(trials, metric)
    bounds = UNBOUNDED if most is None else (0.0, most)
    return Estimate(mean, *interval(values, bounds, scale=max(map(abs, values)) or 1.0))
