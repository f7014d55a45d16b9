"""The opponents that react, and the generated attacks that use them."""

import numpy as np
import pytest
from support import judge

import stringnet
from stringnet.core.scenario.schema import BEHAVIOURS
from stringnet.sim.opponents import REACTIONS, encounter

NOBODY = (np.zeros(0, complex), np.zeros(0, complex))


def directions(behaviour, defenders, t=0.0):
    """Of two attackers near x = 300 that fly west at 10 m/s, and see 120 m."""
    r = np.array([300 + 2j, 300 - 2j])
    return REACTIONS[behaviour](encounter(t, r, np.full(2, -10 + 0j), np.full(2, -1 + 0j), defenders, 120.0))


def oncoming(x):
    return np.array([complex(x)]), np.array([10 + 0j])


@pytest.mark.parametrize("behaviour", ["dodge", "slide", "feint", "burst"])
def test_an_opponent_turns_aside_only_for_a_defender_that_is_near(behaviour):
    for defenders in (NOBODY, oncoming(100), oncoming(200)):
        assert np.allclose(directions(behaviour, defenders), -1)
    assert (np.abs(directions(behaviour, oncoming(270)).imag) > 0.5).all()


def test_a_weaving_opponent_changes_tack_every_three_seconds():
    sides = [np.sign(directions("weave", NOBODY, t)[0].imag) for t in (0.0, 2.9, 3.1, 6.1)]
    assert sides == [-1, -1, 1, -1]


def test_generated_margins_use_every_reaction_and_leave_little_speed_to_spare():
    attacks = [stringnet.load_scenario(stringnet.random_attack(seed, margin=True)) for seed in range(100)]
    used = {group.behaviour for attack in attacks for group in attack.attackers.groups}
    assert set(REACTIONS) < used <= set(BEHAVIOURS)
    assert all(1.07 < attack.defenders.max_accel / attack.attackers.max_accel < 1.51 for attack in attacks)
    assert stringnet.load_scenario("random-margin", {"seed": 7}).attackers == attacks[7].attackers


@pytest.mark.parametrize(("attackers", "defenders"), [(1, 1), (2, 5), (7, 3), (200, 300)])
def test_a_generated_margin_has_the_numbers_asked_for(attackers, defenders):
    for seed in range(4):
        attack = stringnet.load_scenario(stringnet.random_attack(seed, attackers, defenders, margin=True))
        assert sum(len(group.positions) for group in attack.attackers.groups) == attackers
        assert len(attack.defenders.positions) == defenders


def test_a_margin_is_written_by_the_command_but_not_in_a_random_world(command):
    command("new", "--random", "--margin", "--seed", "3", "margin.toml")
    assert stringnet.load_scenario("margin.toml").name == "margin-3"
    with pytest.raises(stringnet.InputError, match="only one"):
        stringnet.random_attack(3, margin=True, world=True)


def test_the_referee_accepts_a_run_against_reacting_opponents_with_no_user_code(fly):
    attack = stringnet.random_attack(0, 5, margin=True)
    attack["attackers"]["groups"] = [
        {"behaviour": behaviour, "positions": [[250, 20 * k]]} for k, behaviour in enumerate(REACTIONS)
    ]
    run = fly(attack, {"duration": 15})
    judge(run)
    assert np.abs(run.arrays()["attackers"][-1, :, :2] - run.arrays()["attackers"][0, :, :2]).max(axis=1).min() > 20
