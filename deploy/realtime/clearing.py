"""The coordinator's half of `stringnet fleet clear`, with no I/O and no clock. Times are on its monotonic clock [s].

A clearance counts only with a ticket, as a `go` does (see `control.py`): one that names this start of the node, has
not expired, and was given after the last clearance that the node took. So a recorded datagram clears nothing later.
The coordinator then refuses it if the defender has been heard since it was given.
"""

from collections.abc import Iterable

from msgspec.structs import replace

from stringnet.protocol.frames import Note, Receipt
from stringnet.protocol.operator_commands import Clearance

UNDECIDED = "the coordinator has heard, but is not stepping yet"
TOO_EARLY = "the coordinator started, or took another clearance, after this command was given; give it again"


class Clearing:
    """Takes one clearance at a time, and keeps the coordinator's decision on it."""

    def __init__(self, token: int, now: float) -> None:
        self._token = token
        self._fence = now  # a ticket must be for a later time than this
        self._taken: Clearance | None = None
        self._decision: Note | None = None

    def take(self, clearance: Clearance, receipt: Receipt) -> Receipt:
        """The answer to a clearance whose signature is good, made from the node's present `receipt`.

        Its `obeying` says that the region is cleared. Otherwise its `serial` is the clearance's only if it is refused.
        """
        now = receipt.clock
        ticket = clearance.ticket
        is_taken = self._taken is not None and self._taken.serial == clearance.serial
        if not is_taken and ticket and ticket.token == self._token and now <= ticket.expires:
            if ticket.given <= self._fence:
                return replace(receipt, serial=clearance.serial, obeying=False, remark=TOO_EARLY)
            self._taken = clearance
            self._decision = None
            self._fence = now
        if not (is_taken and self._decision):
            return replace(receipt, obeying=False, remark=UNDECIDED)
        cleared = bool(self._decision.data["cleared"])
        return replace(receipt, serial=clearance.serial, obeying=cleared, remark=self._decision.text)

    def due(self, now: float) -> tuple[tuple[int, float], ...]:
        """For the next tick: the defender to clear, if any, and how long ago the operator said so [s]."""
        ticket = self._taken and self._taken.ticket
        if not (self._taken and ticket) or self._decision or now > ticket.expires:
            return ()
        return ((self._taken.defender, now - ticket.given),)

    def hear(self, notes: Iterable[Note]) -> None:
        """Look among the events of a step for the coordinator's decision."""
        for note in notes:
            if note.kind == "clear":
                self._decision = note

    def forget(self, now: float) -> None:
        """The coordinator has lost its memory, and with it whom it has heard, so earlier clearances are void."""
        self._fence = now
        self._taken = None
        self._decision = None
