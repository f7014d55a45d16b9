"""A plug-in's view as one vector for a learnt policy. docs/learning.md lists the entries."""

import numpy as np

from stringnet.core.geometry.plane import Floats, Vectors, columns, units

ROLES = ("guard", "intercept", "split", "gather", "tie", "seek", "enclose", "close", "herd")
NEAREST = 3  # defenders that an attacker is shown
DEFENDER_SIZE, ATTACKER_SIZE = 10 + len(ROLES), 6 + 5 * NEAREST


def _squeezed(offsets: Vectors, scale: float) -> Vectors:
    """In the same direction, with a length of log(1 + length / scale), so that near and far both show."""
    return units(offsets) * np.log1p(np.abs(offsets) / scale)


def defender_observation(
    own: Floats, goal: Floats, nominal: Floats, role: str, centre: complex, string: float, accel: float, speed: float
) -> Floats:
    (r, v), (aim, drift), (wish,) = (array.view(complex) for array in (own, goal, nominal))
    vectors = np.array([*_squeezed(np.array([aim - r, centre - r]), string), v / speed, drift / speed, wish / accel])
    return np.concatenate([vectors.view(float), [role == each for each in ROLES]]).astype(np.float32)


def attacker_observations(
    own: Floats, defenders: Floats, waypoints: Floats, centre: complex, sight: float, speed: float
) -> Floats:
    """Each sees only the defenders within its own sensing radius."""
    (r, v), (team, velocities) = (np.ascontiguousarray(array).view(complex).T for array in (own, defenders))
    seen, scale, gaps = np.zeros((len(r), NEAREST, 5)), sight or 1.0, team - r[:, None]
    order = np.abs(gaps).argsort(axis=1, kind="stable")[:, :NEAREST]
    gaps = np.take_along_axis(gaps, order, 1)
    seen[:, : order.shape[1], 0], seen[:, : order.shape[1], 1:] = 1, columns(gaps / scale, velocities[order] / speed)
    seen[:, : order.shape[1]] *= (np.abs(gaps) <= sight)[..., None]
    itself = columns(_squeezed(centre - r, scale), units(waypoints.view(complex).ravel() - r), v / speed)
    return np.hstack([itself, seen.reshape(len(r), 5 * NEAREST)]).astype(np.float32)
