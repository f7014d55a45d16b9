"""The recording: an append-only stream of msgpack records, so that a run cut short still reads.

Each record holds a few ticks, the events, statuses and decisions of those ticks, and the run's totals so far. It has a
checksum (see `core/records.py`) and its own copy of the header, so it can be read whatever happens to the others.
In format 1 the header came once, as the first record. Reading imports nothing that the scenario names.
"""

import io
from collections.abc import Callable, Collection, Iterator, Sequence
from pathlib import Path
from typing import Any

import msgpack
import msgspec
import numpy as np

from stringnet.core import records
from stringnet.core.errors import InputError
from stringnet.core.files import check_format, read_document
from stringnet.core.geometry.plane import Vectors
from stringnet.core.notes import note
from stringnet.core.records import Data
from stringnet.core.scenario.schema import Scenario, attacker_starts
from stringnet.protocol.decisions import DecisionReport
from stringnet.sim.output.audit import Audit
from stringnet.sim.output.decision_blocks import pack_block
from stringnet.sim.strings import Pair
from stringnet.sim.world import Motion, TraceRow

FILE = "recording.msgpack"
TICKS_PER_RECORD = 20  # ticks in a record
Sink = Callable[[bytes], object]  # takes the bytes of the recording
Record = dict[str, Any]


class Recorder:
    """Collects rows, events and telemetry in its lists, and writes them as one record at each `flush`."""

    def __init__(self, scenario: Scenario, sink: Sink, flown: Collection[int] = ()) -> None:
        self.audit = Audit(scenario.defenders, scenario.world)
        self.rows: list[TraceRow] = []
        self.events: list[dict[str, Any]] = []
        self.statuses: list[Any] = []  # tick, node, and the fields of the node's status
        self.network_views: list[Any] = []  # tick, node, and the fields of the node's network view
        self.decisions: list[tuple[int, int, DecisionReport]] = []  # each with its defender and its tick
        self._writer = records.RecordWriter(sink)
        self._first_tick = 0  # of the next record
        self._snaps = 0
        self._has_actuation_delay = bool(scenario.vehicle.lag or scenario.vehicle.delay)
        self._header = {
            "dt": scenario.dt,
            "attackers": len(attacker_starts(scenario)),
            "defenders": len(scenario.defenders.positions),
            "flown": sorted(flown),
        }

    def close(self) -> None:
        """Discard whatever is flushed from now on."""
        self._writer = records.RecordWriter(len)

    def flush(self, following: TraceRow, totals: dict[str, Any], last: bool = False) -> None:
        """Write the rows so far. `following` is the state that they lead to, which only the last record includes."""
        rows = [*self.rows, following]
        attackers, defenders, status, lost, strings, snaps, wind, command = zip(*rows, strict=True)
        defender_rows = _body_rows(defenders)
        lost_rows = np.array(lost)
        string_rows = _pair_rows(strings)
        snap_rows = _pair_rows(snaps)
        separation = self.audit.check(defender_rows[..., 0], lost_rows, string_rows.astype(int))
        self._snaps += len(snap_rows)

        count = len(rows) if last else len(self.rows)
        record = {
            "header": self._header,
            "first": self._first_tick,
            "ticks": count,
            "attackers": _body_rows(attackers[:count]).tobytes(),
            "defenders": defender_rows[:count].tobytes(),
            "status": np.array(status[:count], "i1").tobytes(),
            "lost": lost_rows[:count].tobytes(),
            "strings": string_rows.tobytes(),
            "snaps": snap_rows.tobytes(),
            "separation": separation,
            "events": self.events,
            "statuses": self.statuses,
            "outlooks": self.network_views,
            "decisions": pack_block(self.decisions),  # a record of an earlier release lacks this key
            "totals": totals | self._safety_totals(),
        }
        # Without these two keys, a reader takes the wind as zero and the command as equal to the thrust.
        if any(wind):
            record["wind"] = np.array(wind[:count], "<c16").tobytes()
        if self._has_actuation_delay:
            record["command"] = np.array(command[:count], "<c16").tobytes()
        self._writer.append(msgpack.packb(record, default=repr))

        self._first_tick += count
        self.rows = []
        self.events = []
        self.statuses = []
        self.network_views = []
        self.decisions = []

    def _safety_totals(self) -> dict[str, Any]:
        return {
            "collisions": len(self.audit.touched),
            "strikes": len(self.audit.hit_obstacle),
            "least_separation": self.audit.least,
            "fouls": self.audit.string_crossings,
            "snaps": self._snaps,
        }


def _body_rows(motions: Sequence[Motion]) -> Vectors:
    """Indexed by tick, body, and r, v or u. Its bytes are rows of x, y, vx, vy, ux, uy."""
    return np.array(motions, "<c16").swapaxes(1, 2)


def _pair_rows(pairs_by_tick: Sequence[list[Pair]]) -> np.ndarray:
    """Rows of tick (counted from the record's first), defender, defender."""
    numbers: list[int] = []  # flat, since NumPy is slow to read a list of tuples
    for tick, pairs in enumerate(pairs_by_tick):
        for a, b in pairs:
            numbers += (tick, a, b)
    return np.array(numbers, "<i4").reshape(-1, 3)


