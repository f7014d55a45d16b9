import shutil

import msgspec
import numpy as np
import pytest
from support import EXAMPLES, assert_same_arrays, cli, duel, herding, judge, splitting, write

import stringnet


@pytest.fixture(autouse=True)
def examples_are_importable(monkeypatch):
    monkeypatch.syspath_prepend(EXAMPLES / "plugins")


@pytest.mark.long
@pytest.mark.parametrize("name", ["weave", "circle", "scatter"])
def test_paper_3_is_won_when_plug_ins_fly_its_swarms(fly, name):
    keys = ["0", "1", "0.split.parts.1", "0.split.parts.2"]
    overrides = {f"attackers.groups.{key}.behaviour": f"opponents:{name}" for key in keys}
    assert judge(fly("paper-3", overrides, allow_code=True))["won"]


@pytest.mark.long
def test_a_swarm_that_bolts_is_caught_before_it_can_leave_the_sensing_zone(fly):
    scenario = msgspec.to_builtins(stringnet.load_scenario("paper-3"))
    for group in scenario["attackers"]["groups"][:2]:
        group |= {"behaviour": "opponents:bolt", "split": None}
    run = fly(scenario, allow_code=True)
    assert judge(run)["won"]
    assert np.linalg.norm(run.arrays()["attackers"][..., :2], axis=-1).max() < scenario["world"]["sensing_radius"]


@pytest.mark.long
def test_a_solver_a_controller_and_a_radio_model_plug_in_and_repeat_across_runtimes(fly):
    overrides = {
        "strategy.solver": "extensions:ends_intercept",
        "strategy.controller": "extensions:gentle_guards",
        "network.model": "extensions:fading",
    }
    run = fly(splitting(), overrides, allow_code=True, runtime="process")
    assert judge(run)["won"]
    assert run.summary["splits"][0]["solver"] == "extensions:ends_intercept"
    assert run.summary["messages"]["picture"]["lost"] > 0
    assert_same_arrays(run, fly(splitting(), overrides, allow_code=True))


@pytest.mark.long
def test_a_third_strategy_plugs_in_and_repeats_across_runtimes(fly):
    scenario = herding(5)
    scenario["attackers"]["groups"].append({"behaviour": "flock", "count": 3, "center": [0, 400], "spread": 4})
    scenario["attackers"]["groups"][0]["center"] = [700, 0]
    scenario["defenders"]["positions"] += [[20 * k, 100] for k in range(3)]
    run = fly(scenario, {"strategy.mode": "perimeter:Perimeter"}, allow_code=True, runtime="process")
    verdict = judge(run)
    assert (verdict["won"], verdict["herded"], verdict["intercepted"]) == (True, 5, 3)
    assert any("perimeter:Perimeter chose it" in event["text"] for event in run.events)
    assert_same_arrays(run, fly(scenario, {"strategy.mode": "perimeter:Perimeter"}, allow_code=True))


@pytest.mark.parametrize(
    ("base", "body", "error", "said"),
    [
        ("object", "{}", stringnet.InputError, "is not a subclass of stringnet.PaperStrategy"),
        ("stringnet.PaperStrategy", "1 / 0", stringnet.RunError, r"raised ZeroDivisionError in pair\(\)"),
        ("stringnet.AdaptiveStrategy", "{0: 5}", stringnet.RunError, "returned .* one that it was not given"),
    ],
)
def test_a_faulty_strategy_is_named(fly, tmp_path, base, body, error, said):
    (tmp_path / f"{tmp_path.name}.py").write_text(
        f"import stringnet\nclass Mine({base}):\n    def pair(*_): return {body}\n"
    )
    with pytest.raises(error, match=f"{tmp_path.name}:Mine {said}"):
        fly(write(duel(), tmp_path / "s.toml"), {"strategy.mode": f"{tmp_path.name}:Mine"}, allow_code=True)


