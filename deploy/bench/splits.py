"""Seeded random splits, and the paper's literal program on SCIP."""

import cmath
import math
import random
import time

from stringnet.core.assignment.hierarchical import SplitStates, within_envelope
from stringnet.core.assignment.problem import Problem, collision_terms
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


def solve_with_scip(problem: Problem) -> tuple[float, float]:
    """The optimum of the rs-MIQCQP as printed, products and all, and the seconds that SCIP spent on solving alone."""
    from pyscipopt import Model, quicksum

    model, team, swarms, lone = Model(), range(problem.defenders), range(len(problem.swarm_sizes)), range(problem.lone)
    model.hideOutput()
    terminal = [j for j, may in enumerate(problem.may_intercept(True)) if may]
    herd = {(j, k): model.addVar(vtype="B") for j in team for k in swarms}
    take = {(j, i): model.addVar(vtype="B") for j in terminal for i in lone}
    for j in team:
        model.addCons(quicksum(herd[j, k] for k in swarms) + quicksum(take[j, i] for i in lone if j in terminal) == 1)
    for k, size in enumerate(problem.swarm_sizes):
        model.addCons(quicksum(herd[j, k] for j in team) == size)
        model.addCons(quicksum(herd[j, k] * herd[j + 1, k] for j in team[:-1]) >= size - 1)
    for i in lone:
        model.addCons(quicksum(take[j, i] for j in terminal) == 1)
    crossing = model.addVar(lb=0)  # SCIP takes a quadratic objective as a constraint
    model.addCons(
        crossing >= quicksum(cost * take[j, i] * take[j2, i2] for j, i, j2, i2, cost in collision_terms(problem, True))
    )
    herding = quicksum(problem.herd_cost[key] * chosen for key, chosen in herd.items())
    model.setObjective(
        herding + quicksum(problem.intercept_cost[key] * chosen for key, chosen in take.items()) + crossing
    )
    model.setParam("limits/gap", 0.001)  # the same gap as ours
    model.setParam("limits/time", 120)
    began = time.perf_counter()
    model.optimize()
    return model.getObjVal() if model.getNSols() else math.nan, time.perf_counter() - began
