"""A defender's path round obstacles to a goal that may move."""

import math
from itertools import pairwise

from stringnet.agents.estimation.world_model import WorldModel
from stringnet.agents.guidance.blockages import Blockages
from stringnet.core.geometry.plane import State, unit
from stringnet.core.scales import Scales
from stringnet.core.settings import Obstacle
from stringnet.core.site.ways import body_roadmap
from stringnet.core.tuning import site as tuning


class PathFollower:
    """Follows waypoints on the site's roadmap, and plans anew only when the path no longer serves."""

    def __init__(self, scales: Scales) -> None:
        self.roadmap = body_roadmap(scales)
        self.blockages = Blockages()
        self._scales = scales
        self._avoided: tuple[Obstacle, ...] = ()  # the blockages on the roadmap
        self._waypoints: list[complex] = []  # empty if the defender can fly straight
        self._checked_at = -math.inf
        self._planned_goal = 0j
        self._path_found = True

    @property
    def next_point(self) -> complex | None:
        """The next waypoint [m], if there is a path."""
        return self._waypoints[0] if self._waypoints else None

    @property
    def rounding_blockage(self) -> bool:
        """Whether the defender follows a path that was planned round more than the map shows."""
        return bool(self._avoided and self._waypoints)

    def remaining(self, start: complex, goal: complex) -> float:
        """The length of the rest of the path [m]. For a goal in an obstacle, the path ends beside that obstacle."""
        return sum(abs(b - a) for a, b in pairwise([start, *(self._waypoints or [goal])]))

    def plan(self, now: float, start: complex, goal: complex) -> None:
        """Bring the path from `start` to `goal` [m] up to date."""
        distance = abs(goal - start)
        if distance < self._scales.safety or (len(self._waypoints) <= 2 and self.roadmap.flyable(start, goal)):
            self._waypoints = []
            self._path_found = True
            return

        check_due = (now - self._checked_at) * self._scales.control_rate > tuning.REPLAN
        goal_moved = abs(goal - self._planned_goal) > tuning.GOAL_DRIFT * distance
        newly_blocked = not self._waypoints and self._path_found
        if goal_moved or newly_blocked or (check_due and not self._on_path(start)):
            self._replan(now, start, goal)
            return

        if check_due:
            self._checked_at = now
        self._drop_passed_waypoints(start)

    def avoid_blockages(self, world: WorldModel, goal: complex, silence: float) -> bool:
        """Plan anew if the blockages have changed, and return whether they have. See `Blockages` for `silence` [s]."""
        self.blockages.update_regions(world, silence)
        blockages = self.blockages.obstacles
        if blockages == self._avoided:
            return False
        self._avoided = blockages
        self.roadmap = body_roadmap(self._scales, blockages)
        self._replan(world.now, world.kinematics.r, goal)
        return True

    def give_up_passage(self, start: complex, goal: complex) -> bool:
        """Take the way just ahead for a dead end. Returns False if no other path could help."""
        assert self._scales.site
        clearance = self.roadmap.clearance
        room = float(self._scales.site.room(start)[0])
        in_the_open = room > tuning.PASSAGE * clearance
        goal_at_hand = abs(goal - start) < tuning.PASSAGE * clearance  # so the dead end would cover it
        if in_the_open or goal_at_hand or not self._path_found:
            return False
        ahead = unit((self._waypoints or [goal])[0] - start)
        radius = max(room, clearance)
        return self.blockages.add_dead_end(start + (radius + clearance) * ahead, radius)

    def aim(self, start: complex) -> State | None:
        """The state to track in place of the goal, or None if the defender can fly straight."""
        if not self._waypoints:
            return None
        if len(self._waypoints) == 1:
            return State(self._waypoints[0], 0j)
        return State(start, self._scales.speed * unit(self._waypoints[0] - start))

    def _on_path(self, start: complex) -> bool:
        return len(self._waypoints) > 1 and self.roadmap.flyable(start, self._waypoints[0])

    def _replan(self, now: float, start: complex, goal: complex) -> None:
        path = self.roadmap.way(start, goal)
        if path is None and self._avoided:  # the safety stage may yet find room beside a blockage
            path = body_roadmap(self._scales).way(start, goal)
        self._checked_at = now
        self._planned_goal = goal
        self._path_found = path is not None
        self._waypoints = path.points if path else []

    def _drop_passed_waypoints(self, start: complex) -> None:
        points = self._waypoints
        while len(points) > 1:
            reached = abs(points[0] - start) < self.roadmap.clearance
            if not (reached or self.roadmap.flyable(start, points[1])):
                break
            del points[0]
