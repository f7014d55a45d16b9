"""The paper's heuristic: lone attackers go left and right, and swarms are halved by bearing.

`divide` makes one level of the tree. In a run each piece goes over the radio to the lead of its defenders, who
divides or solves it in turn; `solve_hierarchically` walks the whole tree in one place.
"""

import cmath
import math
from collections.abc import Callable, Sequence
from itertools import accumulate
from typing import NamedTuple

from stringnet.core.assignment.costs import build_problem, cadaa_problem
from stringnet.core.assignment.exact import solve
from stringnet.core.assignment.problem import IDLE, Problem, Task
from stringnet.core.geometry.plane import State, dot, unit
from stringnet.core.scales import Scales

Solver = Callable[[Problem], list[Task]]


class SplitStates(NamedTuple):
    """The moment of a split: the defenders along the net, the lone attackers, and each swarm's centre and team size."""

    defenders: Sequence[State]
    lone: Sequence[State]
    centres: Sequence[complex]
    sizes: Sequence[int]


class Piece(NamedTuple):
    """A subproblem, as indices into the whole."""

    defenders: range
    lone: list[int]
    swarms: list[int]


def divide(split: SplitStates, threshold: int) -> list[Piece]:
    """The subproblems, from left to right, or none if the problem is small enough to solve."""
    count, first, last = len(split.defenders), split.defenders[0].r, split.defenders[-1].r
    middle, rightward, swarms = (first + last) / 2, unit(last - first) or 1, list(range(len(split.sizes)))
    if split.lone:
        left = [i for i, attacker in enumerate(split.lone) if dot(attacker.r - middle, rightward) <= 0]
        right = [i for i in range(len(split.lone)) if i not in left]
        pieces = [
            Piece(range(len(left)), left, []),
            Piece(range(len(left), count - len(right)), [], swarms),
            Piece(range(count - len(right), count), right, []),
        ]
        pieces = [piece for piece in pieces if piece.lone or piece.swarms]
        return pieces if len(pieces) > 1 else []
    if len(swarms) <= threshold:
        return []
    swarms.sort(key=lambda k: -abs(cmath.phase((split.centres[k] - middle) / rightward)))
    totals = list(accumulate(split.sizes[k] for k in swarms))
    cut = min(range(1, len(swarms)), key=lambda k: abs(totals[k - 1] - count / 2))  # a swarm stays on each side
    return [Piece(range(totals[cut - 1]), [], swarms[:cut]), Piece(range(totals[cut - 1], count), [], swarms[cut:])]


def solve_leaf(scales: Scales, split: SplitStates, solver: Solver | None = None) -> list[Task]:
    """The split program, or with no swarm CADAA; by default on the tuned solver."""
    problem = build_problem(scales, *split) if split.sizes else cadaa_problem(scales, split.defenders, split.lone)
    return solver(problem) if solver else solve(problem, gap=scales.strategy.gap).tasks


def solve_hierarchically(scales: Scales, split: SplitStates, solver: Solver | None = None) -> list[Task]:
    pieces = divide(split, scales.strategy.halving_threshold)
    if not pieces:
        return solve_leaf(scales, split, solver)
    tasks = [IDLE] * len(split.defenders)
    for piece in pieces:
        part = SplitStates(
            [split.defenders[j] for j in piece.defenders],
            [split.lone[i] for i in piece.lone],
            [split.centres[k] for k in piece.swarms],
            [split.sizes[k] for k in piece.swarms],
        )
        # Lone attackers are parted into left and right only once.
        solved = (solve_leaf if piece.lone else solve_hierarchically)(scales, part, solver)
        for j, (kind, index) in zip(piece.defenders, solved, strict=True):
            tasks[j] = (kind, (piece.swarms if kind == "herd" else piece.lone)[index])
    return tasks


def within_envelope(split: SplitStates, protected: complex) -> bool:
    """The paper's assumption: the lone attackers are outermost, and within 45° of square to the line of attack."""
    weights = [*split.sizes, *[1] * len(split.lone)]
    places = [*split.centres, *(attacker.r for attacker in split.lone)]
    centre = sum(weight * place for weight, place in zip(weights, places, strict=True)) / max(sum(weights), 1)
    farthest = max((abs(swarm - centre) for swarm in split.centres), default=0.0)
    inward = unit(protected - centre)
    offsets = [attacker.r - centre for attacker in split.lone]
    return all(abs(offset) > farthest and abs(dot(unit(offset), inward)) <= math.sqrt(0.5) for offset in offsets)
