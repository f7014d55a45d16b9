"""The attackers' paths: a visibility graph with one waypoint outside each convex corner, to the protected centre.

If that centre is inside an obstacle, paths end at *entrances*: open places just inside the protected area.

A leg is a straight line to a waypoint. Points are rows of x, y [m].
"""

import numpy as np
import shapely
from numpy.typing import NDArray
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import dijkstra
from scipy.spatial import cKDTree

from stringnet.core.geometry.neighbours import distinct, near_links
from stringnet.core.geometry.plane import Floats, Ints
from stringnet.core.scenario.schema import Scenario
from stringnet.core.scenario.sites import obstacle_tree
from stringnet.sim.site.edges import EdgeGrid, corners_of, crossing, length, side

EXACT_WAYPOINTS = 600  # up to so many waypoints every leg is tried, and the paths are the shortest
# On a larger map:
JOINED_NEIGHBOURS = 12  # each waypoint is first joined to so many of its nearest
SHORTCUT_DEPTH = 3  # and then to so many further waypoints along the paths of those
SHORTCUT_ROUNDS = 6  # which is repeated at most so often
CANDIDATE_WAYPOINTS = 40  # an attacker considers so many near waypoints, and the shortcuts along their paths

RIM_DEPTH = 1e-3  # entrances are at least this share of the protected radius inside the rim
ENTRANCE_DEPTH = 0.1  # and this share where there is room, so that an attacker crosses the rim before it slows down


def _units(vectors: Floats) -> Floats:
    return vectors / np.maximum(length(vectors), 1e-9)[:, None]


def _entrances(scenario: Scenario) -> Floats:
    """Places along each open arc of the protected area's rim. There are none if the centre is in open ground."""
    area = scenario.world.protected
    centre = shapely.Point(area.center)
    obstacles = obstacle_tree(scenario.world.obstacles)
    if not len(obstacles.query(centre, "intersects")):
        return np.zeros((0, 2))
    body_radius = scenario.attackers.radius
    near = obstacles.geometries[obstacles.query(centre, "dwithin", area.radius + body_radius)]
    solid = shapely.union_all(shapely.buffer(near, body_radius))
    open_arcs = centre.buffer((1 - RIM_DEPTH) * area.radius).exterior - solid
    on_rim = np.unique(shapely.get_coordinates(open_arcs), axis=0)
    deeper = on_rim + ENTRANCE_DEPTH * (np.array(area.center) - on_rim)
    has_room = ~shapely.intersects(solid, shapely.linestrings(np.stack([on_rim, deeper], axis=1)))
    return np.where(has_room[:, None], deeper, on_rim)


