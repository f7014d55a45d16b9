"""The defenders' recorded decisions, for `stringnet explain`, `Run.table` and the viewer. Vectors are x + iy."""

import bisect
import cmath
import functools
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

from stringnet.core.geometry.plane import dot
from stringnet.core.names import node_name
from stringnet.core.scenario.schema import Scenario
from stringnet.protocol.decisions import HALF_PLANE, Cause, KeepOutRegion
from stringnet.sim.output.decision_blocks import Block, unpack_block
from stringnet.sim.output.recording import Record

LATE_TICKS = 10  # in real time a decision may come this late, and the body keeps its last command meanwhile
NOT_RECORDED = (
    "has no recorded decisions, because an earlier release stored it; "
    "to get goals, commands and constraints, run its scenario.toml again"
)

# By kind of constraint: its description, and the name to use when the other party is unknown.
DESCRIPTIONS = {
    "defender_barrier": ("the CBF barrier against {}", "an unidentified defender"),
    "string_barrier": ("the CBF barrier against {}", "another net"),
    "obstacle_barrier": ("the CBF barrier against {}", "an obstacle or the fence"),
    "attacker_barrier": ("the CBF barrier against {}", "an unidentified attacker"),
    "defender_guard": ("the stopping-set guard against {}", "an unidentified defender"),
    "keep_out_region": ("the keep-out region of {}", "a silent defender"),
    "obstacle_guard": ("the stopping-set guard against {}", "an obstacle or the fence"),
    "own_commitment": ("its own motion commitment to its neighbours", ""),
    "lease_expired": ("the lack of a motion lease from the coordinator", ""),
    "scan_too_old": ("the lack of a recent scan of the other defenders", ""),
    "operator_hold": ("a hold by the operator or the pilot", ""),
}


class Limit(NamedTuple):
    """A constraint that changed a command."""

    kind: str  # a key of `DESCRIPTIONS`
    text: str  # such as "the keep-out region of defender-1"
    defender: int | None = None  # the other defender
    attacker: int | None = None
    obstacle: int | None = None  # an index into the scenario's `world.obstacles`; None for the fence


class Region(NamedTuple):
    """The keep-out region of a silent defender, as another defender believes it to be."""

    defender: int  # the silent one
    corners: tuple[complex, ...]  # of a convex polygon, counter-clockwise [m]


class Decision(NamedTuple):
    """One full step of one defender. Places are as the defender believed them, to a millimetre."""

    defender: int
    tick: int
    last_tick: int  # the decision is in force until the next one, but no longer than this
    role: str
    operator_mode: str  # go, hold or return
    aim: str  # what the goal is; see `protocol.decisions.Aim`
    goal: complex  # [m]
    nominal: complex  # thrust [m/s²]
    applied: complex  # thrust [m/s²]
    limits: tuple[Limit, ...]
    stopping_set: tuple[complex, ...]  # the convex hull of these points, from the defender to its stopping point [m]
    regions: tuple[Region, ...]
    lease_expired: bool
    stalled: bool

    @property
    def limited_by(self) -> list[str]:
        """A text for each constraint that changed the command."""
        return [limit.text for limit in self.limits]


