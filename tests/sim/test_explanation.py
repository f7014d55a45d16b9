"""`stringnet explain` and `Run.table`, as a user calls them."""

import importlib.util
import json
import shutil
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from support import DATA, herding, world

import stringnet
from stringnet.core.notes import InputNote

TABLES = ("bodies", "decisions", "events")


@pytest.fixture(scope="module")
def outage(tmp_path_factory):
    """Four defenders gather, and a fifth stays at its post. One crashes at 2 s, and the coordinator at 4 s."""
    faults = [
        {"at": 2, "node": "defender-3", "kind": "crash"},
        {"at": 4, "node": "coordinator", "kind": "crash", "duration": 60},
    ]
    scenario = herding(duration=12, faults=faults)
    scenario["defenders"]["positions"].append([-600, 0])
    return stringnet.run(scenario, tmp_path_factory.mktemp("outage"), runtime="inline")


@pytest.fixture
def ask(command):
    """The JSON of `explain`. It holds the text too, which must be what the command prints without the flag."""

    def explain(folder, defender, at):
        arguments = ("explain", folder, "--defender", defender, "--at", at)
        answer = json.loads(command(*arguments, "--json").out)
        assert command(*arguments).out == answer["text"] + "\n"
        return answer

    return explain


@pytest.mark.long
def test_in_the_tutorial_a_defender_stands_still_in_the_keep_out_region_of_its_crashed_lead(command, ask):
    command("new", "first.toml")
    crash = '--set=faults=[{at=40, node="leader", kind="crash"}]'
    radio = ("--set=network.latency=0.5", "--set=network.loss=0.3")
    command("run", "first.toml", "--out=rough", "--runtime=inline", "--set=duration=75", crash, *radio)
    command("export", "rough", "--out=trace.npz")
    trace = np.load("trace.npz")
    (lead,) = np.flatnonzero(trace["defender_lost"][-1])

    answer = ask("rough", 3, 55)
    assert answer["limited_by"] == [f"the keep-out region of defender-{lead}"]
    assert f"It is held by the keep-out region of defender-{lead}" in answer["text"]
    assert f"defender-{lead} crashes" in answer["text"]
    assert np.hypot(*answer["nominal"]) > 10 and answer["applied"] == [0, 0]

    since = answer["standstill"]["since"]
    until = answer["standstill"]["until"]
    path = trace["defenders"][:, 3, :2] @ (1, 1j)
    strayed = np.abs(path - path[trace["t"].searchsorted(55)])
    assert until - since > 25
    assert strayed[(since <= trace["t"]) & (trace["t"] < until)].max() < 0.5
    assert strayed[trace["t"].searchsorted(until + 2)] > 5


def test_a_defender_without_a_lease_is_said_to_be_held_by_that(outage, ask):
    answer = ask(outage.folder, 0, 10)
    (constraint,) = answer["constraints"]
    assert answer["limited_by"] == ["the lack of a motion lease from the coordinator"]
    assert 4 < constraint["since"] < answer["standstill"]["since"] < 10
    assert constraint["until"] == answer["standstill"]["until"] == 12
    assert "It is held by the lack of a motion lease" in answer["text"] and "coordinator crashes" in answer["text"]


def test_a_guard_at_its_post_is_held_by_nothing(outage, ask):
    answer = ask(outage.folder, 4, 3)
    assert (answer["role"], answer["goal"], answer["limited_by"]) == ("guard", [-600, 0], [])
    assert "Nothing holds it.\nIt is at its post" in answer["text"]


def test_a_crashed_defender_is_said_to_have_crashed_from_that_tick(outage, ask):
    assert ask(outage.folder, 3, 1.99)["role"] == "gather"
    answer = ask(outage.folder, 3, 2)
    assert (answer["role"], answer["applied"], answer["limited_by"]) == ("crashed", [0, 0], [])
    assert "it crashed at 2.0 s" in answer["text"]


def test_during_a_hold_the_answer_is_the_last_full_step_with_its_order(outage, ask):
    steps = outage.table("decisions").query("defender == 0 and 1 < t < 4")
    held = steps[steps.tick.diff(-1) < -1].iloc[0]
    answer = ask(outage.folder, 0, held.t + 0.05)
    assert answer["decided_at"] == held.t and answer["standstill"] is None
    assert answer["applied"] == pytest.approx(outage.arrays()["defender_command"][held.tick + 1, 0])
    assert answer["order"]["targets"] == [0, 1, 2, 3] and answer["order"]["reason"] in answer["text"]


