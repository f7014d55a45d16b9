"""Each lost attacker gets the time and the cause that its scenario was built to have."""

import itertools
import textwrap

import numpy as np
import pytest
from support import cli, duel, herding, world, write

import stringnet
from stringnet.deploy.sweep.row import run_one
from stringnet.sim.output.history import always_matched

DIRECT = {"behaviour": "direct", "positions": [[150, 0]]}
FENCE = [[-40, -40], [40, -40], [40, 40], [-40, 40]]
PEN = [(50, -110, 70, -108), (50, -92, 70, -90), (48, -110, 50, -90), (70, -110, 72, -90)]
SLOW_SCANS = {"defenders.sensing_radius": 45, "sensing.identities": False, "sensing.period": 3}
SCATTER_TIME = 34  # soon after the net of `herding()` begins to tow [s]


def crash(node, at):
    return [{"at": at, "node": node, "kind": "crash"}]


def box(left, bottom, right, top):
    return {"polygon": [[left, bottom], [right, bottom], [right, top], [left, top]]}


def plug_in(tmp_path, monkeypatch, source):
    (tmp_path / "faulty.py").write_text(textwrap.dedent(source))
    monkeypatch.chdir(tmp_path)


def causes(run):
    return [loss["cause"] for loss in run.summary["losses"]]


@pytest.mark.parametrize(
    ("scenario", "overrides", "earliest", "latest", "said"),
    [
        (duel(faults=crash("defender-0", 2)), {}, 2, 2.1, "defender-0 crashed"),
        (world([[100, 0], [60, 0]], DIRECT), {"network.loss": 1}, 10, 18, "had no valid motion lease: no message"),
        (duel(), {"network.loss": 1}, 5, 19, "defender-0 never heard from the coordinator"),
        (duel(), {"defenders.positions": [[-400, 0]]}, 0, 0, "never certified: no defender is near enough"),
        (duel(), {"defenders.max_accel": 2, "defenders.positions": [[-60, 0]]}, 0, 0, "are no faster"),
        (world([[0, 0]], DIRECT), {"world.fence": FENCE, "world.safe_areas": []}, 0, 0, "beyond the fence"),
        (duel(faults=crash("defender-0", 2)), {"defenders.capture_radius": 1.2}, 0, 0, "crashed. It was never cert"),
        (duel(duration=2), {}, 2, 2, "time ran out while it was being chased by defender-0"),
        (duel(duration=2), {"world.sensing_radius": 120}, 2, 2, "time ran out before it entered the sensing zone"),
        (world([[-60, 0]], DIRECT), {"world.sensing_radius": 50}, 2, 12, "it was still outside the sensing zone"),
        (world([[100, 40], [60, -40]], DIRECT), SLOW_SCANS, 5, 19, "stopped, and had no recent scan"),
        (duel(), {"defenders.capture_radius": 1.2, "defenders.positions": [[-400, 0]]}, 0, 0, "margin, and an"),
    ],
)
def test_a_lost_attacker_has_its_time_and_cause(fly, scenario, overrides, earliest, latest, said):
    (loss,) = fly(scenario, overrides).summary["losses"]
    assert loss["attacker"] == 0 and said in loss["cause"]
    assert earliest <= loss["since"] <= latest


def test_a_won_run_has_no_losses_and_its_recording_is_not_read_again(fly, monkeypatch):
    monkeypatch.setattr("stringnet.sim.output.losses.History", pytest.fail)
    assert fly(duel(duration=77)).summary["losses"] == []


def test_a_run_that_ends_during_a_tow_says_so(fly):
    towing = next(event["t"] for event in fly(herding()).events if event.get("phase") == "herd")
    losses = fly(herding(duration=round(towing + 2))).summary["losses"]
    assert [loss["attacker"] for loss in losses] == [0, 1, 2, 3]
    assert all("time ran out while it was being herded" in loss["cause"] for loss in losses)


@pytest.mark.filterwarnings("ignore::stringnet.core.notes.InputNote")
def test_an_interceptor_that_is_walled_in_was_held_up(fly):
    overrides = {"world.obstacles": [box(*wall) for wall in PEN], "defenders.positions": [[60, -100]]}
    (cause,) = causes(fly(duel(), overrides))
    assert "defender-0, was held up by an obstacle" in cause


