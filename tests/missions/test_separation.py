"""The guarantee that defenders never touch, against an adversary that flies them at each other."""

import hostile
import numpy as np
import pytest
from support import BAD_RADIO, judge, splitting

import stringnet
from stringnet.agents.guidance.navigator import Navigator, Nominal
from stringnet.agents.safety.barriers import CbfFilter
from stringnet.core.geometry.plane import unit
from stringnet.core.scenario.schema import node_settings
from stringnet.core.vehicles.sight import least_sight
from stringnet.deploy.hosting.host import Host
from stringnet.sim.simulator import Simulator


def ram(scenario, monkeypatch, resting=False):
    """In place of its guidance and its barrier filter, each defender is flown at the true place of another, or away
    for a run-up. Only the guard is left. Returns the least separation in diameters, and the distance flown."""
    scenario = stringnet.load_scenario(scenario)
    simulator, rng = Simulator(scenario, len), np.random.default_rng(scenario.seed)
    hosts, world = {node: Host(node, node_settings(scenario)) for node in simulator.nodes}, simulator.world
    count, flown, wish = len(world.defender_r), 0.0, [0j]
    monkeypatch.setattr(CbfFilter, "filter", lambda *_: (wish[0], False, ()))
    if resting:  # it always wants to hold its thrust
        monkeypatch.setattr(Navigator, "command", lambda *_: Nominal(wish[0]))
        monkeypatch.setattr("stringnet.agents.defender.quiet_ticks", lambda *_: int(rng.integers(2, 10)))
    while world.t < scenario.duration:
        if world.tick % 60 == 0:
            victims, signs = (np.arange(count) + rng.integers(1, count, count)) % count, rng.choice([1, 1, -1], count)
        replies, before = {}, world.defender_r
        for node, tick in simulator.observe().items():
            wish[0] = complex(
                signs[node]
                * scenario.defenders.max_accel
                * unit(world.defender_r[victims[node]] - world.defender_r[node])
            )
            replies[node] = hosts[node].step(tick)
        simulator.advance(replies)
        flown += np.abs(world.defender_r - before).mean()
    simulator.finish()
    return simulator.recorder.audit.least / (2 * scenario.defenders.radius), flown / scenario.defenders.string_length


@pytest.mark.parametrize("seed", [*range(8), *(pytest.param(seed, marks=pytest.mark.long) for seed in range(8, 40))])
@pytest.mark.parametrize("resting", [False, True], ids=["awake", "resting"])
def test_defenders_that_try_to_ram_each_other_never_touch_on_any_radio(seed, resting, monkeypatch):
    scenario = hostile.draw(seed)
    steady = {"wind": scenario.get("wind", {}) | {"gust": 0.0}, "duration": scenario["duration"] * 0.6}
    assert ram(scenario | steady, monkeypatch, resting)[0] >= 1


@pytest.mark.parametrize("seed", range(3))
def test_in_gusts_at_the_bound_defenders_on_a_bad_radio_never_touch(fly, seed):
    scenario = splitting(seed=seed, duration=25, vehicle={"lag": 0.3}, wind={"velocity": [3, 0], "gust": 0.49})
    assert judge(fly(scenario, BAD_RADIO))["collisions"] == 0


@pytest.mark.parametrize("latency", [0, 1])
@pytest.mark.parametrize("resting", [False, True])
def test_the_adversary_does_get_them_moving_and_close(latency, resting, monkeypatch):
    least, flown = ram(splitting(duration=30, network={"latency": latency}), monkeypatch, resting)
    assert 1 <= least < (15 if latency else 2 if resting else 1.5) and flown > 1


@pytest.mark.parametrize("mode", ["adaptive", "paper"])
@pytest.mark.parametrize("radio", [{}, BAD_RADIO], ids=["perfect", "bad"])
def test_a_crowded_start_spreads_out_untouched_and_wins(fly, mode, radio):
    crowd = [[150 + 1.02 * (k % 3), 1.02 * (k // 3)] for k in range(8)]
    assert judge(fly(splitting(), radio | {"defenders.positions": crowd, "strategy.mode": mode}))["won"]


@pytest.mark.parametrize("seed", [*range(4), *(pytest.param(seed, marks=pytest.mark.long) for seed in range(4, 16))])
def test_defenders_that_keep_apart_by_sight_cannot_ram_each_other_either(seed, monkeypatch):
    scenario = hostile.draw(seed)
    scenario |= {"wind": scenario.get("wind", {}) | {"gust": 0.0}, "duration": scenario["duration"] * 0.4}
    scenario["defenders"]["sensing_radius"] = 1.5 * least_sight(node_settings(stringnet.load_scenario(scenario)))
    poor = {
        "identities": seed % 4 == 1,
        "period": 0.2,
        "miss": 0.1,
        "position_noise": scenario["defenders"]["radius"] / 4,
    }
    assert ram(scenario | {"sensing": poor if seed % 2 else {}}, monkeypatch)[0] >= 1
