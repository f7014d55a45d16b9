"""The recorded decisions agree with what the defenders did, and recording them changes nothing."""

import cmath
import math

import numpy as np
import pytest
import shapely
from msgspec.structs import replace
from parts import EPOCH, SCALES, at, beacon, state_update
from support import duel, herding

import stringnet
from stringnet.agents.defender import Defender
from stringnet.agents.policy import DefenderPolicy
from stringnet.agents.safety.constraints import ConstraintKind
from stringnet.core.scales import Scales
from stringnet.core.scenario.schema import node_settings
from stringnet.deploy.hosting.host import Host
from stringnet.protocol.decisions import VECTORS, Circumstances, DecisionReport
from stringnet.protocol.frames import BodyState
from stringnet.protocol.messages import Orders
from stringnet.protocol.orders import Guard, Intercept, Order, Post
from stringnet.sim.output.decision_blocks import pack_block
from stringnet.sim.output.decisions import DESCRIPTIONS, Decisions
from stringnet.sim.output.recording import Reader
from stringnet.sim.simulator import Simulator

HOME = SCALES.start_positions[0]
RETURNING = at(HOME + 100, -10)
GUARD = Guard(0)


def recorded(run):
    return Decisions(run.scenario, Reader(run.folder).records())


def read_back(own=RETURNING, overrides=None, duty=GUARD, mode="go", flown=False, **update):
    """The decision at 1 s of a defender that has left home, as it is read from a recording."""
    scenario = stringnet.load_scenario("paper-3", overrides)
    defender = Defender(0, DefenderPolicy(Scales(node_settings(scenario))))
    defender.step(0.0, BodyState(HOME.real, HOME.imag, 6.0, 0.0), [])
    defender.operator_mode = mode
    if overrides:
        defender.guidance.controller = lambda *_: -18.4 + 0j  # it does not steer round what is in its way
    inbox = [(-1, Orders((Order(EPOCH, duty, ""),))), (-1, state_update(1.0, **update))]
    defender.step(1.0, BodyState(own.r.real, own.r.imag, own.v.real, own.v.imag, flown=flown), inbox)
    block = pack_block([(0, 20, defender.decision_report(1.0))])
    return Decisions(scenario, [{"decisions": block}]).at(0, 20)


def rectangle(left, right, half_height):
    xs = (left, right, right, left)
    ys = (-half_height, -half_height, half_height, half_height)
    return [[HOME.real + x, HOME.imag + y] for x, y in zip(xs, ys, strict=True)]


def test_every_kind_of_constraint_has_a_description():
    assert set(DESCRIPTIONS) == {kind.name.lower() for kind in ConstraintKind}


def test_the_obstacle_in_the_way_is_named_by_its_number():
    obstacles = [{"polygon": rectangle(110, 115, 20)}, {"polygon": rectangle(93, 98, 20)}]
    decision = read_back(overrides={"world.obstacles": obstacles})
    assert "the stopping-set guard against obstacle 1" in decision.limited_by
    assert {limit.obstacle for limit in decision.limits} == {1}


def test_the_fence_is_not_taken_for_an_obstacle():
    site = {"world.fence": rectangle(-900, 900, 900), "world.obstacles": [{"polygon": rectangle(93, 98, 20)}]}
    decision = read_back(at(HOME - 898, -10), site)
    assert "the stopping-set guard against the fence" in decision.limited_by


def test_an_attacker_that_a_real_vehicle_avoids_is_named():
    decision = read_back(flown=True, attackers={7: at(HOME + 96)})
    assert decision.limited_by == ["the CBF barrier against attacker 7"]


@pytest.mark.parametrize(
    ("situation", "aim"),
    [
        ({}, "start"),
        ({"mode": "hold"}, "hold"),
        ({"duty": Post(0, 5.0, 6.0)}, "relay"),
        ({"duty": Intercept(0, (7,)), "attackers": {7: at(300)}}, "target"),
        ({"duty": Intercept(0, (7,)), "attackers": {7: at(300)}, "mode": "return"}, "start"),
        ({"duty": Intercept(0, (7,))}, "start"),
        ({"duty": Intercept(0, (7,)), "epoch": (0, -1)}, "track"),
    ],
)
def test_a_decision_says_what_its_goal_is(situation, aim):
    assert read_back(**situation).aim == aim


