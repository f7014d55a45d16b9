"""What users have stored keeps opening. The samples in data/formats are never remade."""

import re
import shutil

import msgpack
import pytest
from support import DATA, cli, judge

import stringnet
from stringnet.deploy.fleet.files import read_fleet
from stringnet.deploy.sweep.plan import read_sweep_file


@pytest.fixture
def stored(tmp_path):
    return shutil.copytree(DATA / "formats" / "1", tmp_path / "1")


def test_a_stored_scenario_opens(stored):
    scenario = stringnet.load_scenario(stored / "scenario.toml")
    assert (scenario.name, scenario.dt, scenario.defenders.positions[3]) == ("sample é", 0.1, (-60, 0))
    assert scenario.attackers.groups[0].split.parts[0].behaviour == "evade"
    assert (scenario.network.links[0].loss, scenario.faults[0].node) == (0.2, "defender-3")


def test_a_stored_run_opens_whole(stored):
    run = stringnet.read_run(stored / "run")
    verdict, arrays = judge(run), run.arrays()
    assert (verdict["intercepted"], verdict["active"]) == (1, 3)
    assert arrays["defenders"].shape == (161, 4, 4) and len(arrays["strings"]) == 249
    assert run.events[-1]["text"] == "defender-3 crashes"
    cli("view", run.folder, "--no-open")
    assert (run.folder / "view.html").stat().st_size > 10_000


def test_a_stored_run_exports_and_plots_and_its_scenario_still_runs(stored):
    for arguments in (["export", "--out", "trace.csv"], ["plot"]):
        cli(arguments[0], "run", *arguments[1:], cwd=stored)
    assert (stored / "trace.csv").read_text().count("\n") == 1 + 161 * 8 and (stored / "run" / "phases.png").exists()
    assert judge(stringnet.run(stored / "run" / "scenario.toml", stored / "again", runtime="inline"))["legal"]


def test_a_stored_sweep_that_was_cut_short_is_finished(stored):
    journal = stored / "sweep" / "journal.jsonl"
    journal.write_text(next(line for line in journal.read_text().splitlines(True) if '"run": 0' in line))
    cli("sweep", stored / "sweep.toml", "--out", stored / "sweep")
    assert [row["intercepted"] for row in stringnet.read_sweep(stored / "sweep")] == [1, 0]


def test_a_stored_sweep_opens_and_resumes_from_its_stored_file(stored):
    rows = stringnet.read_sweep(stored / "sweep")
    assert [(row["network.loss"], row["intercepted"]) for row in rows] == [(0.0, 1), (1.0, 0)]
    assert stringnet.load_scenario(stored / "sweep" / rows[1]["file"]).network.loss == 1
    cli("sweep", stored / "sweep.toml", "--out", stored / "sweep")
    assert stringnet.read_sweep(stored / "sweep") == rows


def test_a_stored_fleet_opens(stored):
    fleet = read_fleet(stored / "fleet.toml")
    assert (fleet.cards[3].address, fleet.settings.strategy.lead_time, fleet.network.loss) == (
        "127.0.0.1:7405",
        20,
        0.1,
    )


def test_a_stored_split_case_opens(stored):
    assert stringnet.assign(stored / "case.json")["cost"] == 1 + 2 + 3 + 2 + 2


@pytest.mark.parametrize(
    ("name", "read"),
    [
        ("scenario.toml", stringnet.load_scenario),
        ("sweep.toml", read_sweep_file),
        ("fleet.toml", read_fleet),
        ("case.json", stringnet.assign),
        ("run/summary.json", lambda path: stringnet.read_run(path.parent).summary),
        ("run/recording.msgpack", lambda path: stringnet.read_run(path.parent).arrays()),
        ("sweep/sweep.json", lambda path: stringnet.read_sweep(path.parent)),
    ],
)
def test_a_newer_format_is_refused_by_name(stored, name, read):
    path = stored / name
    if path.suffix == ".msgpack":
        path.write_bytes(msgpack.packb({"format": 99}))
    else:
        path.write_bytes(re.sub(rb'(format"? ?[=:] )1', rb"\g<1>99", path.read_bytes()))
    with pytest.raises(stringnet.InputError, match=f"{path.name}: .* format 99 is newer"):
        read(path)
