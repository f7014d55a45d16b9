"""The recording: an append-only stream of msgpack records, so that a run cut short still reads.

The first record is a header. Each later one holds a stretch of ticks, the events and statuses of that stretch, and
the run's totals so far. Reading one imports nothing that the scenario names.
"""

from collections.abc import Callable, Collection, Iterator
from pathlib import Path
from typing import Any

import msgpack
import numpy as np

from stringnet.core.errors import InputError
from stringnet.core.files import check_format
from stringnet.core.scenario.schema import Scenario, attacker_starts
from stringnet.sim.output.audit import Audit
from stringnet.sim.world import Row

FORMAT = 1
FILE = "recording.msgpack"
STRETCH = 20  # ticks in a record
Sink = Callable[[bytes], object]
Record = dict[str, Any]


class Recorder:
    def __init__(self, scenario: Scenario, sink: Sink, flown: Collection[int] = ()) -> None:
        self.audit, self.snaps = Audit(scenario.defenders, scenario.world), 0
        self.rows: list[Row] = []
        self.events: list[dict[str, Any]] = []
        self.statuses: list[Any] = []
        self.outlooks: list[Any] = []
        self._sink, self._first = sink, 0
        self._lagging = bool(scenario.vehicle.lag or scenario.vehicle.delay)
        counts = {"attackers": len(attacker_starts(scenario)), "defenders": len(scenario.defenders.positions)}
        sink(
            msgpack.packb({"format": FORMAT, "dt": scenario.dt, **counts} | ({"flown": sorted(flown)} if flown else {}))
        )

    def close(self) -> None:
        """Whatever happens from now on is not recorded."""
        self._sink = len

    def flush(self, following: Row, totals: dict[str, Any], last: bool = False) -> None:
        """Write the rows so far. `following` is the state that they lead to; the last record includes it."""
        rows = [*self.rows, following]
        defenders, lost = np.array([row.defenders for row in rows]), np.array([row.lost for row in rows])
        strings, snaps = (
            np.array([(k, *pair) for k, row in enumerate(rows) for pair in getattr(row, name)], "<i4").reshape(-1, 3)
            for name in ("strings", "snaps")
        )
        least = self.audit.check(defenders[..., 0] + 1j * defenders[..., 1], lost, strings.astype(int))
        self.snaps += len(snaps)
        count = len(rows) if last else len(self.rows)
        safety = {
            "collisions": len(self.audit.touched),
            "strikes": len(self.audit.struck),
            "least_separation": self.audit.least,
            "fouls": self.audit.fouls,
        }
        record = {
            "first": self._first,
            "ticks": count,
            "attackers": np.array([row.attackers for row in rows[:count]], "<f8").tobytes(),
            "defenders": defenders[:count].astype("<f8").tobytes(),
            "status": np.array([row.status for row in rows[:count]], "i1").tobytes(),
            "lost": lost[:count].tobytes(),
            "strings": strings.tobytes(),
            "snaps": snaps.tobytes(),
            "separation": least,
            "events": self.events,
            "statuses": self.statuses,
            "outlooks": self.outlooks,
            "totals": totals | safety | {"snaps": self.snaps},
        }
        # These two are left out where they say nothing, as in the first release.
        if any(row.wind for row in rows):
            record["wind"] = np.array([row.wind for row in rows[:count]], "<c16").tobytes()
        if self._lagging:
            record["command"] = np.array([row.command for row in rows[:count]], "<c16").tobytes()
        self._sink(msgpack.packb(record, default=repr))
        self._first += count
        self.rows, self.events, self.statuses, self.outlooks = [], [], [], []


class Reader:
    """Reads the records that are complete, and can be asked again while the file grows."""

    def __init__(self, folder: Path) -> None:
        self.path, self._offset = folder / FILE, 0
        self.header: Record = {}

    def records(self) -> Iterator[Record]:
        try:
            with self.path.open("rb") as file:
                start = file.seek(self._offset)
                stream = msgpack.Unpacker(file, max_buffer_size=2**30, strict_map_key=False)
                for record in stream:
                    self._offset = start + stream.tell()
                    if self.header:
                        yield record | self._arrays(record)
                    else:
                        check_format(dict(record), FORMAT, self.path, "recording")
                        self.header = {key: record[key] for key in ("dt", "attackers", "defenders")}
                        self.header["flown"] = record.get("flown", [])
        except OSError as error:
            raise InputError(f"{self.path}: cannot be read: {error.strerror}; is this a run folder?") from None
        except InputError:
            raise
        except (ValueError, TypeError, LookupError, msgpack.UnpackException):
            raise InputError(f"{self.path}: is damaged at byte {self._offset}, or is not a recording") from None

    def _arrays(self, record: Record) -> Record:
        ticks, attackers, defenders = record["ticks"], self.header["attackers"], self.header["defenders"]
        shift = np.array([record["first"], 0, 0])
        team = np.frombuffer(record["defenders"], "<f8").reshape(ticks, defenders, 6)
        command = np.frombuffer(record["command"], "<f8") if "command" in record else team[..., 4:]
        return {
            "outlooks": record.get("outlooks", []),
            "wind": np.frombuffer(record.get("wind") or bytes(16 * ticks), "<f8").reshape(ticks, 2),
            "command": command.reshape(ticks, defenders, 2),
            "attackers": np.frombuffer(record["attackers"], "<f8").reshape(ticks, attackers, 6),
            "defenders": team,
            "status": np.frombuffer(record["status"], "i1").reshape(ticks, attackers),
            "lost": np.frombuffer(record["lost"], bool).reshape(ticks, defenders),
            "strings": np.frombuffer(record["strings"], "<i4").reshape(-1, 3) + shift,
            "snaps": np.frombuffer(record["snaps"], "<i4").reshape(-1, 3) + shift,
        }