class WaypointGraph:
    """The waypoints, `points`, of which the first is the protected centre and the last are any entrances.

    For each waypoint, `remaining` is the length of its path to that centre [m], and `successor` is the next on it.
    """

    def __init__(self, scenario: Scenario) -> None:
        corners, previous, following, owner = corners_of(scenario.world.obstacles)
        incoming = _units(corners - previous)
        outgoing = _units(following - corners)
        origin = np.zeros(2)
        winding = np.sign(np.bincount(owner, side(origin, corners, following)))[owner]
        is_convex = side(origin, incoming, outgoing) * winding > 1e-9
        on_bisector = corners + scenario.attackers.spacing * _units(incoming - outgoing)
        entrances = _entrances(scenario)
        self.points = np.vstack([scenario.world.protected.center, on_bisector[is_convex], entrances])
        self._entrances = np.arange(len(self.points) - len(entrances), len(self.points))
        self.edges = EdgeGrid(corners, following)
        self._tree = cKDTree(self.points)

        count = len(self.points)
        if count <= EXACT_WAYPOINTS:
            every_leg = np.divmod(np.arange(count * count), count)
            self._find_paths(*self._clear_legs(*every_leg))
        else:
            self._find_approximate_paths()

    def candidates(self, positions: Floats) -> tuple[Ints, Ints]:
        """Sorted index pairs of a position and a waypoint that may be its next."""
        count = len(self.points)
        if count <= EXACT_WAYPOINTS:
            owner, point = np.divmod(np.arange(len(positions) * count), count)
        else:
            nearest = self._tree.query(positions, CANDIDATE_WAYPOINTS)[1]
            with_centre = np.column_stack([nearest, self._nearest_end(positions), np.zeros(len(positions), int)])
            owner = np.repeat(np.arange(len(positions)), with_centre.shape[1])
            owner, point = self._with_successors(owner, with_centre.ravel())
            owner, point = np.divmod(distinct(owner * count + point), count)
        has_path = np.isfinite(self.remaining[point])
        return owner[has_path], point[has_path]

    def _nearest_end(self, positions: Floats) -> Ints:
        """For each position, the nearest entrance, or else the protected centre."""
        if not len(self._entrances):
            return np.zeros(len(positions), int)
        return self._entrances[length(positions[:, None] - self.points[self._entrances]).argmin(axis=1)]

    def _find_approximate_paths(self) -> None:
        """Join near waypoints, then add the clear shortcuts along the paths of each waypoint's neighbours."""
        count = len(self.points)
        everyone = np.arange(count)
        i, j = self._clear_legs(*near_links(self.points, JOINED_NEIGHBOURS))
        sees_end, end = self._clear_legs(everyone, self._nearest_end(self.points))
        leg_starts = np.concatenate([i, j, sees_end])
        leg_ends = np.concatenate([j, i, end])
        # A waypoint counts as its own neighbour, so that it also looks for shortcuts along its own path.
        waypoint = np.concatenate([i, j, everyone])
        neighbour = np.concatenate([j, i, everyone])

        tried = np.zeros(0, int)  # legs, as start * count + end
        last_remaining = np.full(count, np.inf)
        for _ in range(SHORTCUT_ROUNDS):
            self._find_paths(leg_starts, leg_ends)
            # Only a neighbour whose path has become shorter can offer a new shortcut.
            improved = (self.remaining < last_remaining)[neighbour]
            last_remaining = self.remaining
            i, j = self._with_successors(waypoint[improved], neighbour[improved])
            is_shorter = length(self.points[i] - self.points[j]) + self.remaining[j] < self.remaining[i] - 1e-9
            untried = np.setdiff1d(distinct((i * count + j)[is_shorter]), tried, assume_unique=True)
            if not len(untried):
                break
            tried = np.append(tried, untried)
            i, j = self._clear_legs(*np.divmod(untried, count))
            leg_starts = np.append(leg_starts, i)
            leg_ends = np.append(leg_ends, j)

    def _clear_legs(self, starts: Ints, ends: Ints) -> tuple[Ints, Ints]:
        is_clear = (starts != ends) & ~self.edges.blocked(self.points[starts], self.points[ends])
        return starts[is_clear], ends[is_clear]

    def _find_paths(self, starts: Ints, ends: Ints) -> None:
        """Run Dijkstra's algorithm backwards from the protected centre, over these legs and one from each entrance."""
        count = len(self.points)
        starts, ends = np.divmod(distinct(np.append(starts * count + ends, self._entrances * count)), count)
        # In a sparse matrix a length of zero would mean no leg.
        lengths = np.maximum(length(self.points[ends] - self.points[starts]), 1e-300)
        graph = csr_matrix((lengths, (ends, starts)), (count, count))
        self.remaining, successor = dijkstra(graph, indices=0, return_predecessors=True)
        self.successor = np.maximum(successor, 0).astype(int)

    def _with_successors(self, owner: Ints, points: Ints) -> tuple[Ints, Ints]:
        """These pairs, and each owner paired with the next few waypoints on its point's path."""
        path = [points]
        for _ in range(SHORTCUT_DEPTH):
            path.append(self.successor[path[-1]])
        return np.tile(owner, len(path)), np.concatenate(path)


