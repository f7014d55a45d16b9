"""A defender's way round obstacles to a goal that may move."""

import math

from stringnet.core.geometry.plane import State, unit
from stringnet.core.scales import Scales
from stringnet.core.site.ways import body_roadmap
from stringnet.core.tuning import site as tuning


class Wayfinder:
    def __init__(self, scales: Scales) -> None:
        self._scales, self.roadmap = scales, body_roadmap(scales)
        self._points: list[complex] = []  # empty if it can fly straight
        self._planned, self._goal = -math.inf, 0j

    def plan(self, now: float, start: complex, goal: complex) -> None:
        roadmap, points = self.roadmap, self._points
        if abs(goal - start) < self._scales.safety or roadmap.clear(start, goal):
            self._points, self._planned = [], -math.inf
        elif (
            now - self._planned > tuning.REPLAN / self._scales.control_rate
            or abs(goal - self._goal) > self._scales.string
        ):
            way, self._planned, self._goal = roadmap.way(start, goal), now, goal
            self._points = way.points if way else []
        else:
            while len(points) > 1 and (abs(points[0] - start) < roadmap.clearance or roadmap.clear(start, points[1])):
                del points[0]

    def aim(self, start: complex) -> State | None:
        """The place and velocity to track in place of its goal, if it has to go round."""
        if not self._points:
            return None
        if len(self._points) == 1:
            return State(self._points[0], 0j)
        return State(start, self._scales.speed * unit(self._points[0] - start))

    @property
    def next_point(self) -> complex | None:
        return self._points[0] if self._points else None
