"""What travels between a node and its own body or sensor, and the frames that runtimes put round radio messages.

Frames are encoded as radio messages are (see `messages.py`): a tag, and then the fields in order.
"""

from typing import Annotated, Any

import numpy as np
from msgspec import Meta, Struct
from msgspec.structs import force_setattr
from numpy.typing import ArrayLike

from stringnet.core.geometry.formation import Real
from stringnet.core.geometry.plane import Floats, Vectors
from stringnet.core.settings import Share
from stringnet.core.typed import as_json
from stringnet.protocol.decisions import DecisionReport
from stringnet.protocol.messages import Span, Track
from stringnet.protocol.orders import NO_EPOCH, Epoch, Id, Ids, Message, OperatorMode, Serial
from stringnet.protocol.scans import POINT_COLUMNS, TRACK_COLUMNS, check_quality, check_rows, pack_rows

Mail = tuple[tuple[int, bytes], ...]  # (sender, encoded radio message)
Post = tuple[tuple[int, ...], str, bytes]  # (receivers, kind, encoded radio message)
Motion = tuple[Real, Real, Real, Real]  # x [m], y [m], vx [m/s], vy [m/s]
ROW = np.dtype([("id", "<f8"), ("r", "<c16"), ("v", "<c16")])  # of a scan with identities


class Sensed(Message, frozen=True):
    """One scan, with what its sensor says of its own quality. Build one with `Sensed.of` or `Sensed.unnamed`."""

    tracks: bytes  # rows of five little-endian float64: id, x [m], y [m], vx [m/s], vy [m/s]
    gone: Ids = ()  # the ids that are out of play
    points: bytes | None = None  # from a sensor with no identities, in place of those two: rows of x, y [m]
    number: int | None = None  # counts the scans, so that a repeated scan is not taken for a new one
    age: Span = 0.0  # the time since the scan was taken [s]
    noise: Span = 0.0  # the standard deviation of a position on each axis [m]
    velocity_noise: Span = 0.0  # the same for a velocity [m/s]
    miss: Share = 0.0  # the chance that a body in range is missing

    @classmethod
    def of(cls, rows: ArrayLike, gone: tuple[int, ...] = (), **quality: Any) -> "Sensed":
        """From rows of (id, x, y, vx, vy). The keywords are the fields from `number` on."""
        return cls(pack_rows(rows, TRACK_COLUMNS), tuple(gone), **quality)

    @classmethod
    def unnamed(cls, rows: ArrayLike, *, noise: float, **quality: Any) -> "Sensed":
        """From rows of (x, y), in any order."""
        return cls(b"", (), pack_rows(rows, POINT_COLUMNS), noise=noise, **quality)

    def __post_init__(self) -> None:
        if self.tracks:
            check_rows(self.tracks, TRACK_COLUMNS)
        if self.points:
            check_rows(self.points, POINT_COLUMNS)
        check_quality(self.age, self.noise, self.velocity_noise, self.miss)

    @property
    def rows(self) -> Floats:
        """The tracks as an array with the columns id, x [m], y [m], vx [m/s] and vy [m/s]."""
        return np.frombuffer(self.tracks, "<f8").reshape(-1, 5)

    @property
    def places(self) -> Vectors:
        """The positions as complex numbers [m], whether or not the scan has identities."""
        if self.points is not None:
            return np.frombuffer(self.points, "<c16")
        return np.frombuffer(self.tracks, ROW)["r"]

    def repeats(self, earlier: "Sensed | None") -> bool:
        """Whether this is the `earlier` scan again: the same object, or a scan with the same `number`."""
        if self is earlier:
            return True
        return earlier is not None and self.number is not None and self.number == earlier.number


class BodyState(Message, frozen=True):
    """What a defender's body measures: its own motion, its strings, and the scans of its onboard sensor."""

    x: Real  # [m]
    y: Real  # [m]
    vx: Real  # [m/s]
    vy: Real  # [m/s]
    tied: Ids = ()  # the defenders to which it has a string
    attackers: Sensed | None = None  # None if it has no sensor for them
    defenders: Sensed | None = None  # the other defenders, by their numbers if the sensor gives identities
    flown: bool = False  # the body is a real vehicle; the node's host sets this
    piloted: bool = False  # a pilot is flying the vehicle, so commands have no effect
    runs_on: Annotated[float, Meta(ge=0, le=60)] = 0.0  # if its link fails, it may fly on unbraked for this long [s]
    model: Motion | None = None  # of the onboard model that the vehicle follows, which the defender then steers
    reference: Motion | None = None  # of that model without lag or delay, once every command so far has acted
    strayed: bool = False  # the vehicle has left its onboard model, and holds until the next go

    @property
    def out_of_control(self) -> bool:
        """Whether the defender cannot answer for the vehicle's motion, and so makes no motion commitment."""
        return self.piloted or self.strayed


class Note(Struct, frozen=True, array_like=True):
    """An entry for the event log: what a node decided, and why."""

    kind: str  # the event's kind
    text: str  # for a person to read
    data: dict[str, Any] = {}  # further keys of the event

    def __post_init__(self) -> None:
        force_setattr(self, "data", as_json(self.data))


class Status(Struct, frozen=True, array_like=True):
    """A defender's account of itself, for the recording and for `fleet status`. No other node acts on it."""

    role: str  # guard, intercept, split, or the phase of its net
    epoch: Epoch = NO_EPOCH  # of its order
    lead: Id | None = None  # of its net
    targets: Ids = ()  # the attackers in its order
    reason: str = ""  # why it has this role
    beliefs: tuple[Track, ...] = ()  # its estimates of the attackers' states
    update_age: Real | None = None  # of its newest state update [s]
    neighbour_age: Real | None = None  # of its information about its neighbours [s]


