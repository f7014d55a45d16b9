"""The one home of what a coordinator believes about the attackers.

`Tracker` combines three sources, which no other stage touches:

- `NamedTracks` filters the scans of a sensor that gives identities.
- `KalmanTracks` filters the scans of a sensor that gives only positions.
- `TrackTable` pools both with the defenders' reports and with the tables of earlier coordinators.
"""

import math
from collections.abc import Iterable

from stringnet.coordinator.tracking.named import NamedTracks
from stringnet.coordinator.tracking.track_table import TrackTable
from stringnet.core.geometry.plane import State
from stringnet.core.names import COORDINATOR
from stringnet.core.scales import Scales
from stringnet.core.tracking.kalman import KalmanTracks
from stringnet.protocol.frames import Sensed
from stringnet.protocol.messages import Track, TrackRecord, TrackReport
from stringnet.protocol.orders import Order


class Tracker:
    """The attackers' estimated states, and which defender was last assigned to each attacker."""

    def __init__(self, scales: Scales, coordinator_id: int = COORDINATOR) -> None:
        self.unnamed = False  # whether sightings come with no identities
        self._scales = scales
        self._wind = 0j
        self._sensors_on_board = scales.settings.defenders.sensing_radius > 0
        self._named = NamedTracks(scales)
        self._kalman = KalmanTracks(scales, scales.sensing_radius)
        self._table = TrackTable(scales, coordinator_id)
        self._last_scan: Sensed | None = None
        # With no other sensor to find it again, an attacker that leaves the sensing zone is forgotten.
        self._forget_within = scales.sensing_radius if self._sensors_on_board else math.inf

    # Inputs

    def update(self, now: float, sensed: Sensed | None) -> None:
        """Take a scan from the coordinator's own sensor. An acting coordinator has none, and gets only reports."""
        previous = self._last_scan
        if sensed is None or sensed.repeats(previous):
            return
        self._last_scan = sensed
        self.unnamed = sensed.points is not None
        t = now - sensed.age
        if not self.unnamed:
            self._named.update(t, sensed)
            return

        if previous is not None and previous.points is None:
            self._named = NamedTracks(self._scales)  # no scan will correct the old named tracks any more
        self._kalman.update(t, sensed.places, sensed.noise, sensed.miss, self._wind)
        if self._kalman.settled:  # by then an earlier coordinator's table has arrived, and its ids are kept
            positions, velocities = self._kalman.confirmed()
            states = list(map(State, positions.tolist(), velocities.tolist()))
            self._table.observe(t, self._table.identify(t, states), self._scales.protected, self._forget_within)

    def take_report(self, report: TrackReport) -> None:
        """Take what one defender's sensor shows."""
        seen = {i: State(complex(x, y), complex(vx, vy)) for i, x, y, vx, vy in report.tracks}
        if not report.named:
            self.unnamed = True
            seen = self._table.identify(report.t, list(seen.values()))
        self._table.observe(report.t, seen, complex(report.x, report.y), report.reach)

    def take_table(self, now: float, records: Iterable[TrackRecord]) -> None:
        """Take a part of another coordinator's track table."""
        self._table.merge(now, records)

    def set_wind(self, wind: complex) -> None:
        """Predict with this estimate of the wind [m/s] from now on."""
        self._wind = wind
        self._table.set_wind(wind)

    def record_assignments(self, orders: Iterable[Order]) -> None:
        """Remember which defender these orders send after each attacker."""
        self._table.record_assignments(orders)

    def refresh_table(self) -> None:
        """Copy the named tracks into the track table."""
        named = self._named
        if not self._sensors_on_board or self._last_scan is None or self.unnamed or not named.settled:
            return
        self._table.observe(named.t, named.states(named.t), self._scales.protected, self._scales.sensing_radius)
        for i in named.gone:
            self._table.mark_gone(i, named.t)

    # Queries

    @property
    def uses_table(self) -> bool:
        """Whether the track table is in use. It would add nothing to named tracks from a single sensor."""
        return self._sensors_on_board or self.unnamed

    @property
    def settled(self) -> bool:
        """Whether the sensor has had time to find every attacker in its zone."""
        if self._last_scan is None:
            return True
        if self._last_scan.points is None:
            return self._named.settled
        return self._kalman.settled

    @property
    def count(self) -> int:
        """The paper's N_a: every attacker ever seen. An unnamed one that is gone counts only if it was assigned."""
        in_play = {i for i, sighting in self._table.sightings.items() if not sighting.gone}
        return len(self._named.seen | self._table.assignments.keys() | in_play)

    def states(self, now: float) -> dict[int, State]:
        """The position [m] and velocity [m/s] of every attacker in play, in order of id."""
        named = self._named.states(now)
        if not self.uses_table:
            return named
        return dict(sorted((self._table.states(now) | named).items()))

    def tracks(self, ids: tuple[int, ...], now: float) -> tuple[Track, ...]:
        """The states of these attackers as a message carries them. An attacker that is gone is left out."""
        tracks = self._named.tracks(ids, now)
        if not self.uses_table or len(tracks) >= len(ids):
            return tuple(tracks)
        answered = {track[0] for track in tracks} | self._named.gone
        for i in ids:
            sighting = self._table.sightings.get(i)
            if i not in answered and sighting is not None and not sighting.gone:
                r, v = self._table.predict(sighting, now)
                tracks.append((i, r.real, r.imag, v.real, v.imag))
        return tuple(tracks)

    def owner(self, attacker: int) -> int | None:
        """The interceptor, or the lead of the net, that was last assigned to this attacker."""
        assignment = self._table.assignments.get(attacker)
        return assignment.defender if assignment else None

    def last_seen(self, attacker: int) -> float:
        """The time of the attacker's entry in the track table [s], or -inf if it has none."""
        sighting = self._table.sightings.get(attacker)
        return sighting.t if sighting else -math.inf

    def age(self, attacker: int, now: float) -> float:
        """The time since a scan or a report last updated the track that `states` gives for this attacker [s]."""
        updated = self._named.t if self._named.follows(attacker) else self.last_seen(attacker)
        return max(now - updated, 0.0)

    def table_records(self, now: float, memory: float) -> list[TrackRecord]:
        """The track table as messages carry it. Attackers that have been gone for `memory` seconds are forgotten."""
        return self._table.records(now, memory)
