"""A node's end of the operator's directives: it keeps the newest, stores it, passes it on and gives receipts."""

import logging
import os
import time
from pathlib import Path
from typing import NamedTuple

from stringnet.core.names import COORDINATOR
from stringnet.protocol.directives import Directive, Receipt, box, seal_receipt, verify
from stringnet.protocol.frames import Word
from stringnet.protocol.links.switchboard import Switchboard
from stringnet.protocol.orders import Stance

log = logging.getLogger("stringnet")
URGENT, TOLD = 2.0, 4  # for so long after any news [s], it tells so many peers on each tick
ROUTINE = 1.0  # between one peer and the next from then on [s]
LONG_AGO = 1e9  # the age of a directive that was stored [s]


class Authority(NamedTuple):
    """Whose word a node takes, and where it keeps it."""

    signing_key: str
    curve_key: str
    file: Path


class Desk:
    def __init__(self, links: Switchboard, secret: str, authority: Authority, defenders: int, wary: bool) -> None:
        """A `wary` node holds until a directive that was given after its own start."""
        self._links, self._authority, self._box, self._wary = links, authority, box(secret, authority.curve_key), wary
        self._peers = [node for node in range(COORDINATOR, defenders) if node != links.node]
        self._started = self._news = self._told = time.monotonic()
        self._turn, self._issued, self._obeyed = links.node + 1, self._started - LONG_AGO, 0
        self.directive = Directive(0, "go", b"")
        self.remark = ""
        try:
            self.directive = verify(authority.signing_key, authority.file.read_bytes()) or self.directive
        except OSError as error:
            log.debug("no stored directive: %s", error)
        links.on_directive(self._from_operator)

    @property
    def stance(self) -> Stance:
        return "hold" if self._wary and self._issued < self._started else self.directive.stance

    def hold_until_told(self) -> None:
        self._wary, self._started = True, time.monotonic()

    def obeyed(self) -> None:
        if self._links.node >= 0 and self.stance == self.directive.stance:
            self._merge(1 << self._links.node)

    def _merge(self, obeyed: int) -> None:
        if obeyed & ~self._obeyed:
            self._obeyed, self._news = self._obeyed | obeyed, time.monotonic()

    def _bits(self) -> bytes:
        return self._obeyed.to_bytes(-(-self._obeyed.bit_length() // 8), "little")

    def _take(self, signed: bytes, age: float) -> Directive | None:
        directive = self.directive if signed == self.directive.signed else verify(self._authority.signing_key, signed)
        if directive is None:
            self._links.codec.dropped["not the operator's"] += bool(signed)
        elif directive.serial > self.directive.serial:
            self.directive, self._obeyed, self._news = directive, 0, time.monotonic()
            self._issued = self._news - age
            log.info("the operator says %s", directive.stance)
            self._store()
        return directive

    def _store(self) -> None:
        path = self._authority.file
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            with (draft := path.with_suffix(".part")).open("wb") as file:
                file.write(self.directive.signed)
                file.flush()
                os.fsync(file.fileno())
            draft.replace(path)
        except OSError as error:
            log.warning(
                "%s: cannot be written (%s); after a restart this node must hear it from others", path, error.strerror
            )

    def _from_operator(self, datagram: bytes) -> bytes | None:
        if self._take(datagram, 0.0) is None:
            return None
        return seal_receipt(
            self._box, self._links.node, Receipt(self.directive.serial, self._bits(), self.remark[:300])
        )

    def hear(self, peer: int, word: Word) -> None:
        directive = self._take(word.signed, word.age)
        if directive == self.directive:
            self._merge(int.from_bytes(word.obeyed, "little"))
        elif self.directive.serial:
            self._links.send(peer, self._word())

    def _word(self) -> Word:
        return Word(self.directive.signed, time.monotonic() - self._issued, self._bits())

    def pass_on(self) -> None:
        now = time.monotonic()
        if (urgent := now - self._news < URGENT) or now - self._told > ROUTINE:
            for _ in range(min(TOLD if urgent else 1, len(self._peers))):
                self._turn, self._told = self._turn + 1, now
                self._links.send(self._peers[self._turn % len(self._peers)], self._word())
