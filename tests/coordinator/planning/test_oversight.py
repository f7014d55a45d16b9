import pytest
from msgspec.structs import replace
from parts import SCALES, TIMEOUT, at, formation, kinds, net, situation, swarm
from support import scales

from stringnet.coordinator.planning.oversight import oversee
from stringnet.coordinator.planning.situation import Memory, Plan
from stringnet.coordinator.strategy.adaptive import AdaptiveStrategy
from stringnet.coordinator.strategy.paper import PaperStrategy
from stringnet.core.geometry.formation import Phase
from stringnet.protocol.orders import Guard, Intercept

BOTH = pytest.mark.parametrize("strategy", [PaperStrategy, AdaptiveStrategy])
TOWING = formation(Phase.HERD, bend=1)


def overseen(strategy, attackers, *duties, seconds=0.0, world=SCALES):
    """The plan after the same situation has stood for so long."""
    chosen, memory = strategy(world), Memory()
    for now in dict.fromkeys((10.0, 10.0 + seconds)):
        plan = Plan(situation(attackers, None, duties, now), memory)
        oversee(chosen, plan)
    return plan


@BOTH
def test_a_net_that_faces_its_swarm_is_left_alone_and_one_with_no_swarm_is_freed(strategy):
    assert overseen(strategy, swarm(500), net(), seconds=5).changes == {}
    assert overseen(strategy, {}, net()).duties == {j: Guard(j) for j in range(4)}


@BOTH
def test_a_split_goes_to_the_lead_once_it_has_lasted(strategy):
    attackers = swarm(500, (0, 1, 2)) | {3: at(500 + 60j, -6)}
    assert overseen(strategy, attackers, net()).changes == {}
    plan = overseen(strategy, attackers, net(), seconds=1)
    assert plan.duties[0].parts == ((0, 1, 2), (3,)) and kinds(plan) == ["split-seen"]


@pytest.mark.parametrize(("solve_time", "seconds", "freed"), [(0, 5, False), (0, 12, True), (8, 12, False)])
def test_a_split_that_is_never_solved_is_taken_back(solve_time, seconds, freed):
    stuck, world = replace(net(), parts=((0, 1, 2), (3,))), scales(overrides={"strategy.solve_time": solve_time})
    assert bool(overseen(PaperStrategy, swarm(500), stuck, seconds=seconds, world=world).changes) is freed


@pytest.mark.parametrize(("count", "left"), [(5, (0, 1, 2, 3)), (3, None)])
def test_a_net_that_has_lost_a_member_goes_on_without_it_if_it_can(count, left):
    duties = net(formation(count=count)), Intercept(count - 1, (9,))
    assert overseen(PaperStrategy, swarm(500), *duties).changes == {}
    plan = overseen(PaperStrategy, swarm(500), *duties, seconds=1.1 * TIMEOUT)
    assert getattr(plan.duties[0], "members", None) == left and plan.barred(0) == (left is None)


@BOTH
def test_a_closed_net_disowns_an_attacker_that_stays_outside(strategy):
    attackers = swarm(310, (0, 1, 2)) | {3: at(400)}
    assert overseen(strategy, attackers, net(TOWING), seconds=2).changes == {}
    assert overseen(strategy, attackers, net(TOWING), seconds=6).duties[0].targets == (0, 1, 2)


@pytest.mark.parametrize(("strategy", "targets"), [(PaperStrategy, (0, 1, 2, 3)), (AdaptiveStrategy, (0, 1, 2, 3, 8))])
def test_only_an_adaptive_net_takes_in_a_stray_that_it_has_caught(strategy, targets):
    assert overseen(strategy, swarm(310) | {8: at(313)}, net(TOWING), seconds=3).duties[0].targets == targets


def test_an_attacker_of_two_nets_goes_to_the_one_that_is_towing():
    other = net(formation(anchor=200), (3, 4, 5, 6), first=4)
    plan = overseen(PaperStrategy, swarm(310) | swarm(400, (4, 5, 6)), net(TOWING), other)
    assert (plan.duties[0].targets, plan.duties[4].targets) == ((0, 1, 2, 3), (4, 5, 6))


def test_in_paper_mode_a_risk_taking_swarm_stays_with_its_own_team():
    plan = overseen(PaperStrategy, swarm(230), net())
    duty = plan.duties[0]
    assert (duty.members, duty.parts, duty.cause) == ((0, 1, 2, 3), ((0,), (1,), (2,), (3,)), "risk-taking")
    assert kinds(plan) == ["risk-taking"] and plan.barred(2)


def test_in_adaptive_mode_its_team_goes_back_to_the_pool():
    plan = overseen(AdaptiveStrategy, swarm(150), net())
    assert plan.duties == {j: Guard(j) for j in range(4)} and kinds(plan) == ["risk-taking"]
