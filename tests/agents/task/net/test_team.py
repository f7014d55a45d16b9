"""A member's slot and strings, the lead's steering, and who takes over from whom."""

from types import SimpleNamespace

import pytest
from msgspec.structs import replace
from parts import EPOCH, HORIZON, SCALES, TIMEOUT, at, beacon, formation, knowing, net, places, state_update, swarm

from stringnet.agents.communication.communicator import Communicator
from stringnet.agents.policy import AdaptivePolicy, DefenderPolicy
from stringnet.agents.task.neighbour_monitor import NeighbourMonitor
from stringnet.agents.task.net.lead import Lead
from stringnet.agents.task.net.succession import review
from stringnet.agents.task.net.team import Team
from stringnet.agents.task.net.ties import Ties
from stringnet.core.geometry.formation import Phase
from stringnet.protocol.messages import Job
from stringnet.protocol.orders import Guard, Order


def team(me, shape=None, **changes):
    return Team(me, SCALES, replace(net(shape), **changes), 0.0)


def test_a_slot_moves_with_the_formation_and_stops_when_the_lead_is_long_unheard():
    member = team(0, formation(velocity=4))
    assert member.own_slot(0.5) == pytest.approx((302 + 30j, 4))
    assert member.own_slot(9.0) == pytest.approx((300 + 4 * HORIZON + 30j, 0))


def test_only_a_newer_formation_of_the_right_size_is_followed():
    member = team(0, formation(t=1.0))
    for shape in (formation(anchor=1, t=0.5), formation(anchor=2, t=2.0, count=5), formation(anchor=3, t=2.0)):
        member.follow(shape, 2.0)
        assert member.formation.pose.x == (3 if shape.pose.x == 3 else 300)


def asked(me, shape, tied=(), moved=None, policy=DefenderPolicy, now=0.0, **news):
    peers = {j: at(r) for j, r in enumerate(places(shape))} | (moved or {})
    own = peers.pop(me)
    listed = [(j, beacon(0.0, *state), False) for j, state in peers.items()]
    world_model = knowing(peers=peers, neighbours=listed, **news)
    monitor = NeighbourMonitor(world_model)
    monitor.survey(0.0, own, tuple(range(shape.count)))
    return set(Ties(policy(SCALES), world_model, monitor).wanted(now, team(me, shape), own, tied))


@pytest.mark.parametrize(
    ("phase", "me", "partners"),
    [
        (Phase.GATHER, 1, set()),
        (Phase.RING, 1, set()),
        (Phase.TIE, 1, {0, 2}),
        (Phase.ENCLOSE, 0, {1}),
        (Phase.CLOSE, 0, {1, 3}),
    ],
)
def test_a_member_asks_for_its_neighbours_and_the_ends_only_to_close(phase, me, partners):
    assert asked(me, formation(phase, bend=1)) == partners


@pytest.mark.parametrize(
    ("length", "speed", "tied", "held"),
    [(28.5, 0, (1,), True), (28.5, 0, (), False), (29.5, 0, (1,), False), (28, 8, (1,), False)],
)
def test_a_string_is_let_go_before_it_can_snap_and_not_retied_at_once(length, speed, tied, held):
    assert bool(asked(0, formation(), tied, {1: at(300 + 30j - 1j * length, -1j * speed)})) is held


def test_an_unheard_partner_is_kept_only_while_its_string_holds():
    assert asked(1, formation(), tied=(0,), now=5.0) == {0}


def test_an_adaptive_member_lets_a_stranger_through_unless_a_captive_leans_on_that_string():
    shape = formation(Phase.HERD, bend=1)
    middle = sum(places(shape)[1:3]) / 2
    stranger = {9: at(middle - 3, 12)}
    assert asked(1, shape, (0, 2), stranger) == {0, 2}
    assert asked(1, shape, (0, 2), stranger, AdaptivePolicy) == {0}
    assert asked(1, shape, (0, 2), stranger, AdaptivePolicy, attackers={0: at(middle + 0.5)}) == {0, 2}


def reviewed(me, now, heard=(), strings=(), tied=(), vouched=False, count=5):
    """A net whose lead is its middle member, in which only `heard` have spoken since time 0."""
    world_model = knowing()
    for t in range(1, int(now) + 1):
        world_model.link.hear(t)
    for j in heard:
        world_model.take_beacon(now, j, beacon(now, tied=strings))
    if vouched:
        world_model.take_state_update(now, state_update(now, serial=2), EPOCH)
    return review(team(me, formation(count=count)), world_model, now, tied)


def test_members_replace_a_silent_lead_one_after_another_from_the_middle_out():
    acting = [[j for j in (0, 1, 3, 4) if reviewed(j, TIMEOUT * share)] for share in (0.9, 1.1, 1.6, 2.6)]
    assert acting == [[], [3], [1, 3], [0, 1, 3, 4]]
    smaller, dropped = reviewed(3, 3.0).duties
    assert (smaller.members, smaller.lead, dropped) == ((0, 1, 3, 4), 3, Guard(2))


def test_a_silent_lead_whose_string_is_still_held_stays_a_member():
    (same,) = reviewed(3, 3.0, tied=(2, 4)).duties
    assert (same.members, same.lead) == ((0, 1, 2, 3, 4), 3)


def test_a_member_that_the_coordinator_still_hears_gets_longer():
    assert reviewed(2, 3.0, heard=(0, 1, 3), vouched=True) is None
    assert reviewed(2, 3.0, heard=(0, 1, 3)).duties[0].members == (0, 1, 2, 3)
    assert reviewed(2, 3.0, heard=(0, 1, 3), strings=(4,)) is None


def test_a_net_with_too_few_left_turns_to_interception():
    assert reviewed(1, 3.0, heard=(0,), count=3).duties[0].parts == ((0,), (1,), (2,), (3,))


def test_a_defender_that_hears_nobody_blames_nobody():
    assert review(team(2), knowing(), 60.0, ()) is None


def test_the_lead_tells_its_team_and_the_coordinator_and_solves_a_split_once_it_has_tracks_of_the_parts():
    own, world_model = at(300 + 10j), knowing(attackers=swarm(400), epoch=(4, -1))
    lead, splitting = Lead(DefenderPolicy(SCALES), world_model), team(1, parts=((0, 1, 2), (3,)))

    def sent(now, tick):
        output = lead.step(now, tick, splitting, EPOCH, own, ())
        task = SimpleNamespace(as_lead=output, team=splitting, order=Order(EPOCH, splitting.net, ""))
        return Communicator(1, world_model)._from_lead(task)

    (send,) = sent(0.2, 4)
    assert send.to == (-1, 0, 2, 3) and send.message.formation.t == 0.2
    world_model.take_state_update(0.25, state_update(0.25, swarm(400), 2), EPOCH)
    assert [[type(item) for item in sent(0.3, tick)] for tick in (5, 6)] == [[Job], []]
