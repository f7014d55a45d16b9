"""A coordinator that restarts while a defender is silent: when the team goes on, when it waits, and that none touch."""

import random

import pytest
from ramming import ram
from support import judge, world

from stringnet.coordinator.communication.leases import Leases

TEAM = [[100, 0], [100, 14], [-150, 0]]  # the last is too far from the others to be told of them
ATTACKER = {"behaviour": "direct", "positions": [[-300, -450]]}


def crash(node, at, duration=5):
    return {"at": at, "node": node, "kind": "crash", "duration": duration}


def awaited(run):
    return [event["awaited"] for event in run.events if "awaited" in event]


@pytest.mark.parametrize(
    ("loss", "downtime", "spacing"), [(0, 0.5, 14), (0.1, 2, 60)], ids=["clean radio", "lossy radio"]
)
def test_after_a_crash_and_a_restart_within_a_lease_the_team_goes_on_and_wins(fly, loss, downtime, spacing):
    team = [TEAM[0], [100, -spacing], TEAM[2]]  # an idle witness, near a region that grows with the loss
    faults = [crash("defender-0", 1), crash("coordinator", 12, downtime)]
    run = fly(world(team, ATTACKER, dt=0.1, duration=60, faults=faults, network={"loss": loss}))
    verdict = judge(run)
    assert verdict["won"] and verdict["collisions"] == 0
    assert run.summary["duration"] > 20 and not awaited(run)


@pytest.mark.parametrize(("silent", "downtime"), [(0, 5), (2, 0.5)], ids=["a long outage", "no witness"])
def test_without_evidence_that_reaches_to_the_restart_the_team_waits(fly, silent, downtime):
    faults = [crash(f"defender-{silent}", 1), crash("coordinator", 8, downtime)]
    run = fly(world(TEAM, ATTACKER, dt=0.1, duration=22, faults=faults))
    assert awaited(run) == [[silent]]
    places = run.arrays()["defenders"][:, :, :2]
    assert abs(places[-1] - places[-50]).max() < 0.01


def test_a_witness_that_was_cut_off_while_the_silent_defender_flew_again_is_not_believed(fly):
    partitions = [
        {"at": 1, "duration": 7, "nodes": ["defender-0"]},
        {"at": 7, "duration": 8, "nodes": ["defender-1"]},
        {"at": 14, "duration": 99, "nodes": ["defender-0"]},
    ]
    attacker = ATTACKER | {"positions": [[300, -400]]}
    scenario = world(TEAM[:2], attacker, dt=0.1, duration=24, faults=[crash("coordinator", 14, 0.5)])
    run = fly(scenario, {"network.partitions": partitions})
    places = run.arrays()["defenders"][:, 0, :2]
    assert abs(places[-1] - places[70]).max() > 20
    assert awaited(run) == [[0]]


def troubled(seed):
    """A close team in which one defender falls silent, links come and go, and the coordinator restarts."""
    rng = random.Random(f"restart {seed}")
    restart = rng.uniform(9, 11)
    faults = [crash("coordinator", restart, rng.choice([0.1, 0.3, 0.3, 2]))]
    partitions = []
    if seed % 3 == 0:
        faults.append(crash("defender-0", rng.uniform(2, 5)))
    elif seed % 3 == 1:  # it may still hold a lease at the restart, and may return afterwards
        partitions.append({"at": rng.uniform(2, restart), "duration": rng.uniform(9, 20), "nodes": ["defender-0"]})
    else:  # it flies again while its witnesses are cut off
        partitions.append({"at": 1.5, "duration": 4, "nodes": ["defender-0"]})
        partitions.append({"at": 5.4, "duration": restart - 5.4, "nodes": ["defender-1", "defender-2"]})
        partitions.append({"at": restart, "duration": 99, "nodes": ["defender-0"]})
    if rng.random() < 0.3:
        faults.append(crash("coordinator", restart + rng.uniform(1, 6), 0.2))
    network = {"latency": rng.choice([0, 0.1, 0.3]), "loss": rng.choice([0, 0, 0.1]), "partitions": partitions}
    team = [[100 + 25 * k, rng.uniform(-10, 10)] for k in range(3)]
    far = ATTACKER | {"positions": [[5000, 0]]}
    return world(team, far, seed=seed, dt=0.1, duration=28, faults=faults, network=network)


def test_defenders_that_try_to_ram_each_other_never_touch_through_crashes_partitions_and_restarts(monkeypatch):
    grant = Leases.grant
    went_on = set()

    def watched(leases, defender, now):
        end, neighbours = grant(leases, defender, now)
        if end > now and leases._witnessed:
            went_on.add(seed)
        return end, neighbours

    monkeypatch.setattr(Leases, "grant", watched)
    for seed in range(36):
        assert ram(troubled(seed), monkeypatch)[0] >= 1, f"seed {seed}"
    assert len(went_on) >= 6
