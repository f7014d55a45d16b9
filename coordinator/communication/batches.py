"""Packing the rows that are due into as few frames as will fit a datagram each."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from stringnet.core.geometry.formation import Formation
from stringnet.core.tuning import radio as tuning
from stringnet.protocol.messages import (
    MOST_PAYLOAD,
    Beacon,
    Inquiry,
    Send,
    TeamUpdate,
    Track,
    UpdateFragment,
    UpdateRow,
)

# The sizes on the wire that a frame is planned with [bytes]. Only extreme numbers need more; the link then splits it.
HEADER_BYTES = 32
ROW_BYTES = 28  # with its epoch, and without its lists
ID_BYTES = 3
STOPPED_BYTES = 9
TRACK_BYTES = 22
NET_BYTES = 56
BEACON_BYTES = 88  # without its motion commitment's lines and the ids that it lacks
LINE_BYTES = 12
INQUIRY_BYTES = 12  # without its ids
ROOM = MOST_PAYLOAD - HEADER_BYTES


class Needs(NamedTuple):
    """What one defender is to be told. Defenders with one order share their `tracks` and `silent`."""

    row: UpdateRow  # without its tracks and nets
    tracks: tuple[Track, ...]
    nets: Sequence[Formation]
    silent: Sequence[int]
    beacons: Sequence[tuple[int, Beacon]]


def batched(now: float, pace: int, needs: Iterable[Needs], inquiry: Inquiry | None = None) -> list[Send]:
    """The updates for these defenders, each after the fragments that it refers to."""
    sends: list[Send] = []
    large: dict[tuple[Track, ...], list[int]] = {}  # the receivers of each list of tracks that no update has room for
    batch = _Batch(now, pace, inquiry)
    for need in needs:
        if len(need.tracks) > tuning.MOST_INLINE_TRACKS:
            large.setdefault(need.tracks, []).append(need.row.defender)
        if not batch.add(need):
            sends += batch.messages()
            batch = _Batch(now, pace, inquiry)
            batch.add(need)
    sends += batch.messages()

    fragments = []
    size = ROOM // TRACK_BYTES
    for tracks, receivers in large.items():
        for first in range(0, len(tracks), size):
            fragments.append(Send(tuple(receivers), UpdateFragment(now, tracks[first : first + size])))
    return fragments + sends


class _Batch:
    """One `TeamUpdate` in the making."""

    def __init__(self, now: float, pace: int, inquiry: Inquiry | None) -> None:
        self._now = now
        self._pace = pace
        self._inquiry = inquiry
        self._room = ROOM
        if inquiry:
            self._room -= INQUIRY_BYTES + ID_BYTES * len(inquiry.defenders)
        self._rows: list[UpdateRow] = []
        self._tracks: list[Track | int] = []
        self._last_tracks: tuple[Track, ...] = ()  # of the last row, which the next one may share
        self._nets: dict[Formation, int] = {}  # with their indices
        self._silent: set[int] = set()
        self._beacons: dict[int, Beacon] = {}

    def add(self, need: Needs) -> bool:
        """Add a defender's row, unless the update is full. The first row is always added."""
        row = need.row
        new_tracks: Sequence[Track | int] = ()
        size = ROW_BYTES + ID_BYTES * len(row.neighbours) + STOPPED_BYTES * len(row.stopped)
        if need.tracks is not self._last_tracks:
            size += ID_BYTES * len(need.silent)
            if len(need.tracks) > tuning.MOST_INLINE_TRACKS:
                new_tracks = [track[0] for track in need.tracks]
                size += ID_BYTES * len(new_tracks)
            else:
                new_tracks = need.tracks
                size += TRACK_BYTES * len(new_tracks)
        for net in need.nets:
            size += 1 if net in self._nets else NET_BYTES
        if self._rows and (size > self._room or len(self._rows) == tuning.MOST_ROWS):
            return False

        self._room -= size
        self._tracks += new_tracks
        self._last_tracks = need.tracks
        self._silent.update(need.silent)
        self._beacons.update(need.beacons)
        nets = tuple([self._nets.setdefault(net, len(self._nets)) for net in need.nets]) if need.nets else ()
        first_track = len(self._tracks) - len(need.tracks)
        self._rows.append(row._replace(first_track=first_track, track_count=len(need.tracks), nets=nets))
        return True

    def messages(self) -> list[Send]:
        """The update, after fragments with the beacons for which it has no room."""
        if not self._rows:
            return []
        receivers = tuple([row.defender for row in self._rows])
        inline, *overflow = self._beacon_groups()
        tracks = tuple(self._tracks)
        silent = tuple(sorted(self._silent))
        nets = tuple(self._nets)
        update = TeamUpdate(
            self._now, self._pace, tuple(self._rows), tracks, nets, silent, tuple(inline), self._inquiry
        )
        fragments = [Send(receivers, UpdateFragment(self._now, beacons=tuple(group))) for group in overflow]
        return [*fragments, Send(receivers, update)]

    def _beacon_groups(self) -> list[list[tuple[int, Beacon]]]:
        groups: list[list[tuple[int, Beacon]]] = [[]]
        room = self._room
        for sender, beacon in self._beacons.items():
            size = BEACON_BYTES + ID_BYTES * len(beacon.lacks)
            if beacon.commitment:
                size += LINE_BYTES * len(beacon.commitment.lines)
            if size > room:
                groups.append([])
                room = ROOM
            groups[-1].append((sender, beacon))
            room -= size
        return groups
