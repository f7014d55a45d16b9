"""Which assumptions of separation the real vehicles break, as the simulator sees it. No I/O and no clock.

The simulator keeps this watch because a node that has no state does not step, and a node that was killed says nothing.
"""

from collections.abc import Collection, Iterator

from stringnet.core.names import node_name
from stringnet.protocol.frames import Reply

SILENT_AFTER = 1.0  # with no word from its node for this long, a vehicle may be anywhere [s]
SILENCE = "its node has fallen silent, so the vehicle may fly on until its autopilot's time-out; check where it is"


class FlownWatch:
    """Reports each fault of a vehicle once, from the vehicle's first go."""

    def __init__(self) -> None:
        self._heard_at: dict[int, float] = {}  # by defender that has had a go [s]
        self._faults: dict[int, str] = {}  # what each defender last reported, or ""
        self._unreported: list[tuple[int, str]] = []

    def hear(self, now: float, defender: int, reply: Reply) -> None:
        """Take a reply that came at `now` [s] from a defender with a real vehicle."""
        if not (reply.flying or defender in self._heard_at):
            return
        if reply.state or reply.vehicle_fault:
            self._heard_at[defender] = now
            self._note(defender, reply.vehicle_fault)

    def broken(self, now: float, crashed: Collection[int]) -> Iterator[str]:
        """The faults that began since the last call. A defender that the scenario has `crashed` is silent by design."""
        for defender, heard_at in self._heard_at.items():
            if now - heard_at > SILENT_AFTER:
                self._note(defender, SILENCE)
        while self._unreported:
            defender, fault = self._unreported.pop(0)
            if defender not in crashed:
                yield f"{node_name(defender)} does not answer for its vehicle's motion: {fault}"

    def _note(self, defender: int, fault: str) -> None:
        if fault and not self._faults.get(defender):
            self._unreported.append((defender, fault))
        self._faults[defender] = fault
