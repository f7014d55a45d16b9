"""Datagrams that cannot be read, forged, replayed or reflected, also across restarts. There is no socket or clock here.

    datagram = "sn" version | sender | session counter | box(sender, recipient, kind, part, parts, token | body)

The box is libsodium's, under the two nodes' CURVE keys, with the session and the counter as its nonce. A *session* is
random, and lasts for one life of its sender. A receiver believes a session only once a datagram of it has returned a
random token that the receiver gave out in a *challenge*: nothing recorded earlier can have done so. From that datagram
on, a window over the counters lets each in once, as in IPsec. A challenge names the datagram that provoked it, and so
is itself good only once.
"""

import os
import struct
from collections import Counter
from collections.abc import Mapping
from typing import NamedTuple

from nacl.bindings import crypto_box_afternm, crypto_box_beforenm, crypto_box_open_afternm
from nacl.exceptions import CryptoError
from zmq.utils import z85

MAGIC = b"sn\x01"
MOST_DATAGRAM = 1200  # bytes; with its IPv6 and UDP headers it fits the 1,280 that every path must carry
OUTER = struct.Struct("<3sh16sQ")  # magic, sender, session, counter
INNER = struct.Struct("<hhBBB8s")  # sender, recipient, kind, part, parts, token
CHALLENGED = struct.Struct("<16sQ8s")  # the body of a challenge: whose session and counter, and the token to return
NONCE, MAC = slice(5, OUTER.size), 16
OVERHEAD = OUTER.size + MAC + INNER.size
MOST_BODY, MOST_PARTS = MOST_DATAGRAM - OVERHEAD, 255
DATA, KNOCK, CHALLENGE = range(3)  # a knock has no body; it only has the session proven before it is needed
WINDOW = 1024  # a datagram that this many later ones have overtaken is dropped
ALL_SEEN = (1 << WINDOW) - 1
MOST_UNFINISHED = 4  # frames from one peer that may wait for their other parts


class Peer:
    def __init__(self, public: str) -> None:
        self.public, self.key = public, b""
        self.sent, self.token, self.token_since = 0, bytes(8), 0  # of our session, toward it
        self.session, self.challenge = b"", os.urandom(8)  # its proven session, and what its next must return
        self.newest, self.seen = 0, 0  # bit k of `seen` stands for the counter `newest` - k
        self.unfinished: dict[int, dict[int, bytes]] = {}

    def has_seen(self, counter: int) -> bool:
        behind = self.newest - counter
        return behind >= WINDOW or (behind >= 0 and bool(self.seen >> behind & 1))

    def see(self, counter: int) -> None:
        if counter > self.newest:
            self.seen, self.newest = self.seen << min(counter - self.newest, WINDOW) & ALL_SEEN, counter
        self.seen |= 1 << (self.newest - counter)

    def joined(self, counter: int, part: int, parts: int, body: bytes) -> bytes | None:
        """The whole frame, once this was its last missing part. The parts have consecutive counters."""
        if parts == 1:
            return body
        have = self.unfinished.setdefault(counter - part, {})
        have[part] = body
        if len(have) == parts:
            return b"".join(body for _, body in sorted(self.unfinished.pop(counter - part).items()))
        if len(self.unfinished) > MOST_UNFINISHED:
            del self.unfinished[min(self.unfinished)]
        return None


class Opened(NamedTuple):
    sender: int
    frame: bytes | None = None
    challenged: int | None = None  # if its session is unproven: the counter to name in a challenge
    session: bytes = b""


class Sealer:
    """One node's end, for one life. What it drops is counted by cause in `dropped`."""

    def __init__(self, node: int, secret: str, publics: Mapping[int, str], dropped: Counter[str]) -> None:
        self._node, self._secret, self._session, self.dropped = node, z85.decode(secret), os.urandom(16), dropped
        self._peers = {peer: Peer(public) for peer, public in publics.items() if peer != node}

    def seal(self, to: int, frame: bytes) -> list[bytes]:
        parts = [frame[start : start + MOST_BODY] for start in range(0, len(frame), MOST_BODY)]
        if len(parts) > MOST_PARTS:
            self.dropped["too large to send"] += 1
            return []
        return [self._datagram(to, DATA, body, part, len(parts)) for part, body in enumerate(parts)]

    def knock(self, to: int) -> bytes:
        return self._datagram(to, KNOCK)

    def challenge(self, opened: Opened) -> bytes:
        body = CHALLENGED.pack(opened.session, opened.challenged, self._peers[opened.sender].challenge)
        return self._datagram(opened.sender, CHALLENGE, body)

    def _datagram(self, to: int, kind: int, body: bytes = b"", part: int = 0, parts: int = 1) -> bytes:
        peer = self._peers[to]
        peer.sent += 1
        outer = OUTER.pack(MAGIC, self._node, self._session, peer.sent)
        inner = INNER.pack(self._node, to, kind, part, parts, peer.token)
        return outer + crypto_box_afternm(inner + body, outer[NONCE], self._key(peer))

    def _key(self, peer: Peer) -> bytes:
        peer.key = peer.key or crypto_box_beforenm(z85.decode(peer.public), self._secret)
        return peer.key

    def open(self, datagram: bytes) -> Opened | None:
        """None if it was dropped. The checks that cost least come first."""
        if not OVERHEAD <= len(datagram) <= MOST_DATAGRAM:
            return self._drop("cut" if len(datagram) < OVERHEAD else "oversized")
        magic, sender, session, counter = OUTER.unpack_from(datagram)
        if magic != MAGIC:
            return self._drop("malformed")
        if (peer := self._peers.get(sender)) is None:
            return self._drop("reflected" if sender == self._node else "unknown sender")
        if session == peer.session and peer.has_seen(counter):
            return self._drop("replayed")
        try:
            plain = crypto_box_open_afternm(datagram[OUTER.size :], datagram[NONCE], self._key(peer))
        except CryptoError:
            return self._drop("forged")
        author, recipient, kind, part, parts, token = INNER.unpack_from(plain)
        if (author, recipient) != (sender, self._node):
            return self._drop("reflected")
        if kind == CHALLENGE:
            return self._take_challenge(peer, plain[INNER.size :])
        if session != peer.session:
            if token != peer.challenge:
                return Opened(sender, None, counter, session)
            peer.session, peer.challenge, peer.unfinished = session, os.urandom(8), {}
            peer.newest, peer.seen = counter, ALL_SEEN  # earlier ones may be from before this node's own start
        peer.see(counter)
        return Opened(sender, peer.joined(counter, part, parts, plain[INNER.size :]) if kind == DATA else None)

    def _take_challenge(self, peer: Peer, body: bytes) -> Opened | None:
        if len(body) != CHALLENGED.size:
            return self._drop("malformed")
        session, counter, token = CHALLENGED.unpack(body)
        if session == self._session and counter > peer.token_since:
            peer.token, peer.token_since = token, peer.sent
        elif token != peer.token:  # several datagrams may have provoked the same one
            self._drop("replayed")
        return None

    def _drop(self, cause: str) -> Opened | None:
        self.dropped[cause] += 1
        return None
