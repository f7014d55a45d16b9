"""A stored sweep's means against one key, with 95 % intervals, for a figure.

All points of a panel have the same kind of interval, and the panel's caption names it.
"""

import math
from collections.abc import Sequence
from enum import Enum
from pathlib import Path
from statistics import fmean
from typing import Any, NamedTuple

from stringnet.core.errors import InputError, suggest
from stringnet.core.notes import note
from stringnet.deploy.sweep.cases import canonical
from stringnet.deploy.sweep.intervals import ENOUGH_UNITS, FEWEST_UNITS, UNBOUNDED, interval, student, wilson
from stringnet.deploy.sweep.metrics import FATES, ceiling, check_metrics, is_finite, is_yes_or_no, key_label, label
from stringnet.deploy.sweep.trials import Trial, grid_key, independent_units, read_trials, win_rate
from stringnet.sim.output.plots.curves import Curve, Estimate, Panel, draw_panels, in_order
from stringnet.sim.output.plots.style import save
from stringnet.sim.output.plots.sweeps import HeatMap, draw_heat_map


class Method(Enum):
    """A kind of interval. Its value is its name in a caption."""

    WILSON = "Wilson"
    ADJUSTED = "adjusted t"  # that of a comparison
    STUDENT = "Student's t"


class Sample(NamedTuple):
    """The runs at one value of the key along the x axis."""

    x: Any
    trials: list[Trial]
    values: list[float]  # of the metric: the mean of each independent unit's runs


def panels(folder: Path, metrics: Sequence[str], x: str | None, by: str | None) -> list[Panel]:
    """A panel for each metric, against the key `x`, with a curve for each value of the key `by`.

    Without `x`, the sweep must vary just one other key. Runs that failed are left out.
    """
    grid, all_trials = read_trials(folder)
    trials = _finished(all_trials)
    if not trials:
        raise InputError(f"{folder}: has no finished run to plot")
    if len(trials) < len(all_trials):
        note(f"{folder}: {len(all_trials) - len(trials)} runs failed, and are left out")
    check_metrics(metrics, trials)

    by = _checked_key("--by", by, grid) if by else None
    varying = [key for key in _varying(trials, grid) if key != by]
    if x is None and len(varying) != 1:
        raise InputError(f"{folder}: give --x, with one of {', '.join([*varying, 'scenario', 'seed'])}")
    x = _checked_key("--x", x or varying[0], grid)
    if x == by:
        raise InputError(f"--x and --by are both {x}; give two different keys")
    if pooled := [key for key in varying if key != x]:
        note(f"{folder}: each point pools all values of {', '.join(pooled)}; --by keeps one key's values apart")

    drawn = []
    for metric in metrics:
        panel, warning = _panel(_measured(trials, metric), metric, x, by)
        if warning:
            note(warning)
        drawn.append(panel)
    return drawn


def draw_win_rates(folder: Path) -> None:
    """Write a sweep's win-rate.png, with a panel for each key that varies, and heat-map.png if two do."""
    grid, all_trials = read_trials(folder)
    trials = _finished(all_trials)
    if not trials:
        return
    keys = _varying(trials, grid) or ["scenario"]
    keys.sort(key=lambda key: (key != "network.latency", key != "network.loss"))
    drawn = []
    for key in keys:
        by = next((other for other in keys if other != key), None)
        panel, _ = _panel(trials, "won", key, by)
        drawn.append(panel)
    save(draw_panels(drawn), folder / "win-rate.png")
    if len(keys) > 1:
        save(draw_heat_map(_heat_map(trials, keys[0], keys[1])), folder / "heat-map.png")


def _finished(trials: Sequence[Trial]) -> list[Trial]:
    return [trial for trial in trials if not trial.row["error"]]


def _measured(trials: Sequence[Trial], metric: str) -> list[Trial]:
    measured = [trial for trial in trials if is_finite(trial.row.get(metric))]
    if not measured:
        raise InputError(f"metric {metric!r}: no run of this sweep has a finite value of it; choose another column")
    if len(measured) < len(trials):
        note(f"{metric} is NaN, infinite or missing in {len(trials) - len(measured)} runs, which are left out")
    return measured


def _varying(trials: Sequence[Trial], grid: list[str]) -> list[str]:
    return [key for key in grid if len(_split(trials, key)) > 1]


def _checked_key(flag: str, key: str, grid: list[str]) -> str:
    choices = [*grid, "scenario", "seed"]
    key = grid_key(key)
    if key not in choices:
        raise InputError(f"{flag} {key}: is not in the sweep's grid; {suggest(key, choices)}")
    return key


