"""The defenders' decisions, thinned for the replay page. `addDecisions` in viewer-data.js names the fields."""

from collections.abc import Hashable, Iterable
from typing import Any

from stringnet.core.scenario.schema import Scenario
from stringnet.sim.output.decisions import Decision, Decisions, Region
from stringnet.sim.output.pictures.page import Piece
from stringnet.sim.output.recording import Record

MOST_REGIONS = 2_000  # after so many keep-out regions, the page gets only those that change a command
THRUST_STEPS = 200  # thrusts are whole multiples of the greatest thrust over this


def _whole(vectors: Iterable[complex], step: float) -> list[int]:
    """The vectors as x, y, x, y in multiples of the step."""
    return [round(part / step) for vector in vectors for part in (vector.real, vector.imag)]


class DecisionSamples:
    """Samples each defender's decision every `stride` ticks. Positions are whole multiples of `quantum` [m].

    A sample that repeats the defender's last is left out. What changes seldom is given once, and then by its index.
    """

    def __init__(self, scenario: Scenario, stride: int, quantum: float) -> None:
        self._decisions = Decisions(scenario)
        self._dt = scenario.dt
        self._stride = stride
        self._quantum = quantum
        self._thrust_quantum = scenario.defenders.max_accel / THRUST_STEPS  # [m/s²]
        self._last: dict[int, list[Any]] = {}  # by defender
        self._circumstances: dict[Hashable, int] = {}
        self._regions: dict[Region, int] = {}
        self.header = {"thrust_quantum": self._thrust_quantum, "decision_period": stride * scenario.dt}

    @property
    def recorded(self) -> bool:
        """Whether the records so far are of a release that records decisions."""
        return self._decisions.recorded

    def piece(self, record: Record) -> Piece:
        """The page's data for the next record."""
        self._decisions.add(record)
        piece: Piece = {"decisions": [], "circumstances": [], "regions": []}
        first_row = -record["first"] % self._stride
        for row in range(first_row, record["ticks"], self._stride):
            tick = record["first"] + row
            for defender, (x, y) in enumerate(record["defenders"][row, :, :2].tolist()):
                decision = self._decisions.at(defender, tick)
                sample = []
                if decision and not record["lost"][row, defender]:
                    sample = self._sample(decision, complex(x, y), piece)
                if sample != self._last.get(defender, []):
                    self._last[defender] = sample
                    piece["decisions"].append([round(tick * self._dt, 6), defender, *sample])
        return piece

    def _sample(self, decision: Decision, position: complex, piece: Piece) -> list[Any]:
        """The stopping set is given from the true position [m], so that the page can carry it along between samples."""
        return [
            self._circumstances_index(decision, piece),
            *_whole([decision.goal], self._quantum),
            *_whole([decision.nominal, decision.applied], self._thrust_quantum),
            *_whole([corner - position for corner in decision.stopping_set], self._quantum),
        ]

    def _circumstances_index(self, decision: Decision, piece: Piece) -> int:
        in_the_way = {limit.defender for limit in decision.limits}
        has_room = len(self._regions) < MOST_REGIONS
        regions = [
            self._region_index(region, piece)
            for region in decision.regions
            if region.corners and (has_room or region in self._regions or region.defender in in_the_way)
        ]
        key = (decision.aim, decision.limits, tuple(regions), decision.lease_expired, decision.stalled)
        if key not in self._circumstances:
            self._circumstances[key] = len(self._circumstances)
            limits = [[limit.text, limit.defender, limit.obstacle] for limit in decision.limits]
            piece["circumstances"].append([decision.aim, limits, regions, decision.lease_expired, decision.stalled])
        return self._circumstances[key]

    def _region_index(self, region: Region, piece: Piece) -> int:
        if region not in self._regions:
            self._regions[region] = len(self._regions)
            piece["regions"].append([region.defender, _whole(region.corners, self._quantum)])
        return self._regions[region]
