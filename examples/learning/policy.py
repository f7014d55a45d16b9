"""A linear policy, and the plug-in that flies it: strategy.controller = "policy:fly"."""

import functools
from pathlib import Path
from typing import Any

import numpy as np

SEEN = 8  # of the observation: its goal, the protected area and two velocities, but not the built-in thrust
WEIGHTS = Path("weights.txt")


def act(weights: np.ndarray, observation: np.ndarray) -> np.ndarray:
    return np.asarray(weights @ observation[:SEEN])


@functools.cache
def trained() -> np.ndarray:
    return np.loadtxt(WEIGHTS)


def fly(view: Any) -> np.ndarray:
    return np.asarray(act(trained(), view.observation) * view.max_accel)
