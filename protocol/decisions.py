"""A defender's account of one full step, which goes to the recording in its `Reply` and never over the radio.

No node acts on it. Recordings store `Circumstances` as it is laid out here, so add a field only at the end, with a
default, and never rename a word of `kind` or `aim`.
"""

import struct
from typing import Annotated, Literal

from msgspec import Meta, Struct

from stringnet.protocol.orders import Id, OperatorMode

# What a goal is. "start" is the defender's starting position, and "ambush" is where an interceptor awaits its target.
# With "track" it lacks its target's track, and with "hold" it was told to stop, so its goal is where it comes to rest.
Aim = Literal["slot", "target", "ambush", "track", "start", "relay", "hold"]

THRUSTS = 2  # nominal and applied [m/s²]
PLACES = 5  # the goal, and four corners of the stopping set, from the defender to its stopping point [m]
VECTORS = struct.Struct(f"<{2 * (THRUSTS + PLACES)}d")  # x and y of each of those
HALF_PLANE = struct.Struct("<2f")  # the angle of the outward normal [rad], and the distance from a region's origin [m]


class Cause(Struct, frozen=True, array_like=True, gc=False):
    """A constraint that changed the thrust."""

    kind: str  # the name of a `ConstraintKind`, in lower case
    other: int | None = None  # the defender or attacker, if its id is known
    place: tuple[float, float] | None = None  # the middle of the edge of an obstacle or the fence [m]


class KeepOutRegion(Struct, frozen=True, array_like=True, gc=False):
    """The ground that a silent defender may occupy, which other defenders' stopping sets must stay out of."""

    defender: Id
    x: float  # the origin of the half-planes [m]
    y: float  # [m]
    half_planes: bytes  # rows of `HALF_PLANE`; the region is their intersection


class Circumstances(Struct, frozen=True, array_like=True, gc=False):
    """The part of a decision that seldom changes from one step to the next."""

    role: str
    operator_mode: OperatorMode
    aim: Aim
    causes: tuple[Cause, ...] = ()
    regions: tuple[KeepOutRegion, ...] = ()
    lease_expired: bool = False  # also if that changed nothing, because the defender wanted to brake
    stalled: bool = False  # guidance gets no nearer to the goal, and has no other path


class DecisionReport(Struct, frozen=True, array_like=True, gc=False):
    """One full step. Each report stands alone, since a real-time simulator may miss some."""

    vectors: Annotated[bytes, Meta(min_length=VECTORS.size, max_length=VECTORS.size)]  # packed by `VECTORS`
    ticks: Annotated[int, Meta(ge=1, lt=2**31)]  # for which the thrust may be held, this one included
    circumstances: Circumstances
