"""Whole runs in which a team without sensors on board depends on relays."""

import numpy as np
from support import assert_same_arrays, herding, judge, splitting

import stringnet
from stringnet.deploy.hosting.leased_defender import LeasedDefender


def cut(*pairs):
    links = [{"from": a, "to": b, "loss": 1} for pair in pairs for a, b in (pair, pair[::-1])]
    return {"network.links": links}


# A chain, in which defender 3 is four hops from the coordinator.
SHADOWS = cut(
    ("coordinator", "defender-1"),
    ("coordinator", "defender-2"),
    ("coordinator", "defender-3"),
    ("defender-0", "defender-2"),
    ("defender-0", "defender-3"),
    ("defender-1", "defender-3"),
)


def test_a_net_herds_although_its_members_hear_only_their_neighbours_in_a_chain(fly):
    run = fly(herding(), SHADOWS | {"network.loss": 0.1})
    assert (judge(run)["herded"], run.summary["collisions"]) == (4, 0)


def test_a_team_that_hears_the_coordinator_sends_no_routing_message(fly):
    run = fly(splitting())
    assert run.summary["herded"] == 7
    assert run.summary["messages"].keys().isdisjoint({"hail", "relayed"})


def test_a_run_with_relays_is_the_same_whether_or_not_holding_defenders_are_woken(fly, monkeypatch):
    skipped = fly(herding(duration=20), SHADOWS)
    holds = []

    def never_skipped(defender):
        holds.append(defender.zero_order_hold.ticks)
        return 0

    monkeypatch.setattr(LeasedDefender, "ticks_to_hold", never_skipped)
    assert_same_arrays(skipped, fly(herding(duration=20), SHADOWS))
    assert any(holds)


def test_a_defender_stays_back_as_a_relay_when_its_net_gathers_beyond_the_coordinators_range(fly):
    in_file = [[150 - 15 * k, 20 * k - 50] for k in range(5)]
    run = fly(herding(5), {"defenders.positions": in_file, "network.range": 220, "network.loss": 0.1})
    assert (judge(run)["won"], run.summary["collisions"]) == (True, 0)

    relay = next(event for event in run.events if event["kind"] == "relay")["defender"]
    distances = np.hypot(*run.arrays()["defenders"][..., :2].T)  # by defender and tick
    assert distances[relay].max() < 220
    assert (np.delete(distances, relay, axis=0) > 220).all(axis=0).any()


def test_relays_on_a_slow_lossy_radio_are_not_taken_for_congestion(tmp_path):
    radio = {"network.latency": 0.5, "network.jitter": 0.05, "network.loss": 0.5, "network.burst": 5, "duration": 15}
    summary = stringnet.run("paper-2", tmp_path, overrides=radio, runtime="inline").summary
    assert summary["messages"]["relayed"]["sent"] and summary["information_age"]["picture"]["mean"] < 0.9
