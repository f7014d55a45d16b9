"""Routing interceptors: several captures in a row for each defender, ordered by which attacker can breach first.

A route is predicted against attackers that head straight for the protected area, except that an attacker seen fleeing
is assumed to keep fleeing. Routes are judged by their *margins*: the time between each capture and the breach that it
prevents. So a chase that uses up the margin of a later capture gives way to that capture in the next plan.

With a defender for each attacker, the margin of `interception_margin.py` outranks those predictions. A pair is *secure*
if it has that margin, or is about to capture. If every pair is secure, so is every pair that replaces them.
"""

import math
from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import linear_sum_assignment

from stringnet.coordinator.planning.situation import Routes
from stringnet.core.geometry.plane import State, dot, unit
from stringnet.core.scales import Scales
from stringnet.core.tuning import planning as tuning
from stringnet.core.vehicles.interception import arrival, capture_time, detour_time
from stringnet.core.vehicles.interception_margin import margin_table, required_margin


class Router:
    """Predicts and improves routes for one situation.

    `detours` caches the time [s] that obstacles cost each (defender, attacker). The caller may keep it between plans.
    `delay` is the radio's [s].
    """

    def __init__(
        self,
        scales: Scales,
        defenders: Mapping[int, State],
        attackers: Mapping[int, State],
        detours: dict[tuple[int, int], float] | None = None,
        delay: float = 0.0,
    ) -> None:
        self.target_margin = tuning.MARGIN * scales.transit  # [s]
        self.breach_times: dict[int, float] = {}  # the earliest, by attacker [s]
        self._scales = scales
        self._defenders = defenders
        self._attackers = attackers
        self._detours = {} if detours is None else detours
        self._handover = required_margin(scales, delay)  # the time that a new order costs [s]
        self._close_chases: dict[tuple[int, int], float] = {}  # a cache for `_close_chase`
        self._starts = {j: r + v * scales.response for j, (r, v) in defenders.items()}  # where each would coast to
        self._inbound: dict[int, State] = {}  # each attacker's fastest path, as motion at a constant velocity
        self._fleeing: dict[int, State] = {}

        for i, attacker in attackers.items():
            self.breach_times[i], thrust = arrival(scales, attacker)
            cruise = thrust * scales.response + scales.wind
            self._inbound[i] = State(attacker.r + (attacker.v - cruise) * scales.response, cruise)
            heading_away = dot(attacker.v, unit(thrust)) < tuning.RUNNING_COSINE * abs(attacker.v)
            if heading_away and abs(attacker.v) > tuning.RUNNING_SPEED * scales.attacker_speed:
                self._fleeing[i] = attacker

    # Predicting routes

    def predict(self, defender: int, route: tuple[int, ...]) -> list[tuple[float, float]]:
        """The time from now and the margin of each capture on this route [s]."""
        scales = self._scales
        speed = tuning.CRUISE * scales.speed
        position = self._starts[defender]
        t = 0.0
        captures: list[tuple[float, float]] = []
        for i in route:
            first = not captures
            r, v = self._fleeing[i] if first and i in self._fleeing else self._inbound[i]
            # After one response time to turn, the chase takes the positive root s of |gap + v s| = speed s.
            gap = r + v * (t + scales.response) - position
            a = max(speed * speed - dot(v, v), tuning.LEAST_ADVANTAGE * speed * speed)
            b = dot(gap, v)
            chase_time = scales.response + (b + math.sqrt(b * b + a * dot(gap, gap))) / a
            if scales.site and first:
                chase_time += self._detour(defender, i)
            if first:
                chase_time = min(chase_time, self._close_chase(defender, i))

            margin = self.breach_times[i] - t - chase_time
            captures.append((t + chase_time, margin))
            if margin > -self.target_margin:  # a hopeless capture is not attempted
                t += chase_time
                position = r + v * t
        return captures

    def _close_chase(self, j: int, i: int) -> float:
        """The exact time to capture [s] if the two are so near that their coast points may have passed; else inf."""
        scales = self._scales
        defender = self._defenders[j]
        attacker = self._attackers[i]
        if abs(attacker.r - defender.r) > abs(attacker.v - defender.v) * scales.response + scales.capture_radius:
            return math.inf
        if (j, i) not in self._close_chases:
            course = self._fleeing.get(i, self._inbound[i]).v
            self._close_chases[j, i] = capture_time(scales, defender, attacker, scales.drag * (course - scales.wind))
        return self._close_chases[j, i]

    def secure(self, current: Routes) -> NDArray[np.bool_]:
        """[defender of `current`, attacker]: whether the pair is secure.

        A new pair must still have its interception margin when its order takes effect.
        """
        defenders = [self._defenders[j] for j in current]
        margins = margin_table(self._scales, defenders, list(self._attackers.values()))
        secure = margins >= self._handover
        ids = list(current)
        for row, column in np.argwhere(self._under_way(current)).tolist():
            j = ids[row]
            i = current[j][0]
            finishing = self._close_chase(j, i) < min(self._scales.transit, self.breach_times[i])
            secure[row, column] = finishing or margins[row, column] >= 0
        return secure

    def secured(self, routes: Routes) -> set[int]:
        """The attackers that are first on a route, in a secure pair."""
        if not routes:
            return set()
        has_secure_pair = (self.secure(routes) & self._under_way(routes)).any(axis=1)
        return {route[0] for route, secure in zip(routes.values(), has_secure_pair.flat, strict=True) if secure}

    def _under_way(self, routes: Routes) -> NDArray[np.bool_]:
        """[defender of `routes`, attacker]: whether the attacker is the defender's first target."""
        first_targets = np.array([route[0] if route else -1 for route in routes.values()])
        return first_targets[:, None] == np.array(list(self._attackers))

    def _detour(self, j: int, i: int) -> float:
        if (j, i) not in self._detours:
            self._detours[j, i] = detour_time(self._scales, self._defenders[j].r, self._attackers[i].r)
        return self._detours[j, i]

    def cost(self, defender: int, route: tuple[int, ...]) -> float:
        """The sum of the capture times, with penalties for small margins and breaches, in target margins."""
        total = 0.0
        for t, margin in self.predict(defender, route):
            shortfall = max(tuning.COMFORT - margin / self.target_margin, 0.0)
            penalty = tuning.SHORTFALL_PRICE * min(shortfall, tuning.WORST_SHORTFALL) ** tuning.SHORTFALL_POWER
            breach_penalty = tuning.BREACH if margin < 0 else 0.0
            total += t / self.target_margin + penalty + breach_penalty
        return total

    def margins(self, routes: Routes) -> dict[int, float]:
        """The margin of the capture of each attacker that is on a route [s]."""
        margins = {}
        for j, route in routes.items():
            for i, (_, margin) in zip(route, self.predict(j, route), strict=True):
                margins[i] = margin
        return margins

    # Improving routes

    def plan(self, current: Routes) -> Routes:
        """The current routes, completed and improved.

        With a defender for each attacker, no defender gets two: an attacker that dodges would delay the whole route.
        """
        if len(current) >= len(self.breach_times):
            return self._one_each(current)
        return self._improved(current)

    def _one_each(self, current: Routes) -> Routes:
        """A linear assignment. Current pairs get a discount, since a new order takes time."""
        defenders = list(current)
        attackers = list(self.breach_times)
        secure = self.secure(current)
        under_way = self._under_way(current)
        cost = np.empty(secure.shape)
        for row, j in enumerate(defenders):
            cost[row] = [self._pair_cost(j, i, secure[row, column]) for column, i in enumerate(attackers)]
        discounted = np.where(under_way, tuning.KEPT_SHARE * cost - tuning.LEAST_GAIN, cost)
        if (secure & under_way).any(axis=0).all():
            discounted[~secure] = math.inf

        routes: Routes = dict.fromkeys(current, ())
        for row, column in zip(*linear_sum_assignment(discounted), strict=True):
            routes[defenders[row]] = (attackers[column],)
        return routes

    def _pair_cost(self, j: int, i: int, secure: bool) -> float:
        """A secure pair costs only its time, so it is not broken up for a margin that it does not need."""
        if not secure:
            return self.cost(j, (i,)) + tuning.INSECURE * tuning.BREACH
        ((t, _),) = self.predict(j, (i,))
        return t / self.target_margin

    def _improved(self, start: Routes) -> Routes:
        """Local search: insert each unassigned attacker where it costs least, then try to move the most urgent."""
        routes = dict(start)
        costs = {j: self.cost(j, route) for j, route in routes.items()}
        owners = {i: j for j, route in routes.items() for i in route}
        by_urgency = sorted(self.breach_times, key=self.breach_times.__getitem__)
        unassigned = [i for i in by_urgency if i not in owners]
        for i in unassigned + by_urgency[: tuning.MOVES]:
            self._move(i, routes, costs, owners)
        return routes

    def _move(self, attacker: int, routes: Routes, costs: dict[int, float], owners: dict[int, int]) -> None:
        """Take the attacker off its route and insert it where it costs least. Undo that if the gain is too small."""
        undo: Routes = {}
        saved = math.inf
        if attacker in owners:
            owner = owners[attacker]
            undo = {owner: routes[owner]}
            cost_before = costs[owner]
            routes[owner] = tuple(i for i in routes[owner] if i != attacker)
            costs[owner] = self.cost(owner, routes[owner])
            saved = cost_before - costs[owner]

        added, new_owner, route = self._cheapest_insertion(attacker, routes, costs)
        if added < saved - tuning.LEAST_GAIN:
            routes[new_owner] = route
            costs[new_owner] += added
            owners[attacker] = new_owner
        else:
            routes.update(undo)
            costs[owners[attacker]] += saved

    def _cheapest_insertion(
        self, attacker: int, routes: Routes, costs: dict[int, float]
    ) -> tuple[float, int, tuple[int, ...]]:
        """The added cost, the defender and its new route. Only the nearest defenders are tried."""
        target = self._inbound[attacker].r

        def remoteness(j: int) -> float:
            waypoints = [self._starts[j], *(self._inbound[i].r for i in routes[j])]
            workload = tuning.LOAD_DISTANCE * self._scales.string * len(routes[j])
            return min(abs(waypoint - target) for waypoint in waypoints) + workload

        nearest_first = sorted(routes, key=remoteness)
        idle = [j for j in nearest_first if not routes[j]]
        options = []
        for j in {*nearest_first[: tuning.CANDIDATES], *idle[: tuning.IDLE_CANDIDATES]}:
            for index in _insertion_indices(len(routes[j])):
                route = (*routes[j][:index], attacker, *routes[j][index:])
                options.append((self.cost(j, route) - costs[j], j, route))
        return min(options)


def _insertion_indices(length: int) -> Sequence[int]:
    """Every place in a short route; only the start, the middle and the end of a long one."""
    if length < tuning.LONG_ROUTE:
        return range(length + 1)
    return (0, 1, 2, length // 2, length - 1, length)
