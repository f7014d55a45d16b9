"""Which of many points are near each other."""

import numpy as np

from stringnet.core.geometry.plane import Ints, Vectors, columns

DENSE = 10_000  # building trees costs more than this many subtractions, and importing them far more


def near_pairs(points: Vectors, others: Vectors, distance: float) -> tuple[Ints, Ints]:
    """Indices of the points and others that are within the distance, in order."""
    if len(points) * len(others) <= DENSE:
        return (np.abs(points[:, None] - others) <= distance).nonzero()  # type: ignore[return-value]
    from scipy.spatial import cKDTree

    found = cKDTree(columns(points)).sparse_distance_matrix(cKDTree(columns(others)), distance, output_type="ndarray")
    order = np.lexsort((found["j"], found["i"]))
    return found["i"][order], found["j"][order]


def least_distance(points: Vectors) -> float:
    """Between any two; infinite with fewer."""
    if len(points) ** 2 <= DENSE:
        return float(np.abs(points[:, None] - points)[~np.eye(len(points), dtype=bool)].min(initial=np.inf))
    from scipy.spatial import cKDTree

    return float(cKDTree(columns(points)).query(columns(points), k=2)[0][:, 1].min())
