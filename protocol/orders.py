"""What a defender is to do, as desired state.

An order carries an epoch, and a defender obeys the highest that it has seen. Whoever issues an order repeats it
until the defender's beacons show that epoch or a higher one. So lost, repeated and reordered messages, and nodes
that restart, need no special cases: every node only ever moves to a higher epoch.
"""

from collections.abc import Iterable
from typing import Annotated, Literal

from msgspec import Meta, Struct

from stringnet.core.geometry.formation import Formation, Real
from stringnet.core.names import OBSERVER
from stringnet.core.settings import MOST_AGENTS

Id = Annotated[int, Meta(ge=0, lt=2**31)]
Ids = Annotated[tuple[Id, ...], Meta(max_length=MOST_AGENTS)]
Epoch = tuple[Annotated[int, Meta(ge=0, le=2**60)], int]  # (count, issuer), compared in that order
OperatorMode = Literal["go", "hold", "return"]  # set by an operator command; it outranks every order
Serial = tuple[int, int]  # (count, run), compared in that order; `run` is random for each run of `stringnet fleet`
NO_SERIAL: Serial = (0, 0)
NO_EPOCH: Epoch = (0, -1)


def next_epoch(seen: Epoch, now: float, issuer: int) -> Epoch:
    """An epoch above all that the issuer has seen.

    The count follows the clock in milliseconds, so an issuer that restarts with no memory does not reuse one.
    """
    return max(seen[0] + 1, int(now * 1000)), issuer


def acting_issuer(defender: int) -> int:
    """The issuer of a defender that acts as coordinator. It is no node's number, so no two issuers share an epoch."""
    return OBSERVER - 1 - defender


class Message(Struct, frozen=True, array_like=True, tag=str.lower, gc=False):
    """On the wire: an array of the class's name in lower case, then the fields in order."""


class Guard(Message, frozen=True):
    """Wait at the starting place."""

    defender: Id


class Post(Guard, frozen=True):
    """Wait at this place instead, as a radio relay."""

    x: Real  # [m]
    y: Real  # [m]


class Intercept(Message, frozen=True):
    """Capture these attackers, in this order."""

    defender: Id
    targets: Ids  # attackers


class Net(Message, frozen=True):
    """Herd these attackers. If `parts` is not empty, the lead is to share out the team among them.

    The `cause` says how: a split is solved by the scenario's solver; the lone attackers on one side of a divided split,
    and a swarm that has shown itself risk-taking, by CADAA.
    """

    members: Ids  # along the chain, from the left
    lead: Id  # the member that steers the formation
    targets: Ids  # attackers
    start: Formation  # holds until the lead is heard
    line: Real  # distance of the gathering point from the protected centre [m]
    parts: tuple[Ids, ...] = ()  # the groups into which the targets have split
    cause: Literal["split", "side", "risk-taking"] = "split"

    def __post_init__(self) -> None:
        if self.lead not in self.members or not self.start.count == len(self.members) == len(set(self.members)):
            raise ValueError("a net needs distinct members, one for each slot, with its lead among them")


Duty = Guard | Post | Intercept | Net


class Order(Struct, frozen=True, array_like=True):
    """A duty with its epoch."""

    epoch: Epoch
    duty: Duty
    reason: Annotated[str, Meta(max_length=300)]  # for a person to read

    @property
    def defenders(self) -> tuple[int, ...]:
        """The defenders that the order is for."""
        return self.duty.members if isinstance(self.duty, Net) else (self.duty.defender,)

    @property
    def targets(self) -> tuple[int, ...]:
        """The attackers that the order is about."""
        return () if isinstance(self.duty, Guard) else self.duty.targets


def succession(members: tuple[int, ...]) -> list[int]:
    """The order in which a chain's members take the lead: the middle defender first, and then outward."""
    middle = (len(members) - 1) // 2
    slots = sorted(range(len(members)), key=lambda slot: (abs(slot - middle), -slot))
    return [members[slot] for slot in slots]


def new_net(members: Iterable[int], targets: Iterable[int], start: Formation, line: float) -> Net:
    """A net led by its middle defender, which gathers at `line` [m] from the protected centre."""
    chain = tuple(members)
    return Net(chain, succession(chain)[0], tuple(targets), start, line)
