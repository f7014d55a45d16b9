"""A vehicle follows its onboard model, on both stand-ins; and what happens when it cannot."""

import cmath
import itertools
import random

import pytest
from msgspec.structs import replace

import stringnet
from stringnet import Command
from stringnet.core.geometry.plane import State, nearest_on_segment
from stringnet.core.scales import Scales
from stringnet.core.scenario.schema import node_settings
from stringnet.core.vehicles.stopping import Kinematics, Stopping
from stringnet.deploy.hosting.host import Host
from stringnet.sim.simulator import Simulator

pytestmark = pytest.mark.parametrize("kind", ["px4", "ardupilot"])
TRACKING_ERROR = 1.0  # of the scenario `flight` [m]
EAST = Command(3, 0)  # full thrust
WEST = Command(-3, 0)


def kinematics(state):
    x, y, vx, vy = state.reference
    return Kinematics(complex(*state.model[:2]), State(complex(x, y), complex(vx, vy)))


def worst_error(at):
    """The vehicle's true distance from the model that the defender was given one tick later [m]."""
    return max(
        abs(r - complex(*state.model[:2])) for r, state in zip(at.track[30:], at.states[31:], strict=False) if state
    )


@pytest.mark.parametrize("wind", [0j, 3 * cmath.exp(2j)], ids=["calm", "wind"])
def test_random_full_thrust_leaves_it_within_the_tracking_error(field, kind, wind):
    at = field(kind, wind=wind).engaged()
    draw = random.Random(1)
    at.fly(4, EAST)
    at.fly(3, WEST)
    for _ in range(8):
        thrust = cmath.rect(3, draw.uniform(0, 6.28))
        at.fly(draw.uniform(0.3, 3), Command(thrust.real, thrust.imag))
    assert worst_error(at) < TRACKING_ERROR and at.node.mode == "go"


@pytest.mark.parametrize("seconds", [1.5, 7], ids=["just after full thrust", "from full speed"])
def test_a_hold_ends_inside_the_stopping_set_and_keeps_its_place(field, kind, seconds):
    at = field(kind).engaged()
    at.fly(seconds, EAST)
    at.give("hold")
    body = kinematics(at.fly(0.05))
    end = Stopping(Scales(at.settings)).stopping_point(body.reference)
    at.track.clear()
    while at.cause():
        at.fly(0.05)
    assert len(at.track) < 8 / 0.05 and abs(at.autopilot.vehicle.velocity) < 0.5
    assert max(abs(r - nearest_on_segment(r, body.r, end)) for r in at.track) < TRACKING_ERROR
    at.track.clear()
    at.fly(15)
    assert max(abs(r - end) for r in at.track) < TRACKING_ERROR


@pytest.mark.parametrize("timeout", [1, 3])
@pytest.mark.parametrize("into_reversal", [1.5, 3.0, 7.0])
def test_when_set_points_stop_it_stays_inside_its_keep_out_region(field, kind, timeout, into_reversal):
    at = field(kind)
    at.autopilot.parameters[at.autopilot.autopilot.timeout_parameter] = timeout
    at.engaged().fly(5, WEST)
    last = at.fly(into_reversal, EAST)
    at.track.clear()
    at.stall(10)
    stopping = Stopping(Scales(at.settings))
    for direction in (1, -1, 1j, -1j):
        reached = max((r / direction).real for r in at.track)
        assert reached < stopping.furthest_extent(kinematics(last), direction, last.runs_on) + TRACKING_ERROR


def test_it_stays_with_its_model_when_ticks_are_skipped(field, kind):
    at = field(kind).engaged()
    for gap in (0.05, 0.1, 0.3) * 4:
        at.fly(0.5, EAST)
        at.stall(gap)
    assert at.fly(0.5, EAST).vx > 1 and at.node.mode == "go" and at.body.deviation < 0.6


def test_a_vehicle_that_strays_holds_reports_its_true_state_and_needs_a_new_go(field, kind):
    at = field(kind).engaged()
    at.fly(2, EAST)
    at.autopilot.vehicle.wind = 25j
    while not (state := at.fly(0.05, EAST)).strayed:
        assert at.body.deviation <= TRACKING_ERROR and len(at.states) < 200
    assert state.model == (state.x, state.y, state.vx, state.vy) and at.node.mode == "hold"
    assert "vehicle.tracking_error allows 1 m" in at.node.vehicle_fault
    at.give("go")
    at.autopilot.vehicle.wind = 0j
    assert at.fly(15, EAST).strayed and at.braking() and "give go" in at.node.remark
    at.give("go")
    state = at.fly(3, EAST)
    assert state.vx > 2 and not state.strayed and not at.node.vehicle_fault


