"""Means with confidence intervals, drawn against a setting."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import EngFormatter, MaxNLocator

from stringnet.sim.output.plots.style import literal, new_figure, own_style, series, value_text

LOGARITHMIC_SPAN = 10  # positive values may get a logarithmic axis if they span this ratio
MOST_LEVEL_NAMES = 4  # with more names along an axis, they are written upright
MOST_COLUMNS = 3  # of panels
DASHES = ("-", "--", "-.", ":")  # they tell curves apart in a grey print
DODGE = 0.012  # between neighbouring curves, so that equal means do not hide each other [share of the axis]


class Estimate(NamedTuple):
    """A mean, and the ends of its 95 % interval. They are NaN if there is no interval."""

    mean: float
    low: float
    high: float


class Curve(NamedTuple):
    """Estimates for several values of a setting."""

    name: Any
    points: list[tuple[Any, Estimate]]


class Panel(NamedTuple):
    """One pair of axes. It has a legend only if it has a `legend_title`. The `caption` says what the bars are."""

    x_label: str
    y_label: str
    legend_title: str | None
    caption: str
    curves: list[Curve]


@own_style
def draw_panels(panels: Sequence[Panel]) -> Figure:
    """The panels side by side, in as many rows as they need."""
    rows = math.ceil(len(panels) / MOST_COLUMNS)
    columns = math.ceil(len(panels) / rows)
    figure, all_axes = new_figure(4.4 * columns, 3.3 * rows, rows, columns)
    for axes, panel in zip(all_axes, panels, strict=False):
        _draw_panel(axes, panel)
    for unused in all_axes[len(panels) :]:
        unused.remove()
    return figure


def _draw_panel(axes: Axes, panel: Panel) -> None:
    values: list[Any] = []
    for curve in panel.curves:
        values += [value for value, _ in curve.points if value not in values]
    values = in_order(values)
    numeric = all(_is_number(value) and math.isfinite(value) for value in values)
    if numeric:
        _number_axis(axes, values)
    else:
        rotation = 90 if len(values) > MOST_LEVEL_NAMES else 0
        axes.set_xticks(range(len(values)), [literal(value_text(value), 20) for value in values], rotation=rotation)
        axes.set_xlim(-0.5, len(values) - 0.5)

    lines = []
    for index, curve in enumerate(panel.curves):
        places = [(value if numeric else values.index(value), *estimate) for value, estimate in curve.points]
        x, mean, low, high = np.array(sorted(places), float).reshape(-1, 4).T
        x = _dodged(axes, x, index - (len(panel.curves) - 1) / 2, np.ptp(values) if numeric else len(values))
        look: dict[str, Any] = series(index) | {"linestyle": DASHES[index % len(DASHES)] if numeric else "none"}
        axes.errorbar(x, mean, np.abs([mean - low, high - mean]), linewidth=1.3, elinewidth=0.7, capsize=2, **look)
        alone = np.isnan(low)
        axes.plot(x[alone], mean[alone], linestyle="none", markerfacecolor="white", zorder=3, **series(index))
        lines.append(Line2D([], [], linewidth=1.3, **look))

    axes.set(xlabel=literal(panel.x_label), ylabel=literal(panel.y_label))
    axes.set_title(panel.caption, fontsize=8, loc="left")
    _include_zero(axes)
    if panel.legend_title:
        names = [_legend_name(curve) for curve in panel.curves]
        title = literal(panel.legend_title)
        axes.legend(lines, names, title=title, fontsize=8, title_fontsize=8, frameon=False, handlelength=3)


def _include_zero(axes: Axes) -> None:
    bottom, top = axes.get_ylim()
    if not axes.dataLim.intervaly.any():  # Matplotlib would centre a line of zeros among negative and positive ticks
        axes.set_ylim(-0.03, 1.03)
    elif bottom > 0:
        axes.set_ylim(-0.03 * top, 1.03 * top)


def in_order(values: Sequence[Any]) -> list[Any]:
    """Numbers in rising order. Other values keep their order."""
    return sorted(values) if all(map(_is_number, values)) else list(values)


def _is_number(value: Any) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool)


def _number_axis(axes: Axes, values: list[float]) -> None:
    """Logarithmic, if these rising values span a wide range and are more evenly spaced that way."""
    wide = len(values) > 2 and 0 < LOGARITHMIC_SPAN * values[0] <= values[-1]
    if wide and _unevenness(np.log(values)) < _unevenness(np.array(values)):
        axes.set_xscale("log")
        axes.minorticks_off()
        axes.set_xticks(values)
        axes.xaxis.set_major_formatter(EngFormatter(sep="") if values[0] >= 1 else "{x:g}")
    elif len(values) == 1:
        axes.set_xticks(values)
    elif all(isinstance(value, int) for value in values):
        axes.xaxis.set_major_locator(MaxNLocator("auto", integer=True, steps=[1, 2, 5, 10]))


def _unevenness(places: np.ndarray) -> float:
    """The share of the whole range that the widest gap takes."""
    return float(np.diff(places).max() / np.ptp(places))


def _legend_name(curve: Curve) -> str:
    """Matplotlib may leave a name that starts with an underscore out of the legend, so a zero-width space leads."""
    name = literal(value_text(curve.name), 30)
    return f"\u200b{name}" if name.startswith("_") else name


def _dodged(axes: Axes, x: np.ndarray, steps: float, width: float) -> np.ndarray:
    """These places, shifted by so many small steps along an axis whose values span `width`."""
    if axes.get_xscale() == "log":
        return x * (1 + 2 * DODGE * steps)
    return x + DODGE * steps * width
