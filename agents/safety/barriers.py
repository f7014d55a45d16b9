"""The CBF filter of one defender: which barriers it has on a tick. The mathematics is in `cbf_filter.py`."""

from collections.abc import Iterable, Mapping
from typing import TypeVar

from stringnet.agents.estimation.world_model import WorldModel
from stringnet.agents.guidance.navigator import Nominal
from stringnet.agents.guidance.net_bodies import NetsNearby
from stringnet.agents.safety.cbf_filter import (
    barrier,
    braking_barrier,
    keep_right,
    one_sided,
    safe_thrust,
    unequal_barrier,
)
from stringnet.agents.safety.constraints import Constraint, ConstraintKind
from stringnet.agents.safety.obstacles import ObstacleEdges
from stringnet.agents.task.planner import Task
from stringnet.core.geometry.halfplanes import HalfPlane, project
from stringnet.core.geometry.plane import TINY, State, along, clip, dot, unit
from stringnet.core.tuning import guidance as tuning
from stringnet.core.vehicles.dynamics import gains
from stringnet.protocol.messages import NEVER

Key = TypeVar("Key")


class CbfFilter:
    """Barriers against defenders, other nets, obstacles and, for a real vehicle, attackers."""

    def __init__(self, world: WorldModel, edges: ObstacleEdges | None = None) -> None:
        self.oldest_information = 0.0  # about a watched neighbour, on the last call [s]
        self._world = world
        self._edges = edges

    def filter(self, task: Task, nominal: Nominal) -> tuple[complex, bool, tuple[Constraint, ...]]:
        """The nearest thrust within the barriers [m/s²], whether the barriers conflicted, and those that acted."""
        world = self._world
        own = world.kinematics.reference
        defenders = self.defender_barriers(world.now, own, task.neighbours.watched, task.goal.duel.urgency)
        strings = self.net_barriers(world.now, own, nominal.nets) if nominal.nets.strings or nominal.nets.discs else []
        obstacles = self._edges.barriers(own) if self._edges else {}
        attackers, identified = self._attacker_barriers(own, task) if world.flown else ({}, False)

        thrust = nominal.thrust
        planes = list(defenders.values())
        if planes and not task.in_tied_net:
            thrust = keep_right(thrust, planes)
        if strings:  # applied first, so that keeping off strings gives way to keeping off defenders
            thrust = project(thrust, strings, world.scales.accel) or thrust
        tried = thrust
        planes += [*obstacles.values(), *attackers.values()]
        relaxed = False
        if planes:
            thrust, relaxed = safe_thrust(thrust, planes, world.scales.accel)
        if thrust == nominal.thrust:
            return thrust, relaxed, ()

        thrusts = (nominal.thrust, tried, thrust)
        acted = [Constraint(ConstraintKind.DEFENDER_BARRIER, peer) for peer in _acting(defenders, thrusts)]
        numbered_strings = dict(enumerate(strings))
        if _acting(numbered_strings, thrusts[:2]):
            acted.append(Constraint(ConstraintKind.STRING_BARRIER))
        for edge in _acting(obstacles, thrusts[1:]):
            acted.append(Constraint(ConstraintKind.OBSTACLE_BARRIER, None, edge))
        acting_attackers = _acting(attackers, thrusts[1:])
        if identified:
            acted += [Constraint(ConstraintKind.ATTACKER_BARRIER, attacker) for attacker in acting_attackers]
        elif acting_attackers:
            acted.append(Constraint(ConstraintKind.ATTACKER_BARRIER))
        return thrust, relaxed, tuple(acted)

    def defender_barriers(
        self, now: float, own: State, watched: Iterable[int], urgency: int = 0
    ) -> dict[int, HalfPlane]:
        """A barrier for each watched neighbour, wider by how far the neighbour may have strayed since it was heard."""
        world = self._world
        scales = world.scales
        unheard_thrust = tuning.UNHEARD_THRUST * scales.accel
        most_widening = tuning.MOST_BARRIER_WIDENING * scales.string
        oldest_cooperating = world.timing.horizon + world.link.delay
        planes = {}
        self.oldest_information = 0.0
        for peer in watched:
            fix = world.peers.get(peer)
            if fix is None:
                continue
            other = fix.slowing(now + scales.actuation_delay, oldest_cooperating, scales.drag)  # its reference model
            age = max(now - fix.t, 0.0)
            if age > self.oldest_information and fix.t != NEVER:  # one that was never heard has no age
                self.oldest_information = age
            strayed = unheard_thrust * gains(age, scales.drag)[1]
            distance = scales.safety + min(strayed, most_widening)
            cooperates = age < oldest_cooperating and peer not in world.piloted
            precedence = self._precedence(peer, urgency)
            if not cooperates:
                plane = barrier(own, other, distance, scales, 1.0)
            elif precedence:
                plane = unequal_barrier(own, other, distance, scales, right_of_way=precedence > 0)
            else:
                plane = barrier(own, other, distance, scales)
            if plane[1] > -scales.accel:  # otherwise every possible thrust meets the barrier
                planes[peer] = plane
        return planes

    def _precedence(self, peer: int, urgency: int) -> int:
        """Positive if this defender has right of way over the peer, and negative if it must give way.

        The more urgent duel goes first. A defender that holds a string never gives way, since its net would open.
        """
        beacon = self._world.latest.get(peer)
        if beacon is None or beacon.tied or self._world.body.tied:
            return 0
        return urgency - beacon.urgency

    def net_barriers(self, now: float, own: State, nets: NetsNearby) -> list[HalfPlane]:
        """A barrier at the nearest point of each string and round each disc. From inside a disc it pushes outward."""
        scales = self._world.scales
        age = now + scales.actuation_delay - nets.t
        distance = min(tuning.STRING_DISTANCE * scales.safety, tuning.CAPTIVE_STAND_OFF * scales.capture_radius)
        planes = []
        for a, b in nets.strings:
            share = clip(along(own.r, a.r, b.r), 0.0, 1.0)
            velocity = a.v + share * (b.v - a.v)
            point = State(a.r + share * (b.r - a.r) + velocity * age, velocity)
            normal = unit(own.r - point.r)
            closing = own
            if normal and 0 < share < 1:  # sliding along a string gains no distance, as sliding past a point would
                closing = State(own.r, velocity + normal * ((own.v - velocity) / normal).real)
            planes.append(barrier(closing, point, distance, scales, 1.0))
        for fix, radius in nets.discs:
            centre = fix.at(now + scales.actuation_delay, self._world.timing.horizon)
            planes.append(barrier(own, centre, radius, scales, 1.0))
        return one_sided(planes, scales)

    def _attacker_barriers(self, own: State, task: Task) -> tuple[dict[int, HalfPlane], bool]:
        """A real vehicle keeps clear of every attacker that it knows of. Also returns whether the keys are ids."""
        world = self._world
        scales = world.scales
        horizon = world.timing.horizon + world.link.delay
        touching = scales.settings.defenders.radius + scales.settings.attackers.radius
        touching += scales.settings.vehicle.tracking_error
        distance = max((touching + tuning.ATTACKER_DISTANCE * scales.capture_radius) / 2, touching)
        newer_targets = task.order.targets if task.order.epoch != world.order.epoch else None
        fixes, identified = world.attackers.bodies(world.now, newer_targets)
        planes = {}
        for i, fix in fixes.items():
            attacker = fix.at(world.now + scales.actuation_delay, horizon)
            for plane in one_sided([braking_barrier(own, attacker, distance, scales)], scales):
                planes[i] = plane
        return planes, identified


def _acting(planes: Mapping[Key, HalfPlane], thrusts: tuple[complex, ...]) -> list[Key]:
    """The keys of the barriers that one of the thrusts breaks or lies on."""
    acting = []
    for key, (normal, bound) in planes.items():
        for thrust in thrusts:
            if dot(normal, thrust) < bound + TINY:
                acting.append(key)
                break
    return acting
