"""One defender: a state machine with no socket, clock or random state.

    order        role        nominal thrust
    none, Guard  guard       back to its starting place
    Intercept    intercept   time-optimal, at the first of its targets still in play
    Net          a phase     onto its slot (see `net/phases.py`)

Only an order with a higher epoch moves it from one row to another. Each tick it reads its mail, does its part for its
team, flies, and speaks. The operator's *stance* outranks its order, which it keeps for when it is let go again.
"""

from stringnet.agents.beacons import Beacons
from stringnet.agents.conduct import Conduct
from stringnet.agents.estimator import Estimator
from stringnet.agents.guidance.by_lease import ByLease
from stringnet.agents.guidance.by_sight import BySight
from stringnet.agents.guidance.lookout import Lookout
from stringnet.agents.guidance.navigator import Capture, Navigator
from stringnet.agents.guidance.plugin import Controller
from stringnet.agents.guidance.promises import Promises
from stringnet.agents.guidance.safeguard import Safeguard
from stringnet.agents.guidance.walls import Walls
from stringnet.agents.knowledge import Knowledge
from stringnet.agents.net.lead import Lead
from stringnet.agents.net.split import Reassignment
from stringnet.agents.net.succession import Decision, review
from stringnet.agents.net.team import Team
from stringnet.agents.net.ties import Ties
from stringnet.agents.orders import OwnOrders
from stringnet.agents.resting import Rest
from stringnet.agents.sensing.reports import Reports
from stringnet.agents.telemetry import Telemetry, role_of
from stringnet.core.geometry.formation import Phase
from stringnet.core.geometry.plane import State
from stringnet.core.names import COORDINATOR
from stringnet.core.timing import Timing
from stringnet.core.tuning import radio as tuning
from stringnet.core.vehicles.stopping import Body
from stringnet.protocol.frames import BodyState, Command, Note
from stringnet.protocol.messages import Answer, Beacon, Chart, Inbox, Orders, Outbox, Picture, Send, Steering, due
from stringnet.protocol.orders import NO_EPOCH, Guard, Net, Order, Stance

CALM = (Phase.GATHER, Phase.SEEK, Phase.HERD)


