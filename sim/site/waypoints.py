"""The attackers' ways: chains of waypoints, one outside each convex corner, to the protected centre."""

import numpy as np
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import dijkstra
from scipy.spatial import cKDTree

from stringnet.core.geometry.neighbours import distinct, near_links
from stringnet.core.geometry.plane import Floats, Ints
from stringnet.core.scenario.schema import Scenario
from stringnet.sim.site.edges import EdgeGrid, corners_of, crossing, length, side

EVERY_PAIR = 600  # up to so many waypoints every leg is tried, and the chains are the shortest
NEAREST = 12  # beyond that each is joined to its nearest, and then to where those go on to
AHEAD = 3  # waypoints along their chains
MOST_ROUNDS = 6
IN_SIGHT = 40  # an attacker on such a map looks at so many near waypoints, and at where they lead


def _units(vectors: Floats) -> Floats:
    return vectors / np.maximum(length(vectors), 1e-9)[:, None]


class Waypoints:
    """`points[0]` is the protected centre. `remaining` is the length of each one's chain, and `onward` its next."""

    def __init__(self, scenario: Scenario) -> None:
        corners, before, after, owner = corners_of(scenario.world.obstacles)
        arriving, leaving, zero = _units(corners - before), _units(after - corners), np.zeros(2)
        winding = np.sign(np.bincount(owner, side(zero, corners, after)))[owner]
        outside = corners + scenario.attackers.spacing * _units(arriving - leaving)
        self.points = np.vstack(
            [scenario.world.protected.center, outside[side(zero, arriving, leaving) * winding > 1e-9]]
        )
        self.edges, self._tree, count = EdgeGrid(corners, after), cKDTree(self.points), len(self.points)
        if count <= EVERY_PAIR:
            self._solve(*self._open(*np.divmod(np.arange(count * count), count)))
            return
        i, j = self._open(*near_links(self.points, NEAREST))
        near, home = (np.append(i, j), np.append(j, i)), self._open(np.arange(count), np.zeros(count, int))
        legs, tried = (np.append(near[0], home[0]), np.append(near[1], home[1])), np.zeros(0, int)
        offers, known = [np.append(ends, np.arange(count)) for ends in near], np.full(count, np.inf)
        for _ in range(MOST_ROUNDS):
            self._solve(*legs)
            # Only those whose own chains have changed have anything new to offer.
            fresh, known = (self.remaining < known)[offers[1]], self.remaining
            i, j = self._with_chains(offers[0][fresh], offers[1][fresh])
            better = length(self.points[i] - self.points[j]) + self.remaining[j] < self.remaining[i] - 1e-9
            if not len(new := np.setdiff1d(distinct((i * count + j)[better]), tried, assume_unique=True)):
                break
            tried, (i, j) = np.append(tried, new), self._open(*np.divmod(new, count))
            legs = np.append(legs[0], i), np.append(legs[1], j)

    def _open(self, i: Ints, j: Ints) -> tuple[Ints, Ints]:
        free = (i != j) & ~self.edges.blocked(self.points[i], self.points[j])
        return i[free], j[free]

    def _solve(self, i: Ints, j: Ints) -> None:
        count = len(self.points)
        i, j = np.divmod(distinct(i * count + j), count)
        graph = csr_matrix((np.maximum(length(self.points[j] - self.points[i]), 1e-300), (j, i)), (count, count))
        self.remaining, onward = dijkstra(graph, indices=0, return_predecessors=True)
        self.onward = np.maximum(onward, 0).astype(int)

    def _with_chains(self, owner: Ints, points: Ints) -> tuple[Ints, Ints]:
        chain = [points]
        for _ in range(AHEAD):
            chain.append(self.onward[chain[-1]])
        return np.tile(owner, len(chain)), np.concatenate(chain)

    def candidates(self, places: Floats) -> tuple[Ints, Ints]:
        """Pairs of a place and a waypoint that may be its next, in order."""
        count = len(self.points)
        if count <= EVERY_PAIR:
            owner, point = np.divmod(np.arange(len(places) * count), count)
        else:
            near = np.column_stack([self._tree.query(places, IN_SIGHT)[1], np.zeros(len(places), int)])
            owner, point = self._with_chains(np.repeat(np.arange(len(places)), near.shape[1]), near.ravel())
            owner, point = np.divmod(distinct(owner * count + point), count)
        joined = np.isfinite(self.remaining[point])
        return owner[joined], point[joined]


class Guide:
    """Answers each tick from a shortlist of waypoints and edges, which holds while nobody has moved far."""

    def __init__(self, waypoints: Waypoints) -> None:
        self._waypoints, self._centres = waypoints, np.zeros((0, 2))

    def next_points(self, places: Floats) -> Floats:
        if places.shape == self._centres.shape:
            moved = length(places - self._centres)
            if moved.max(initial=0.0) <= self._waypoints.edges.reach:
                best, score = self._choose(places)
                if (score <= self._bound - moved).all():  # so none that was left off could be better
                    return self._waypoints.points[best]
        self._shortlist(places)
        return self._waypoints.points[self._choose(places)[0]]

    def _choose(self, places: Floats) -> tuple[Ints, Floats]:
        """With no chain, the first pair of a place stands: that is the protected centre."""
        starts = places[self._owner]
        score = length(self._ends - starts) + self._remaining
        if len(leg := self._leg):
            score[leg[crossing(starts[leg], self._ends[leg], self._a, self._b)]] = np.inf
        best = np.lexsort((score, self._owner))[self._first]
        return self._point[best], score[best]

    def _shortlist(self, places: Floats) -> None:
        waypoints, edges = self._waypoints, self._waypoints.edges
        (owner, point), reach = waypoints.candidates(places), edges.reach
        p, q, hidden = places[owner], waypoints.points[point], np.zeros(len(owner), bool)
        found = [(np.zeros(0, int), np.zeros(0, int))]
        for leg, edge in edges.along(p, q, hidden):
            start, end, a, b = p[leg], q[leg], edges.a[edge], edges.b[edge]
            # How far the start is from the three lines that bound the edge's shadow, positive within it.
            facing = np.sign(side(a, b, end))
            depth = np.minimum.reduce(
                [facing * side(u, v, start) / np.maximum(length(v - u), 1e-9) for u, v in ((end, a), (b, end), (b, a))]
            )
            hidden[leg[depth > reach]] = True
            found.append((leg[depth >= -reach], edge[depth >= -reach]))
        leg, edge = (np.concatenate(part) for part in zip(*found, strict=True))
        leg, edge = np.divmod(distinct((leg * len(edges.a) + edge)[~hidden[leg]]), len(edges.a))
        score, blocked = length(q - p) + waypoints.remaining[point], hidden.copy()
        blocked[leg[crossing(p[leg], q[leg], edges.a[edge], edges.b[edge])]] = True
        self._bound = np.full(len(places), np.inf)
        np.minimum.at(self._bound, owner[~blocked], score[~blocked] + 4 * reach)
        kept = (~hidden & (score <= self._bound[owner])) | (point == 0)
        self._centres, self._owner, self._point, self._ends = places, owner[kept], point[kept], q[kept]
        self._remaining = np.where(hidden, np.inf, waypoints.remaining[point])[kept]
        self._first = np.searchsorted(self._owner, np.arange(len(places)))
        edge, self._leg = edge[kept[leg]], (np.cumsum(kept) - 1)[leg[kept[leg]]]
        self._a, self._b = edges.a[edge], edges.b[edge]
