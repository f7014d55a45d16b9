"""What travels over the radio. Times are seconds on the coordinator's clock."""

from collections.abc import Callable
from typing import Annotated, Any, NamedTuple

from msgspec import Meta

from stringnet.core.geometry.formation import Formation, Real
from stringnet.protocol.orders import Epoch, Id, Ids, Message, Order

Track = tuple[Id, Real, Real, Real, Real]  # attacker, x, y, vx, vy
Sighting = tuple[Id, Real, Real, Real, Real, Real]  # defender, t, x, y, vx, vy


class Beacon(Message, frozen=True):
    """A defender's state, for its neighbours, its lead and the coordinator. It is heartbeat and acknowledgement too."""

    t: Real
    x: Real
    y: Real
    vx: Real
    vy: Real
    epoch: Epoch  # of the order that it obeys
    tied: Ids
    rate: Annotated[int, Meta(ge=1, le=8)]  # how many times faster than usual it asks to be told things


class Steering(Message, frozen=True):
    """A lead's formation, for its team and the coordinator."""

    epoch: Epoch
    formation: Formation


class Picture(Message, frozen=True):
    """The coordinator's news for one defender."""

    t: Real
    serial: Annotated[int, Meta(ge=0)]  # counts the pictures sent to this defender, so that it can measure loss
    epoch: Epoch  # of the order that the coordinator holds for it
    tracks: tuple[Track, ...]  # every target of that order that is still in play and in sight
    neighbours: tuple[Sighting, ...]
    nets: tuple[Formation, ...]  # other teams' nets nearby
    silent: Ids  # teammates whom the coordinator does not hear


class Orders(Message, frozen=True):
    orders: tuple[Order, ...]


RadioMessage = Beacon | Steering | Picture | Orders


class Send(NamedTuple):
    to: tuple[int, ...]
    message: RadioMessage


class Job(NamedTuple):
    """Work that a node asks its own host to do outside the control loop. It never leaves the process."""

    work: Callable[[], Any]


class Answer(NamedTuple):
    """A job's result, which comes in a later inbox."""

    value: Any


Inbox = list[tuple[int, RadioMessage | Answer]]  # (sender, message)
Outbox = list[Send | Job]


def due(tick: int, period: int, rate: int = 1) -> bool:
    """Whether a routine message goes out on this tick. A `rate` of 2 sends it twice as often."""
    return tick % (period // rate or 1) == 0