def test_a_scenario_with_no_tracking_error_is_watched_with_the_default(field, kind):
    at = field(kind, {"vehicle.tracking_error": 0}).engaged()
    assert not at.fly(3, EAST).strayed
    at.autopilot.vehicle.wind = 40j
    assert at.fly(3, EAST).strayed and "allows 2 m" in at.node.vehicle_fault


@pytest.mark.parametrize(("fault", "said"), [("jump", "jumped"), ("glitch", "not valid")])
def test_it_does_not_chase_a_position_that_is_wrong(field, kind, fault, said):
    at = field(kind).engaged()
    at.fly(3, EAST)
    if fault == "jump":
        at.autopilot.jump(22j)
    else:
        at.autopilot.gps_error = 22j
    assert at.fly(2, EAST) is None and said in at.node.vehicle_fault
    at.fly(15, EAST)
    assert max(abs(r.imag + 9) for r in at.track) < 3 and abs(at.autopilot.vehicle.velocity) < 0.6
    assert at.set_points()[-1].type_mask == 3079 and at.node.mode == "hold"


def test_a_takeover_is_noticed_before_the_vehicle_leaves_its_tracking_error(field, kind):
    at = field(kind).engaged()
    at.fly(5, EAST)
    at.autopilot.mode = at.autopilot.autopilot.hovering[0]
    at.autopilot.sticks = 5j
    state = at.fly(0.25, EAST)
    assert state.piloted and "pilot has taken" in at.node.vehicle_fault and worst_error(at) < TRACKING_ERROR
    assert state.model == (state.x, state.y, state.vx, state.vy)


class Fleet:
    """A whole mission in which every defender flies a stand-in."""

    def __init__(self, field, kind, overrides, wind=0j):
        scenario = stringnet.load_scenario("flight", overrides)
        team = range(len(scenario.defenders.positions))
        self.fields = [field(kind, overrides, wind=wind, defender=j) for j in team]
        self._idle(1.5)
        self._give("go")
        self._idle(2)
        self.simulator = Simulator(scenario, len, team)
        self.hosts = {node: Host(node, node_settings(scenario)) for node in self.simulator.nodes}
        self.nearest = float("inf")  # of two vehicles [m]

    def _idle(self, seconds):
        for _ in range(round(seconds / 0.05)):
            for at in self.fields:
                at.read()
                at.node.watchdog.write(Command(brake=True))
                at.step_vehicle()
            self.fields[0].clock.now += 0.05

    def _give(self, mode):
        for at in self.fields:
            at.give(mode)

    def fly(self, mode, seconds):
        self._give(mode)
        for _ in range(round(seconds / 0.05)):
            if not self.simulator.world.over:
                self._tick()

    def _tick(self):
        replies = {}
        for node, tick in self.simulator.observe().items():
            if node < 0:
                replies[node] = self.hosts[node].step(tick)
                continue
            at = self.fields[node]
            state = replace(at.read(), tied=tick.observation.tied)
            assert not state.out_of_control, at.node.remark
            reply = self.hosts[node].step(replace(tick, observation=state, operator_mode=at.node.mode))
            at.node.watchdog.write(reply.command)
            at.step_vehicle()
            replies[node] = replace(reply, hold_ticks=0)
        self.fields[0].clock.now += 0.05
        vehicles = [at.autopilot.vehicle for at in self.fields]
        self.simulator.world.reported = {j: State(each.position, each.velocity) for j, each in enumerate(vehicles)}
        self.simulator.advance(replies)
        self.nearest = min(
            self.nearest, *(abs(a.position - b.position) for a, b in itertools.combinations(vehicles, 2))
        )


def test_defenders_4_m_apart_in_line_astern_go_hold_and_return_without_touching(field, kind):
    places = [[15.0, 0.0], [19.0, 0.0], [23.0, 0.0]]
    fleet = Fleet(field, kind, {"defenders.positions": places})
    fleet.fly("go", 7)
    assert max(abs(at.autopilot.vehicle.velocity) for at in fleet.fields) > 2
    fleet.fly("hold", 6)
    fleet.fly("return", 20)
    assert fleet.nearest > 2 * 0.35
    for at, place in zip(fleet.fields, places, strict=True):
        assert max(abs(r - complex(*place)) for r in at.track[-60:]) < 1
