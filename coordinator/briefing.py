"""The pictures and orders that the coordinator sends to each defender, and how often."""

import numpy as np
from msgspec.structs import replace

from stringnet.coordinator.introductions import nets_near
from stringnet.coordinator.leases import Leases
from stringnet.coordinator.roster import NetKey, Roster
from stringnet.coordinator.tracking.tracks import Tracker
from stringnet.core.scales import Scales
from stringnet.core.timing import Timing
from stringnet.core.tuning import radio as tuning
from stringnet.protocol.delivery import OrderBook
from stringnet.protocol.frames import Note
from stringnet.protocol.messages import Orders, Outbox, Picture, Send, due
from stringnet.protocol.orders import NO_EPOCH, Intercept, Net, Order


class Briefing:
    def __init__(self, scales: Scales, book: OrderBook, roster: Roster, tracker: Tracker) -> None:
        self._scales, self._timing, self._book, self._roster, self._tracker = (
            scales,
            Timing(scales),
            book,
            roster,
            tracker,
        )
        self.period = tuning.BRIEFING_PERIOD * self._timing.period  # [ticks]
        self._serial = [0] * len(scales.homes)
        self._leases = Leases(scales, roster, self.period * scales.dt)
        self._nets: dict[int, list[NetKey]] = {}

    def survey(self, now: float) -> list[Note]:
        """Work out afresh who is near whom."""
        roster, memory = self._roster, tuning.FORMATION_MEMORY * self._timing.timeout
        self._leases.survey(now)
        self._nets = {}
        if len(known := roster.heard_within(now, tuning.DRIFTING)) > 1:
            r = np.array([roster.state(j, now).r for j in known])
            tied = {key: net for key, net in roster.formations.items() if net.phase.tied and now - net.t < memory}
            self._nets = nets_near(self._scales, known, r, tied, self._book.orders)
        misplaced, self._leases.misplaced = self._leases.misplaced, []
        text = f"it has restarted, and does not know where defenders {misplaced} are"
        return [Note("assumption", text, {"guarantee": "separation"})] if misplaced else []

    def sends(self, now: float, tick: int) -> Outbox:
        """What is due on this tick. Defenders are staggered to spread the load."""
        outbox = Outbox()
        for j in range(len(self._serial)):
            order, owed = self._book.orders.get(j), self._book.owed(j)
            if not due(tick + j, self.period, self._rate(j, now, order, owed is not None)):
                continue
            if owed:
                if isinstance(owed.duty, Net) and (steered := self._roster.formations.get((owed.epoch, j))):
                    owed = replace(owed, duty=replace(owed.duty, start=steered))  # a restarted lead goes on from there
                outbox.append(Send((j,), Orders((owed,))))
            outbox.append(Send((j,), self._picture(j, now, order)))
        return outbox

    def _rate(self, j: int, now: float, order: Order | None, owed: bool) -> int:
        """Oftener to those who lack their order, who steer by the picture, or who hear badly."""
        if owed:
            return 1 if self._roster.silent(j, now) else tuning.OWED_PICTURE_RATE
        beacon = self._roster.beacons.get(j)
        rate, duty = beacon.rate if beacon else 1, order and order.duty
        if order and isinstance(duty, Net) and duty.lead == j:
            net = self._roster.formations.get((order.epoch, j))
            return rate * (tuning.CURLING_PICTURE_RATE if net and net.phase.curling else tuning.STEERING_PICTURE_RATE)
        return rate * tuning.STEERING_PICTURE_RATE if isinstance(duty, Intercept) else rate

    def _picture(self, j: int, now: float, order: Order | None) -> Picture:
        roster, (lease, neighbours) = self._roster, self._leases.grant(j, now)
        team = order.duty.members if order and isinstance(order.duty, Net) else ()
        self._serial[j] += 1
        return Picture(
            now,
            self._serial[j],
            order.epoch if order else NO_EPOCH,
            self._tracker.tracks(order.targets) if order else (),
            neighbours,
            tuple([roster.formations[key] for key in self._nets.get(j, ())]),
            tuple([k for k in team if roster.silent(k, now, tuning.UNHEARD)]),
            lease,
            roster.beacons[j].t if j in roster.beacons else None,
        )
