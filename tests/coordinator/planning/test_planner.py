import pytest
from parts import SCALES, at, formation, kinds, net, situation, swarm
from support import scales

from stringnet.coordinator.planning.planner import Planner
from stringnet.coordinator.strategy.adaptive import AdaptiveStrategy
from stringnet.coordinator.strategy.paper import PaperStrategy
from stringnet.protocol.orders import Guard, Intercept, Net

BOTH = pytest.mark.parametrize("strategy", [PaperStrategy, AdaptiveStrategy])


def posts(count):
    return {j: at(100 + 15j * j) for j in range(count)}


def planned(strategy, attackers, defenders, *duties, world=SCALES):
    return Planner(strategy(world)).plan(situation(attackers, defenders, duties))


@BOTH
def test_lone_attackers_get_the_best_defenders_and_a_swarm_gets_a_net_of_its_size(strategy):
    plan = planned(strategy, swarm(900) | {7: at(600j, -6j)}, posts(5) | {5: at(200j)})
    (team,) = plan.nets()
    assert plan.duties[5] == Intercept(5, (7,))
    assert (len(team.members), team.targets) == (4, (0, 1, 2, 3))
    assert sum(isinstance(duty, Guard) for duty in plan.duties.values()) == 1


@BOTH
def test_a_plan_that_still_holds_changes_nothing(strategy):
    assert planned(strategy, swarm(500) | {7: at(600j, -6j)}, {5: at(200j)}, net(), Intercept(5, (7,))).changes == {}


@BOTH
def test_a_defender_whose_target_is_gone_takes_the_next_or_goes_home(strategy):
    assert planned(strategy, {8: at(600)}, posts(1), Intercept(0, (7,))).duties[0] == Intercept(0, (8,))
    assert planned(strategy, {}, posts(1), Intercept(0, (7,))).duties[0] == Guard(0)


@BOTH
@pytest.mark.parametrize(("centre", "overrides"), [(-170, {}), (900, {"world.safe_areas": []})])
def test_a_swarm_that_is_too_close_or_has_nowhere_to_go_is_intercepted(strategy, centre, overrides):
    plan = planned(strategy, swarm(centre, v=0), posts(4), world=scales(overrides=overrides))
    assert not plan.nets() and sorted(i for duty in plan.duties.values() for i in plan.in_sight(duty)) == [0, 1, 2, 3]
    assert ("too-close" in kinds(plan)) == (not overrides)


@BOTH
def test_a_swarm_that_gets_no_net_is_paired_as_if_herding_had_never_been_considered(strategy):
    # Defender 0 is the nearest to the lone attacker, but the swarm needs it more.
    attackers = swarm(-170, (0, 1, 2), v=6) | {7: at(-300 + 400j, -6j)}
    defenders = {0: at(-90 + 40j), 1: at(-80), 2: at(-80 - 20j), 3: at(300 + 100j)}
    intercepting = planned(strategy, attackers, defenders, world=scales(overrides={"world.safe_areas": []}))
    plan = planned(strategy, attackers, defenders)
    assert "too-close" in kinds(plan) and plan.duties == intercepting.duties
    assert plan.duties[3] == Intercept(3, (7,))


@BOTH
def test_an_attacker_at_the_edge_of_the_zone_is_left_a_moment_in_case_a_swarm_follows(strategy):
    planner = Planner(strategy(SCALES))
    plans = [planner.plan(situation({0: at(1295, -6)}, posts(1), now=now)) for now in (10, 12, 16)]
    assert [plan.duties[0] for plan in plans] == [Guard(0), Guard(0), Intercept(0, (0,))]


def test_when_outnumbered_the_paper_leaves_attackers_uncovered_and_adaptive_mode_does_not():
    attackers = {0: at(500, -6), 1: at(700j, -6j), 2: at(-900, 6)}
    assert planned(PaperStrategy, attackers, posts(1)).duties[0].targets == (0,)
    assert planned(AdaptiveStrategy, attackers, posts(1)).duties[0].targets == (0, 1, 2)


def test_a_net_lends_a_member_against_an_attacker_that_nobody_else_can_take():
    plan = planned(AdaptiveStrategy, swarm(900) | {7: at(500j, -6j)}, None, net(formation(count=5)))
    assert plan.duties[0] == Intercept(0, (7,))
    assert isinstance(plan.duties[1], Net) and plan.duties[1].members == (1, 2, 3, 4)


def test_a_nearer_defender_does_not_take_over_an_attacker_that_is_certain_to_be_stopped():
    plan = planned(AdaptiveStrategy, {7: at(500, 6)}, {0: at(300), 1: at(400)}, Intercept(0, (7,)))
    assert plan.duties[0] == Intercept(0, (7,))
