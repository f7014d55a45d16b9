"""A PettingZoo environment in which one side learns, and the product plays the other."""

import contextlib
from collections.abc import Mapping
from typing import Any

import numpy as np

from stringnet.core.errors import InputError, RunError
from stringnet.core.geometry.plane import Floats, caps
from stringnet.core.observations import ATTACKER_SIZE, DEFENDER_SIZE
from stringnet.core.scenario.reading import Source, load_scenario
from stringnet.core.scenario.schema import attacker_starts
from stringnet.deploy.code.capture import permit_code
from stringnet.deploy.learning.sides import Attackers, Defenders
from stringnet.sim.world import OUTCOMES

try:
    from gymnasium.spaces import Box
    from pettingzoo import ParallelEnv
except ImportError:
    raise InputError('parallel_env needs PettingZoo: in a clone, run pip install ".[rl]"') from None

ByAgent = dict[str, Any]


class Environment(ParallelEnv):
    metadata = {"name": "stringnet_v1", "render_modes": []}  # noqa: RUF012
    render_mode = None

    def __init__(self, source: Source, side: str, overrides: Mapping[str, Any], ticks: int, allow_code: bool) -> None:
        self._source, self._overrides, self._ticks = source, dict(overrides), ticks
        self.scenario, self._attacking = load_scenario(source, overrides), side == "attackers"
        permit_code(self.scenario, source, allow_code)
        self.possible_agents, self.agents = self._names(), list[str]()
        size = ATTACKER_SIZE if self._attacking else DEFENDER_SIZE
        self.observation_spaces = {agent: Box(-np.inf, np.inf, (size,), np.float32) for agent in self.possible_agents}
        self.action_spaces = {agent: Box(-1.0, 1.0, (2,), np.float32) for agent in self.possible_agents}
        self._numbers, self._seed = {agent: k for k, agent in enumerate(self.possible_agents)}, self.scenario.seed

    def _names(self) -> list[str]:
        if self._attacking:
            return [f"attacker_{i}" for i in range(len(attacker_starts(self.scenario)))]
        return [f"defender_{j}" for j in range(len(self.scenario.defenders.positions))]

    def observation_space(self, agent: str) -> Any:
        return self.observation_spaces[agent]

    def action_space(self, agent: str) -> Any:
        return self.action_spaces[agent]

    def reset(self, seed: int | None = None, options: Any = None) -> tuple[ByAgent, ByAgent]:
        """With no seed, it takes the one after the last."""
        seed = self._seed if seed is None else int(seed)
        self.scenario, self._seed = load_scenario(self._source, self._overrides | {"seed": seed}), seed + 1
        if self._names() != self.possible_agents:
            raise InputError(f"seed {seed} draws another number of agents; use a scenario with fixed counts")
        self._episode = (Attackers if self._attacking else Defenders)(self.scenario)
        playing = self._episode.playing()
        self.agents = [agent for agent, k in self._numbers.items() if playing[k]]
        return self._each(self._episode.observations()), {agent: {} for agent in self.agents}

    def _each(self, values: Any) -> ByAgent:
        return {agent: values[self._numbers[agent]] for agent in self.agents}

    def step(self, actions: Mapping[str, Any]) -> tuple[ByAgent, ByAgent, ByAgent, ByAgent, ByAgent]:
        if not self.agents:
            raise RunError("the episode is over, or has not begun; call reset()")
        episode, shares, rewards = self._episode, np.zeros((len(self._numbers), 2)), np.zeros(len(self._numbers))
        for agent in self.agents:
            shares[self._numbers[agent]] = _checked(agent, actions.get(agent))
        for _ in range(self._ticks):
            rewards += episode.act(caps(shares.view(complex).ravel(), 1.0))
            if episode.world.over:
                break
        playing, over = episode.playing(), episode.world.over
        counts = dict(zip(OUTCOMES, np.bincount(episode.world.status, minlength=len(OUTCOMES)).tolist(), strict=True))
        results = [
            self._each(values)
            for values in (episode.observations(), rewards.tolist(), (~playing).tolist(), (playing & over).tolist())
        ]
        infos = {agent: dict(counts) if over else {} for agent in self.agents}
        self.agents = [agent for agent in self.agents if playing[self._numbers[agent]] and not over]
        return results[0], results[1], results[2], results[3], infos

    def render(self) -> None:
        """To watch a policy, run it as a plug-in and view that run."""


def _checked(agent: str, action: Any) -> Floats:
    with contextlib.suppress(ValueError, TypeError):
        if (share := np.asarray(action, float)).shape == (2,) and np.isfinite(share).all():
            return share
    raise InputError(f"the action of {agent} must be two finite numbers, not {action!r:.40}")
