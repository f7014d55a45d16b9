import base64
import csv
import json
import pickle
import shutil
import warnings
from pathlib import Path

import numpy as np
import psutil
import pytest
from scipy.stats import binomtest
from support import DATA, alive, assert_same_arrays, cli, duel, herding, until, write

import stringnet
from stringnet.core.notes import InputNote
from stringnet.deploy.sweep import plan
from stringnet.deploy.sweep.intervals import wilson
from stringnet.deploy.sweep.plan import read_sweep_file
from stringnet.deploy.sweep.row import judge_value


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


@pytest.mark.parametrize(
    ("given", "kept"),
    [(np.int64(3), 3), (np.float32(0.5), 0.5), (np.True_, True), (np.array([2]), 2), (np.arange(2), "[0 1]")],
)
def test_a_judges_numpy_values_become_pythons(given, kept):
    assert (judge_value(given), type(judge_value(given))) == (kept, type(kept))


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    folder = tmp_path_factory.mktemp("sweep") / "out"
    stringnet.sweep(duel(duration=1), folder, seeds=3, jobs=1)
    return folder


@pytest.fixture
def out(finished, tmp_path):
    return shutil.copytree(finished, tmp_path / "out")


def test_no_damage_to_a_journal_is_read_wrongly_or_in_silence(out):
    rows = stringnet.read_sweep(out)
    journal = out / "journal.jsonl"
    intact = journal.read_bytes()
    rng = np.random.default_rng(0)
    for place in rng.integers(len(intact), size=300):
        noise = rng.bytes(rng.integers(3))
        journal.write_bytes(intact[:place] + noise + intact[place + rng.choice([1, 1, 9, 40]) :])
        with warnings.catch_warnings(record=True) as notes:
            warnings.simplefilter("always")
            read = stringnet.read_sweep(out)
        assert read and all(row in rows for row in read)
        assert read == rows or "is damaged" in str(notes[0].message)


def test_a_resume_runs_damaged_rows_again_and_mends_their_scenarios(out):
    before = table(out)
    journal = out / "journal.jsonl"
    journal.write_text(journal.read_text().replace('"won": false', '"won": true', 1))
    scenario = out / "scenarios" / "00002.toml"
    text = scenario.read_text()
    scenario.write_text(text.replace("seed = 2", "seed = 3"))
    with pytest.warns(InputNote) as notes:
        stringnet.sweep(duel(duration=1), out, seeds=3)
    assert "at line 1;" in str(notes[0].message) and "00002.toml" in str(notes[1].message)
    assert table(out) == before and scenario.read_text() == text
    assert '"won": true' in (out / "journal.damaged").read_text()
    with warnings.catch_warnings(action="error"):
        assert len(stringnet.read_sweep(out)) == 3


def test_rows_outlive_a_damaged_manifest(out):
    manifest = out / "sweep.json"
    manifest.write_text(manifest.read_text().replace('"seed"', '"sead"'))
    with pytest.warns(InputNote, match="sweep.json: is damaged"):
        assert len(stringnet.read_sweep(out)) == 3
        with pytest.raises(stringnet.InputError, match="cannot be resumed"):
            stringnet.sweep(duel(duration=1), out, seeds=4)


def test_code_left_in_a_sweep_folder_does_not_run(out):
    class Marker:
        def __reduce__(self):
            return Path.touch, (out / "ran",)

    planted = out / "scenarios" / "00003.code.json"
    planted.write_text(json.dumps({"format": 1, "pickled": {"x:y": base64.b64encode(pickle.dumps(Marker())).decode()}}))
    assert not stringnet.sweep(duel(duration=1), out, seeds=4)[3]["error"]
    assert not (out / "ran").exists() and not planted.exists()


def test_a_released_sweep_grows_however_its_numbers_are_spelled(tmp_path):
    stored = shutil.copytree(DATA / "formats" / "1", tmp_path / "1")
    before = stringnet.read_sweep(stored / "sweep")
    cli("sweep", stored / "sweep.toml", "--grid", "network.loss=0,1,0.5", "--out", stored / "sweep")
    *kept, added = stringnet.read_sweep(stored / "sweep")
    assert kept == before and added["network.loss"] == 0.5


@pytest.mark.long
def test_a_map_is_loaded_for_few_seeds_and_stored_once(tmp_path, monkeypatch):
    boxes = [[[x, 500], [x + 1, 500], [x + 1, 501], [x, 501]] for x in range(0, 1000, 2)]
    scenario = stringnet.load_scenario(duel(duration=0.2), {"world.obstacles": [{"polygon": box} for box in boxes]})
    loads = []
    monkeypatch.setattr(plan, "load_scenario", lambda *given: loads.append(1) or stringnet.load_scenario(*given))
    rows = stringnet.sweep(scenario, tmp_path / "out", seeds=5)
    assert len(loads) == 3 and not any(row["error"] for row in rows)
    file = tmp_path / "out" / rows[4]["file"]
    assert file.stat().st_size < 5000 and len(list(file.parent.glob("obstacles-*"))) == 1
    assert stringnet.load_scenario(file) == stringnet.load_scenario(scenario, {"seed": 4})
