"""A user's controller, in place of the built-in nominal thrust."""

from dataclasses import dataclass

import numpy as np

from stringnet.core.geometry.plane import Floats, State, cap
from stringnet.core.plugins import Plugin
from stringnet.core.scales import Scales
from stringnet.core.site.outlines import outlines_of


@dataclass(frozen=True)
class DefenderView:
    """What a plug-in controller is shown each tick. It returns a thrust, which still passes the safety filter."""

    t: float
    id: int
    role: str
    own: Floats  # x, y, vx, vy
    goal: Floats  # the same for its slot, its target or its post
    nominal: Floats  # the thrust that the built-in controller wants
    max_accel: float
    drag: float
    obstacles: tuple[Floats, ...]  # each one's corners
    fence: Floats


class Controller:
    def __init__(self, me: int, scales: Scales) -> None:
        self._me, self._scales, self._plugin = me, scales, Plugin(str(scales.strategy.controller))
        self._outlines = outlines_of(scales.settings.world)

    def __call__(self, now: float, role: str, own: State, goal: State, nominal: complex) -> complex:
        place, aim, thrust = (np.array(vectors, complex).view(float) for vectors in (own, goal, [nominal]))
        view = DefenderView(
            now, self._me, role, place, aim, thrust, self._scales.accel, self._scales.drag, *self._outlines
        )
        return cap(complex(*self._plugin.array((2,), view)), self._scales.accel)
