"""Radio messages to bytes and back. `wire_formats.py` has the layout, and `quantisation.py` the rules of rounding."""

import functools
import math
from collections.abc import Callable
from typing import Any, NamedTuple

import msgspec

from stringnet.core.geometry.formation import Formation, Pose
from stringnet.core.scales import Scales
from stringnet.protocol import wire_formats as formats
from stringnet.protocol.codec import MOST_BYTES, pack
from stringnet.protocol.messages import (
    NEVER,
    Beacon,
    Commitment,
    Evidence,
    FormationUpdate,
    Inquiry,
    Line,
    RadioMessage,
    Relayed,
    TeamUpdate,
    Track,
    TrackRecord,
    TrackReport,
    TrackTablePart,
    UpdateFragment,
    UpdateRow,
)
from stringnet.protocol.orders import Epoch
from stringnet.protocol.plausibility import plausible_from
from stringnet.protocol.quantisation import FINE_STEP, TIME_STEP, direction_number, numbered_direction

DECODER = msgspec.msgpack.Decoder(formats.WireMessage)
NO_WIND = (0.0, 0.0)


class Received(NamedTuple):
    """A message that has been decoded."""

    message: RadioMessage
    plausible_from: float  # before this time, the message claims to come from the future [s]


class Wire:
    """The encoding of a team with these scales.

    Hosts in one process may share a `Wire` that `remembers` so many frames, so that each frame is decoded once.
    Messages are immutable, so the hosts still share no state.
    """

    def __init__(self, scales: Scales, remembers: int = 0) -> None:
        self._length = scales.length_step
        self._speed = scales.speed_step
        self._pose_steps = (self._length, self._length, FINE_STEP, FINE_STEP, self._length, FINE_STEP)
        self._rate_steps = (self._speed, self._speed, FINE_STEP, FINE_STEP, self._speed, FINE_STEP)
        self.decode: Callable[[bytes], Received | None] = self._decode  # gives None for a malformed frame
        if remembers:
            self.decode = functools.lru_cache(remembers)(self._decode)

    def encode(self, message: RadioMessage) -> bytes:
        """The bytes of a message."""
        return pack(self._packed(message))

    def _decode(self, data: bytes) -> Received | None:
        if len(data) > MOST_BYTES:
            return None
        try:
            message = self._unpacked(DECODER.decode(data))
        except (ValueError, IndexError, RecursionError, msgspec.MsgspecError):
            return None
        return Received(message, plausible_from(message))

    def _packed(self, message: RadioMessage) -> Any:
        if isinstance(message, Beacon):
            return self._packed_beacon(message)
        if isinstance(message, FormationUpdate):
            return formats.WireFormationUpdate(message.epoch, self._packed_formation(message.formation))
        if isinstance(message, TeamUpdate):
            return self._packed_update(message)
        if isinstance(message, UpdateFragment):
            beacons = tuple((sender, self._packed_beacon(beacon)) for sender, beacon in message.beacons)
            return formats.WireFragment(math.floor(message.t / TIME_STEP), self._packed_tracks(message.tracks), beacons)
        if isinstance(message, Evidence):
            t = math.floor(message.t / TIME_STEP)
            return formats.WireEvidence(t, message.defender, self._packed_beacon(message.beacon))
        if isinstance(message, TrackReport):
            return self._packed_report(message)
        if isinstance(message, TrackTablePart):
            return self._packed_table_part(message)
        if isinstance(message, Relayed):
            return formats.WireRelayed(message.origin, message.to, message.hops_left, self._packed(message.message))
        return message

    def _unpacked(self, packed: formats.WireMessage) -> Any:
        if isinstance(packed, formats.WireBeacon):
            return self._beacon(packed)
        if isinstance(packed, formats.WireFormationUpdate):
            return FormationUpdate(packed.epoch, self._formation(packed.formation))
        if isinstance(packed, formats.WireTeamUpdate):
            return self._update(packed)
        if isinstance(packed, formats.WireFragment):
            beacons = tuple((sender, self._beacon(beacon)) for sender, beacon in packed.beacons)
            return UpdateFragment(packed.t * TIME_STEP, self._tracks(packed.tracks), beacons)
        if isinstance(packed, formats.WireEvidence):
            return Evidence(packed.t * TIME_STEP, packed.defender, self._beacon(packed.beacon))
        if isinstance(packed, formats.WireReport):
            return self._report(packed)
        if isinstance(packed, formats.WireTablePart):
            return self._table_part(packed)
        if isinstance(packed, formats.WireRelayed):
            return Relayed(packed.origin, packed.to, packed.hops_left, self._unpacked(packed.message))
        return packed

    # Beacons

    def _packed_beacon(self, beacon: Beacon) -> formats.WireBeacon:
        length = self._length
        speed = self._speed
        t = math.floor(beacon.t / TIME_STEP)
        x = round(beacon.x / length)
        y = round(beacon.y / length)
        vx = round(beacon.vx / speed)
        vy = round(beacon.vy / speed)
        wind = None
        if beacon.wind != NO_WIND:
            wind = (round(beacon.wind[0] / speed), round(beacon.wind[1] / speed))
        reference = None
        if model := beacon.reference:
            place = (round(model[0] / length) - x, round(model[1] / length) - y)
            reference = (*place, round(model[2] / speed) - vx, round(model[3] / speed) - vy)
        return formats.WireBeacon(
            t=t,
            x=x,
            y=y,
            vx=vx,
            vy=vy,
            epoch=beacon.epoch,
            until=_offset_up(beacon.until, t),
            echo=_offset_up(beacon.echo, t),
            tied=beacon.tied,
            rate=beacon.rate,
            information_age=math.floor(beacon.information_age / TIME_STEP),
            queueing=math.floor(beacon.queueing / TIME_STEP),
            commitment=self._packed_commitment(beacon.commitment, t) if beacon.commitment else None,
            wind=wind,
            lacks=beacon.lacks,
            reference=reference,
            flown=beacon.flown,
            piloted=beacon.piloted,
            urgency=beacon.urgency,
        )

    def _beacon(self, packed: formats.WireBeacon) -> Beacon:
        length = self._length
        speed = self._speed
        wind = NO_WIND
        if packed.wind:
            wind = (packed.wind[0] * speed, packed.wind[1] * speed)
        reference = None
        if model := packed.reference:
            place = ((packed.x + model[0]) * length, (packed.y + model[1]) * length)
            reference = (*place, (packed.vx + model[2]) * speed, (packed.vy + model[3]) * speed)
        return Beacon(
            t=packed.t * TIME_STEP,
            x=packed.x * length,
            y=packed.y * length,
            vx=packed.vx * speed,
            vy=packed.vy * speed,
            epoch=packed.epoch,
            tied=packed.tied,
            rate=packed.rate,
            until=_time(packed.until, packed.t),
            information_age=packed.information_age * TIME_STEP,
            commitment=self._commitment(packed.commitment, packed.t) if packed.commitment else None,
            wind=wind,
            reference=reference,
            flown=packed.flown,
            piloted=packed.piloted,
            urgency=packed.urgency,
            queueing=packed.queueing * TIME_STEP,
            lacks=packed.lacks,
            echo=_time(packed.echo, packed.t),
        )

    def _packed_commitment(self, commitment: Commitment, t: int) -> formats.WireCommitment:
        """Its maker has already rounded it."""
        lines = [
            (direction_number(x, y), round(level / self._length), round(rate / self._speed))
            for x, y, level, rate in commitment.lines
        ]
        return round(commitment.t / TIME_STEP) - t, round(commitment.until / TIME_STEP) - t, tuple(lines)

    def _commitment(self, packed: formats.WireCommitment, t: int) -> Commitment:
        start, end, packed_lines = packed
        lines = []
        for direction, level, rate in packed_lines:
            normal = numbered_direction(direction)
            lines.append(Line(normal.real, normal.imag, level * self._length, rate * self._speed))
        return Commitment((t + start) * TIME_STEP, (t + end) * TIME_STEP, tuple(lines))

    # Formations and tracks

    def _packed_formation(self, net: Formation) -> Any:
        pose = [round(number / step) for number, step in zip(net.pose, self._pose_steps, strict=True)]
        rate = [round(number / step) for number, step in zip(net.rate, self._rate_steps, strict=True)]
        return math.floor(net.t / TIME_STEP), net.count, net.phase, pose, rate

    def _formation(self, packed: formats.WireFormation) -> Formation:
        t, count, phase, packed_pose, packed_rate = packed
        pose = [number * step for number, step in zip(packed_pose, self._pose_steps, strict=True)]
        rate = [number * step for number, step in zip(packed_rate, self._rate_steps, strict=True)]
        return Formation(t * TIME_STEP, count, phase, Pose(*pose), Pose(*rate))

    def _packed_tracks(self, tracks: tuple[Track | int, ...]) -> Any:
        length = self._length
        speed = self._speed
        packed: list[formats.WireTrack | int] = []
        for track in tracks:
            if isinstance(track, int):
                packed.append(track)
            else:
                attacker, x, y, vx, vy = track
                packed.append((attacker, round(x / length), round(y / length), round(vx / speed), round(vy / speed)))
        return tuple(packed)

    def _tracks(self, packed: tuple[formats.WireTrack | int, ...]) -> Any:
        length = self._length
        speed = self._speed
        tracks: list[Track | int] = []
        for track in packed:
            if isinstance(track, int):
                tracks.append(track)
            else:
                attacker, x, y, vx, vy = track
                tracks.append((attacker, x * length, y * length, vx * speed, vy * speed))
        return tuple(tracks)

    # What onboard sensors see

    def _packed_report(self, report: TrackReport) -> formats.WireReport:
        """The reach is rounded down, so that the report never claims to have seen more than it did."""
        return formats.WireReport(
            t=math.floor(report.t / TIME_STEP),
            x=round(report.x / self._length),
            y=round(report.y / self._length),
            reach=max(math.floor(report.reach / self._length) - 1, 0),  # a step less, for the rounding of the centre
            named=report.named,
            tracks=self._packed_tracks(report.tracks),
        )

    def _report(self, packed: formats.WireReport) -> TrackReport:
        x, y, reach = (steps * self._length for steps in (packed.x, packed.y, packed.reach))
        return TrackReport(packed.t * TIME_STEP, x, y, reach, self._tracks(packed.tracks), packed.named)

    def _packed_table_part(self, part: TrackTablePart) -> formats.WireTablePart:
        t = math.floor(part.t / TIME_STEP)
        tracks = self._packed_tracks(tuple((row.id, row.x, row.y, row.vx, row.vy) for row in part.entries))
        entries = [
            (track, math.floor(row.t / TIME_STEP) - t, row.gone, row.owner, row.claimed)
            for track, row in zip(tracks, part.entries, strict=True)
        ]
        return formats.WireTablePart(t, part.part, tuple(entries))

    def _table_part(self, packed: formats.WireTablePart) -> TrackTablePart:
        entries = []
        for track, offset, gone, owner, claimed in packed.entries:
            ((attacker, x, y, vx, vy),) = self._tracks((track,))
            entries.append(TrackRecord(attacker, _time(offset, packed.t), x, y, vx, vy, gone, owner, claimed))
        return TrackTablePart(packed.t * TIME_STEP, packed.part, tuple(entries))

    # The coordinator's updates

    def _packed_update(self, update: TeamUpdate) -> formats.WireTeamUpdate:
        t = math.floor(update.t / TIME_STEP)
        epochs: dict[Epoch, int] = {}
        rows = []
        for row in update.rows:
            packed_row = formats.WireRow(
                defender=row.defender,
                serial=row.serial,
                epoch=epochs.setdefault(row.epoch, len(epochs)),
                lease=None if row.lease == NEVER else math.floor(row.lease / TIME_STEP) - t,
                echo=None if row.echo is None else math.floor(row.echo / TIME_STEP) - t,
                first_track=row.first_track,
                track_count=row.track_count,
                neighbours=row.neighbours,
                nets=row.nets,
                stopped=tuple([(j, _offset_up(until, t)) for j, until in row.stopped]) if row.stopped else (),
            )
            rows.append(packed_row)
        inquiry = None
        if update.inquiry:
            inquiry = (math.ceil(update.inquiry.since / TIME_STEP) - t, update.inquiry.defenders)
        return formats.WireTeamUpdate(
            t=t,
            pace=update.pace,
            epochs=tuple(epochs),
            rows=tuple(rows),
            tracks=self._packed_tracks(update.tracks),
            nets=tuple(map(self._packed_formation, update.nets)),
            beacons=tuple((sender, self._packed_beacon(beacon)) for sender, beacon in update.beacons),
            silent=update.silent,
            inquiry=inquiry,
        )

    def _update(self, packed: formats.WireTeamUpdate) -> TeamUpdate:
        """Raises IndexError if a row names an epoch or a net that the update lacks."""
        t = packed.t
        rows = []
        for row in packed.rows:
            if row.nets and max(row.nets) >= len(packed.nets):
                raise IndexError("no such net")
            unpacked_row = UpdateRow(
                row.defender,
                row.serial,
                packed.epochs[row.epoch],
                _time(row.lease, t),
                None if row.echo is None else (t + row.echo) * TIME_STEP,
                row.first_track,
                row.track_count,
                row.neighbours,
                tuple([(j, _time(until, t)) for j, until in row.stopped]) if row.stopped else (),
                row.nets,
            )
            rows.append(unpacked_row)
        inquiry = None
        if packed.inquiry:
            since, defenders = packed.inquiry
            inquiry = Inquiry(_time(since, t), defenders)
        return TeamUpdate(
            t=t * TIME_STEP,
            pace=packed.pace,
            rows=tuple(rows),
            tracks=self._tracks(packed.tracks),
            nets=tuple(map(self._formation, packed.nets)),
            silent=packed.silent,
            beacons=tuple((sender, self._beacon(beacon)) for sender, beacon in packed.beacons),
            inquiry=inquiry,
        )


def _offset_up(time: float, t: int) -> int | None:
    return None if time == NEVER else math.ceil(time / TIME_STEP) - t


def _time(offset: int | None, t: int) -> float:
    return NEVER if offset is None else (t + offset) * TIME_STEP
