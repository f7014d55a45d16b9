"""The guarantee that defenders never touch each other, an obstacle or the fence. Every thrust passes through here last.

A defender's *stopping set* is the ground that it will cover if it brakes from now on. Braking only shrinks the set.

    Rule. Apply a thrust other than the brake only if the new stopping set is clear of everywhere that each other
    defender's stopping set could have reached by now.

The sets are apart at the start. Of two defenders, the one whose set grew last made sure that the sets were still apart,
so they always are. Nothing in this depends on a message arriving: a lost or late message only widens "could have
reached". The whole team bounds the others either by radio (`by_lease.py`) or by sight (`by_sight.py`). Obstacles and
the fence are neighbours that never move (`obstacles.py`).

Assumptions (docs/guarantees.md gives the details):

- The defenders start at rest, and all of them follow this rule on a common clock. Their first stopping sets, which a
  wind lengthens (`Stopping.drift_at_start`), are clear of each other and of every edge.
- Each body follows the scenario's model of thrust, drag, lag and delay. A defender whose node stops brakes.
- Errors of position stay within their allowance. The wind is steady, and leaves enough thrust to brake. Gusts are
  not part of this argument: up to a bound they are left to the CBF filter's margin, which is only tested.
- Messages may be lost, late or repeated, but not false. Sensors keep to their stated range, noise and rate of misses.

There are two exceptions, both against deadlock: `ByLease._way_out` and `by_sight._backing_away`.
"""

from collections.abc import Callable, Sequence
from typing import Protocol

from stringnet.agents.estimation.world_model import WorldModel
from stringnet.agents.safety.cbf_filter import keep_right
from stringnet.agents.safety.constraints import NO_LIMITS, Constraint, ConstraintKind, Limits, brake_for
from stringnet.agents.safety.obstacles import ObstacleEdges
from stringnet.core.geometry.halfplanes import HalfPlane, Points, holds, project
from stringnet.core.geometry.plane import State, dot, unit
from stringnet.core.tuning import separation as tuning
from stringnet.core.vehicles.dynamics import advance
from stringnet.core.vehicles.stopping import Kinematics


class Surroundings(Protocol):
    """A bound on where the other defenders' stopping sets can be."""

    scan_too_old: bool  # whether the defender has ever had to stop for that reason
    presumed_lost: set[int]  # the defenders against which the rule has been waived

    def limits(self, then: float, body: Kinematics, wanted_ends: Callable[[], Points]) -> Limits:
        """Half-planes that keep the stopping set clear of all others until `then` [s].

        A half-plane may be left out if the wanted ends of the stopping set are far from its edge.
        """

    def allows(self, now: float, then: float, body: Kinematics, ends: Points, margin: float) -> bool:
        """Whether the stopping set may move steadily to these `ends` by `then`. It is always safe to say no."""

    def may_fly_alone(self, now: float) -> bool:
        """Whether the only defender of a team, which has nobody to keep clear of, may move."""


