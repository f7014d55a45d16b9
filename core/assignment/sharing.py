"""Sharing out defenders among swarms when there are not as many as they ask for."""

from collections.abc import Sequence


def share_out(available: int, wanted: Sequence[int], least: Sequence[int], use_all: bool = False) -> list[int]:
    """How many defenders each swarm gets: none, or from its least up to what it wants.

    Swarms come most urgent first, which decides who goes without. The shortfall is shared evenly among the rest.
    With `use_all`, defenders that nobody asked for are spread over the nets too.
    """
    shares = []
    for fewest in least:
        shares.append(fewest if fewest <= available else 0)
        available -= shares[-1]
    served = [k for k, share in enumerate(shares) if share]
    for _ in range(available if served else 0):
        neediest = max(served, key=lambda k: wanted[k] - shares[k])
        if shares[neediest] >= wanted[neediest] and not use_all:
            break
        shares[neediest] += 1
    return shares
