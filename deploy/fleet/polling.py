"""Which node `stringnet fleet view` asks next, and what it knows of each, with no I/O and no clock.

The nodes are asked in turn. Each request is followed by a pause that pays, at the given bit rate, for the request and
for an answer as large as that node's last. A larger answer lengthens the next pause. So the mean traffic stays within
the rate for any size of fleet, and a larger fleet is refreshed more slowly.

Two kinds of request go out of turn, though never two in a row: a retry to a node that has just missed an answer, so
that loss is soon told from failure, and the request for the rest of a coordinator's tracks.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

from stringnet.protocol.snapshots import BEFORE_ALL_TRACKS, MILLI, Snapshot, SnapshotRequest

SHORTEST_PERIOD = 0.25  # between requests to one node [s]
RETRY_TIME = 0.4  # an answer that takes longer is taken to be lost [s]
MOST_MISSES = 5  # a node is silent when this many requests in a row have no answer,
SHORTEST_SILENCE = 2.0  # and it has not answered for this long [s]
FIRST_ANSWER_SIZE = 250  # expected of a node that has not yet answered [bytes]


class Sample(NamedTuple):
    """A body's state, as a node reported it."""

    t: float  # when the state held [s]
    position: complex  # [m]
    velocity: complex  # [m/s]


@dataclass
class WatchedNode:
    """What is known of one node. Times are on the asker's clock [s]."""

    node: int
    snapshot: Snapshot | None = None  # the newest
    heard: float = 0.0  # when the request for that snapshot was sent
    round_trip: float = 0.0
    body: Sample | None = None  # the last that was reported, even before a restart
    tracks: dict[int, Sample] = field(default_factory=dict)  # by id
    asked: float = -math.inf
    misses: int = 0  # requests since the last answer
    answer_size: int = FIRST_ANSWER_SIZE  # [bytes]

    def is_silent(self, now: float) -> bool:
        """Whether the node has stopped answering, or has never begun."""
        return self.misses >= MOST_MISSES and now - self.heard >= SHORTEST_SILENCE

    @property
    def tracks_after(self) -> int:
        """The id at which its last answer's tracks broke off."""
        if self.snapshot and self.snapshot.more_tracks and self.snapshot.tracks:
            return self.snapshot.tracks[-1][0]
        return BEFORE_ALL_TRACKS

    def is_urgent(self, now: float) -> bool:
        """Whether it should be asked out of turn."""
        if self.misses == 0:
            return self.tracks_after != BEFORE_ALL_TRACKS
        return self.snapshot is not None and self.misses < MOST_MISSES and now - self.asked >= RETRY_TIME

    def take(self, snapshot: Snapshot, now: float) -> None:
        """Keep a snapshot that has arrived at `now`."""
        self.snapshot = snapshot
        self.heard = snapshot.request.sent / MILLI
        self.round_trip = now - self.heard
        self.misses = 0
        written = now - self.round_trip / 2
        if snapshot.motion:
            self.body = _sample(written - snapshot.motion_age / MILLI, *snapshot.motion)

        # The answer holds every track in a range of ids, so the others in that range are gone.
        after = snapshot.request.after
        last = self.tracks_after if snapshot.more_tracks else math.inf
        self.tracks = {track: sample for track, sample in self.tracks.items() if not after < track <= last}
        for track, *motion in snapshot.tracks:
            self.tracks[track] = _sample(written - snapshot.tracks_age / MILLI, *motion)


def _sample(t: float, x: int, y: int, vx: int, vy: int) -> Sample:
    return Sample(t, complex(x, y) / MILLI, complex(vx, vy) / MILLI)


class Polling:
    """Asks `nodes` within a `rate` [bit/s]. `run` tells this start's requests from any other's. Times count from 0."""

    def __init__(self, nodes: Iterable[int], rate: float, run: int) -> None:
        self.nodes = {node: WatchedNode(node) for node in nodes}
        self.due = 0.0  # of the next request [s]
        self._run = run
        self._rate = rate
        self._last_was_urgent = False

    def request(self, now: float) -> tuple[int, SnapshotRequest] | None:
        """The node to ask now and the request, if one is due. The caller must `charge` the request's size."""
        if now < self.due:
            return None
        watched = None
        if not self._last_was_urgent:
            watched = next((node for node in self._by_wait() if node.is_urgent(now)), None)
        self._last_was_urgent = watched is not None
        if watched is None:
            watched = self._by_wait()[0]
            if now < watched.asked + SHORTEST_PERIOD:
                self.due = watched.asked + SHORTEST_PERIOD
                return None
        watched.asked = now
        watched.misses += 1
        self.due = now
        self.charge(watched.answer_size)
        return watched.node, SnapshotRequest(self._run, math.floor(MILLI * now), watched.tracks_after)

    def charge(self, size: int) -> None:
        """Put off the next request by the time that `size` bytes take at the rate."""
        self.due += 8 * size / self._rate

    def take(self, node: int, snapshot: Snapshot, size: int, now: float) -> None:
        """Take an answer of `size` bytes, unless it is a copy, is overtaken, or answers another run."""
        watched = self.nodes[node]
        if snapshot.request.run != self._run:
            return
        if watched.snapshot and snapshot.request.sent <= watched.snapshot.request.sent:
            return
        self.charge(max(size - watched.answer_size, 0))
        watched.answer_size = size
        watched.take(snapshot, now)

    def _by_wait(self) -> list[WatchedNode]:
        return sorted(self.nodes.values(), key=lambda node: node.asked)
