"""The side that a learner plays: what its agents see, how their actions act, and what they earn."""

from abc import ABC, abstractmethod
from functools import partial
from typing import NamedTuple

import numpy as np

from stringnet.agents.estimation.world_model import WorldModel
from stringnet.agents.guidance.plugin import as_floats, observation
from stringnet.agents.task.planner import Task
from stringnet.core.geometry.plane import Floats, State, Vectors, cap, columns
from stringnet.core.observations import attacker_observations
from stringnet.core.scales import Scales
from stringnet.core.scenario.schema import Scenario, node_settings
from stringnet.deploy.hosting.host import Host
from stringnet.protocol.frames import BodyState
from stringnet.sim.simulator import Simulator
from stringnet.sim.world import BREACHED, IN_PLAY

PROGRESS = 0.1  # earned for coming nearer by the radius of the protected area
BREACH_COST = 5.0  # what a breach costs every defender, where stopping an attacker earns 1
BODY_SIZE = 5  # entries of the state for each attacker and defender


class Episode(ABC):
    """One run in lockstep, in which a learner acts for one side. Arrays have an entry for each of that side."""

    def __init__(self, scenario: Scenario) -> None:
        self.simulator = Simulator(scenario, len)  # `len` is a sink that discards the recording
        self.scales = Scales(node_settings(scenario))
        self.hosts = {node: Host(node, node_settings(scenario)) for node in self.simulator.nodes}
        self.world = self.simulator.world
        self.ticks = self.simulator.observe()

    def advance(self) -> None:
        """Step every node and the world by one tick."""
        self.simulator.advance({node: self.hosts[node].step(tick) for node, tick in self.ticks.items()})
        self.ticks = self.simulator.observe()

    def state(self) -> Floats:
        """The simulator's truth: each attacker, then each defender, then the share of `duration` that has passed."""
        world = self.world
        scales = self.scales
        places = (np.concatenate([world.attacker_r, world.defender_r]) - scales.protected) / scales.protected_radius
        velocities = np.concatenate([world.attacker_v / scales.attacker_speed, world.defender_v / scales.speed])
        in_play = np.concatenate([world.status == IN_PLAY, ~world.lost])
        bodies = np.column_stack([in_play, columns(places, velocities)]) * in_play[:, None]
        return np.append(bodies, world.t / world.scenario.duration).astype(np.float32)

    @abstractmethod
    def playing(self) -> np.ndarray:
        """Whether each is in play."""

    @abstractmethod
    def observations(self) -> Floats:
        """A row for each, of what it could know."""

    @abstractmethod
    def act(self, shares: Vectors) -> Floats:
        """Apply thrusts, as shares of `max_accel`, for one tick, and return the rewards."""


class AttackerEpisode(Episode):
    """An action is an attacker's thrust. The product plays the defenders."""

    def playing(self) -> np.ndarray:
        """Whether each attacker is in play."""
        return self.world.status == IN_PLAY

    def observations(self) -> Floats:
        """Each attacker's own state, its next waypoint, and the defenders that it can see."""
        world = self.world
        scales = self.scales
        attackers = columns(world.attacker_r, world.attacker_v)
        defenders = columns(world.defender_r, world.defender_v)[~world.lost]
        waypoints = world.attack.waypoints(world.attacker_r)
        return attacker_observations(
            attackers, defenders, waypoints, scales.protected, scales.attacker_sight, scales.attacker_speed
        )

    def act(self, shares: Vectors) -> Floats:
        """An attacker earns 1 for a breach, -1 for being stopped, and a little for coming nearer."""
        world = self.world
        scales = self.scales
        was_playing = self.playing()
        distance_before = np.abs(world.attacker_r - scales.protected)
        world.attack.steered = shares * scales.attacker_accel
        self.advance()
        finished = was_playing & ~self.playing()
        outcome = finished * np.where(world.status == BREACHED, 1.0, -1.0)
        gained = distance_before - np.abs(world.attacker_r - scales.protected)
        return outcome + PROGRESS * gained / scales.protected_radius


class _Step(NamedTuple):
    """What a defender's guidance stage worked from."""

    t: float  # [s]
    role: str
    own: State
    goal: State
    nominal: complex  # thrust [m/s²]


class DefenderEpisode(Episode):
    """An action takes the place of the nominal thrust, as a plug-in controller's does."""

    def __init__(self, scenario: Scenario) -> None:
        super().__init__(scenario)
        self._shares = np.zeros(len(self.world.defender_r), complex)
        self._last_steps: list[_Step] = []  # by defender
        for j, home in enumerate(self.scales.start_positions):
            self.hosts[j].defender.guidance.controller = partial(self._thrust, j)
            at_home = State(home, 0j)
            self._last_steps.append(_Step(0.0, "guard", at_home, at_home, 0j))

    def _thrust(self, j: int, world: WorldModel, task: Task, nominal: complex) -> complex:
        self._last_steps[j] = _Step(world.now, task.role, world.own, task.goal.state, nominal)
        accel = self.scales.accel
        return cap(complex(self._shares[j]) * accel, accel)

    def playing(self) -> np.ndarray:
        """Whether each defender still flies, with an attacker left to stop."""
        return ~self.world.lost & (self.world.status == IN_PLAY).any()

    def observations(self) -> Floats:
        """A node works out its goal within its step, so the goal shown is the last tick's, carried forward."""
        now = self.world.t
        rows = []
        for j, last in enumerate(self._last_steps):
            body = self.ticks[j].observation
            if isinstance(body, BodyState):
                own = State(complex(body.x, body.y), complex(body.vx, body.vy))
            else:  # the defender has crashed
                own = last.own
            goal = as_floats(last.goal.r + last.goal.v * (now - last.t), last.goal.v)
            rows.append(observation(as_floats(*own), goal, as_floats(last.nominal), last.role, self.scales))
        return np.array(rows)

    def act(self, shares: Vectors) -> Floats:
        """The team shares the reward for each outcome, and each defender earns a little for nearing its goal."""
        world = self.world
        self._shares = shares
        was_in_play = world.status == IN_PLAY
        places_before = world.defender_r
        self.advance()
        outcomes = world.status[was_in_play & (world.status != IN_PLAY)]
        team_reward = np.where(outcomes == BREACHED, -BREACH_COST, 1.0).sum()
        goals = np.array([last.goal.r for last in self._last_steps])
        gained = np.abs(goals - places_before) - np.abs(goals - world.defender_r)
        return team_reward + PROGRESS * gained / self.scales.protected_radius
