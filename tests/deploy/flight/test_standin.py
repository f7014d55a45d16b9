"""The stand-in autopilots against recordings of the real firmwares, and against what those were seen to do."""

import csv
import math

import numpy as np
import pytest
from support import DATA

from stringnet.core.geometry.plane import cap
from stringnet.core.settings import Origin
from stringnet.deploy.flight.ports import Port, mavlink
from stringnet.deploy.flight.standin import StandIn

KINDS = ("px4", "ardupilot")
TICK = 0.05  # between the rows of a recording [s]
SET_MODE = mavlink.MAV_CMD_DO_SET_MODE
ARM = mavlink.MAV_CMD_COMPONENT_ARM_DISARM
TAKE_OFF = mavlink.MAV_CMD_NAV_TAKEOFF
OFFBOARD = {"px4": 6, "ardupilot": 4}  # as the parameter of SET_MODE
HOVER = {"px4": 3, "ardupilot": 5}
ESTIMATOR = {"px4": "ESTIMATOR_STATUS", "ardupilot": "EKF_STATUS_REPORT"}


class Station:
    """A ground station and a stand-in, joined over loopback, on a clock that the test turns."""

    def __init__(self, kind, wind=0j, system=255, options=""):
        self.kind = kind
        self.port = Port("udpin:127.0.0.1:0", system, 190)
        url = f"udpout:127.0.0.1:{self.port.number}{options}"
        self.stand_in = StandIn(kind, url, 0j, Origin(lat=47.4, lon=8.5), wind=wind)
        self.vehicle = self.stand_in.vehicle
        self.heard = []
        self.latest = {}
        self.wait(TICK)
        for name in ("LOCAL_POSITION_NED", ESTIMATOR[kind]):
            self.command(mavlink.MAV_CMD_SET_MESSAGE_INTERVAL, getattr(mavlink, f"MAVLINK_MSG_ID_{name}"), 1e6 * TICK)

    def wait(self, seconds, **set_point):
        """Let time pass, and send the set-point on every tick if there is one."""
        for _ in range(round(seconds / TICK)):
            if set_point:
                self.send(**set_point)
            for _ in range(5):
                self.stand_in.step()
            for message in self.port.messages():
                self.port.trust()
                self.heard.append(message)
                self.latest[message.get_type()] = message

    def send(self, position=None, velocity=0j, accel=0j):
        mask = 3079 if position is None else 3072
        position = position or 0j
        self.port.mav.set_position_target_local_ned_send(
            0, 1, 1, 1, mask, position.imag, position.real, -5, velocity.imag, velocity.real, 0,
            accel.imag, accel.real, 0, 0, 0,
        )  # fmt: skip

    def command(self, number, *parameters):
        """Whether the command is accepted, or None if it is not answered."""
        self.latest.pop("COMMAND_ACK", None)
        self.port.mav.command_long_send(1, 1, number, 0, *parameters, *[0] * (7 - len(parameters)))
        self.wait(TICK)
        answer = self.latest.get("COMMAND_ACK")
        return answer and answer.result == mavlink.MAV_RESULT_ACCEPTED

    def set(self, **parameters):
        for name, value in parameters.items():
            self.port.mav.param_set_send(1, 1, name.encode(), value, mavlink.MAV_PARAM_TYPE_REAL32)
        self.wait(TICK)
        return self

    def offboard(self):
        self.wait(1.1, velocity=0j)
        assert self.command(SET_MODE, 1, OFFBOARD[self.kind])
        return self

    def take_off(self):
        return self.command(TAKE_OFF, 0, 0, 0, 0, 0, 0, 5)

    @property
    def position(self):
        local = self.latest["LOCAL_POSITION_NED"]
        return complex(local.y, local.x)

    @property
    def velocity(self):
        local = self.latest["LOCAL_POSITION_NED"]
        return complex(local.vy, local.vx)


@pytest.fixture
def station():
    made = []

    def make(*arguments, **options):
        made.append(Station(*arguments, **options))
        return made[-1]

    yield make
    for each in made:
        each.port.close()
        each.stand_in.port.close()


