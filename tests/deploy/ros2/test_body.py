"""The ROS 2 body with no ROS: under the real supervisor and watchdog, on a clock that the test turns."""

import cmath
import math
import sys
from pathlib import Path
from types import SimpleNamespace

import pytest
from scipy.spatial.transform import Rotation

import stringnet
from stringnet import BodyState, Command
from stringnet.core.errors import InputError
from stringnet.core.scenario.schema import node_settings
from stringnet.deploy.fleet.dispatch import Dispatch
from stringnet.deploy.realtime import supervisor
from stringnet.deploy.realtime.control import NO_COMMAND
from stringnet.deploy.realtime.hardware import Device
from stringnet.deploy.realtime.supervisor import Supervisor
from stringnet.deploy.ros2 import body as body_module
from stringnet.deploy.ros2.body import Ros2Body
from stringnet.deploy.ros2.markers import site_shapes
from stringnet.deploy.ros2.odometry import Reading
from stringnet.deploy.ros2.parameters import read_parameters

SETTINGS = node_settings(stringnet.load_scenario(Path(__file__).with_name("yard.toml")))
START = 22 - 7j
TICK = 0.05  # [s]
LAG = 0.3  # [s]
YAW = 2.0  # [rad]
ATTITUDE = Rotation.from_euler("ZYX", [YAW, 0.3, -0.2])
EAST = Command(4.0, 0.0)
BRAKE = Command(brake=True)


class Bench:
    """A robot that keeps its last command for ever, with its node. Its keywords are the robot's true conventions."""

    odometry_topic = "/robot/odom"
    command_topic = "/robot/cmd_vel"

    def __init__(self, clock, parameters=None, origin=0j, turn=0.0, world_twist=False, body_commands=False):
        self.clock = clock
        self.parameters = read_parameters(parameters or {}, START)
        self.origin = origin
        self.axis = cmath.rect(1, turn)  # the x axis of the odometry's frame
        self.command_axis = self.axis * cmath.rect(1, YAW * body_commands)
        self.world_twist = world_twist
        self.position = START
        self.velocity = 0j
        self.height = 2.0
        self.sinking = 0.0
        self.sent = []
        self.subscribed = True
        self.spoil = lambda reading: reading
        self.worst_error = 0.0
        self.body = Ros2Body(self, 0, SETTINGS)
        self.node = Supervisor(0, SETTINGS, Device("the body", BodyState, self.body), NO_COMMAND)

    def readings(self):
        position = (self.position - self.origin) / self.axis
        velocity = self.velocity / self.axis
        twist = (velocity.real, velocity.imag, 0.0)
        if not self.world_twist:
            twist = tuple(ATTITUDE.inv().apply(twist))
        place = (position.real, position.imag, self.height)
        reading = self.spoil(Reading(self.clock.now + 5000, place, tuple(ATTITUDE.as_quat()), twist, 0.0))
        return [reading] if reading else []

    def listening(self):
        return self.subscribed

    def send(self, velocity, climb):
        self.sent.append((velocity, climb))

    def give(self, mode):
        self.clock.now += 0.001
        dispatch = Dispatch(mode, (round(1e6 * self.clock.now), 1), 8.0, (None,))
        self.node.command(dispatch.on_receipt(self.node.receipt(), 0.0).command())

    def fly(self, seconds, command=EAST):
        """Tick as a node does: with the command while it is flying, and otherwise with a brake."""
        for _ in range(round(seconds / TICK)):
            state = self.node.read()
            self.node.assess(state, stepping=state is not None)
            if state:
                self.node.watchdog.write(command if self.node.mode == "go" else BRAKE)
            else:
                self.node.watchdog.brake()
            self.worst_error = max(self.worst_error, self.body.tracker.error)
            self.move()
        return state

    def move(self):
        velocity, climb = self.sent[-1] if self.sent else (0j, 0.0)
        wanted = velocity * self.command_axis
        fading = math.exp(-TICK / LAG)
        self.position += wanted * TICK + (self.velocity - wanted) * LAG * (1 - fading)
        self.velocity = wanted + (self.velocity - wanted) * fading
        self.height += (climb - self.sinking) * TICK
        self.clock.now += TICK

    def moving(self):
        self.fly(0.2)
        self.give("go")
        self.fly(2)
        assert self.velocity.real > 2
        return self


@pytest.fixture
def bench(monkeypatch):
    clock = SimpleNamespace(now=100.0, monotonic=lambda: clock.now)
    for module in (body_module, supervisor):
        monkeypatch.setattr(module, "time", clock)
    return lambda *arguments, **conventions: Bench(clock, *arguments, **conventions)


