"""The messages that the coordinator sends: state updates, orders, and the track table."""

import math
from collections.abc import Collection, Iterable

import numpy as np
from msgspec.structs import replace

from stringnet.coordinator.communication.batches import Needs, batched
from stringnet.coordinator.communication.leases import NO_NEIGHBOURS, Leases, Neighbours
from stringnet.coordinator.communication.proximity import (
    attackers_near,
    defenders_near,
    loose_attackers_near,
    nets_near,
)
from stringnet.coordinator.communication.rates import update_rate
from stringnet.coordinator.communication.send_window import SendWindow
from stringnet.coordinator.team.roster import NetKey, Roster
from stringnet.coordinator.tracking.tracker import Tracker
from stringnet.core.scales import Scales
from stringnet.core.timing import Timing
from stringnet.core.tuning import radio as tuning
from stringnet.core.tuning.planning import LONGEST_TRUST
from stringnet.core.tuning.sensing import TRACK_TABLE_ROWS
from stringnet.core.vehicles.sight import separates_by_sight
from stringnet.protocol.delivery import OrderBook, order_batches
from stringnet.protocol.frames import Note
from stringnet.protocol.messages import (
    NEVER,
    SERIALS,
    Beacon,
    ClearRegion,
    Evidence,
    Orders,
    Outbox,
    Send,
    Track,
    TrackTablePart,
    UpdateRow,
    interval,
)
from stringnet.protocol.orders import NO_EPOCH, Epoch, Net, Order
from stringnet.protocol.pacing import PACES, TeamPace


