from dataclasses import replace

import pytest
from parts import SCALES, at, formation, kinds, net, situation, swarm

from stringnet.coordinator.planning.situation import Plan
from stringnet.coordinator.strategy.fallback import keep_fallback
from stringnet.core.geometry.formation import Phase
from stringnet.protocol.orders import Guard


def kept(attackers, duty, guards=None, delay=0.0):
    state = situation(attackers, guards, [duty])
    plan = Plan(replace(state, delay=delay))
    keep_fallback(SCALES, plan)
    return plan


@pytest.mark.parametrize(("x", "delay", "goes_on"), [(400, 0, True), (230, 0, True), (160, 0, False), (230, 3, False)])
def test_a_net_goes_on_for_as_long_as_its_members_could_still_turn_and_catch_its_swarm(x, delay, goes_on):
    plan = kept(swarm(x), net(), delay=delay)
    assert plan.changes == {} if goes_on else plan.duties == {j: Guard(j) for j in range(4)} and plan.barred(0)


def test_guards_further_back_let_it_go_on():
    assert kept(swarm(160), net(), {j: at(70 + 5j * j) for j in range(4, 8)}).changes == {}


def test_one_straggler_with_no_margin_ends_the_herding():
    assert kinds(kept(swarm(400) | {4: at(181, -6)}, net(formation(count=5), range(5)))) == ["risk-taking"]


def test_only_attackers_outside_a_closed_net_need_an_interception_margin():
    towing = net(formation(Phase.HERD, anchor=50, bend=1))
    assert kept(swarm(60), towing).changes == {}
    assert kinds(kept(swarm(-60), towing)) == ["risk-taking"]
