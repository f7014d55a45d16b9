"""An interceptor whose way leads past a crashed defender's keep-out region."""

import pytest
from support import judge, world


@pytest.mark.parametrize("loss", [0, 0.1])
def test_an_interceptor_just_outside_a_keep_out_region_goes_round_it_under_the_guarantee(fly, loss):
    team = [[100, 0], [100, 14], [-150, 0]]
    attacker = {"behaviour": "direct", "positions": [[300, -400]]}
    faults = [{"at": 1, "node": "defender-0", "kind": "crash", "duration": 5}]
    run = fly(world(team, attacker, seed=0, dt=0.1, duration=60, faults=faults, network={"loss": loss}))
    verdict = judge(run)
    assert verdict["won"] and verdict["collisions"] == 0
    assert not [event for event in run.events if event["kind"] == "stalled" or event.get("guarantee") == "separation"]
