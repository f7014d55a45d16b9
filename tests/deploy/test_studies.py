"""Sweeps that grow, comparisons and limits."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest
from PIL import Image
from support import DATA

import stringnet
from stringnet.deploy.sweep.compare import interval

pytestmark = pytest.mark.usefixtures("inputs")
VARIED = {"attackers.groups.0.scatter": 30, "attackers.groups.0.swing": 30}


def test_more_seeds_make_only_the_new_runs_and_repeats_count_once(command):
    assert "win rate is 1 of 1" in command("sweep", "duel.toml", "--seeds", 3, "--out", "out").out
    before = stringnet.read_sweep("out")
    command("sweep", "duel.toml", "--seeds", 4, "--out", "out")
    assert stringnet.read_sweep("out")[:3] == before
    assert [json.loads(line)["seed"] for line in Path("out/journal.jsonl").read_text().splitlines()][3:] == [3]
    assert json.loads(Path("out/sweep.json").read_text())["made_by"][0]["stringnet"]


def test_a_range_is_a_grid(command):
    command("sweep", "duel.toml", "--grid", "network.latency=0:1:0.5", "--out", "out")
    assert [row["network.latency"] for row in stringnet.read_sweep("out")] == [0, 0.5, 1]


def test_numpy_values_ranges_and_paths_work_in_a_sweep():
    overrides = {"seed": 9, "defenders.positions": Path("places/units-row.csv")}
    grid = {"network.latency": np.linspace(0, 0.1, 2), "duration": range(50, 51)}
    rows = stringnet.sweep(Path("duel.toml"), "out", seeds=np.arange(1), grid=grid, overrides=overrides)
    assert [(row["seed"], row["network.latency"], row["duration"] < 50) for row in rows] == [
        (0, 0, True),
        (0, 0.1, True),
    ]


def test_compare_finds_nothing_between_twins_and_finds_a_planted_handicap(command):
    for name, planted in {"a": {}, "b": {}, "slow": {"network.latency": 20}}.items():
        rows = stringnet.sweep("duel.toml", name, seeds=range(8), overrides=VARIED | planted)
        assert len({row["trial"] for row in rows}) == 8
    same = stringnet.compare(["a", "b"])
    assert {(row["difference"], row["verdict"], row["pairs"]) for row in same} == {(0, "no difference found", 8)}
    found = {row["metric"]: row for row in json.loads(command("compare", "a", "slow", "--json").out)}
    assert (found["won"]["verdict"], found["breached"]["verdict"]) == ("lower", "higher")
    assert Image.open("slow/comparison.png").width > 300 and "won" in Path("slow/comparison.csv").read_text()


def test_the_arms_of_one_sweep_are_compared_and_repeats_are_one_pair(command):
    command("sweep", "duel.toml", "--seeds", 3, "--grid", "network.latency=0,20", "--out", "out")
    (row,) = stringnet.compare("out", metrics=["won"])
    assert (row["arm"], row["pairs"], row["difference"]) == ("network.latency=20", 1, -1)
    assert row["verdict"] == "no difference found"
    assert "network.latency=20" in command("compare", "out").out
    assert "did you mean" in command("compare", "out", "--metric", "wno", status=2).err


def test_sweeps_of_the_first_release_can_be_compared():
    shutil.copytree(next((DATA / "formats").rglob("sweep.json")).parent, "old")
    assert {row["difference"] for row in stringnet.compare(["old", "old"], by=None) if row["arm"].endswith("'")} <= {0}


DRAWS = {
    "normal": (lambda rng, n: rng.normal(1, 3, n), 1, False),
    "skewed": (lambda rng, n: rng.gamma(4, 1, n) - rng.gamma(3, 1, n), 1, False),
    "counts": (lambda rng, n: rng.binomial(8, 0.6, n) - rng.binomial(8, 0.5, n), 0.8, True),
    "wins": (lambda rng, n: rng.choice([-1, 0, 1], n, p=[0.1, 0.6, 0.3]), 0.2, True),
    "rare losses": (lambda rng, n: rng.choice([-1, 0], n, p=[0.08, 0.92]), -0.08, True),
}


@pytest.mark.parametrize("pairs", [20, 100])
@pytest.mark.parametrize("kind", DRAWS)
def test_intervals_cover_the_truth_as_often_as_they_say(kind, pairs):
    (draw, truth, whole), rng = DRAWS[kind], np.random.default_rng(pairs)
    bounds = np.array([interval(draw(rng, pairs).tolist(), whole) for _ in range(1000)])
    covered = ((bounds[:, 0] <= truth) & (truth <= bounds[:, 1])).mean()
    print(f"{kind}, {pairs} pairs: {covered}")
    assert 0.93 <= covered <= (1 if kind == "rare losses" else 0.975)


def test_a_large_change_in_every_pair_is_found_among_few():
    assert interval([-4, -7, -12, -5, -9, -10], whole=True)[1] < 0
    assert interval([-12], whole=True)[1] > 0


def test_limit_brackets_the_latency_at_which_the_defense_breaks(command, fly):
    found = json.loads(command("limit", "duel.toml", "--key", "network.latency", "--between", 0, 32, "--json").out)
    assert found["breaks"] - found["holds"] == 0.5
    assert [fly("duel.toml", {"network.latency": found[end]}).summary["won"] for end in ("holds", "breaks")] == [1, 0]
    assert "holds at both ends" in command("limit", "duel.toml", "--key", "network.loss", "--between", 0, 0.1).out
