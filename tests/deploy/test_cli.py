import csv
import json
import shutil
import subprocess
import sys

import numpy as np
import pytest
import referee
from PIL import Image
from support import DATA, cli, duel, write

import stringnet


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["run", "nowhere.toml"], "nowhere.toml: cannot be read"),
        (["run", "papr-3"], "did you mean 'paper-3'"),
        (["run", "paper-3", "--set", "network.loss"], "KEY=VALUE"),
        (["run", "paper-3", "--set", "network.loss=nan"], "network.loss"),
        (["run", "paper-3", "--solver", "magic"], "strategy.solver"),
        (["run", "paper-3", "--ray-address", "127.0.0.1:1"], "needs --runtime ray"),
        (["export", ".", "--out", "x.npz"], "not a run folder"),
        (["assign", DATA / "assignment" / "small-3-1-0.json", "--gap", "-1"], "gap"),
        (["sweep", "paper-3", "--grid", "network.los=0,1"], "did you mean 'loss'"),
        (["sweep", "paper-3", "--grid", "network.loss=0.1,0.9", "--set", "network.burst=2"], "impossible"),
        (["sweep", "paper-3", "--seeds", "many"], "--seeds"),
        (["new", "--seed", "3"], "--random"),
        (["node", "defender"], "--id"),
        (["fleet", "init", "paper-5", "--host", "defender-9=x"], "unknown node"),
    ],
)
def test_bad_input_exits_2_with_its_cause_before_anything_starts(command, tmp_path, arguments, message):
    said = command(*arguments, status=2)
    assert message in said.err and not said.out
    assert not [path for path in tmp_path.rglob("*") if path.is_file()]


def test_neither_a_run_folder_nor_a_scenario_is_overwritten(command, tmp_path):
    (tmp_path / "mine").mkdir()
    (tmp_path / "mine" / "notes.txt").write_text("precious")
    assert "already exists" in command("run", "paper-5", "--out", "mine", status=2).err
    command("new", "mine/notes.txt", status=2)
    assert [path.read_text() for path in (tmp_path / "mine").iterdir()] == ["precious"]


def test_exports_hold_the_same_trace_and_the_referee_accepts_them(command, split_run):
    command("export", split_run.folder, "--out", "trace.npz")
    command("export", split_run.folder, "--out", "trace.csv")
    assert referee.judge(split_run.folder / "scenario.toml", "trace.npz")["won"]
    with open("trace.csv", newline="") as file, np.load("trace.npz") as trace:
        rows = [row for row in csv.DictReader(file) if (row["team"], row["id"]) == ("defender", "3")]
        assert [float(row["vy"]) for row in rows] == trace["defenders"][:, 3, 3].tolist()
        assert (
            sum(bool(row["string_1"]) + bool(row["string_2"]) for row in rows) == (trace["strings"][:, 1:] == 3).sum()
        )


def test_a_recording_cut_at_any_byte_reads_as_the_start_of_the_whole(split_run, tmp_path):
    whole, cut = split_run.arrays(), shutil.copytree(split_run.folder, tmp_path / "cut") / "recording.msgpack"
    cut.write_bytes(cut.read_bytes()[:123_457])
    with pytest.warns(UserWarning, match="cut short"):
        part = stringnet.read_run(tmp_path / "cut").arrays()
    assert 20 < len(part["t"]) < len(whole["t"])
    assert np.array_equal(part["defenders"], whole["defenders"][: len(part["t"])])


def test_assign_prints_the_contracts_keys(command):
    answer = json.loads(command("assign", DATA / "assignment" / "small-4-1-1.json").out)
    assert answer.keys() >= {"tasks", "cost", "bound", "seconds"}
    assert answer["cost"] == pytest.approx(360.312)


def test_assign_solves_on_highs_in_a_fresh_process():
    assert json.loads(cli("assign", DATA / "assignment" / "small-4-1-1.json", "--backend", "HIGHS").stdout)[
        "cost"
    ] == pytest.approx(360.312)


def test_new_list_and_check_work_together(command, tmp_path):
    command("new", "--random", "--seed", 4, "--attackers", 9, "a.toml")
    assert "valid; 9 defenders, 9 attackers" in command("check", "a.toml").out
    assert (tmp_path / "attack-4-start.png").exists()
    assert (
        "warning: attacker 0"
        in command("check", "paper-5", "--no-picture", "--set", "attackers.groups.0.positions=[[50,0]]").out
    )
    assert "paper-5" in command("list").out


