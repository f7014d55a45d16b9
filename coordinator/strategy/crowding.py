"""Swarms that are too near each other for separate nets count as one."""

from stringnet.coordinator.planning.situation import Situation
from stringnet.coordinator.tracking.swarms import Swarm
from stringnet.core.sizing import Sizing
from stringnet.core.tuning import planning as tuning


def join_crowded(sizing: Sizing, situation: Situation, swarms: list[Swarm]) -> list[Swarm]:
    """The swarms, after joining those whose nets would overlap."""
    joined: list[Swarm] = []
    for swarm in swarms:
        attackers = swarm
        for other in joined:
            if _crowded(sizing, situation, swarm, other):
                joined.remove(other)
                attackers = swarm + other
                break
        joined.append(tuple(sorted(attackers)))
    return joined


def _crowded(sizing: Sizing, situation: Situation, first: Swarm, second: Swarm) -> bool:
    first_centre, first_spread = situation.footprint(first)
    second_centre, second_spread = situation.footprint(second)
    needed = sizing.net_radius(len(first), first_spread) + sizing.net_radius(len(second), second_spread)
    return abs(first_centre.r - second_centre.r) < tuning.CROWDED * needed
