"""What the planner is shown, and the plan that it writes."""

from dataclasses import dataclass, field
from typing import Any

from stringnet.core.formation import Formation
from stringnet.core.plane import State
from stringnet.protocol.frames import Note
from stringnet.protocol.orders import Duty, Epoch, Guard, Intercept, Net, Order


@dataclass(frozen=True)
class Situation:
    """A copy of the coordinator's knowledge, so that planning can run beside its loop."""

    now: float
    attackers: dict[int, State]  # in play and in sight
    attackers_seen: int  # the paper's N_a
    defenders: dict[int, State]  # heard lately, or held by a string of one that was
    orders: dict[int, Order]
    formations: dict[tuple[Epoch, int], Formation]  # by the net's epoch and lead


@dataclass
class Plan:
    """The duties as they will stand, and the changes that get there."""

    situation: Situation
    duties: dict[int, Duty] = field(init=False)
    changes: dict[int, tuple[Duty, str]] = field(default_factory=dict)
    notes: list[Note] = field(default_factory=list)

    def __post_init__(self) -> None:
        orders = self.situation.orders
        self.duties = {j: orders[j].duty if j in orders else Guard(j) for j in self.situation.defenders}

    def give(self, duty: Duty, why: str) -> None:
        for j in duty.members if isinstance(duty, Net) else (duty.defender,):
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
        return (
            tuple(i for i in duty.targets if i in self.situation.attackers) if isinstance(duty, Net | Intercept) else ()
        )
