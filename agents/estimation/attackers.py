"""All that a defender believes about attackers. Every stage asks `AttackerBeliefs`, and keeps no tracks of its own."""

import math
from collections.abc import Mapping

from stringnet.agents.estimation.link_quality import LinkQuality
from stringnet.agents.estimation.onboard_tracks import OnboardTracks
from stringnet.agents.estimation.state_update import StateUpdate
from stringnet.core.geometry.plane import State
from stringnet.core.names import COORDINATOR
from stringnet.core.scales import Scales
from stringnet.core.timing import Timing
from stringnet.core.tuning import radio as tuning
from stringnet.core.vehicles.dead_reckoning import TimedState
from stringnet.protocol.messages import TrackTablePart


class AttackerBeliefs:
    """Joins the tracks in the coordinator's state updates with those of the defender's own sensor."""

    def __init__(self, scales: Scales, link: LinkQuality, separates_by_sight: bool) -> None:
        self.onboard: OnboardTracks | None = None
        if scales.settings.defenders.sensing_radius > 0:
            self.onboard = OnboardTracks(scales)

        # A copy of the coordinator's track table, kept only to hand it to the next acting coordinator.
        self.track_table: dict[int, TrackTablePart] = {}  # by part
        self.track_table_author = COORDINATOR
        self.track_table_received = -math.inf  # [s]

        self._link = link
        self._self_reliant = separates_by_sight
        self._horizon = Timing(scales).horizon
        self._reported: dict[int, TimedState] = {}
        self._reported_at = -math.inf
        self._unread: StateUpdate | None = None  # unpacked on demand, since most members of a net never look

    def targets(self, ids: tuple[int, ...], now: float) -> dict[int, State]:
        """The states at `now` [s] of those of these attackers that are believed to be in play."""
        horizon = tuning.TARGET_HORIZON * self._horizon + self._link.delay
        fixes = self._reported_fixes()
        reported = {i: fixes[i].at(now, horizon) for i in ids if i in fixes}
        if self.onboard:
            return self.onboard.correct(now, ids, reported, now - self._reported_at)
        return reported

    def reported(self) -> Mapping[int, TimedState]:
        """The newest track of each attacker that the coordinator has told this defender of, by id."""
        return self._reported_fixes()

    def information_age(self, now: float) -> float:
        """Of the targets' states [s]. The onboard sensor shows whatever is near enough to matter at once."""
        if self.onboard and self._self_reliant:
            return now - max(self._reported_at, self.onboard.t)
        return now - self._reported_at

    def bodies(
        self, now: float, still_reported: tuple[int, ...] | None = None
    ) -> tuple[Mapping[int, TimedState], bool]:
        """Every attacker that a vehicle should keep clear of, and whether the keys are attackers' ids.

        `still_reported` are the targets of an order that is newer than the world model.
        """
        if self.onboard and self.onboard.looking(now):
            return self.onboard.fixes(), self.onboard.named
        if still_reported is None:
            return self._reported_fixes(), True
        return self._reported_among(still_reported), True

    def _reported_fixes(self) -> dict[int, TimedState]:
        if self._unread is not None:
            for i, x, y, vx, vy in self._unread.tracks:
                self._reported[i] = TimedState(self._unread.t, complex(x, y), complex(vx, vy))
            self._unread = None
        return self._reported

    def _reported_among(self, ids: tuple[int, ...]) -> dict[int, TimedState]:
        fixes = self._reported_fixes()
        return {i: fixes[i] for i in ids if i in fixes}

    # Updates, for the estimation stage only.

    def take_state_update(self, state_update: StateUpdate, complete: bool) -> None:
        """A `complete` update was made for the order in force, so a target that the update lacks is gone."""
        self._reported = {} if complete else self._reported_fixes()
        self._reported_at = state_update.t
        self._unread = state_update

    def take_track_table(self, now: float, author: int, part: TrackTablePart) -> None:
        """Keep this part of the track table if it is newer than the copy."""
        known = self.track_table.get(part.part)
        if known is None or part.t > known.t:
            self.track_table[part.part] = part
            self.track_table_author = author
            self.track_table_received = now

    def keep_only(self, ids: tuple[int, ...]) -> None:
        """Forget the other reported attackers, since the coordinator will send no more of them."""
        self._reported = self._reported_among(ids)
