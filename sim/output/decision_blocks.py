"""How one record of a recording stores the defenders' decisions: as one compressed block, which stands alone.

A block is a zlib stream of the msgpack array `[changes, thrusts, circumstances]`. It has a row for each decision,
sorted by defender and then by tick. A row's whole numbers are the defender, the tick, the ticks of its hold, an index
into `circumstances`, and x and y of each place in millimetres. `changes` lists them column by column, each as its
change from the row before, because small numbers take one byte. `thrusts` holds the rows' thrusts exactly.
"""

import zlib
from typing import NamedTuple

import msgspec
import numpy as np
from numpy.typing import NDArray

from stringnet.core.geometry.plane import Vectors
from stringnet.protocol.decisions import PLACES, THRUSTS, Circumstances, DecisionReport

STEPS_PER_METRE = 1000
FARTHEST = 1e15  # places are clipped to this, so that their changes fit 64 bits [m]
COUNTS = 4  # the columns before the places
QUICKEST = 1  # zlib's level

_encode = msgspec.msgpack.Encoder().encode
_decode = msgspec.msgpack.Decoder(tuple[list[int], bytes, list[Circumstances]]).decode


class Block(NamedTuple):
    """The decisions of one record, by row."""

    defenders: NDArray[np.int64]
    ticks: NDArray[np.int64]
    hold_ticks: NDArray[np.int64]  # for which each thrust may be held, its own tick included
    thrusts: Vectors  # by row: nominal and applied [m/s²]
    places: Vectors  # by row: the goal, and the four corners of the stopping set [m]
    circumstances: list[Circumstances]


def pack_block(reports: list[tuple[int, int, DecisionReport]]) -> bytes:
    """The block of these reports, each with its defender and its tick. A defender has at most one in a tick."""
    if not reports:
        return b""
    indices: dict[Circumstances, int] = {}
    counts: list[int] = []
    packed = []
    for defender, tick, report in sorted(reports):
        counts += (defender, tick, report.ticks, indices.setdefault(report.circumstances, len(indices)))
        packed.append(report.vectors)
    vectors = np.frombuffer(b"".join(packed), "<f8").reshape(len(reports), -1)
    places = np.fmax(np.fmin(vectors[:, 2 * THRUSTS :], FARTHEST), -FARTHEST)

    rows = np.zeros((1 + len(reports), COUNTS + 2 * PLACES), np.int64)  # the first change is from zero
    rows[1:, :COUNTS] = np.array(counts).reshape(-1, COUNTS)
    rows[1:, COUNTS:] = np.rint(places * STEPS_PER_METRE)
    changes = (rows[1:] - rows[:-1]).T.ravel().tolist()
    thrusts = vectors[:, : 2 * THRUSTS].tobytes()
    return zlib.compress(_encode((changes, thrusts, list(indices))), QUICKEST)


def unpack_block(data: bytes) -> Block:
    """The rows of a block that is not empty. The record's checksum has vouched for its bytes."""
    changes, thrusts, circumstances = _decode(zlib.decompress(data))
    columns = np.array(changes, np.int64).reshape(COUNTS + 2 * PLACES, -1).cumsum(axis=1)
    defenders, ticks, hold_ticks, indices = columns[:COUNTS]
    places = np.ascontiguousarray(columns[COUNTS:].T / STEPS_PER_METRE).view(complex)
    return Block(
        defenders,
        ticks,
        hold_ticks,
        np.frombuffer(thrusts, "<c16").reshape(-1, THRUSTS),
        places,
        [circumstances[index] for index in indices.tolist()],
    )
