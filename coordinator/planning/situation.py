"""What the planner is shown, what it remembers, and the plan that it writes."""

import math
from collections.abc import Hashable, Iterable
from dataclasses import dataclass, field
from typing import Any

from stringnet.core.geometry.formation import Formation
from stringnet.core.geometry.plane import State, footprint
from stringnet.core.timing import Stopwatch
from stringnet.protocol.frames import Note
from stringnet.protocol.orders import Duty, Epoch, Guard, Intercept, Net, Order

Routes = dict[int, tuple[int, ...]]  # for each defender outside a net, the attackers that it takes in turn


@dataclass(frozen=True)
class Situation:
    """A copy of the coordinator's knowledge, so that planning can run beside its loop."""

    now: float
    attackers: dict[int, State]  # in play and in sight
    attackers_seen: int  # the paper's N_a
    defenders: dict[int, State]  # heard lately, or held by a string of one that was
    orders: dict[int, Order]
    formations: dict[tuple[Epoch, int], Formation]  # by the net's epoch and lead
    delay: float = 0.0  # of the radio, one way [s]
    absent: frozenset[int] = frozenset()  # of those defenders, the ones that count only for as long as their net does
    _footprints: dict[tuple[int, ...], tuple[State, float]] = field(default_factory=dict, init=False, repr=False)

    def footprint(self, attackers: Iterable[int]) -> tuple[State, float]:
        """Their mean state, and the distance from it to the farthest [m]."""
        if (swarm := tuple(attackers)) not in self._footprints:
            self._footprints[swarm] = footprint([self.attackers[i] for i in swarm])
        return self._footprints[swarm]


@dataclass
class Memory:
    """What one plan leaves for the next."""

    stopwatch: Stopwatch = field(default_factory=Stopwatch)
    barred: dict[int, float] = field(default_factory=dict)  # until when each is intercepted, even in a swarm


@dataclass
class Plan:
    """The duties as they will stand, and the changes that get there."""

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
        """For how long this condition has been found in every plan [s]."""
        return self.memory.stopwatch.lasted(condition, self.situation.now)

    def bar(self, attackers: Iterable[int], seconds: float) -> None:
        """Form no net against these for so long."""
        self.memory.barred.update(dict.fromkeys(attackers, self.situation.now + seconds))

    def barred(self, attacker: int) -> bool:
        return self.memory.barred.get(attacker, -math.inf) >= self.situation.now

    def give(self, duty: Duty, why: str) -> None:
        for j in duty.members if isinstance(duty, Net) else (duty.defender,):
            if j in self.situation.absent and not isinstance(duty, Net):
                self.duties.pop(j, None)
                continue
            self.changes[j] = (duty, why)
            if j in self.duties:
                self.duties[j] = duty

    def release(self, net: Net, why: str) -> None:
        """Free the members that are still in this net."""
        for j in net.members:
            order = self.situation.orders.get(j)
            if self.duties.get(j, order and order.duty) == net:
                self.give(Guard(j), why)

    def note(self, kind: str, text: str, **data: Any) -> None:
        self.notes.append(Note(kind, text, data))

    def nets(self) -> list[Net]:
        return list(dict.fromkeys(duty for duty in self.duties.values() if isinstance(duty, Net)))

    def formation(self, net: Net) -> Formation:
        order = self.situation.orders.get(net.lead)
        reported = self.situation.formations.get((order.epoch, net.lead)) if order and order.duty == net else None
        return reported or net.start

    def in_sight(self, duty: Duty) -> tuple[int, ...]:
        targets = duty.targets if isinstance(duty, Net | Intercept) else ()
        return tuple(i for i in targets if i in self.situation.attackers)
