"""The guarantee that defenders never touch, against an adversary that flies them at each other."""

import hostile
import pytest
from ramming import ram
from support import BAD_RADIO, judge, splitting

import stringnet
from stringnet.core.scenario.schema import node_settings
from stringnet.core.vehicles.sight import least_sight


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
