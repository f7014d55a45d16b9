"""What one defender knows: its own state, the other defenders, the attackers, the radio link and the wind.

All information about others has a date. Only the estimation stage updates the model, and later stages read it.
"""

import math

from stringnet.agents.estimation.attackers import AttackerBeliefs
from stringnet.agents.estimation.link_quality import LinkQuality, recent_minimum
from stringnet.agents.estimation.onboard_neighbours import OnboardNeighbours
from stringnet.agents.estimation.state_update import StateUpdate, UpdateReader
from stringnet.agents.estimation.witness import Witness
from stringnet.core.geometry.formation import Formation
from stringnet.core.geometry.plane import State, clip
from stringnet.core.names import COORDINATOR
from stringnet.core.scales import Scales
from stringnet.core.timing import Timing
from stringnet.core.tuning import radio as tuning
from stringnet.core.tuning.sensing import FRESH_BEACON, NOTICED
from stringnet.core.vehicles.dead_reckoning import TimedState
from stringnet.core.vehicles.sight import separates_by_sight
from stringnet.core.vehicles.stopping import Kinematics, Stopping
from stringnet.protocol.frames import BodyState
from stringnet.protocol.messages import (
    NEVER,
    SERIALS,
    Beacon,
    Evidence,
    Inbox,
    TeamUpdate,
    UpdateFragment,
    UpdateRow,
    beacon_at_start,
)
from stringnet.protocol.orders import NO_EPOCH, Epoch, Guard, Order


