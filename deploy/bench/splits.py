"""Seeded random splits."""

import cmath
import math
import random

from stringnet.core.assignment.hierarchical import SplitStates, within_envelope
from stringnet.core.geometry.plane import State

RANGE = 700.0  # of the net from the protected centre, which is at the origin [m]
SPACING = 10.0  # between defenders [m]


def random_split(seed: int, defenders: int, swarms: int, lone: int, envelope: bool = True) -> SplitStates:
    """A straight net, with the parts of its swarm about 100 m in front.

    With `envelope` the lone attackers are outermost and to the sides, as the paper assumes. Without it they are not.
    """
    rng, half = random.Random(f"{seed} {defenders} {swarms} {lone}"), SPACING * defenders / 2
    team = [State(complex(RANGE, half - SPACING * (j + 0.5)), 0j) for j in range(defenders)]
    sizes = [3] * swarms
    for _ in range(defenders - lone - 3 * swarms):
        sizes[rng.randrange(swarms)] += 1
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