class Decisions:
    """The decisions in some records of a run. Give it the records in order, at once or with `add` as they come."""

    def __init__(self, scenario: Scenario, records: Iterable[Record] = ()) -> None:
        self.recorded = False  # stays false for a run of a release that recorded no decisions
        self._world = scenario.world
        self._ticks: dict[int, list[int]] = {}  # by defender
        self._rows: dict[int, list[tuple[Block, int]]] = {}  # by defender: where each of those decisions is
        self._limits: dict[Cause, Limit] = {}
        for record in records:
            self.add(record)

    @property
    def defenders(self) -> list[int]:
        """The defenders that have reported a decision."""
        return sorted(self._rows)

    def add(self, record: Record) -> None:
        """Take the decisions of the next record. They may include those of the first tick of the record after it."""
        self.recorded |= "decisions" in record
        if not record.get("decisions"):
            return
        block = unpack_block(record["decisions"])
        for row, (defender, tick) in enumerate(zip(block.defenders.tolist(), block.ticks.tolist(), strict=True)):
            self._ticks.setdefault(defender, []).append(tick)
            self._rows.setdefault(defender, []).append((block, row))

    def at(self, defender: int, tick: int) -> Decision | None:
        """The decision in force at this tick: that of the last full step, since a zero-order hold repeats it.

        It is None if the defender had reported none, or none for too long. The caller must check for a crash.
        """
        count = bisect.bisect_right(self._ticks.get(defender, []), tick)
        if not count:
            return None
        decision = self._decision(*self._rows[defender][count - 1])
        return decision if tick <= decision.last_tick else None

    def of(self, defender: int) -> Iterator[Decision]:
        """All of one defender's decisions, in order."""
        for block, row in self._rows.get(defender, []):
            yield self._decision(block, row)

    def _decision(self, block: Block, row: int) -> Decision:
        circumstances = block.circumstances[row]
        tick = block.ticks.item(row)
        nominal, applied = block.thrusts[row].tolist()
        goal, *corners = block.places[row].tolist()
        return Decision(
            defender=block.defenders.item(row),
            tick=tick,
            last_tick=tick + block.hold_ticks.item(row) - 1 + LATE_TICKS,
            role=circumstances.role,
            operator_mode=circumstances.operator_mode,
            aim=circumstances.aim,
            goal=goal,
            nominal=nominal,
            applied=applied,
            limits=tuple(dict.fromkeys(map(self._limit, circumstances.causes))),  # two edges may be of one obstacle
            stopping_set=(*dict.fromkeys(corners[:-1]), corners[-1]),
            regions=tuple(map(_region, circumstances.regions)),
            lease_expired=circumstances.lease_expired,
            stalled=circumstances.stalled,
        )

    def _limit(self, cause: Cause) -> Limit:
        if cause not in self._limits:
            self._limits[cause] = self._described(cause)
        return self._limits[cause]

    def _described(self, cause: Cause) -> Limit:
        kind = cause.kind
        description, unknown = DESCRIPTIONS.get(kind, ("a constraint of the kind {}", kind))
        if cause.place and (self._world.obstacles or self._world.fence):
            obstacle = self._obstacle_at(cause.place)
            name = "the fence" if obstacle is None else f"obstacle {obstacle}"
            return Limit(kind, description.format(name), obstacle=obstacle)
        if cause.other is None:
            return Limit(kind, description.format(unknown))
        if kind == "attacker_barrier":
            return Limit(kind, description.format(f"attacker {cause.other}"), attacker=cause.other)
        return Limit(kind, description.format(node_name(cause.other)), defender=cause.other)

    def _obstacle_at(self, place: tuple[float, float]) -> int | None:
        """The obstacle whose outline is nearest to this place [m], or None if the fence is nearer."""
        import shapely

        nearest = int(self._outlines.nearest(shapely.Point(place)))
        return nearest if nearest < len(self._world.obstacles) else None

    @functools.cached_property
    def _outlines(self) -> Any:
        """A search tree of the obstacles' outlines, followed by the fence. An open field needs no shapely."""
        import shapely

        rings = [obstacle.polygon for obstacle in self._world.obstacles]
        if self._world.fence:
            rings.append(self._world.fence)
        return shapely.STRtree([shapely.LinearRing(ring) for ring in rings])


@functools.lru_cache(maxsize=1024)
def _region(stored: KeepOutRegion) -> Region:
    """The polygon that remains of a large square when each half-plane has cut it."""
    half_planes = list(HALF_PLANE.iter_unpack(stored.half_planes))
    size = 2 * max((abs(level) for _, level in half_planes), default=0.0)
    corners = [size * corner for corner in (1 + 1j, -1 + 1j, -1 - 1j, 1 - 1j)]
    for angle, level in half_planes:
        corners = _cut(corners, cmath.rect(1, angle), level)
    origin = complex(stored.x, stored.y)
    return Region(stored.defender, tuple(origin + corner for corner in corners))


def _cut(corners: list[complex], normal: complex, level: float) -> list[complex]:
    """The part of a convex polygon in which normal · p <= level."""
    kept = []
    for start, end in zip(corners, corners[1:] + corners[:1], strict=True):
        start_excess = dot(normal, start) - level
        end_excess = dot(normal, end) - level
        if start_excess <= 0:
            kept.append(start)
        if start_excess * end_excess < 0:
            kept.append(start + (end - start) * start_excess / (start_excess - end_excess))
    return kept
