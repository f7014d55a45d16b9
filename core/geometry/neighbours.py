"""Which of many points are worth joining."""

import numpy as np
from scipy.spatial import Delaunay, QhullError, cKDTree

from stringnet.core.geometry.plane import Floats, Ints


def near_links(points: Floats, count: int) -> tuple[Ints, Ints]:
    """Pairs i < j: each point with its nearest, and with its Delaunay neighbours, which join far clusters."""
    total = len(points)
    if total <= 2 * count:
        return np.triu_indices(total, 1)
    i, j = np.repeat(np.arange(total), count + 1), cKDTree(points).query(points, count + 1)[1].ravel()
    try:
        triangles = Delaunay(points - points.mean(axis=0), qhull_options="QJ").simplices
        i, j = np.append(i, triangles), np.append(j, np.roll(triangles, 1, axis=1))
    except QhullError:  # all on one line
        pass
    return np.divmod(distinct((np.minimum(i, j) * total + np.maximum(i, j))[i != j]), total)


def distinct(keys: Ints) -> Ints:
    """In order. `np.unique` takes several times as long on large arrays."""
    keys = np.sort(keys, axis=None)
    return keys[np.append(True, keys[1:] != keys[:-1])] if len(keys) else keys
