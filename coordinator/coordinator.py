"""The coordinator: a state machine with no socket, clock or random state.

It tracks the attackers, keeps the newest order of every defender, and sends each one the news that it needs. All that
it plans from comes from the sensor and the defenders' reports, so after a restart it carries on from those.
"""

import math
from functools import partial

import numpy as np
from msgspec.structs import replace
from scipy.spatial import cKDTree

from stringnet.coordinator.planner import Planner
from stringnet.coordinator.situation import Plan, Situation
from stringnet.coordinator.tracking import Tracker
from stringnet.core.doctrine import Doctrine
from stringnet.core.formation import Formation, Phase, closed_radius
from stringnet.core.names import COORDINATOR
from stringnet.core.plane import State, columns
from stringnet.core.settings import Settings
from stringnet.protocol.delivery import OrderBook
from stringnet.protocol.frames import Command, Note, Sensed
from stringnet.protocol.messages import Answer, Beacon, Inbox, Job, Orders, Outbox, Picture, Send, Steering, due
from stringnet.protocol.orders import NO_EPOCH, Epoch, Intercept, Net, Order, next_epoch

NEIGHBOURS = 4  # introduced to each defender by where it is, and as many again by where it is going
MOST_NETS = 4


class Coordinator:
    def __init__(self, settings: Settings) -> None:
        self.doctrine = Doctrine(settings)
        self.book, self._tracker, self._planner = OrderBook(), Tracker(self.doctrine), Planner(self.doctrine)
        self._count = len(self.doctrine.homes)
        self._beacons: dict[int, Beacon] = {}
        self._heard: dict[int, float] = {}
        self._formations: dict[tuple[Epoch, int], Formation] = {}
        self._serial = [0] * self._count
        self._neighbours: dict[int, list[int]] = {}
        self._nets: dict[int, list[tuple[Epoch, int]]] = {}
        self._tick, self._planning = -1, False
        self._listening_since = self._last_heard = -math.inf
        self._notes: list[Note] = []

    def step(self, now: float, sensed: Sensed, inbox: Inbox) -> tuple[Command, Outbox]:
        self._tick += 1
        self._tracker.update(now, sensed)
        self._read(now, inbox)
        outbox: Outbox = []
        if due(self._tick, 2 * self.doctrine.period):
            self._survey(now)
            if not self._planning and (situation := self._situation(now)):
                self._planning = True
                outbox.append(Job(partial(self._planner.plan, situation)))
        self._brief(now, outbox)
        notes, self._notes = tuple(self._notes), []
        return Command(notes=notes), outbox

    def _read(self, now: float, inbox: Inbox) -> None:
        for sender, message in inbox:
            if isinstance(message, Answer):
                self._adopt(now, message.value)
            elif isinstance(message, Beacon) and 0 <= sender < self._count:
                if now - self._last_heard > self.doctrine.coast:  # it has just started, or was itself cut off
                    self._listening_since = now
                self._last_heard = now
                if sender not in self._beacons or message.t > self._beacons[sender].t:
                    self._beacons[sender], self._heard[sender] = message, now
                    self.book.acknowledge(sender, message.epoch)
            elif isinstance(message, Steering):
                known = self._formations.get((message.epoch, sender))
                if known is None or message.formation.t > known.t:
                    self._formations[message.epoch, sender] = message.formation
            elif isinstance(message, Orders):
                self.book.merge(order for order in message.orders if max(order.defenders) < self._count)

    def _silent(self, defender: int, now: float, share: float = 1.0) -> bool:
        return now - self._heard.get(defender, -math.inf) > share * self.doctrine.timeout

    def _situation(self, now: float) -> Situation | None:
        """What to plan from, once every defender has reported or has had time to."""
        doctrine = self.doctrine
        live = {j for j in self._beacons if not self._silent(j, now, 1.5)}
        if now - self._last_heard > doctrine.coast / 2:
            return None
        complete = len(live) == self._count and not any(map(self.book.behind, live))
        if not complete and now - self._listening_since < 1.5 * doctrine.timeout:
            return None
        held = {j for k in live for j in self._beacons[k].tied if j in self._beacons}
        defenders = {j: self._state(j, now) for j in sorted(live | held)}
        tracker = self._tracker
        return Situation(
            now, tracker.states(), len(tracker.seen), defenders, dict(self.book.orders), dict(self._formations)
        )

    def _state(self, defender: int, now: float) -> State:
        beacon = self._beacons[defender]
        v = complex(beacon.vx, beacon.vy)
        return State(complex(beacon.x, beacon.y) + v * min(now - beacon.t, self.doctrine.coast), v)

    def _adopt(self, now: float, plan: Plan) -> None:
        """Issue a plan's changes, unless a defender's order has moved on since it was begun."""
        self._planning = False
        if any(
            self.book.orders.get(j) is not plan.situation.orders.get(j)
            or (self.book.behind(j) and not self._silent(j, now))
            for j in plan.changes
        ):
            return
        epoch = next_epoch(self.book.newest, now, COORDINATOR)
        # A later change may have taken a member from a net that the same plan made; that change stands.
        changes = sorted(dict.fromkeys(plan.changes.values()), key=lambda change: isinstance(change[0], Net))
        self.book.merge(Order(epoch, duty, why) for duty, why in changes)
        self._notes += plan.notes

    def _survey(self, now: float) -> None:
        """Work out which defenders and nets are near each other."""
        doctrine, orders = self.doctrine, self.book.orders
        known = [j for j in self._beacons if not self._silent(j, now, 8)]
        self._formations = {key: net for key, net in self._formations.items() if key[0] >= self.book.epoch(key[1])}
        self._neighbours, self._nets = {}, {}
        if len(known) < 2:
            return
        r, v = np.array([self._state(j, now) for j in known]).T
        near = []
        for places in (r, r + v * 2.5 * doctrine.response):
            points = columns(places)
            near.append(cKDTree(points).query(points, NEIGHBOURS + 1, distance_upper_bound=1.6 * doctrine.string)[1])
        for own, row in enumerate(np.hstack(near).tolist()):
            self._neighbours[known[own]] = [known[k] for k in sorted(set(row)) if k != own and k < len(known)]

        keys = [
            key
            for key, net in self._formations.items()
            if net.phase > Phase.GATHER and now - net.t < 2 * doctrine.timeout
        ]
        if not keys:
            return
        nets = [self._formations[key] for key in keys]
        extent = np.array(
            [
                min(
                    net.count * net.pose.link / 2,
                    2 * closed_radius(net.pose.link, net.count) / max(abs(net.pose.bend), 0.01),
                )
                for net in nets
            ]
        )
        distance = np.abs(r[:, None] - np.array([net.pose.anchor for net in nets])) - extent
        leads = {key[1]: k for k, key in enumerate(keys)}
        for own, row in enumerate(distance.tolist()):
            j = known[own]
            duty = orders[j].duty if j in orders else None
            lead = duty.lead if isinstance(duty, Net) else None
            if lead in leads and lead != j:
                continue  # its lead keeps the whole net clear
            sight = 3 * doctrine.string + (extent[leads[j]] if j in leads else 0.0)
            self._nets[j] = [
                keys[k] for gap, k in sorted((gap, k) for k, gap in enumerate(row) if gap < sight) if keys[k][1] != j
            ][:MOST_NETS]

    def _brief(self, now: float, outbox: Outbox) -> None:
        """Send the pictures that are due: oftener to those who steer by them, and to those who hear badly."""
        book, beacons, period = self.book, self._beacons, self.doctrine.period
        for j in range(self._count):
            order, beacon = book.orders.get(j), beacons.get(j)
            duty, haste = order and order.duty, beacon.haste if beacon else 1
            owed = book.owed(j)
            if owed and self._silent(j, now):
                haste = 1
            elif owed:
                haste = 8
            elif isinstance(duty, Intercept):
                haste *= 2
            elif isinstance(duty, Net) and duty.lead == j and order:
                net = self._formations.get((order.epoch, j))
                haste *= 4 if net and Phase.SEEK < net.phase < Phase.HERD else 2
            if not due(self._tick + j, 2 * period, haste):
                continue
            if owed:
                if isinstance(duty, Net) and (steered := self._formations.get((owed.epoch, j))):
                    owed = replace(owed, duty=replace(duty, start=steered))  # a restarted lead goes on from there
                outbox.append(Send((j,), Orders((owed,))))
            self._serial[j] += 1
            picture = Picture(
                now,
                self._serial[j],
                order.epoch if order else NO_EPOCH,
                self._tracker.tracks(order.targets) if order else (),
                tuple([(k, (b := beacons[k]).t, b.x, b.y, b.vx, b.vy) for k in self._neighbours.get(j, ())]),
                tuple([self._formations[key] for key in self._nets.get(j, ())]),
                tuple([k for k in duty.members if self._silent(k, now, 0.6)]) if isinstance(duty, Net) else (),
            )
            outbox.append(Send((j,), picture))
