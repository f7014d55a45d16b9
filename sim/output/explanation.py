"""What a stored run shows about one defender at one time: its motion, its order, and what changed its command.

`explanation_text.py` puts these facts into words. Times are in ticks, and vectors are x + iy.
"""

import itertools
import math
import re
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from stringnet.core.errors import InputError
from stringnet.core.names import COORDINATOR, node_name
from stringnet.core.scenario.assumptions import true_scales
from stringnet.protocol.orders import NO_EPOCH
from stringnet.sim.output.decisions import Decision, Decisions, Limit
from stringnet.sim.output.recording import Reader, Record
from stringnet.sim.output.stored import Run
from stringnet.sim.output.trace import unbroken

STILL_SHARE = 0.02  # of its top speed; a slower defender stands still
SHORTEST_SPELL = 1.0  # a shorter standstill is only a turn, and a shorter constraint is left out of a history [s]
LONGEST_PAUSE = 0.5  # a constraint that acts again within this time has not ended [s]
EVENT_WINDOW = 5.0  # events this near in time are related to a defender that moves [s]
MOST_EVENTS = 6


class Spell(NamedTuple):
    """The ticks from `since` up to, but not including, `until`."""

    since: int
    until: int


class OrderSpell(NamedTuple):
    """An order, as a defender's statuses give it."""

    since: int
    given: bool  # false before the first order
    epoch: tuple[int, int]
    lead: int | None  # of its net
    targets: list[int]
    reason: str
    role: str  # in the last status up to the time in question


class Teammate(NamedTuple):
    """Another member of the defender's net."""

    defender: int
    decision: Decision | None  # None if it has crashed, or has stopped reporting


class Explanation(NamedTuple):
    """The facts about one defender at one tick."""

    defender: int
    tick: int
    dt: float  # [s]
    last_tick: int  # of the recording
    position: complex  # true [m]
    velocity: complex  # true [m/s]
    crashed_at: int | None  # None unless it has crashed by now
    standstill: Spell | None
    order: OrderSpell | None  # None before its first status
    recorded: bool  # whether the run has decisions at all
    decision: Decision | None  # the one in force; of a crashed defender, its last
    spells: list[tuple[Limit, Spell]]  # of the constraints that act now
    other_spells: list[tuple[Limit, Spell]]  # of the constraints that act at other times of the standstill
    teammates: list[Teammate]
    events: list[dict[str, Any]]  # that are about it, or about what holds it
    tolerance: float  # a defender this near to its goal is at it [m]
    controller: str  # the plug-in that computes the nominal thrust, if any

    def seconds(self, tick: int) -> float:
        """The time of a tick [s]."""
        return round(tick * self.dt, 9)


class _Reading:
    """One pass over a recording, which keeps the whole team's telemetry but only one defender's motion."""

    def __init__(self, run: Run, defender: int) -> None:
        self.decisions = Decisions(run.scenario)
        self.statuses: dict[int, list[Any]] = {}  # by defender
        self.crashes: dict[int, int] = {}  # the tick of each defender's crash
        self.events: list[dict[str, Any]] = []
        reader = Reader(run.folder, run.salvage)
        motions = []
        for record in unbroken(reader.records()):
            count = reader.header["defenders"]
            if not 0 <= defender < count:
                raise InputError(f"--defender {defender}: this run's defenders are numbered from 0 to {count - 1}")
            motions.append(record["defenders"][:, defender, :4].copy())
            self._take(record)
        if not motions:
            raise InputError(f"{run.folder}: its recording has no intact first tick, so there is nothing to explain")
        self.dt: float = reader.header["dt"]
        self.positions, self.velocities = np.concatenate(motions).view(complex).T

    def _take(self, record: Record) -> None:
        self.decisions.add(record)
        self.events += record["events"]
        for status in record["statuses"]:
            self.statuses.setdefault(status[1], []).append(status)
        for crashed in np.flatnonzero(record["lost"][-1]).tolist():
            self.crashes.setdefault(crashed, record["first"] + int(record["lost"][:, crashed].argmax()))

    def order(self, defender: int, tick: int) -> OrderSpell | None:
        """The order in force at this tick."""
        order = None
        for reported, _, role, listed_epoch, lead, targets, reason, *_ in self.statuses.get(defender, []):
            if reported > tick:
                break
            epoch = tuple(listed_epoch)
            since = order.since if order and order.epoch == epoch else reported
            order = OrderSpell(since, epoch != NO_EPOCH, epoch, lead, targets, reason, role)
        return order

    def teammates(self, defender: int, order: OrderSpell | None, tick: int) -> list[Teammate]:
        """The other defenders that have the same order to form a net."""
        if order is None or order.lead is None:
            return []
        teammates = []
        for other in sorted(self.statuses.keys() - {defender}):
            theirs = self.order(other, tick)
            if theirs and theirs.epoch == order.epoch and theirs.lead == order.lead:
                has_crashed = self.crashes.get(other, math.inf) <= tick
                teammates.append(Teammate(other, None if has_crashed else self.decisions.at(other, tick)))
        return teammates


