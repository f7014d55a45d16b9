"""What the planner is shown, what it remembers, and the plan that it writes.

In planning code, as in the paper, `j` is a defender's id and `i` an attacker's.
"""

import math
from collections.abc import Hashable, Iterable
from dataclasses import dataclass, field
from typing import Any

from stringnet.core.geometry.formation import Formation
from stringnet.core.geometry.plane import State, footprint
from stringnet.core.timing import Stopwatch
from stringnet.protocol.frames import Note
from stringnet.protocol.orders import Duty, Epoch, Guard, Intercept, Net, Order

Routes = dict[int, tuple[int, ...]]  # for each defender outside a net, the attackers that it intercepts in turn


@dataclass(frozen=True)
class Situation:
    """A snapshot of the coordinator's knowledge, so that planning can run beside the control loop."""

    now: float  # [s]
    attackers: dict[int, State]  # in play and in sight
    attackers_seen: int  # the paper's N_a
    defenders: dict[int, State]  # heard lately, or in a net with a defender that was
    orders: dict[int, Order]
    formations: dict[tuple[Epoch, int], Formation]  # by the net's epoch and lead
    delay: float = 0.0  # of the radio, one way [s]
    absent: frozenset[int] = frozenset()  # the defenders out of contact, which count only while their net lasts
    wind: complex = 0j  # the coordinator's estimate [m/s]
    attacker_ages: dict[int, float] = field(default_factory=dict)  # since each track was last updated [s]
    defender_ages: dict[int, float] = field(default_factory=dict)  # of each defender's newest beacon [s]
    _footprints: dict[tuple[int, ...], tuple[State, float]] = field(default_factory=dict, init=False, repr=False)

    def footprint(self, attackers: Iterable[int]) -> tuple[State, float]:
        """The mean state of these attackers, and the distance from their centre to the farthest [m]."""
        swarm = tuple(attackers)
        if swarm not in self._footprints:
            self._footprints[swarm] = footprint([self.attackers[i] for i in swarm])
        return self._footprints[swarm]


@dataclass
class Memory:
    """What one plan leaves for the next."""

    stopwatch: Stopwatch = field(default_factory=Stopwatch)
    barred: dict[int, float] = field(default_factory=dict)  # until when each attacker must not be herded [s]


@dataclass
class Plan:
    """The defenders' duties as they will be, and the changes that lead there, each with its reason."""

    situation: Situation
    memory: Memory = field(default_factory=Memory)
    duties: dict[int, Duty] = field(init=False)
    changes: dict[int, tuple[Duty, str]] = field(default_factory=dict)
    notes: list[Note] = field(default_factory=list)

    def __post_init__(self) -> None:
        orders = self.situation.orders
        self.duties = {j: orders[j].duty if j in orders else Guard(j) for j in self.situation.defenders}
        self.memory.stopwatch.sweep()

    def lasted(self, *condition: Hashable) -> float:
        """For how long every plan has found this condition [s]. Call this only while the condition holds."""
        return self.memory.stopwatch.lasted(condition, self.situation.now)

    def bar(self, attackers: Iterable[int], seconds: float) -> None:
        """Have these attackers intercepted, and not herded, for so long."""
        self.memory.barred.update(dict.fromkeys(attackers, self.situation.now + seconds))

    def barred(self, attacker: int) -> bool:
        """Whether this attacker must be intercepted, even if it is in a swarm."""
        return self.memory.barred.get(attacker, -math.inf) >= self.situation.now

    def give(self, duty: Duty, reason: str) -> None:
        """Give a duty to the defenders that it names. A defender out of contact can only be given a net."""
        defenders = duty.members if isinstance(duty, Net) else (duty.defender,)
        for j in defenders:
            if j in self.situation.absent and not isinstance(duty, Net):
                self.duties.pop(j, None)
                continue
            self.changes[j] = (duty, reason)
            if j in self.duties:
                self.duties[j] = duty

    def release(self, net: Net, reason: str) -> None:
        """Free the members that are still in this net."""
        for j in net.members:
            duty = self.duties.get(j)
            if duty is None and j in self.situation.orders:
                duty = self.situation.orders[j].duty
            if duty == net:
                self.give(Guard(j), reason)

    def note(self, kind: str, text: str, **data: Any) -> None:
        """Add an event, which is reported if the plan is issued."""
        self.notes.append(Note(kind, text, data))

    def nets(self) -> list[Net]:
        """The distinct nets among the duties."""
        return list(dict.fromkeys(duty for duty in self.duties.values() if isinstance(duty, Net)))

    def remaining_members(self, net: Net) -> list[int]:
        """The net's members that are neither lost nor reassigned."""
        return [j for j in net.members if self.duties.get(j) == net]

    def formation(self, net: Net) -> Formation:
        """The formation that the net's lead last reported, or else the formation in its order."""
        order = self.situation.orders.get(net.lead)
        if order and order.duty == net:
            return self.situation.formations.get((order.epoch, net.lead), net.start)
        return net.start

    def in_sight(self, duty: Duty) -> tuple[int, ...]:
        """The duty's targets that are in play and tracked."""
        if not isinstance(duty, Net | Intercept):
            return ()
        return tuple(i for i in duty.targets if i in self.situation.attackers)
