"""The world driven by scripted defenders, and judged by the referee."""

import cmath
import math
import tomllib

import numpy as np
import pytest
import referee
from support import world

from stringnet import Command, load_scenario
from stringnet.core.geometry.plane import encloses, nearest_on_segment
from stringnet.core.scenario.reading import scenario_text
from stringnet.protocol.frames import Reply
from stringnet.sim.output.trace import read_arrays
from stringnet.sim.simulator import Simulator
from stringnet.sim.strings import NearStringCache
from stringnet.sim.world import BREACHED, SimulatedWorld


@pytest.fixture
def play(tmp_path):
    def scripted(document, ties, thrust, overrides=None):
        scenario = load_scenario(document, overrides)
        with (tmp_path / "recording.msgpack").open("wb") as file:
            simulator = Simulator(scenario, file.write)
            while not simulator.world.over:
                simulator.observe()
                pushes = {j: complex(thrust(j, simulator.world.t)) for j in range(len(ties))}
                simulator.advance({j: Reply(Command(u.real, u.imag, ties[j])) for j, u in pushes.items()})
            simulator.finish()
        arrays = read_arrays(tmp_path)
        verdict = referee.Referee(tomllib.loads(scenario_text(scenario)), arrays).verdict()
        assert verdict["violations"] == {}
        audit = simulator.recorder.audit
        assert (audit.string_crossings, len(audit.touched)) == (verdict["fouls"], verdict["collisions"])
        return verdict, arrays

    return scripted


def ring(count):
    return [((j - 1) % count, (j + 1) % count) for j in range(count)]


def direct(*places, **more):
    return {"behaviour": "direct", "positions": [list(place) for place in places]} | more


@pytest.mark.parametrize("seed", range(20))
def test_no_attacker_leaves_a_closed_net_however_it_is_shaken(play, seed):
    rng = np.random.default_rng(seed)
    count, centre = int(rng.integers(3, 7)), 500 + 0j
    corners = [centre + cmath.rect(12, math.tau * k / count + seed) for k in range(count)]
    captives = direct(*(rng.uniform(-3, 3, (6, 2)) + np.array([500, 0])).tolist())
    shoves = 18.4 * np.exp(1j * rng.uniform(0, math.tau, 20))
    document = world([[c.real, c.imag] for c in corners], captives, duration=10)
    verdict, arrays = play(document, ring(count), lambda j, t: shoves[int(t)], {"attackers.max_accel": 9 + 4 * seed})
    net = [complex(*place) for place in arrays["defenders"][-1, :, :2]]
    assert verdict["snaps"] == 0
    assert all(encloses(net, complex(*place)) for place in arrays["attackers"][-1, :, :2])


@pytest.mark.parametrize("seed", range(20))
def test_a_tangle_of_strings_flown_at_random_is_always_legal(play, seed):
    rng = np.random.default_rng(seed)
    places = [[300 + 5 * (j % 4) + rng.random(), 6 * (j // 4) + rng.random()] for j in range(8)]
    crowd = direct(*rng.uniform([298, -4], [325, 12], (12, 2)).tolist())
    shoves = rng.normal(0, 14, (8, 20)) + 1j * rng.normal(0, 14, (8, 20))
    verdict, _ = play(world(places, crowd, duration=6), ring(8), lambda j, t: shoves[j, int(2 * t)])
    assert verdict["legal"]


def test_a_fast_attacker_is_held_one_radius_away_with_no_bounce(play):
    document = world([[100, -14], [100, 14]], direct((104, 0)), duration=3)
    _, arrays = play(document, [(1,), (0,)], lambda j, t: 0, {"attackers.max_accel": 300})
    assert arrays["attackers"][:, 0, 0].min() == pytest.approx(100.5)
    assert np.allclose(arrays["attackers"][-20:, 0], [100.5, 0, 0, 0])


def test_a_string_snaps_rather_than_crush_an_attacker_against_another(play):
    document = world([[100, -14], [100, 14], [110, -10], [110, 10]], direct((105, 0)), duration=2)
    verdict, arrays = play(document, [(1,), (0,), (3,), (2,)], lambda j, t: -10 * (j > 1))
    assert verdict["snaps"] >= 1
    tick = arrays["snaps"][0, 0]
    assert arrays["defenders"][tick + 1, 2, 0] - 100 < 1.0  # not before the gap is narrower than the attacker


def test_a_stretched_string_snaps_once(play):
    verdict, arrays = play(
        world([[100, -14], [100, 14]], direct((500, 0)), duration=2), [(1,), (0,)], lambda j, t: 9j * j
    )
    assert verdict["snaps"] == 1
    assert arrays["strings"][-1].tolist() == arrays["snaps"][0].tolist()


@pytest.mark.parametrize(
    ("ties", "overrides", "tied"),
    [([(1,), (0,)], {}, True), ([(1,), ()], {}, False), ([(1,), (0,)], {"defenders.latch_distance": 9}, False)],
)
def test_a_string_needs_both_to_ask_within_the_latch_limits(play, ties, overrides, tied):
    _, arrays = play(world([[100, -5], [100, 5]], direct((500, 0)), duration=1), ties, lambda j, t: 0, overrides)
    assert bool(len(arrays["strings"])) == tied


def test_a_defender_that_names_nobody_captures_nobody(play):
    verdict, _ = play(world([[60, 0]], direct((80, 0)), duration=20), [()], lambda j, t: 0)
    assert (verdict["intercepted"], verdict["breached"]) == (0, 1)


def test_the_cache_of_near_strings_misses_none_that_brute_force_finds():
    rng = np.random.default_rng(0)
    bodies = rng.uniform(-15, 15, 28).view(complex)
    cache = NearStringCache(margin=3.0)
    found = 0
    for tick in range(400):
        if tick % 40 == 0:
            strings = [(j, j + 1) for j in range(5) if rng.random() < 0.7]
            velocities = rng.uniform(-0.2, 0.2, 28).view(complex) - bodies / 100
            reach = rng.uniform(1, 4)
        bodies = bodies + velocities
        attackers, defenders = np.split(bodies, [8])
        near = cache.near(attackers, defenders, strings, reach)
        for i, position in enumerate(attackers):
            for a, b in strings:
                if abs(position - nearest_on_segment(position, defenders[a], defenders[b])) < reach:
                    assert (a, b) in near[i]
                    found += 1
    assert found > 500


@pytest.mark.parametrize(("speed", "wind"), [(0, 0), (400, 0), (0, 5)])
def test_a_breach_counts_on_the_first_tick_in_the_area_however_fast_the_attacker_comes(speed, wind):
    document = world([[0, 300]], direct((200, 0), velocity=[-speed, 0]), duration=40, wind={"velocity": [-wind, 0]})
    simulated = SimulatedWorld(load_scenario(document))
    radius = simulated.scenario.world.protected.radius
    while abs(simulated.attacker_r[0]) > radius:
        assert not simulated.over
        simulated.step({})
    assert simulated.status.tolist() == [BREACHED]
