"""Sweeps that grow, comparisons and limits."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest
from PIL import Image
from scipy.stats import ttest_1samp
from support import DATA

import stringnet
from stringnet.core.notes import InputNote
from stringnet.deploy.bench.coverage import KINDS, coverage, write_sweep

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


@pytest.mark.long
def test_compare_finds_nothing_between_twins_and_finds_a_planted_handicap(command):
    for name, planted in {"a": {}, "b": {}, "slow": {"network.latency": 20}}.items():
        rows = stringnet.sweep("duel.toml", name, seeds=range(8), overrides=VARIED | planted)
        assert len({row["trial"] for row in rows}) == 8
    same = stringnet.compare(["a", "b"])
    assert {(row["difference"], row["verdict"], row["pairs"]) for row in same} == {
        (0, "no difference found", 8),
        (0, "too few pairs", 8),
    }
    assert [row["metric"] for row in same if row["verdict"] == "too few pairs"] == ["duration"]
    found = {row["metric"]: row for row in json.loads(command("compare", "a", "slow", "--json").out)}
    assert (found["won"]["verdict"], found["breached"]["verdict"]) == ("lower", "higher")
    assert Image.open("slow/comparison.png").width > 300 and "won" in Path("slow/comparison.csv").read_text()


def test_the_arms_of_one_sweep_are_compared_and_repeats_are_one_pair(command):
    command("sweep", "duel.toml", "--seeds", 3, "--grid", "network.latency=0,20", "--out", "out")
    (row,) = stringnet.compare("out", metrics=["won"])
    assert (row["arm"], row["pairs"], row["difference"]) == ("network.latency=20", 1, -1)
    assert (row["verdict"], row["low"], row["high"]) == ("too few pairs", -1, 1)
    assert "network.latency=20" in command("compare", "out").out
    assert "did you mean" in command("compare", "out", "--metric", "wno", status=2).err


def test_sweeps_of_the_first_release_can_be_compared():
    shutil.copytree(next((DATA / "formats").rglob("sweep.json")).parent, "old")
    assert {row["difference"] for row in stringnet.compare(["old", "old"], by=None) if row["arm"].endswith("'")} <= {0}


@pytest.mark.parametrize("pairs", [8, 40])
@pytest.mark.parametrize("kind", KINDS)
def test_intervals_from_stored_rows_cover_the_truth(kind, pairs):
    covered = coverage(kind, pairs, studies=150)["covered"]
    assert covered >= 0.91  # 2.3 standard errors under 0.95
    if pairs == 40 and kind in ("normal", "counts"):
        assert covered < 0.995


def compared(metric, before, after):
    write_sweep(Path("made"), metric, before, after)
    return stringnet.compare("made", metrics=[metric])[0]


def test_the_interval_of_a_symmetric_sample_is_students():
    after = np.linspace(-1, 3, 30)
    row = compared("judge_x", [0.0] * 30, after.tolist())
    assert (row["low"], row["high"]) == pytest.approx(tuple(ttest_1samp(after, 0).confidence_interval()))
    assert row["verdict"] == "higher"


@pytest.mark.parametrize("pairs", [1, 2, 5, 6, 12, 60])
def test_unanimous_wins_need_six_pairs_and_stay_in_range(pairs):
    row = compared("won", [True] * pairs, [False] * pairs)
    assert row["verdict"] == ("lower" if pairs >= 6 else "too few pairs")
    assert -1 == row["low"] < row["high"] <= 1


def test_a_metric_with_no_range_needs_thirty_pairs(command):
    assert compared("judge_x", [0.0] * 29, list(range(29)))["verdict"] == "too few pairs"
    assert "Too few pairs" in command("compare", "made", "--metric", "judge_x").out
    assert json.loads(command("compare", "made", "--metric", "judge_x", "--json").out)[0]["low"] is None


def test_values_that_are_not_finite_are_left_out_with_a_note():
    with pytest.warns(InputNote, match="3 of 5 pairs"):
        row = compared("judge_x", [1, np.nan, 1, 1, 1], [2, 2, np.inf, None, 4])
    assert (row["pairs"], row["difference"]) == (2, 2)


def as_released(folder):
    """Take out of a sweep's journal what the releases did not write."""
    Path(folder, "journal.jsonl").write_text("".join(json.dumps(row) + "\n" for row in stringnet.read_sweep(folder)))


def test_seeds_that_end_identically_are_each_a_trial(command):
    short = {"dt": 0.1, "duration": 1}
    rows = stringnet.sweep("duel.toml", "out", grid={"network.loss": [0, 0.9999]}, seeds=7, overrides=short)
    assert len({row["trial"] for row in rows[7:]}) == 1
    assert stringnet.compare("out", metrics="won")[0]["pairs"] == 7
    as_released("out")
    assert stringnet.compare("out", metrics="won")[0]["pairs"] == 7
    arguments = ("--key", "network.loss", "--between", 0, 0.9999, "--seeds", 3, "--set", "duration=1", "--json")
    assert [probe["runs"] for probe in json.loads(command("limit", "duel.toml", *arguments).out)["probes"]] == [1, 3]


@pytest.mark.parametrize("names", [["usual", "slow", "weak"], ["same"] * 3])
def test_cases_with_one_attack_pair_with_themselves_in_any_order(names):
    changes = [{}, {"attackers.max_accel": 5}, {"defenders.max_accel": 12}]
    cases = [
        stringnet.load_scenario("duel.toml", change | {"name": name, "dt": 0.1})
        for name, change in zip(names, changes, strict=True)
    ]
    assert len({row["duration"] for row in stringnet.sweep(cases, "all")}) == 3
    stringnet.sweep(cases[:0:-1], "two", overrides={"network.deadline": 1})
    with pytest.warns(InputNote, match="1 runs have no pair"):
        (row,) = stringnet.compare(["all", "two"], metrics="duration")
    assert (row["pairs"], row["difference"]) == (2, 0)


def test_1_and_1_point_0_are_one_value_in_a_resume_and_in_a_pair():
    short = {"duration": 1}
    first = stringnet.sweep("duel.toml", "a", grid={"network.latency": [0, 1]}, overrides=short)
    grown = stringnet.sweep("duel.toml", "a", grid={"network.latency": "0:1:0.5"}, overrides=short)
    assert grown[::2] == first and len(stringnet.read_sweep("a")) == 3
    stringnet.sweep("duel.toml", "b", grid={"network.latency": np.array([1.0, 0.5, 0.0])}, overrides=short)
    assert stringnet.compare(["a", "b"], metrics="won")[0]["pairs"] == 3


@pytest.mark.long
def test_limit_brackets_the_latency_at_which_the_defense_breaks(command, fly):
    found = json.loads(command("limit", "duel.toml", "--key", "network.latency", "--between", 0, 32, "--json").out)
    assert found["breaks"] - found["holds"] == 0.5
    assert [fly("duel.toml", {"network.latency": found[end]}).summary["won"] for end in ("holds", "breaks")] == [1, 0]
    assert "holds at both ends" in command("limit", "duel.toml", "--key", "network.loss", "--between", 0, 0.1).out
