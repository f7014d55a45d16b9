"""What travels between a node and its own body or sensor, and the frames that runtimes wrap round radio messages."""

from typing import Annotated, Any

import numpy as np
from msgspec import Meta, Struct
from numpy.typing import ArrayLike

from stringnet.core.geometry.formation import Real
from stringnet.core.geometry.plane import Floats
from stringnet.protocol.messages import Track
from stringnet.protocol.orders import NO_EPOCH, Epoch, Id, Ids, Message

Mail = tuple[tuple[int, bytes], ...]  # (sender, encoded radio message)
Post = tuple[tuple[int, ...], str, bytes]  # (receivers, kind, encoded radio message)


class BodyState(Message, frozen=True):
    """A defender's own position [m] and velocity [m/s], and the partners of its tied strings."""

    x: Real
    y: Real
    vx: Real
    vy: Real
    tied: Ids = ()


class Sensed(Message, frozen=True):
    """The attackers in sight, and the ids of those out of play. Build one with `Sensed.of`."""

    tracks: bytes  # rows of five little-endian float64: id, x, y, vx, vy
    gone: Ids = ()

    @classmethod
    def of(cls, rows: ArrayLike, gone: tuple[int, ...] = ()) -> "Sensed":
        """From rows of (id, x, y, vx, vy)."""
        return cls(np.asarray(rows, "<f8").reshape(-1, 5).tobytes(), tuple(gone))

    def __post_init__(self) -> None:
        if len(self.tracks) % 40 or not (np.abs(self.rows) < 1e9).all():
            raise ValueError("tracks must be rows of five finite numbers")

    @property
    def rows(self) -> Floats:
        return np.frombuffer(self.tracks, "<f8").reshape(-1, 5)


class Note(Struct, frozen=True, array_like=True):
    """An entry for the event log: what a node decided, and why."""

    kind: str
    text: str
    data: dict[str, Any] = {}


class Status(Struct, frozen=True, array_like=True):
    """A defender's account of itself, for the recording and for `fleet status`. No other node acts on it."""

    role: str  # guard, intercept, split, or the phase of its net
    epoch: Epoch = NO_EPOCH
    lead: Id | None = None
    targets: Ids = ()
    reason: str = ""
    beliefs: tuple[Track, ...] = ()
    picture_age: Real | None = None
    neighbour_age: Real | None = None


class Command(Message, frozen=True):
    """Thrust [m/s²], the defenders to hold a string with, and the attacker to capture. The rest is telemetry."""

    ux: Real = 0.0
    uy: Real = 0.0
    ties: Annotated[tuple[Id, ...], Meta(max_length=2)] = ()
    capture: Id | None = None
    relaxed: bool = False  # the safety filter could not meet every constraint
    status: Status | None = None
    notes: tuple[Note, ...] = ()


class Tick(Message, frozen=True):
    """From the simulator to one node. In real time `mail` is empty."""

    t: Real
    observation: BodyState | Sensed | None  # None: the node has crashed, and forgets everything
    mail: Mail = ()
    muted: bool = False


class Reply(Message, frozen=True):
    """From a node to the simulator. In real time `posts` is empty, and `figures` carries the host's measurements."""

    command: Command
    posts: tuple[Post, ...] = ()
    dropped: int = 0  # bad frames so far
    figures: dict[str, Any] | None = None


class Hello(Message, frozen=True):
    """Who is on this end: the digest of its settings, which must match."""

    digest: str


class Stop(Message, frozen=True):
    pass


class Parcel(Message, frozen=True):
    """A radio message sent straight to its receiver, in real time. The sender's place is for the radio model."""

    kind: Annotated[str, Meta(max_length=20)]
    payload: bytes
    x: Real = 0.0
    y: Real = 0.0


class Ping(Message, frozen=True):
    """Asks the coordinator for the time. `answered` is None on the way there."""

    asked: Real
    answered: Real | None = None


class Query(Message, frozen=True):
    """Asks a node how it is. The answer goes back on the same connection, with `report` filled in."""

    report: dict[str, Any] | None = None


Frame = Tick | Reply | Hello | Stop | Parcel | Ping | Query
