"""An `Explanation` in plain words: the answer first, then the goal, the order, the thrusts and related events."""

from stringnet.core.geometry.plane import cross, unit
from stringnet.core.names import node_name
from stringnet.sim.output.decisions import NOT_RECORDED, Decision, Limit, Region
from stringnet.sim.output.explanation import Explanation, Spell, Teammate

MOST_LISTED = 5  # teammates, or earlier and later constraints
REGION_ERROR = 0.01  # a recorded region may reach this share of its width beyond the true one

GOALS = {
    "slot": "its slot in the net",
    "target": "its target",
    "ambush": "the place where it awaits its target",
    "track": "the place where it coasts to rest",
    "start": "its starting position",
    "relay": "its post as a radio relay",
    "hold": "the place where it comes to rest",
}
REASONS_TO_WAIT = {
    "slot": "It is at its slot, and moves only when its lead moves the net.",
    "ambush": "It is waiting for its target to come nearer before it gives chase.",
    "track": "It is waiting for a track of its target.",
    "start": "It is at its post, which is its starting position, and has no target to chase.",
    "relay": "It is at its post as a radio relay.",
}


def sentences(facts: Explanation) -> list[str]:
    """The lines that `stringnet explain` prints. Reasons and events may hold users' text."""
    lines = [_motion(facts)]
    decision = facts.decision
    if facts.crashed_at is not None:
        lines.append("A crashed defender decides nothing, and stays where it was lost.")
    elif decision:
        lines += _causes(facts, decision) + _remarks(decision) + _history(facts)
    elif not facts.recorded:
        lines.append(f"This run {NOT_RECORDED}.")
    else:
        lines.append("No decision is in force: its node was not running, or its reports did not reach the simulator.")

    lines.append("")
    if decision and facts.crashed_at is None:
        lines += _decision(decision)
    elif facts.order:
        lines.append(f"Role:    {facts.order.role}, when it last reported")
    lines += _order(facts)
    if facts.events:
        lines += ["", "Related events:"]
        lines += [f"  {_time(event['t']):>8}  {event['node']:<12} {event['text']}" for event in facts.events]
    return lines


def _motion(facts: Explanation) -> str:
    opening = f"At {_time(facts.seconds(facts.tick))}, {node_name(facts.defender)}"
    place = _vector(facts.position)
    if facts.crashed_at is not None:
        return f"{opening} is lost at {place}: it crashed at {_time(facts.seconds(facts.crashed_at))}."
    if facts.standstill:
        return f"{opening} stands still at {place}, {_spell(facts, facts.standstill)}."
    return f"{opening} is at {place}, at a speed of {abs(facts.velocity):.1f} m/s."


def _causes(facts: Explanation, decision: Decision) -> list[str]:
    """What changed the command; or, if nothing did, why the defender wants to stay."""
    wants_to_stay = decision.aim in REASONS_TO_WAIT and _distance_to_goal(decision) < facts.tolerance
    is_held = facts.standstill is not None and not wants_to_stay
    lines = []
    for limit, spell in facts.spells:
        opening = "It is held by" if is_held else "Its command is limited by"
        lines.append(f"{opening} {limit.text}, {_spell(facts, spell)}.")
        lines += _details(facts, decision, limit)
    if not facts.spells:
        lines.append("Nothing holds it." if facts.standstill else "No constraint changes its command.")

    if facts.standstill and wants_to_stay:
        lines += _waiting(facts, decision)
    elif is_held and not facts.spells:
        source = f"The plug-in controller {facts.controller}" if facts.controller else "Its guidance"
        lines.append(f"{source} asks for no thrust that would take it to its goal.")
    return lines


def _remarks(decision: Decision) -> list[str]:
    lines = []
    if decision.stalled:
        lines.append("It gets no nearer to its goal, and has found no other path.")
    if decision.lease_expired and all(limit.kind != "lease_expired" for limit in decision.limits):
        lines.append("It has no motion lease from the coordinator, so it could not move if it wanted to.")
    return lines


