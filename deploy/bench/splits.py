"""Seeded random splits."""

import cmath
import math
import random
from typing import NamedTuple

from stringnet.core.assignment.hierarchical import SplitStates, within_envelope
from stringnet.core.geometry.plane import State
from stringnet.core.scales import Scales
from stringnet.core.scenario.reading import load_scenario
from stringnet.core.scenario.schema import node_settings

RANGE = 700.0  # of the net from the protected centre, which is at the origin [m]
SPACING = 10.0  # between defenders [m]
CROWDED_SPACING = 3.0  # in a crowded split: one and a half safety distances [m]


class Size(NamedTuple):
    attackers: int  # and as many defenders
    swarms: int
    lone: int


AXES = {
    "attackers": [Size(n, 4, 8) for n in (20, 30, 40, 50, 60)],
    "swarms": [Size(60, k, 8) for k in (2, 4, 6, 8, 10)],
    "lone": [Size(60, 6, n) for n in (0, 8, 16, 24)],
}


def paper_scales() -> Scales:
    return Scales(node_settings(load_scenario("paper-3")))


def _swarm_sizes(rng: random.Random, attackers: int, swarms: int) -> list[int]:
    sizes = [3] * swarms
    for _ in range(attackers - 3 * swarms):
        sizes[rng.randrange(swarms)] += 1
    return sizes


def random_split(seed: int, defenders: int, swarms: int, lone: int, envelope: bool = True) -> SplitStates:
    """A straight net, with the parts of its swarm about 100 m in front.

    With `envelope` the lone attackers are outermost and to the sides, as the paper assumes. Without it they are not.
    """
    rng, half = random.Random(f"{seed} {defenders} {swarms} {lone}"), SPACING * defenders / 2
    team = [State(complex(RANGE, half - SPACING * (j + 0.5)), 0j) for j in range(defenders)]
    sizes = _swarm_sizes(rng, defenders - lone, swarms)
    while True:
        centres = [complex(RANGE + rng.uniform(90, 130), rng.uniform(-0.45, 0.45) * half) for _ in sizes]
        attackers = []
        for _ in range(lone):
            side = rng.choice((-1, 1))
            across = side * rng.uniform(0.7, 1.2) * half if envelope else rng.uniform(-half, half)
            place = complex(RANGE + (rng.uniform(80, 140) if envelope else rng.uniform(30, 250)), across)
            attackers.append(State(place, cmath.rect(6.0, math.pi - side * rng.uniform(0, 1.4))))
        split = SplitStates(team, attackers, centres, sizes)
        if not lone or within_envelope(split, 0j) == envelope:
            return split


def crowded_split(seed: int, defenders: int, swarms: int, lone: int) -> SplitStates:
    """A net drawn tight and still moving, with the lone attackers off one end, so that interceptors' paths meet."""
    rng, half = random.Random(f"crowded {seed} {defenders} {swarms} {lone}"), CROWDED_SPACING * defenders / 2
    team = [
        State(
            complex(RANGE, half - CROWDED_SPACING * (j + 0.5)), cmath.rect(rng.uniform(0, 3), rng.uniform(0, math.tau))
        )
        for j in range(defenders)
    ]
    sizes, side = _swarm_sizes(rng, defenders - lone, swarms), rng.choice((-1, 1))
    centres = [complex(RANGE + rng.uniform(10, 30), rng.uniform(-0.45, 0.45) * half) for _ in sizes]
    places = [complex(RANGE + rng.uniform(0, 60), side * (half + rng.uniform(10, 60))) for _ in range(lone)]
    attackers = [State(place, cmath.rect(6.0, math.pi - side * rng.uniform(0, 1.4))) for place in places]
    return SplitStates(team, attackers, centres, sizes)
