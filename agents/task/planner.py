"""The task stage: which order is in force, and which goal and strings follow from it.

    order        role        goal
    none, Guard  guard       the defender's starting position
    Post         guard       the place where it is to relay
    Intercept    intercept   the first of its targets that is still in play
    Net          a phase     its slot in the formation (see `net/phases.py`)

Only an order with a higher epoch moves a defender from one row to another. The operator mode outranks the order.
"""

from typing import NamedTuple

from stringnet.agents.estimation.world_model import WorldModel
from stringnet.agents.task.duel import Duel
from stringnet.agents.task.neighbour_monitor import NeighbourMonitor
from stringnet.agents.task.net.lead import Lead, LeadOutput
from stringnet.agents.task.net.split import Reassignment
from stringnet.agents.task.net.succession import TeamChange, review
from stringnet.agents.task.net.team import Team
from stringnet.agents.task.net.ties import Ties
from stringnet.agents.task.orders import OwnOrders
from stringnet.agents.task.policy import TaskPolicy
from stringnet.core.geometry.plane import State
from stringnet.protocol.frames import Note
from stringnet.protocol.messages import Answer, Beacon, FormationUpdate, Orders
from stringnet.protocol.orders import Intercept, Net, OperatorMode, Order, Post


class Goal(NamedTuple):
    """Where a defender should be, and which attacker it should capture."""

    state: State  # of its slot, its target or its post
    chasing: bool = False  # whether the state is a target's, to be intercepted and not tracked
    attacker: int | None = None
    attacker_place: tuple[float, float] | None = None  # names the attacker if sensors give no identities [m]
    duel: Duel = Duel()  # with the target that it chases


class Task(NamedTuple):
    """The output of the task stage."""

    operator_mode: OperatorMode  # "hold" also while a pilot flies the vehicle
    role: str
    goal: Goal
    order: Order
    team: Team | None
    in_tied_net: bool  # flying in a net whose strings are tied, so that the lead keeps it clear of other nets
    ties: tuple[int, ...]  # the defenders to hold a string with
    neighbours: NeighbourMonitor
    orders: OwnOrders
    as_lead: LeadOutput | None
    notes: tuple[Note, ...]  # the events of this tick


