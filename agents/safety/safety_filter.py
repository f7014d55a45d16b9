"""The safety stage: two filters in series. The second is safe whatever the first returns.

1. The CBF filter (`barriers.py`, `cbf_filter.py`) steers smoothly and early. It guarantees nothing on a lossy radio.
2. The stopping-set guard (`stopping_set_guard.py`) has the last word, and gives the separation guarantee.

With `strategy.safety = "barrier"` the guard is shown no neighbour and no obstacle (`unguarded.py`).
"""

from collections.abc import Set
from typing import NamedTuple

from stringnet.agents.estimation.world_model import WorldModel
from stringnet.agents.guidance.navigator import Nominal
from stringnet.agents.safety.barriers import CbfFilter
from stringnet.agents.safety.by_lease import ByLease
from stringnet.agents.safety.by_sight import BySight
from stringnet.agents.safety.commitments import Commitments
from stringnet.agents.safety.constraints import Constraint, ConstraintKind
from stringnet.agents.safety.obstacles import ObstacleEdges
from stringnet.agents.safety.stopping_set_guard import StoppingSetGuard, Surroundings
from stringnet.agents.safety.unguarded import Unguarded
from stringnet.agents.task.planner import Task

NO_LEASE = Constraint(ConstraintKind.LEASE_EXPIRED)


class Applied(NamedTuple):
    """The output of the safety stage."""

    thrust: complex  # [m/s²]
    constraints: tuple[Constraint, ...]  # that changed the nominal thrust, the CBF filter's first
    ticks: int  # for which the thrust may be held, this one included
    relaxed: bool  # the barriers conflicted, so not all of them are met
    commitments: Commitments  # for the beacon
    oldest_information: float  # about a neighbour that has a barrier [s]
    scan_too_old: bool  # the defender has at some time had to stop for that reason
    presumed_lost: Set[int]  # defenders against which the guarantee has been waived
    lease_expired: bool = False  # the defender is braking, or at rest, because it has no valid motion lease
    stalled: bool = False  # guidance gets no nearer to its goal, and has no other path


class SafetyFilter:
    """Turns a `Nominal` command into the `Applied` command."""

    def __init__(self, me: int, world: WorldModel) -> None:
        self._edges = ObstacleEdges(world) if world.scales.site else None
        self._commitments = Commitments(me, world)
        self._cbf = CbfFilter(world, self._edges)

        self._surroundings: Surroundings
        self._may_hold = True
        guarded_edges = self._edges
        if world.scales.strategy.safety == "barrier":
            self._surroundings = Unguarded()
            guarded_edges = None
            self._may_hold = self._edges is None  # only the guard would end a hold before an obstacle
        elif world.separates_by_sight and world.onboard_neighbours:
            self._surroundings = BySight(world)
        else:
            self._surroundings = ByLease(world, self._commitments)
        self._by_lease = isinstance(self._surroundings, ByLease)
        self._guard_acted = False  # on the last step, so that it would almost surely refuse a hold
        self._guard = StoppingSetGuard(world, self._surroundings, guarded_edges)

    def apply(
        self, world: WorldModel, task: Task, nominal: Nominal, quiet_ticks: int = 1, brief_ticks: int = 1
    ) -> Applied:
        """The safe thrust. If the guard allows, it is granted for `quiet_ticks` if unchanged, or for `brief_ticks`."""
        now = world.now
        body = world.kinematics
        if self._edges:
            self._edges.update(body.r)
        if self._by_lease:
            self._commitments.renew(now, body)

        if task.operator_mode == "hold":
            return self._applied(self._guard.brake(body.reference), (Constraint(ConstraintKind.OPERATOR_HOLD),))

        filtered, relaxed, barriers = self._cbf.filter(task, nominal)
        if quiet_ticks > brief_ticks and filtered == nominal.thrust and self._grants(world, filtered, quiet_ticks):
            return self._applied(filtered, (), relaxed, quiet_ticks)
        if brief_ticks > 1 and not relaxed and self._grants(world, filtered, brief_ticks):
            return self._applied(filtered, barriers, relaxed, brief_ticks)

        thrust, limits = self._guard.filter(now, body, filtered, sidestep=not task.in_tied_net)
        lease_expired = NO_LEASE in limits
        if thrust == filtered:  # the guard may brake a defender that was braking anyway
            limits = ()
        self._guard_acted = bool(limits)
        applied = self._applied(thrust, barriers + limits, relaxed)
        return applied._replace(lease_expired=lease_expired, stalled=nominal.stalled)

    def _grants(self, world: WorldModel, thrust: complex, ticks: int) -> bool:
        if self._guard_acted or not self._may_hold:
            return False
        return self._guard.may_hold(world.now, world.kinematics, thrust, ticks * world.scales.dt)

    def _applied(
        self, thrust: complex, constraints: tuple[Constraint, ...], relaxed: bool = False, ticks: int = 1
    ) -> Applied:
        return Applied(
            thrust,
            constraints,
            ticks,
            relaxed,
            self._commitments,
            self._cbf.oldest_information,
            self._surroundings.scan_too_old,
            self._surroundings.presumed_lost,
        )
