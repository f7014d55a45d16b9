"""The guidance stage: the thrust that takes a defender to its goal, round obstacles and round other teams' nets."""

from typing import NamedTuple

from stringnet.agents.estimation.world_model import WorldModel
from stringnet.agents.guidance.laws import intercept, track
from stringnet.agents.guidance.net_avoidance import NetAvoidance
from stringnet.agents.guidance.net_bodies import NO_NETS, NetBodies, NetsNearby
from stringnet.agents.guidance.plugin import Controller, ThrustSource
from stringnet.agents.guidance.progress import ProgressMonitor
from stringnet.agents.task.planner import Task
from stringnet.core.geometry.plane import State, dot, unit
from stringnet.core.scales import Scales
from stringnet.core.tuning.planning import CLOSING_SPEED


class Nominal(NamedTuple):
    """The output of the guidance stage."""

    thrust: complex  # [m/s²]
    nets: NetsNearby = NO_NETS  # the parts of other nets that the safety stage should keep clear of
    may_hold: bool = False  # whether guidance can do without the next few ticks
    stalled: bool = False  # the defender gets no nearer to its goal, and has found no other path


class Navigator:
    """Turns a `Task` into a `Nominal` command."""

    def __init__(self, me: int, scales: Scales, net_avoidance: NetBodies | NetAvoidance) -> None:
        self.controller: ThrustSource | None = None  # a user's plug-in, or a learning environment
        if scales.strategy.controller:
            self.controller = Controller(me, scales)
        self._net_avoidance = net_avoidance
        self._passing_net = False
        self._target_holds_course = False
        self._may_lead_target = True
        self._progress = ProgressMonitor(scales)
        self._stalled = False
        self._path_follower = None
        if scales.site:
            from stringnet.agents.guidance.path_follower import PathFollower  # an open field needs no shapely

            self._path_follower = PathFollower(scales)

    def command(self, world: WorldModel, task: Task) -> Nominal:
        """The nominal command. It steers the reference model, so the goal is advanced by the actuation delay."""
        if task.operator_mode == "hold":
            self._progress.reset()
            self._stalled = False
            return Nominal(0j)
        scales = world.scales
        goal = task.goal.state
        if scales.actuation_delay:
            goal = State(goal.r + goal.v * scales.actuation_delay, goal.v)
        thrust, destination = self._toward(world, goal, task.goal.chasing)
        course = task.goal.duel.course
        if self._path_follower and self._path_follower.rounding_blockage:  # the course knows only the map
            course = None
        if course is not None:  # the interceptor has no margin left to spend on the time-optimal law
            thrust = scales.drag * course
            destination = goal.r

        nets = NO_NETS
        if task.in_tied_net:
            self._passing_net = False
        else:
            thrust = self._round_nets(world, thrust, destination)
            nets = self._net_avoidance.nearby

        if world.routine:
            self._stalled = self._review_progress(world, task, goal.r)
        if task.operator_mode != "go":
            return Nominal(thrust, nets, stalled=self._stalled)
        if self.controller:
            return Nominal(self.controller(world, task, thrust), nets)
        may_hold = course is None and not (self._passing_net or self._stalled)
        return Nominal(thrust, nets, may_hold, self._stalled)

    def _review_progress(self, world: WorldModel, task: Task, goal: complex) -> bool:
        """Look for another path if the defender gets no nearer to its goal [m]. Returns whether it remains stalled."""
        scales = world.scales
        place = world.kinematics.r
        path = self._path_follower
        if path and path.avoid_blockages(world, goal, self._progress.patience):
            self._progress.reset()

        remaining = path.remaining(place, goal) if path else abs(goal - place)
        near = max(scales.capture_radius, scales.safety)
        arrived = abs(goal - place) < near
        if scales.site and remaining < near and not arrived:
            arrived = bool(scales.site.solid.holds(goal))  # as near as the site allows
        if path and arrived:
            path.blockages.forget(world)
        if arrived or self._has_other_concerns(world, task):
            self._progress.reset()
            return False
        if not self._progress.stalled(world.now, place, goal, remaining):
            return False
        return self._stalled or not (path and path.give_up_passage(place, goal))

    def _has_other_concerns(self, world: WorldModel, task: Task) -> bool:
        """Whether a lead, another net, a plug-in or an expired lease decides how the defender moves."""
        lacks_lease = not world.separates_by_sight and world.state_update.lease < world.now
        plug_in_steers = self.controller is not None and task.operator_mode == "go"
        return task.in_tied_net or self._passing_net or plug_in_steers or lacks_lease

    def _toward(self, world: WorldModel, goal: State, chasing: bool) -> tuple[complex, complex]:
        """The thrust toward the goal, and the point that the defender then heads for."""
        own = world.kinematics.reference
        path = self._path_follower
        if path:
            if world.routine:
                path.plan(world.now, world.kinematics.r, goal.r)
            waypoint = path.aim(own.r)
            if waypoint:
                return track(world.scales, own, waypoint), path.next_point or goal.r
        if not chasing:
            return track(world.scales, own, goal), goal.r
        if path:
            return self._chase_among_obstacles(world, goal)
        return intercept(world.scales, own, goal)

    def _chase_among_obstacles(self, world: WorldModel, target: State) -> tuple[complex, complex]:
        """A target that is behind an obstacle, or hangs back by a fence, is assumed to hold its course.

        The defender aims ahead of the target only if the straight way to the meeting point is clear.
        """
        scales = world.scales
        own = world.kinematics.reference
        assert self._path_follower and scales.site
        if world.routine:
            coming = dot(unit(scales.protected - target.r), target.v) > CLOSING_SPEED * scales.attacker_speed
            hangs_back = bool(scales.site.fence) and not coming
            self._target_holds_course = hangs_back or not scales.site.in_view(target.r, scales.protected)

        target_thrust = scales.drag * (target.v - scales.wind) if self._target_holds_course else None
        thrust, meeting = intercept(scales, own, target, target_thrust)
        if world.routine:
            roadmap = self._path_follower.roadmap
            self._may_lead_target = meeting == target.r or roadmap.clear(world.kinematics.r, meeting)
        if self._may_lead_target:
            return thrust, meeting
        pursuit = State(own.r, scales.speed * unit(target.r - own.r))
        return track(scales, own, pursuit), target.r

    def _round_nets(self, world: WorldModel, thrust: complex, destination: complex) -> complex:
        avoidance = self._net_avoidance
        own = world.kinematics.reference
        if world.routine:
            avoidance.plan(world.now, own.r, destination, world.nets(world.now))
            self._passing_net = avoidance.hindered
        if avoidance.detour is None:
            return thrust
        return track(world.scales, own, State(own.r, avoidance.detour))
