"""Finding swarms with DBSCAN."""

from collections.abc import Iterable, Mapping

import numpy as np

from stringnet.core.geometry.pairs import near_pairs
from stringnet.core.geometry.plane import State, columns
from stringnet.core.tuning.net import SMALLEST_SWARM

Swarm = tuple[int, ...]


def cluster(ids: Iterable[int], states: Mapping[int, State], radius: float) -> tuple[list[Swarm], list[int]]:
    """The swarms and the lone attackers among these. Ids are sorted, since border points depend on the order."""
    order = sorted(ids)
    if len(order) < SMALLEST_SWARM or radius <= 0:
        return [], order
    places = np.array([states[i].r for i in order])
    if np.bincount(near_pairs(places, places, radius)[0]).max() < SMALLEST_SWARM:
        return [], order  # a call to scikit-learn costs a millisecond, and most of the time there is no core point
    if np.abs(places - places[0]).max() <= radius:  # and as often, one point is near all
        return [tuple(order)], []
    labels = dbscan()(eps=radius, min_samples=SMALLEST_SWARM, algorithm="kd_tree").fit_predict(columns(places))
    groups = [tuple(order[k] for k in np.flatnonzero(labels == label)) for label in range(labels.max() + 1)]
    swarms = [group for group in groups if len(group) >= SMALLEST_SWARM]
    return swarms, sorted(set(order).difference(*swarms))


def dbscan() -> type:
    """Imported on demand: it takes seconds, and defenders load a plug-in strategy too, only to learn its conduct."""
    from sklearn.cluster import DBSCAN

    return DBSCAN


def as_parts(swarms: Iterable[Swarm], lone: Iterable[int]) -> tuple[Swarm, ...]:
    return (*swarms, *((i,) for i in lone))
