"""A node's answers to `stringnet fleet view`. They are taken from its report, and change nothing in the node."""

import bisect
import math
import time
from collections import OrderedDict, deque
from collections.abc import Callable, Mapping
from typing import Any

from msgspec.structs import replace
from nacl.public import Box

from stringnet.core.names import node_number
from stringnet.deploy.realtime.status_report import LEAD_SUFFIX, full_remark
from stringnet.protocol.links.sealing import MOST_DATAGRAM
from stringnet.protocol.snapshots import MILLI, Snapshot, SnapshotRequest, pack_nodes, seal, unseal

MOST_ANSWERS = 25  # in one second, to all askers together, so that no number of them can hold up the node's loop
REMEMBERED_RUNS = 64  # a copy of a request is ignored if it is from one of this many latest starts of an asker
MOST_TRACKS = 40  # in one answer
MOST_TARGETS = 8
LONGEST_REASON = 120  # [bytes]
LONGEST_REMARK = 300  # [bytes]
LARGEST_NUMBER = 2**62  # msgpack's integers have 64 bits


class SnapshotAnswers:
    """Answers the requests of the askers for which it has `boxes`. `report` gives the node's `fleet status`."""

    def __init__(
        self,
        node: int,
        boxes: Mapping[int, Box],
        report: Callable[[], dict[str, Any]],
        clock: Callable[[], float] = time.monotonic,
    ) -> None:
        self._node = node
        self._boxes = boxes
        self._report = report
        self._clock = clock
        self._answer_times = deque([-math.inf] * MOST_ANSWERS, maxlen=MOST_ANSWERS)  # [s]
        self._newest: OrderedDict[int, int] = OrderedDict()  # the `sent` of the last request of each run

    def answer(self, datagram: bytes) -> bytes | None:
        """The answer to a request, which is empty for a copy or for one too many. None for other datagrams."""
        opened = unseal(self._boxes, datagram, SnapshotRequest)
        if opened is None:
            return None
        asker, request = opened
        now = self._clock()
        if not self._is_new(request) or now - self._answer_times[0] < 1.0:
            return b""
        self._answer_times.append(now)

        snapshot = snapshot_of(self._report(), request)
        answer = seal(self._boxes[asker], self._node, snapshot)
        while len(answer) > MOST_DATAGRAM and len(snapshot.tracks) > 1:
            snapshot = replace(snapshot, tracks=snapshot.tracks[: len(snapshot.tracks) // 2], more_tracks=True)
            answer = seal(self._boxes[asker], self._node, snapshot)
        return answer

    def _is_new(self, request: SnapshotRequest) -> bool:
        if request.sent <= self._newest.get(request.run, -1):
            return False
        self._newest[request.run] = request.sent
        self._newest.move_to_end(request.run)
        if len(self._newest) > REMEMBERED_RUNS:
            self._newest.popitem(last=False)
        return True


def snapshot_of(report: dict[str, Any], request: SnapshotRequest) -> Snapshot:
    """What the map needs of a node's report."""
    tracks = sorted(report.get("tracks", ()))
    first = bisect.bisect_right(tracks, request.after, key=lambda track: track[0])
    page = tracks[first : first + MOST_TRACKS]
    return Snapshot(
        request,
        mode=report["stance"],
        role=report["role"].removesuffix(LEAD_SUFFIX),
        reason=_shortened(report.get("reason", ""), LONGEST_REASON),
        remark=_shortened(full_remark(report), LONGEST_REMARK),
        missed_deadlines=report["missed_deadlines"],
        step_age=_optional(_milli, report.get("step_age")),
        motion=_optional(_milli_motion, report.get("motion")),
        motion_age=_milli(report.get("motion_age", 0.0)),
        tied=report.get("tied", ()),
        lead=_optional(node_number, report.get("lead")),
        targets=report.get("targets", ())[:MOST_TARGETS],
        coordinator=_optional(node_number, report.get("chief")),
        relay=_optional(node_number, report.get("relay")),
        hears=pack_nodes(map(node_number, report.get("hears", ()))),
        information_age=_optional(_milli, report["news_age"]),
        air=round(sum(use["rate"] for use in report["air"].values())),
        tracks=tuple((int(track[0]), *_milli_motion(track[1:])) for track in page),
        tracks_age=_milli(report.get("tracks_age", 0.0)),
        more_tracks=first + len(page) < len(tracks),
    )


def _optional(convert: Callable[[Any], Any], value: Any) -> Any:
    return None if value is None else convert(value)


def _milli(value: float) -> int:
    """Thousandths. No number may raise an error here, since that would end the node."""
    thousandths = MILLI * value
    if abs(thousandths) < LARGEST_NUMBER:
        return round(thousandths)
    return LARGEST_NUMBER


def _milli_motion(motion: tuple[float, ...]) -> tuple[int, int, int, int]:
    x, y, vx, vy = map(_milli, motion)
    return x, y, vx, vy


def _shortened(text: str, size: int) -> str:
    """At most `size` bytes of UTF-8, and then an ellipsis."""
    encoded = text.encode(errors="replace")
    if len(encoded) <= size:
        return encoded.decode()
    return encoded[:size].decode(errors="ignore") + "…"
