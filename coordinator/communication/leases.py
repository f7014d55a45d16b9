"""The coordinator's half of the separation guarantee: which defenders may move, and whom each must avoid.

1. A defender moves only under a *lease*, which never ends later than its beacon asked. So a defender that is not heard
   stops within a known keep-out region, and is then *parked*.
2. With each lease goes a list of every defender whose stopping set could meet the holder's before the lease ends.
3. A parked defender that is heard again gets no lease until every lease that assumed it parked has expired.
4. A coordinator that has restarted does not know the keep-out regions, so it grants nothing until it has a *bound* on
   every defender: a beacon that no lease from before the restart outlasts. It knows of the restart from a defender that
   had an order or an update before this coordinator sent any. A bound is either
   a. a beacon from after the restart, heard directly or by a witness; or
   b. the last beacon of a defender that a witness's lease lists as parked, if that lease ran until the restart. By
      rule 3, the old coordinator granted the parked defender nothing in that time.
5. The operator may *clear* a parked defender whose vehicle is out of the way. It then counts for neither rule 2 nor
   rule 4, until it is heard again.

An older lease is no evidence. Its holder may have been cut off while the old coordinator lived on, heard the parked
defender again and let it fly. The holder's messages would be the same, so the team must then wait.

The defender's half is in `agents/safety/by_lease.py`, and a witness's in `agents/estimation/witness.py`.
"""

import math
from typing import NamedTuple

import numpy as np

from stringnet.coordinator.team.roster import Roster
from stringnet.core.geometry.pairs import near_pairs
from stringnet.core.geometry.plane import Floats, Ints, Vectors, stack
from stringnet.core.scales import Scales
from stringnet.core.tuning import radio as tuning
from stringnet.core.vehicles.stopping import Stopping
from stringnet.protocol.messages import NEVER, Beacon, Evidence, Inquiry, beacon_at_start
from stringnet.protocol.orders import NO_EPOCH


class Neighbours(NamedTuple):
    """The defenders that one must keep clear of."""

    moving: tuple[int, ...] = ()
    parked: tuple[tuple[int, float], ...] = ()  # each with the end of its last lease [s]


NO_NEIGHBOURS = Neighbours()