def shifted(reading, metres):
    x, y, z = reading.position
    return reading._replace(position=(x + metres, y, z))


def test_nothing_is_sent_before_go_even_on_exit(bench):
    at = bench()
    assert at.fly(2).piloted and at.node.mode == "hold" and "give go" in at.node.remark
    at.body.close()
    assert at.sent == []


@pytest.mark.parametrize(
    ("parameters", "conventions"),
    [
        ({}, {}),
        ({"twist_frame": "world"}, {"world_twist": True}),
        ({"preset": "mavros"}, {"origin": START}),
        ({"preset": "mavros", "odom_x": -40, "odom_y": 9.5}, {"origin": -40 + 9.5j}),
        ({"odom_x": 3, "odom_yaw": 1, "command_frame": "body"}, {"origin": 3, "turn": 1, "body_commands": True}),
    ],
)
def test_under_each_convention_the_robot_flies_as_the_planar_model_and_is_reported_where_it_is(
    bench, parameters, conventions
):
    at = bench(parameters, **conventions)
    at.fly(0.2)
    at.give("go")
    at.fly(8, Command(2.4, -1.8))
    state = at.node.read()
    terminal = 2.4 - 1.8j  # thrust / drag
    assert at.velocity == pytest.approx(terminal, abs=0.02)
    assert at.position == pytest.approx(START + terminal * (8 - 1 - 0.4), abs=0.15)  # less 1 / drag and the lag
    assert complex(state.x, state.y) == pytest.approx(at.position, abs=0.01)
    assert complex(state.vx, state.vy) == pytest.approx(at.velocity, abs=0.01)
    assert at.worst_error < 0.1 and state.runs_on >= at.parameters.command_timeout


def test_hold_stops_the_robot_and_keeps_its_place_against_a_push(bench):
    at = bench().moving()
    at.give("hold")
    at.fly(5)
    place = at.position
    assert abs(at.velocity) < 0.02 and at.node.receipt().obeying
    at.velocity = 1j
    at.fly(5)
    assert at.position == pytest.approx(place, abs=0.02)


def test_the_mavros_preset_streams_zero_before_go_and_then_holds_the_height(bench):
    at = bench({"preset": "mavros"}, origin=START)
    at.fly(1)
    assert at.sent == [(0j, 0.0)] * 20
    at.sinking = 0.1
    at.moving().fly(10)
    assert at.height == pytest.approx(2.0, abs=0.15)


@pytest.mark.parametrize(
    ("spoil", "said"),
    [
        (lambda reading: None, "has stopped"),
        (lambda reading: shifted(reading, math.nan), "NaN"),
        (lambda reading: reading._replace(twist=(0.0, math.inf, 0.0)), "NaN"),
        (lambda reading: reading._replace(orientation=(0.0, 0.0, 0.0, 0.0)), "not a unit quaternion"),
        (lambda reading: reading._replace(orientation=(math.nan, 0.0, 0.0, 1.0)), "not a unit quaternion"),
        (lambda reading: reading._replace(stamp=5101.0), "do not advance"),
        (lambda reading: reading._replace(stamp=reading.stamp - 1000), "do not advance"),
        (lambda reading: reading._replace(age=3.0), "behind this node's clock"),
        (lambda reading: reading._replace(age=-3.0), "ahead of this node's clock"),
        (lambda reading: shifted(reading, 3.0), "has jumped by 3.0 m"),
    ],
)
def test_bad_odometry_brakes_the_robot_and_no_go_moves_it(bench, spoil, said):
    at = bench().moving()
    at.spoil = spoil
    assert at.fly(0.6) is None and said in at.node.remark and "/robot/odom" in at.node.remark
    at.fly(3)
    assert at.sent[-1] == (0j, 0.0) and abs(at.velocity) < 0.05
    at.sent.clear()
    at.give("go")
    at.fly(1)
    assert set(at.sent) == {(0j, 0.0)} and at.node.mode == "hold"


def test_a_short_gap_in_odometry_is_flown_through_and_a_long_one_needs_a_new_go(bench):
    at = bench().moving()
    for gap, mode in ((1.0, "go"), (3.0, "hold")):
        at.spoil = lambda reading: None
        at.fly(gap)
        at.spoil = lambda reading: reading
        assert at.fly(3) and at.node.mode == mode
    assert abs(at.velocity) < 0.05
    at.moving()


