import numpy as np
import pytest
from scipy.integrate import solve_ivp

from stringnet.core.vehicles.dynamics import advance
from stringnet.core.vehicles.reach import reach, reach_table


def vectors(rng, *scales):
    return [complex(*rng.uniform(-scale, scale, 2)) for scale in scales]


@pytest.mark.parametrize("seed", range(5))
def test_the_step_equals_numerical_integration(seed):
    rng = np.random.default_rng(seed)
    (r, v, u), drag, t = vectors(rng, 100, 10, 15), rng.uniform(0.1, 3), rng.uniform(0.01, 3)
    solved = solve_ivp(lambda _, x: [x[1], u - drag * x[1]], (0, t), [r, v], rtol=1e-11, atol=1e-11)
    assert np.allclose(advance(r, v, u, t, drag), solved.y[:, -1], atol=1e-7)


@pytest.mark.parametrize("seed", range(25))
def test_reach_time_equals_a_search_over_every_direction_and_time(seed):
    gap, drift, pull = vectors(np.random.default_rng(seed), 40, 12, 6)
    t = np.arange(0, 20, 0.005)[:, None]
    e1 = (1 - np.exp(-1.5 * t)) / 1.5
    thrusts = 18.4 * np.exp(1j * np.linspace(0, 2 * np.pi, 360))
    caught = (np.abs(gap + drift * e1 + (pull - thrusts) * (t - e1) / 1.5) <= 5).any(axis=1)
    time, aim = reach(gap, drift, pull, 18.4, 5, 1.5)
    assert time == pytest.approx(t[caught.argmax(), 0], abs=0.02)
    assert abs(advance(gap, drift, pull - 18.4 * aim, time, 1.5)[0]) <= 5.05
    assert reach_table(np.array([gap]), np.array([drift]), pull, 18.4, 5, 1.5)[0][0] == pytest.approx(time)


def test_a_brief_early_contact_is_found_before_a_later_one():
    # A weak chaser is brushed by a fast target within 0.2 s, and could not come back to it for many seconds.
    assert reach(-3 + 0.5j, 30, 0j, 0.5, 1, 1.5)[0] < 0.2


def test_a_faster_target_that_runs_away_is_never_reached():
    assert reach(50 + 0j, 0j, 20 + 0j, 10, 1, 1.5)[0] == np.inf
