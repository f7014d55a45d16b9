"""Finding swarms with DBSCAN, and the paper's radii for swarms and splits."""

import math
from collections.abc import Iterable, Mapping

import numpy as np
from scipy.spatial import cKDTree
from sklearn.cluster import DBSCAN

from stringnet.core.doctrine import SMALLEST_SWARM, Doctrine
from stringnet.core.plane import State, columns, footprint

Swarm = tuple[int, ...]


def largest_inradius(string: float, defenders: int) -> float:
    """Of the largest closed net of this many defenders. Fewer than three enclose nothing."""
    return string / 2 / math.tan(math.pi / defenders) if defenders >= 3 else 0.0


def neighbourhood(doctrine: Doctrine, attackers: int) -> float:
    """DBSCAN's radius [m]. The paper's tends to string / π with equal numbers; adaptive mode keeps near that always."""
    if doctrine.adaptive:
        return doctrine.string / 2
    return largest_inradius(doctrine.string, len(doctrine.homes)) * (SMALLEST_SWARM - 1) / max(attackers - 1, 1)


def split_radius(doctrine: Doctrine, size: int, attackers: int) -> float:
    """A swarm of this size has split when a member is further than this from its centre [m]."""
    return largest_inradius(doctrine.string, doctrine.allocation(attackers)) * (size - 1) / max(attackers - 1, 1)


def cluster(ids: Iterable[int], states: Mapping[int, State], radius: float) -> tuple[list[Swarm], list[int]]:
    """The swarms and the lone attackers among these. Ids are sorted, since border points depend on the order."""
    order = sorted(ids)
    if len(order) < SMALLEST_SWARM or radius <= 0:
        return [], order
    points = columns(np.array([states[i].r for i in order]))
    if len(cKDTree(points).query_pairs(radius, output_type="ndarray")) < SMALLEST_SWARM - 1:
        return [], order  # a call to scikit-learn costs a millisecond, and most of the time there is no core point
    labels = DBSCAN(eps=radius, min_samples=SMALLEST_SWARM, algorithm="kd_tree").fit_predict(points)
    groups = [tuple(order[k] for k in np.flatnonzero(labels == label)) for label in range(labels.max() + 1)]
    swarms = [group for group in groups if len(group) >= SMALLEST_SWARM]
    return swarms, sorted(set(order).difference(*swarms))


def crowded(doctrine: Doctrine, one: Swarm, two: Swarm, states: Mapping[int, State], share: float) -> bool:
    """Whether two swarms are nearer than this share of the room that their two nets would need."""
    (a, spread_a), (b, spread_b) = (footprint([states[i] for i in swarm]) for swarm in (one, two))
    room = doctrine.net_radius(len(one), spread_a) + doctrine.net_radius(len(two), spread_b)
    return abs(a.r - b.r) < share * room


def join_crowded(doctrine: Doctrine, swarms: list[Swarm], states: Mapping[int, State], share: float) -> list[Swarm]:
    """The swarms, with those that one net had better take together made one."""
    joined: list[Swarm] = []
    for swarm in swarms:
        near = next((other for other in joined if crowded(doctrine, swarm, other, states, share)), None)
        if near:
            joined.remove(near)
        joined.append(tuple(sorted(swarm + (near or ()))))
    return joined