def test_before_go_the_estimator_and_its_clock_may_start_afresh(bench):
    at = bench()
    at.spoil = lambda reading: shifted(reading, 30.0)._replace(stamp=reading.stamp + 1000)
    at.fly(1)
    at.spoil = lambda reading: shifted(reading, 10.0)
    assert at.fly(4).x == pytest.approx(START.real + 10)
    at.spoil = lambda reading: reading
    assert at.fly(0.2) is None
    assert at.fly(1).x == pytest.approx(START.real)
    at.moving()


def test_stamps_on_another_clock_are_used_if_the_user_says_so_but_not_once_they_fall_behind(bench):
    at = bench({"same_clock": False})
    at.spoil = lambda reading: reading._replace(age=1e9)
    at.moving()
    at.give("hold")
    at.fly(5)
    slowed_at = at.clock.now + 5000
    at.spoil = lambda reading: reading._replace(stamp=(reading.stamp + slowed_at) / 2)
    assert at.fly(1.5) is None and "is late" in at.node.remark


@pytest.mark.parametrize(("missing", "said"), [("odometry", "odom is not heard"), ("subscriber", "nothing subscribes")])
def test_a_go_is_refused_with_the_topic_that_is_not_connected(bench, missing, said):
    at = bench()
    at.subscribed = missing != "subscriber"
    at.spoil = lambda reading: None if missing == "odometry" else reading
    at.fly(0.2)
    at.give("go")
    at.fly(1)
    assert at.sent == [] and at.node.mode == "hold" and said in at.node.remark


def test_a_robot_that_takes_commands_in_another_frame_strays_and_stays_stopped_until_the_next_go(bench):
    at = bench(body_commands=True)
    at.fly(0.2)
    at.give("go")
    at.fly(1)
    assert "command_frame" in at.node.remark
    assert at.fly(20).strayed and at.sent[-1] == (0j, 0.0) and abs(at.position - START) < 1.5
    at.command_axis = 1
    at.moving()


def test_a_stalled_node_brakes_without_feedback_from_its_old_state(bench):
    at = bench().moving()
    for _ in range(10):
        at.move()
    for _ in range(60):  # as the watchdog's thread does
        at.body.write(BRAKE)
        at.move()
    assert at.sent[-1] == (0j, 0.0)


def test_the_last_command_is_exactly_zero(bench):
    at = bench().moving()
    at.body.close()
    assert at.sent[-1] == (0j, 0.0)


@pytest.mark.parametrize(
    ("given", "said"),
    [
        ({"preset": "mavors"}, "preset: 'mavors' is unknown; did you mean 'mavros'"),
        ({"position_gain": -1.0}, "position_gain: expected float > 0"),
        ({"odom_x": math.nan}, "odom_x: expected float"),
        ({"odom_yaw": 90}, "odom_yaw: expected float <= 6.3"),
        ({"hold_height": "perhaps"}, "hold_height: expected bool"),
    ],
)
def test_a_wrong_parameter_is_named(given, said):
    with pytest.raises(InputError, match=f"ROS parameter {said}"):
        read_parameters(given, START)


def test_the_sites_markers_close_each_polygon():
    world = stringnet.load_scenario(
        "flight", {"world.obstacles": [{"polygon": [[50, -50], [60, -50], [50, -40]]}]}
    ).world
    shapes = {shape.name: shape.points for shape in site_shapes(world, 12.0)}
    edges = set(map(frozenset, zip(shapes["obstacles"][::2], shapes["obstacles"][1::2], strict=True)))
    corners = {50 - 50j, 60 - 50j, 50 - 40j}
    assert edges == {frozenset(corners - {corner}) for corner in corners}
    assert [abs(point - (70 + 70j)) for point in shapes["safe areas"]] == pytest.approx([30] * 96)


@pytest.mark.parametrize(
    ("flags", "said"),
    [
        ("defender --id 0 --ros2 robot", "--ros2: needs ROS 2's rclpy"),
        ("defender --id 0 --ros2 robot --body a:b", "--ros2: give only one of"),
        ("defender --id 0 --ros-args -r a:=b --ros2 robot", "--ros-args: needs --ros2 before it"),
        ("coordinator --ros2 robot", "--ros2: is for a defender only"),
    ],
)
def test_wrong_flags_and_a_missing_rclpy_are_named(command, fleet, monkeypatch, flags, said):
    monkeypatch.setitem(sys.modules, "rclpy", None)
    monkeypatch.setattr("signal.signal", lambda *_: None)
    assert said in command("node", "--fleet", fleet(), *flags.split(), status=2).err
