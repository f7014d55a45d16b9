"""MAVLink 2 signing: where the key comes from, and which messages are refused. pymavlink computes the signatures."""

import codecs
import hashlib
import os
import re
import time
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from stringnet.core.errors import InputError

KEY_VARIABLE = "STRINGNET_MAVLINK_KEY"
KEY_BYTES = 32
LONGEST_KEY_FILE = 1024  # [bytes]
HEX_KEY = re.compile(r"(?:0x)?([0-9a-f]{64})", re.IGNORECASE)
EPOCH = 1420070400  # the start of 2015, from which signatures count time [s since 1970]
TICKS_PER_SECOND = 100_000  # of a signature's timestamp
UNSIGNED = "unsigned MAVLink messages"
WRONGLY_SIGNED = "wrongly signed MAVLink messages"
RADIO_STATUS = 109  # the id of the one message that a telemetry radio adds, and cannot sign
HOW_TO_GIVE_KEY = f"add ?key_file=FILE to the URL, or set {KEY_VARIABLE}"


def load_key(file: Path | None) -> bytes | None:
    """The signing key in `file`, or else in the environment, or None if there is neither."""
    if file is None:
        text = os.environ.get(KEY_VARIABLE)
        return None if text is None else _key_from_text(text, KEY_VARIABLE)
    try:
        with file.open("rb") as stream:
            content = stream.read(LONGEST_KEY_FILE + 1)
    except OSError as error:
        # The name is not repeated, because a user may have typed the key itself in its place.
        raise InputError(f"key_file: cannot be read: {error.strerror}; give the path of a file with the key") from None
    is_utf16 = content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    try:
        text = content.decode("utf-16" if is_utf16 else "utf-8-sig")
    except UnicodeError:
        text = None
    if text is None and len(content) == KEY_BYTES:
        return content
    if text is None or len(content) > LONGEST_KEY_FILE:
        raise InputError(f"{file}: is not a signing key; write 64 hex digits or a passphrase, in UTF-8")
    return _key_from_text(text, str(file))


def _key_from_text(text: str, source: str) -> bytes:
    """64 hex digits are the key itself. Other text is a passphrase, whose SHA-256 hash is the key, as in MAVProxy."""
    line = text.strip()
    if not line or not line.isprintable():
        raise InputError(f"{source}: must hold one line, with the signing key as 64 hex digits or as a passphrase")
    if digits := HEX_KEY.fullmatch(line):
        return bytes.fromhex(digits[1])
    return hashlib.sha256(line.encode()).digest()


class Signing:
    """Signs what one pymavlink codec sends, and screens what it receives. With no key it lets everything pass."""

    def __init__(self, codec: Any, key: bytes | None) -> None:
        self._codec = codec
        self.refused: Counter[str] = Counter()  # messages, by cause
        self._peer_signs = False
        codec.signing.secret_key = key
        codec.signing.sign_outgoing = key is not None
        self._advance_clock()

    def _advance_clock(self) -> None:
        signing = self._codec.signing
        signing.timestamp = max(signing.timestamp, round((time.time() - EPOCH) * TICKS_PER_SECOND))

    def parse(self, data: bytes) -> Iterator[Any]:
        """The messages that `data` completes, without noise and without those that are refused."""
        signing = self._codec.signing
        self._advance_clock()
        while True:
            timestamps = dict(signing.stream_timestamps)
            signed_before = signing.sig_count
            message = self._codec.parse_char(data)
            data = b""
            if message is None:
                return
            has_signature = signing.sig_count > signed_before
            self._peer_signs |= has_signature
            if message.get_type() != "BAD_DATA":
                if message.get_signed() or not signing.secret_key:  # pymavlink does not check messages unknown to it
                    yield message
            elif message.reason == "Invalid signature":
                # pymavlink stores a timestamp before it checks the signature. One bad message from the future would
                # shut out every good one.
                signing.stream_timestamps = timestamps
                self._count_refusal(message.data, has_signature)

    def _count_refusal(self, packet: bytes, has_signature: bool) -> None:
        if has_signature:
            self.refused[WRONGLY_SIGNED] += 1
        elif _message_id(packet) != RADIO_STATUS:
            self.refused[UNSIGNED] += 1

    def fault(self) -> str:
        """How signing may explain that the other end is not heard or does not answer, or "" if it cannot."""
        signing = self._codec.signing
        if not signing.secret_key:
            return f"it signs its messages, and this node has no key; {HOW_TO_GIVE_KEY}" if self._peer_signs else ""
        if signing.goodsig_count:
            return ""
        if self.refused[WRONGLY_SIGNED]:
            return "its signatures are refused; check that the signing key is the autopilot's, and that clocks agree"
        if self.refused[UNSIGNED]:
            return "its messages are unsigned; set up signing on the autopilot, or give this node no key"
        return ""


def _message_id(packet: bytes) -> int:
    is_version_1 = packet[0] == 0xFE
    return packet[5] if is_version_1 else int.from_bytes(packet[7:10], "little")