def _history(facts: Explanation) -> list[str]:
    lines = []
    for limit, spell in facts.other_spells[:MOST_LISTED]:
        lines.append(f"Also in this standstill: {limit.text}, {_spell(facts, spell)}.")
    if len(facts.other_spells) > MOST_LISTED:
        lines.append(f'Run.table("decisions") has {len(facts.other_spells) - MOST_LISTED} more such spells.')
    return lines


def _details(facts: Explanation, decision: Decision, limit: Limit) -> list[str]:
    """What a keep-out region means, since a user can see no body there."""
    region = next((region for region in decision.regions if region.defender == limit.defender), None)
    if limit.kind != "keep_out_region" or region is None or not region.corners:
        return []
    silent = node_name(region.defender)
    width = max(abs(a - b) for a in region.corners for b in region.corners)
    lines = [f"  {silent} is silent, and could have stopped anywhere in a region {width:.3g} m across."]
    if _depth(region, decision.stopping_set[0]) > REGION_ERROR * width:
        lines.append(f"  {node_name(facts.defender)} is inside it, and may leave only once {silent} is taken for lost.")
    return lines


def _depth(region: Region, place: complex) -> float:
    """How far a place is inside the region [m]. It is negative outside."""
    edges = zip(region.corners, region.corners[1:] + region.corners[:1], strict=True)
    return min((cross(unit(end - start), place - start) for start, end in edges if start != end), default=0.0)


def _waiting(facts: Explanation, decision: Decision) -> list[str]:
    if decision.operator_mode == "return":
        return ["It has returned to its starting position, as the operator commanded."]
    lines = [REASONS_TO_WAIT[decision.aim]]
    absent = [
        teammate
        for teammate in facts.teammates
        if teammate.decision is None or _distance_to_goal(teammate.decision) >= facts.tolerance
    ]
    lines += map(_absence, absent[:MOST_LISTED])
    if len(absent) > MOST_LISTED:
        lines.append(f"  {len(absent) - MOST_LISTED} more members are not at their slots.")
    return lines


def _absence(teammate: Teammate) -> str:
    name = node_name(teammate.defender)
    decision = teammate.decision
    if decision is None:
        return f"  Its teammate {name} has crashed or stopped reporting."
    text = f"  Its teammate {name} is {_distance_to_goal(decision):.1f} m from its slot"
    if decision.limits:
        text += f", limited by {' and '.join(decision.limited_by)}"
    return f"{text}."


def _decision(decision: Decision) -> list[str]:
    role = decision.role
    if decision.operator_mode != "go":
        role += f", suspended by the operator mode {decision.operator_mode}"
    return [
        f"Role:    {role}",
        f"Goal:    {GOALS[decision.aim]}, {_distance_to_goal(decision):.1f} m away at {_vector(decision.goal)}",
        f"Thrust:  nominal {_vector(decision.nominal)}, applied {_vector(decision.applied)} m/s²",
    ]


def _order(facts: Explanation) -> list[str]:
    order = facts.order
    if order is None or not order.given:
        return ["Order:   none yet"]
    targets = f"attacker{'s' * (len(order.targets) > 1)} {', '.join(map(str, order.targets))}"
    if order.lead is not None:
        duty = f"herd {targets} in the net led by {node_name(order.lead)}"
    elif order.targets:
        duty = f"intercept {targets}"
    else:
        duty = "guard its post"
    return [f"Order:   {duty}, since {_time(facts.seconds(order.since))}", f"Reason:  {order.reason}"]


def _distance_to_goal(decision: Decision) -> float:
    return abs(decision.goal - decision.stopping_set[0])


def _spell(facts: Explanation, spell: Spell) -> str:
    until = min(spell.until, facts.last_tick)
    end = _time(facts.seconds(until)) if until < facts.last_tick else "the end of the recording"
    return f"from {_time(facts.seconds(spell.since))} until {end} ({_time(facts.seconds(until - spell.since))})"


def _time(seconds: float) -> str:
    return f"{round(float(seconds), 3)} s"


def _vector(vector: complex) -> str:
    return f"[{vector.real:z.1f}, {vector.imag:z.1f}]"
