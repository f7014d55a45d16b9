"""How real-time nodes find each other, and say what is wrong when they cannot."""

import hashlib
import logging
import math
import time
from collections.abc import Callable, Collection

import msgspec

from stringnet.core.errors import RunError
from stringnet.core.names import node_name
from stringnet.core.settings import Settings
from stringnet.protocol.codec import VERSION
from stringnet.protocol.frames import Hello
from stringnet.protocol.transport import Endpoint

log = logging.getLogger("stringnet")
GREETING = 0.25  # between greetings [s]
GRACE = 2.0  # a node that will give up goes on greeting this long, so that its peers learn the cause too [s]
ABSENT = 5.0  # a peer that has not greeted for this long is logged as lost [s]


def digest(settings: Settings) -> str:
    return hashlib.sha256(msgspec.json.encode(settings)).hexdigest()[:16]


class Discovery:
    """Greets `peers` all through a run. The node has joined once it has been greeted by all that it `needs`."""

    def __init__(
        self,
        endpoint: Endpoint,
        settings: Settings,
        peers: Collection[int],
        needs: Collection[int],
        wait: float,
        diagnose: Callable[[int], str],
    ) -> None:
        self._endpoint, self._hello, self._peers, self._diagnose = endpoint, Hello(digest(settings)), peers, diagnose
        self._missing, self._wait, self._deadline = set(needs), wait, time.monotonic() + wait
        self._greeted, self._cause = -math.inf, ""
        self._present: dict[int, float] = {}
        self.refused: set[int] = set()

    @property
    def joined(self) -> bool:
        return not self._missing

    def greet(self) -> bool:
        """Greet if it is time to, and say whether it was."""
        now = time.monotonic()
        if now - self._greeted < GREETING:
            return False
        self._greeted = now
        for peer in self._peers:
            self._endpoint.send(peer, self._hello)
        for peer in [peer for peer, heard in self._present.items() if now - heard > ABSENT]:
            del self._present[peer]
            log.warning("lost touch with %s", node_name(peer))
        if self._missing and (version := self._endpoint.codec.foreign_version) is not None:
            self._doomed(f"a peer speaks protocol version {version}, and this node version {VERSION}")
        if self._missing and now > self._deadline:
            missing = sorted(self._missing)
            causes = self._cause or f"waited {self._wait:g} s: " + "; ".join(
                f"{node_name(peer)} {self._diagnose(peer)}" for peer in missing[:3]
            )
            raise RunError(causes + (f"; and {len(missing) - 3} more" if len(missing) > 3 and not self._cause else ""))
        return True

    def hear(self, peer: int, hello: Hello) -> None:
        if hello != self._hello:
            cause = f"{node_name(peer)} has different settings; give every node the same fleet file"
            if peer not in self.refused:
                log.error("%s", cause)
            self.refused.add(peer)
            if peer in self._missing:
                self._doomed(cause)
            return
        if peer not in self._present:
            log.info("in touch with %s", node_name(peer))
        self._present[peer] = time.monotonic()
        self.refused.discard(peer)
        self._missing.discard(peer)

    def _doomed(self, cause: str) -> None:
        self._cause, self._deadline = cause, min(self._deadline, time.monotonic() + GRACE)
