"""One defender: a state machine with no socket, clock or random state.

    order        role        nominal thrust
    none, Guard  guard       back to its starting place
    Intercept    intercept   time-optimal, at the first of its targets still in play
    Net          a phase     onto its slot (see `pilot.py` for the phases, and `team.py` for the lead)

Only an order with a higher epoch moves it from one row to another. Whatever the role, the thrust passes the safety
filter, and a defender that hears nobody brakes.
"""

import math
from dataclasses import dataclass

import numpy as np

from stringnet.agents.flight import intercept, track
from stringnet.agents.knowledge import Knowledge
from stringnet.agents.lookout import Lookout
from stringnet.agents.passage import Passage
from stringnet.agents.safety import keep_right, safe_thrust
from stringnet.agents.split import Reassignment
from stringnet.agents.team import Team
from stringnet.core.doctrine import Doctrine
from stringnet.core.formation import Phase
from stringnet.core.halfplanes import project
from stringnet.core.names import COORDINATOR
from stringnet.core.plane import Floats, State, cap, unit
from stringnet.core.plugins import Plugin
from stringnet.core.settings import Settings
from stringnet.protocol.delivery import OrderBook
from stringnet.protocol.frames import BodyState, Command, Note, Status
from stringnet.protocol.messages import Beacon, Inbox, Job, Orders, Outbox, Picture, Send, Steering, due
from stringnet.protocol.orders import NO_EPOCH, Duty, Guard, Intercept, Net, Order, next_epoch

STATUS_PERIOD = 20  # ticks between accounts of itself, when nothing changes


@dataclass(frozen=True)
class DefenderView:
    """What a plug-in controller is shown each tick. It returns a thrust, which still passes the safety filter."""

    t: float
    id: int
    role: str
    own: Floats  # x, y, vx, vy
    goal: Floats  # the same for its slot, its target or its post
    nominal: Floats  # the thrust that the built-in controller wants
    max_accel: float
    drag: float


