import pytest
from parts import SCALES, TRANSIT, at, formation, net, situation, swarm

from stringnet.coordinator.planning.situation import Memory, Plan
from stringnet.coordinator.strategy.adaptive import AdaptiveStrategy
from stringnet.coordinator.strategy.routes import Router

ADAPTIVE, IDS = AdaptiveStrategy(SCALES), (0, 1, 2, 3)


def asked(question, attackers, *duties, seconds=0.0):
    """The last plan, and the answer after the same situation has stood for so long."""
    memory = Memory()
    for now in (10.0, 10.0 + seconds):
        plan = Plan(situation(attackers, None, duties, now), memory)
        answer = question(plan)
    return plan, answer


@pytest.mark.parametrize(("gap", "count"), [(25, 1), (80, 2)])
def test_two_swarms_whose_nets_would_overlap_are_one(gap, count):
    attackers = swarm(600, (0, 1, 2)) | swarm(600 + gap, (3, 4, 5))
    assert len(ADAPTIVE.swarms(Plan(situation(attackers)), list(attackers))) == count


@pytest.mark.parametrize(("gap", "parts"), [(18, 1), (28, 2)])
def test_a_flock_may_open_up_without_having_split(gap, parts):
    assert len(ADAPTIVE.parts(Plan(situation(swarm(600, (0, 1, 2)) | {3: at(600 + gap)})), IDS)) == parts


@pytest.mark.parametrize(
    ("anchor", "attackers", "seconds", "said"),
    [
        (300, swarm(400), 20 * TRANSIT, None),
        (300, swarm(400), 31 * TRANSIT, "no progress"),
        (300, swarm(800), 31 * TRANSIT, None),
        (300, swarm(800), 500, "out of reach"),
        (1100, swarm(1220, v=6), 0, "sensing zone"),
        (1100, swarm(1220, v=-6), 0, None),
    ],
)
def test_a_swarm_is_given_up_for_a_reason_that_names_the_trouble(anchor, attackers, seconds, said):
    duty = net(formation(anchor=anchor))
    _, why = asked(lambda plan: ADAPTIVE.hopeless(plan, duty, IDS), attackers, duty, seconds=seconds)
    assert said in why if said else why is None


def test_one_defender_takes_the_urgent_attacker_first_even_though_another_is_nearer():
    assert Router(SCALES, {0: at(200)}, {0: at(330, 6), 1: at(-300, 6)}).plan({0: (0, 1)}) == {0: (1, 0)}
