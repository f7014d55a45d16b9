"""A defender's last decision names the constraints that changed its thrust."""

import pytest
from msgspec.structs import replace
from parts import EPOCH, SCALES, at, beacon, formation, state_update
from support import scales

from stringnet.agents.defender import Defender
from stringnet.agents.policy import DefenderPolicy
from stringnet.agents.safety.constraints import Constraint
from stringnet.agents.safety.constraints import ConstraintKind as Kind
from stringnet.protocol.frames import BodyState
from stringnet.protocol.messages import Orders
from stringnet.protocol.orders import Guard, Order

HOME = SCALES.start_positions[0]


def decided(own, settings=SCALES, mode="go", flown=False, controller=None, **update):
    """The decision at 1 s of a guard that left home at 0 s, and now wants to return there."""
    defender = Defender(0, DefenderPolicy(settings))
    defender.step(0.0, BodyState(HOME.real, HOME.imag, 6.0, 0.0), [])
    defender.operator_mode = mode
    defender.guidance.controller = controller
    inbox = [(-1, Orders((Order(EPOCH, Guard(0), ""),))), (-1, state_update(1.0, **update))]
    body = BodyState(own.r.real, own.r.imag, own.v.real, own.v.imag, flown=flown)
    command, _ = defender.step(1.0, body, inbox)
    assert defender.last_decision.applied == complex(command.ux, command.uy)
    return defender.last_decision


RETURNING = at(HOME + 100, -6)


def test_an_unchanged_command_has_no_constraints():
    decision = decided(RETURNING, neighbours=[(1, beacon(1.0, HOME + 300), False)])
    assert (decision.t, decision.role, decision.goal.state, decision.constraints) == (1.0, "guard", at(HOME), ())
    assert decision.applied == decision.nominal and decision.nominal.real < 0


def test_only_the_defender_in_the_way_is_named():
    neighbours = [(1, beacon(1.0, HOME + 94), False), (2, beacon(1.0, HOME + 110), False)]
    decision = decided(RETURNING, neighbours=neighbours)
    assert decision.constraints[0] == Constraint(Kind.DEFENDER_BARRIER, 1)
    assert {constraint.other for constraint in decision.constraints} == {1}


@pytest.mark.parametrize(
    ("situation", "expected"),
    [
        ({"mode": "hold"}, Constraint(Kind.OPERATOR_HOLD)),
        ({"lease": 0.5}, Constraint(Kind.LEASE_EXPIRED)),
        ({"settings": scales(overrides={"defenders.sensing_radius": 100})}, Constraint(Kind.SCAN_TOO_OLD)),
        ({"nets": [formation(anchor=HOME + 98)]}, Constraint(Kind.STRING_BARRIER)),
        ({"flown": True, "attackers": {7: at(HOME + 96)}}, Constraint(Kind.ATTACKER_BARRIER, 7)),
        ({"neighbours": [(3, beacon(-9.0, HOME + 40), False)]}, Constraint(Kind.DEFENDER_GUARD, 3)),
        (
            {"neighbours": [(3, replace(beacon(-9.0, HOME + 40), until=0.5), True)]},
            Constraint(Kind.KEEP_OUT_REGION, 3),
        ),
    ],
)
def test_the_cause_of_a_changed_command_is_named(situation, expected):
    decision = decided(RETURNING, **situation)
    assert expected in decision.constraints
    assert decision.applied != decision.nominal


@pytest.mark.parametrize(("gap", "kind"), [(2, Kind.OBSTACLE_GUARD), (4, Kind.OBSTACLE_BARRIER)])
def test_an_obstacle_close_ahead_is_named(gap, kind):
    x, y = HOME.real + 100 - gap, HOME.imag
    wall = {"polygon": [[x - 5, y - 20], [x, y - 20], [x, y + 20], [x - 5, y + 20]]}
    site = scales(overrides={"world.obstacles": [wall]})
    decision = decided(at(HOME + 100, -10), site, controller=lambda *_: -18.4 + 0j)  # full thrust at the wall
    assert Constraint(kind, edge=(complex(x, y - 20), complex(x, y + 20))) in decision.constraints


def test_a_defender_that_restarts_away_from_home_waits_for_its_old_commitments_to_end():
    defender = Defender(0, DefenderPolicy(SCALES))
    defender.step(1.0, BodyState(HOME.real + 100, HOME.imag, 0.0, 0.0), [(-1, state_update(1.0))])
    assert defender.last_decision.constraints == (Constraint(Kind.OWN_COMMITMENT),)
