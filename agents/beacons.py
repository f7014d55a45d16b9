"""Who is sent a defender's beacon on which tick."""

import math

from stringnet.agents.guidance.lookout import Lookout
from stringnet.agents.knowledge import Knowledge
from stringnet.agents.net.team import Team
from stringnet.core.names import COORDINATOR
from stringnet.core.scales import Scales
from stringnet.core.timing import Timing
from stringnet.core.tuning import radio as tuning
from stringnet.protocol.messages import due


class BeaconSchedule:
    def __init__(self, me: int, scales: Scales, knowledge: Knowledge, lookout: Lookout) -> None:
        self._me, self._timing, self._knowledge, self._lookout = me, Timing(scales), knowledge, lookout
        self._count = len(scales.homes)
        self._called = math.ceil(self._count * scales.dt / self._timing.horizon)  # of the roll, each tick

    def routine(self, tick: int) -> bool:
        return due(tick, self._timing.period, self._knowledge.rate)

    def listeners(self, now: float, tick: int, team: Team | None) -> tuple[int, ...]:
        knowledge, lookout, period = self._knowledge, self._lookout, self._timing.period
        to: set[int] = set()
        if lookout.threats and due(tick, period, tuning.THREAT_RATE * knowledge.rate):
            to.update(lookout.threats)
        if self.routine(tick):
            to.update(lookout.watched, (COORDINATOR,), (team.net.lead, *team.partners) if team else ())
        if now - knowledge.picture.t > self._timing.horizon and tick - self._me > period:
            # Nobody introduces neighbours now, so call the whole roll once in each horizon.
            to.update((tick * self._called + k) % self._count for k in range(self._called))
        to.discard(self._me)
        return tuple(sorted(to))
