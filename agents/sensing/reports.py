"""What a defender passes on to its chief: the attackers that it sees, and the last chief's chart."""

import math

from stringnet.agents.knowledge import Knowledge
from stringnet.agents.net.team import Team
from stringnet.core.names import COORDINATOR
from stringnet.core.scales import Scales
from stringnet.core.timing import Timing
from stringnet.core.tuning import sensing as tuning
from stringnet.core.tuning.radio import BRIEFING_PERIOD
from stringnet.protocol.messages import Chart, Report, Send, due
from stringnet.protocol.orders import NO_EPOCH


class Reports:
    def __init__(self, scales: Scales, knowledge: Knowledge) -> None:
        timing = Timing(scales)
        self._scales, self._knowledge, self._timeout = scales, knowledge, timing.timeout
        self._period = BRIEFING_PERIOD * timing.period
        self._chart: dict[int, Chart] = {}
        self._author, self._received = COORDINATOR, -math.inf

    def keep(self, now: float, author: int, chart: Chart) -> None:
        if chart.t > self._chart.get(chart.part, Chart(-math.inf, 0, ())).t:
            self._chart[chart.part], self._author, self._received = chart, author, now

    def sends(self, now: float, tick: int, team: Team | None) -> list[Send]:
        if not ((self._chart or self._knowledge.quarry) and due(tick, self._period, self._knowledge.rate)):
            return []
        superseded = self._author != self._knowledge.chief or now - self._received > 2 * self._timeout
        charts = self._chart.values() if superseded or self._knowledge.picture.epoch == NO_EPOCH else ()
        # The lead and the two ends see all that a net does.
        silent = team and not team.leading and 0 < team.index < len(team.net.members) - 1
        return [Send((COORDINATOR,), message) for message in (*charts, *(() if silent else self._reports(now)))]

    def _reports(self, now: float) -> list[Report]:
        """Nearest first. The real coordinator is told only from the edge of its zone, where it cannot see."""
        scales, quarry = self._scales, self._knowledge.quarry
        if not (quarry and quarry.looking(now)):
            return []
        here, size = quarry.place, tuning.REPORT_ROWS
        if self._knowledge.chief == COORDINATOR and abs(here - scales.protected) + quarry.reach < scales.sensing_radius:
            return []
        states = ((i, *fix.at(quarry.t, math.inf)) for i, fix in quarry.fixes().items())
        rows = sorted((abs(r - here), (i, r.real, r.imag, v.real, v.imag)) for i, r, v in states)
        reports = []
        for first in range(0, len(rows) or 1, size):
            reach = 0.0 if first else rows[size][0] if len(rows) > size else quarry.reach
            tracks = tuple(track for _, track in rows[first : first + size])
            reports.append(Report(quarry.t, here.real, here.imag, reach, tracks, quarry.named))
        return reports
