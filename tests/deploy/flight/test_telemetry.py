"""Glitches, jumps and resets of the autopilot's estimate, and an autopilot that does not answer."""

import pytest

from stringnet.core.settings import Origin
from stringnet.deploy.flight import telemetry as telemetry_module
from stringnet.deploy.flight.autopilots import AUTOPILOTS
from stringnet.deploy.flight.calibration_plan import lone_vehicle
from stringnet.deploy.flight.ports import Port, mavlink
from stringnet.deploy.flight.queries import Queries
from stringnet.deploy.flight.telemetry import AutopilotTelemetry
from stringnet.deploy.realtime.control import OUTPUTS, Phase

MAV = mavlink.MAVLink(None)
HEALTHY = 0b11_0011_1111


class Flight:
    """The reports of a vehicle that flies north at 8 m/s. It also stands for the `time` module."""

    def __init__(self, patch, origin=None):
        patch.setattr(telemetry_module, "time", self)
        self.telemetry = AutopilotTelemetry(origin, 0j)
        self.now = 0.0
        self.error = 0.0  # of the local position, northward [m]
        self.armed = True

    def monotonic(self):
        return self.now

    def faults(self, seconds, step=0.05):
        faults = []
        for _ in range(round(seconds / step)):
            self.now += step
            north = 8 * self.now + self.error
            self.telemetry.take(MAV.heartbeat_encode(2, 3, 128 * self.armed, 4, 4))
            self.telemetry.take(MAV.local_position_ned_encode(round(1000 * self.now), north, 0, -5, 8, 0, 0))
            faults.append(self.telemetry.position_fault())
        return faults

    def report_globally(self, error=0.0):
        latitude = (8 * self.now + error) / 110_574  # at the equator
        self.telemetry.take(MAV.global_position_int_encode(round(1000 * self.now), round(1e7 * latitude), *[0] * 7))


@pytest.mark.parametrize(
    ("report", "flag"),
    [
        (lambda flags: MAV.ekf_status_report_encode(flags, *[0] * 5), 32768),
        (lambda flags: MAV.estimator_status_encode(0, flags, *[0] * 8), 1024),
    ],
)
def test_a_position_is_not_valid_while_a_gps_glitch_is_flagged(monkeypatch, report, flag):
    flight = Flight(monkeypatch)
    flight.telemetry.take(report(HEALTHY | flag))
    assert all("GPS glitch" in fault for fault in flight.faults(1))
    flight.telemetry.take(report(HEALTHY))
    assert not any(flight.faults(1))


def test_a_position_that_has_jumped_is_not_valid_until_it_jumps_back(monkeypatch):
    flight = Flight(monkeypatch)
    assert not any(flight.faults(1) + flight.faults(3, step=1.0))  # a gap is no jump
    flight.error = float("nan")  # which must not hide the jump that follows
    assert all(flight.faults(0.1))
    flight.error = 22.0
    assert all("jumped by 22.0 m" in fault for fault in flight.faults(30))
    flight.error = 0.3
    faults = flight.faults(1)
    assert "reset" in faults[0]
    assert faults[-1] == ""


def test_after_a_landing_a_frame_with_no_origin_has_moved_with_the_jump(monkeypatch):
    flight = Flight(monkeypatch)
    flight.faults(1)
    flight.error = 22.0
    flight.faults(1)
    flight.armed = False
    assert flight.faults(1)[-1] == ""
    assert flight.telemetry.own.r + flight.telemetry.offset == pytest.approx(24j)


def test_a_jump_that_shows_first_in_latitude_is_not_passed_on_and_counts_once(monkeypatch):
    flight = Flight(monkeypatch, Origin(lat=0.0, lon=0.0))
    flight.faults(1)
    flight.report_globally()
    flight.report_globally(error=22.0)
    assert "jumped by 22.0 m" in flight.telemetry.position_fault()
    flight.error = 22.0
    flight.faults(1)
    flight.report_globally(error=22.0)
    assert "jumped by 22.0 m" in flight.telemetry.position_fault()


def test_a_reset_that_px4_counts_makes_the_position_invalid_for_a_moment(monkeypatch):
    flight = Flight(monkeypatch)
    for count, expected in ((4, False), (4, False), (5, True)):
        flight.telemetry.take(MAV.odometry_encode(0, 1, 1, 0, 0, 0, [0] * 4, *[0] * 6, [0] * 21, [0] * 21, count))
        faults = flight.faults(1)
        assert ("reset" in faults[0]) == expected
        assert faults[-1] == ""


@pytest.fixture
def port():
    port = Port("udpin:127.0.0.1:0", 245, 191)
    yield port
    port.close()


def test_an_ardupilot_that_ignores_the_node_is_named_with_the_system_id_that_it_accepts(port):
    telemetry = AutopilotTelemetry(None, None)
    queries = Queries(port, telemetry, lone_vehicle(4.0, 0.5, 1.6))
    queries.meet(AUTOPILOTS["ardupilot"], (3, 1), now=0.0)
    assert queries.link_fault(1.0) == ""
    telemetry.take(MAV.command_ack_encode(511, 0, target_system=255))  # to a ground station
    assert "SYSID_ENFORCE" in queries.limits_fault(3.0)
    assert "?source_system=3" in queries.link_fault(3.0)
    telemetry.take(MAV.command_ack_encode(511, 0, target_system=245))
    assert queries.link_fault(3.0) == ""


@pytest.mark.parametrize(("phase", "polls"), [(Phase.FLYING, 10), (Phase.STANDBY, 0), (Phase.OVERRIDDEN, 0)])
def test_px4_is_asked_for_its_mode_ten_times_a_second_while_it_is_sent_set_points(port, phase, polls):
    sent = []
    port.mav.set_send_callback(sent.append)
    queries = Queries(port, AutopilotTelemetry(None, None), lone_vehicle(4.0, 0.5, 0.0))
    queries.meet(AUTOPILOTS["px4"], (1, 1), now=0.0)
    for tick in range(20):
        queries.send(OUTPUTS[phase], 0.05 * tick)
    assert [message.param1 for message in sent if getattr(message, "command", 0) == 512] == [0] * polls