class WorldModel:
    """The output of the estimation stage, for defender `me`."""

    def __init__(self, scales: Scales, me: int = 0) -> None:
        # These three are replaced when the wind estimate changes, so read them afresh on each tick.
        self.scales = scales
        self.stopping = Stopping(scales)
        self.previous_scales = scales  # in the wind as estimated on the previous full step
        self.timing = Timing(scales)
        self.separates_by_sight = separates_by_sight(scales.settings)  # and not by leases
        self._me = me

        # This tick.
        self.now = 0.0  # [s]
        self.tick = me  # staggered across the team to spread the load
        self.routine = False  # once a period, and on a new order: the stages then do their slower work
        self.order = Order(NO_EPOCH, Guard(me), "")  # the newest order known to name this defender
        self.task_messages = Inbox()  # those that the task stage acts on, in order of arrival
        self.evidence: list[Evidence] = []  # that a restarted coordinator has just asked for

        # The defender's own body.
        self.body = BodyState(0.0, 0.0, 0.0, 0.0)
        self.own = State(0j, 0j)
        self.kinematics = Kinematics(0j, self.own)
        self.flown = False  # whether the body is a real vehicle

        # The radio and the coordinator.
        self.link = LinkQuality(scales, self.separates_by_sight)
        self.state_update = StateUpdate()
        self._reader = UpdateReader()
        self._witness = Witness()
        self.coordinator_id = COORDINATOR  # the sender of the state update

        # Other defenders, by id.
        self.peers: dict[int, TimedState] = {}  # the newest state, from any source
        self.beacons: dict[int, Beacon] = {}  # the newest beacon heard directly
        self.latest: dict[int, Beacon] = {}  # the newest beacon heard directly or through the coordinator
        self.listed: dict[int, float] = {}  # those that the motion lease lists, and until when each may move [s]
        self.audience: tuple[int, ...] = ()  # the moving neighbours in the newest update, who need its beacons
        self.lacks: tuple[int, ...] = ()  # the neighbours in that update whose beacons do not reach the defender
        self.delays: dict[int, float] = {}  # the usual age of a beacon when it arrives [s]
        self.piloted: set[int] = set()  # those that a pilot has taken over
        self.in_sight: set[int] = set()  # those that the onboard sensor identified on the last routine tick
        self.onboard_neighbours = OnboardNeighbours() if scales.settings.defenders.sensing_radius > 0 else None

        self.attackers = AttackerBeliefs(scales, self.link, self.separates_by_sight)

    def peer(self, peer: int, now: float) -> State | None:
        """Another defender's state by dead reckoning to `now` [s], or None if the defender is unknown."""
        fix = self.peers.get(peer)
        if fix is None:
            return None
        return fix.slowing(now, self.timing.horizon + self.link.delay, self.scales.drag)

    def age(self, peer: int, now: float) -> float:
        """The age of the newest information about another defender [s]. It is infinite if there is none."""
        fix = self.peers.get(peer)
        return math.inf if fix is None else now - fix.t

    def nets(self, now: float) -> tuple[Formation, ...]:
        """The formations of other nets nearby, unless the state update that listed them is too old."""
        if now - self.state_update.t < tuning.NET_MEMORY * self.timing.timeout + self.link.delay:
            return self.state_update.nets
        return ()

    def caution(self, age: float) -> float:
        """The share of full speed that information of this age [s] justifies."""
        return clip(tuning.FRESH_PACE - tuning.PACE_DECAY * age / self.timing.horizon, tuning.LEAST_PACE, 1.0)

    # Updates, for the estimation stage only.

    def take_wind(self, wind: complex) -> None:
        """Take this tick's estimate of the wind [m/s]."""
        self.previous_scales = self.scales
        if wind != self.scales.wind:
            self.scales = self.scales.in_wind(wind)
            self.stopping = Stopping(self.scales)

    def take_scans(self, now: float, body: BodyState) -> None:
        """Take the onboard sensor's scans of attackers and of defenders."""
        if self.attackers.onboard and self.onboard_neighbours:
            place = complex(body.x, body.y)
            self.attackers.onboard.take(now, place, body.attackers, self.scales.wind)
            self.onboard_neighbours.take(now, place, body.defenders, self.stopping.growth_rate)

    def take_sightings(self, now: float, place: complex, teammates: tuple[int, ...]) -> None:
        """Use the sensor's sightings of teammates and of near defenders, where the radio has nothing as fresh."""
        if not (self.onboard_neighbours and self.onboard_neighbours.named):
            return
        reach = NOTICED * self.scales.string
        fresh = FRESH_BEACON * self.timing.period * self.scales.dt
        seen = self.onboard_neighbours.seen
        self.in_sight = set()
        for number, r, v, t in zip(seen.ids.tolist(), seen.r.tolist(), seen.v.tolist(), seen.t.tolist(), strict=True):
            peer = int(number)
            matters = peer in teammates or abs(r - place) < reach
            if matters and now - t < self.timing.timeout:
                self.in_sight.add(peer)
                if peer not in self.peers or t - self.peers[peer].t > fresh:
                    self.peers[peer] = TimedState(t, r, v)

    def take_beacon(self, now: float, sender: int, beacon: Beacon) -> None:
        """Take a beacon that was heard directly, unless a newer one has been."""
        known = self.beacons.get(sender)
        if known is None or beacon.t > known.t:
            self.beacons[sender] = beacon
            self._update_peer(now, sender, beacon)

    def take_fragment(self, now: float, fragment: UpdateFragment) -> None:
        """Take what did not fit the update that follows."""
        self._reader.take_fragment(fragment)
        for peer, beacon in fragment.beacons:
            if peer != self._me:
                self._update_peer(now, peer, beacon)

    def take_state_update(
        self, now: float, update: TeamUpdate, epoch: Epoch, coordinator_id: int = COORDINATOR, unread_for: float = 0.0
    ) -> None:
        """Take the defender's row of an update, unless a newer one has come. `epoch` is that of the order in force.

        The update may have waited in a zero-order hold for up to `unread_for` [s].
        """
        row = self._own_row(update)
        if row is None or update.t <= self.state_update.t:
            return
        state_update = self._reader.read(update, row, self._take_neighbours(now, update, row))
        self._witness.take_row(row)
        if update.inquiry:
            self.evidence = self._witness.answer(update.inquiry, self.latest)
        missed = 0
        if coordinator_id == self.coordinator_id:
            missed = (row.serial - self.state_update.serial - 1) % SERIALS
        self.link.measure_loss(missed)
        self.link.measure_delay(now, state_update)
        self.link.follow_pace(now, update.t, unread_for, update.pace)

        self.coordinator_id = coordinator_id
        self.state_update = state_update
        self.attackers.take_state_update(state_update, complete=state_update.epoch == epoch)

    def _own_row(self, update: TeamUpdate) -> UpdateRow | None:
        for row in update.rows:
            if row.defender == self._me:
                return row
        return None

    def _take_neighbours(self, now: float, update: TeamUpdate, row: UpdateRow) -> float:
        """Take the row's list of neighbours, and return the end of the lease that goes with the list in force [s].

        A lease is of no use without a recent beacon of every neighbour. The older lease and its list then stay.
        """
        listed = dict.fromkeys(row.neighbours, math.inf)
        listed.update(row.stopped)
        for peer, beacon in update.beacons:
            if peer in listed:
                self._update_peer(now, peer, beacon)

        recent = update.t - self.link.least_lease - self.link.queueing
        beacons = self.beacons
        lacks = [peer for peer in row.neighbours if peer not in beacons or beacons[peer].t < recent]
        lacks += self._take_stopped(now, row.stopped) if row.stopped else ()
        self.audience = row.neighbours
        self.lacks = ()
        if lacks:
            heard_at = {peer: self.latest[peer].t if peer in self.latest else -math.inf for peer in lacks}
            self.lacks = tuple(sorted(lacks, key=heard_at.__getitem__)[: tuning.MOST_LACKING])
            unknown = any(peer not in self.latest for peer in lacks)
            stale = any(heard_at[peer] < recent and listed[peer] > self.listed.get(peer, NEVER) for peer in lacks)
            if (unknown or stale) and self.state_update.lease > now:
                return self.state_update.lease
            if unknown:
                self.listed = {peer: until for peer, until in listed.items() if peer in self.latest}
                return NEVER
        self.listed = listed
        return row.lease

    def _take_stopped(self, now: float, stopped: tuple[tuple[int, float], ...]) -> list[int]:
        """Returns the silent neighbours whose last beacons are missing. An earlier beacon gives a larger region."""
        starts = self.scales.start_positions
        lacks = []
        for peer, until in stopped:
            beacon = self.latest.get(peer)
            if beacon is None and until == NEVER and peer < len(starts):
                beacon = beacon_at_start(starts[peer])
            if beacon:
                self._update_peer(now, peer, beacon)
            if beacon is None or beacon.until < until:
                lacks.append(peer)
        return lacks

    def forget_peers(self, silent: tuple[int, ...]) -> None:
        """Drop the states of defenders that have long been silent."""
        for peer in silent:
            del self.peers[peer]

    def _update_peer(self, now: float, peer: int, beacon: Beacon) -> None:
        newest = self.latest.get(peer)
        if newest is None or beacon.t > newest.t:
            newest = beacon
            self.latest[peer] = beacon
            self.delays[peer] = recent_minimum(self.delays.get(peer, 0.0), now - beacon.t)
            if beacon.piloted:
                self.piloted.add(peer)
            elif self.piloted:
                self.piloted.discard(peer)
        if peer not in self.peers or newest.t > self.peers[peer].t:
            self.peers[peer] = newest.fix
