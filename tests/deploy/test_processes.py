"""The process runtime, from the command line."""

import json
import signal

import psutil
import pytest
from support import (
    BAD_RADIO,
    alive,
    assert_same_arrays,
    cli,
    cli_json,
    duel,
    flags,
    judge,
    recorded,
    splitting,
    until,
    write,
)

import stringnet


@pytest.mark.long
def test_paper_3_runs_in_18_processes_with_the_same_bits_as_inline(tmp_path, fly):
    summary = cli_json("run", "paper-3", "--out", tmp_path / "run", "--json")
    assert len(set(summary["nodes"].values())) == 18
    assert summary["splits"][0]["leader"].startswith("defender-")
    assert summary["won"] and summary["dropped_frames"] == 0
    assert (tmp_path / "run" / "paths.png").read_bytes().startswith(b"\x89PNG")
    assert_same_arrays(stringnet.read_run(tmp_path / "run"), fly(tmp_path / "run" / "scenario.toml"))


def test_a_bad_radio_and_faults_give_the_same_bits_as_inline_and_another_seed_does_not(tmp_path, fly):
    faults = [{"at": 10, "node": "coordinator", "kind": "crash"}, {"at": 30, "node": "leader", "kind": "crash"}]
    scenario = write(splitting(faults=faults, duration=45), tmp_path / "s.toml", {"network.duplicate": 0.1})
    cli("run", scenario, "--out", tmp_path / "run", "--seed", 7, *flags(BAD_RADIO))
    run = stringnet.read_run(tmp_path / "run")
    assert_same_arrays(run, fly(scenario, BAD_RADIO | {"seed": 7}))
    with pytest.raises(AssertionError):
        assert_same_arrays(run, fly(scenario, BAD_RADIO | {"seed": 8}))


def test_two_runs_at_once_get_their_own_folders_and_the_same_result(tmp_path, start):
    scenario = write(duel(name="../same: name"), tmp_path / "s.toml")
    assert [process.wait(120) for process in [start("run", scenario, cwd=tmp_path) for _ in range(2)]] == [0, 0]
    one, two = map(stringnet.read_run, (tmp_path / "runs").iterdir())
    assert judge(one)["won"]
    assert_same_arrays(one, two)


@pytest.mark.parametrize(
    ("victim", "number", "said"),
    [
        ("parent", signal.SIGINT, "interrupted"),
        ("parent", signal.SIGKILL, None),
        ("launcher", signal.SIGKILL, "launcher"),
        ("simulator", signal.SIGKILL, "simulator (process"),
        ("defender-1", signal.SIGKILL, "defender-1 (process"),
        ("coordinator", signal.SIGTERM, "coordinator (process"),
    ],
)
def test_whoever_is_killed_the_run_so_far_exports_and_nothing_is_left(tmp_path, start, victim, number, said):
    endless = write(splitting(duration=1e5), tmp_path / "s.toml", {"attackers.groups.0.center": [1e6, 0]})
    parent = start("run", endless, "--out", tmp_path / "run")
    until(lambda: recorded(tmp_path / "run"))
    (launcher,) = psutil.Process(parent.pid).children()
    nodes = sorted(launcher.children(), key=lambda node: (node.create_time(), node.pid))
    names = ["simulator", "coordinator", *(f"defender-{j}" for j in range(8))]
    ({"parent": parent, "launcher": launcher} | dict(zip(names, nodes, strict=True)))[victim].send_signal(number)
    status = parent.wait(60)
    until(lambda: not alive([launcher, *nodes]), 30)
    if said:
        assert status == 1 and said in parent.log.read_text() and "Traceback" not in parent.log.read_text()
        assert said in json.loads((tmp_path / "run" / "summary.json").read_text())["error"]
    run = stringnet.read_run(tmp_path / "run")
    assert judge(run)["active"] == 8 and not run.summary["complete"]


@pytest.mark.wallclock
@pytest.mark.parametrize("runtime", ["process", "inline"])
def test_in_real_time_nodes_keep_their_own_clocks_and_the_radio_model_applies(fly, runtime):
    faults = [{"at": 2, "node": "coordinator", "kind": "crash", "duration": 1}]
    run = fly(duel(faults=faults), {"network.loss": 0.2}, runtime=runtime, realtime=True)
    assert judge(run)["won"]
    assert run.summary["messages"]["picture"]["lost"] > 0
    assert run.summary["hosts"]["defender-0"]["steps"] > 0 and "missed_deadlines" in run.summary


@pytest.mark.long
def test_sensors_on_board_and_an_acting_coordinator_give_the_same_bits_as_inline(tmp_path, fly):
    sensing = {"identities": False, "period": 0.2, "miss": 0.1, "clutter": 5, "position_noise": 0.5}
    lost = [{"at": 8, "node": "coordinator", "kind": "crash", "duration": 15}]
    scenario = splitting(faults=lost, sensing=sensing, duration=35, network={"loss": 0.2})
    scenario = write(scenario, tmp_path / "s.toml", {"defenders.sensing_radius": 200})
    assert cli_json("run", scenario, "--out", tmp_path / "run", "--json")["events"]["acting"]
    assert_same_arrays(stringnet.read_run(tmp_path / "run"), fly(scenario))
