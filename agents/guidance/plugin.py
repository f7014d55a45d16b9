"""A user's controller, in place of the built-in nominal thrust."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from stringnet.agents.estimation.world_model import WorldModel
from stringnet.agents.guidance.known_bodies import known_attackers, known_neighbours
from stringnet.agents.task.planner import Task
from stringnet.core.geometry.plane import Floats, Ints, cap
from stringnet.core.observations import defender_observation
from stringnet.core.plugins import Plugin
from stringnet.core.scales import Scales
from stringnet.core.site.outlines import outlines_of

# Gives the thrust [m/s²] that replaces the built-in nominal thrust, which is its last argument.
ThrustSource = Callable[[WorldModel, Task, complex], complex]


@dataclass(frozen=True)
class DefenderView:
    """What a plug-in controller is shown each tick. It returns a thrust, which still passes the safety filter.

    All of it comes from the defender's settings and its world model. Units are metres and seconds.
    """

    t: float
    id: int
    role: str
    own: Floats  # x, y, vx, vy
    goal: Floats  # the same for its slot, its target or its post
    nominal: Floats  # the thrust that the built-in controller wants
    wind: Floats  # as the defender estimates it

    # The other bodies that the defender knows of, nearest first.
    neighbour_ids: Ints
    neighbours: Floats  # rows of x, y, vx, vy, predicted to `t`
    neighbour_ages: Floats
    attacker_ids: Ints
    attackers: Floats
    attacker_ages: Floats
    teammates: tuple[int, ...]  # the other members of its net
    targets: tuple[int, ...]  # the attackers that its order names

    # From the scenario.
    dt: float
    max_accel: float
    drag: float
    radius: float
    attacker_radius: float
    capture_radius: float
    string_length: float
    safe_distance: float  # that the CBF filter keeps between defenders' centres, with fresh information
    actuation_delay: float
    obstacles: tuple[Floats, ...]  # each one's corners
    fence: Floats
    _scales: Scales = field(repr=False)

    @property
    def observation(self) -> Floats:
        """This view as the observation vector of the learning environment."""
        return observation(self.own, self.goal, self.nominal, self.role, self._scales)


class Controller:
    """Asks the scenario's plug-in for defender `me`'s nominal thrust."""

    def __init__(self, me: int, scales: Scales) -> None:
        self._me = me
        self._obstacles, self._fence = outlines_of(scales.settings.world)
        self._plugin = Plugin(str(scales.strategy.controller))

    def __call__(self, world: WorldModel, task: Task, nominal: complex) -> complex:
        """The plug-in's thrust, limited to the defender's maximum [m/s²]."""
        chosen = self._plugin.array((2,), self._view(world, task, nominal))
        return cap(complex(*chosen), world.scales.accel)

    def _view(self, world: WorldModel, task: Task, nominal: complex) -> DefenderView:
        scales = world.scales
        neighbours = known_neighbours(world)
        attackers = known_attackers(world)
        members = task.team.net.members if task.team else ()
        return DefenderView(
            t=world.now,
            id=self._me,
            role=task.role,
            own=as_floats(*world.own),
            goal=as_floats(*task.goal.state),
            nominal=as_floats(nominal),
            wind=as_floats(scales.wind),
            neighbour_ids=neighbours.ids,
            neighbours=neighbours.states,
            neighbour_ages=neighbours.ages,
            attacker_ids=attackers.ids,
            attackers=attackers.states,
            attacker_ages=attackers.ages,
            teammates=tuple(member for member in members if member != self._me),
            targets=task.order.targets,
            dt=scales.dt,
            max_accel=scales.accel,
            drag=scales.drag,
            radius=scales.settings.defenders.radius,
            attacker_radius=scales.settings.attackers.radius,
            capture_radius=scales.capture_radius,
            string_length=scales.string,
            safe_distance=scales.safety,
            actuation_delay=scales.actuation_delay,
            obstacles=self._obstacles,
            fence=self._fence,
            _scales=scales,
        )


def observation(own: Floats, goal: Floats, nominal: Floats, role: str, scales: Scales) -> Floats:
    """The observation vector for these parts of a view."""
    return defender_observation(own, goal, nominal, role, scales.protected, scales.string, scales.accel, scales.speed)


def as_floats(*vectors: complex) -> Floats:
    """These vectors as one array of x, y, x, y and so on."""
    return np.array(vectors, complex).view(float)
