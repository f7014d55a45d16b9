"""Tracks from a sensor that gives identities.

A *label* is the number that the sensor gives an attacker. An *id* is the number that the rest of the system uses. They
are equal until the sensor renumbers an attacker, whose track then keeps its id. A track also outlasts missed scans.
"""

import itertools
from collections.abc import Iterator

import numpy as np

from stringnet.core.geometry.plane import State, Vectors, clip, columns
from stringnet.core.scales import Scales
from stringnet.core.tracking.matching import longest_run, nearest_pairs
from stringnet.core.tuning import radio as tuning
from stringnet.core.tuning.sensing import DEVIATIONS
from stringnet.protocol.frames import Sensed
from stringnet.protocol.messages import Track
from stringnet.protocol.scans import ID_LIMIT

LEAST_RESIDUAL = 1e-12  # keeps a perfect sensor from dividing by zero


def _gain(explained: float, residual: float, least: float) -> float:
    return clip(explained / (residual + LEAST_RESIDUAL), least, 1.0)


def _mean_length(vectors: Vectors) -> float:
    return float(np.abs(vectors).sum()) / len(vectors)


def _unused_ids(used: set[int]) -> Iterator[int]:
    """Ids above the highest in use, wrapping round to 0 at the limit of what a message can carry."""
    following = (i % ID_LIMIT for i in itertools.count(max(used, default=0) + 1))
    return (i for i in following if i not in used)


