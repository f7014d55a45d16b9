"""A third strategy: hold a perimeter.

It herds only large swarms, gives one up as soon as it crosses the perimeter, and sends the nearest defender at the most
urgent attacker instead of solving CADAA. Whatever it does not answer itself is answered as in paper mode.

    stringnet run paper-3 --set strategy.mode=perimeter:Perimeter --allow-code    # from this folder
"""

from typing import Any

import stringnet

WORTH_A_NET = 5  # attackers; a smaller swarm is quicker to intercept
PERIMETER = 6  # in radii of the protected area


class Perimeter(stringnet.PaperStrategy):
    def swarms(self, plan: Any, attackers: list[int]) -> list[tuple[int, ...]]:
        return [swarm for swarm in super().swarms(plan, attackers) if len(swarm) >= WORTH_A_NET]

    def risk_taking(self, plan: Any, net: Any, swarm: tuple[int, ...]) -> str | None:
        nearest = min(self._range(plan, attacker) for attacker in swarm)
        return "its swarm has crossed the perimeter" if nearest < PERIMETER * self.scales.protected_radius else None

    def pair(self, plan: Any, defenders: list[int], attackers: list[int]) -> dict[int, int]:
        situation, free, pairs = plan.situation, set(defenders), {}
        for attacker in sorted(attackers, key=lambda i: self._range(plan, i))[: len(defenders)]:
            place = situation.attackers[attacker].r
            _, nearest = min((abs(situation.defenders[j].r - place), j) for j in free)
            free.remove(nearest)
            pairs[nearest] = attacker
        return pairs

    def _range(self, plan: Any, attacker: int) -> float:
        return abs(plan.situation.attackers[attacker].r - self.scales.protected)
