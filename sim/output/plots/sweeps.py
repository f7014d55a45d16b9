"""A sweep's win rates, as curves with confidence intervals and as a heat map."""

import math
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from stringnet.sim.output.plots.curves import Curve, Estimate, Panel, draw_panels, is_numeric, wilson
from stringnet.sim.output.plots.style import literal, new_figure, own_style, save, series

Row = dict[str, Any]
Counting = Callable[[list[Row]], tuple[int, int, int]]  # gives wins, trials, and how many of those are independent
Naming = Callable[[str], str]  # gives the words for a key on an axis


def _values(rows: Sequence[Row], key: str) -> list[Any]:
    """The distinct values of a column: sorted if they are numbers, otherwise in order of appearance."""
    values = []
    for row in rows:
        if row[key] not in values:
            values.append(row[key])
    return sorted(values) if is_numeric(values) else values


def _matching(rows: Sequence[Row], point: dict[str, Any]) -> list[Row]:
    return [row for row in rows if all(row[key] == value for key, value in point.items())]


def _estimate(wins: int, runs: int, units: int) -> Estimate:
    """A win rate, and the ends of its interval."""
    if not runs:
        return Estimate(math.nan, math.nan, math.nan)
    rate = wins / runs
    return Estimate(rate, *wilson(rate * units, units))


@own_style
def draw_sweep(rows: Sequence[Row], keys: Sequence[str], count: Counting, label: Naming, folder: Path) -> None:
    """Write win-rate.png, and heat-map.png if two keys vary. Runs that failed are left out."""
    rows = [row for row in rows if not row["error"]]
    if not rows:
        return
    keys = [key for key in keys if len(_values(rows, key)) > 1] or ["scenario"]
    keys.sort(key=lambda key: (key != "network.latency", key != "network.loss"))
    save(draw_panels([_win_rates(rows, key, keys, count, label) for key in keys]), folder / "win-rate.png")
    if len(keys) > 1:
        _draw_heat_map(rows, keys[0], keys[1], count, label, folder)


def _win_rates(rows: Sequence[Row], key: str, keys: Sequence[str], count: Counting, label: Naming) -> Panel:
    """The win rate against `key`, with one curve for each value of the first other key."""
    by = next((other for other in keys if other != key), None)
    groups = [(level, _matching(rows, {by: level})) for level in _values(rows, by)] if by else [(None, list(rows))]
    curves = []
    for name, runs in groups:
        points = [(value, _estimate(*count(_matching(runs, {key: value})))) for value in _values(rows, key)]
        curves.append(Curve(name, points))
    return Panel(label(key), label("won"), by and label(by), curves)


def _draw_heat_map(rows: Sequence[Row], across: str, up: str, count: Counting, label: Naming, folder: Path) -> None:
    xs = _values(rows, across)
    ys = _values(rows, up)
    figure, (axes,) = new_figure(max(5.5, 0.55 * len(xs) + 2), max(3.8, 0.35 * len(ys) + 1))
    rates = np.full((len(ys), len(xs)), np.nan)
    for row, y in enumerate(ys):
        for column, x in enumerate(xs):
            wins, runs, _ = count(_matching(rows, {across: x, up: y}))
            if runs:
                rates[row, column] = wins / runs
            ink = "black" if 2 * wins >= runs else "white"
            axes.text(column, row, f"{wins}/{runs}", ha="center", va="center", fontsize=9, color=ink)
    image = axes.imshow(rates, cmap="cividis", vmin=0, vmax=1, origin="lower", aspect="auto")
    axes.set_xticks(range(len(xs)), [literal(x, 16) for x in xs])
    axes.set_yticks(range(len(ys)), [literal(y, 16) for y in ys])
    axes.set(xlabel=literal(label(across)), ylabel=literal(label(up)))
    figure.colorbar(image, label="win rate")
    save(figure, folder / "heat-map.png")


@own_style
def draw_comparison(rows: Sequence[Row], path: Path) -> None:
    """Write a forest plot: a panel for each metric, with each arm's paired difference from the baseline."""
    metrics = list(dict.fromkeys(row["metric"] for row in rows))
    arms = list(dict.fromkeys(row["arm"] for row in rows))
    figure, panels = new_figure(2.2 + 2.4 * len(metrics), 1.6 + 0.4 * len(arms), 1, len(metrics))
    for axes, metric in zip(panels, metrics, strict=True):
        axes.axvline(0, color="grey", linewidth=0.8)
        for row in _matching(rows, {"metric": metric}):
            if row["pairs"]:
                _draw_difference(axes, row, arms.index(row["arm"]))
        axes.set(xlabel=literal(metric), ylim=(len(arms) - 0.5, -0.5))
        axes.set_yticks(range(len(arms)), [""] * len(arms))
    panels[0].set_yticks(range(len(arms)), [literal(arm, 36) for arm in arms])
    figure.suptitle(f"Paired differences from {literal(rows[0]['baseline'], 50)}, with 95 % intervals", fontsize=10)
    save(figure, path)


def _draw_difference(axes: Axes, row: Row, y: int) -> None:
    difference = row["difference"]
    if row["verdict"] == "too few pairs":
        axes.errorbar(difference, y, capsize=3, **series(y))
        axes.text(0.5, y + 0.3, row["verdict"], transform=axes.get_yaxis_transform(), ha="center", fontsize=8)
        return
    bars = np.abs([[difference - row["low"]], [row["high"] - difference]])
    axes.errorbar(difference, y, xerr=bars, capsize=3, **series(y))
