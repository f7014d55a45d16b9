"""95 % intervals for a mean: Wilson's, Student's, and the adjusted `interval` that comparisons use.

The last is Student's, extended on the long side of a skewed sample by Hall's transformation. Neither can allow for a
change that the sample happens not to show. So a sample that is small, or nearly constant, first gets one
pseudo-observation at each end of the metric's range. For wins this is the Bonett-Price adjustment.
"""

import math
from collections.abc import Sequence

import numpy as np
from scipy.special import stdtrit

from stringnet.core.geometry.plane import Floats

FEWEST_UNITS = 6  # five changes of one sign come by chance once in 16 times
ENOUGH_UNITS = 30  # a change that one run in ten has is then missed in 4 % of samples
FEW_CHANGES = 10  # a sample is nearly constant if fewer values than this differ from its commonest
CHANGES_FOR_SCALE = 5  # this many show how large a change is
UNBOUNDED = (-math.inf, math.inf)
Z = 1.959964  # the normal quantile for a 95 % interval


def wilson(wins: float, runs: int) -> tuple[float, float]:
    """Wilson's interval for a win rate. Unlike the normal approximation, it has width at 0 and at 1."""
    middle = (wins + Z * Z / 2) / (runs + Z * Z)
    half = Z * math.sqrt(max(wins * (runs - wins), 0.0) / runs + Z * Z / 4) / (runs + Z * Z)
    return max(middle - half, 0.0), min(middle + half, 1.0)


def student(values: Sequence[float]) -> tuple[float, float]:
    """Student's interval for the mean of two or more values, with no adjustment."""
    return _student(np.array(values, float), skewed=False)


def too_few(units: int, bounds: tuple[float, float]) -> bool:
    """Whether so few independent differences, within these bounds, can show nothing about their mean."""
    return units < (ENOUGH_UNITS if bounds == UNBOUNDED else FEWEST_UNITS)


def interval(differences: Sequence[float], bounds: tuple[float, float], scale: float) -> tuple[float, float]:
    """It lies within `bounds`, the range of a difference, and is that whole range if there are too few.

    `scale` is the size of a large change. It stands in for the bounds of a metric that has none.
    """
    if too_few(len(differences), bounds):
        return bounds
    values = np.array(differences, float)
    padding = _pseudo_observations(values, bounds, scale)
    low, high = _student(np.append(values, padding), skewed=not padding)
    mean = float(values.mean())
    return max(min(low, mean), bounds[0]), min(max(high, mean), bounds[1])


def _pseudo_observations(values: Floats, bounds: tuple[float, float], scale: float) -> tuple[float, ...]:
    if len(values) < ENOUGH_UNITS:
        return bounds
    levels, counts = np.unique(values, return_counts=True)
    usual = float(levels[counts.argmax()])
    changes = len(values) - counts.max()
    if changes >= FEW_CHANGES:
        return ()
    reach = float(np.abs(values - usual).max())
    if changes < CHANGES_FOR_SCALE:
        reach = max(reach, scale) if bounds == UNBOUNDED else math.inf
    return max(usual - reach, bounds[0]), min(usual + reach, bounds[1])


def _student(values: Floats, skewed: bool) -> tuple[float, float]:
    count = len(values)
    size = float(np.abs(values).max()) or 1.0  # so that no power overflows
    scaled = values / size
    mean = float(scaled.mean())
    deviation = float(scaled.std(ddof=1))
    error = deviation / math.sqrt(count)
    quantile = float(stdtrit(count - 1, 0.975))
    below = above = quantile
    if skewed and deviation:
        skew = float(np.mean(((scaled - mean) / deviation) ** 3)) / math.sqrt(count)
        below = max(quantile, _hall(quantile, skew))
        above = max(quantile, -_hall(-quantile, skew))
    return size * (mean - below * error), size * (mean + above * error)


def _hall(quantile: float, skew: float) -> float:
    """The t that solves t + skew t^2 / 3 + skew^2 t^3 / 27 + skew / 6 = quantile. `skew` is that of the mean."""
    if abs(skew) < 1e-9:
        return quantile
    return 3 * (math.cbrt(1 + skew * (quantile - skew / 6)) - 1) / skew
