"""The shape of a net: equal links on a circular arc, whose every joint turns by bend × 2π / count.

The arc is a line at bend 0 and a regular polygon at ±1. Its middle is the anchor, and it curls toward its heading
when the bend is positive. Slot 0 is on the left of someone who looks along the heading. The lead defender sends
these few numbers and their rates, and each member works out its own slot.
"""

import cmath
import math
from enum import IntEnum
from typing import Annotated, NamedTuple

from msgspec import Meta, Struct
from msgspec.structs import replace

from stringnet.core.geometry.plane import State, clip
from stringnet.core.settings import MOST_AGENTS

Real = Annotated[float, Meta(ge=-1e12, le=1e12)]


class Phase(IntEnum):
    RING = -1  # surround the swarm, untied
    GATHER = 0  # fly to the slots, untied
    TIE = 1  # tie the open net
    SEEK = 2  # bring it in front of the swarm
    ENCLOSE = 3  # curl round the swarm
    CLOSE = 4  # tie the ends together
    HERD = 5  # tow

    @property
    def tied(self) -> bool:
        """Whether members ask for strings."""
        return self >= Phase.TIE

    @property
    def curling(self) -> bool:
        """Whether its shape is changing fast."""
        return Phase.SEEK < self < Phase.HERD

    @property
    def role(self) -> str:
        """Its name in events and in plug-ins' views, to which a ring is one more way of gathering."""
        return self.name.lower() if self.tied else "gather"


class Pose(NamedTuple):
    x: Real = 0.0
    y: Real = 0.0
    heading: Real = 0.0  # [rad]
    bend: Real = 0.0
    link: Real = 0.0  # [m]
    pinch: Real = 0.0  # how far each end has slid on round the arc, in links, to meet the other

    @property
    def anchor(self) -> complex:
        return complex(self.x, self.y)

    def moved(self, rate: "Pose", seconds: float) -> "Pose":
        x, y, heading, bend, link, pinch = self
        return Pose(
            x + rate[0] * seconds,
            y + rate[1] * seconds,
            heading + rate[2] * seconds,
            clip(bend + rate[3] * seconds, -1.0, 1.0),
            max(link + rate[4] * seconds, 0.5 * link),
            clip(pinch + rate[5] * seconds, 0.0, 0.5),
        )


def on_arc(pose: Pose, count: int, index: float) -> complex:
    """The place of a slot. A fractional index lies on the arc between two slots."""
    x, y, heading, bend, link, pinch = pose
    offset = (count - 1) / 2 - index
    if pinch and index in (0, count - 1):
        offset += math.copysign(pinch, offset)
    half_turn = bend * math.pi / count
    chord = link * offset if abs(half_turn) < 1e-9 else link * math.sin(offset * half_turn) / math.sin(half_turn)
    return complex(x, y) + 1j * cmath.rect(chord, heading - offset * half_turn)


def slots(pose: Pose, count: int) -> list[complex]:
    return [on_arc(pose, count, index) for index in range(count)]


def closed_radius(link: float, count: int) -> float:
    return link / (2 * math.sin(math.pi / max(count, 2)))


class Formation(Struct, frozen=True, array_like=True):
    """A net's pose at the time t, and how fast each of its numbers changes."""

    t: Real
    count: Annotated[int, Meta(ge=1, le=MOST_AGENTS)]
    phase: Phase
    pose: Pose
    rate: Pose = Pose()

    def at(self, now: float, horizon: float) -> Pose:
        """The pose carried forward, for at most `horizon` seconds: a net with no news comes to a stop."""
        return self.pose.moved(self.rate, clip(now - self.t, 0.0, horizon))

    def part(self, first: int, count: int, now: float, horizon: float) -> "Formation":
        """An open net of `count` slots that lie exactly on this one's, from the slot `first` on."""
        pose = self.at(now, horizon)._replace(pinch=0.0)
        middle = first + (count - 1) / 2
        anchor = on_arc(pose, self.count, middle)
        heading = pose.heading - ((self.count - 1) / 2 - middle) * pose.bend * 2 * math.pi / self.count
        part = Pose(anchor.real, anchor.imag, heading, pose.bend * count / self.count, pose.link)
        return Formation(now, count, min(self.phase, Phase.SEEK) if self.phase.tied else Phase.GATHER, part)

    def without(
        self, members: tuple[int, ...], kept: set[int], now: float, horizon: float
    ) -> tuple[tuple[int, ...], "Formation"]:
        """The chain and formation that remain when only some members are kept.

        A closed net opens where its first missing member was, so that the others keep their places and strings.
        """
        missing = [index for index, member in enumerate(members) if member not in kept]
        if self.phase >= Phase.CLOSE:
            first = missing[0] + 1
            chain = tuple(member for member in members[first:] + members[:first] if member in kept)
            return chain, self.part(first, len(chain), now, horizon)
        chain = tuple(member for member in members if member in kept)
        part = self.part(members.index(chain[0]), len(chain), now, horizon)
        return chain, replace(part, phase=min(part.phase, Phase.TIE))


def moving_slots(net: Formation, now: float, horizon: float, dt: float) -> list[State]:
    """Every slot's place and velocity."""
    pose = net.at(now, horizon)
    chain, later = slots(pose, net.count), slots(pose.moved(net.rate, dt), net.count)
    return [State(r, (then - r) / dt) for r, then in zip(chain, later, strict=True)]