class TaskPlanner:
    """Turns the world model into a `Task`."""

    def __init__(self, me: int, policy: TaskPolicy, world: WorldModel) -> None:
        self.orders = OwnOrders(me, world.timing.timeout)
        self.team: Team | None = None
        self._me = me
        self._policy = policy
        self._post = Goal(State(policy.scales.start_positions[me], 0j))
        self._neighbours = NeighbourMonitor(world)
        self._lead = Lead(policy, world)
        self._ties = Ties(policy, world, self._neighbours)
        self._notes: tuple[Note, ...] = ()
        self._holding = False  # whether the last goal had a duel's course

    @property
    def role(self) -> str:
        """One of "guard", "intercept", "split", or the name of the net's phase."""
        if self.team is None:
            return "intercept" if isinstance(self.orders.current.duty, Intercept) else "guard"
        return "split" if self.team.net.parts else self.team.formation.phase.role

    def update(self, world: WorldModel, mode: OperatorMode, unacknowledged: list[int] | None = None) -> Task:
        """This tick's task. `unacknowledged` are the defenders that the previous step found to lack an order."""
        self._notes = ()
        if unacknowledged is not None:
            self.orders.awaiting_acknowledgement = unacknowledged
        if world.task_messages:
            self._act_on_messages(world)

        as_lead = None
        if world.body.out_of_control:
            mode = "hold"
        elif self.team:
            as_lead = self._work_for_team(world, self.team, mode)

        team = self.team
        self._neighbours.update(team)
        ties: tuple[int, ...] = ()
        if team and mode != "return" and not world.body.out_of_control:
            ties = self._ties.wanted(world.now, team, world.own, world.body.tied)
        goal = self._goal(world, mode)
        self._holding = goal.duel.course is not None
        return Task(
            operator_mode=mode,
            role=self.role,
            goal=goal,
            order=self.orders.current,
            team=team,
            in_tied_net=mode == "go" and team is not None and team.formation.phase.tied,
            ties=ties,
            neighbours=self._neighbours,
            orders=self.orders,
            as_lead=as_lead,
            notes=self._notes,
        )

    def _act_on_messages(self, world: WorldModel) -> None:
        for sender, message in world.task_messages:
            if isinstance(message, Beacon):
                self.orders.acknowledge(sender, message.epoch)
            elif isinstance(message, FormationUpdate):
                if self.team and sender == self.team.net.lead and message.epoch == self.orders.current.epoch:
                    self.team.follow(message.formation, world.now)
            elif isinstance(message, Orders):
                self._obey(world.now, message.orders)
            elif isinstance(message, Answer):
                self._take_answer(world.now, message.value)

    def _take_answer(self, now: float, answer: Reassignment) -> None:
        if answer.epoch == self.orders.current.epoch:
            self._issue(now, TeamChange(answer.kind, answer.duties, answer.reason(self._me), answer.facts))

    def _issue(self, now: float, change: TeamChange) -> None:
        self._notes += (Note(change.kind, change.reason, change.facts or {}),)
        self._obey(now, self.orders.issue(now, change.duties, change.reason))

    def _obey(self, now: float, orders: tuple[Order, ...]) -> None:
        for order in orders:
            if not self.orders.accept(now, order):
                continue
            old_team = self.team
            self.team = None
            if isinstance(order.duty, Net):
                self.team = Team(self._me, self._policy.scales, order.duty, now, old_team)
            self._lead.begin_order(same_members=self.team is not None and self.team.same_members(old_team))
            self._ties.forget()

    def _work_for_team(self, world: WorldModel, team: Team, mode: OperatorMode) -> LeadOutput | None:
        """Replace a silent lead or drop silent members. Then, as the lead, steer the net."""
        if world.routine:
            change = review(team, world, world.now, world.body.tied)
            if change:
                self._issue(world.now, change)
        if not (self.team and self.team.leading):
            return None

        role_before = self.role
        epoch = self.orders.current.epoch
        output = self._lead.step(world.now, world.tick, self.team, epoch, world.own, world.body.tied, mode)
        role = self.role
        if role != role_before:
            self._notes += (Note("phase", f"net of {len(self.team.net.members)}: {role}", {"phase": role}),)
        return output

    def _goal(self, world: WorldModel, mode: OperatorMode) -> Goal:
        if mode == "hold":
            return Goal(State(world.own.r, 0j))
        if mode == "return":
            return self._post
        if self.team:
            return Goal(self.team.own_slot(world.now))

        targets = world.attackers.targets(self.orders.current.targets, world.now)
        goal = self._own_goal(world, targets)
        candidates = self._loose_attackers(world) | targets
        if not candidates:
            return goal
        nearest = min(candidates, key=lambda i: abs(candidates[i].r - world.kinematics.r))
        ahead = candidates[nearest].r + candidates[nearest].v * world.scales.dt  # captures are judged after the move
        return goal._replace(attacker=nearest, attacker_place=(ahead.real, ahead.imag))

    def _own_goal(self, world: WorldModel, targets: dict[int, State]) -> Goal:
        """The goal of a defender outside a net."""
        order = self.orders.current
        if isinstance(order.duty, Post):
            return Goal(State(complex(order.duty.x, order.duty.y), 0j))
        own = State(world.kinematics.r, world.kinematics.reference.v)
        if targets:
            return self._interception_goal(world, own, next(iter(targets.values())))
        if order.targets and world.state_update.epoch != order.epoch:  # the target's track is still on its way
            return Goal(State(own.r + own.v * world.scales.response, 0j))
        return self._post

    def _interception_goal(self, world: WorldModel, own: State, target: State) -> Goal:
        """Chase the target, or await it for as long as the duel allows."""
        age = world.attackers.information_age(world.now)
        onboard = world.attackers.onboard
        if onboard and abs(target.r - own.r) < onboard.reach:
            age = min(age, world.now - onboard.t)
        reference = world.kinematics.reference
        duel = self._policy.duel(world.scales, reference, target, age, world.link.delay, self._holding)
        if duel.course is None:
            waiting_place = self._policy.waiting_place(world.scales, own, target, world.now - self.orders.since)
            if waiting_place is not None:
                return Goal(State(waiting_place, 0j))
        return Goal(target, chasing=True, duel=duel)

    def _loose_attackers(self, world: WorldModel) -> dict[int, State]:
        """The attackers nearby that no net is working on: all that the update for this order has tracks of.

        A real vehicle is also told of the nets' attackers, to keep clear of them, so it captures only its targets.
        """
        update = world.state_update
        if not (update.tracks and self._policy.captures_bystanders) or world.flown:
            return {}
        age = world.now - update.t
        if age > world.timing.horizon + world.link.delay or update.epoch != self.orders.current.epoch:
            return {}
        loose = {}
        for i, x, y, vx, vy in update.tracks:
            if i not in self.orders.current.targets:
                loose[i] = State(complex(x + vx * age, y + vy * age), complex(vx, vy))
        return loose
