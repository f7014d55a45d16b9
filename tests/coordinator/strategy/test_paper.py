"""The paper's formulas, worked by hand for 16 against 16 with strings of 30 m."""

import math

import pytest
from parts import SCALES, at, net, situation, swarm

from stringnet.coordinator.planning.situation import Plan
from stringnet.coordinator.strategy.paper import PaperStrategy

PAPER, INRADIUS = PaperStrategy(SCALES), 15 / math.tan(math.pi / 16)


@pytest.mark.parametrize(("share", "swarms"), [(0.99, [(0, 1, 2)]), (1.01, [])])
def test_a_swarm_is_three_within_the_papers_radius(share, swarms):
    attackers = {i: at(500 + i * share * INRADIUS * 2 / 15) for i in range(3)}
    assert PAPER.swarms(Plan(situation(attackers)), [0, 1, 2]) == swarms


@pytest.mark.parametrize(("share", "split"), [(0.99, False), (1.01, True)])
def test_a_split_event_is_a_radius_over_the_papers_bound(share, split):
    bound = INRADIUS * (4 - 1) / 15
    attackers = {0: at(500), 1: at(500), 2: at(500), 3: at(500 + share * bound * 4 / 3)}
    assert PAPER.parts(Plan(situation(attackers)), (0, 1, 2, 3)) == (((0, 1, 2), (3,)) if split else ())


@pytest.mark.parametrize(("x", "v", "risky"), [(239, -6, True), (239, 6, False), (241, -6, False)])
def test_a_swarm_is_risk_taking_when_it_is_past_the_line_and_its_margin_and_still_coming(x, v, risky):
    assert bool(PAPER.risk_taking(Plan(situation(swarm(x, v=v))), net(line=300), (0, 1, 2, 3))) is risky
