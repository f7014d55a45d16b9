"""Other worlds than the paper's, real airframes, and what a run says when a guarantee's assumptions fail."""

import numpy as np
import pytest
from support import DATA, cli, duel, herding, judge, splitting, write

import stringnet

ROUGH = {"vehicle": {"lag": 0.3, "delay": 0.1, "position_error": 0.3}, "wind": {"velocity": [1.2, -1.6], "gust": 0.5}}


def broken(run):
    return [(entry["guarantee"], entry["text"]) for entry in run.summary["broken_assumptions"]]


@pytest.mark.parametrize(
    "number", [19, 29, 1003, *(pytest.param(n, marks=pytest.mark.long) for n in (32, 1002, 1011, 1013, 1015))]
)
def test_worlds_with_little_drag_or_little_advantage_are_won(fly, number):
    assert judge(fly(DATA / "worlds" / f"world-{number}.toml"))["won"]


def test_a_late_airframe_in_gusts_still_herds_and_gives_the_same_bits_in_processes(fly):
    run = fly(splitting(**ROUGH))
    verdict, arrays = judge(run), run.arrays()
    assert verdict["won"] and verdict["herded"] == 7
    assert not np.allclose(arrays["defender_command"], arrays["defender_accel"])
    assert broken(run) and all(which == "separation" and "gust" in text for which, text in broken(run))
    start = fly(splitting(**ROUGH, duration=10), runtime="process").arrays()["defenders"]
    assert np.array_equal(start, arrays["defenders"][: len(start)])


def test_a_run_in_which_every_assumption_holds_says_so(fly):
    assert broken(fly(herding())) == []


@pytest.mark.parametrize(
    ("overrides", "guarantee", "said"),
    [
        ({"attackers.groups.0.center": [-90, 0]}, "cover", "no separate defender is in time"),
        ({"faults": [{"at": 3, "node": "defender-1", "kind": "crash"}]}, "cover", "defender-1 is lost"),
        (
            {"faults": [{"at": 3, "node": "coordinator", "kind": "silence"}]},
            "cover",
            "motion lease from the coordinator expired",
        ),
        ({"vehicle.position_error": 4}, "separation", "start nearer than"),
        ({"wind.velocity": [0, 9]}, "separation", "too strong"),
        (
            {
                "faults": [
                    {"at": 3, "node": node, "kind": "crash", "duration": 1} for node in ("coordinator", "defender-2")
                ]
            },
            "cover",
            "does not know where defenders [2] are",
        ),
    ],
)
def test_the_summary_names_an_assumption_that_fails(fly, overrides, guarantee, said):
    assert any(which == guarantee and said in text for which, text in broken(fly(herding(duration=10), overrides)))


def test_check_says_whether_the_start_is_covered(tmp_path):
    assert "The start is certified" in cli("check", "paper-3", "--no-picture").stdout
    late = write(duel(), tmp_path / "s.toml", {"defenders.positions": [[-300, 0]]})
    shown = cli("check", late, "--no-picture").stdout
    assert "The start is not certified" in shown and "The interception margin does not hold: at the start" in shown


def test_random_worlds_are_valid_and_vary_in_everything():
    worlds = [stringnet.load_scenario(stringnet.random_attack(seed, world=True)) for seed in range(60)]
    for measure in (
        lambda w: w.world.drag,
        lambda w: w.defenders.max_accel / w.attackers.max_accel,
        lambda w: w.defenders.string_length,
        lambda w: w.vehicle.lag + 0.1,
        lambda w: w.wind.gust + 0.1,
    ):
        assert max(map(measure, worlds)) > 2 * min(map(measure, worlds))
    assert {group.behaviour for w in worlds for group in w.attackers.groups} == {"flock", "direct", "evade"}
    assert len(stringnet.load_scenario(stringnet.random_attack(1, 200, 150, world=True)).defenders.positions) == 150
