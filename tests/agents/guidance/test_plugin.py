"""What a plug-in controller is shown, and that it can avoid collisions from that alone."""

import runpy

import numpy as np
import pytest
from support import EXAMPLES, herding, judge, world

from stringnet.agents.guidance import plugin
from stringnet.agents.safety.barriers import CbfFilter
from stringnet.agents.safety.stopping_set_guard import StoppingSetGuard
from stringnet.coordinator.planning.dispatcher import Dispatcher

keep_clear = runpy.run_path(EXAMPLES / "plugins" / "avoidance.py")["keep_clear"]
TICK = 0.05
FAR_ATTACKER = {"behaviour": "direct", "positions": [[5000, 0]]}  # beyond the sensor, so every defender is a guard
RING = [[30 * np.cos(angle), 30 * np.sin(angle)] for angle in np.arange(6) * np.pi / 3]


@pytest.fixture
def steer(fly, tmp_path, monkeypatch):
    """Run with this function as the controller. Returns the run, and each view with the thrust chosen for it."""
    (tmp_path / "stand_in.py").write_text("def steer(view): ...\n")
    monkeypatch.syspath_prepend(tmp_path)

    def run(scenario, controller, overrides=None):
        calls = []

        def call(_plugin, _shape, view):
            calls.append((view, controller(view)))
            return calls[-1][1]

        monkeypatch.setattr(plugin.Plugin, "array", call)
        named = {"strategy.controller": "stand_in:steer"}
        return fly(scenario, named | (overrides or {}), allow_code=True), calls

    return run


def nominal(view):
    return view.nominal


def cross_the_ring(view):
    """Fly to the point opposite the post, so that all would meet at the centre."""
    return 4 * (-view.goal[:2] - view.own[:2]) - 2.5 * view.own[2:]


def capped(thrust):
    return thrust * min(1, 18.4 / (np.linalg.norm(thrust) or 1))


@pytest.mark.parametrize("radio", [{}, {"network.latency": 0.2, "network.loss": 0.2}], ids=["clean", "poor"])
def test_the_example_avoids_collisions_with_no_filter_and_no_guard_and_collides_without_its_avoidance(
    steer, monkeypatch, radio
):
    monkeypatch.setattr(CbfFilter, "filter", lambda self, task, nominal: (nominal.thrust, False, ()))
    monkeypatch.setattr(StoppingSetGuard, "filter", lambda self, now, body, thrust, sidestep: (thrust, ()))
    scenario = world(RING, FAR_ATTACKER, duration=20)

    def avoiding(view):
        return keep_clear(view, capped(cross_the_ring(view)))

    run, calls = steer(scenario, avoiding, radio)
    arrays = run.arrays()
    chosen = np.array([capped(thrust) for _, thrust in calls]).reshape(-1, len(RING), 2)
    assert np.allclose(arrays["defender_accel"][:-1], chosen[: len(arrays["t"]) - 1])  # so nothing else steered
    assert judge(run)["collisions"] == 0
    assert np.allclose(arrays["defenders"][-1, :, :2], -np.array(RING), atol=0.5)

    reckless, _ = steer(scenario | {"duration": 5}, cross_the_ring, radio)
    assert judge(reckless)["collisions"] > 0


@pytest.mark.long
def test_the_example_herds_a_swarm_as_a_plug_in(fly, monkeypatch):
    monkeypatch.syspath_prepend(EXAMPLES / "plugins")
    verdict = judge(fly(herding(3), {"strategy.controller": "avoidance:avoid"}, allow_code=True))
    assert (verdict["won"], verdict["herded"]) == (True, 3)


def test_a_view_holds_what_was_true_as_long_ago_as_each_age_says(steer):
    latency = 0.5
    run, calls = steer(herding(3, duration=8), nominal, {"network.latency": latency})
    truth = run.arrays()
    checked = {"defenders": 0, "attackers": 0}
    for view, _ in calls:
        assert view.id not in view.neighbour_ids
        known = {
            "defenders": (view.neighbour_ids, view.neighbours, view.neighbour_ages),
            "attackers": (view.attacker_ids, view.attackers, view.attacker_ages),
        }
        for side, (ids, states, ages) in known.items():
            assert (np.diff(np.linalg.norm(states[:, :2] - view.own[:2], axis=1)) >= -1e-9).all()
            for number, state, age in zip(ids, states, ages, strict=True):
                assert age >= latency - 1e-9
                if age < 1.3:  # for which a body is predicted at constant velocity
                    then = truth[side][round((view.t - age) / TICK), number]
                    assert np.allclose(state, [*(then[:2] + age * then[2:]), *then[2:]], atol=0.1)
                    checked[side] += 1
    assert min(checked.values()) > 100
    last = calls[-1][0]
    assert (last.radius, last.attacker_radius, last.capture_radius, last.string_length) == (0.5, 0.5, 5, 30)
    assert sorted(last.targets) == sorted(last.attacker_ids) == sorted([last.id, *last.teammates]) == [0, 1, 2]


def test_a_defender_that_hears_nothing_is_shown_nothing(steer):
    _, calls = steer(herding(3, duration=2), nominal, {"network.loss": 1})
    shapes = {(view.neighbours.shape, view.attackers.shape, view.neighbour_ages.shape) for view, _ in calls}
    assert shapes == {((0, 4), (0, 4), (0,))}


def test_a_crashed_neighbour_stays_in_the_view_and_grows_older(steer):
    crash = [{"at": 1, "node": "defender-1", "kind": "crash"}]
    _, calls = steer(world([[0, 0], [8, 0]], FAR_ATTACKER, duration=8, faults=crash), nominal)
    view = calls[-1][0]
    assert view.neighbour_ids.tolist() == [1]
    assert view.t - 1 <= view.neighbour_ages[0] < view.t


@pytest.mark.parametrize("loss", [0, 1])
@pytest.mark.parametrize("identities", [True, False])
def test_a_body_that_the_onboard_sensor_shows_is_in_the_view_once(steer, identities, loss):
    attacker = {"behaviour": "direct", "positions": [[160, 0]]}
    sensing = {"defenders.sensing_radius": 100, "sensing.identities": identities, "network.loss": loss}
    run, calls = steer(world([[100, -8], [100, 8]], attacker, duration=2), lambda view: np.zeros(2), sensing)
    view = calls[-1][0]
    truth = run.arrays()
    tick = round(view.t / TICK)
    assert np.allclose(view.neighbours[:, :2], truth["defenders"][tick, [1 - view.id], :2], atol=0.5)
    assert np.allclose(view.attackers[:, :2], truth["attackers"][tick, :, :2], atol=1)
    assert (len(view.neighbours), len(view.attackers)) == (1, 1)
    if identities or loss:
        assert view.neighbour_ids.tolist() == [1 - view.id if identities else -1]
        assert view.attacker_ids.tolist() == [0 if identities else -1]


def test_a_strategy_is_shown_the_age_of_each_track_and_beacon(fly, monkeypatch):
    situations = []
    start = Dispatcher.start
    monkeypatch.setattr(Dispatcher, "start", lambda self, seen: situations.append(seen) or start(self, seen))
    fly(herding(3, duration=5), {"network.latency": 0.5, "sensing.period": 1})
    assert len(situations) > 3
    for seen in situations:
        assert seen.attacker_ages == pytest.approx(dict.fromkeys(seen.attackers, round(seen.now, 6) % 1))
        assert seen.defender_ages.keys() == seen.defenders.keys()
        assert all(0.5 - 1e-9 <= age < 1 for age in seen.defender_ages.values())
