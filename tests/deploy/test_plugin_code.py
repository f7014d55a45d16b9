"""Which version of a plug-in runs."""

import json
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from support import cli, cli_json

import stringnet

pytestmark = pytest.mark.usefixtures("inputs")
TWINS = ["twins/east/case.toml", "twins/west/case.toml"]


def alone(path):
    return cli_json("run", path, "--allow-code", "--runtime", "inline", "--json")


def swap():
    shutil.copy("twins/west/opponent.py", "twins/east/opponent.py")


@pytest.mark.long
def test_plug_ins_of_one_name_stay_apart_and_a_row_repeats_without_its_source():
    expected = [alone(path)["duration"] for path in TWINS]
    rows = stringnet.sweep(TWINS, "out", allow_code=True, jobs=1)
    assert [row["duration"] for row in rows] == expected and len(set(expected)) == 2
    shutil.rmtree("twins")
    assert [alone(Path("out") / row["file"])["duration"] for row in rows] == expected


def test_an_edit_during_a_sweep_changes_nothing_and_one_before_a_resume_is_refused():
    rows = stringnet.sweep(TWINS[0], "out", seeds=range(3), allow_code=True, jobs=1, progress=lambda *_: swap())
    assert len({row["trial"] for row in rows}) == 1 and rows[0]["duration"] != alone(TWINS[0])["duration"]
    with pytest.raises(stringnet.InputError, match="code has changed"):
        stringnet.sweep(TWINS[0], "out", seeds=range(4), allow_code=True)
    assert stringnet.read_sweep("out") == rows


@pytest.mark.parametrize("runtime", ["inline", "process"])
def test_an_edit_between_two_calls_runs_and_is_recorded(fly, runtime):
    before = fly(TWINS[0], runtime=runtime, allow_code=True).summary
    swap()
    after, west = (fly(path, runtime=runtime, allow_code=True).summary for path in TWINS)
    assert before["duration"] != after["duration"] == west["duration"]
    assert before["code"] != after["code"] == west["code"]
    assert after["made_by"]["stringnet"] and after["made_by"]["numpy"]


SCRIPT = """
import json, numpy as np, stringnet

for k, sign in enumerate((1, -1)):
    def fly(view):
        return np.tile([sign * view.max_accel, 0.0], (len(view.own), 1))

    own = {"attackers.groups.0.behaviour": "__main__:fly" if k else fly}
    run = stringnet.run("duel.toml", f"run-{k}", overrides=own, allow_code=True)
    (row,) = stringnet.sweep("duel.toml", f"sweep-{k}", overrides=own, allow_code=True)
    print(json.dumps([run.summary["duration"], row["duration"]]))
"""


@pytest.mark.long
@pytest.mark.parametrize("how", [["study.py"], ["-c", SCRIPT]], ids=["script", "notebook"])
def test_a_plug_in_of_the_calling_program_runs_as_it_is_now(how):
    Path("study.py").write_text(SCRIPT)
    said = subprocess.run([sys.executable, *how], capture_output=True, text=True)
    assert said.returncode == 0, said.stderr
    assert list(map(json.loads, said.stdout.splitlines())) == [[alone(path)["duration"]] * 2 for path in TWINS]


@pytest.mark.long
def test_failed_rows_are_shown_and_tried_again_once_the_code_is_mended():
    Path("twins/east/opponent.py").write_text("def fly(view):\n    return 1 / 0\n")
    arguments = ("sweep", TWINS[0], "--allow-code", "--out", "out")
    for _ in range(2):
        assert "ZeroDivisionError" in cli(*arguments, status=1).stderr
    swap()
    cli(*arguments)
    assert [(row["won"], row["error"]) for row in stringnet.read_sweep("out")] == [(True, None)]


def test_an_edit_to_a_module_that_the_plug_in_imports_runs_even_after_the_caller_imported_it():
    Path("helper.py").write_text("SIGN = +1\n")
    Path("mine.py").write_text("import helper\ndef fly(view):\n    return [[helper.SIGN * view.max_accel, 0]]\n")
    script = """
import pathlib, mine, stringnet
for sign in ("+1", "-1"):
    pathlib.Path("helper.py").write_text(f"SIGN = {sign}\\n")
    own = {"attackers.groups.0.behaviour": mine.fly}
    print(stringnet.run("duel.toml", overrides=own, allow_code=True, runtime="inline").summary["duration"])
"""
    said = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert list(map(float, said.stdout.split())) == [alone(path)["duration"] for path in TWINS], said.stderr