def explain(run: Run, defender: int, at: float) -> Explanation:
    """The facts about a defender at the time `at` [s]. Raises InputError if the run has no such defender or time."""
    reading = _Reading(run, defender)
    dt = reading.dt
    last_tick = len(reading.positions) - 1
    rounding = 1e-4 * dt  # so that a time that is typed as a decimal falls on its tick
    duration = round(last_tick * dt, 6)
    if not 0 <= at <= max(duration + rounding, round(duration, 1)):  # `run` prints the duration to a tenth
        raise InputError(f"--at {at:g}: the recording runs from 0 to {duration} s")
    tick = min(math.floor((at + rounding) / dt), last_tick)

    scales = true_scales(run.scenario)
    end = reading.crashes.get(defender, last_tick + 1)
    crashed_at = end if end <= tick else None
    still_speed = STILL_SHARE * scales.speed + run.scenario.wind.gust
    standstill = _standstill(np.abs(reading.velocities[:end]) < still_speed, tick, dt)
    decision = reading.decisions.at(defender, min(tick, end - 1))
    limits = decision.limits if decision and crashed_at is None else ()

    spells = []
    other_spells = []
    for limit, spell in _limit_spells(reading.decisions.of(defender), end, dt):
        if limit in limits and spell.since <= tick < spell.until:
            spells.append((limit, spell))
        elif standstill and _overlap(spell, standstill) * dt >= SHORTEST_SPELL:
            other_spells.append((limit, spell))

    window = round(EVENT_WINDOW / dt)
    period = standstill or Spell(tick - window, tick + window)
    order = reading.order(defender, tick)
    return Explanation(
        defender=defender,
        tick=tick,
        dt=dt,
        last_tick=last_tick,
        position=reading.positions.item(tick),
        velocity=reading.velocities.item(tick),
        crashed_at=crashed_at,
        standstill=standstill,
        order=order,
        recorded=reading.decisions.recorded,
        decision=decision,
        spells=spells,
        other_spells=other_spells,
        teammates=reading.teammates(defender, order, tick),
        events=_related_events(reading, defender, tick, period, _parties(defender, decision)),
        tolerance=scales.safety,
        controller=run.scenario.strategy.controller or "",
    )


def _overlap(one: Spell, other: Spell) -> int:
    return min(one.until, other.until) - max(one.since, other.since)


def _standstill(still: np.ndarray, tick: int, dt: float) -> Spell | None:
    """The unbroken ticks round this one on which `still` is true, if they last long enough."""
    if tick >= len(still) or not still[tick]:
        return None
    moving = np.flatnonzero(~still)
    since = int(moving[moving < tick].max(initial=-1)) + 1
    until = int(moving[moving > tick].min(initial=len(still)))
    if (until - since) * dt < SHORTEST_SPELL:
        return None
    return Spell(since, until)


