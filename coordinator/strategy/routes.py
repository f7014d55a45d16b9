"""Keeping cover when outnumbered: several captures in a row for each defender, ordered by who can breach first.

A route is flown on paper against attackers that head straight for the protected area, except that one seen running
away is taken to keep running. Routes are judged by their slack, the time left between each capture and the breach
that it prevents. A chase that eats the slack of a later capture therefore gives way to it at the next plan.
"""

import math
from collections.abc import Mapping

import numpy as np
from scipy.optimize import linear_sum_assignment

from stringnet.coordinator.planning.situation import Routes
from stringnet.core.geometry.plane import State, dot, unit
from stringnet.core.scales import Scales
from stringnet.core.tuning import planning as tuning
from stringnet.core.vehicles.interception import arrival, detour_time


class Router:
    def __init__(
        self,
        scales: Scales,
        defenders: Mapping[int, State],
        attackers: Mapping[int, State],
        detours: dict[tuple[int, int], float] | None = None,
    ) -> None:
        """`detours` holds what going round has lately cost each defender against each attacker [s], and is added to."""
        self._scales, self.margin = scales, tuning.MARGIN * scales.transit
        self._starts = {j: r + v * scales.response for j, (r, v) in defenders.items()}
        self._defenders, self._attackers, self._detours = defenders, attackers, {} if detours is None else detours
        self.deadline: dict[int, float] = {}
        self._inbound: dict[int, State] = {}
        self._running: dict[int, State] = {}
        for i, attacker in attackers.items():
            self.deadline[i], pull = arrival(scales, attacker)
            cruise = pull * scales.response + scales.wind
            self._inbound[i] = State(attacker.r + (attacker.v - cruise) * scales.response, cruise)
            away = dot(attacker.v, unit(pull)) < tuning.RUNNING_COSINE * abs(attacker.v)
            if away and abs(attacker.v) > tuning.RUNNING_SPEED * scales.attacker_speed:
                self._running[i] = attacker

    def _detour(self, j: int, i: int) -> float:
        if (j, i) not in self._detours:
            self._detours[j, i] = detour_time(self._scales, self._defenders[j].r, self._attackers[i].r)
        return self._detours[j, i]

    def fly(self, defender: int, route: tuple[int, ...]) -> list[tuple[float, float]]:
        """The time and the slack of each capture [s]."""
        scales, speed = self._scales, tuning.CRUISE * self._scales.speed
        place, t, legs = self._starts[defender], 0.0, list[tuple[float, float]]()
        for i in route:
            r, v = self._running[i] if not legs and i in self._running else self._inbound[i]
            gap = r + v * t - place
            if legs and abs(gap) < tuning.BUNCH * scales.capture_radius:
                leg = abs(gap) / speed
            else:
                gap += v * scales.response
                a, b = max(speed * speed - dot(v, v), tuning.LEAST_ADVANTAGE * speed * speed), dot(gap, v)
                leg = scales.response + (b + math.sqrt(b * b + a * dot(gap, gap))) / a
            if scales.site and not legs:
                leg += self._detour(defender, i)
            slack = self.deadline[i] - t - leg
            legs.append((t + leg, slack))
            if slack > -self.margin:  # a hopeless capture is not flown
                t += leg
                place = r + v * t
        return legs

    def cost(self, defender: int, route: tuple[int, ...]) -> float:
        total = 0.0
        for t, slack in self.fly(defender, route):
            short = max(tuning.COMFORT - slack / self.margin, 0.0)
            price = tuning.SHORTFALL_PRICE * min(short, tuning.WORST_SHORTFALL) ** tuning.SHORTFALL_POWER
            total += t / self.margin + price + (tuning.BREACH if slack < 0 else 0.0)
        return total

    def slack(self, routes: Routes) -> dict[int, float]:
        return {
            i: slack for j, route in routes.items() for i, (_, slack) in zip(route, self.fly(j, route), strict=True)
        }

    def gets_away(self, routes: Routes) -> bool:
        """Whether an attacker that is running would leave the sensing zone before its defender caught it."""
        scales = self._scales
        chased = ((j, route[0]) for j, route in routes.items() if route and route[0] in self._running)
        ends = (self._running[i].r + self._running[i].v * self.fly(j, (i,))[0][0] for j, i in chased)
        return any(abs(end - scales.protected) > scales.sensing_radius for end in ends)

    def plan(self, current: Routes) -> Routes:
        """The current routes completed and improved, unless routes made afresh are clearly better.

        With a defender for each attacker, none is given two: one that dodges would hold up the rest of its route.
        """
        if len(current) >= len(self.deadline):
            return self._one_each(current)
        kept, fresh = self._improved(current), self._improved(dict.fromkeys(current, ()))
        old, new = (sum(self.cost(j, route) for j, route in routes.items()) for routes in (kept, fresh))
        return fresh if new < tuning.FRESH_SHARE * old - tuning.FRESH_GAIN else kept

    def _one_each(self, current: Routes) -> Routes:
        defenders, attackers = list(current), list(self.deadline)
        cost = np.array([[self.cost(j, (i,)) for i in attackers] for j in defenders])
        kept = np.array([[current[j][:1] == (i,) for i in attackers] for j in defenders])
        rows, columns = linear_sum_assignment(np.where(kept, tuning.FRESH_SHARE * cost - tuning.LEAST_GAIN, cost))
        return dict.fromkeys(current, ()) | {defenders[j]: (attackers[i],) for j, i in zip(rows, columns, strict=True)}

    def _improved(self, start: Routes) -> Routes:
        routes = dict(start)
        costs = {j: self.cost(j, route) for j, route in routes.items()}
        owner = {i: j for j, route in routes.items() for i in route}
        urgent = sorted(self.deadline, key=self.deadline.__getitem__)
        for i in [*(i for i in urgent if i not in owner), *urgent[: tuning.MOVES]]:
            before: Routes = {}
            saved = math.inf
            if i in owner:
                j = owner[i]
                before, routes[j] = {j: routes[j]}, tuple(k for k in routes[j] if k != i)
                whole, costs[j] = costs[j], self.cost(j, routes[j])
                saved = whole - costs[j]
            added, taker, route = self._best_place(i, routes, costs)
            if added < saved - tuning.LEAST_GAIN:
                routes[taker], costs[taker], owner[i] = route, costs[taker] + added, taker
            else:
                routes.update(before)
                costs[owner[i]] += saved
        return routes

    def _best_place(self, i: int, routes: Routes, costs: dict[int, float]) -> tuple[float, int, tuple[int, ...]]:
        here, string = self._inbound[i].r, self._scales.string

        def remoteness(j: int) -> float:
            places = [self._starts[j], *(self._inbound[k].r for k in routes[j])]
            return min(abs(place - here) for place in places) + tuning.LOAD_DISTANCE * string * len(routes[j])

        idle = [j for j in routes if not routes[j]]
        takers = {
            *sorted(routes, key=remoteness)[: tuning.CANDIDATES],
            *sorted(idle, key=remoteness)[: tuning.IDLE_CANDIDATES],
        }
        options = []
        for j in takers:
            count = len(routes[j])
            for place in range(count + 1) if count < tuning.LONG_ROUTE else (0, 1, 2, count // 2, count - 1, count):
                route = (*routes[j][:place], i, *routes[j][place:])
                options.append((self.cost(j, route) - costs[j], j, route))
        return min(options)