class NamedTracks:
    """An alpha-beta filter. Its gains are 1 while the residuals are no larger than the attackers' thrust explains."""

    def __init__(self, scales: Scales) -> None:
        self.t = 0.0  # of the last scan [s]
        self.seen: set[int] = set()  # every attacker ever tracked
        self.gone: set[int] = set()  # the attackers that the sensor reports out of play
        self._scales = scales

        self._r: Vectors = np.zeros(0, complex)  # one row for each track [m]
        self._v: Vectors = np.zeros(0, complex)  # [m/s]
        self._row_of: dict[int, int] = {}  # by id
        self._rows: list[list[float]] = []  # x, y, vx, vy of each track, kept for all the messages of a tick
        self._rows_time: float | None = None  # the time for which `_rows` are valid [s]
        self._position_residual = 0.0  # running mean [m]
        self._velocity_residual = 0.0  # running mean [m/s]

        self._labels: list[float] = []  # in the last scan
        self._id_of: dict[int, int] = {}  # only for the labels that differ from their ids
        self._misses: dict[int, int] = {}  # how many scans in a row have missed each track
        self._tentative: set[int] = set()  # seen in one scan only, as clutter is
        self._scans = 0
        self._longest_miss_run = 1  # [scans]

    @property
    def settled(self) -> bool:
        """Whether there have been enough scans to see every attacker that was there at the first."""
        return self._scans > self._longest_miss_run

    def update(self, t: float, sensed: Sensed) -> None:
        """Take the scan made at time `t` [s]."""
        scales = self._scales
        dt = t - self.t
        rows = sensed.rows
        labels = rows[:, 0].tolist()
        motion = rows[:, 1:].view(complex)
        r = motion[:, 0]
        v = motion[:, 1]

        travel = 2 * (scales.attacker_speed + scales.speed) * dt
        noise = 2 * DEVIATIONS * (sensed.noise + self._position_residual)
        gate = travel + noise  # a label that moves further than this [m] has passed to another attacker
        rows_changed = labels != self._labels or self._misses or self._tentative
        if rows_changed or np.count_nonzero(np.abs(r - self._r) > gate):
            self._labels = labels
            r, v = self._align_with_scan(sensed, r, v, dt, gate)
        if len(r) and dt > 0:
            r, v = self._filter(r, v, dt)

        self.t = t
        self._r = r
        self._v = v
        self._rows_time = None
        self._scans += 1
        self._longest_miss_run = longest_run(sensed.miss)

    def _filter(self, r: Vectors, v: Vectors, dt: float) -> tuple[Vectors, Vectors]:
        """The filtered positions and velocities, from measured ones that are in the tracks' order."""
        position_error = r - self._r - (self._v + v) * (dt / 2)
        velocity_error = v - self._v
        weight = 1 - tuning.NOISE_MEMORY
        self._position_residual += weight * (_mean_length(position_error) - self._position_residual)
        self._velocity_residual += weight * (_mean_length(velocity_error) - self._velocity_residual)

        accel = self._scales.attacker_accel
        alpha = _gain(tuning.POSITION_INNOVATION * accel * dt * dt, self._position_residual, tuning.LEAST_POSITION_GAIN)
        beta = _gain(tuning.VELOCITY_INNOVATION * accel * dt, self._velocity_residual, tuning.LEAST_VELOCITY_GAIN)
        if alpha == beta == 1:  # the scan is taken as it is
            return r, v
        return r - (1 - alpha) * position_error, v - (1 - beta) * velocity_error

    def _align_with_scan(
        self, sensed: Sensed, r: Vectors, v: Vectors, dt: float, gate: float
    ) -> tuple[Vectors, Vectors]:
        """Put the tracks in the scan's order. Returns the scan, with a prediction added for each missed track."""
        predicted: Vectors = self._r + self._v * dt
        old_row_of = self._row_of
        labels = list(map(int, self._labels))
        self.gone = {self._id_of.get(label, label) for label in sensed.gone}
        if not sensed.miss:  # if the sensor can miss, a new label beside a missing one proves nothing
            self._follow_renumbering(labels, r, predicted, gate)
        ids = self._distinct_ids(labels)

        self._count_misses(set(old_row_of).difference(ids, self.gone), longest_run(sensed.miss))
        coasting_rows = [old_row_of[i] for i in self._misses]
        r = np.append(r, predicted[coasting_rows])
        v = np.append(v, self._v[coasting_rows])

        # A new track has the old row -1. It gets the previous state that makes its first residual zero.
        old_rows = np.array([*(old_row_of.get(i, -1) for i in ids), *coasting_rows], int)
        self._r = np.where(old_rows >= 0, np.append(self._r, 0)[old_rows], r - v * dt)
        self._v = np.where(old_rows >= 0, np.append(self._v, 0)[old_rows], v)
        self._row_of = {i: row for row, i in enumerate([*ids, *self._misses])}

        first_seen = set(ids) - old_row_of.keys() - self.seen
        self._tentative = (self._tentative & self._misses.keys()) | first_seen
        self.seen.update(self._row_of.keys() - self._tentative, self.gone)
        return r, v

    def _count_misses(self, missed: set[int], limit: int) -> None:
        """A track is dropped once `limit` scans in a row have missed it."""
        counts = {i: self._misses.get(i, 0) + 1 for i in sorted(missed)}
        self._misses = {i: count for i, count in counts.items() if count < limit}

    def _distinct_ids(self, labels: list[int]) -> list[int]:
        """The id of each label. A label that returns while another track uses that number as its id gets a new id."""
        inherited = {self._id_of[label] for label in labels if label in self._id_of}
        clashing = [label for label in labels if label in inherited and label not in self._id_of]
        if clashing:
            spare_ids = _unused_ids({*self.seen, *labels, *self._id_of.values()})
            self._id_of |= {label: next(spare_ids) for label in clashing}
        return [self._id_of.get(label, label) for label in labels]

    def _follow_renumbering(self, labels: list[int], r: Vectors, predicted: Vectors, gate: float) -> None:
        """Give a label that is new, or has jumped, the id of the track that has just vanished from that position."""
        ids = [self._id_of.get(label, label) for label in labels]
        continued = self._continued(ids, r, predicted, gate)
        unexplained = [k for k, i in enumerate(ids) if i not in continued]  # indices into the scan
        vanished = self._vanished(continued, predicted, gate)
        pairs = nearest_pairs(predicted[[self._row_of[i] for i in vanished]], r[unexplained], gate)
        inherited = {unexplained[new]: vanished[old] for old, new in pairs}

        taken = continued | set(inherited.values())
        spare_ids = _unused_ids({*self.seen, *labels, *ids})
        for k in unexplained:
            if k in inherited:
                ids[k] = inherited[k]
            elif ids[k] in taken:
                ids[k] = next(spare_ids)
            taken.add(ids[k])
        self._id_of = {label: i for label, i in zip(labels, ids, strict=True) if i != label}

    def _continued(self, ids: list[int], r: Vectors, predicted: Vectors, gate: float) -> set[int]:
        """The ids that the scan shows where their tracks were predicted."""
        continued = set()
        for i, position in zip(ids, r.tolist(), strict=True):
            if i in self._row_of and abs(position - predicted[self._row_of[i]]) <= gate:
                continued.add(i)
        return continued

    def _vanished(self, continued: set[int], predicted: Vectors, gate: float) -> list[int]:
        """The confirmed tracks that are missing, though they are in play and well inside the sensing zone."""
        inside = np.abs(predicted - self._scales.protected) < self._scales.sensing_radius - gate
        explained = continued | self.gone | self._tentative
        return [i for i, row in self._row_of.items() if inside[row] and i not in explained]

    def follows(self, attacker: int) -> bool:
        """Whether this attacker has a confirmed track."""
        return attacker in self._row_of and attacker not in self._tentative

    def states(self, now: float) -> dict[int, State]:
        """The position [m] and velocity [m/s] of each confirmed track, in order of id."""
        states = sorted(zip(self._row_of, map(State, self._positions(now).tolist(), self._v.tolist()), strict=True))
        return {i: state for i, state in states if i not in self._tentative}

    def tracks(self, ids: tuple[int, ...], now: float) -> list[Track]:
        """The states of those of `ids` that are tracked, as a message carries them."""
        if now != self._rows_time:
            self._rows = columns(self._positions(now), self._v).tolist()
            self._rows_time = now
        rows = self._rows
        return [(i, *rows[self._row_of[i]]) for i in ids if i in self._row_of]  # type: ignore[misc]

    def _positions(self, now: float) -> Vectors:
        if now == self.t:
            return self._r
        return self._r + self._v * (now - self.t)
