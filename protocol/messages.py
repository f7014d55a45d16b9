"""The radio messages. Times are seconds on the fleet's clock, and positions are metres in the fleet's frame.

`wire.py` turns them into bytes, and rounds the frequent ones to save air.
docs/contributing.md lists the steps to add a field to a message.
"""

from collections.abc import Callable
from typing import Annotated, Any, NamedTuple

from msgspec import Meta, Struct

from stringnet.core.geometry.formation import Formation, Real
from stringnet.core.geometry.plane import State
from stringnet.core.settings import MOST_AGENTS
from stringnet.core.vehicles.dead_reckoning import TimedState
from stringnet.core.vehicles.stopping import Kinematics
from stringnet.protocol.orders import NO_EPOCH, Epoch, Id, Ids, Message, Order

Track = tuple[Id, Real, Real, Real, Real]  # attacker, x [m], y [m], vx [m/s], vy [m/s]
SERIALS = 128  # a row's serial number wraps here, so that it takes one byte
MOST_PAYLOAD = 1100  # nodes keep each message within one datagram [bytes]
NEVER = -1e12  # a time before any other
Span = Annotated[float, Meta(ge=0, le=1e12)]  # a duration, a length or a speed


class Line(NamedTuple):
    """A moving half-plane: the positions r with (x, y) · r <= level + rate × (the time since the commitment)."""

    x: Real  # (x, y) is the outward unit normal
    y: Real
    level: Real  # [m]
    rate: Span  # [m/s]


class Commitment(Struct, frozen=True, array_like=True, gc=False):
    """A motion commitment: from `t` to `until`, the sender's stopping set stays behind each of these lines."""

    t: Real  # [s]
    until: Real  # [s]
    lines: Annotated[tuple[Line, ...], Meta(max_length=64)]

    def fronts(self, t: float, growth_rate: float) -> list[tuple[complex, float, bool]]:
        """For each line at time `t` [s]: its normal, its level [m], and whether it is stationary.

        After the commitment has expired, every line moves outward at `growth_rate` [m/s].
        """
        elapsed = max(min(t, self.until) - self.t, 0.0)
        overrun = growth_rate * max(t - self.until, 0.0)
        return [
            (complex(x, y), level + rate * elapsed + overrun, not (rate or overrun)) for x, y, level, rate in self.lines
        ]


class Beacon(Message, frozen=True):
    """A defender's state, for its neighbours, its lead and the coordinator.

    A beacon also serves as a heartbeat, and its `epoch` acknowledges an order.
    """

    t: Real  # when the state was read [s]
    x: Real  # [m]
    y: Real  # [m]
    vx: Real  # [m/s]
    vy: Real  # [m/s]
    epoch: Epoch  # of the order that the sender obeys
    tied: Ids  # the defenders to which the sender has a string
    rate: Annotated[int, Meta(ge=1, le=8)]  # the sender asks for updates this many times as often as usual
    until: Real = NEVER  # the end of the motion lease that the sender asks for [s]
    information_age: Span = 0.0  # of its neighbours' beacons on arrival; their commitments must outlast this [s]
    commitment: Commitment | None = None  # the sender's newest motion commitment
    wind: tuple[Real, Real] = (0.0, 0.0)  # the sender's estimate [m/s]
    reference: tuple[Real, Real, Real, Real] | None = None  # x, y, vx, vy of its reference model, if it has a delay
    flown: bool = False  # the sender is a real vehicle, and asks to be told of every attacker near it
    piloted: bool = False  # a pilot is flying the sender, which therefore keeps no commitment and takes no order
    queueing: Span = 0.0  # how much longer than usual the coordinator's newest update took to arrive [s]
    lacks: Ids = ()  # the listed neighbours whose beacons do not reach the sender, for the coordinator to pass on
    echo: Real = NEVER  # the time of the newest state update that the sender has [s]
    urgency: Annotated[int, Meta(ge=0, le=127)] = 0  # of the sender's duel; the more urgent of two has right of way

    @property
    def fix(self) -> TimedState:
        """The time, position and velocity, for dead reckoning."""
        return TimedState(self.t, complex(self.x, self.y), complex(self.vx, self.vy))

    @property
    def body(self) -> Kinematics:
        """The position and the reference model's state, from which the sender's stopping set follows."""
        x, y, vx, vy = self.reference or (self.x, self.y, self.vx, self.vy)
        return Kinematics(complex(self.x, self.y), State(complex(x, y), complex(vx, vy)))


def beacon_at_start(position: complex) -> Beacon:
    """What stands for a defender that has never been heard. It has never had a lease, so it is still at its start."""
    return Beacon(NEVER, position.real, position.imag, 0.0, 0.0, NO_EPOCH, (), 1)


class FormationUpdate(Message, frozen=True, tag="steering"):
    """A lead's formation, for its team and the coordinator."""

    epoch: Epoch  # of the net's order
    formation: Formation  # the net's phase, pose and goal


class UpdateRow(NamedTuple):
    """One defender's part of a `TeamUpdate`, with its motion lease."""

    defender: int
    serial: int  # counts this defender's rows modulo `SERIALS`, so that it can measure loss
    epoch: Epoch  # of the order that the coordinator holds for the defender
    lease: float = NEVER  # the defender may move until this time [s]
    echo: float | None = None  # the time of the defender's newest beacon that the coordinator has [s]
    first_track: int = 0  # its slice of the update's tracks: every target that is still in play and in sight
    track_count: int = 0
    neighbours: tuple[int, ...] = ()  # every moving defender that could come near before the lease ends
    stopped: tuple[tuple[int, float], ...] = ()  # and every silent one, with the end of its last lease [s]
    nets: tuple[int, ...] = ()  # indices of the update's nets: other teams' nets nearby