def vector(row, east, north):
    return complex(float(row[east]), float(row.get(north, 0)))


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("pattern", ["steps", "reversals", "random", "positions"])
def test_a_stand_in_follows_the_recording_of_its_firmware(station, kind, pattern):
    at = station(kind).offboard()
    start = at.position
    errors = []
    silent_errors = []
    with (DATA / "firmware" / f"{kind}-{pattern}.csv").open() as file:
        rows = list(csv.DictReader(file))
    for row in rows:
        errors.append(abs(at.velocity - vector(row, "velocity", "north_velocity")))
        if row["sent"] == "1":
            position = None
            if "position_setpoint" in row:
                position = start + vector(row, "position_setpoint", "north_position_setpoint")
            velocity = vector(row, "velocity_setpoint", "north_velocity_setpoint")
            at.send(position, velocity, vector(row, "acceleration_setpoint", "north_acceleration_setpoint"))
        else:
            silent_errors.append(errors[-1])
        at.wait(TICK)
    rms = math.sqrt(np.mean(np.square(errors)))
    silent_rms = math.sqrt(np.mean(np.square(silent_errors)))
    print(f"{kind}-{pattern}: {rms:.2f} m/s RMS, and {silent_rms:.2f} in the silence")
    assert rms < 0.5


def steer_home_by_velocity(at, seconds):
    """Return from 15 m away, sending the integral of the planar model's acceleration and no position."""
    home = at.position + 15
    command = 0j
    distances = []
    for _ in range(round(seconds / TICK)):
        thrust = cap(4 * (home - at.position) - 4 * at.velocity, 4.0)
        accel = thrust - 0.5 * at.velocity
        command = at.velocity + cap(command + accel * TICK - at.velocity, 2.4)
        at.wait(TICK, velocity=command, accel=accel)
        distances.append(abs(home - at.position))
    return np.array(distances)


def test_feedback_through_velocity_set_points_settles_on_px4_but_oscillates_on_ardupilot(station):
    last = slice(-round(10 / TICK), None)
    assert steer_home_by_velocity(station("px4").offboard(), 40)[last].max() < 0.5
    assert steer_home_by_velocity(station("ardupilot").offboard(), 40)[last].max() > 2


def test_px4_drifts_under_a_zero_velocity_but_holds_a_position(station):
    at = station("px4").offboard()
    at.wait(6, velocity=6 + 0j)
    at.wait(2, velocity=0j)
    place = at.position
    at.wait(30, velocity=0j)
    assert abs(at.position - place) > 2
    at.wait(10, position=place)
    assert abs(at.position - place) < 0.5


@pytest.mark.parametrize(("timeout", "distance"), [(3, 57), (1, 24)])
def test_ardupilot_goes_on_accelerating_in_silence_until_its_time_out(station, timeout, distance):
    at = station("ardupilot").set(GUID_TIMEOUT=timeout).offboard()
    for k in range(20):
        at.wait(TICK, velocity=3 * TICK * k + 0j, accel=3 + 0j)
    start = at.position
    at.wait(12)
    assert abs(at.position - start) == pytest.approx(distance, rel=0.25)
    assert at.latest["HEARTBEAT"].custom_mode == 4


@pytest.mark.parametrize(
    ("kind", "parameters", "speed"),
    [
        ("ardupilot", {"PSC_JERK_XY": 1}, 0.5 * 1 * 2**2),  # j t² / 2
        ("ardupilot", {"WPNAV_ACCEL": 100}, 1.0 * 2),  # a t
        ("ardupilot", {"PSC_ANGLE_MAX": 5}, 9.81 * math.tan(math.radians(5)) * 2),
        ("ardupilot", {"ANGLE_MAX": 500}, 9.81 * math.tan(math.radians(5)) * 2),
        ("px4", {"MPC_TILTMAX_AIR": 10, "SIH_KDV": 0}, 9.81 * math.tan(math.radians(10)) * 2),
        ("px4", {"MPC_XY_VEL_MAX": 2, "SIH_KDV": 0}, 2.0),
    ],
)
def test_a_limit_that_is_set_over_mavlink_acts(station, kind, parameters, speed):
    at = station(kind).set(**parameters).offboard()
    at.wait(2, velocity=10 + 0j)
    assert 0.6 * speed < at.vehicle.velocity.real < 1.15 * speed


def test_a_parameter_that_would_break_the_loops_keeps_its_value(station):
    at = station("ardupilot").set(WPNAV_ACCEL=0)
    assert at.latest["PARAM_VALUE"].param_value == 250
    assert at.set(PSC_VELXY_P=math.nan, NO_SUCH_NAME=1).latest["PARAM_VALUE"].param_value == 2


@pytest.mark.parametrize("kind", KINDS)
def test_it_hovers_in_a_wind_by_leaning_into_it(station, kind):
    at = station(kind, wind=3j)
    at.wait(10)
    assert abs(at.vehicle.position) < 0.5 and at.vehicle.thrust.imag < -0.5


def test_ardupilots_wind_parameters_name_where_the_wind_comes_from(station):
    at = station("ardupilot").set(SIM_WIND_SPD=5, SIM_WIND_DIR=90)
    at.wait(15)
    assert at.vehicle.thrust.real > 1 and abs(at.vehicle.thrust.imag) < 0.01