def test_a_controller_sets_the_thrust_and_a_behaviour_is_capped(fly, tmp_path):
    (tmp_path / "steady.py").write_text("def north(view): return [0, 2]\ndef east(view): return [[1e6, 0]]\n")
    overrides = {"strategy.controller": "steady:north", "attackers.groups.0.behaviour": "steady:east"}
    arrays = fly(write(duel(duration=1), tmp_path / "s.toml"), overrides, allow_code=True).arrays()
    assert np.allclose(arrays["defender_accel"][:-1], [0, 2]) and np.allclose(arrays["attacker_accel"][:-1], [9, 0])


def test_code_runs_only_when_allowed_and_never_when_a_run_is_read(tmp_path):
    mark = tmp_path / "imported"
    (tmp_path / "marker.py").write_text(
        f"open({str(mark)!r}, 'w')\ndef idle(view):\n    print('noise')\n    return view.own[:, :2] * 0\n"
    )
    scenario = write(duel(duration=1), tmp_path / "s.toml", {"attackers.groups.0.behaviour": "marker:idle"})
    assert "--allow-code" in cli("run", scenario, "--out", tmp_path / "run", status=2).stderr
    assert not mark.exists()
    assert cli("run", scenario, "--out", tmp_path / "run", "--allow-code", "--json").stdout.startswith("{")
    mark.unlink()
    shutil.copy(tmp_path / "marker.py", tmp_path / "run")
    for arguments in (
        ["view", ".", "--no-open"],
        ["export", ".", "--out", "t.npz"],
        ["check", "scenario.toml", "--no-picture"],
    ):
        cli(*arguments, cwd=tmp_path / "run")
    assert not mark.exists()


@pytest.mark.parametrize(
    ("key", "body", "said"),
    [
        ("attackers.groups.0.behaviour", "1 / 0", "raised ZeroDivisionError"),
        ("attackers.groups.0.behaviour", "[1, 2]", r"returned shape \(2,\), not \(8, 2\)"),
        ("attackers.groups.0.behaviour", "view.own[:, :2] * float('nan')", "returned NaN"),
        ("strategy.controller", "None", "returned NoneType"),
        ("strategy.solver", "[('herd', 0)] * view.defenders", "returned an infeasible assignment"),
        ("network.model", "[-1]", "returned a delay that is negative"),
    ],
)
def test_a_faulty_plug_in_is_named(fly, tmp_path, key, body, said):
    (tmp_path / f"{tmp_path.name}.py").write_text(f"def faulty(view): return {body}\n")
    with pytest.raises(stringnet.RunError, match=f"{tmp_path.name}:faulty {said}"):
        fly(write(splitting(), tmp_path / "s.toml"), {key: f"{tmp_path.name}:faulty"}, allow_code=True)


def test_a_missing_plug_in_is_bad_input(fly):
    with pytest.raises(stringnet.InputError, match="opponents:wave cannot be loaded"):
        fly(duel(), {"attackers.groups.0.behaviour": "opponents:wave"}, allow_code=True)


RAISING = "def inner():\n    return 1 / 0\n\ndef fly(view):\n    return inner()\n"


@pytest.mark.parametrize("flags", [["--runtime", "inline"], ["--runtime", "inline", "--realtime"], []], ids=str)
def test_a_plug_in_that_raises_shows_its_traceback(tmp_path, flags):
    (tmp_path / "mine.py").write_text(RAISING)
    scenario = write(duel(), tmp_path / "s.toml", {"strategy.controller": "mine:fly"})
    said = cli("run", scenario, "--allow-code", "--out", tmp_path / "run", *flags, status=1).stderr
    assert "division by zero (mine.py, line 2)\n" in said
    assert f'  File "{tmp_path / "mine.py"}", line 5, in fly\n    return inner()\n' in said
    assert "plugins.py" not in said


@pytest.mark.parametrize("second", ["1 / 0", "import no_such_module", "def broken(:"])
def test_a_plug_in_that_cannot_be_imported_gives_its_file_and_line(fly, tmp_path, second):
    (tmp_path / f"{tmp_path.name}.py").write_text(f"import math\n{second}\n")
    with pytest.raises(stringnet.InputError, match=rf"\({tmp_path.name}.py, line 2\)"):
        fly(write(duel(), tmp_path / "s.toml"), {"strategy.controller": f"{tmp_path.name}:fly"}, allow_code=True)