class Inquiry(NamedTuple):
    """A restarted coordinator asks for `Evidence` about the defenders that it waits for."""

    since: float  # when the coordinator started [s]
    defenders: tuple[int, ...]


class TeamUpdate(Message, frozen=True, tag="picture"):
    """The coordinator's state update for a group of defenders. What several of them need is in it only once."""

    t: float  # [s]
    pace: int  # an index of `pacing.PACES`: the highest message rate for which the channel has room
    rows: tuple[UpdateRow, ...]
    tracks: tuple[Track | int, ...] = ()  # a bare id stands for a track in an `UpdateFragment`
    nets: tuple[Formation, ...] = ()
    silent: tuple[int, ...] = ()  # the members of these defenders' nets that the coordinator does not hear
    beacons: tuple[tuple[int, Beacon], ...] = ()  # passed on, with their senders, for defenders that lack them
    inquiry: Inquiry | None = None


class UpdateFragment(Message, frozen=True, tag="piece"):
    """What does not fit the `TeamUpdate` that follows. Losing it makes some information older, and costs no lease."""

    t: float  # of that update [s]
    tracks: tuple[Track, ...] = ()
    beacons: tuple[tuple[int, Beacon], ...] = ()


class Evidence(Message, frozen=True):
    """The answer to an `Inquiry`: no lease that the defender was granted before time `t` outlasts this beacon's."""

    t: float  # may lie in the future, by up to one lease [s]
    defender: int
    beacon: Beacon  # the defender's own, as the witness has it


class Orders(Message, frozen=True):
    """Orders that the receiver is to obey or to know of. They are repeated until a beacon acknowledges them."""

    orders: tuple[Order, ...]


class TrackReport(Message, frozen=True, tag="report"):
    """The attackers that a defender's own sensor sees, for its coordinator."""

    t: Real  # [s]
    x: Real  # the defender's position [m]
    y: Real  # [m]
    reach: Span  # every attacker seen within this distance is listed [m]
    tracks: tuple[Track, ...]
    named: bool  # the sensor gives identities; if not, the tracks' ids mean nothing


class TrackRecord(NamedTuple):
    """One row of the track table: an attacker as it was last seen, and the defender last assigned to it."""

    id: Id
    t: Real  # when the attacker was last seen [s]
    x: Real  # [m]
    y: Real  # [m]
    vx: Real  # [m/s]
    vy: Real  # [m/s]
    gone: bool  # the attacker was not found where it should have been
    owner: Id | None  # its interceptor, or its net's lead
    claimed: int  # the count of that order's epoch [ms]


class TrackTablePart(Message, frozen=True, tag="chart"):
    """A part of a coordinator's track table. Defenders keep the parts, and hand them to their next coordinator."""

    t: Real  # [s]
    part: Annotated[int, Meta(ge=0, le=MOST_AGENTS)]  # the index of this part
    entries: tuple[TrackRecord, ...]


class RoutingHeartbeat(Message, frozen=True, tag="hail"):
    """Which coordinator a node follows and which nodes it hears. The election and the routes are made from these."""

    t: Real  # [s]
    coordinator_id: int  # the ground coordinator or the acting coordinator that the sender follows
    pulse: Real  # the time of that coordinator's newest heartbeat that has reached the sender [s]
    hops: Annotated[int, Meta(ge=0)]  # from the sender to that coordinator
    parent: int | None  # the first of those hops; None for a coordinator, and for a node with no route
    hears: bytes  # a bit set: bit k, from the lowest bit of the first byte, is node k - 1


# These may be relayed.
Direct = Beacon | FormationUpdate | TeamUpdate | UpdateFragment | Evidence | Orders | TrackReport | TrackTablePart


class Relayed(Message, frozen=True):
    """A message on its way through the mesh (see `mesh.py`)."""

    origin: int  # the node that wrote the message
    to: tuple[int, ...]  # its final receivers
    hops_left: Annotated[int, Meta(ge=0, le=64)]  # bounds the damage of a routing loop
    message: Direct


RadioMessage = Direct | RoutingHeartbeat | Relayed


def kind_of(message: RadioMessage) -> str:
    """The message's key in a run's summary."""
    return str(message.__struct_config__.tag)


class Send(NamedTuple):
    """A message that a node asks its host to send."""

    to: tuple[int, ...]  # the receivers
    message: RadioMessage


class Job(NamedTuple):
    """Work that a node asks its own host to do outside the control loop. It never leaves the process."""

    work: Callable[[], Any]
    timed: bool = False  # the answer is delayed by `strategy.solve_time`


class Answer(NamedTuple):
    """A job's result, which comes in a later inbox."""

    value: Any


class ClearRegion(NamedTuple):
    """The operator clears a defender's keep-out region. It comes from the coordinator's host, and never by radio."""

    defender: int
    age: float  # how long ago the operator said so, at most [s]


Inbox = list[tuple[int, RadioMessage | Answer | ClearRegion]]  # (sender, message)
Outbox = list[Send | Job]


def interval(period: int, rate: float = 1) -> int:
    """The ticks between messages that have this routine `period` [ticks]. A `rate` of 2 sends twice as often."""
    return int(period / rate + 1e-9) or 1


def due(tick: int, period: int, rate: float = 1) -> bool:
    """Whether such a message goes out on this tick."""
    return tick % (period if rate == 1 else interval(period, rate)) == 0