def test_a_keep_out_region_is_as_far_as_the_silent_defender_could_fly_and_brake():
    place = HOME + 40
    decision = read_back(neighbours=[(3, replace(beacon(-2.5, place), until=0.5), True)])
    (region,) = decision.regions

    # Three seconds of full thrust from rest, and then full braking, in small steps.
    distance = speed = 0.0
    step = 1e-4
    count = 0
    while count * step < 3 or speed > 0:
        thrust = SCALES.accel if count * step < 3 else -SCALES.accel
        speed += (thrust - SCALES.drag * speed) * step
        distance += speed * step
        count += 1
    polygon = shapely.Polygon([(corner.real, corner.imag) for corner in region.corners])
    assert region.defender == 3 and polygon.is_valid
    for angle in np.linspace(0, math.tau, 17):
        touching = place + cmath.rect(distance + 1, angle)  # two radii further
        beyond = place + cmath.rect(distance + 2.5, angle)
        assert shapely.contains_xy(polygon, touching.real, touching.imag)
        assert not shapely.contains_xy(polygon, beyond.real, beyond.imag)


def test_a_decision_is_in_force_for_its_hold_and_lapses_if_no_other_follows():
    report = DecisionReport(VECTORS.pack(*range(13), math.nan), 8, Circumstances("guard", "go", "start"))
    decisions = Decisions(stringnet.load_scenario(duel()), [{"decisions": pack_block([(0, 5, report)])}])
    assert [bool(decisions.at(0, tick)) for tick in (4, 5, 12, 40)] == [False, True, True, False]
    assert decisions.at(0, 12).goal == 4 + 5j


def test_the_decision_in_force_gives_the_command_of_every_tick_of_a_hold(fly):
    run = fly(herding(duration=6))
    decisions = recorded(run)
    commands = run.arrays()["defender_command"][:-1]
    for tick, defender in np.ndindex(commands.shape[:2]):
        assert decisions.at(defender, tick).applied == pytest.approx(complex(*commands[tick, defender]), abs=1e-9)
    assert len(list(decisions.of(0))) < len(commands) / 2


def test_a_defender_that_must_brake_stops_at_the_end_of_its_recorded_stopping_set(fly):
    crash = {"at": 3, "node": "coordinator", "kind": "crash", "duration": 60}
    run = fly(herding(duration=10, faults=[crash]))
    braking = next(decision for decision in recorded(run).of(0) if decision.tick > 60 and decision.lease_expired)
    path = run.arrays()["defenders"][:, 0, :2] @ (1, 1j)
    assert braking.stopping_set[0] == pytest.approx(path[braking.tick], abs=1e-3)
    assert abs(path[-1] - path[braking.tick]) > 2
    assert braking.stopping_set[-1] == pytest.approx(path[-1], abs=0.35)  # the set allows for half a tick more


@pytest.mark.parametrize("sight", [0, 200])
def test_reporting_decisions_changes_no_command_and_no_radio_message(sight):
    scenario = stringnet.load_scenario(herding(), {"network.loss": 0.3, "defenders.sensing_radius": sight})
    simulator = Simulator(scenario, len)
    reporting, silent = ({node: Host(node, node_settings(scenario)) for node in simulator.nodes} for _ in range(2))
    for host in silent.values():
        host.reports_decisions = False
    reports = 0
    for _ in range(50):
        ticks = simulator.observe()
        replies = {node: reporting[node].step(tick) for node, tick in ticks.items()}
        for node, tick in ticks.items():
            assert silent[node].step(tick) == replace(replies[node], decision=None)
            reports += replies[node].decision is not None
        simulator.advance(replies)
    assert reports > 50


def test_nodes_in_processes_record_the_same_decisions_as_inline(fly):
    inline, processes = (recorded(fly(duel(duration=2), runtime=runtime)) for runtime in ("inline", "process"))
    assert list(processes.of(0)) == list(inline.of(0)) != []


@pytest.mark.long
@pytest.mark.wallclock
def test_a_real_time_run_records_the_commands_that_acted(fly):
    run = fly(duel(duration=4), realtime=True)
    commands = run.arrays()["defender_command"][:-1, 0] @ (1, 1j)
    chasing = [decision for decision in recorded(run).of(0) if decision.aim == "target"]
    assert chasing
    for decision in chasing:
        assert decision.applied == pytest.approx(commands[decision.tick], abs=1e-9)
