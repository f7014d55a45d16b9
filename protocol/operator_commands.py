"""Operator commands (hold, go and return), clearances and receipts. None needs a session.

    command = "sn" 02 | signature | count u64 | mode u8 | run u32 | attempt u32 | tickets   (Ed25519, by the operator)
    clear   = "sn" 02 | signature | count u64 | 255 | run u32 | defender u32 | at most one ticket
    ticket  = token u64 | given f64 | expires f64
    answer  = "sn" 03 | node i16 | box(receipts)                  (under the node's and the operator's CURVE keys)

Any node may pass a command on, and one that an earlier release stored ends after its mode. The rules are in
deploy/realtime/control.py. A clearance goes only to the coordinator (deploy/realtime/clearing.py).
"""

import struct
from collections.abc import Sequence
from typing import NamedTuple, get_args

import msgspec
from nacl.bindings import crypto_sign_BYTES
from nacl.encoding import RawEncoder
from nacl.exceptions import CryptoError
from nacl.hash import blake2b
from nacl.public import Box, PrivateKey, PublicKey
from nacl.signing import SigningKey, VerifyKey
from zmq.utils import z85

from stringnet.protocol.frames import Receipt
from stringnet.protocol.orders import OperatorMode, Serial

OPERATOR_COMMAND = b"sn\x02"  # the first bytes of a command
ANSWER = b"sn\x03"
COUNT_AND_MODE = struct.Struct("<QB")
RUN = struct.Struct("<II")
TICKET = struct.Struct("<Qdd")
SENDER = struct.Struct("<3sh")
OPERATOR_MODES: tuple[OperatorMode, ...] = get_args(OperatorMode)
CLEAR = 255  # in place of a mode
MOST_TICKETS = 24  # in one command, which then fits a datagram with room to spare


class Ticket(NamedTuple):
    """Lets one start of one node leave hold. Times are on that node's clock [s]."""

    token: int
    given: float  # the command was given no earlier than this
    expires: float  # the operator waits until then


class OperatorCommand(NamedTuple):
    """One attempt to deliver a hold, a go or a return."""

    serial: Serial
    mode: OperatorMode
    tickets: tuple[Ticket, ...] = ()
    attempt: int = 0  # of two with one serial, nodes pass on the later


class Clearance(NamedTuple):
    """The operator's statement that a silent defender is no longer where it could be hit."""

    serial: Serial
    defender: int
    ticket: Ticket | None = None  # without one, it only asks for a receipt


def _signing_key(secret: str) -> SigningKey:
    return SigningKey(blake2b(z85.decode(secret), 32, person=b"stringnet sign", encoder=RawEncoder))


def verifying_key(secret: str) -> str:
    """The public key for the commands that `secret` signs."""
    return z85.encode(bytes(_signing_key(secret).verify_key)).decode()


def sign(secret: str, command: OperatorCommand | Clearance) -> bytes:
    """The datagram that carries a command or a clearance."""
    count, run = command.serial
    if isinstance(command, Clearance):
        body = COUNT_AND_MODE.pack(count, CLEAR) + RUN.pack(run, command.defender)
        body += TICKET.pack(*command.ticket) if command.ticket else b""
    else:
        body = COUNT_AND_MODE.pack(count, OPERATOR_MODES.index(command.mode)) + RUN.pack(run, command.attempt)
        body += b"".join(TICKET.pack(*ticket) for ticket in command.tickets)
    return OPERATOR_COMMAND + bytes(_signing_key(secret).sign(body))


def verify(key: str, signed: bytes) -> OperatorCommand | None:
    """The command in a datagram, or None unless it is a hold, a go or a return that the operator has signed."""
    command = _verified(key, signed)
    return command if isinstance(command, OperatorCommand) else None


def verify_clearance(key: str, signed: bytes) -> Clearance | None:
    """The clearance in a datagram, or None unless it is one that the operator has signed."""
    mode_at = len(OPERATOR_COMMAND) + crypto_sign_BYTES + COUNT_AND_MODE.size - 1
    if signed[mode_at : mode_at + 1] != bytes([CLEAR]):  # which spares other datagrams a second check of the signature
        return None
    command = _verified(key, signed)
    return command if isinstance(command, Clearance) else None


def _verified(key: str, signed: bytes) -> OperatorCommand | Clearance | None:
    if not signed.startswith(OPERATOR_COMMAND):
        return None
    try:
        body = VerifyKey(z85.decode(key)).verify(signed[len(OPERATOR_COMMAND) :])
        count, mode = COUNT_AND_MODE.unpack_from(body)
        rest = body[COUNT_AND_MODE.size :] or RUN.pack(0, 0)
        run, attempt = RUN.unpack_from(rest)
        tickets = tuple(Ticket(*fields) for fields in TICKET.iter_unpack(rest[RUN.size :]))
        if mode == CLEAR:
            return Clearance((count, run), defender=attempt, ticket=next(iter(tickets), None))
        return OperatorCommand((count, run), OPERATOR_MODES[mode], tickets, attempt)
    except (CryptoError, ValueError, IndexError, struct.error):
        return None


def box(secret: str, public: str) -> Box:
    """The cipher that a node and the operator share, from one's secret and the other's public key."""
    return Box(PrivateKey(z85.decode(secret)), PublicKey(z85.decode(public)))


def seal_receipts(shared: Box, node: int, receipts: Sequence[Receipt]) -> bytes:
    """A node's answer to the operator: its own receipt, and some that it passes on."""
    return SENDER.pack(ANSWER, node) + bytes(shared.encrypt(msgspec.msgpack.encode(receipts)))


def open_receipts(boxes: dict[int, Box], datagram: bytes) -> list[Receipt]:
    """The receipts in an answer, or none unless a node of the fleet has sealed it."""
    try:
        node = SENDER.unpack_from(datagram)[1]
        return msgspec.msgpack.decode(boxes[node].decrypt(datagram[SENDER.size :]), type=list[Receipt])
    except (struct.error, KeyError, CryptoError, msgspec.MsgspecError):
        return []