class Defender:
    def __init__(self, me: int, conduct: Conduct) -> None:
        scales = conduct.scales
        self.me, self._scales, self._timing = me, scales, Timing(scales)
        self.team: Team | None = None
        self.knowledge = knowledge = Knowledge(scales)
        self._orders, self._lookout = OwnOrders(me, self._timing.timeout), Lookout(scales, knowledge)
        self._walls = Walls(scales) if scales.site else None
        self._navigator = Navigator(me, conduct, knowledge, self._lookout, self._walls)
        self.controller = Controller(me, scales) if scales.strategy.controller else None
        self._lead, self._ties = Lead(conduct, knowledge), Ties(conduct, knowledge, self._lookout)
        self._estimator, self._promises = Estimator(scales), Promises(me, scales, knowledge)
        by_sight = knowledge.neighbours if knowledge.self_reliant else None
        self._surroundings = (
            BySight(scales, knowledge, by_sight) if by_sight else ByLease(scales, knowledge, self._promises)
        )
        self._safeguard, self._reports = Safeguard(scales, self._surroundings, self._walls), Reports(scales, knowledge)
        self._beacons = Beacons(me, scales, knowledge, self._lookout, self._promises)
        self._telemetry = Telemetry(knowledge, self._lookout)
        self.stance: Stance = "go"
        self.rest, self._holding = Rest(scales.dt), 1
        self._tick = me  # ticks are staggered to spread the load

    @property
    def order(self) -> Order:
        return self._orders.current

    @property
    def role(self) -> str:
        return role_of(self.order, self.team)

    def step(self, now: float, body: BodyState, inbox: Inbox) -> tuple[Command, Outbox]:
        rested, self._holding = 0, 1
        if self.rest.ticks > 0 and self.stance == "go" and self.rest.goes_on(now, body, inbox):
            return self.rest.command, Outbox()
        if self.rest.passed or self.rest.ticks:
            rested, inbox = self.rest.end(inbox)
        self._tick += 1 + rested
        own, orders, outbox = State(complex(body.x, body.y), complex(body.vx, body.vy)), self._orders, Outbox()
        before = orders.current
        self.knowledge.take_scans(now, body)
        if inbox:
            self._read(now, inbox)
        routine = due(self._tick, self._timing.period) or before is not orders.current

        if routine:
            self.knowledge.look_round(now, own.r, self.team.net.members if self.team else ())
        stance: Stance = "hold" if body.piloted else self.stance
        if (
            self.team
            and routine
            and not body.piloted
            and (decision := review(self.team, self.knowledge, now, body.tied))
        ):
            self._issue(now, decision)
        team, order = self.team, orders.current
        if team and team.leading and not body.piloted:
            phase = self.role
            outbox += self._lead.step(now, self._tick, team, order.epoch, own, body.tied, stance)
            if self.role != phase:
                self._telemetry.note(
                    Note("phase", f"net of {len(team.net.members)}: {self.role}", {"phase": self.role})
                )

        physical = self._estimator.observe(now, own, body.flown, rested)
        thrust, (capture, place), relaxed = self._fly(now, own, physical, routine, stance)
        ties = self._ties.wanted(now, team, own, body.tied) if team and stance != "return" and not body.piloted else ()

        self._speak(now, body, physical, outbox)
        status = self._telemetry.status(now, self._tick, order, team, "piloted" if body.piloted else stance)
        notes = self._telemetry.notes()
        command = Command(thrust.real, thrust.imag, ties, capture, relaxed, status, notes, place, stance == "hold")
        if self._holding > 1 and len(ties) == len(body.tied):
            self.rest.begin(now, self._holding - 1, command, body.tied)
        return command, outbox

    def _quiet_ticks(self, thrust: complex, gap: float, chasing: bool) -> int:
        """For how many ticks, this one included, nothing calls for a fresh look. `gap` is to its goal [m]."""
        scales, knowledge, team, period = self._scales, self.knowledge, self.team, self._timing.period
        if self.controller or knowledge.quarry or knowledge.flown or knowledge.rate > 1 or self._lookout.threats:
            return 1
        if team and (
            team.net.parts
            or team.formation.phase not in CALM
            or (team.formation.phase.tied and self._lookout.strangers)
        ):
            return 1
        far = gap > tuning.FAR_FROM_GOAL * scales.speed * (scales.response + scales.transit)
        if (
            self._navigator.busy
            or self._orders.owing
            or not (far or (not chasing and abs(thrust) < tuning.EASY_THRUST * scales.accel))
        ):
            return 1
        period *= tuning.CALM_PERIODS if knowledge.delay < tuning.CALM_PERIODS * period * scales.dt else 1
        return period - self._tick % period

    def _fly(self, now: float, own: State, body: Body, routine: bool, stance: Stance) -> tuple[complex, Capture, bool]:
        """Its duty's thrust, softened by the barrier filter and then held to the guarantee."""
        team, orders, surroundings = self.team, self._orders, self._surroundings
        if routine:
            self._lookout.survey(now, own, team.net.members if team else ())
            self._telemetry.check_lease(now)
        if self._walls:
            self._walls.look(body.r)
        if isinstance(surroundings, ByLease):
            self._promises.renew(now, body)
        if stance == "hold":
            self._estimator.commanded(thrust := self._safeguard.brake(body.twin))
            return thrust, Capture(), False
        order, team = (orders.current, team) if stance == "go" else (Order(NO_EPOCH, Guard(self.me), ""), None)
        nominal, goal, capture = self._navigator.nominal(now, body, order, orders.since, team, routine)
        if self.controller and stance == "go":
            nominal = self.controller(now, self.role, own, goal, nominal)
        filtered, relaxed = self._navigator.filtered(now, body.twin, nominal, team)
        ticks = (
            self._quiet_ticks(nominal, abs(goal.r - own.r), capture.attacker is not None)
            if filtered == nominal and stance == "go"
            else 1
        )
        if ticks > 1 and self._safeguard.may_hold(now, body, filtered, ticks * self._scales.dt):
            thrust, self._holding = filtered, ticks
        else:
            thrust = self._safeguard.thrust(now, body, filtered, sidestep=not (team and team.formation.phase.tied))
        self._estimator.commanded(thrust)
        if isinstance(surroundings, BySight):
            self._telemetry.check_sight(surroundings.blind)
        elif surroundings.taken_for_lost:
            self._telemetry.waived(surroundings.taken_for_lost)
        return thrust, capture, relaxed

    def _read(self, now: float, inbox: Inbox) -> None:
        knowledge = self.knowledge
        if inbox[-1][0] != self.me:  # the answers to its own jobs come first
            knowledge.hear(now)
        for sender, message in inbox:
            if isinstance(message, Beacon):
                knowledge.take_beacon(now, sender, message)
                self._orders.acknowledge(sender, knowledge.beacons[sender].epoch)
            elif isinstance(message, Steering):
                if self.team and message.epoch == self.order.epoch and sender == self.team.net.lead:
                    self.team.follow(message.formation, now)
            elif isinstance(message, Picture):
                if sender == COORDINATOR or knowledge.self_reliant:  # its host then passes only its chief's
                    knowledge.take_picture(now, message, self.order.epoch, sender)
            elif isinstance(message, Chart):
                self._reports.keep(now, sender, message)
            elif isinstance(message, Orders):
                self._obey(now, message.orders)
            elif isinstance(message, Answer):
                self._announce(now, message.value)

    def _obey(self, now: float, orders: tuple[Order, ...]) -> None:
        for order in orders:
            if not self._orders.accept(now, order):
                continue
            before, duty = self.team, order.duty
            self.team = Team(self.me, self._scales, duty, now, before) if isinstance(duty, Net) else None
            self._lead.take_over(same_members=bool(self.team and self.team.same_members(before)))
            self._ties.forget()
            self.knowledge.keep_targets(order.targets)

    def _announce(self, now: float, answer: Reassignment) -> None:
        if answer.epoch == self.order.epoch:
            self._issue(now, Decision(answer.kind, answer.duties, answer.account(self.me), answer.facts))

    def _issue(self, now: float, decision: Decision) -> None:
        self._telemetry.note(Note(decision.kind, decision.why, decision.facts or {}))
        self._obey(now, self._orders.issue(now, decision.duties, decision.why))

    def _speak(self, now: float, state: BodyState, body: Body, outbox: Outbox) -> None:
        if self._beacons.routine(self._tick):
            outbox += self._orders.repeats(self.knowledge.picture)
        outbox += self._reports.sends(now, self._tick, self.team)
        if to := self._beacons.listeners(self._tick, self.team):
            outbox.append(Send(to, self._beacons.beacon(now, state, body, self.order.epoch)))
