"""Means with confidence intervals, drawn against a setting."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter

from stringnet.sim.output.plots.style import literal, new_figure, own_style, series

Z = 1.959964  # the normal quantile for a 95 % interval
LOGARITHMIC_SPAN = 10  # positive values that span this ratio get a logarithmic axis
MOST_LEVEL_NAMES = 4  # with more names along an axis, they are written upright


class Estimate(NamedTuple):
    """A mean, and the ends of its 95 % interval, which may be infinite."""

    mean: float
    low: float
    high: float


class Curve(NamedTuple):
    """Estimates for several values of a setting."""

    name: Any
    points: list[tuple[Any, Estimate]]


class Panel(NamedTuple):
    """One pair of axes. It has a legend only if it has a `legend_title`."""

    x_label: str
    y_label: str
    legend_title: str | None
    curves: list[Curve]


def wilson(wins: float, runs: int) -> tuple[float, float]:
    """Wilson's 95 % interval for a win rate. Unlike the normal approximation, it has width at 0 and at 1."""
    middle = (wins + Z * Z / 2) / (runs + Z * Z)
    half = Z * math.sqrt(max(wins * (runs - wins), 0.0) / runs + Z * Z / 4) / (runs + Z * Z)
    return max(middle - half, 0.0), min(middle + half, 1.0)


def is_numeric(values: Sequence[Any]) -> bool:
    """Whether these values have places on a line of numbers."""
    return all(isinstance(value, int | float) and math.isfinite(value) for value in values)


@own_style
def draw_panels(panels: Sequence[Panel]) -> Figure:
    """The panels side by side."""
    figure, all_axes = new_figure(4.4 * len(panels), 3.3, 1, len(panels))
    for axes, panel in zip(all_axes, panels, strict=True):
        _draw_panel(axes, panel)
    return figure


def _draw_panel(axes: Axes, panel: Panel) -> None:
    values: list[Any] = []
    for curve in panel.curves:
        values += [value for value, _ in curve.points if value not in values]
    numeric = is_numeric(values)
    if not numeric:
        rotation = 90 if len(values) > MOST_LEVEL_NAMES else 0
        axes.set_xticks(range(len(values)), [literal(value, 20) for value in values], rotation=rotation)
        axes.set_xlim(-0.5, len(values) - 0.5)
    elif values and 0 < LOGARITHMIC_SPAN * min(values) <= max(values):
        axes.set_xscale("log")
        axes.minorticks_off()
        axes.set_xticks(values)
        axes.xaxis.set_major_formatter(EngFormatter(sep="") if min(values) >= 1 else "{x:g}")

    for index, curve in enumerate(panel.curves):
        places = [(value if numeric else values.index(value), *estimate) for value, estimate in curve.points]
        x, mean, low, high = np.array(sorted(places), float).reshape(-1, 4).T
        bars = np.nan_to_num(np.abs([mean - low, high - mean]), posinf=np.nan)
        look: dict[str, Any] = series(index) | {"elinewidth": 0.7, "capsize": 2, "linewidth": 1.3 * numeric}
        axes.errorbar(x + _sideways(axes, x, index, len(panel.curves)), mean, bars, label=_name(curve), **look)

    axes.set(xlabel=literal(panel.x_label), ylabel=literal(panel.y_label))
    bottom, top = axes.get_ylim()
    if bottom > 0:
        axes.set_ylim(-0.03 * top, 1.03 * top)
    if panel.legend_title:
        axes.legend(title=literal(panel.legend_title), fontsize=8, title_fontsize=8, frameon=False)


def _name(curve: Curve) -> str:
    """Matplotlib leaves a label that starts with an underscore out of the legend, so a zero-width space leads."""
    return literal(curve.name, 30).replace("_", "\u200b_", str(curve.name).startswith("_"))


def _sideways(axes: Axes, x: np.ndarray, index: int, count: int) -> np.ndarray | float:
    """A small shift for each curve, so that equal means do not hide each other."""
    share = 0.012 * (index - (count - 1) / 2)
    if axes.get_xscale() == "log":
        return 2 * share * x
    return share * (np.ptp(x) if len(x) > 1 else 1.0)
