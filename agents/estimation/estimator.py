"""The estimation stage. It updates the world model, and it is the only place that sorts a defender's messages."""

from typing import NamedTuple

from stringnet.agents.estimation.own_state import OwnStateEstimator
from stringnet.agents.estimation.world_model import WorldModel
from stringnet.core.geometry.plane import State
from stringnet.core.names import COORDINATOR
from stringnet.core.scales import Scales
from stringnet.core.vehicles.stopping import Kinematics
from stringnet.protocol.frames import BodyState
from stringnet.protocol.messages import (
    Answer,
    Beacon,
    FormationUpdate,
    Inbox,
    Orders,
    TeamUpdate,
    TrackTablePart,
    UpdateFragment,
    due,
)
from stringnet.protocol.orders import Net, Order, next_epoch


class Feedback(NamedTuple):
    """What the later stages decided on the previous full step."""

    order: Order  # in force, which the task stage may have issued itself
    silent: tuple[int, ...]  # neighbours to forget
    thrust: complex  # applied [m/s²]


class Estimator:
    """Turns the body's state, its scans and the inbox into a `WorldModel`."""

    def __init__(self, me: int, scales: Scales) -> None:
        self._me = me
        self._own_state = OwnStateEstimator(scales)
        self.world = WorldModel(scales, me)

    def update(self, now: float, body: BodyState, inbox: Inbox, held_ticks: int, last: Feedback | None) -> WorldModel:
        """The world at `now` [s]. `held_ticks` have passed in a zero-order hold since the last call."""
        world = self.world
        if last:
            self._own_state.commanded(last.thrust)
            world.forget_peers(last.silent)
            if last.order.epoch != world.order.epoch:
                self._take_order(last.order)

        world.now = now
        world.tick += 1 + held_ticks
        world.body = body
        world.flown = body.flown
        world.own = _state(*(body.model or (body.x, body.y, body.vx, body.vy)))
        world.take_scans(now, body)

        order_before = world.order
        world.task_messages = Inbox()
        world.evidence = []
        if inbox:
            self._read(now, inbox, held_ticks * world.scales.dt)
        world.routine = due(world.tick, world.timing.period) or world.order is not order_before
        if world.routine:
            duty = world.order.duty
            world.take_sightings(now, world.own.r, duty.members if isinstance(duty, Net) else ())

        world.kinematics = self._own_state.observe(now, world.own, body.flown, held_ticks)
        if body.reference:  # the onboard model also knows of the ticks on which it braked in the defender's place
            world.kinematics = Kinematics(world.own.r, _state(*body.reference))
        world.take_wind(self._own_state.wind)
        return world

    def _read(self, now: float, inbox: Inbox, unread_for: float) -> None:
        world = self.world
        if inbox[-1][0] != self._me:  # answers to the defender's own jobs come first, and say nothing of the radio
            world.link.hear(now)
        for sender, message in inbox:
            if isinstance(message, Beacon):
                world.take_beacon(now, sender, message)
                world.task_messages.append((sender, world.beacons[sender]))  # its epoch acknowledges orders
            elif isinstance(message, TeamUpdate | UpdateFragment):
                self._take_update(now, sender, message, unread_for)
            elif isinstance(message, TrackTablePart):
                world.attackers.take_track_table(now, sender, message)
            elif isinstance(message, FormationUpdate | Orders | Answer):
                world.task_messages.append((sender, message))
                for order in self._orders_in(now, message):
                    self._take_order(order)

    def _take_update(self, now: float, sender: int, message: TeamUpdate | UpdateFragment, unread_for: float) -> None:
        """With sensors on board, the host passes on only the updates of the node that acts as coordinator."""
        world = self.world
        if sender != COORDINATOR and not world.separates_by_sight:
            return
        if isinstance(message, TeamUpdate):
            world.take_state_update(now, message, world.order.epoch, sender, unread_for)
        else:
            world.take_fragment(now, message)

    def _orders_in(self, now: float, message: FormationUpdate | Orders | Answer) -> tuple[Order, ...]:
        """The orders that a message brings. The task stage issues the answer to a split as orders of the next epoch."""
        if isinstance(message, Orders):
            return message.orders
        current = self.world.order.epoch
        if isinstance(message, Answer) and message.value.epoch == current:
            epoch = next_epoch(current, now, self._me)
            return tuple(Order(epoch, duty, "") for duty in message.value.duties)
        return ()

    def _take_order(self, order: Order) -> None:
        """The order decides which attackers are tracked, and how a later state update in the same inbox is read."""
        world = self.world
        if order.epoch > world.order.epoch and self._me in order.defenders:
            world.order = order
            world.attackers.keep_only(order.targets)


def _state(x: float, y: float, vx: float, vy: float) -> State:
    return State(complex(x, y), complex(vx, vy))
