"""The formation controller in closed loop, with a team that sits exactly on its slots."""

import cmath

import pytest
from parts import LATCHING, SCALES, at, formation, places
from support import scales

from stringnet.agents.policy import AdaptivePolicy, DefenderPolicy
from stringnet.agents.task.net.formation_controller import FormationController
from stringnet.agents.task.net.phases import TeamState
from stringnet.core.geometry.formation import Phase, moving_slots, slots
from stringnet.core.geometry.plane import encloses
from stringnet.core.tuning.separation import GAP_SHARE

SPEED = 18.4 / 1.5


def steered(net, swarm_at, seconds, scales=SCALES, policy=DefenderPolicy, others=(), lag=0, **known):
    """Every formation on the way. `swarm_at(net)` gives the swarm's centre."""
    controller, nets = FormationController(policy(scales)), [net]
    for step in range(1, round(seconds / 0.1)):
        now, net = step * 0.1, nets[-1]
        team = [r + lag for r in slots(net.at(now, 1), net.count)]
        state = TeamState(team, True, net.phase >= Phase.CLOSE, 1.0, False)._replace(**known)
        nets.append(controller.steer(now, net, state, [at(swarm_at(net) + d) for d in (2, -1 + 2j, -1 - 2j)], others))
    return nets


def centre(net):
    return sum(places(net)) / net.count


@pytest.mark.parametrize("bearing", [0, 0.9, -1.4, 3.0])
def test_a_net_curls_round_a_hovering_swarm_at_speeds_that_its_members_can_fly(bearing):
    swarm = 300 + cmath.rect(120, bearing)
    nets = steered(formation(count=6), lambda _: swarm, 45)
    closed = next(net for net in nets if net.phase == Phase.HERD)
    assert list(dict.fromkeys(net.phase for net in nets))[:4] == [Phase.SEEK, Phase.ENCLOSE, Phase.CLOSE, Phase.HERD]
    assert encloses(places(closed), swarm) and abs(centre(closed) - swarm) < 6
    assert max(abs(slot.v) for net in nets for slot in moving_slots(net, net.t, 1, 0.05)) < SPEED


def test_a_closed_net_tows_round_the_protected_area_to_the_nearest_safe_area():
    world = scales(overrides={"world.safe_areas": [{"center": [0, y], "radius": 120} for y in (700, -2000)]})
    path = [centre(net) for net in steered(formation(Phase.HERD, 5, -250j, bend=1), centre, 175, world)]
    assert min(map(abs, path)) > 45 + 30 and abs(path[-1] - 700j) < 30
    assert abs(path[300] - path[290]) == pytest.approx(6, abs=0.1)


def test_a_closed_net_that_has_backed_off_gains_speed_within_what_its_members_commitments_allow():
    nets = steered(formation(Phase.HERD, bend=1), centre, 25, message_rate=1 / 3)
    life = 48  # of a commitment at a third of the routine rate [steps]
    for before, after in zip(nets, nets[life:], strict=False):
        gained = abs(after.pose.anchor - before.pose.anchor) - abs(before.rate.anchor) * (after.t - before.t)
        assert gained < GAP_SHARE * (before.pose.link - SCALES.safety)
    assert abs(nets[-1].rate.anchor) == pytest.approx(6, abs=0.1)


@pytest.mark.parametrize("trouble", [{"caution": 0.5}, {"lag": 8}])
def test_old_information_and_trailing_members_slow_the_net(trouble):
    free, held = (abs(steered(formation(), lambda _: 900, 5, **state)[-1].rate.anchor) for state in ({}, trouble))
    assert held < 0.6 * free


def test_with_a_short_latch_the_line_draws_together_to_tie():
    assert steered(formation(Phase.TIE), lambda _: 900, 15, LATCHING, chained=False)[-1].pose.link < 4
    assert steered(formation(Phase.TIE), lambda _: 900, 15, SCALES, chained=False)[-1].pose.link > 20


@pytest.mark.parametrize(("policy", "stops"), [(DefenderPolicy, False), (AdaptivePolicy, True)])
def test_only_an_adaptive_net_stops_short_of_another_in_its_way(policy, stops):
    nets = steered(formation(), lambda _: 900, 15, policy=policy, others=[formation(anchor=360)])
    assert (nets[-1].pose.x < 360) is stops


def test_a_net_with_no_information_of_its_swarm_stands_still():
    net = formation(velocity=5)
    stopped = FormationController(DefenderPolicy(SCALES)).steer(
        1.0, net, TeamState(places(net), True, False, 1.0, False), [], ()
    )
    assert (stopped.pose.x, stopped.rate.anchor) == (305, 0)
