"""Each lost attacker gets the time and the cause that its scenario was built to have."""

import itertools

import numpy as np
import pytest
from support import cli, duel, herding, world, write

import stringnet
from stringnet.deploy.sweep.row import run_one
from stringnet.sim.output.history import always_matched

DIRECT = {"behaviour": "direct", "positions": [[150, 0]]}
FENCE = [[-40, -40], [40, -40], [40, 40], [-40, 40]]


def crash(node, at):
    return [{"at": at, "node": node, "kind": "crash"}]


@pytest.mark.parametrize(
    ("scenario", "overrides", "earliest", "latest", "said"),
    [
        (duel(faults=crash("defender-0", 2)), {}, 2, 2.1, "defender-0 crashed"),
        (world([[100, 0], [60, 0]], DIRECT), {"network.loss": 1}, 10, 18, "had no valid motion lease: no message"),
        (duel(), {"network.loss": 1}, 5, 19, "defender-0 never heard from the coordinator"),
        (duel(), {"defenders.positions": [[-400, 0]]}, 0, 0, "never certified: no defender is near enough"),
        (duel(), {"defenders.max_accel": 2, "defenders.positions": [[-60, 0]]}, 0, 0, "are no faster"),
        (world([[0, 0]], DIRECT), {"world.fence": FENCE, "world.safe_areas": []}, 0, 0, "beyond the fence"),
        (duel(faults=crash("defender-0", 2)), {"defenders.capture_radius": 1.2}, 0, 0, "crashed. It was never cert"),
        (duel(duration=2), {}, 2, 2, "time ran out while it was being chased by defender-0"),
        (duel(duration=2), {"world.sensing_radius": 120}, 2, 2, "time ran out before it entered the sensing zone"),
    ],
)
def test_a_lost_attacker_has_its_time_and_cause(fly, scenario, overrides, earliest, latest, said):
    (loss,) = fly(scenario, overrides).summary["losses"]
    assert loss["attacker"] == 0 and said in loss["cause"]
    assert earliest <= loss["since"] <= latest


def test_a_won_run_has_no_losses_and_its_recording_is_not_read_again(fly, monkeypatch):
    monkeypatch.setattr("stringnet.sim.output.losses.History", pytest.fail)
    assert fly(duel(duration=77)).summary["losses"] == []


def test_a_run_that_ends_during_a_tow_says_so(fly):
    towing = next(event["t"] for event in fly(herding()).events if event.get("phase") == "herd")
    losses = fly(herding(duration=round(towing + 2))).summary["losses"]
    assert [loss["attacker"] for loss in losses] == [0, 1, 2, 3]
    assert all("time ran out while it was being herded" in loss["cause"] for loss in losses)


def test_run_prints_the_cause_and_a_sweeps_row_has_it(tmp_path):
    path = write(duel(duration=3, faults=crash("defender-0", 2)), tmp_path / "s.toml")
    shown = cli("run", path, "--runtime", "inline", "--out", tmp_path / "run").stdout
    assert "Attacker 0, lost from 2.0 s: defender-0 crashed." in shown
    row = run_one(stringnet.load_scenario(path), None, None, lambda: False)
    assert row["losses"] == "attacker 0 from 2 s: defender-0 crashed"


@pytest.mark.parametrize("seed", range(30))
def test_the_attackers_that_every_best_matching_covers_agree_with_brute_force(seed):
    table = np.random.default_rng(seed).random((3, 4)) < 0.4
    matchings = [{i for j, i in enumerate(order) if table[j, i]} for order in itertools.permutations(range(4), 3)]
    most = max(map(len, matchings))
    assert always_matched(table) == set.intersection(*(covered for covered in matchings if len(covered) == most))