def _split(trials: Sequence[Trial], key: str) -> list[tuple[Any, list[Trial]]]:
    """Each value of the key, with its trials. Numbers are in rising order, and other values in order of appearance."""
    values: dict[str, Any] = {}
    groups: dict[str, list[Trial]] = {}
    for trial in trials:
        value = trial.setting(key)
        values.setdefault(canonical(value), value)
        groups.setdefault(canonical(value), []).append(trial)
    return [(value, groups[canonical(value)]) for value in in_order(list(values.values()))]


def _panel(trials: list[Trial], metric: str, x: str, by: str | None) -> tuple[Panel, str | None]:
    """The panel, and what the user should know about its intervals."""
    groups = _split(trials, by) if by else [(None, trials)]
    lines = [(name, [_sample(value, runs, metric) for value, runs in _split(group, x)]) for name, group in groups]
    sizes = [len(sample.values) for _, samples in lines for sample in samples]
    method = _method(trials, metric, sizes)
    curves = [
        Curve(name, [(sample.x, _estimate(sample, metric, method)) for sample in samples]) for name, samples in lines
    ]
    panel = Panel(key_label(x), label(metric), by and key_label(by), _caption(method, sizes), curves)
    return panel, _warning(metric, method, sizes)


def _sample(x: Any, trials: list[Trial], metric: str) -> Sample:
    units = independent_units([[trial] for trial in trials])
    return Sample(x, trials, [fmean(trials[index].row[metric] for index in unit) for unit in units])


def _method(trials: Sequence[Trial], metric: str, sizes: list[int]) -> Method:
    """A small sample's adjusted interval is set by the metric's range. Only a count's range is narrow enough."""
    if is_yes_or_no(trials, metric):
        return Method.WILSON
    if metric in FATES or all(size == 1 or size >= ENOUGH_UNITS for size in sizes):
        return Method.ADJUSTED
    return Method.STUDENT


def _estimate(sample: Sample, metric: str, method: Method) -> Estimate:
    values = sample.values
    mean = fmean(values)
    if len(values) == 1:
        return Estimate(mean, math.nan, math.nan)
    if method is Method.WILSON:
        return Estimate(mean, *wilson(sum(values), len(values)))

    most = ceiling(sample.trials, metric)
    if method is Method.ADJUSTED:
        bounds = UNBOUNDED if most is None else (0.0, most)
        low, high = interval(values, bounds, scale=max(map(abs, values)) or 1.0)
    else:
        low, high = student(values)
    if not metric.startswith("judge_"):  # no other column can be negative
        low = max(low, min(0.0, *values))
    return Estimate(mean, low, high if most is None else min(high, most))


def _caption(method: Method, sizes: list[int]) -> str:
    """What the markers and bars mean. `sizes` has the number of independent units of each point."""
    with_interval = [size for size in sizes if size > 1]
    lines = []
    if with_interval:
        extremes = sorted({min(with_interval), max(with_interval)})
        lines.append(f"Means with 95 % {method.value} intervals, n = {' to '.join(map(str, extremes))}")
    if 1 in sizes:
        lines.append("Open markers: n = 1, no interval")
    return "\n".join(lines)


def _warning(metric: str, method: Method, sizes: list[int]) -> str | None:
    fewest = min((size for size in sizes if size > 1), default=None)
    if fewest is None:
        return (
            f"{metric}: each point has one independent run, and so no interval; "
            "add --seeds to the sweep, and if the scenario has nothing random, set scatter or swing"
        )
    if method is Method.STUDENT:
        return (
            f"{metric}: a point has only {fewest} independent runs, so the intervals are Student's, "
            f"which are too narrow if rare runs differ much; with {ENOUGH_UNITS} they allow for that"
        )
    if method is Method.ADJUSTED and fewest < FEWEST_UNITS:
        return (
            f"{metric}: a point has only {fewest} independent runs, so its interval is the whole range; "
            f"repeat the sweep with at least {FEWEST_UNITS} seeds"
        )
    return None


def _heat_map(trials: Sequence[Trial], across: str, up: str) -> HeatMap:
    xs = [x for x, _ in _split(trials, across)]
    rows = _split(trials, up)
    cells = {}
    for row, (_, group) in enumerate(rows):
        for x, runs in _split(group, across):
            rate = win_rate(runs)
            cells[row, xs.index(x)] = rate.wins, rate.runs
    return HeatMap(key_label(across), key_label(up), xs, [y for y, _ in rows], cells)
