import numpy as np
import pytest
from support import splitting

from stringnet import load_scenario
from stringnet.core.names import COORDINATOR
from stringnet.core.scenario.schema import node_settings
from stringnet.deploy.hosting.host import Host
from stringnet.protocol.frames import Reply
from stringnet.sim.simulator import Simulator


def flown(scenario, always_woken):
    simulator, paths, steps = Simulator(scenario, len), [], 0
    hosts = {node: Host(node, node_settings(scenario)) for node in simulator.nodes}
    while not simulator.world.over:
        replies = {node: hosts[node].step(tick) for node, tick in simulator.observe().items()}
        if always_woken:
            replies = {node: Reply(reply.command, reply.posts) for node, reply in replies.items()}
        simulator.advance(replies)
        paths.append(simulator.world.defender_r)
        steps += len(replies) - 1
    return np.array(paths), steps


@pytest.mark.parametrize("overrides", [{}, {"network.latency": 0.15, "network.jitter": 0.1, "vehicle.lag": 0.2}])
def test_a_run_is_the_same_whether_or_not_resting_defenders_are_woken(overrides):
    scenario = load_scenario(splitting(duration=70), overrides)
    (skipped, fewer), (woken, every) = flown(scenario, False), flown(scenario, True)
    assert np.array_equal(skipped, woken)
    assert fewer < 0.8 * every


def test_a_defender_holds_a_thrust_that_a_barrier_changed_for_half_a_period_and_no_longer():
    crowd = [[150 + 3.0 * (k % 3), 3.0 * (k // 3)] for k in range(8)]
    scenario = load_scenario(splitting(duration=15), {"defenders.positions": crowd})
    simulator = Simulator(scenario, len)
    hosts = {node: Host(node, node_settings(scenario)) for node in simulator.nodes}
    further_ticks = set()
    while not simulator.world.over:
        replies = {node: hosts[node].step(tick) for node, tick in simulator.observe().items()}
        for node, reply in replies.items():
            if node != COORDINATOR and hosts[node].defender.last_decision.constraints:
                further_ticks.add(reply.hold_ticks)
        simulator.advance(replies)
    assert further_ticks == {0, 1}  # a period is four ticks
