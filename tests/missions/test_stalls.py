"""Places at which a defender or an attacker could get stuck, judged by the referee."""

import pytest
from support import DATA, judge

from stringnet.core.site import ways
from stringnet.sim.attackers import Attack

pytestmark = pytest.mark.filterwarnings("ignore::stringnet.core.notes.InputNote")
STALLS = DATA / "stalls"


def stalls(run):
    return [event for event in run.events if event["kind"] == "stalled"]


@pytest.mark.parametrize("name", ["frozen-at-gate", "crash-blocks-gate"])
def test_a_defender_goes_round_a_gate_that_the_guard_would_not_let_it_pass(fly, name):
    run = fly(STALLS / f"{name}.toml")
    assert judge(run)["won"] and not stalls(run)


def test_a_still_attacker_at_a_long_wall_is_intercepted(fly, monkeypatch):
    monkeypatch.setattr(Attack, "thrust", lambda _attack, _t, r, *_: 0 * r)
    run = fly(STALLS / "defender-shuttles.toml", {"attackers.groups.0.positions": [[120.31, 0]], "duration": 45})
    assert run.summary["won"]


def test_a_defender_that_sticks_in_a_gate_plans_again(fly, monkeypatch):
    monkeypatch.setattr(ways, "path_clearance", lambda _: 2.0)  # less than the guard's
    run = fly(STALLS / "frozen-at-gate.toml", {"attackers.groups.0.positions": [[-450, 0]], "duration": 70})
    assert judge(run)["won"]


def test_a_defender_with_no_way_out_reports_a_stall(fly):
    yard = [[150, -20], [190, -20], [190, 20], [150, 20], [150, 2], [152, 2], [152, 18], [188, 18], [188, -18]]
    yard += [[152, -18], [152, -2], [150, -2]]
    run = fly(STALLS / "frozen-at-gate.toml", {"world.obstacles": [{"polygon": yard}], "duration": 40})
    (event,) = stalls(run)
    assert event["node"] == "defender-0" and "obstacle" in event["text"] and judge(run)["strikes"] == 0


@pytest.mark.parametrize("half_gap", [0.025, 0])
def test_an_attacker_goes_round_a_gap_that_it_cannot_pass(fly, half_gap):
    walls = [[[60, side * half_gap], [120, side * half_gap], [120, side * 80], [60, side * 80]] for side in (1, -1)]
    run = fly(STALLS / "hairline-gap.toml", {"world.obstacles": [{"polygon": wall} for wall in walls]})
    assert judge(run)["won"] and abs(run.arrays()["attackers"][:, 0, 1]).max() > 70


@pytest.mark.parametrize("behaviour", ["direct", "flock"])
def test_an_attacker_finds_its_way_to_a_protected_building(fly, behaviour):
    run = fly(STALLS / "protect-a-building.toml", {"attackers.groups.0.behaviour": behaviour})
    assert judge(run)["breached"] == 1
