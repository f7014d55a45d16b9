"""Whole runs, judged by the referee."""

import cmath

import pytest
from support import BAD_RADIO, DATA, EXAMPLES, duel, herding, judge, splitting, world

import stringnet
from stringnet.core.typed import plain

OUTCOMES = {"paper-1": (5, 27), "paper-2": (7, 13), "paper-3": (4, 12), "paper-4": (2, 14)}


def kinds(run):
    return {event["kind"] for event in run.events}


@pytest.mark.parametrize("mode", ["adaptive", "paper"])
@pytest.mark.parametrize("name", [n if n == "paper-3" else pytest.param(n, marks=pytest.mark.long) for n in OUTCOMES])
def test_the_papers_cases_have_the_papers_outcomes(fly, name, mode):
    verdict = judge(fly(name, {"strategy.mode": mode}))
    assert verdict["won"] and (verdict["intercepted"], verdict["herded"]) == OUTCOMES[name]
    assert verdict["snaps"] == verdict["fouls"] == 0


def test_the_published_strategy_falls_for_the_decoys(fly):
    assert judge(fly("paper-5", {"strategy.mode": "paper"}))["breached"] == 2


@pytest.mark.parametrize("mirrored", [False, True])
@pytest.mark.parametrize("angle", [0, 0.7, 2.0, 4.4])
def test_the_adaptive_strategy_beats_the_decoys_from_any_side(fly, angle, mirrored):
    scenario = plain(stringnet.load_scenario("paper-5"))
    for table in (scenario["defenders"], *scenario["attackers"]["groups"]):
        turned = [complex(x, -y if mirrored else y) * cmath.rect(1, angle) for x, y in table["positions"]]
        table["positions"] = [[place.real, place.imag] for place in turned]
    assert judge(fly(scenario))["won"]


@pytest.mark.long
@pytest.mark.parametrize(
    ("name", "event", "not_herded"),
    [
        ("split-again", "split", 0),
        ("split-early", "split", 0),
        # The nets keep their swarms though one blocks the other, and a flocking attacker is intercepted.
        ("split-in-depth", "split", 1),
        ("scatter", "split", 0),
        ("merge", "gather", 0),
        ("waves", "gather", 0),
        ("loiter", "assign", 0),
    ],
)
def test_attacks_that_break_the_papers_assumptions_are_won(fly, name, event, not_herded):
    run = fly(EXAMPLES / "scenarios" / f"{name}.toml")
    verdict = judge(run)
    assert verdict["won"] and verdict["herdable"] - verdict["herdable_herded"] <= not_herded
    assert event in kinds(run)


def test_a_swarm_is_not_left_waiting_while_the_only_net_tows_out_of_reach(fly):
    swarms = [
        {"behaviour": "flock", "count": count, "center": centre, "spread": 5}
        for count, centre in ((4, [700, 0]), (3, [-1050, 0]))
    ]
    scenario = world([[100, 20 * k] for k in range(4)], *swarms, duration=300)
    assert judge(fly(scenario, {"world.safe_areas": [{"center": [900, 500], "radius": 100}]}))["won"]


@pytest.mark.long
def test_strings_that_latch_only_close_up_still_herd_everyone(fly):
    verdict = judge(fly("paper-3", {"defenders.latch_distance": 4, "defenders.latch_speed": 1}))
    assert verdict["won"] and verdict["herded"] == 12


def test_the_indoor_arena_is_won_by_herding(fly):
    verdict = judge(fly("indoor"))
    assert verdict["won"] and verdict["herded"] == 6


@pytest.mark.long
@pytest.mark.parametrize(
    "scenario",
    ["paper-3", DATA / "random" / "random-11.toml"],
    ids=["paper-3", "random"],
)
def test_a_bad_radio_is_survived_and_measured(fly, scenario):
    run = fly(scenario, BAD_RADIO)
    verdict, beacons = judge(run), run.summary["messages"]["beacon"]
    assert verdict["won"] and verdict["herdable_herded"] == verdict["herdable"]
    assert beacons["lost"] / beacons["sent"] == pytest.approx(0.3, abs=0.03)
    assert beacons["lost"] + beacons["delivered"] == beacons["sent"]
    assert run.summary["information_age"]["picture"]["mean"] > 0.2
    assert run.summary["agreements"][0]["seconds"] >= 0.3  # to the lead and on to its team
    assert run.summary["least_separation"] == pytest.approx(verdict["min_separation"], abs=0.01)