def test_a_name_that_the_locale_cannot_spell_is_still_shown_and_filed(tmp_path):
    path = write(duel(name="café 2"), tmp_path / "s.toml")
    ascii_only = {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
    assert "caf\\xe9 2: valid" in cli("check", path, cwd=tmp_path, env=ascii_only).stdout
    assert (tmp_path / "caf-2-start.png").exists()


@pytest.mark.parametrize(("suffix", "head"), [("png", b"\x89PNG"), ("svg", b"<?xml"), ("pdf", b"%PDF")])
def test_figures_come_in_each_format(command, split_run, tmp_path, suffix, head):
    command("plot", split_run.folder, "--out", f"figure.{suffix}")
    data = (tmp_path / f"figure.{suffix}").read_bytes()
    assert data.startswith(head) and b"<img" not in data


def test_an_animation_has_about_the_frames_asked_for(command, split_run):
    command("plot", split_run.folder, "--out", "film.gif", "--frames", 6)
    with Image.open("film.gif") as film:
        assert 6 <= film.n_frames <= 8


@pytest.mark.skipif(not shutil.which("ffmpeg"), reason="needs ffmpeg")
def test_an_animation_can_be_an_mp4(command, split_run, tmp_path):
    command("plot", split_run.folder, "--out", "film.mp4", "--frames", 4)
    assert (tmp_path / "film.mp4").read_bytes()[4:8] == b"ftyp"


@pytest.mark.long
@pytest.mark.parametrize(
    "name",
    [
        "paper",
        "assignment",
        "safety",
        "runtime",
        "scale",
        "outnumbered",
        "realtime",
        "tracker",
        "site",
        "speed",
        "learning",
        "flight",
        "coverage",
        "decisions",
    ],
)
def test_each_benchmark_writes_its_table(command, tmp_path, name):
    command("bench", name, "--quick", "--out", "out")
    assert (tmp_path / "out" / "report.md").read_text().count("\n| ") >= 3


def test_the_api_works_inside_an_event_loop_in_a_script_with_no_main_guard(tmp_path):
    write(duel(), tmp_path / "duel.toml")
    (tmp_path / "script.py").write_text(
        "import asyncio, stringnet\n"
        "async def cell():\n"
        "    print(stringnet.run('duel.toml').summary['won'], len(stringnet.sweep('duel.toml', 'out', seeds=[1, 2])))\n"
        "asyncio.run(cell())\n"
    )
    assert (
        subprocess.run([sys.executable, "script.py"], cwd=tmp_path, capture_output=True, text=True).stdout == "True 2\n"
    )


def test_importing_the_package_or_a_defender_loads_nothing_heavy(tmp_path):
    script = (
        "import sys, stringnet; assert 'numpy' not in sys.modules\n"
        "import stringnet.deploy.launcher, stringnet.agents.defender, stringnet.deploy.realtime.node\n"
        "print(sorted({'cvxpy', 'sklearn', 'matplotlib', 'ray', 'scipy.optimize'} & set(sys.modules)))"
    )
    assert subprocess.run([sys.executable, "-c", script], cwd=tmp_path, capture_output=True, text=True).stdout == "[]\n"


def test_every_public_name_exists():
    assert all(getattr(stringnet, name).__name__ == name for name in stringnet.__all__)


def test_replay_of_a_run_folder_points_to_view(command, split_run):
    assert "stringnet view" in command("replay", split_run.folder, status=2).err


def test_a_run_says_which_guarantee_lapsed_who_reported_it_and_where_to_read_more(tmp_path):
    overrides = ["--set", "duration=0.2", "--set", "wind.gust=0.5", "--set", "wind.velocity=[0,9]"]
    shown = cli("run", "paper-3", "--runtime", "inline", "--out", tmp_path / "run", *overrides).stdout
    assert "Separation was not guaranteed throughout this run. Defenders could have collided." in shown
    assert "At 0.0 s, simulator reported: the wind is too strong" in shown
    assert f"under broken_assumptions in {tmp_path / 'run' / 'summary.json'}" in shown


def test_check_says_what_to_change_when_a_guarantee_does_not_apply():
    shown = cli("check", "paper-3", "--no-picture", "--set", "defenders.max_accel=5").stdout
    assert "The interception margin does not hold: the defenders are no faster than the attackers." in shown
    assert "raise defenders.max_accel" in shown