class StateUpdates:
    """Writes the coordinator's messages. `refresh` must be called every `period` ticks."""

    def __init__(self, scales: Scales, book: OrderBook, roster: Roster, tracker: Tracker) -> None:
        self._scales = scales
        self._timing = Timing(scales)
        self._book = book
        self._roster = roster
        self._tracker = tracker
        self.period = tuning.UPDATE_PERIOD * self._timing.period  # between routine updates [ticks]
        self.orders_changed = False  # since the track table was last sent
        self._table_sent_at = -math.inf
        self._serials = [0] * len(scales.start_positions)
        self._last_listed = [NO_NEIGHBOURS] * len(scales.start_positions)  # in each defender's last row
        self.pace = TeamPace(self._timing.period * scales.dt)
        self._window = SendWindow(self._timing.period * scales.dt)
        self._held_back: set[int] = set()  # the defenders whose rows wait for the window to open
        self._intervals: dict[int, int] = {}  # between each defender's rows [ticks]
        self._nets_near: dict[int, list[NetKey]] = {}
        self._defenders_near: dict[int, list[int]] = {}
        self._loose_near: dict[int, list[int]] = {}  # attackers that a defender may capture in passing
        self._leases: Leases | None = None  # defenders that see each other need no leases
        if not separates_by_sight(scales.settings):
            self._leases = Leases(scales, roster, self.period * scales.dt)

    def take_beacon(self, now: float, defender: int, beacon: Beacon, direct: bool = True) -> None:
        """Note a defender's newest beacon, after the roster and the order book have."""
        if direct:  # a relay adds a hop's delay, which is no sign of a queue
            self.pace.take(now, defender, now - beacon.t, beacon.queueing)
        self._window.take_echo(beacon.echo)
        if self._leases:
            self._leases.take_beacon(defender, beacon)
        self._schedule(now, defender)

    def take_evidence(self, evidence: Evidence) -> None:
        """Note what a defender knows of another, for which this coordinator waits."""
        if self._leases:
            self._leases.take_evidence(evidence)

    def reschedule(self, now: float) -> None:
        """Work out again how often each defender gets an update. New orders call for this."""
        receivers: Iterable[int] = range(len(self._serials))
        if self._leases is None:
            receivers = self._roster.heard_within(now, tuning.LOST)
        self._intervals = {}
        for defender in receivers:
            self._schedule(now, defender)

    def _schedule(self, now: float, defender: int) -> None:
        owed = self._book.owed(defender) is not None
        rate = update_rate(self._roster, defender, now, self._book.orders.get(defender), owed, PACES[self.pace.index])
        self._intervals[defender] = interval(self.period, rate)

    def refresh(self, now: float, wind: complex) -> list[Note]:
        """Work out again what is near each defender, in this wind [m/s]. Returns events for the operator."""
        self.pace.review(now)
        self.reschedule(now)
        self._refresh_proximity(now)
        if self._leases is None:
            return []
        awaited = self._leases.refresh(now, wind)
        if not awaited:
            return []
        text = (
            f"the coordinator has restarted and does not know where defenders {awaited} are, "
            "so no defender may move until they are heard; restore their radio links, "
            "or use `stringnet fleet clear` for a vehicle that is out of the way"
        )
        return [Note("assumption", text, {"guarantee": "cover", "awaited": awaited})]

    def clear_region(self, now: float, request: ClearRegion) -> Note:
        """Clear a silent defender's keep-out region for the operator. Returns the event that says whether it was."""
        name = f"defender-{request.defender}"
        cleared = self._leases is not None and self._leases.clear(request.defender, now, request.age)
        if cleared:
            text = f"the operator has cleared the keep-out region of {name}, until {name} is heard again"
        else:
            text = f"{name} is still heard or may still move, so it is not cleared; stop its node, wait, and try again"
        return Note("clear", text, {"defender": request.defender, "cleared": cleared})

    def _refresh_proximity(self, now: float) -> None:
        roster = self._roster
        self._nets_near = {}
        self._defenders_near = {}
        self._loose_near = {}
        defenders = roster.heard_within(now, tuning.DRIFTING)
        if not defenders:
            return
        positions = np.array([roster.state(j, now).r for j in defenders])
        notice = 2 * self.period * self._scales.dt + roster.delay  # until the next refresh, and the update after it
        attackers = self._tracker.states(now)
        orders = self._book.orders
        self._loose_near = loose_attackers_near(self._scales, defenders, positions, attackers, orders, notice)
        if len(defenders) < 2:
            return
        oldest = tuning.FORMATION_MEMORY * self._timing.timeout
        tied_nets = {key: net for key, net in roster.formations.items() if net.phase.tied and now - net.t < oldest}
        self._nets_near = nets_near(self._scales, defenders, positions, tied_nets, self._book.orders)
        if self._leases is None and self._tracker.unnamed:
            self._defenders_near = defenders_near(self._scales, defenders, positions)

    def track_table_messages(self, now: float, receivers: Collection[int]) -> list[Send]:
        """The whole track table, in parts. It is due after each change of orders, and otherwise once a timeout."""
        sent_lately = now - self._table_sent_at < self._timing.timeout
        if not self._tracker.uses_table or (sent_lately and not self.orders_changed):
            return []
        self._table_sent_at = now
        self.orders_changed = False

        self._tracker.record_assignments(self._book.orders.values())
        records = self._tracker.table_records(now, memory=2 * LONGEST_TRUST * self._timing.patience)
        to = tuple(sorted(receivers))
        messages = []
        for part, first in enumerate(range(0, max(len(records), 1), TRACK_TABLE_ROWS)):  # an empty table is sent too
            rows = tuple(records[first : first + TRACK_TABLE_ROWS])
            messages.append(Send(to, TrackTablePart(now, part, rows)))
        return messages

    def due_messages(self, now: float, tick: int) -> Outbox:
        """The orders and updates that go out on this tick."""
        due = self._receivers(now, tick)
        if not due:
            return []
        sharing: dict[tuple[Epoch, int] | None, list[int]] = {}  # by the order's epoch and its first defender
        for j in due:
            order = self._book.orders.get(j)
            sharing.setdefault((order.epoch, order.defenders[0]) if order else None, []).append(j)

        owed: dict[Order, list[int]] = {}  # with the defenders that lack each
        needs: list[Needs] = []
        for defenders in sharing.values():
            order = self._book.orders.get(defenders[0])
            if order and (lacking := [j for j in defenders if self._book.owed(j)]):
                owed[self._with_latest_formation(order, lacking)] = lacking
            needs += self._needs(now, order, defenders)

        outbox = Outbox()
        for orders in order_batches(owed):
            outbox.append(Send(tuple(j for order in orders for j in owed[order]), Orders(orders)))
        inquiry = self._leases.inquiry if self._leases else None
        outbox += batched(now, self.pace.index, needs, inquiry)
        return outbox

    def _receivers(self, now: float, tick: int) -> list[int]:
        """Those whose rows are due, unless the window is shut. The blocks of a large team take turns."""
        self._held_back.update(j for j, ticks in self._intervals.items() if (tick + j // tuning.MOST_ROWS) % ticks == 0)
        if self._leases and self._held_back:
            self._held_back = set(filter(self._leases.may_write_to, self._held_back))
        if not self._held_back:
            return []
        if self.pace.congested and not self._window.is_open(now, self.pace.least_delay, PACES[self.pace.index]):
            return []
        receivers = sorted(self._held_back)
        self._held_back.clear()
        self._window.sent(now)
        return receivers

    def _with_latest_formation(self, order: Order, receivers: list[int]) -> Order:
        """A lead that has restarted continues from the formation that it last reported."""
        if isinstance(order.duty, Net) and order.duty.lead in receivers:
            formation = self._roster.formations.get((order.epoch, order.duty.lead))
            if formation:
                return replace(order, duty=replace(order.duty, start=formation))
        return order

    def _needs(self, now: float, order: Order | None, defenders: list[int]) -> list[Needs]:
        """What each of these defenders, which share this order, is to be told."""
        roster = self._roster
        targets = order.targets if order else ()
        tracks = self._tracker.tracks(targets, now) if targets else ()
        silent = []
        if order and isinstance(order.duty, Net):
            silent = [j for j in order.duty.members if roster.silent(j, now, tuning.UNHEARD)]

        needs = []
        for j in defenders:
            beacon = roster.beacons.get(j)
            lease, neighbours = self._grant(j, now)
            self._serials[j] = (self._serials[j] + 1) % SERIALS
            row = UpdateRow(
                defender=j,
                serial=self._serials[j],
                epoch=order.epoch if order else NO_EPOCH,
                lease=lease,
                echo=beacon.t if beacon else None,
                neighbours=neighbours.moving,
                stopped=neighbours.parked,
            )
            own_tracks = tracks
            if beacon and beacon.flown:
                own_tracks = self._with_bystanders(j, now, targets)
            elif j in self._loose_near and not (order and isinstance(order.duty, Net)):
                own_tracks = self._tracker.tracks(tuple(dict.fromkeys((*targets, *self._loose_near[j]))), now)
            nets = [roster.formations[key] for key in self._nets_near.get(j, ())]
            needs.append(Needs(row, own_tracks, nets, silent, self._beacons_to_pass_on(j, neighbours)))
        return needs

    def _grant(self, defender: int, now: float) -> tuple[float, Neighbours]:
        if self._leases:
            return self._leases.grant(defender, now)
        return NEVER, Neighbours(tuple(self._defenders_near.get(defender, ())))

    def _beacons_to_pass_on(self, defender: int, neighbours: Neighbours) -> list[tuple[int, Beacon]]:
        """Those that the defender has asked for, and those of new neighbours, which have not sent it any yet."""
        beacons = self._roster.beacons
        wanted = set(beacons[defender].lacks) if defender in beacons else set()
        before = self._last_listed[defender]
        if neighbours != before:
            self._last_listed[defender] = neighbours
            wanted |= set(neighbours.moving).difference(before.moving)
            wanted |= {j for j, _ in set(neighbours.parked).difference(before.parked)}
        if not wanted:
            return []
        known = self._leases.newest_beacon if self._leases else beacons.get
        return [(j, beacon) for j in sorted(wanted) if (beacon := known(j))]

    def _with_bystanders(self, defender: int, now: float, targets: tuple[int, ...]) -> tuple[Track, ...]:
        """A real vehicle gets the tracks of the attackers near it, as well as those of its targets."""
        position = self._roster.state(defender, now).r
        nearby = attackers_near(self._scales, position, self._tracker.states(now))
        return self._tracker.tracks(tuple(dict.fromkeys((*targets, *nearby))), now)
