"""The communication stage. Every message that a defender sends is addressed here."""

import math

from stringnet.agents.communication.beacons import Beacons
from stringnet.agents.communication.reports import reports
from stringnet.agents.estimation.state_update import StateUpdate
from stringnet.agents.estimation.world_model import WorldModel
from stringnet.agents.safety.safety_filter import Applied
from stringnet.agents.task.orders import OwnOrders
from stringnet.agents.task.planner import Task
from stringnet.core.names import COORDINATOR
from stringnet.protocol.delivery import order_batches
from stringnet.protocol.messages import FormationUpdate, Job, Orders, Outbox, Send, due
from stringnet.protocol.orders import Order


class Communicator:
    """Turns the outputs of the other stages into an outbox."""

    def __init__(self, me: int, world: WorldModel) -> None:
        # For the task stage's next call: the defenders that still lack an order, if this step has checked.
        self.unacknowledged: list[int] | None = None
        self._me = me
        self._beacons = Beacons(me, world)
        self._last_beacon_at = -math.inf  # of the routine ones [s]

    def send(self, world: WorldModel, task: Task, applied: Applied) -> Outbox:
        """This tick's messages: a lead's job and formation, repeated orders, reports, and the beacon."""
        spacing = world.link.beacon_spacing(world.now)
        may_send = world.now - self._last_beacon_at >= spacing
        backing_off = spacing > world.timing.period * world.scales.dt
        outbox = Outbox()
        if task.as_lead:
            outbox += self._from_lead(task, with_formation=may_send or not backing_off)

        beacon_due = may_send and due(world.tick, world.timing.period, world.link.rate)
        self.unacknowledged = None
        if beacon_due:
            self._last_beacon_at = world.now
            # An update that is long overdue no longer shows that the coordinator is behind.
            outbox += self.repeat_orders(task.orders, world.state_update, to_coordinator=not backing_off)
        outbox += reports(world, task.team)
        for evidence in world.evidence:
            outbox.append(Send((COORDINATOR,), evidence))

        receivers = self._beacons.receivers(task, applied, beacon_due)
        if receivers:
            outbox.append(Send(receivers, self._beacons.beacon(task, applied)))
        return outbox

    def repeat_orders(self, orders: OwnOrders, state_update: StateUpdate, to_coordinator: bool = True) -> list[Send]:
        """Orders for a coordinator that is behind, and for each defender that has not acknowledged its order."""
        sends = []
        for_coordinator = orders.unknown_to_coordinator(state_update)
        if for_coordinator and to_coordinator:
            sends += [Send((COORDINATOR,), Orders(batch)) for batch in order_batches(for_coordinator)]
        if orders.awaiting_acknowledgement:
            lacking = orders.unacknowledged(state_update)
            self.unacknowledged = list(lacking)
            receivers: dict[Order, list[int]] = {}
            for defender, order in lacking.items():
                receivers.setdefault(order, []).append(defender)
            sends += [Send(tuple(defenders), Orders((order,))) for order, defenders in receivers.items()]
        return sends

    def _from_lead(self, task: Task, with_formation: bool = True) -> Outbox:
        """The formation goes out on each of the lead's formation ticks."""
        assert task.as_lead and task.team
        outbox = Outbox()
        if task.as_lead.split_job:
            outbox.append(Job(task.as_lead.split_job, timed=True))
        if task.as_lead.formation and with_formation:
            teammates = (member for member in task.team.net.members if member != self._me)
            outbox.append(Send((COORDINATOR, *teammates), FormationUpdate(task.order.epoch, task.as_lead.formation)))
        return outbox
