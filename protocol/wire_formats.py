"""The radio messages as msgpack arrays. The annotations are the checks on what arrives.

The frequent messages are whole numbers of steps (see `quantisation.py`), for which msgpack needs one to five bytes. A
field that is marked *offset* counts steps of time from the message's `t`, and is nil for "never". Trailing fields that
have their defaults are left off. The rare messages go as they are declared in `messages.py`.
"""

from typing import Annotated

from msgspec import Meta, Struct

from stringnet.core.geometry.formation import Phase
from stringnet.core.settings import MOST_AGENTS
from stringnet.protocol.messages import SERIALS, Orders, RoutingHeartbeat
from stringnet.protocol.orders import Epoch, Id, Ids
from stringnet.protocol.pacing import PACES
from stringnet.protocol.quantisation import DIRECTIONS

Steps = Annotated[int, Meta(ge=-(2**52), le=2**52)]
Count = Annotated[int, Meta(ge=0, le=2**52)]
Member = Annotated[int, Meta(ge=0, lt=MOST_AGENTS)]
WireState = tuple[Steps, Steps, Steps, Steps]  # x, y, vx, vy
WireTrack = tuple[Id, Steps, Steps, Steps, Steps]
WireRecord = tuple[WireTrack, Steps, bool, Id | None, int]  # track, time as an offset, gone, owner, claimed
WirePose = tuple[Steps, Steps, Steps, Steps, Steps, Steps]
WireLine = tuple[Annotated[int, Meta(ge=0, lt=DIRECTIONS)], Steps, Count]  # direction, level, rate
WireCommitment = tuple[Steps, Steps, Annotated[tuple[WireLine, ...], Meta(max_length=64)]]  # two offsets, and lines
WireFormation = tuple[Steps, Annotated[int, Meta(ge=1, le=MOST_AGENTS)], Phase, WirePose, WirePose]


class Packed(Struct, frozen=True, array_like=True, omit_defaults=True, gc=False):
    """An array of the fields in order, after the tag if there is one."""


class WireBeacon(Packed, frozen=True, tag="b"):
    """A `Beacon`."""

    t: Steps
    x: Steps
    y: Steps
    vx: Steps
    vy: Steps
    epoch: Epoch
    until: Steps | None  # offset
    echo: Steps | None  # offset
    tied: Ids = ()
    rate: Annotated[int, Meta(ge=1, le=8)] = 1
    information_age: Count = 0
    queueing: Count = 0
    commitment: WireCommitment | None = None
    wind: tuple[Steps, Steps] | None = None
    lacks: Ids = ()
    reference: WireState | None = None  # less the beacon's own state, which makes the numbers small
    flown: bool = False
    piloted: bool = False
    urgency: Annotated[int, Meta(ge=0, le=127)] = 0


class WireFormationUpdate(Packed, frozen=True, tag="f"):
    """A `FormationUpdate`."""

    epoch: Epoch
    formation: WireFormation


class WireRow(Packed, frozen=True):
    """An `UpdateRow`."""

    defender: Member
    serial: Annotated[int, Meta(ge=0, lt=SERIALS)]
    epoch: Count  # an index of the update's epochs
    lease: Steps | None  # offset
    echo: Steps | None  # offset
    first_track: Count = 0
    track_count: Count = 0
    neighbours: tuple[Member, ...] = ()
    nets: tuple[Count, ...] = ()
    stopped: tuple[tuple[Member, Steps | None], ...] = ()  # each with an offset


class WireTeamUpdate(Packed, frozen=True, tag="u"):
    """A `TeamUpdate`."""

    t: Steps
    pace: Annotated[int, Meta(ge=0, lt=len(PACES))]
    epochs: tuple[Epoch, ...]
    rows: tuple[WireRow, ...]
    tracks: tuple[WireTrack | int, ...] = ()  # not `Id`: msgspec crashes on a bounded int in a union with a tuple
    nets: tuple[WireFormation, ...] = ()
    beacons: tuple[tuple[Member, WireBeacon], ...] = ()
    silent: Ids = ()
    inquiry: tuple[Steps, tuple[Member, ...]] | None = None  # an offset, and the defenders


class WireFragment(Packed, frozen=True, tag="p"):
    """An `UpdateFragment`."""

    t: Steps
    tracks: tuple[WireTrack, ...] = ()
    beacons: tuple[tuple[Member, WireBeacon], ...] = ()


class WireEvidence(Packed, frozen=True, tag="w"):
    """A piece of `Evidence`."""

    t: Steps
    defender: Member
    beacon: WireBeacon


class WireReport(Packed, frozen=True, tag="s"):
    """A `TrackReport`."""

    t: Steps
    x: Steps
    y: Steps
    reach: Count
    named: bool
    tracks: tuple[WireTrack, ...] = ()


class WireTablePart(Packed, frozen=True, tag="t"):
    """A `TrackTablePart`."""

    t: Steps
    part: Annotated[int, Meta(ge=0, le=MOST_AGENTS)]
    entries: tuple[WireRecord, ...] = ()


WireDirect = (
    WireBeacon
    | WireFormationUpdate
    | WireTeamUpdate
    | WireFragment
    | WireEvidence
    | WireReport
    | WireTablePart
    | Orders
)


class WireRelayed(Packed, frozen=True, tag="r"):
    """A `Relayed`."""

    origin: int
    to: tuple[int, ...]
    hops_left: Annotated[int, Meta(ge=0, le=64)]
    message: WireDirect


WireMessage = WireDirect | RoutingHeartbeat | WireRelayed
