"""Which strings are tied, and the nets that they form. `contact.py` says what a string does to an attacker."""

from collections.abc import Mapping, Sequence

import numpy as np

from stringnet.core.geometry.pairs import near_pairs
from stringnet.core.geometry.plane import Vectors, from_segments
from stringnet.core.settings import Defenders

Pair = tuple[int, int]  # a string, as its two defenders, lower id first


def tie(
    tied: set[Pair], snapped: set[Pair], requests: Mapping[int, Sequence[int]], r: Vectors, v: Vectors, team: Defenders
) -> set[Pair]:
    """The strings of this tick, given the partners that each defender asks for (at most two).

    A string needs a request from both ends. A new string also needs its ends within the latch limits, and must not
    be one of those that `snapped` in the last tick.
    """
    latch_distance = min(team.latch_distance or team.string_length, team.string_length)
    mutual = {(a, b) for a, partners in requests.items() for b in partners if a < b and a in requests.get(b, ())}
    strings = mutual & tied
    for a, b in mutual - tied - snapped:
        if abs(r[a] - r[b]) <= latch_distance and abs(v[a] - v[b]) <= team.latch_speed:
            strings.add((a, b))
    return strings


def partners_of(pairs: Sequence[Pair]) -> dict[int, tuple[int, ...]]:
    """For each defender that holds a string, the defenders at the other ends."""
    partners: dict[int, tuple[int, ...]] = {}
    for a, b in pairs:
        partners[a] = (*partners.get(a, ()), b)
        partners[b] = (*partners.get(b, ()), a)
    return partners


def chains(pairs: Sequence[Pair]) -> list[tuple[list[int], bool]]:
    """Each net as its defenders in order along the strings, and whether the net is closed."""
    partners = partners_of(pairs)
    nets = []
    visited: set[int] = set()
    # Defenders with one string come first, so that an open net is walked from an end.
    for start in sorted(partners, key=lambda defender: (len(partners[defender]), defender)):
        if start in visited:
            continue
        members = []
        current: int | None = start
        while current is not None:
            members.append(current)
            visited.add(current)
            current = next((partner for partner in partners[current] if partner not in visited), None)
        is_closed = len(partners[start]) == 2
        nets.append((members, is_closed))
    return nets


class NearStringCache:
    """Looks `margin` [m] further than it is asked to, so that one search serves for many ticks (a Verlet list).

    No point of a string moves further than its ends do. So if no body has moved by more than d since the search, no
    attacker has come nearer to a string by more than 2 d.
    """

    def __init__(self, margin: float) -> None:
        self._margin = margin
        self._strings: Sequence[Pair] = []
        self._searched_from = np.zeros(0, complex)
        self._searched_radius = 0.0
        self._near: dict[int, list[Pair]] = {}

    def near(
        self, attackers: Vectors, defenders: Vectors, strings: Sequence[Pair], reach: float
    ) -> Mapping[int, list[Pair]]:
        """For each attacker that has any, the strings within `reach` [m] and some further. Positions are in [m]."""
        if not strings:
            return {}
        bodies = np.concatenate([attackers, defenders])
        if strings != self._strings or 2 * np.abs(bodies - self._searched_from).max() + reach > self._searched_radius:
            self._strings = strings
            self._searched_from = bodies
            self._searched_radius = reach + self._margin
            self._near = _strings_within(self._searched_radius, attackers, defenders, strings)
        return self._near


def _strings_within(
    radius: float, attackers: Vectors, defenders: Vectors, strings: Sequence[Pair]
) -> dict[int, list[Pair]]:
    a, b = defenders[np.array(strings).T]
    i, k = near_pairs(attackers, (a + b) / 2, radius + np.abs(b - a).max() / 2)
    is_near = np.abs(from_segments(attackers[i], a[k], b[k])) < radius
    near: dict[int, list[Pair]] = {}
    for attacker, string in zip(i[is_near].tolist(), k[is_near].tolist(), strict=True):
        near.setdefault(attacker, []).append(strings[string])
    return near
