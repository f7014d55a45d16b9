import csv

import psutil
import pytest
from scipy.stats import binomtest
from support import alive, assert_same_arrays, cli, duel, herding, until, write

import stringnet
from stringnet.deploy.sweep.plan import read_sweep_file
from stringnet.sim.output.plots.sweeps import wilson


def table(folder):
    with (folder / "results.csv").open(encoding="utf-8-sig", newline="") as file:
        return [{key: value for key, value in row.items() if key != "wall_time"} for row in csv.DictReader(file)]


@pytest.mark.long
def test_a_sweep_killed_midway_and_resumed_equals_one_left_alone(tmp_path, start):
    scenario = write(herding(duration=30), tmp_path / "s.toml")
    arguments = ["sweep", scenario, "--grid", "network.loss=0,0.3", "--grid", "network.latency=0,0.2", "--seeds", 3]
    cli(*arguments, "--out", tmp_path / "whole")
    journal = tmp_path / "cut" / "journal.jsonl"
    process = start(*arguments, "--out", tmp_path / "cut", "--jobs", 1)
    until(lambda: journal.exists() and journal.read_text().count("\n") >= 2)
    family = psutil.Process(process.pid).children(recursive=True)
    process.kill()
    until(lambda: not alive(family), 30)
    done = journal.read_text()
    assert done.count("\n") < 12
    journal.write_text(done + '{"run": 11, "wo')
    cli(*arguments, "--out", tmp_path / "cut")
    assert journal.read_text().startswith(done) and journal.read_text().count("\n") == 12
    assert table(tmp_path / "cut") == table(tmp_path / "whole")
    assert {path.name for path in (tmp_path / "cut").glob("*.png")} == {"win-rate.png", "heat-map.png"}
    assert (
        "other scenarios, grid, seeds or settings"
        in cli(*arguments, "--set", "dt=0.04", "--out", tmp_path / "cut", status=2).stderr
    )


def test_a_row_reruns_alone_and_its_text_stays_text(tmp_path, fly):
    scenario = duel(name='=HYPERLINK("x") é')
    (row,) = stringnet.sweep(scenario, tmp_path / "out", grid={"network.loss": [0.4]}, seeds=[5], judge="referee:judge")
    alone = fly(tmp_path / "out" / row["file"])
    assert (row["duration"], row["won"], row["judge_legal"]) == (alone.summary["duration"], True, True)
    assert_same_arrays(alone, fly(scenario, {"network.loss": 0.4, "seed": 5}))
    assert table(tmp_path / "out")[0]["scenario"] == '\'=HYPERLINK("x") é'
    assert stringnet.read_sweep(tmp_path / "out")[0]["scenario"] == scenario["name"]


def test_a_run_that_fails_or_dies_becomes_a_row_with_its_error(tmp_path):
    (tmp_path / "sweep_faults.py").write_text("import os\ndef raises(view): 1 / 0\ndef dies(view): os._exit(3)\n")
    grid = {"attackers.groups.0.behaviour": ["sweep_faults:raises", "sweep_faults:dies", "direct"]}
    rows = stringnet.sweep(write(duel(), tmp_path / "s.toml"), tmp_path / "out", grid=grid, allow_code=True)
    assert "sweep_faults:raises raised ZeroDivisionError" in rows[0]["error"]
    assert "exited with status 3" in rows[1]["error"]
    assert rows[2]["won"] and rows[2]["error"] is None


def test_a_sweep_file_reads_as_people_save_it(tmp_path):
    text = '# é\r\nScenarios = ["cas *.toml", "Paper-5"]\r\nSeeds = [1.0]\r\n[Grid]\r\nNetwork.Loss = [0, 5e-1]\r\n'
    (tmp_path / "sweep.toml").write_bytes(text.encode("utf-16"))
    write(duel(), tmp_path / "cas é.toml")
    cli("sweep", tmp_path / "sweep.toml", "--out", tmp_path / "out", "--set", "duration=1")
    rows = [(row["scenario"], row["seed"], row["network.loss"]) for row in stringnet.read_sweep(tmp_path / "out")]
    assert rows == [("test", 1, 0), ("test", 1, 0.5), ("paper-5", 1, 0), ("paper-5", 1, 0.5)]


def test_a_mistyped_key_of_a_sweep_file_is_refused_by_name(tmp_path):
    (tmp_path / "sweep.toml").write_text('scenarios = ["paper-5"]\nseed = [1]\n')
    with pytest.raises(stringnet.InputError, match="seed: unknown key; did you mean 'seeds'"):
        read_sweep_file(tmp_path / "sweep.toml")


@pytest.mark.parametrize(("wins", "runs"), [(0, 5), (3, 10), (40, 40)])
def test_confidence_intervals_are_wilsons(wins, runs):
    assert wilson(wins, runs) == pytest.approx(tuple(binomtest(wins, runs).proportion_ci(method="wilson")), abs=1e-6)