class Reader:
    """Reads the records that are complete, and can be asked again while the file grows.

    Damage raises InputError. With `salvage` it is a warning instead, and the intact records are read. There may then
    be gaps between them.
    """

    def __init__(self, folder: Path, salvage: bool = False) -> None:
        self.path = folder / FILE
        self.header: Record = {}
        self.damage: list[str] = []  # a sentence for each fault found so far
        self._salvage = salvage
        self._last_span = records.BEGINNING
        self._ticks = 0  # up to the end of the last record read

    def records(self) -> Iterator[Record]:
        """The records that were not read before, with their arrays unpacked."""
        try:
            with records.mapped(self.path) as data:
                read = self._checked if records.has_checksums(data) else self._unchecked
                for record in read(data):
                    self._ticks = record["first"] + record["ticks"]
                    yield record
        except OSError as error:
            raise InputError(f"{self.path}: cannot be read: {error.strerror}; is this a run folder?") from None
        self._compare_length()

    def _checked(self, data: Data) -> Iterator[Record]:
        spans, damaged_at = records.scan(data, self._last_span)
        if damaged_at is not None:
            self._damaged(f"is damaged at byte {damaged_at}", len(spans))
        for span in spans:
            record = msgpack.unpackb(data[span.start : span.stop], strict_map_key=False)
            self.header = record.pop("header")
            self._last_span = span
            yield record | self._arrays(record)

    def _unchecked(self, data: Data) -> Iterator[Record]:
        """A recording of format 1. Nothing after damage is trusted, since no checksum vouches for it."""
        from stringnet.sim.output import unchecked

        stream = msgpack.Unpacker(io.BytesIO(data), max_buffer_size=2**30, strict_map_key=False)
        offset = 0
        intact = 0
        try:
            first = next(stream, None)
            if first is None and stream.tell() != 1:  # no header yet; one byte would be a stored nil
                return
            if isinstance(first, dict):
                check_format(first, records.FORMAT, self.path, "recording")
            header = msgspec.convert(first, unchecked.Header)
            self.header = {key: getattr(header, key) for key in ("dt", "attackers", "defenders", "flown")}
            motion = unchecked.MotionCheck(self.path.parent, header)
            offset = stream.tell()
            for stored in stream:
                unchecked.check_structure(stored, header)
                record = stored | self._arrays(stored)
                motion.check(record)
                offset = stream.tell()
                intact += 1
                if record["first"] >= self._ticks:
                    yield record
        except InputError:
            raise
        except (ValueError, TypeError, LookupError, OverflowError, msgpack.UnpackException, msgspec.MsgspecError):
            self._damaged(f"is damaged in the record at byte {offset}, or is not a recording", intact)

    def _damaged(self, fault: str, intact: int) -> None:
        text = f"{self.path}: {fault}; {intact} records of up to {TICKS_PER_RECORD} ticks are intact"
        self.damage.append(text)
        if self._salvage:
            note(f"{text}, and only those are read")
            return
        if intact:
            text += "; to read only those, pass --salvage to export, explain or view, or salvage=True to read_run"
        raise InputError(text)

    def _compare_length(self) -> None:
        """Warn of a recording that is shorter than its summary says. A killed run has no summary, so no warning."""
        try:
            duration = float(read_document(self.path.with_name("summary.json"), "JSON")["duration"])
        except (InputError, LookupError, TypeError, ValueError):
            return
        recorded = max(self._ticks - 1, 0) * self.header.get("dt", 0)
        if recorded < duration - 1e-5 and not self.damage:
            self.damage.append(
                f"{self.path}: is damaged or cut short: it ends at {recorded:g} s, and the run lasted {duration:g} s"
            )
            note(self.damage[-1])

    def _arrays(self, record: Record) -> Record:
        """The record's bytes as arrays, with the run's tick numbers in `strings` and `snaps`."""
        ticks = record["ticks"]
        attackers = self.header["attackers"]
        defenders = self.header["defenders"]
        tick_offset = np.array([record["first"], 0, 0])
        team = np.frombuffer(record["defenders"], "<f8").reshape(ticks, defenders, 6)
        command = team[..., 4:]
        if "command" in record:
            command = np.frombuffer(record["command"], "<f8")
        return {
            "outlooks": record.get("outlooks", []),
            "wind": np.frombuffer(record.get("wind") or bytes(16 * ticks), "<f8").reshape(ticks, 2),
            "command": command.reshape(ticks, defenders, 2),
            "attackers": np.frombuffer(record["attackers"], "<f8").reshape(ticks, attackers, 6),
            "defenders": team,
            "status": np.frombuffer(record["status"], "i1").reshape(ticks, attackers),
            "lost": np.frombuffer(record["lost"], bool).reshape(ticks, defenders),
            "strings": np.frombuffer(record["strings"], "<i4").reshape(-1, 3) + tick_offset,
            "snaps": np.frombuffer(record["snaps"], "<i4").reshape(-1, 3) + tick_offset,
        }
