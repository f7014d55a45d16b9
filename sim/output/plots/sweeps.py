"""A sweep's win rates as a heat map, and a comparison as a forest plot."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from stringnet.sim.output.plots.style import literal, new_figure, own_style, save, series, value_text

Row = dict[str, Any]


class HeatMap(NamedTuple):
    """Win rates over the values of two keys."""

    x_label: str
    y_label: str
    xs: list[Any]
    ys: list[Any]
    cells: dict[tuple[int, int], tuple[int, int]]  # wins and runs, by row and column


@own_style
def draw_heat_map(heat: HeatMap) -> Figure:
    """Each cell has the colour of its win rate, and says its wins and runs. A cell with no runs is blank."""
    figure, (axes,) = new_figure(max(5.5, 0.55 * len(heat.xs) + 2), max(3.8, 0.35 * len(heat.ys) + 1))
    rates = np.full((len(heat.ys), len(heat.xs)), np.nan)
    for (row, column), (wins, runs) in heat.cells.items():
        rates[row, column] = wins / runs
        ink = "black" if 2 * wins >= runs else "white"
        axes.text(column, row, f"{wins}/{runs}", ha="center", va="center", fontsize=9, color=ink)
    image = axes.imshow(rates, cmap="cividis", vmin=0, vmax=1, origin="lower", aspect="auto")
    axes.set_xticks(range(len(heat.xs)), [literal(value_text(x), 16) for x in heat.xs])
    axes.set_yticks(range(len(heat.ys)), [literal(value_text(y), 16) for y in heat.ys])
    axes.set(xlabel=literal(heat.x_label), ylabel=literal(heat.y_label))
    figure.colorbar(image, label="Share of runs won")
    return figure


@own_style
def draw_comparison(rows: Sequence[Row], label: Callable[[str], str], path: Path) -> None:
    """Write a forest plot: a panel for each metric, with each arm's paired difference from the baseline.

    `label` gives the words for a metric. An arm has a line for each group of runs that was kept apart.
    """
    metrics = list(dict.fromkeys(row["metric"] for row in rows))
    arms = list(dict.fromkeys(row["arm"] for row in rows))
    lines = list(dict.fromkeys(map(_line_name, rows)))
    figure, panels = new_figure(2.2 + 2.4 * len(metrics), 1.6 + 0.4 * len(lines), 1, len(metrics))
    for axes, metric in zip(panels, metrics, strict=True):
        axes.axvline(0, color="grey", linewidth=0.8)
        for row in rows:
            if row["metric"] == metric and row["pairs"]:
                _draw_difference(axes, row, lines.index(_line_name(row)), series(arms.index(row["arm"])))
        axes.set(xlabel=literal(label(metric)), ylim=(len(lines) - 0.5, -0.5))
        axes.set_yticks(range(len(lines)), [""] * len(lines))
    panels[0].set_yticks(range(len(lines)), ["\n".join(literal(part, 40) for part in line) for line in lines])
    figure.suptitle(f"Paired differences from {literal(rows[0]['baseline'], 50)}, with 95 % intervals", fontsize=10)
    save(figure, path)


def _line_name(row: Row) -> tuple[str, ...]:
    return (row["arm"], row["at"]) if "at" in row else (row["arm"],)


def _draw_difference(axes: Axes, row: Row, y: int, look: dict[str, Any]) -> None:
    difference = row["difference"]
    if row["verdict"] == "too few pairs":
        axes.errorbar(difference, y, capsize=3, **look)
        axes.text(0.5, y + 0.3, row["verdict"], transform=axes.get_yaxis_transform(), ha="center", fontsize=8)
        return
    bars = np.abs([[difference - row["low"]], [row["high"] - difference]])
    axes.errorbar(difference, y, xerr=bars, capsize=3, **look)
