"""What a defender can tell a restarted coordinator about the defenders that the coordinator does not hear.

Rule 4 in `coordinator/communication/leases.py` says why this evidence is enough, and why older evidence is not.
"""

from collections.abc import Mapping
from typing import NamedTuple

from stringnet.protocol.messages import NEVER, Beacon, Evidence, Inquiry, UpdateRow


class ListedRegion(NamedTuple):
    """What one of the witness's own leases said of a silent defender."""

    moves_until: float  # the end of that defender's last lease [s]
    held_until: float  # the end of the witness's lease, before which that defender is granted no other [s]


class Witness:
    """Remembers the keep-out regions in this defender's leases, since a new coordinator's rows replace the list."""

    def __init__(self) -> None:
        self._regions: dict[int, ListedRegion] = {}

    def take_row(self, row: UpdateRow) -> None:
        """Note the silent defenders in the newest row. A row with no lease proves nothing about them."""
        if row.lease > NEVER:
            for peer, moves_until in row.stopped:
                self._regions[peer] = ListedRegion(moves_until, row.lease)

    def answer(self, inquiry: Inquiry, beacons: Mapping[int, Beacon]) -> list[Evidence]:
        """The evidence that reaches to the restart, given the newest beacon of each other defender."""
        known = [self._evidence(peer, beacons[peer]) for peer in inquiry.defenders if peer in beacons]
        return [evidence for evidence in known if evidence.t >= inquiry.since]

    def _evidence(self, peer: int, beacon: Beacon) -> Evidence:
        """A beacon bounds the leases granted before it was sent. A listed defender's last beacon bounds all so far."""
        region = self._regions.get(peer)
        if region and beacon.until >= region.moves_until:
            return Evidence(max(beacon.t, region.held_until), peer, beacon)
        return Evidence(beacon.t, peer, beacon)
