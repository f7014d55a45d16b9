import math
from itertools import permutations

import numpy as np
import pytest
from support import scales

from stringnet import Sensed
from stringnet.coordinator.planning.gathering import Call
from stringnet.coordinator.strategy.paper import PaperStrategy
from stringnet.coordinator.strategy.routes import Router
from stringnet.coordinator.tracking.swarms import cluster
from stringnet.coordinator.tracking.tracks import Tracker
from stringnet.core.geometry.formation import slots
from stringnet.core.geometry.plane import State

PAPER = PaperStrategy(scales())


def test_the_radii_are_the_papers():
    inradius = 15 / math.tan(math.pi / 16)
    assert PAPER.neighbourhood(16) == pytest.approx(inradius * 2 / 15)
    assert PAPER.split_radius(10, 16) == pytest.approx(inradius * 9 / 15)


def test_three_close_attackers_are_a_swarm_and_two_are_not():
    states = {i: State(complex(x), 0j) for i, x in {7: 0, 2: 5, 9: 10, 1: 100, 3: 104, 4: 300}.items()}
    assert cluster(states, states, 6) == ([(2, 7, 9)], [1, 3, 4])


def test_a_line_stands_square_on_the_path_as_far_out_as_its_lead_time_allows():
    team = [State(complex(100, y), 0j) for y in (40, -40, 10, -15)]
    (line,) = PAPER.gather([Call(State(1000 + 0j, -6 + 0j), 4, 20, 10)], team)
    # The swarm needs (1000 - x) / 6, and the team about (x - 100) / 12.27 + 1.2, which is 10 s less at x = 659.
    assert line.pose.anchor == pytest.approx(659, abs=3)
    assert line.lead == pytest.approx(10, abs=0.2)
    goals = slots(line.pose, 4)
    assert [goal.imag for goal in goals] == pytest.approx([30, 10, -10, -30])
    best = min(
        permutations(range(4)), key=lambda order: sum(abs(team[j].r - g) for j, g in zip(order, goals, strict=True))
    )
    assert line.members == list(best)


def test_a_team_that_cannot_be_in_time_is_reported_late_at_the_stand_off():
    (line,) = PAPER.gather([Call(State(150 + 0j, -6 + 0j), 3, 20, 10)], [State(-300 + 9j * k, 0j) for k in range(3)])
    assert line.lead < 0
    assert abs(line.pose.anchor) == pytest.approx(45 + 60, abs=0.5)


def test_one_defender_takes_the_urgent_attacker_first_even_though_another_is_nearer():
    attackers = {0: State(330 + 0j, 6 + 0j), 1: State(-300 + 0j, 6 + 0j)}
    assert Router(scales(), {0: State(200 + 0j, 0j)}, attackers).plan({0: (0, 1)}) == {0: (1, 0)}


@pytest.mark.parametrize(("noise", "most_error"), [(0.0, 1e-9), (0.3, 0.15)])
def test_the_tracker_halves_noise_and_passes_clean_tracks_through(noise, most_error):
    tracker, rng, errors = Tracker(scales()), np.random.default_rng(0), []
    for tick in range(400):
        x = 900 - 0.3 * tick
        tracker.update(0.05 * tick, Sensed.of([4, x, 0, -6, 0] + rng.normal(0, 1, 5) * [0, 1, 1, 0.4, 0.4] * noise))
        errors.append(tracker.states()[4].r.real - x)
    assert np.std(errors[100:]) < most_error
