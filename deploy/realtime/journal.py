"""A node's own log of its inputs, from which its decisions replay exactly.

A log is a folder of numbered msgpack segments: a header, and then `[tick, answers, command, checksum]` for each step,
or nil where the node was made to forget. The oldest are deleted to keep within a size. A segment that does not begin
a life of the node begins with its pickled state.
"""

import logging
import pickle
import zlib
from collections.abc import Iterator
from importlib.metadata import version
from pathlib import Path
from typing import Any, NamedTuple

import msgpack
import msgspec

from stringnet.core import plugins
from stringnet.core.errors import InputError
from stringnet.core.files import check_format
from stringnet.core.scenario.schema import Network, nodes_code
from stringnet.core.settings import Settings
from stringnet.deploy.runtimes.host import Host
from stringnet.protocol.codec import Codec, pack
from stringnet.protocol.frames import Command, Reply, Tick

log = logging.getLogger("stringnet")
FORMAT, PATTERN, SEGMENTS = 1, "[0-9]" * 8 + ".msgpack", 8
STATE = ("node", "_assembler", "_heard", "_steps")


def _checksum(reply: Reply) -> int:
    return zlib.crc32(pack((reply.command, reply.posts)))


class LoggingHost(Host):
    def __init__(self, node: int, settings: Settings, codec: Codec, most_bytes: int, folder: Path, size: float) -> None:
        """`size` bounds the folder [bytes]."""
        super().__init__(node, settings, codec, True, most_bytes)
        self._folder, self._size, self._answers = folder, size, 0
        self._header = {"format": FORMAT, "version": version("stringnet"), "node": node, "most_bytes": most_bytes}
        self._header["settings"] = msgspec.to_builtins(settings)
        try:
            folder.mkdir(parents=True, exist_ok=True)
            self._file: Any = self._begin(None)
        except OSError as error:
            raise InputError(f"--log {folder}: cannot be written: {error.strerror}") from None

    def _begin(self, state: bytes | None) -> Any:
        old = sorted(self._folder.glob(PATTERN))
        number, held = int(old[-1].stem) + 1 if old else 0, sum(path.stat().st_size for path in old)
        while old and held > self._size * (1 - 1.5 / SEGMENTS):
            held -= old[0].stat().st_size
            old.pop(0).unlink()
        file = (self._folder / f"{number:08}.msgpack").open("xb", buffering=0)
        file.write(pack(self._header | {"state": state}))
        return file

    def _write(self, entry: Any) -> None:
        """A log that fails costs only the log."""
        try:
            self._file.write(pack(entry))
            if self._file.tell() > self._size / SEGMENTS and not self._pending:
                state = pickle.dumps([getattr(self, name) for name in STATE])
                # It goes on from the copy, as a replay will, since a set's order depends on its history.
                vars(self).update(zip(STATE, pickle.loads(state), strict=True))
                self._file.close()
                self._file = self._begin(state)
        except (OSError, pickle.PicklingError, AttributeError, TypeError) as error:
            log.error("the log ends here: %s", error)
            self._file = None

    def _answers_due(self, now: float) -> int:
        self._answers = super()._answers_due(now)
        return self._answers

    def forget(self) -> None:
        super().forget()
        if self._file:
            self._write(None)

    def step(self, tick: Tick) -> Reply:
        self._answers = 0
        reply = super().step(tick)
        if self._file:
            self._write((tick, self._answers, reply.command, _checksum(reply)))
        return reply

    def close(self) -> None:
        super().close()
        if self._file:
            self._file.close()


class Step(NamedTuple):
    t: float
    logged: Command
    replayed: Command
    same: bool  # in its messages too


class _ReplayingHost(Host):
    answers = 0

    def _answers_due(self, now: float) -> int:
        return min(self.answers, len(self._pending))


def replay(folder: Path, allow_code: bool) -> Iterator[Step]:
    """Each step of a log, made again."""
    if not (paths := sorted(folder.glob(PATTERN))):
        raise InputError(f"{folder}: is not a node's log; it has no file such as 00000000.msgpack")
    host = None
    for path in paths:
        try:
            with path.open("rb") as file:
                entries = msgpack.Unpacker(file, max_buffer_size=2**30, strict_map_key=False)
                if (header := next(entries, None)) is None:
                    continue
                host = _host(path, header, host, allow_code)
                for entry in entries:
                    if entry is None:
                        host.forget()
                        continue
                    tick, host.answers, command, checksum = msgspec.convert(entry, tuple[Tick, int, Command, int])
                    reply = host.step(tick)
                    yield Step(tick.t, command, reply.command, _checksum(reply) == checksum)
        except (msgpack.UnpackException, msgspec.ValidationError, KeyError, pickle.UnpicklingError):
            raise InputError(f"{path}: is damaged, or is not a node's log") from None


def _host(path: Path, header: Any, before: _ReplayingHost | None, allow_code: bool) -> _ReplayingHost:
    if not isinstance(header, dict):
        raise KeyError
    check_format(header, FORMAT, path, "log")
    settings = msgspec.convert(header["settings"], Settings)
    plugins.permit(names := nodes_code(settings.strategy, Network()), path, allow_code)
    plugins.search_also([str(Path.cwd())] if names else [])
    host = _ReplayingHost(header["node"], settings, most_bytes=header["most_bytes"])
    if header["state"] is not None:
        if before is None:
            plugins.permit(["a pickle of the node, since its first segments are gone"], path, allow_code)
        state = pickle.dumps([getattr(before, name) for name in STATE]) if before else header["state"]
        vars(host).update(zip(STATE, pickle.loads(state), strict=True))
    return host
