"""A split solver, a defender controller and a radio model."""

from itertools import permutations
from typing import Any

import numpy as np


def ends_intercept(problem: Any) -> list[tuple[str, int]]:
    """strategy.solver: the lone attackers go to the two ends in turn, and the swarms take their cheapest order."""
    lone = [("intercept", i) for i in range(min(problem.lone, problem.defenders))]
    idle = [("idle", -1)] * (problem.defenders - len(lone) - sum(problem.swarm_sizes))
    orders = permutations(range(len(problem.swarm_sizes)))
    herds = ([("herd", k) for k in order for _ in range(problem.swarm_sizes[k])] for order in orders)
    return min((lone[::2] + middle + idle + lone[1::2] for middle in herds), key=problem.cost)


def gentle_guards(view: Any) -> np.ndarray:
    """strategy.controller: a defender with nothing to do uses at most a third of its thrust."""
    if view.role != "guard":
        return view.nominal
    return view.nominal * min(1.0, view.max_accel / 3 / max(float(np.linalg.norm(view.nominal)), 1e-9))


def fading(view: Any) -> list[float]:
    """network.model: the further a message goes, the likelier it is lost. Returns a delay for each copy."""
    lost = view.rng.random() < min(view.distance / 3000, 1.0)
    return [] if lost else [0.05 + view.size / 100_000]
