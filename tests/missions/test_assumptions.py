"""A collision is prevented or foretold, and an assumption is reported only when it fails."""

import pytest
from support import cli_json, duel, herding, judge, world, write

import stringnet
from stringnet.core.scenario.assumptions import SEPARATION, broken_at_start, uncertified_at_start
from stringnet.core.scenario.radio_warnings import radio_warnings

FAR = {"behaviour": "direct", "positions": [[600, 0]]}


def box(left, bottom, right, top):
    return {"polygon": [[left, bottom], [right, bottom], [right, top], [left, top]]}


def foretold(scenario, overrides):
    broken = broken_at_start(stringnet.load_scenario(scenario, overrides))
    return " ".join(text for guarantee, text in broken if guarantee == SEPARATION)


def reported(run):
    return [entry["text"] for entry in run.summary["broken_assumptions"]]


@pytest.mark.parametrize(("silence", "moves_again"), [(100, False), (10, True)])
def test_after_a_restart_nobody_flies_into_a_defender_that_fell_silent_in_a_gate(fly, silence, moves_again):
    overrides = {
        "duration": 30,
        "world.safe_areas": [],
        "world.obstacles": [box(150, 2.7, 190, 300), box(150, -300, 190, -2.7)],
        "faults": [{"at": 8, "node": "coordinator", "kind": "crash", "duration": 1}],
        "network.partitions": [{"at": 6.5, "duration": silence, "nodes": ["defender-0"]}],
    }
    run = fly(world([[100, 20], [60, -30]], FAR), overrides)
    assert judge(run)["collisions"] == 0
    assert any("does not know where defenders [0] are" in text for text in reported(run))
    assert (abs(run.arrays()["defenders"][-1, :, 2:]).max() > 1) == moves_again


@pytest.mark.parametrize(("gap", "strikes"), [(4.5, 1), (12, 0)])
def test_a_drift_into_a_wall_before_the_thrust_acts_is_foretold(fly, gap, strikes):
    scenario = world([[100, 0], [100, 50]], FAR | {"positions": [[5000, 0]]}, duration=6)
    overrides = {"vehicle.lag": 2, "wind.velocity": [7, 0], "world.obstacles": [box(100 + gap, -20, 130, 20)]}
    assert judge(fly(scenario, overrides))["strikes"] == strikes
    assert ("too near the start of defender 0" in foretold(scenario, overrides)) == bool(strikes)


@pytest.mark.parametrize(
    ("overrides", "said"),
    [
        ({"wind.velocity": [13, 0], "world.obstacles": [box(100, 40, 120, 60)]}, "wind is too strong"),
        ({"vehicle.position_error": 0.5, "world.obstacles": [box(62, -9, 70, 9)]}, "too near the start"),
        ({"defenders.positions": [[60, 0], [65, 0]], "wind.velocity": [7, 0], "vehicle.lag": 2}, "just upwind"),
        ({"defenders.positions": [[60, 0], [61.1, 0]], "wind.gust": 0.1}, "need in gusts"),
        ({"defenders.positions": [[60, 0], [80, 0]], "wind.gust": 0.6}, "gusts are too strong"),
    ],
)
def test_check_names_a_start_that_separation_does_not_cover(overrides, said):
    assert said in foretold(duel(), overrides)


def test_a_lone_defender_in_an_open_field_has_nothing_to_touch_in_any_wind():
    assert foretold(duel(), {"wind.velocity": [13, 0], "wind.gust": 3}) == ""


def test_gusts_within_the_bound_and_a_brief_lapse_of_a_lease_are_not_reported(fly):
    silence = {"at": 3, "node": "coordinator", "kind": "silence", "duration": 2}
    run = fly(herding(duration=10, faults=[silence]), {"wind.gust": 0.4})
    assert abs(run.arrays()["defenders"][100, :, 2:]).max() < 1  # they did stop, at 5 s
    assert reported(run) == []


def test_the_first_gust_above_the_bound_is_reported_at_its_time(fly):
    run = fly(herding(duration=10), {"wind.gust": 1.5})
    arrays = run.arrays()
    strong = (arrays["wind"] ** 2).sum(axis=1) ** 0.5 > 0.16 * 18.4 / 1.5
    times = [entry["t"] for entry in run.summary["broken_assumptions"] if "a gust exceeded" in entry["text"]]
    assert times == [pytest.approx(arrays["t"][strong][0])]


def test_check_prints_json_with_the_certificate_and_the_warnings(tmp_path):
    report = cli_json("check", write(duel(), tmp_path / "near.toml"), "--json", cwd=tmp_path)
    assert report == {"name": "test", "certified": True, "separation": True, "warnings": []}
    late = write(duel(), tmp_path / "late.toml", {"defenders.positions": [[-400, 0]]})
    report = cli_json("check", late, "--json", cwd=tmp_path)
    assert not report["certified"] and "no certificate for attacker 0" in report["warnings"][0]
    assert not list(tmp_path.glob("*.png"))


@pytest.mark.parametrize(("start", "in_time"), [(-150, True), (-200, False)])
def test_a_start_is_reported_only_if_the_attacker_can_be_first_at_the_protected_area(start, in_time):
    """The attacker needs (150 - 45) / 6 = 17.5 s to the edge, in which a defender flies 215 m: from x = -170."""
    scenario = stringnet.load_scenario(world([[start, 0]], FAR | {"positions": [[150, 0]]}))
    assert uncertified_at_start(scenario)
    assert (broken_at_start(scenario) == []) == in_time


@pytest.mark.parametrize(
    ("network", "who", "why"),
    [
        ({"loss": 1}, "defenders 0, 1", "every message is lost"),
        ({"links": [{"from": "defender-1", "loss": 1}]}, "defender 1", "every message is lost"),
        ({"range": 50}, "defenders 0, 1", "range is too short"),
        ({"path_loss": {"budget": 70}}, "defenders 0, 1", "signal is too weak"),
    ],
)
def test_a_certified_start_warns_of_defenders_that_are_cut_off(network, who, why):
    scenario = stringnet.load_scenario(world([[100, 0], [60, 0]], FAR, network=network))
    (warning,) = radio_warnings(scenario)
    assert f"messages with {who} at the start" in warning and why in warning
    assert not uncertified_at_start(scenario)


@pytest.mark.parametrize("network", [{"loss": 0.9}, {"range": 70}])
def test_a_lossy_or_relayed_link_is_not_cut_off(network):
    assert not list(radio_warnings(stringnet.load_scenario(world([[100, 0], [60, 0]], FAR, network=network))))


def test_defenders_whose_sensor_misses_often_fly_as_fast_as_their_scans_allow(fly):
    scenario = world([[100, 40], [60, -40]], FAR | {"positions": [[300, 0]]})
    sensing = {"identities": False, "period": 0.2, "miss": 0.1, "position_noise": 0.5}
    assert judge(fly(scenario | {"sensing": sensing}, {"defenders.sensing_radius": 45}))["won"]