@pytest.mark.parametrize(("kind", "flag", "jumps_at"), [("px4", 1024, 14), ("ardupilot", 1 << 15, 10)])
def test_a_glitch_is_flagged_and_the_estimate_jumps_later(station, kind, flag, jumps_at):
    at = station(kind)
    start = at.position
    if kind == "px4":
        at.stand_in.gps_error = 22j
    else:
        at.set(SIM_GPS_GLITCH_X=0.0002)
    at.wait(jumps_at - 0.5)
    assert at.latest[ESTIMATOR[kind]].flags & flag and abs(at.position - start) < 1
    at.wait(1)
    assert at.position - start == pytest.approx(22j, abs=1) and abs(at.vehicle.position) < 1
    at.wait(10)
    assert not at.latest[ESTIMATOR[kind]].flags & flag


@pytest.mark.parametrize("kind", KINDS)
def test_after_a_jump_of_the_estimate_a_position_set_point_moves_the_real_vehicle(station, kind):
    at = station(kind).offboard()
    place = at.position
    at.stand_in.jump(5 + 0j)
    at.wait(15, position=place)
    assert at.vehicle.position == pytest.approx(-5, abs=0.7)


@pytest.mark.parametrize(("kind", "count"), [("px4", 2), ("ardupilot", 20)])
def test_only_ardupilot_speeds_up_its_heartbeat_but_both_send_one_on_request(station, kind, count):
    at = station(kind)
    assert at.command(mavlink.MAV_CMD_SET_MESSAGE_INTERVAL, 0, 1e5) == (kind != "px4")
    at.wait(1)
    at.heard.clear()
    at.wait(2)
    assert sum(message.get_type() == "HEARTBEAT" for message in at.heard) == count
    del at.latest["HEARTBEAT"]
    assert at.command(mavlink.MAV_CMD_REQUEST_MESSAGE, 0) and "HEARTBEAT" in at.latest


def test_ardupilot_can_ignore_every_system_but_its_ground_station(station):
    at = station("ardupilot", system=245).set(SYSID_ENFORCE=1)
    assert at.command(SET_MODE, 1, 4) is None
    at.stand_in.parameters["SYSID_MYGCS"] = 245
    assert at.command(SET_MODE, 1, 4)


def test_with_a_key_it_ignores_unsigned_commands(station, tmp_path):
    (tmp_path / "key").write_text("a passphrase")
    at = station("ardupilot", options=f"?key_file={tmp_path / 'key'}")
    assert (
        at.command(SET_MODE, 1, 4) is None
        and at.latest["HEARTBEAT"].get_header().incompat_flags & mavlink.MAVLINK_IFLAG_SIGNED
    )


@pytest.mark.parametrize("kind", KINDS)
def test_it_refuses_an_unknown_mode_a_disarm_in_flight_and_arming_without_a_position(station, kind):
    at = station(kind)
    assert not at.command(SET_MODE, 1, 99) and not at.command(ARM, 0)
    assert at.command(mavlink.MAV_CMD_NAV_LAND)
    at.wait(9)
    assert not at.latest["HEARTBEAT"].base_mode & 128 and not at.take_off()
    assert at.command(SET_MODE, 1, HOVER[kind])
    healthy = at.stand_in.flags
    at.stand_in.flags = 1
    assert not at.command(ARM, 1)
    at.stand_in.flags = healthy
    assert at.command(ARM, 1)


def test_px4_refuses_offboard_without_set_points_and_leaves_it_when_they_stop(station):
    at = station("px4")
    assert not at.command(SET_MODE, 1, 6)
    at.offboard().wait(2.1)
    assert at.latest["HEARTBEAT"].custom_mode == 3 << 16


@pytest.mark.parametrize(("kind", "height"), [("px4", 5), ("ardupilot", 0)])
def test_after_a_disarm_and_a_new_arming_set_points_lift_only_px4(station, kind, height):
    at = station(kind).offboard()
    place = at.position
    assert at.command(ARM, 0, 21196)
    at.wait(2, position=place)
    assert at.command(ARM, 1)
    at.wait(8, position=place)
    assert at.vehicle.height == pytest.approx(height, abs=0.2)


def test_a_stream_of_zero_velocities_blocks_a_take_off_in_guided(station):
    at = station("ardupilot").offboard()
    at.stand_in.disarm()
    assert at.command(ARM, 1) and at.take_off()
    at.wait(5, velocity=0j)
    assert at.vehicle.height < 0.5
    at.stand_in.disarm()
    assert at.command(ARM, 1) and at.take_off()
    at.wait(8)
    assert at.vehicle.height == pytest.approx(5, abs=0.3)
