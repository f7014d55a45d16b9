"""msgpack in and out. Whatever arrives is checked against its type, and a bad frame is counted, never raised."""

from collections import Counter
from typing import Any

import msgpack
import msgspec

from stringnet.protocol.frames import Frame
from stringnet.protocol.messages import RadioMessage

VERSION = 1
MOST_BYTES = 4 * 2**20


class Envelope(msgspec.Struct, array_like=True):
    version: int
    sender: int
    frame: Frame


class Radiogram(msgspec.Struct, array_like=True):
    version: int
    message: RadioMessage


class Codec:
    """One for each thread, since it reuses a buffer."""

    def __init__(self) -> None:
        self.dropped: Counter[str] = Counter()
        self.foreign_version: int | None = None
        self._pack = msgpack.Packer().pack

    def encode(self, message: RadioMessage) -> bytes:
        return self._pack((VERSION, msgspec.to_builtins(message)))

    def decode(self, data: bytes) -> RadioMessage | None:
        radiogram = self._read(data, Radiogram)
        return radiogram and radiogram.message

    def seal(self, sender: int, frame: Frame) -> bytes:
        return self._pack((VERSION, sender, msgspec.to_builtins(frame, builtin_types=(bytes,))))

    def open(self, data: bytes) -> Envelope | None:
        return self._read(data, Envelope)

    def _read(self, data: bytes, kind: type) -> Any:
        if len(data) > MOST_BYTES:
            self.dropped["oversized"] += 1
            return None
        try:
            fields = msgpack.unpackb(data, use_list=False)
            if type(fields[0]) is int and fields[0] != VERSION:
                self.dropped["version"] += 1
                self.foreign_version = fields[0]
                return None
            return msgspec.convert(fields, kind, builtin_types=(bytes,))
        except (ValueError, TypeError, LookupError, RecursionError, msgspec.MsgspecError, msgpack.UnpackException):
            self.dropped["malformed"] += 1
            return None