def _limit_spells(decisions: Iterable[Decision], end: int, dt: float) -> list[tuple[Limit, Spell]]:
    """Each spell in which a constraint changed one defender's command, in order of their starts, up to tick `end`."""
    spells: dict[Limit, list[Spell]] = {}
    for decision, following in itertools.pairwise(itertools.chain(decisions, [None])):
        assert decision is not None
        until = min(following.tick if following else end, decision.last_tick + 1)
        for limit in decision.limits:
            earlier = spells.setdefault(limit, [])
            since = decision.tick
            if earlier and (since - earlier[-1].until) * dt <= LONGEST_PAUSE:
                since = earlier.pop().since
            earlier.append(Spell(since, until))
    return sorted(((limit, spell) for limit in spells for spell in spells[limit]), key=lambda pair: pair[1])


def _parties(defender: int, decision: Decision | None) -> set[str]:
    """The names of the nodes whose faults could explain this decision."""
    nodes = {defender}
    if decision:
        nodes.update(limit.defender for limit in decision.limits if limit.defender is not None)
        if decision.lease_expired:
            nodes.add(COORDINATOR)
    return set(map(node_name, nodes))


def _related_events(
    reading: _Reading, defender: int, tick: int, period: Spell, parties: set[str]
) -> list[dict[str, Any]]:
    """The last fault of each party, and the events of the period that the defender reported or that name it."""
    name = node_name(defender)
    naming = re.compile(rf"\b{name}\b")
    faults = {}
    about_it = []
    for event in reading.events:
        event_tick = round(event["t"] / reading.dt)
        if event["kind"] == "fault" and event_tick <= tick and event.get("target") in parties:
            faults[event["target"]] = event
        elif period.since <= event_tick <= period.until and (event["node"] == name or naming.search(event["text"])):
            about_it.append(event)
    about_it.sort(key=lambda event: abs(event["t"] - tick * reading.dt))
    return sorted([*faults.values(), *about_it[:MOST_EVENTS]], key=lambda event: event["t"])


def as_json(facts: Explanation) -> dict[str, Any]:
    """What `stringnet explain --json` prints; docs/explaining.md describes the keys."""
    order = facts.order
    result: dict[str, Any] = {
        "defender": facts.defender,
        "t": facts.seconds(facts.tick),
        "position": _pair(facts.position),
        "velocity": _pair(facts.velocity),
        "role": order.role if order else None,
        **dict.fromkeys(("goal", "nominal", "applied", "limited_by", "aim", "decided_at", "order", "standstill")),
        "constraints": [limit._asdict() | _times(facts, spell) for limit, spell in facts.spells],
        "stopping_set": [],
        "keep_out_regions": [],
        "events": facts.events,
    }
    if order:
        since = facts.seconds(order.since)
        result["order"] = {"since": since, "lead": order.lead, "targets": order.targets, "reason": order.reason}
    if facts.standstill:
        result["standstill"] = _times(facts, facts.standstill)
    if facts.crashed_at is not None:
        goal = facts.decision.goal if facts.decision else facts.position
        no_thrust = _pair(0j)
        result.update(role="crashed", goal=_pair(goal), nominal=no_thrust, applied=no_thrust, limited_by=[])
    elif facts.decision:
        result |= _decision_json(facts.decision) | {"decided_at": facts.seconds(facts.decision.tick)}
    return result


def _decision_json(decision: Decision) -> dict[str, Any]:
    regions = [{"defender": silent, "corners": list(map(_pair, corners))} for silent, corners in decision.regions]
    return {
        "role": decision.role,
        "aim": decision.aim,
        "goal": _pair(decision.goal),
        "nominal": _pair(decision.nominal),
        "applied": _pair(decision.applied),
        "limited_by": decision.limited_by,
        "stopping_set": list(map(_pair, decision.stopping_set)),
        "keep_out_regions": regions,
    }


def _times(facts: Explanation, spell: Spell) -> dict[str, float]:
    return {"since": facts.seconds(spell.since), "until": facts.seconds(min(spell.until, facts.last_tick))}


def _pair(vector: complex) -> list[float]:
    return [vector.real + 0.0, vector.imag + 0.0]  # adding zero turns -0.0 into 0.0
