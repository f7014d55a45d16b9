"""The guidance stage: the thrust that takes a defender to its goal, round obstacles and round other teams' nets."""

from typing import NamedTuple

from stringnet.agents.estimation.world_model import WorldModel
from stringnet.agents.guidance.laws import intercept, track
from stringnet.agents.guidance.net_avoidance import NetAvoidance
from stringnet.agents.guidance.net_bodies import NO_NETS, NetBodies, NetsNearby
from stringnet.agents.guidance.plugin import Controller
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
        self.controller = Controller(me, scales) if scales.strategy.controller else None  # a user's plug-in
        self._net_avoidance = net_avoidance
        self._passing_net = False
        self._target_holds_course = False
        self._may_lead_target = True
        self._path_follower = None
        if scales.site:
            from stringnet.agents.guidance.path_follower import PathFollower  # an open field needs no shapely

            self._path_follower = PathFollower(scales)

    def command(self, world: WorldModel, task: Task) -> Nominal:
        """The nominal command. It steers the reference model, so the goal is advanced by the actuation delay."""
        if task.operator_mode == "hold":
            return Nominal(0j)
        scales = world.scales
        goal = task.goal.state
        if scales.actuation_delay:
            goal = State(goal.r + goal.v * scales.actuation_delay, goal.v)
        thrust, destination = self._toward(world, goal, task.goal.chasing)

        nets = NO_NETS
        if task.in_tied_net:
            self._passing_net = False
        else:
            thrust = self._round_nets(world, thrust, destination)
            nets = self._net_avoidance.nearby

        if task.operator_mode != "go":
            return Nominal(thrust, nets)
        if self.controller:
            return Nominal(self.controller(world.now, task.role, world.own, task.goal.state, thrust), nets)
        return Nominal(thrust, nets, not self._passing_net)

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
