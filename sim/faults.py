"""The scenario's crashes and silences, as they fall due."""

from collections import Counter
from collections.abc import Mapping

from stringnet.core.names import COORDINATOR, node_number
from stringnet.core.scenario.schema import Fault
from stringnet.sim.strings import chains
from stringnet.sim.world import World

EARLY = 1e-6  # a tick's time may fall this short of a fault's through rounding


class Faults:
    def __init__(self, faults: tuple[Fault, ...]) -> None:
        self._waiting = sorted(faults, key=lambda fault: fault.at)
        self._silences: list[tuple[int, float]] = []
        self._restart = 0.0
        self.muted: set[int] = set()
        self.coordinator_down = False

    def begin(self, world: World, leads: Mapping[int, int | None]) -> list[tuple[int, Fault]]:
        """Start the faults that are due, and return them with their nodes. `leads` holds whom each defender follows."""
        t, begun = world.t + EARLY, []
        for fault in [fault for fault in self._waiting if fault.at <= t]:
            node = _leader(world, leads) if fault.node == "leader" else node_number(fault.node)
            if node is None:
                continue
            self._waiting.remove(fault)
            begun.append((node, fault))
            if fault.kind == "silence":
                self._silences.append((node, world.t + fault.duration))
            elif node == COORDINATOR:
                self._restart = max(self._restart, world.t + max(fault.duration, world.scenario.dt))
            else:
                world.lose(node)
        self.muted = {node for node, end in self._silences if t < end}
        self.coordinator_down = t < self._restart
        return begun


def _leader(world: World, leads: Mapping[int, int | None]) -> int | None:
    """The lead of the largest tied net. A net whose lead is already lost is led from its middle."""
    nets = []
    for chain, _ in chains(sorted(world.tied)):
        votes = Counter(lead for j in chain if (lead := leads.get(j)) is not None and not world.lost[lead])
        nets.append((-len(chain), votes.most_common(1)[0][0] if votes else chain[len(chain) // 2]))
    return min(nets)[1] if nets else None
