"""The damped double integrator r' = v, v' = u - C v. Under a constant thrust a body is at r + v e1(t) + u e2(t)."""

import math
from typing import Any

import numpy as np

from stringnet.core.geometry.plane import Floats


def gains(t: float, drag: float) -> tuple[float, float]:
    """e1(t) [s] and e2(t) [s²]."""
    e1 = -math.expm1(-drag * t) / drag
    return e1, (t - e1) / drag


def gain_arrays(t: Floats, drag: float) -> tuple[Floats, Floats]:
    e1 = -np.expm1(-drag * t) / drag
    return e1, (t - e1) / drag


def advance(r: Any, v: Any, u: Any, t: float, drag: float) -> tuple[Any, Any]:
    """The exact position and velocity after holding the thrust u for t seconds. Takes vectors or arrays."""
    e1, e2 = gains(t, drag)
    return r + v * e1 + u * e2, v * (1 - drag * e1) + u * e1
