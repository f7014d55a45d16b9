"""When a plan can start, what it is shown, and how its result becomes orders.

A plan runs as a job beside the control loop, on a snapshot of the coordinator's knowledge. One plan runs at a time.
"""

from functools import partial

from stringnet.coordinator.planning.planner import Planner
from stringnet.coordinator.planning.situation import Plan, Situation
from stringnet.coordinator.planning.strategy import Strategy
from stringnet.coordinator.team.membership import Membership
from stringnet.coordinator.team.roster import Roster
from stringnet.coordinator.tracking.tracker import Tracker
from stringnet.core.geometry.plane import State
from stringnet.core.names import COORDINATOR
from stringnet.core.tuning import radio as tuning
from stringnet.protocol.delivery import OrderBook
from stringnet.protocol.frames import Note
from stringnet.protocol.messages import Job
from stringnet.protocol.orders import Net, Order, acting_issuer, next_epoch


class Dispatcher:
    """Starts plans, and writes their changes into the order book."""

    def __init__(
        self,
        strategy: Strategy,
        coordinator_id: int,
        book: OrderBook,
        tracker: Tracker,
        roster: Roster,
        membership: Membership | None,
    ) -> None:
        self.planning = False  # whether a plan is running
        self._planner = Planner(strategy)
        self._team_size = len(strategy.scales.start_positions)
        self._horizon = strategy.timing.horizon
        self._issuer = COORDINATOR if coordinator_id == COORDINATOR else acting_issuer(coordinator_id)
        self._book = book
        self._tracker = tracker
        self._roster = roster
        self._membership = membership

    def situation(self, now: float, wind: complex, notes: list[Note]) -> Situation | None:
        """The snapshot to plan from, or None while too little is known. Events are appended to `notes`."""
        roster = self._roster
        in_contact = self._ready_defenders(now)
        if not in_contact:
            return None

        attackers = self._tracker.states(now)
        absent: dict[int, State] = {}
        if self._membership:
            attackers = self._membership.own_attackers(now, wind, attackers, in_contact, notes)
            absent = self._membership.absent_teammates(now, in_contact)
        else:
            tied = [j for holder in in_contact for j in roster.beacons[holder].tied if j in roster.beacons]
            in_contact += tied

        available = {j: roster.state(j, now) for j in in_contact if not roster.beacons[j].piloted}
        defenders = dict(sorted((available | absent).items()))
        return Situation(
            now=now,
            attackers=attackers,
            attackers_seen=self._tracker.count,
            defenders=defenders,
            orders=dict(self._book.orders),
            formations=dict(roster.formations),
            delay=roster.delay,
            absent=frozenset(absent),
            wind=wind,
            attacker_ages={i: self._tracker.age(i, now) for i in attackers},
            defender_ages={j: roster.age(j, now) for j in defenders},
        )

    def _ready_defenders(self, now: float) -> list[int]:
        """The defenders in contact. The list is empty until every defender has reported or has had time to."""
        roster = self._roster
        cut_off = now - roster.last_heard > tuning.CUT_OFF * self._horizon
        if cut_off or not self._tracker.settled:
            return []
        in_contact = self._membership.in_contact(now) if self._membership else roster.heard_within(now, tuning.LOST)
        all_reported = len(in_contact) == self._team_size and not any(map(self._book.behind, in_contact))
        if all_reported or roster.has_listened(now, tuning.LOST):
            return in_contact
        return []

    def start(self, situation: Situation) -> Job:
        """The job that plans for this situation. Its answer must be passed to `issue`."""
        self.planning = True
        return Job(partial(self._planner.plan, situation))

    def issue(self, now: float, plan: Plan) -> bool:
        """Turn a finished plan's changes into orders. Returns False, and issues nothing, if the plan is outdated."""
        self.planning = False
        if any(self._order_changed(now, plan.situation, j) for j in plan.changes):
            return False
        epoch = next_epoch(self._book.newest, now, self._issuer)
        # A later change may have taken a member from a net that the same plan made. Of two orders with one epoch the
        # book keeps the first, so nets go last.
        changes = sorted(dict.fromkeys(plan.changes.values()), key=lambda change: isinstance(change[0], Net))
        self._book.merge(Order(epoch, duty, reason) for duty, reason in changes)
        return True

    def _order_changed(self, now: float, situation: Situation, defender: int) -> bool:
        """Whether the defender has a newer order than the one that the plan was shown."""
        if self._book.orders.get(defender) is not situation.orders.get(defender):
            return True
        return self._book.behind(defender) and not self._roster.silent(defender, now)
