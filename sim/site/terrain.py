"""The obstacles of a running world."""

from collections.abc import Iterable

import numpy as np

from stringnet.core.geometry.plane import Vectors, from_segments
from stringnet.core.scenario.schema import Scenario
from stringnet.sim.site.walls import NearWalls, Walls
from stringnet.sim.strings import Pair, Segment


class Terrain:
    def __init__(self, scenario: Scenario) -> None:
        self._walls, self._string = Walls(scenario.world), scenario.defenders.string_length
        self._by_attackers, self._by_defenders = (NearWalls(self._walls, self._string / 3) for _ in range(2))

    def cut(self, strings: Iterable[Pair], r: Vectors) -> set[Pair]:
        """Those of the strings that run across an edge."""
        if not (strings := list(strings)):
            return set()
        j, edge = self._by_defenders.pairs(r, self._string)
        if not len(j):
            return set()
        a, b = np.array(strings).T
        string, pair = np.nonzero(a[:, None] == j)
        return {strings[k] for k in string[self._walls.crossed(r[a[string]], r[b[string]], edge[pair])]}

    def beside(self, r: Vectors, reach: float) -> dict[int, list[Segment]]:
        """For each attacker that has any, the edges within reach."""
        (i, edge), walls, found = self._by_attackers.pairs(r, reach), self._walls, dict[int, list[Segment]]()
        if len(i):
            close = np.abs(from_segments(r[i], walls.a[edge], walls.b[edge])) < reach
            for attacker, a, b in zip(
                *(x.tolist() for x in (i[close], walls.a[edge[close]], walls.b[edge[close]])), strict=True
            ):
                found.setdefault(attacker, []).append((a, b))
        return found
