"""An adversary that flies the defenders at each other."""

import numpy as np

import stringnet
from stringnet.agents.guidance.navigator import Navigator, Nominal
from stringnet.agents.safety.barriers import CbfFilter
from stringnet.core.geometry.plane import unit
from stringnet.core.scenario.schema import node_settings
from stringnet.deploy.hosting.host import Host
from stringnet.sim.simulator import Simulator


def ram(scenario, monkeypatch, resting=False):
    """In place of its guidance and its barrier filter, each defender is flown at the true place of another, or away
    for a run-up. Only the guard is left. Returns the least separation in diameters, and the distance flown."""
    scenario = stringnet.load_scenario(scenario)
    simulator, rng = Simulator(scenario, len), np.random.default_rng(scenario.seed)
    hosts, world = {node: Host(node, node_settings(scenario)) for node in simulator.nodes}, simulator.world
    count, flown, wish = len(world.defender_r), 0.0, [0j]
    monkeypatch.setattr(CbfFilter, "filter", lambda *_: (wish[0], False, ()))
    if resting:  # it always wants to hold its thrust
        monkeypatch.setattr(Navigator, "command", lambda *_: Nominal(wish[0]))
        monkeypatch.setattr("stringnet.agents.defender.quiet_ticks", lambda *_: int(rng.integers(2, 10)))
    while world.t < scenario.duration:
        if world.tick % 60 == 0:
            victims, signs = (np.arange(count) + rng.integers(1, count, count)) % count, rng.choice([1, 1, -1], count)
        replies, before = {}, world.defender_r
        for node, tick in simulator.observe().items():
            wish[0] = complex(
                signs[node]
                * scenario.defenders.max_accel
                * unit(world.defender_r[victims[node]] - world.defender_r[node])
            )
            replies[node] = hosts[node].step(tick)
        simulator.advance(replies)
        flown += np.abs(world.defender_r - before).mean()
    simulator.finish()
    return simulator.recorder.audit.least / (2 * scenario.defenders.radius), flown / scenario.defenders.string_length
