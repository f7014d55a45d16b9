"""The operator's hold, go and return: one signed datagram that needs no session, and that any node may pass on.

    directive = "sn" 02 | signature | serial | stance        (Ed25519, from the operator's secret)
    receipt   = "sn" 03 | node | box(receipt)                (under the node's and the operator's CURVE keys)

The highest serial stands, so a repeated or replayed directive changes nothing.
"""

import struct
from typing import NamedTuple, get_args

import msgspec
from nacl.encoding import RawEncoder
from nacl.exceptions import CryptoError
from nacl.hash import blake2b
from nacl.public import Box, PrivateKey, PublicKey
from nacl.signing import SigningKey, VerifyKey
from zmq.utils import z85

from stringnet.protocol.orders import Stance

DIRECTIVE, RECEIPT = b"sn\x02", b"sn\x03"
BODY, SENDER = struct.Struct("<QB"), struct.Struct("<3sh")
SIZE = len(DIRECTIVE) + 64 + BODY.size
STANCES: tuple[Stance, ...] = get_args(Stance)


class Directive(NamedTuple):
    serial: int
    stance: Stance
    signed: bytes


class Receipt(msgspec.Struct, array_like=True):
    serial: int  # of the directive that the node holds
    obeyed: bytes  # the defenders that it knows to have obeyed that one, as bits
    remark: str  # what keeps it from obeying, if anything


def _signing_key(secret: str) -> SigningKey:
    return SigningKey(blake2b(z85.decode(secret), 32, person=b"stringnet sign", encoder=RawEncoder))


def verifying_key(secret: str) -> str:
    return z85.encode(bytes(_signing_key(secret).verify_key)).decode()


def sign(secret: str, serial: int, stance: Stance) -> bytes:
    return DIRECTIVE + bytes(_signing_key(secret).sign(BODY.pack(serial, STANCES.index(stance))))


def verify(key: str, signed: bytes) -> Directive | None:
    if len(signed) != SIZE or not signed.startswith(DIRECTIVE):
        return None
    try:
        serial, stance = BODY.unpack(VerifyKey(z85.decode(key)).verify(signed[len(DIRECTIVE) :]))
        return Directive(serial, STANCES[stance], signed)
    except (CryptoError, IndexError):
        return None


def box(secret: str, public: str) -> Box:
    return Box(PrivateKey(z85.decode(secret)), PublicKey(z85.decode(public)))


def seal_receipt(shared: Box, node: int, receipt: Receipt) -> bytes:
    return SENDER.pack(RECEIPT, node) + bytes(shared.encrypt(msgspec.msgpack.encode(receipt)))


def open_receipt(boxes: dict[int, Box], datagram: bytes) -> tuple[int, Receipt] | None:
    try:
        node = SENDER.unpack_from(datagram)[1]
        return node, msgspec.msgpack.decode(boxes[node].decrypt(datagram[SENDER.size :]), type=Receipt)
    except (struct.error, KeyError, CryptoError, msgspec.MsgspecError):
        return None
