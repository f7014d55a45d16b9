"""The coordinator: a state machine with no socket, clock or random state.

    scans, track reports ──> tracking ────┬──> planning ──> orders ──> communication ──> orders, state updates
    beacons, formations ───> team roster ─┘

Communication also reads the tracks and the roster. Plans depend only on the sensor and on the defenders' messages, so
a restarted coordinator continues from those. For the same reason a defender's host can run an *acting coordinator*,
with no sensor of its own, for a group that does not hear the real one.
"""

from stringnet.coordinator.communication.state_updates import StateUpdates
from stringnet.coordinator.planning.dispatcher import Dispatcher
from stringnet.coordinator.planning.situation import Plan
from stringnet.coordinator.planning.strategy import Strategy
from stringnet.coordinator.strategy.relay_posts import RelayPosts, without_relays
from stringnet.coordinator.team.membership import Membership
from stringnet.coordinator.team.roster import Roster
from stringnet.coordinator.tracking.tracker import Tracker
from stringnet.core.names import COORDINATOR
from stringnet.core.timing import Timing
from stringnet.core.tuning import radio as tuning
from stringnet.core.vehicles.sight import separates_by_sight
from stringnet.protocol.delivery import OrderBook
from stringnet.protocol.frames import Command, Note, Sensed
from stringnet.protocol.messages import (
    Answer,
    Beacon,
    ClearRegion,
    Evidence,
    FormationUpdate,
    Inbox,
    Orders,
    Outbox,
    Track,
    TrackReport,
    TrackTablePart,
    due,
)
from stringnet.protocol.orders import OperatorMode
from stringnet.protocol.relay_tree import RelayedRoute


class Coordinator:
    """The coordinator node. With a defender's number as `coordinator_id`, it is an acting coordinator."""

    def __init__(self, strategy: Strategy, coordinator_id: int = COORDINATOR) -> None:
        scales = strategy.scales
        self.operator_mode: OperatorMode = "go"  # in any other mode no plan is made, but leases are still granted
        self.order_book = OrderBook()
        self._team_size = len(scales.start_positions)
        self._tick = -1
        self._wind = 0j  # the estimate that all stages use [m/s]
        self._notes: list[Note] = []

        self._tracker = Tracker(scales, coordinator_id)
        self._roster = Roster(Timing(scales))
        self._membership: Membership | None = None  # with onboard sensors: handles defenders out of contact
        self._relay_posts: RelayPosts | None = None  # without them: keeps defenders in contact
        if separates_by_sight(scales.settings):
            self._membership = Membership(scales, self.order_book, self._roster, self._tracker)
        else:
            self._relay_posts = RelayPosts(scales, self._roster)
        self._dispatcher = Dispatcher(
            strategy, coordinator_id, self.order_book, self._tracker, self._roster, self._membership
        )
        self._updates = StateUpdates(scales, self.order_book, self._roster, self._tracker)

    def step(self, now: float, sensed: Sensed | None, inbox: Inbox) -> tuple[Command, Outbox]:
        """Run one tick at time `now` [s]. The command carries only events, since a coordinator has no body."""
        self._tick += 1
        self._tracker.update(now, sensed)
        self._receive(now, inbox)

        outbox = Outbox()
        if due(self._tick, self._updates.period):
            self._refresh_estimates()
            self._notes += self._updates.refresh(now, self._wind)
            outbox += self._start_plan(now)
        outbox += self._updates.due_messages(now, self._tick)

        notes = tuple(self._notes)
        self._notes = []
        return Command(notes=notes), outbox

    def tracks(self, now: float) -> tuple[Track, ...]:
        """Every tracked attacker as (id, x, y, vx, vy) [m, m/s]."""
        return tuple((i, r.real, r.imag, v.real, v.imag) for i, (r, v) in self._tracker.states(now).items())

    def relayed_routes(self) -> dict[int, RelayedRoute]:
        """The defenders that would stop without their relays. A routing layer for motion leases overrides this."""
        return {}

    def _receive(self, now: float, inbox: Inbox) -> None:
        """Hand each message to the stage that uses it."""
        relayed = self.relayed_routes()
        for sender, message in inbox:
            if isinstance(message, Answer):
                self._finish_plan(now, message.value)
            elif isinstance(message, Beacon):
                self._take_beacon(now, sender, message, direct=sender not in relayed)
            elif isinstance(message, FormationUpdate):
                self._roster.take_formation_update(sender, message)
            elif isinstance(message, Orders):
                self.order_book.merge(order for order in message.orders if max(order.defenders) < self._team_size)
                self._updates.reschedule(now)
            elif isinstance(message, TrackReport):
                self._tracker.take_report(message)
            elif isinstance(message, TrackTablePart):
                self._tracker.take_table(now, message.entries)
            elif isinstance(message, Evidence):
                self._updates.take_evidence(message)
            elif isinstance(message, ClearRegion):
                self._notes.append(self._updates.clear_region(now, message))

    def _take_beacon(self, now: float, sender: int, beacon: Beacon, direct: bool) -> None:
        if not 0 <= sender < self._team_size:
            return
        was_lost = self._membership is not None and self._roster.silent(sender, now, tuning.LOST)
        if not self._roster.take_beacon(now, sender, beacon, self._updates.pace.added_age):
            return
        self.order_book.acknowledge(sender, beacon.epoch)
        self._updates.take_beacon(now, sender, beacon, direct)
        if self._membership and was_lost:
            self._membership.reconnect(now, sender)

    def _refresh_estimates(self) -> None:
        self._roster.drop_superseded(self.order_book)
        if not self._dispatcher.planning:  # all stages keep the wind of a running plan until the plan is finished
            self._wind = self._roster.wind()
            self._tracker.set_wind(self._wind)
        self._tracker.refresh_table()

    def _start_plan(self, now: float) -> Outbox:
        """The job that makes the next plan, if one can start, and the track table for the defenders in that plan."""
        if self._dispatcher.planning or self.operator_mode != "go":
            return []
        situation = self._dispatcher.situation(now, self._wind, self._notes)
        if situation is None:
            return []
        if self._relay_posts:
            relay_changes = self._relay_posts.review(situation, self.relayed_routes())
            if relay_changes:
                self._finish_plan(now, relay_changes)
                return []
            situation = without_relays(situation)
        in_contact = situation.defenders.keys() - situation.absent
        return [self._dispatcher.start(situation), *self._updates.track_table_messages(now, in_contact)]

    def _finish_plan(self, now: float, plan: Plan) -> None:
        if self._dispatcher.issue(now, plan):
            self._notes += plan.notes
            if plan.changes:
                self._updates.orders_changed = True
                self._updates.reschedule(now)