class StoppingSetGuard:
    """Applies the rule. Thrusts are in m/s²."""

    def __init__(self, world: WorldModel, surroundings: Surroundings, edges: ObstacleEdges | None = None) -> None:
        self._world = world
        self._surroundings = surroundings
        self._edges = edges
        self._alone = len(world.scales.start_positions) == 1
        self._rounding = tuning.ROUNDING * world.scales.settings.defenders.radius
        self._stopped_at: complex | None = None

    def filter(
        self, now: float, body: Kinematics, wanted: complex, sidestep: bool
    ) -> tuple[complex, tuple[Constraint, ...]]:
        """The wanted thrust, or else the nearest allowed thrust, or else the brake; and what caused a change."""
        reference = body.reference
        limits = self._limits(now, body, wanted)
        if limits.must_brake:
            return self.brake(reference), tuple(limits.sources)

        ends = self._ends(reference, wanted) if limits.planes else ()
        if not ends or holds(limits.planes, ends):
            self._stopped_at = None
            return wanted, ()

        sourced = zip(limits.planes, limits.sources, strict=True)
        broken = tuple(dict.fromkeys(source for plane, source in sourced if not holds([plane], ends)))
        thrust = self._steer(reference, wanted, limits.planes, sidestep, guess=wanted)
        if thrust is None and any(source.kind == ConstraintKind.KEEP_OUT_REGION for source in broken):
            # This edge never recedes, so braking gains no room. The longest stopping distance holds for any thrust.
            fastest = self._world.scales.accel * (unit(self._world.stopping.next_reference(reference, 0j).v) or 1)
            thrust = self._steer(reference, wanted, limits.planes, sidestep, guess=fastest)
        if thrust is None:
            return self.brake(reference), broken
        self._stopped_at = None
        return thrust, broken

    def may_hold(self, now: float, body: Kinematics, thrust: complex, seconds: float) -> bool:
        """Whether the rule allows this thrust for so long, with no further check."""
        scales = self._world.scales
        reference = body.reference
        after = State(*advance(*reference, thrust + scales.drag * scales.wind, seconds, scales.drag))
        ends = (after.r, self._world.stopping.stopping_point(after))
        margin = abs(after.v - reference.v) * (seconds + scales.response) / 2  # more than the path can bend
        if self._edges and self._edges.in_reach(body, abs(after.r - reference.r) + 2 * margin):
            return False
        if self._alone:
            allowed = self._surroundings.may_fly_alone(now)
        else:
            allowed = self._surroundings.allows(now, now + seconds, body, ends, margin)
        if allowed:
            self._stopped_at = None
        return allowed

    def brake(self, reference: State) -> complex:
        """The braking thrust. Once at rest, the defender holds its position against gusts."""
        stopping = self._world.stopping
        return_velocity = 0j
        if self._world.body.model:  # no gust moves an onboard model, and it may have restarted somewhere else
            self._stopped_at = None
        if self._stopped_at is not None:
            return_velocity = self._world.scales.control_rate * (self._stopped_at - reference.r)
        thrust, stops = stopping.braking(reference.v - return_velocity)
        if stops and self._stopped_at is None:
            self._stopped_at = stopping.next_reference(reference, thrust).r
        return thrust

    def _limits(self, now: float, body: Kinematics, wanted: complex) -> Limits:
        """The limits of the next tick, from other defenders and from obstacles."""
        if not self._alone:
            then = now + self._world.scales.dt
            limits = self._surroundings.limits(then, body, lambda: self._ends(body.reference, wanted))
        elif self._surroundings.may_fly_alone(now):
            limits = NO_LIMITS
        else:
            limits = brake_for(Constraint(ConstraintKind.LEASE_EXPIRED))
        if limits.must_brake or not (self._edges and self._edges.in_reach(body)):
            return limits

        stopping = self._world.stopping
        present = (*stopping.committed(body), stopping.stopping_point(body.reference))
        edges = self._edges.limits(body.r, present, self._ends(body.reference, wanted))
        return Limits([*limits.planes, *edges.planes], [*limits.sources, *edges.sources])

    def _ends(self, reference: State, thrust: complex) -> Points:
        """The corners that this thrust adds to the stopping set."""
        stopping = self._world.stopping
        after = stopping.next_reference(reference, thrust)
        return after.r, stopping.stopping_point(after)

    def _steer(
        self, reference: State, wanted: complex, walls: Sequence[HalfPlane], sidestep: bool, guess: complex
    ) -> complex | None:
        """The thrust nearest the wanted one that keeps the stopping set within the walls, if one is found.

        The search starts from the stopping distance of the thrust `guess`.
        """
        for _ in range(tuning.STEERING_TRIES):
            planes = self._thrust_planes(reference, guess, walls)
            aim = keep_right(wanted, planes) if sidestep else wanted
            found = project(aim, planes, self._world.scales.accel)
            if found is None or holds(walls, self._ends(reference, found)):
                return found
            guess = found
        return None

    def _thrust_planes(self, reference: State, guess: complex, walls: Sequence[HalfPlane]) -> list[HalfPlane]:
        """With the stopping distance of `guess`, the ends are linear in the thrust. A wall then bounds the thrust."""
        stopping = self._world.stopping
        unpowered = stopping.next_reference(reference, 0j)
        stopping_ratio = stopping.stopping_ratio(abs(stopping.next_reference(reference, guess).v))
        planes = []
        for time in (0.0, stopping_ratio):
            for normal, level in walls:
                room = dot(normal, unpowered.r + unpowered.v * time) - level - self._rounding
                bound = -room / stopping.leverage(time)
                if bound > -self._world.scales.accel:
                    planes.append((normal, bound))
        return planes
