"""A recorded run at evenly spaced times: its true states, the defenders' orders, and which attackers were covered."""

import bisect
import itertools
import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from stringnet.core.geometry.formation import Phase
from stringnet.core.geometry.plane import State
from stringnet.core.scales import Scales
from stringnet.core.scenario.assumptions import start_delay, true_scales
from stringnet.core.scenario.schema import Scenario
from stringnet.sim.output.recording import Record
from stringnet.sim.output.trace import assemble
from stringnet.sim.strings import Pair
from stringnet.sim.world import BREACHED, IN_PLAY

TOWING_ROLE = Phase.HERD.name.lower()
MOST_ROWS = 400
COARSE_STEP = 10  # the search for a covered row first tries rows this far apart

# A [defender, attacker] table, from the scales, the defenders, the attackers and the radio's delay [s].
Criterion = Callable[[Scales, Sequence[State], Sequence[State], float], NDArray[np.bool_]]


class Report(NamedTuple):
    """A part of a defender's status."""

    t: float  # [s]
    role: str
    targets: list[int]
    updated: bool  # it has had a state update


class History:
    """Arrays are indexed by row, and then by body. `t` gives each row's time [s]."""

    def __init__(self, scenario: Scenario, records: Iterable[Record], duration: float) -> None:
        self.scenario = scenario
        self.scales = true_scales(scenario)
        self.assumptions: list[dict[str, Any]] = []  # the events of that kind
        self.complete = False
        self.last_towed: dict[int, float] = {}  # by attacker: when it was last the target of a towing net [s]
        self._reports: dict[int, list[Report]] = {}  # by defender, in order of time
        self._stride = max(math.ceil(duration / scenario.dt / MOST_ROWS), 1)

        arrays = assemble(self._noted(records), self._stride)
        self._ticks = arrays["t"]
        self._strings = arrays["strings"]
        self.t = arrays["t"] * scenario.dt
        self.status = arrays["attacker_status"]
        self.lost = arrays["defender_lost"]
        self.attacker_r, self._attacker_v = _vectors(arrays["attackers"])
        self.defender_r, self._defender_v = _vectors(arrays["defenders"])

    def _noted(self, records: Iterable[Record]) -> Iterator[Record]:
        """Pass the records on, and keep their events and statuses."""
        for record, following in itertools.pairwise(itertools.chain(records, [None])):
            assert record is not None
            self.complete = record["totals"]["over"]
            self.assumptions += [event for event in record["events"] if event["kind"] == "assumption"]
            for tick, node, role, _, _, targets, *_, update_age, _ in record["statuses"]:
                report = Report(tick * self.scenario.dt, role, targets, update_age is not None)
                self._reports.setdefault(node, []).append(report)
                if role == TOWING_ROLE:
                    self.last_towed.update(dict.fromkeys(targets, report.t))
            # The last tick always gets a row, also in a run that was cut short.
            yield record | {"totals": {"over": following is None}}

    def rows_in(self, seconds: float) -> int:
        """The number of rows that span this time."""
        return math.ceil(seconds / (self._stride * self.scenario.dt))

    def lost_attackers(self) -> list[int]:
        """The attackers that breached, or were still in play at the end."""
        return np.flatnonzero(np.isin(self.status[-1], (IN_PLAY, BREACHED))).tolist()

    def last_row(self, attacker: int) -> int:
        """The first row at which the attacker was out of play, or else the last."""
        return min(int((self.status[:, attacker] == IN_PLAY).sum()), len(self.t) - 1)

    def live(self, row: int) -> list[int]:
        """The defenders that had not crashed."""
        return np.flatnonzero(~self.lost[row]).tolist()

    def defenders(self, row: int) -> list[State]:
        """The states of the live defenders."""
        return [State(self.defender_r.item(row, j), self._defender_v.item(row, j)) for j in self.live(row)]

    def attacker(self, row: int, attacker: int) -> State:
        """One attacker's state."""
        return State(self.attacker_r.item(row, attacker), self._attacker_v.item(row, attacker))

    def strings(self, row: int) -> list[Pair]:
        """The strings that were tied. A run's last tick records none, so those of the row before stand for them."""
        tick = self._ticks[max(min(row, len(self.t) - 2), 0)]
        return [(a, b) for _, a, b in self._strings[self._strings[:, 0] == tick].tolist()]

    def is_sensed(self, row: int, attacker: int) -> bool:
        """Whether the attacker was in the coordinator's sensing zone."""
        return bool(abs(self.attacker_r[row, attacker] - self.scales.protected) <= self.scales.sensing_radius)

    def roles_against(self, attacker: int, row: int) -> dict[int, str]:
        """The role of each defender that had the attacker as a target. A crash counts only if it has just happened."""
        reports = {j: self._report(j, row) for j in self.live(max(row - 1, 0))}
        return {j: report.role for j, report in reports.items() if report and attacker in report.targets}

    def never_updated(self, defender: int, row: int) -> bool:
        """Whether the defender had had no state update at all."""
        report = self._report(defender, row)
        return report is not None and not report.updated

    def _report(self, defender: int, row: int) -> Report | None:
        reports = self._reports.get(defender, [])
        count = bisect.bisect_right(reports, self.t[row], key=lambda report: report.t)
        return reports[count - 1] if count else None