@pytest.mark.parametrize(("duration", "said"), [(38, "escaped from a closed net at 3"), (90, "from a towing net at 3")])
def test_an_escape_is_named_however_long_before_the_loss_it_was(fly, tmp_path, monkeypatch, duration, said):
    source = f"""
        def scatter(view):
            return view.nominal if view.t < {SCATTER_TIME} else [18, 18 * (-1) ** view.id]
    """
    plug_in(tmp_path, monkeypatch, source)
    found = causes(fly(herding(duration=duration), {"strategy.controller": "faulty:scatter"}, allow_code=True))
    assert [said in cause for cause in found] == [True] * 4


def test_a_net_that_never_falls_back_kept_on_herding(fly, tmp_path, monkeypatch):
    source = """
        import stringnet

        class NoFallback(stringnet.AdaptiveStrategy):
            def regroup(self, plan):
                pass

        def rest(view):
            return [0, 0]
    """
    plug_in(tmp_path, monkeypatch, source)
    overrides = {"strategy.mode": "faulty:NoFallback", "strategy.controller": "faulty:rest"}
    found = causes(fly(herding(), overrides | {"attackers.groups.0.behaviour": "direct"}, allow_code=True))
    assert ["kept on herding" in cause for cause in found] == [True] * 4


def test_a_controller_that_gives_the_margin_away_is_named(fly, tmp_path, monkeypatch):
    plug_in(tmp_path, monkeypatch, "def flee(view): return [0, -18]")
    (cause,) = causes(fly(duel(), {"strategy.controller": "faulty:flee"}, allow_code=True))
    assert cause == "defender-0 did not keep the margin, under the plug-in controller faulty:flee"


def test_an_attacker_that_dodges_a_small_capture_radius_outmanoeuvred_its_interceptor(fly):
    scenario = world([[60, 0]], {"behaviour": "dodge", "positions": [[200, 0]]}, dt=0.1)
    overrides = {"attackers.max_accel": 17.5, "defenders.capture_radius": 1.1, "network.latency": 0.4}
    (cause,) = causes(fly(scenario, overrides))
    assert "it outmanoeuvred defender-0. It was never certified: an attacker can dodge" in cause


def test_a_killed_run_has_its_losses(fly):
    run = fly(duel(faults=crash("defender-0", 2)))
    (run.folder / "summary.json").unlink()
    recording = run.folder / "recording.msgpack"
    recording.write_bytes(recording.read_bytes()[: recording.stat().st_size // 2])
    summary = stringnet.read_run(run.folder).summary
    (loss,) = summary["losses"]
    assert not summary["complete"] and loss["cause"] == "defender-0 crashed" and 2 <= loss["since"] <= 2.1

    (run.folder / "scenario.toml").unlink()
    with pytest.warns(UserWarning, match="the summary has no losses"):
        assert stringnet.read_run(run.folder).summary["active"] == 1


def test_run_prints_the_cause_and_a_sweeps_row_has_it(tmp_path):
    path = write(duel(duration=3, faults=crash("defender-0", 2)), tmp_path / "s.toml")
    shown = cli("run", path, "--runtime", "inline", "--out", tmp_path / "run").stdout
    assert "Attacker 0, lost from 2.0 s: defender-0 crashed." in shown
    row = run_one(stringnet.load_scenario(path), None, None, lambda: False)
    assert row["losses"] == "attacker 0 from 2 s: defender-0 crashed"
    assert row["certified"] is True
    late = stringnet.load_scenario(path, {"defenders.positions": [[-400, 0]]})
    assert run_one(late, None, None, lambda: False)["certified"] is False


@pytest.mark.parametrize("seed", range(30))
def test_the_attackers_that_every_best_matching_covers_agree_with_brute_force(seed):
    table = np.random.default_rng(seed).random((3, 4)) < 0.4
    matchings = [{i for j, i in enumerate(order) if table[j, i]} for order in itertools.permutations(range(4), 3)]
    most = max(map(len, matchings))
    assert always_matched(table) == set.intersection(*(covered for covered in matchings if len(covered) == most))
