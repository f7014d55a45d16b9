"""Obstacles and the fence, as half-planes: a barrier for the CBF filter, and a hard limit for the stopping-set guard.

An edge does not move, so its part in the guarantee needs no messages: the stopping set never comes too near an edge.
"""

import math
from operator import itemgetter

from stringnet.agents.estimation.world_model import WorldModel
from stringnet.agents.safety.cbf_filter import barrier, one_sided
from stringnet.agents.safety.constraints import Constraint, ConstraintKind, Limits
from stringnet.core.geometry.halfplanes import HalfPlane, Points, least
from stringnet.core.geometry.plane import State, cross, dot, nearest_on_segment, unit
from stringnet.core.site.clearance import edge_clearance
from stringnet.core.tuning import guidance
from stringnet.core.tuning import site as tuning
from stringnet.core.vehicles.stopping import Kinematics

NearEdge = tuple[float, complex, complex, complex]  # an edge's distance and nearest point, and its two ends


class ObstacleEdges:
    """The edges near a defender. They are fetched from the site seldom, and ranked by distance more often."""

    def __init__(self, world: WorldModel) -> None:
        scales = world.scales
        assert scales.site
        self._world = world
        self._site = scales.site
        self._clearance = edge_clearance(scales)
        capture_distance = guidance.CAPTIVE_STAND_OFF * scales.capture_radius
        self._barrier_distance = max(min(tuning.WALL_DISTANCE * scales.safety, capture_distance), self._clearance)

        self._fetched: list[tuple[complex, complex]] = []
        self._fetched_at = 0j
        self._fetched_radius = -math.inf

        self._near: list[NearEdge] = []  # nearest first
        self._facing: list[tuple[complex, complex]] = []  # the near edges that need a barrier
        self._ranked_at = 0j
        self._ranked_radius = 0.0  # no edge outside `_near` is this near [m]
        self._ranking_holds_for = -math.inf  # [m]

    def update(self, place: complex) -> None:
        """Find the edges that can matter from this position [m]. Call this first on each tick."""
        if abs(place - self._ranked_at) < self._ranking_holds_for:
            return
        scales = self._world.scales
        stopping = self._world.stopping
        guard_reach = stopping.longest + self._clearance + 2 * stopping.growth_rate * scales.dt
        reach = max(tuning.WALL_RANGE * scales.speed / scales.control_rate, guard_reach)
        step = tuning.RANKING_STEP * reach
        reach += step
        if abs(place - self._fetched_at) + reach > self._fetched_radius:
            self._fetched_at = place
            self._fetched_radius = (1 + tuning.LOOKING_SLACK) * reach
            self._fetched = self._site.edges_near(place, self._fetched_radius)

        self._ranked_at = place
        self._ranked_radius = reach if self._fetched else max(float(self._site.room(place)[0]), reach)
        self._ranking_holds_for = max(self._ranked_radius - reach, step)
        self._rank(place, reach)

    def _rank(self, place: complex, reach: float) -> None:
        self._near = []
        for a, b in self._fetched:
            point = nearest_on_segment(place, a, b)
            distance = abs(place - point)
            if distance < reach:
                self._near.append((distance, point, a, b))
        self._near.sort(key=itemgetter(0))

        # An edge needs no barrier if it faces away, or lies behind the barrier of a nearer edge.
        self._facing = []
        nearer: list[complex] = []
        for _, point, a, b in self._near:
            if cross(b - a, place - a) < 0 and not any(dot(other - point, place - other) >= 0 for other in nearer):
                nearer.append(point)
                self._facing.append((a, b))
        del self._facing[tuning.MOST_WALLS :]

    def in_reach(self, body: Kinematics, further: float = 0.0) -> bool:
        """Whether any thrust could bring the stopping set to an edge in this tick, or after going `further` [m]."""
        if not (self._near or further):
            return False
        scales = self._world.scales
        speed = abs(body.reference.v) + scales.accel * scales.dt
        extent = abs(body.reference.r - body.r) + speed * (scales.response + scales.actuation_delay + 2 * scales.dt)
        nearest = self._near[0][0] if self._near else self._ranked_radius
        return nearest - abs(body.r - self._ranked_at) < extent + further + self._clearance

    def barriers(self, own: State) -> dict[tuple[complex, complex], HalfPlane]:
        """A half-plane of thrusts for each edge that faces the defender, by the edge's ends."""
        scales = self._world.scales
        planes = {}
        for a, b in self._facing:
            point = nearest_on_segment(own.r, a, b)
            closing = own
            if point not in (a, b):  # sliding along an edge gains no distance from it
                normal = unit(own.r - point)
                closing = State(own.r, normal * dot(normal, own.v))
            for plane in one_sided([barrier(closing, State(point, 0j), self._barrier_distance, scales, 1.0)], scales):
                planes[a, b] = plane
        return planes

    def limits(self, place: complex, present: Points, ends: Points) -> Limits:
        """A half-plane of positions for each edge that the stopping set could touch.

        Each half-plane holds the `present` stopping set, and also the wanted `ends` if it can.
        """
        one_tick = self._world.stopping.growth_rate * self._world.scales.dt
        extent = max([abs(point - place) for point in (*present, *ends)]) + self._clearance + one_tick
        planes = []
        sources = []
        for distance, _, a, b in self._near:
            if distance - self._ranking_holds_for > extent:
                break
            point = nearest_on_segment(place, a, b)
            if abs(place - point) > extent:
                continue
            normals = (_parting(place, ends[-1], a, b), _parting(place, present[-1], a, b), unit(place - point))
            planes.append(self._best_limit(normals, a, b, present, ends))
            sources.append(Constraint(ConstraintKind.OBSTACLE_GUARD, None, (a, b)))
        return Limits(planes, sources)

    def _best_limit(self, normals: Points, a: complex, b: complex, present: Points, ends: Points) -> HalfPlane:
        """Gusts and errors of position can carry the stopping set too near an edge. The set then goes no nearer."""
        options = []
        for normal in [normal for normal in normals if normal] or normals:
            level = max(dot(normal, a), dot(normal, b)) + self._clearance
            intrusion = max(level - least(normal, present), 0.0)
            wanted_intrusion = level - least(normal, ends)
            options.append((intrusion, wanted_intrusion, (normal, level - intrusion)))
        return min(options, key=itemgetter(0, 1))[2]


def _parting(p: complex, q: complex, a: complex, b: complex) -> complex:
    """The direction from the edge ab to a segment pq that does not cross the edge, between their nearest points."""
    to_segment_ends = [r - nearest_on_segment(r, a, b) for r in (p, q)]
    from_edge_ends = [nearest_on_segment(r, p, q) - r for r in (a, b)]
    return unit(min(to_segment_ends + from_edge_ends, key=abs))