def test_a_member_at_its_slot_is_told_which_teammates_are_not_at_theirs(fly, ask):
    scenario = herding(duration=14)
    scenario["defenders"]["positions"][0] = [30, -60]
    run = fly(scenario)
    steps = run.table("decisions").query("defender == 2 and aim == 'slot'")
    arrived = steps[np.hypot(steps.goal_x - steps.x, steps.goal_y - steps.y) < 0.02].t.min()
    text = ask(run.folder, 2, arrived + 0.5)["text"]
    assert "Nothing holds it.\nIt is at its slot" in text and "Its teammate defender-0 is" in text


def test_an_interceptor_in_ambush_is_said_to_wait_for_its_target(fly, ask):
    run = fly(world([[1000, 0]], {"behaviour": "evade", "positions": [[1280, 0]]}, duration=2))
    answer = ask(run.folder, 0, 1)
    assert (answer["role"], answer["aim"]) == ("intercept", "ambush")
    assert "the place where it awaits its target" in answer["text"]


@pytest.mark.parametrize(
    ("defender", "at", "said"),
    [(5, 1, "numbered from 0 to 4"), (-1, 1, "numbered from 0 to 4"), (0, 12.2, "0 to 12.0 s"), (0, -1, "0 to 12.0 s")],
)
def test_a_defender_or_a_time_that_the_run_lacks_is_refused(outage, command, defender, at, said):
    assert said in command("explain", outage.folder, "--defender", defender, "--at", at, status=2).err


def test_the_table_of_bodies_equals_the_exported_csv(command):
    folder = DATA / "formats" / "1" / "run"  # it has strings, an interception and a crash
    command("export", folder, "--out", "trace.csv")
    exported = pd.read_csv("trace.csv", dtype={"string_1": "Int64", "string_2": "Int64"})
    pd.testing.assert_frame_equal(stringnet.read_run(folder).table("bodies"), exported)


def test_every_table_is_in_order_of_time(outage):
    for name in TABLES:
        times = outage.table(name).t
        assert len(times) and times.is_monotonic_increasing
    assert list(outage.table("events").text) == [event["text"] for event in outage.events]


def test_an_unknown_table_and_a_missing_pandas_are_named(outage, monkeypatch):
    with pytest.raises(stringnet.InputError, match="no table 'body'; choose one of bodies, decisions, events"):
        outage.table("body")
    monkeypatch.setattr(importlib.util, "find_spec", lambda _: None)
    with pytest.raises(stringnet.InputError, match="pip install pandas"):
        outage.table("events")


def test_neither_a_defender_nor_explain_imports_pandas():
    modules = "stringnet.deploy.hosting.leased_defender, stringnet.deploy.realtime.node, stringnet.deploy.cli.explain"
    subprocess.run([sys.executable, "-c", f"import sys, {modules}; assert 'pandas' not in sys.modules"], check=True)


@pytest.mark.parametrize("release", ["1", "2"])
def test_a_run_of_an_earlier_release_gives_what_it_has_and_says_what_it_lacks(release, ask):
    run = stringnet.read_run(DATA / "formats" / release / "run")
    answer = ask(run.folder, 0, 3)
    assert answer["position"] == run.arrays()["defenders"][round(3 / run.scenario.dt), 0, :2].tolist()
    assert answer["order"]["targets"] and answer["limited_by"] is None
    assert "has no recorded decisions" in answer["text"]
    with pytest.warns(InputNote, match="has no recorded decisions"):
        decisions = run.table("decisions")
    assert decisions.empty and "t" in decisions
    assert len(run.table("bodies")) and len(run.table("events"))


def test_a_damaged_recording_is_refused_unless_it_is_salvaged(outage, command, tmp_path):
    folder = shutil.copytree(outage.folder, tmp_path / "damaged")
    data = bytearray((folder / "recording.msgpack").read_bytes())
    data[data.index(b"\xa9decisions", len(data) // 2) + 30] ^= 1
    (folder / "recording.msgpack").write_bytes(data)

    arguments = ("explain", folder, "--defender", 0, "--at")
    assert "is damaged at byte" in command(*arguments, 1, status=2).err
    assert "Role:    gather" in command(*arguments, 1, "--salvage").out
    assert "the recording runs from 0 to" in command(*arguments, 11, "--salvage", status=2).err
    for name in TABLES:
        with pytest.raises(stringnet.InputError, match="is damaged"):
            stringnet.read_run(folder).table(name)
    with pytest.warns(InputNote, match="is damaged"):
        salvaged = stringnet.read_run(folder, salvage=True).table("decisions")
    whole = outage.table("decisions")
    assert 0 < len(salvaged.merge(whole)) == len(salvaged) < len(whole)