class Leases:
    """Grants motion leases. `refresh` must be called every `period` seconds."""

    def __init__(self, scales: Scales, roster: Roster, period: float) -> None:
        self.inquiry: Inquiry | None = None  # for the updates to carry, while rule 4 holds the team
        self._scales = scales
        self._roster = roster
        self._period = period
        self._at_home = [beacon_at_start(place) for place in scales.start_positions]
        self._parked = set(range(len(scales.start_positions)))
        self._cleared: set[int] = set()  # parked defenders that have no keep-out region
        self._withheld_until: dict[int, float] = {}  # by defender [s]
        self._neighbours: dict[int, Neighbours] = {}  # by defender that is not parked
        self._valid_until: dict[int, float] = {}  # of each list of neighbours [s]
        self._latest_end = -math.inf  # of any lease granted so far [s]
        self._granting = False
        self._started = math.inf  # the time of the first refresh [s]
        self._restarted = False
        self._heard: set[int] = set()
        self._witnessed: dict[int, Beacon] = {}  # the bounds that witnesses have given, by defender
        self._listened = False  # for so long that every defender in range must have been heard

    def take_beacon(self, defender: int, beacon: Beacon) -> None:
        """Look in a defender's first beacon for signs of an earlier coordinator. Any beacon ends a clearance."""
        self._cleared.discard(defender)
        if defender in self._heard:
            return
        if not self.may_write_to(defender) and (beacon.echo > NEVER or beacon.epoch != NO_EPOCH):
            self._restarted = True
        self._heard.add(defender)

    def take_evidence(self, evidence: Evidence) -> None:
        """Take a witness's bound on a defender that is asked for, if the bound reaches to the restart (rule 4)."""
        if self.inquiry and evidence.defender in self.inquiry.defenders and evidence.t >= self._started:
            self._witnessed[evidence.defender] = evidence.beacon

    def newest_beacon(self, defender: int) -> Beacon | None:
        """The defender's newest beacon, whether this coordinator heard it or a witness did."""
        heard = self._roster.beacons.get(defender)
        witnessed = self._witnessed.get(defender)
        if witnessed and (heard is None or witnessed.t > heard.t):
            return witnessed
        return heard

    def clear(self, defender: int, now: float, age: float) -> bool:
        """Rule 5, for a command given `age` [s] ago. It is refused if the defender has been heard since."""
        if defender not in self._parked or self._roster.heard_since(defender, now - age):
            return False
        if not self._roster.silent(defender, now):  # heard since the last refresh
            return False
        self._cleared.add(defender)
        return True

    def may_write_to(self, defender: int) -> bool:
        """Whether the defender may be sent an update. Before its first beacon, one would hide the signs of a restart.

        A coordinator that starts at time 0 can have no predecessor.
        """
        return self._started <= 0 or self._listened or defender in self._heard

    def refresh(self, now: float, wind: complex) -> list[int]:
        """Work out which defenders are parked, and the neighbours of the others, in this wind [m/s].

        Once after a restart, returns the defenders that have no bound, for which the whole team waits.
        """
        self._started = min(self._started, now)
        awaited = [] if self._granting else self._begin_granting(now)
        beacons = [self._beacon(j) for j in range(len(self._at_home))]
        parked = {j for j, beacon in enumerate(beacons) if now > beacon.until and self._roster.silent(j, now)}
        heard_again = self._parked - parked
        self._withheld_until.update(dict.fromkeys(heard_again, self._latest_end))
        self._parked = parked

        self._valid_until = {j: beacon.until + self._period for j, beacon in enumerate(beacons) if j not in parked}
        self._neighbours = {}
        if self._valid_until:
            self._neighbours = self._find_neighbours(Stopping(self._scales.in_wind(wind)), beacons)
        return awaited

    def grant(self, defender: int, now: float) -> tuple[float, Neighbours]:
        """Until when this defender may move [s], and the neighbours that it must avoid."""
        neighbours = self._neighbours.get(defender, NO_NEIGHBOURS)
        withheld = now < self._withheld_until.get(defender, now)
        if not self._granting or defender in self._parked or withheld:
            return NEVER, neighbours
        end = min(self._beacon(defender).until, self._valid_until[defender])
        self._latest_end = max(self._latest_end, end)
        return end, neighbours

    def _begin_granting(self, now: float) -> list[int]:
        """Wait a while for the whole team before the first lease, since rule 3 would delay each latecomer."""
        team = range(len(self._at_home))
        beacons = self._roster.beacons
        had_listened = self._listened
        self._listened |= self._roster.has_listened(now, tuning.LOST)
        if not self._restarted:
            self._granting = len(beacons) == len(team) or self._listened
            return []

        awaited = [j for j in team if not self._is_bounded(j) and j not in self._cleared]  # rule 4
        self.inquiry = None
        if awaited:
            if self._roster.has_listened(now, tuning.UNHEARD):
                self.inquiry = Inquiry(self._started, tuple(awaited[: tuning.MOST_LACKING]))
            return awaited if self._listened and not had_listened else []
        self._granting = True
        # Leases from before the restart may have assumed any defender to be parked.
        self._latest_end = max(self._beacon(j).until for j in team)
        self._withheld_until = dict.fromkeys(team, self._latest_end)
        return []

    def _is_bounded(self, defender: int) -> bool:
        return defender in self._witnessed or self._beacon(defender).t >= self._started

    def _find_neighbours(self, stopping: Stopping, beacons: list[Beacon]) -> dict[int, Neighbours]:
        """Rule 2. Each stopping set is bounded by a disc, which grows from the time of the defender's beacon.

        A pair is tested up to the later of its two leases. Each of the two then lists the other, and sends it beacons.
        """
        bodies = [beacon.body for beacon in beacons]
        positions = np.array([body.r for body in bodies])
        reference_r, reference_v = stack([body.reference for body in bodies])
        grows_from = np.array([beacon.t for beacon in beacons])
        grows_until = np.full(len(beacons), math.inf)
        for j in self._parked:
            grows_until[j] = beacons[j].until

        def discs(defenders: Ints, times: Floats) -> tuple[Vectors, Floats]:
            seconds = np.maximum(np.minimum(times, grows_until[defenders]) - grows_from[defenders], 0.0)
            return stopping.bounding_discs(
                positions[defenders], reference_r[defenders], reference_v[defenders], seconds
            )

        holders = np.array(list(self._valid_until))
        ends = np.full(len(beacons), -math.inf)
        ends[holders] = list(self._valid_until.values())
        centres, radii = discs(np.arange(len(beacons)), np.full(len(beacons), ends.max()))

        # A coarse search with one radius and one time for all pairs, then the exact test for each pair that it finds.
        row, other = near_pairs(centres[holders], centres, float(2 * radii.max() + stopping.clearance))
        holder = holders[row]
        later_end = np.maximum(ends[holder], ends[other])
        own_centres, own_radii = discs(holder, later_end)
        other_centres, other_radii = discs(other, later_end)
        gaps = np.abs(own_centres - other_centres) - own_radii - other_radii
        can_meet = (gaps <= stopping.clearance) & (holder != other)
        if self._cleared:
            can_meet &= ~np.isin(other, list(self._cleared))

        near: dict[int, list[int]] = {j: [] for j in self._valid_until}
        for j, neighbour in zip(holder[can_meet].tolist(), other[can_meet].tolist(), strict=True):
            near[j].append(neighbour)
        return {j: self._sorted_out(others) for j, others in near.items()}

    def _sorted_out(self, others: list[int]) -> Neighbours:
        if self._parked.isdisjoint(others):
            return Neighbours(tuple(others))
        moving = tuple(j for j in others if j not in self._parked)
        return Neighbours(moving, tuple((j, self._beacon(j).until) for j in others if j in self._parked))

    def _beacon(self, defender: int) -> Beacon:
        return self.newest_beacon(defender) or self._at_home[defender]
