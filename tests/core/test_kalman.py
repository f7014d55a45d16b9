import numpy as np
import pytest
from parts import SCALES

from stringnet.core.tracking.kalman import KalmanTracks


def scans(seed, truth, steps=150):
    """With 0.5 m of noise, a tenth missed, and five false positions in a scan."""
    rng = np.random.default_rng(seed)
    for t in 0.2 * np.arange(steps):
        places = truth(t)
        seen = places[rng.random(len(places)) > 0.1]
        false = 1300 * np.sqrt(rng.random(n := rng.poisson(5))) * np.exp(2j * np.pi * rng.random(n))
        yield t, places, rng.permutation([*(seen + rng.normal(0, 0.5, (len(seen), 2)) @ [1, 1j]), *false])


@pytest.mark.parametrize("seed", range(4))
def test_turning_and_crossing_attackers_each_have_one_track_that_is_better_than_a_scan(seed):
    tracks, errors = KalmanTracks(SCALES, 1300), []

    def truth(t):
        return np.array([600 - 6 * t, 510 + 90j - 6j * t, 300j + 40 * np.exp(0.15j * t)])

    for t, places, points in scans(seed, truth):
        tracks.update(t, points, 0.5, 0.1)
        if tracks.settled:
            found = tracks.confirmed()[0]
            assert len(found) == 3
            errors += np.abs(places[:, None] - found).min(axis=1).tolist()
    assert np.sqrt(np.mean(np.square(errors))) < 0.5 * np.sqrt(2)


def test_clutter_alone_confirms_nothing_and_a_vanished_attacker_is_dropped():
    tracks, counts = KalmanTracks(SCALES, 1300), {}
    for t, _, points in scans(0, lambda t: np.array([600 - 6 * t] if t < 10 else [], complex), 1000):
        tracks.update(t, points, 0.5, 0.1)
        counts[round(t, 1)] = len(tracks.confirmed()[0])
    assert counts[9.8] == 1 and not any(count for t, count in counts.items() if t > 11.5)