class Coverage:
    """Which attackers had a defender of their own in a history, by one criterion for a pair."""

    def __init__(self, history: History, criterion: Criterion) -> None:
        self._history = history
        self._criterion = criterion
        self._covered: dict[int, set[int]] = {}  # by row

    def able_against(self, attacker: int, row: int) -> list[int]:
        """The live defenders that met the criterion against the attacker."""
        live = self._history.live(row)
        return [live[k] for k in np.flatnonzero(self._table(row, [attacker])[:, 0])]

    def last_covered(self, attacker: int, end: int) -> int | None:
        """The last row up to `end` at which the attacker had a defender of its own. A brief spell may be missed."""
        for coarse in (end, *reversed(range(0, end, COARSE_STEP))):
            if attacker in self._covered_at(coarse):
                rows = range(min(coarse + COARSE_STEP - 1, end), coarse - 1, -1)
                return next(row for row in rows if attacker in self._covered_at(row))
        return None

    def _covered_at(self, row: int) -> set[int]:
        if row not in self._covered:
            in_play = np.flatnonzero(self._history.status[row] == IN_PLAY).tolist()
            self._covered[row] = {in_play[k] for k in always_matched(self._table(row, in_play))}
        return self._covered[row]

    def _table(self, row: int, attackers: list[int]) -> NDArray[np.bool_]:
        history = self._history
        defenders = history.defenders(row)
        if not (defenders and attackers):
            return np.zeros((len(defenders), len(attackers)), bool)
        states = [history.attacker(row, i) for i in attackers]
        return self._criterion(history.scales, defenders, states, start_delay(history.scenario))


def always_matched(table: NDArray[np.bool_]) -> set[int]:
    """The columns that every maximum matching covers: those that no alternating path joins to an unmatched column."""
    from scipy.optimize import linear_sum_assignment  # slow to import, and a won run does not need it

    rows, columns = linear_sum_assignment(table, maximize=True)
    column_of = {row: column for row, column in zip(rows.tolist(), columns.tolist(), strict=True) if table[row, column]}
    covered = set(column_of.values())
    exposed = [column for column in range(table.shape[1]) if column not in covered]
    while exposed:
        for row in np.flatnonzero(table[:, exposed.pop()]).tolist():
            if column_of[row] in covered:
                covered.remove(column_of[row])
                exposed.append(column_of[row])
    return covered


def _vectors(states: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The positions and velocities in an array whose last axis is x, y, vx, vy."""
    return states[..., 0] + 1j * states[..., 1], states[..., 2] + 1j * states[..., 3]
