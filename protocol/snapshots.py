"""What `stringnet fleet view` asks a node, and the node's answer. Each is one datagram, and neither needs a session.

    request = "sn" 02 "v" | asker i16 | box(SnapshotRequest)     (under the node's and the asker's CURVE keys)
    answer  = "sn" 04     | node i16  | box(Snapshot)

A request begins as an operator command does, so that it reaches the node's operator link. It has no signature, and
cannot command anything. Lengths are whole millimetres and times whole milliseconds, which msgpack writes compactly.
"""

import struct
from collections.abc import Iterable, Mapping
from typing import Annotated, TypeVar

import msgspec
from msgspec import Meta, Struct
from nacl.exceptions import CryptoError
from nacl.public import Box

from stringnet.core.names import COORDINATOR
from stringnet.protocol.operator_commands import OPERATOR_COMMAND
from stringnet.protocol.orders import OperatorMode

REQUEST = OPERATOR_COMMAND + b"v"
ANSWER = b"sn\x04"
SENDER = struct.Struct("<h")
MILLI = 1000
BEFORE_ALL_TRACKS = -1

Count = Annotated[int, Meta(ge=0)]


class SnapshotRequest(Struct, frozen=True, array_like=True):
    """Asks one node how it is."""

    run: int  # random for each start of the asker
    sent: Count  # on the asker's clock; each request to a node has a later time than the last [ms]
    after: int = BEFORE_ALL_TRACKS  # only the tracks with higher ids are wanted


class Snapshot(Struct, frozen=True, array_like=True):
    """One node's account of itself. The defaults are those of a node that has not yet stepped."""

    request: SnapshotRequest  # which this answers
    mode: OperatorMode
    role: str = "waiting"
    reason: str = ""  # for that role
    remark: str = ""  # what is wrong, if anything
    missed_deadlines: Count = 0
    step_age: Count | None = None  # since its last step [ms]
    motion: tuple[int, int, int, int] | None = None  # its body's last x, y [mm] and vx, vy [mm/s]
    motion_age: Count = 0  # [ms]
    tied: tuple[int, ...] = ()  # the defenders to which it has a string
    lead: int | None = None  # of its net
    targets: tuple[int, ...] = ()  # the first few tracks in its order
    coordinator: int | None = None  # the node that it follows, which may be itself
    relay: int | None = None  # the first hop to that node
    hears: bytes = b""  # see `pack_nodes`
    information_age: int | None = None  # [ms]
    air: Count = 0  # what it sends [bit/s]
    tracks: tuple[tuple[int, int, int, int, int], ...] = ()  # a coordinator's, by rising id: id, x, y, vx, vy
    tracks_age: Count = 0  # [ms]
    more_tracks: bool = False  # tracks with higher ids did not fit


Content = TypeVar("Content", SnapshotRequest, Snapshot)


def pack_nodes(nodes: Iterable[int]) -> bytes:
    """A set of nodes as little-endian bits, of which the lowest is the coordinator's."""
    bits = sum(1 << (node - COORDINATOR) for node in set(nodes))
    return bits.to_bytes((bits.bit_length() + 7) // 8, "little")


def unpack_nodes(packed: bytes) -> list[int]:
    """The inverse of `pack_nodes`."""
    bits = int.from_bytes(packed, "little")
    return [bit + COORDINATOR for bit in range(bits.bit_length()) if bits >> bit & 1]


def _prefix(kind: type) -> bytes:
    return REQUEST if kind is SnapshotRequest else ANSWER


def seal(shared: Box, sender: int, content: SnapshotRequest | Snapshot) -> bytes:
    """The datagram that carries a request or a snapshot."""
    return _prefix(type(content)) + SENDER.pack(sender) + bytes(shared.encrypt(msgspec.msgpack.encode(content)))


def unseal(boxes: Mapping[int, Box], datagram: bytes, kind: type[Content]) -> tuple[int, Content] | None:
    """The sender and the content, or None unless the datagram is of this `kind` and from an owner of `boxes`."""
    prefix = _prefix(kind)
    if not datagram.startswith(prefix):
        return None
    try:
        (sender,) = SENDER.unpack_from(datagram, len(prefix))
        content = boxes[sender].decrypt(datagram[len(prefix) + SENDER.size :])
        return sender, msgspec.msgpack.decode(content, type=kind)
    except (struct.error, KeyError, ValueError, CryptoError, msgspec.MsgspecError):
        return None
