"""A defender's thrust: what its duty asks for, and what is left of that after the barrier filter."""

from typing import NamedTuple

from stringnet.agents.conduct import Conduct
from stringnet.agents.guidance.laws import intercept, track
from stringnet.agents.guidance.lookout import Lookout
from stringnet.agents.guidance.safety import keep_right, safe_thrust
from stringnet.agents.guidance.walls import Walls
from stringnet.agents.knowledge import Knowledge
from stringnet.agents.net.team import Team
from stringnet.core.geometry.halfplanes import project
from stringnet.core.geometry.plane import State, dot, unit
from stringnet.core.tuning.planning import CLOSING_SPEED
from stringnet.core.vehicles.stopping import Body
from stringnet.protocol.orders import Order


class Capture(NamedTuple):
    """The attacker to capture, by its id and by its place."""

    attacker: int | None = None
    place: tuple[float, float] | None = None


class Aim(NamedTuple):
    goal: State  # its slot, its target or its post
    capture: Capture = Capture()
    chasing: bool = False


class Navigator:
    def __init__(
        self, me: int, conduct: Conduct, knowledge: Knowledge, lookout: Lookout, walls: Walls | None = None
    ) -> None:
        self._scales, self._conduct, self._knowledge, self._lookout = conduct.scales, conduct, knowledge, lookout
        self._post, self._passage = Aim(State(conduct.scales.homes[me], 0j)), conduct.passage(conduct.scales)
        self._walls, self._wayfinder, self._screened, self._may_lead = walls, None, False, True
        self._passing = False
        if walls:
            from stringnet.agents.guidance.wayfinder import Wayfinder

            self._wayfinder = Wayfinder(conduct.scales)

    @property
    def busy(self) -> bool:
        """Whether it is getting past a net."""
        return self._passing

    def nominal(
        self, now: float, body: Body, order: Order, ordered: float, team: Team | None, routine: bool
    ) -> tuple[complex, State, Capture]:
        """The nominal thrust, what it aims at, and the attacker to capture.

        It flies its twin, which is as far ahead of it as its airframe is late, and so it leads its goal by as much.
        """
        scales, passage, own = self._scales, self._passage, body.twin
        goal, capture, chasing = Aim(team.own_slot(now)) if team else self._aim(now, body, order, ordered)
        led = State(goal.r + goal.v * scales.lateness, goal.v) if scales.lateness else goal
        tied = team is not None and team.formation.phase.tied  # its lead keeps the whole net clear of others
        if self._wayfinder:
            thrust, bound_for = self._round_obstacles(now, body, led, chasing, routine)
        else:
            thrust, bound_for = intercept(scales, own, led) if chasing else (track(scales, own, led), led.r)
        self._passing &= not tied
        if tied:
            return thrust, goal, capture
        if routine:
            passage.plan(now, own.r, bound_for, self._knowledge.nets(now))
            self._passing = passage.hindered
        return thrust if passage.detour is None else track(scales, own, State(own.r, passage.detour)), goal, capture

    def _round_obstacles(
        self, now: float, body: Body, goal: State, chasing: bool, routine: bool
    ) -> tuple[complex, complex]:
        """A target that is screened, or hangs back by a fence, is taken to hold its course. It is led only in view."""
        scales, wayfinder, own = self._scales, self._wayfinder, body.twin
        assert wayfinder and scales.site
        if routine:
            wayfinder.plan(now, body.r, goal.r)
        if aim := wayfinder.aim(own.r):
            return track(scales, own, aim), wayfinder.next_point or goal.r
        if not chasing:
            return track(scales, own, goal), goal.r
        if routine:
            coming = dot(unit(scales.protected - goal.r), goal.v) > CLOSING_SPEED * scales.attacker_speed
            self._screened = not scales.site.in_view(goal.r, scales.protected) or bool(scales.site.fence and not coming)
        thrust, meeting = intercept(scales, own, goal, scales.drag * (goal.v - scales.wind) if self._screened else None)
        if routine:
            self._may_lead = meeting == goal.r or wayfinder.roadmap.clear(body.r, meeting)
        return (
            (thrust, meeting)
            if self._may_lead
            else (track(scales, own, State(own.r, scales.speed * unit(goal.r - own.r))), goal.r)
        )

    def _aim(self, now: float, body: Body, order: Order, ordered: float) -> Aim:
        own = State(body.r, body.twin.v)
        if targets := self._knowledge.targets(order.targets, now):
            first, nearest = next(iter(targets.values())), min(targets, key=lambda i: abs(targets[i].r - own.r))
            place = self._conduct.waiting_place(own, first, now - ordered)
            ahead = targets[nearest].r + targets[nearest].v * self._scales.dt  # captures are judged after the move
            capture = Capture(nearest, (ahead.real, ahead.imag))
            return Aim(first, capture, chasing=True) if place is None else Aim(State(place, 0j), capture)
        if order.targets and self._knowledge.picture.epoch != order.epoch:  # its target's track is still on the way
            return Aim(State(own.r + own.v * self._scales.response, 0j))
        return self._post

    def filtered(self, now: float, own: State, nominal: complex, team: Team | None) -> tuple[complex, bool]:
        """The nearest safe thrust, and whether the barriers conflicted."""
        planes, limit = self._lookout.barriers(now, own), self._scales.accel
        if not (team and team.formation.phase.tied):
            nominal = keep_right(nominal, planes) if planes else nominal
            # Keeping off strings gives way to keeping off defenders.
            if strings := self._passage.barriers(now, own):
                nominal = project(nominal, strings, limit) or nominal
        planes += self._walls.barriers(own) if self._walls else ()
        planes += self._lookout.attacker_barriers(now, own) if self._knowledge.flown else ()
        return safe_thrust(nominal, planes, limit) if planes else (nominal, False)
