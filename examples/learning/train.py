"""Teach a defender to intercept, from nothing, by the cross-entropy method: python train.py [GENERATIONS]"""

import sys
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np
from policy import SEEN, WEIGHTS, act

import stringnet

POPULATION, ELITE, ATTACKS = 24, 6, 3  # in each generation
UNSEEN = range(1000, 1040)


def play(env: Any, weights: np.ndarray, seeds: Iterable[int]) -> tuple[float, int]:
    """The reward in all, and the wins."""
    earned, wins = 0.0, 0
    for seed in seeds:
        seen, _ = env.reset(seed=seed)
        while env.agents:
            seen, rewards, _, _, infos = env.step({agent: act(weights, seen[agent]) for agent in env.agents})
            earned += sum(rewards.values())
        wins += infos["defender_0"]["intercepted"]
    return earned, wins


def train(generations: int) -> None:
    env, rng = stringnet.parallel_env(Path(__file__).with_name("chase.toml"), ticks=4), np.random.default_rng(0)
    mean, spread = np.zeros((2, SEEN)), np.ones((2, SEEN))
    print(f"untrained: won {play(env, mean, UNSEEN)[1]} of {len(UNSEEN)}")
    for generation in range(generations):
        seeds = range(generation * ATTACKS, (generation + 1) * ATTACKS)
        tried = rng.normal(mean, spread, (POPULATION, *mean.shape))
        earned = np.array([play(env, weights, seeds)[0] / ATTACKS for weights in tried])
        best = tried[earned.argsort()[-ELITE:]]
        mean, spread = best.mean(axis=0), best.std(axis=0) + 0.1
        print(f"generation {generation}: mean reward {earned.mean():.2f}", flush=True)
    np.savetxt(WEIGHTS, mean)
    print(f"trained: won {play(env, mean, UNSEEN)[1]} of {len(UNSEEN)}; the weights are in {WEIGHTS}")


if __name__ == "__main__":
    train(int(sys.argv[1]) if sys.argv[1:] else 24)
