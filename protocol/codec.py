"""Frames to msgpack and back. What arrives is checked against its type. A bad frame is counted, never raised."""

import re
from collections import Counter

import msgpack
import msgspec
from msgspec.inspect import StructType, UnionType, type_info

from stringnet.protocol.frames import Frame

VERSION = 6  # of the wire format; nodes of different versions refuse each other's frames
MOST_BYTES = 4 * 2**20


class Envelope(msgspec.Struct, array_like=True):
    """A frame on the wire."""

    version: int
    sender: int
    frame: Frame


ENVELOPES = msgspec.msgpack.Decoder(Envelope)
pack = msgspec.msgpack.Encoder().encode


class Codec:
    """Decodes and checks types in one pass, since that is most of what a quiet node does in a tick."""

    def __init__(self) -> None:
        self.dropped: Counter[str] = Counter()  # refused frames, by cause
        self.foreign_version: int | None = None  # the last other version that was seen
        self.type_error: str | None = None  # why the last frame failed its type check, unless of another version

    def seal(self, sender: int, frame: Frame) -> bytes:
        """The bytes of a frame in its envelope. The link does any encryption."""
        return pack((VERSION, sender, frame))

    def open(self, data: bytes) -> Envelope | None:
        """The envelope in these bytes, or None if it is refused."""
        self.type_error = None
        type_error = None
        if len(data) <= MOST_BYTES:
            try:
                decoded = ENVELOPES.decode(data)
                if decoded.version == VERSION:
                    return decoded
            except msgspec.ValidationError as error:
                type_error = str(error)
            except (ValueError, RecursionError, msgspec.MsgspecError):
                pass
        cause = self._cause(data)
        self.dropped[cause] += 1
        if cause == "malformed":
            self.type_error = type_error
        return None

    def _cause(self, data: bytes) -> str:
        """Why a frame was refused. Of another version's frame, only the first field can be understood."""
        if len(data) > MOST_BYTES:
            return "oversized"
        fields = msgpack.Unpacker()
        fields.feed(data)
        try:
            version = fields.unpack() if fields.read_array_header() else None
        except (ValueError, TypeError, msgpack.UnpackException):
            return "malformed"
        if type(version) is not int or version == VERSION:
            return "malformed"
        self.foreign_version = version
        return "version"


def explain(type_error: str, kind: type) -> str:
    """The `type_error` of a frame of this kind, with the field's name in place of its position in the envelope."""
    cause, _, position = type_error.partition(" - at ")
    names = []
    part = type_info(kind)
    for index in re.findall(r"\d+", position)[1:]:  # the first index selects the envelope's frame
        options = part.types if isinstance(part, UnionType) else (part,)
        structs = [option for option in options if isinstance(option, StructType)]
        if len(structs) != 1:
            break
        fields = structs[0].fields
        number = int(index) - (structs[0].tag is not None)  # a tag comes before the fields
        if not 0 <= number < len(fields):
            break
        names.append(fields[number].name)
        part = fields[number].type
    if not names:
        return cause
    return f"{cause} in {'.'.join(names)}"
