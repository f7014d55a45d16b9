"""A defender's decisions, as telemetry for the recording. Making a report changes nothing that a stage reads."""

import cmath
import math
from typing import NamedTuple

from stringnet.agents.estimation.world_model import WorldModel
from stringnet.agents.safety.constraints import Constraint
from stringnet.agents.task.planner import Goal
from stringnet.core.geometry.plane import dot
from stringnet.core.tuning.radio import STATUS_PERIOD
from stringnet.protocol.decisions import HALF_PLANE, VECTORS, Aim, Cause, Circumstances, DecisionReport, KeepOutRegion
from stringnet.protocol.orders import Net, OperatorMode, Order, Post

REGION_SIDES = 24  # a polygon round a disc then overstates the disc's radius by under 1 %
REGION_NORMALS = [cmath.rect(1, math.tau * side / REGION_SIDES) for side in range(REGION_SIDES)]


class StepDecision(NamedTuple):
    """What a defender wanted on one full step, what it did, and why the two differ."""

    t: float  # [s]
    role: str
    operator_mode: OperatorMode
    goal: Goal
    nominal: complex  # thrust [m/s²]
    applied: complex  # thrust [m/s²]
    constraints: tuple[Constraint, ...]  # that changed the thrust
    ticks: int  # for which the thrust may be held, this one included
    lease_expired: bool
    stalled: bool


class DecisionReporter:
    """Reports the decisions of defender `me`."""

    def __init__(self, me: int, world: WorldModel) -> None:
        self._world = world
        self._start = world.scales.start_positions[me]
        self._uses_leases = not world.separates_by_sight and world.scales.strategy.safety != "barrier"
        self._regions: dict[int, tuple[object, KeepOutRegion]] = {}  # by defender, each with what it was made from

    def report(self, decision: StepDecision, order: Order) -> DecisionReport:
        """The report of the step that has just been made, under this order."""
        world = self._world
        body = world.kinematics
        committed = world.stopping.committed(body)
        position = committed[0]
        middle = committed[len(committed) // 2]
        reference = committed[-1]
        stop = world.stopping.stopping_point(body.reference)
        nominal = decision.nominal
        applied = decision.applied
        goal = decision.goal.state.r
        vectors = VECTORS.pack(
            nominal.real, nominal.imag,
            applied.real, applied.imag,
            goal.real, goal.imag,
            position.real, position.imag,
            middle.real, middle.imag,
            reference.real, reference.imag,
            stop.real, stop.imag,
        )  # fmt: skip
        circumstances = Circumstances(
            decision.role,
            decision.operator_mode,
            self._aim(decision, order),
            tuple(map(_cause, decision.constraints)) if decision.constraints else (),
            self._keep_out_regions(),
            decision.lease_expired,
            bool(decision.stalled),
        )
        return DecisionReport(vectors, decision.ticks, circumstances)

    def _aim(self, decision: StepDecision, order: Order) -> Aim:
        """Which of the task stage's kinds of goal this is."""
        goal = decision.goal
        if decision.operator_mode != "go":
            return "hold" if decision.operator_mode == "hold" else "start"
        if isinstance(order.duty, Net):
            return "slot"
        if goal.chasing:
            return "target"
        if isinstance(order.duty, Post):
            return "relay"
        lacks_track = goal.attacker is None and self._world.state_update.epoch != order.epoch
        if order.targets and lacks_track:
            return "track"
        return "start" if goal.state.r == self._start else "ambush"

    def _keep_out_regions(self) -> tuple[KeepOutRegion, ...]:
        """A region for each listed defender whose lease has ended."""
        world = self._world
        listed = world.listed
        then = world.now + world.scales.dt
        if not (listed and self._uses_leases) or min(listed.values()) > then:
            return ()
        # The wind estimate changes a region a little on every tick. Following it once a period is enough to draw it.
        wind_age = world.tick // STATUS_PERIOD if world.scales.wind else None
        regions = []
        for peer, until in listed.items():
            if until > then:
                continue
            source = (world.latest[peer].t, until, wind_age)
            known = self._regions.get(peer)
            if known is None or known[0] != source:
                known = (source, self._region(peer, until))
                self._regions[peer] = known
            regions.append(known[1])
        return tuple(regions)

    def _region(self, peer: int, until: float) -> KeepOutRegion:
        """The bounds that `ByLease` uses for a peer that may have moved `until` that time [s]."""
        stopping = self._world.stopping
        beacon = self._world.latest[peer]
        body = beacon.body
        moved_until = max(until, beacon.t)
        fronts = [(normal, stopping.furthest_extent(body, normal, moved_until - beacon.t)) for normal in REGION_NORMALS]
        if beacon.commitment:
            committed = beacon.commitment.fronts(moved_until, stopping.growth_rate)
            fronts += [(normal, extent) for normal, extent, _ in committed]
        rows = [
            HALF_PLANE.pack(cmath.phase(normal), extent + stopping.clearance - dot(normal, body.r))
            for normal, extent in fronts
        ]
        return KeepOutRegion(peer, float(body.r.real), float(body.r.imag), b"".join(rows))


def _cause(constraint: Constraint) -> Cause:
    kind, other, edge = constraint
    place = None
    if edge:
        middle = complex(edge[0] + edge[1]) / 2
        place = (middle.real, middle.imag)
    return Cause(kind.name.lower(), None if other is None else int(other), place)