def test_with_no_radio_at_all_nobody_moves_and_nobody_collides(fly):
    run = fly(splitting(), {"network.loss": 1})
    assert judge(run)["collisions"] == 0
    assert not run.arrays()["defender_accel"].any()


def test_noise_causes_no_false_split(fly):
    for mode in ("paper", "adaptive"):
        run = fly(herding(3), {"sensing.position_noise": 2, "sensing.velocity_noise": 0.5, "strategy.mode": mode})
        assert "split-seen" not in kinds(run)
        assert judge(run)["herded"] == 3


@pytest.mark.parametrize("at", [32, *(pytest.param(at, marks=pytest.mark.long) for at in (5, 45))])
@pytest.mark.parametrize(
    ("node", "kind"), [("leader", "crash"), ("leader", "silence"), ("coordinator", "crash"), ("defender-0", "crash")]
)
def test_a_fault_is_survived(fly, node, kind, at):
    run = fly(splitting(faults=[{"at": at, "node": node, "kind": kind, "duration": 5}]))
    assert judge(run)["won"]
    assert "fault" in kinds(run)
    assert run.summary["lead_changes"] >= (node == "leader")


def test_a_towing_net_closes_the_gap_that_a_lost_member_leaves(fly):
    towing = next(event["t"] for event in fly(herding(6)).events if event.get("phase") == "herd")
    run = fly(herding(6, faults=[{"at": towing + 2, "node": "defender-0", "kind": "crash"}]))
    assert judge(run)["herded"] == 6
    assert "repair" in kinds(run)


@pytest.mark.parametrize("solver", ["rs-miqcqp", "miqcqp", "hierarchical"])
def test_a_defender_solves_the_split_by_the_method_chosen(fly, solver):
    run = fly(splitting(), {"strategy.solver": solver, "strategy.halving_threshold": 1})
    splits = run.summary["splits"]
    assert judge(run)["herdable_herded"] == 7
    assert {(split["leader"].partition("-")[0], split["solver"]) for split in splits} == {("defender", solver)}
    assert any("subproblems" in split for split in splits) == (solver == "hierarchical")


def test_the_heuristic_hands_its_subproblems_to_other_defenders(fly):
    run = fly("paper-2", {"strategy.solver": "hierarchical", "duration": 80})
    first, *rest = run.summary["splits"]
    assert first["subproblems"] == 3
    assert len({split["leader"] for split in rest} - {first["leader"]}) == 2


@pytest.mark.parametrize("mode", ["adaptive", "paper"])
def test_a_swarm_too_close_to_gather_against_is_intercepted(fly, mode):
    run = fly(
        herding(),
        {
            "attackers.groups.0.center": [-170, 0],
            "defenders.positions": [[0, 20 * k] for k in range(4)],
            "strategy.mode": mode,
        },
    )
    assert judge(run)["intercepted"] == 4


@pytest.mark.long
def test_a_swarm_that_flies_round_its_net_is_taken_for_risk_taking_and_intercepted_by_that_team(fly, monkeypatch):
    monkeypatch.syspath_prepend(EXAMPLES / "plugins")
    swarm = {"attackers.groups.0.center": [1200, 0], "attackers.groups.0.behaviour": "opponents:circle"}
    run = fly(herding(duration=300), swarm | {"attackers.max_accel": 16, "strategy.mode": "paper"}, allow_code=True)
    risk, shared = (event for event in run.events if "risk-taking" in event["kind"] + event["text"])
    assert risk["node"] == "coordinator" and shared["node"].startswith("defender")
    assert judge(run)["intercepted"] == 4


def test_a_solve_takes_as_long_as_the_scenario_says(fly):
    quick, slow = (fly(splitting(duration=45), {"strategy.solve_time": seconds}) for seconds in (0, 3))
    assert slow.summary["splits"][0]["t"] - quick.summary["splits"][0]["t"] == pytest.approx(3 - 0.05)


@pytest.mark.parametrize("mode", ["adaptive", "paper"])
def test_a_freed_defender_takes_an_attacker_that_enters_the_zone_late(fly, mode):
    scenario = world([[60, 0]], {"behaviour": "direct", "positions": [[150, 20], [0, -480]]})
    assert judge(fly(scenario, {"world.sensing_radius": 350, "strategy.mode": mode}))["intercepted"] == 2


def test_a_run_that_is_over_before_it_starts_is_still_legal(fly):
    assert judge(fly(duel(), {"attackers.groups.0.positions": [[1, 1]]}))["breached"] == 1