class WaypointSelector:
    """Chooses next waypoints each tick, from a shortlist of legs and edges that is valid until somebody moves far."""

    def __init__(self, graph: WaypointGraph) -> None:
        self._graph = graph
        self._listed_from = np.zeros((0, 2))  # the positions for which the shortlist was made

    def next_points(self, positions: Floats) -> Floats:
        """For each position, the first waypoint of its shortest path; with no path, the protected centre."""
        if positions.shape == self._listed_from.shape:
            moved = length(positions - self._listed_from)
            if moved.max(initial=0.0) <= self._graph.edges.reach:
                best, path_lengths = self._choose(positions)
                if (path_lengths <= self._length_bound - moved).all():  # so no leg off the list could be better
                    return self._graph.points[best]
        self._make_shortlist(positions)
        best, _ = self._choose(positions)
        return self._graph.points[best]

    def _choose(self, positions: Floats) -> tuple[Ints, Floats]:
        """Each position's best waypoint and path length. If all legs are blocked, the first wins: to the centre."""
        starts = positions[self._leg_owner]
        path_lengths = length(self._leg_ends - starts) + self._leg_remaining
        leg = self._doubtful_leg
        if len(leg):
            is_blocked = crossing(starts[leg], self._leg_ends[leg], self._doubtful_a, self._doubtful_b)
            path_lengths[leg[is_blocked]] = np.inf
        best = np.lexsort((path_lengths, self._leg_owner))[self._first_leg]
        return self._leg_point[best], path_lengths[best]

    def _make_shortlist(self, positions: Floats) -> None:
        graph = self._graph
        edges = graph.edges
        owner, point = graph.candidates(positions)
        starts = positions[owner]
        ends = graph.points[point]
        hidden, leg, edge = self._occlusions(starts, ends)

        path_lengths = length(ends - starts) + graph.remaining[point]
        blocked = hidden.copy()
        blocked[leg[crossing(starts[leg], ends[leg], edges.a[edge], edges.b[edge])]] = True
        self._length_bound = np.full(len(positions), np.inf)
        np.minimum.at(self._length_bound, owner[~blocked], path_lengths[~blocked] + 4 * edges.reach)
        kept = (~hidden & (path_lengths <= self._length_bound[owner])) | (point == 0)

        self._listed_from = positions
        self._leg_owner = owner[kept]
        self._leg_point = point[kept]
        self._leg_ends = ends[kept]
        self._leg_remaining = np.where(hidden, np.inf, graph.remaining[point])[kept]
        self._first_leg = np.searchsorted(self._leg_owner, np.arange(len(positions)))
        # The pairs of a kept leg and an edge that may block it, which are tested each tick.
        index_among_kept = np.cumsum(kept) - 1
        self._doubtful_leg = index_among_kept[leg[kept[leg]]]
        self._doubtful_a = edges.a[edge[kept[leg]]]
        self._doubtful_b = edges.b[edge[kept[leg]]]

    def _occlusions(self, starts: Floats, ends: Floats) -> tuple[NDArray[np.bool_], Ints, Ints]:
        """Which legs stay blocked wherever their starts move within the grid's reach.

        For the other legs, also returns the index pairs of a leg and an edge that may block it.
        """
        edges = self._graph.edges
        hidden = np.zeros(len(starts), bool)
        pairs = [np.zeros(0, int)]  # as leg * number of edges + edge
        for leg, edge in edges.along(starts, ends, hidden):
            depth = _depth_in_shadow(starts[leg], ends[leg], edges.a[edge], edges.b[edge])
            hidden[leg[depth > edges.reach]] = True
            pairs.append((leg * len(edges.a) + edge)[depth >= -edges.reach])
        leg, edge = np.divmod(distinct(np.concatenate(pairs)), len(edges.a))
        return hidden, leg[~hidden[leg]], edge[~hidden[leg]]


def _depth_in_shadow(point: Floats, light: Floats, a: Floats, b: Floats) -> Floats:
    """How far each point is inside the shadow that the edge ab casts from `light` [m]; negative outside."""
    facing = np.sign(side(a, b, light))
    boundaries = ((light, a), (b, light), (b, a))
    return np.minimum.reduce([facing * side(u, v, point) / np.maximum(length(v - u), 1e-9) for u, v in boundaries])
