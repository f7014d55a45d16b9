"""An assignment of defenders to swarms and lone attackers, as tables of costs."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from stringnet.core.geometry.plane import Floats

Pair = tuple[int, int]  # (defender, lone attacker)
Task = tuple[Literal["herd", "intercept", "idle"], int]
IDLE: Task = ("idle", -1)


class Collisions(Protocol):
    def against(self, defender: int, attacker: int) -> Floats:
        """[j, i]: what is added if defender j also takes attacker i. Symmetric, and never negative."""


class CollisionTable:
    """Collision costs listed as rows (j, i, j2, i2, cost). Rows for the same two pairs add up."""

    def __init__(self, rows: Floats, shape: tuple[int, int]) -> None:
        index = rows[:, :4].astype(int)
        possible = (index[:, 0] != index[:, 2]) & (index[:, 1] != index[:, 3])
        one, two = (index[possible, k] * shape[1] + index[possible, k + 1] for k in (0, 2))
        self._first, self._second = np.concatenate([one, two]), np.concatenate([two, one])
        self._cost, self._shape = np.tile(rows[possible, 4], 2), shape
        self._known: dict[Pair, Floats] = {}

    def against(self, defender: int, attacker: int) -> Floats:
        if (defender, attacker) not in self._known:
            own = self._first == defender * self._shape[1] + attacker
            row = np.bincount(self._second[own], self._cost[own], self._shape[0] * self._shape[1])
            self._known[defender, attacker] = row.astype(float).reshape(self._shape)
        return self._known[defender, attacker]


@dataclass(frozen=True)
class Problem:
    """Defenders are numbered along the open net, and `swarm_sizes[k]` of them in a row herd swarm k.

    With no swarms this is CADAA, where the two sides may differ in number: all of the smaller side are paired.
    """

    swarm_sizes: tuple[int, ...]
    herd_cost: Floats  # [defender, swarm]
    intercept_cost: Floats  # [defender, lone attacker]
    collisions: Collisions

    @property
    def defenders(self) -> int:
        return self.intercept_cost.shape[0]

    @property
    def lone(self) -> int:
        return self.intercept_cost.shape[1]

    def may_intercept(self, reduced: bool) -> NDArray[np.bool_]:
        """In the reduced program only the terminal defenders may: as many at each end as there are lone attackers."""
        place = np.arange(self.defenders)
        return (place < self.lone) | (place >= self.defenders - self.lone) | (not reduced)

    def cost(self, tasks: Sequence[Task]) -> float:
        herding = sum(self.herd_cost[j, k] for j, (kind, k) in enumerate(tasks) if kind == "herd")
        j, i = np.array(pairs_of(tasks), int).reshape(-1, 2).T
        crossing = sum(self.collisions.against(*pair)[j, i].sum() for pair in pairs_of(tasks)) / 2
        return float(herding + self.intercept_cost[j, i].sum() + crossing)

    def violation(self, tasks: Sequence[Task], reduced: bool = False) -> str | None:
        """The first constraint that the tasks break, in words."""
        if len(tasks) != self.defenders:
            return f"{len(tasks)} tasks for {self.defenders} defenders"
        valid = {
            IDLE,
            *(("herd", k) for k in range(len(self.swarm_sizes))),
            *(("intercept", i) for i in range(self.lone)),
        }
        if unknown := [task for task in tasks if task not in valid]:
            return f"{unknown[0]} is no task"
        for k, size in enumerate(self.swarm_sizes):
            team = [j for j, task in enumerate(tasks) if task == ("herd", k)]
            if len(team) != size or team[-1] - team[0] != size - 1:
                return f"swarm {k} does not have {size} defenders in a row"
        pairs = pairs_of(tasks)
        wanted = min(self.lone, self.defenders - sum(self.swarm_sizes))
        if len(pairs) != wanted or len({i for _, i in pairs}) != wanted:
            return "the lone attackers do not have one defender each"
        if not self.may_intercept(reduced)[[j for j, _ in pairs]].all():
            return "a central defender intercepts"
        return None


class Assignment(NamedTuple):
    """Each defender's task, their cost, and a proven lower bound on the least cost."""

    tasks: list[Task]
    cost: float
    bound: float


def pairs_of(tasks: Sequence[Task]) -> list[Pair]:
    return [(j, i) for j, (kind, i) in enumerate(tasks) if kind == "intercept"]


def collision_terms(problem: Problem, reduced: bool) -> list[tuple[int, int, int, int, float]]:
    """Every two pairs that the program may choose and that collide, once each."""
    allowed, terms = problem.may_intercept(reduced), []
    for j, i in np.argwhere(allowed[:, None] & np.ones(problem.lone, bool)).tolist():
        row = problem.collisions.against(j, i)
        terms += [(j, i, j2, i2, float(row[j2, i2])) for j2, i2 in np.argwhere(row).tolist() if j2 > j and allowed[j2]]
    return terms