class Command(Message, frozen=True):
    """What a defender asks of its body. `relaxed`, `status` and `notes` are only telemetry."""

    ux: Real = 0.0  # thrust [m/s²]
    uy: Real = 0.0  # [m/s²]
    ties: Annotated[tuple[Id, ...], Meta(max_length=2)] = ()  # the defenders with which to hold a string
    capture: Id | None = None  # the attacker to capture
    relaxed: bool = False  # the safety filter could not meet every constraint
    status: Status | None = None  # on some ticks only
    notes: tuple[Note, ...] = ()  # for the event log
    capture_at: tuple[Real, Real] | None = None  # that attacker's position, for sensors with no identities [m]
    brake: bool = False  # come to rest and stay there; the thrust, if any, is how the node would do that


class NetworkView(Struct, frozen=True, array_like=True):
    """How the team and the attack look from one node, for the viewer and `fleet status`. No node acts on it."""

    coordinator_id: int  # the coordinator, or the defender that acts for it
    relay: int | None  # the first hop to that coordinator; None if the link is direct
    hears: tuple[int, ...]  # the nodes from which a message has lately come directly
    tracks: tuple[Track, ...]  # empty unless the node is a coordinator


class Tick(Message, frozen=True):
    """The inputs of one step, from the simulator or a real-time loop to one node."""

    t: Real  # [s]
    observation: BodyState | Sensed | None  # None: the node has crashed, and forgets everything
    mail: Mail = ()  # a real-time simulator leaves this empty
    muted: bool = False  # the scenario has cut the node's radio
    operator_mode: OperatorMode = "go"  # a real-time node sets this from the operator's commands
    skipped: Annotated[int, Meta(ge=0)] = 0  # in lockstep: the ticks of zero-order hold since the last step
    # For a real-time coordinator: each defender whose keep-out region the operator clears, and how long ago [s].
    clear: tuple[tuple[int, Real], ...] = ()


class Reply(Message, frozen=True):
    """The outputs of one step, from a node to the simulator."""

    command: Command
    posts: tuple[Post, ...] = ()  # in real time, the node sends these itself and leaves them out
    dropped: int = 0  # the count of bad frames so far
    figures: dict[str, Any] | None = None  # in real time: the host's measurements, from time to time
    network_view: NetworkView | None = None  # on some ticks only
    state: Motion | None = None  # of a real vehicle, as measured
    flying: bool = False  # the operator has released that vehicle
    # In lockstep: the command is valid for this many more ticks, on which the node needs no step.
    hold_ticks: Annotated[int, Meta(ge=0)] = 0
    vehicle_fault: str = ""  # why the node cannot answer for its real vehicle's motion, while it cannot
    decision: DecisionReport | None = None  # of a defender's full step, for the recording


class Hello(Message, frozen=True):
    """A greeting, by which nodes find each other."""

    digest: str  # of the sender's settings; it must equal the receiver's
    wants_answer: bool = False  # the sender asks to be greeted in return


class Stop(Message, frozen=True):
    """From the simulator: the run is over."""


class RadioFrame(Message, frozen=True, tag="parcel"):
    """A radio message sent straight to its receivers, in real time."""

    kind: Annotated[str, Meta(max_length=20)]  # the message's tag
    payload: bytes  # the encoded message
    x: Real = 0.0  # the sender's position from the protected area's centre, for the radio model [m]
    y: Real = 0.0  # [m]
    base: int = 0  # the time base of the message's time stamps (see deploy/realtime/clock.py)


class AirRequest(Message, frozen=True):
    """From a node to the simulator: frames that wait for the modelled channel (see deploy/realtime/air.py)."""

    # Each has a serial number, the kind of its message, and its size [bytes].
    frames: tuple[tuple[int, Annotated[str, Meta(max_length=20)], Annotated[int, Meta(gt=0)]], ...]


class AirGrant(Message, frozen=True):
    """The simulator's answer, in serial numbers."""

    sent: tuple[int, ...]  # these frames have had their air, so the node sends them now
    dropped: tuple[int, ...]  # these never will


class Ping(Message, frozen=True):
    """A request for the fleet's time, or the answer (see deploy/realtime/clock.py)."""

    asked: Real  # the asker's own time when it asked [s]
    answered: Real | None = None  # the fleet's time at the node that answers; None in a request [s]
    base: int = 0  # the id of that node's time base
    age: Span = 0.0  # of that base [s]
    base_rank: Annotated[int, Meta(ge=0, le=2)] = 0  # the rank of that base


class Query(Message, frozen=True):
    """Asks a node how it is. The answer goes back on the same connection, with `report` filled in."""

    report: dict[str, Any] | None = None  # the node's entry in `fleet status --json`


class Receipt(Struct, frozen=True, array_like=True):
    """A node's answer to the operator (see deploy/realtime/control.py). Times are on the node's own clock."""

    node: int
    token: int  # random for each start of the node
    clock: Real  # when the node wrote this receipt [s]
    fence: Real  # a ticket must be for a later time than this [s]
    serial: Serial  # of the newest command that the node has heard
    commanded: OperatorMode  # what that command says
    heard_at: Real  # when that command arrived [s]
    mode: OperatorMode  # in which the node steps
    obeying: bool  # the vehicle is seen to be doing what `mode` says
    remark: str  # what keeps the vehicle from obeying, if anything


class Gossip(Message, frozen=True):
    """The newest operator command, passed from node to node. An empty frame asks for that command."""

    signed: Annotated[bytes, Meta(max_length=1200)] = b""  # the command's datagram (see `operator_commands.py`)
    receipts: Annotated[tuple[Receipt, ...], Meta(max_length=64)] = ()  # for that command


Frame = Gossip | Tick | Reply | Hello | Stop | RadioFrame | Ping | Query | AirRequest | AirGrant