class Defender:
    def __init__(self, me: int, settings: Settings) -> None:
        self.me, self.doctrine = me, Doctrine(settings)
        self.order = Order(NO_EPOCH, Guard(me), "no order yet")
        self.team: Team | None = None
        self.knowledge = Knowledge(self.doctrine, -math.inf)
        self._lookout, self._passage = Lookout(self.doctrine, self.knowledge), Passage(self.doctrine)
        self._issued, self._owing = OrderBook(), list[int]()
        self._decided: tuple[Order, ...] = ()
        self._controller = Plugin(settings.strategy.controller) if settings.strategy.controller else None
        self._tick, self._ordered = me, 0.0  # ticks are staggered to spread the load
        self._told: object = None
        self._notes: list[Note] = []

    @property
    def role(self) -> str:
        if self.team:
            return "split" if self.team.net.parts else self.team.formation.phase.name.lower()
        return "intercept" if isinstance(self.order.duty, Intercept) else "guard"

    def step(self, now: float, body: BodyState, inbox: Inbox) -> tuple[Command, Outbox]:
        self._tick += 1
        own, order = State(complex(body.x, body.y), complex(body.vx, body.vy)), self.order
        if inbox:
            self._read(now, inbox)
        routine = due(self._tick, self.doctrine.period) or order is not self.order
        outbox: Outbox = []
        if self.team and routine and (decision := self.team.review(now, body.tied)):
            self._issue(now, *decision)
        team = self.team
        if team and team.leading:
            self._lead(now, team, own, body.tied, outbox)
        if routine:
            self._lookout.survey(now, own, team.net.members if team else ())

        nominal, goal, capture = self._fly(now, own, routine)
        if self._controller:
            nominal = self._ask(self._controller, now, own, goal, nominal)
        thrust, relaxed = self._filter(now, own, nominal)
        ties = team.ties(now, own, body.tied, self._lookout) if team else ()
        self._speak(now, body, outbox)
        notes, self._notes = tuple(self._notes), []
        return Command(thrust.real, thrust.imag, ties, capture, relaxed, self._status(now), notes), outbox

    def _read(self, now: float, inbox: Inbox) -> None:
        knowledge = self.knowledge
        if inbox[-1][0] != self.me:  # the answers to its own jobs come first
            knowledge.hear(now)
        for sender, message in inbox:
            if isinstance(message, Beacon):
                knowledge.take_beacon(sender, message)
                if self._owing:
                    self._issued.acknowledge(sender, knowledge.beacons[sender].epoch)
            elif isinstance(message, Steering):
                if self.team and message.epoch == self.order.epoch and sender == self.team.net.lead:
                    self.team.follow(message.formation, now)
            elif isinstance(message, Picture):
                if sender == COORDINATOR:
                    knowledge.take_picture(message, self.me, self.order.epoch)
            elif isinstance(message, Orders):
                self._obey(now, message.orders)
            else:
                self._announce(now, message.value)

    def _obey(self, now: float, orders: tuple[Order, ...]) -> None:
        for order in orders:
            if order.epoch > self.order.epoch and self.me in order.defenders:
                self.order, self._ordered, duty = order, now, order.duty
                self.team = (
                    Team(self.me, self.doctrine, self.knowledge, duty, now, self.team)
                    if isinstance(duty, Net)
                    else None
                )
                known = self.knowledge.attackers
                self.knowledge.attackers = {i: known[i] for i in order.targets if i in known}

    def _announce(self, now: float, answer: Reassignment) -> None:
        if answer.epoch == self.order.epoch:
            facts = answer.facts
            did = "divided" if "subproblems" in facts else "solved"
            why = "defender-{} {} the split by {solver}: {swarms} swarms, {lone} lone".format(self.me, did, **facts)
            self._issue(now, "split", answer.duties, why, facts)

    def _issue(
        self, now: float, kind: str, duties: list[Duty], why: str, facts: dict[str, object] | None = None
    ) -> None:
        epoch = next_epoch(self.order.epoch, now, self.me)
        self._decided = tuple(Order(epoch, duty, why) for duty in duties)
        self._issued.merge(self._decided)
        self._owing = sorted({*self._owing, *(j for order in self._decided for j in order.defenders)} - {self.me})
        self._notes.append(Note(kind, why, facts or {}))
        self._obey(now, self._decided)

    def _lead(self, now: float, team: Team, own: State, tied: tuple[int, ...], outbox: Outbox) -> None:
        if job := team.split_job(now, own, self.order.epoch):
            outbox.append(Job(job))
        phase, period = team.formation.phase, self.doctrine.period
        haste = self.knowledge.haste * (2 if Phase.SEEK < phase < Phase.HERD else 1)
        if not due(self._tick, period, haste):
            return
        if due(self._tick, period, min(haste, 2)):
            team.steer(now, own, tied)
        if team.formation.phase != phase:
            self._notes.append(Note("phase", f"net of {len(team.net.members)}: {self.role}", {"phase": self.role}))
        others = tuple(j for j in team.net.members if j != self.me)
        outbox.append(Send((COORDINATOR, *others), Steering(self.order.epoch, team.formation)))

    def _fly(self, now: float, own: State, routine: bool) -> tuple[complex, State, int | None]:
        """The nominal thrust, what it aims at, and the attacker to capture."""
        doctrine, knowledge, team = self.doctrine, self.knowledge, self.team
        goal, capture, chasing = State(doctrine.homes[self.me], 0j), None, False
        if team:
            goal = team.own_slot(now)
            if team.formation.phase > Phase.GATHER:
                return track(doctrine, own, goal), goal, None
        elif targets := knowledge.targets(self.order.targets, now):
            goal, chasing = next(iter(targets.values())), True
            capture = min(targets, key=lambda i: abs(targets[i].r - own.r))
            outward, gap, sight = goal.r - doctrine.protected, abs(goal.r - own.r), doctrine.attacker_sight
            if (
                doctrine.adaptive
                and abs(outward) > doctrine.engagement_radius(min(gap, sight))
                and now - self._ordered < 2 * doctrine.patience
            ):
                # Out of sight, let it come in far enough that it cannot bolt out of the sensing zone.
                wait = max(doctrine.engagement_radius(sight) - 1.2 * sight, doctrine.protected_radius)
                if abs(own.r - doctrine.protected) > wait - doctrine.string and gap > doctrine.string:
                    goal, chasing = State(doctrine.protected + wait * unit(outward), 0j), False
        elif self.order.targets and knowledge.picture.epoch != self.order.epoch:
            goal = State(own.r + own.v * doctrine.response, 0j)  # its target's track is still on the way
        if knowledge.deaf(now):
            return track(doctrine, own, State(own.r, 0j)), goal, capture
        nominal, aim = intercept(doctrine, own, goal) if chasing else (track(doctrine, own, goal), goal.r)
        if routine:
            self._passage.plan(now, own.r, aim, knowledge.nets(now))
        if self._passage.detour is not None:
            nominal = track(doctrine, own, State(own.r, self._passage.detour))
        return cap(nominal, doctrine.accel * knowledge.caution(now - knowledge.picture.t)), goal, capture

    def _ask(self, controller: Plugin, now: float, own: State, goal: State, nominal: complex) -> complex:
        arrays = (np.array(vectors, complex).view(float) for vectors in (own, goal, [nominal]))
        view = DefenderView(
            now, self.me, self.role, next(arrays), next(arrays), next(arrays), self.doctrine.accel, self.doctrine.drag
        )
        return cap(complex(*controller.array((2,), view).clip(-1e150, 1e150)), self.doctrine.accel)

    def _filter(self, now: float, own: State, nominal: complex) -> tuple[complex, bool]:
        planes = self._lookout.barriers(now, own)
        if not self.team or self.team.formation.phase == Phase.GATHER:
            nominal = keep_right(nominal, planes) if planes else nominal
            # Keeping off strings gives way to keeping off defenders.
            if strings := self._passage.barriers(now, own):
                nominal = project(nominal, strings, self.doctrine.accel) or nominal
        return safe_thrust(nominal, planes, self.doctrine.accel) if planes else (nominal, False)

    def _speak(self, now: float, body: BodyState, outbox: Outbox) -> None:
        knowledge, doctrine, team, tick = self.knowledge, self.doctrine, self.team, self._tick
        haste, period = knowledge.haste, doctrine.period
        routine, unbriefed = due(tick, period, haste), now - knowledge.picture.t > doctrine.coast
        if not (routine or unbriefed or self._lookout.threats):
            return
        to: set[int] = set()
        if self._lookout.threats and due(tick, period, 2 * haste):
            to.update(self._lookout.threats)
        if routine:
            to.update(self._lookout.watched, (COORDINATOR,), (team.net.lead, *team.partners) if team else ())
            self._repeat_orders(outbox)
        if unbriefed and tick - self.me > period:
            # Nobody introduces neighbours now, so call the whole roll once in each coast.
            count = len(doctrine.homes)
            each = math.ceil(count * doctrine.dt / doctrine.coast)
            to.update((tick * each + k) % count for k in range(each))
        to.discard(self.me)
        if to:
            beacon = Beacon(now, body.x, body.y, body.vx, body.vy, self.order.epoch, body.tied, haste)
            outbox.append(Send(tuple(sorted(to)), beacon))

    def _repeat_orders(self, outbox: Outbox) -> None:
        """Repeat what it issued to those who lack it, and its own order to a coordinator that is behind."""
        picture = self.knowledge.picture
        if self.order.epoch > picture.epoch:
            mine = self._decided and self._decided[0].epoch > picture.epoch
            outbox.append(
                Send((COORDINATOR,), Orders(tuple(dict.fromkeys((*(self._decided if mine else ()), self.order)))))
            )
        elif self._owing and self.order.epoch[1] != self.me:
            self._owing = []  # it has been re-tasked, and the coordinator holds what it decided
        if self._owing:
            owed = {j: order for j in self._owing if (order := self._issued.owed(j))}
            if picture.epoch >= self.order.epoch and picture.t - self._ordered > self.doctrine.timeout:
                owed = {}  # the coordinator goes on repeating them
            self._owing = list(owed)
            outbox.extend(Send((j,), Orders((order,))) for j, order in owed.items())

    def _status(self, now: float) -> Status | None:
        told = (self.order.epoch, self.team and self.team.formation.phase)
        if told == self._told and self._tick % STATUS_PERIOD:
            return None
        self._told, order, knowledge = told, self.order, self.knowledge
        beliefs = tuple(
            (i, r.real, r.imag, v.real, v.imag) for i, (r, v) in knowledge.targets(order.targets, now).items()
        )
        age = now - knowledge.picture.t if knowledge.picture.t > -math.inf else None
        lead = self.team.net.lead if self.team else None
        return Status(
            self.role, order.epoch, lead, order.targets, order.reason, beliefs, age, self._lookout.oldest or None
        )
