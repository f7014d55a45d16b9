"""Strings: tying, snapping, and holding attackers back."""

import math
from collections.abc import Mapping, Sequence

from stringnet.core.geometry.halfplanes import HalfPlane, project
from stringnet.core.geometry.plane import (
    State,
    Vectors,
    along,
    cap,
    dot,
    nearest_on_segment,
    unit,
)
from stringnet.core.settings import Defenders

Pair = tuple[int, int]  # the two defenders, lower id first
Segment = tuple[complex, complex]
CONTACT = 3.5  # in attacker radii: a pushed attacker ends the tick at most this far from a string
MOST_CONTACTS = 12


def tie(
    tied: set[Pair], barred: set[Pair], asks: Mapping[int, Sequence[int]], r: Vectors, v: Vectors, team: Defenders
) -> set[Pair]:
    """The strings of this tick. Each defender names at most two partners, so it holds at most two."""
    latch = min(team.latch_distance or team.string_length, team.string_length)
    wanted = {(a, b) for a, partners in asks.items() for b in partners if a < b and a in asks.get(b, ())}
    fresh = {
        (a, b) for a, b in wanted - tied - barred if abs(r[a] - r[b]) <= latch and abs(v[a] - v[b]) <= team.latch_speed
    }
    return (wanted & tied) | fresh


def partners_of(pairs: Sequence[Pair]) -> dict[int, tuple[int, ...]]:
    partners: dict[int, tuple[int, ...]] = {}
    for a, b in pairs:
        partners[a], partners[b] = (*partners.get(a, ()), b), (*partners.get(b, ()), a)
    return partners


def chains(pairs: Sequence[Pair]) -> list[tuple[list[int], bool]]:
    """Each run of tied defenders in order, and whether it is closed."""
    partners, found, seen = partners_of(pairs), [], set()
    for start in sorted(partners, key=lambda j: (len(partners[j]), j)):
        chain, step = [], None if start in seen else start
        while step is not None:
            chain.append(step)
            seen.add(step)
            step = next((j for j in partners[step] if j not in seen), None)
        if chain:
            found.append((chain, len(partners[start]) == 2))
    return found


def _barrier(start: complex, end: complex, before: Segment, after: Segment, radius: float) -> HalfPlane | None:
    """Where the string lets an attacker that left `start` be, if `end` is not such a place."""
    (a0, b0), (a1, b1) = before, after
    span0, span1, from0, from1 = b0 - a0, b1 - a1, start - a0, end - a1
    side0, side1 = span0.real * from0.imag - span0.imag * from0.real, span1.real * from1.imag - span1.imag * from1.real
    if side0 * side1 > 0 and abs(side1) > radius * abs(span1):
        return None
    if side0 * side1 <= 0 and side0 != side1:
        f = side0 / (side0 - side1)
        # The string counts as a little longer, so that nothing slips through the joint between two.
        extra = 0.5 * radius / max(abs(b1 - a1), radius)
        if -extra <= along(start + f * (end - start), a0 + f * (a1 - a0), b0 + f * (b1 - b0)) <= 1 + extra:
            normal = 1j * unit(b1 - a1) * (1 if (side0 or -side1) > 0 else -1)
            return normal, dot(normal, a1) + radius
    nearest = nearest_on_segment(end, a1, b1)
    if abs(end - nearest) < radius * (1 - 1e-6):
        normal = unit(end - nearest) or 1j * unit(b1 - a1)
        return normal, dot(normal, nearest) + radius
    return None


def hold_back(
    start: complex,
    free: State,
    strings: Mapping[Pair, tuple[Segment, Segment]],
    radius: float,
    dt: float,
    fastest: float,
    walls: Sequence[Segment] = (),
) -> State | Pair:
    """Where an attacker ends the tick among moving strings, or the string that must snap so as not to crush it.

    Each string that it would touch or pass adds a half-plane, and it goes to the allowed place nearest to where it
    would have flown. It is crushed when there is none within a tick's flight at the speed `fastest`. A wall is a
    string that neither moves nor snaps.
    """
    end, pressing = free.r, None
    lines: list[tuple[Pair | None, tuple[Segment, Segment]]] = [*strings.items(), *((None, (w, w)) for w in walls)]
    places: list[HalfPlane] = []
    speeds: list[HalfPlane] = []
    while True:
        for pair, (before, after) in lines:  # noqa: B007  (the pair is used below)
            if barrier := _barrier(start, end, before, after, radius):
                break
        else:
            break
        (a0, b0), (a1, b1), pressing = before, after, pair or pressing
        share = min(max(along(end, a1, b1), 0.0), 1.0)
        places.append((barrier[0], barrier[1] - dot(barrier[0], start)))
        speeds.append((barrier[0], dot(barrier[0], (a1 - a0) * (1 - share) + (b1 - b0) * share) / dt))
        step = project(free.r - start, places)
        if step is None or abs(step) > fastest * dt + CONTACT * radius or len(places) > MOST_CONTACTS:
            return pressing or _wedged(start, free.r, strings, walls, radius)
        end = start + step
        nearest = abs(end - nearest_on_segment(end, a1, b1))
        if (
            nearest > CONTACT * radius
            and min(abs(end - nearest_on_segment(end, *ends)) for _, (_, ends) in lines) > CONTACT * radius
        ):
            return pressing or _wedged(start, free.r, strings, walls, radius)
    if not places:
        return free
    velocity = project(free.v, speeds)
    return State(end, cap(free.v if velocity is None else velocity, fastest))


def _wedged(
    start: complex,
    end: complex,
    strings: Mapping[Pair, tuple[Segment, Segment]],
    walls: Sequence[Segment],
    radius: float,
) -> State | Pair:
    """Between walls that leave it no place, it stops at the first that it touches."""
    steps = math.ceil(2 * abs(end - start) / radius) or 1
    path = (start + (end - start) * k / steps for k in range(steps + 1))
    end = next((r for r in path if any(abs(r - nearest_on_segment(r, *wall)) < 2 * radius for wall in walls)), end)
    return next((pair for pair, ends in strings.items() if _barrier(start, end, *ends, radius)), None) or State(end, 0j)
