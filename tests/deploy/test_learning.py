import numpy as np
import pytest
from pettingzoo.test import parallel_api_test, parallel_seed_test
from support import duel, herding

import stringnet
from stringnet.core.observations import ROLES

SIDES = pytest.mark.parametrize("side", ["defenders", "attackers"])
NOISY = {"duration": 30, "network.loss": 0.2, "sensing.position_noise": 0.3, "attackers.groups.0.swing": 20}


def play(env, policy, seed=0):
    seen, _ = env.reset(seed=seed)
    earned = dict.fromkeys(env.agents, 0.0)
    while env.agents:
        seen, rewards, _, _, infos = env.step({agent: policy(seen[agent]) for agent in env.agents})
        earned |= {agent: earned[agent] + reward for agent, reward in rewards.items()}
    return earned, next(iter(infos.values()))


@SIDES
def test_it_passes_pettingzoos_own_tests(side):
    parallel_api_test(stringnet.parallel_env(herding(), side, NOISY), num_cycles=700)
    parallel_seed_test(lambda: stringnet.parallel_env(herding(), side, NOISY))


def test_defenders_earn_a_capture_and_pay_for_a_breach():
    env = stringnet.parallel_env(duel())
    (chasing, stopped), (idle, breached) = play(env, lambda seen: seen[8:10]), play(env, lambda _: np.zeros(2))
    assert (stopped["intercepted"], breached["breached"]) == (1, 1)
    assert chasing["defender_0"] > 1 and idle["defender_0"] == pytest.approx(-5, abs=0.01)


def test_an_attacker_earns_a_breach_and_pays_for_its_capture():
    for latency, sign in ((0, -1), (30, 1)):
        env = stringnet.parallel_env(duel(), "attackers", {"network.latency": latency})
        assert 0.5 < sign * play(env, lambda seen: seen[2:4])[0]["attacker_0"] < 1.5


def test_a_defender_that_has_heard_nothing_sees_nothing_of_the_attack():
    def seen(place):
        env = stringnet.parallel_env(duel(), overrides={"network.latency": 5, "attackers.groups.0.positions": [place]})
        env.reset(seed=0)
        return [env.step({"defender_0": np.ones(2)})[0]["defender_0"] for _ in range(260)]

    east, north = np.array(seen([300, 0])), np.array(seen([0, 300]))
    assert np.array_equal(east[:100], north[:100]) and not np.array_equal(east[-1], north[-1])
    assert east[0, 10 + ROLES.index("guard")] == east[-1, 10 + ROLES.index("intercept")] == 1


def test_an_attacker_sees_no_defender_beyond_its_sensing_radius():
    for radius, present in ((120, 1), (80, 0)):
        seen, _ = stringnet.parallel_env(duel(), "attackers", {"attackers.sensing_radius": radius}).reset()
        assert seen["attacker_0"][6] == present and seen["attacker_0"][6:].any() == present


def test_an_attackers_policy_flies_the_same_as_a_plug_in(fly, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "swerve.py").write_text(
        "def policy(seen):\n    return seen[..., 2:4] - 2 * seen[..., 7:9]\n"
        "def fly(view):\n    return policy(view.observations).astype(float) * view.max_accel\n"
    )
    trace = fly(duel(), {"attackers.groups.0.behaviour": "swerve:fly"}, allow_code=True).arrays()
    env = stringnet.parallel_env(duel(), "attackers")
    play(env, lambda seen: seen[2:4] - 2 * seen[7:9])
    assert env._episode.world.ar[0] == pytest.approx(complex(*trace["attackers"][-1, 0, :2]), abs=1e-3)


@pytest.mark.parametrize("action", [None, [1.0], [np.nan, 0.0], "up", ["a", "b"], [[1, 2], 3]])
def test_a_bad_action_is_refused_by_its_agent(action):
    env = stringnet.parallel_env(duel())
    env.reset()
    with pytest.raises(stringnet.InputError, match="defender_0"):
        env.step({"defender_0": action})
