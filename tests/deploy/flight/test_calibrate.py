"""`stringnet calibrate` against the stand-ins, over loopback but on a clock that its own sleeping turns."""

import io
import json
import signal
import socket
import sys
import tomllib

import pytest

import stringnet
from stringnet.deploy.cli.program import main
from stringnet.deploy.flight import body, calibration, local_frame, telemetry
from stringnet.deploy.flight.standin import StandIn
from stringnet.deploy.realtime import supervisor, watchdog
from stringnet.deploy.run.perform import check_autopilot

KINDS = ("px4", "ardupilot")
MID_PATTERN = 10.0  # [s]


class Site:
    """A stand-in that hovers at the origin, and all that it has received. It also stands for the `time` module."""

    def __init__(self, patch, kind, wind=0j, options=""):
        for module in (body, calibration, local_frame, telemetry, supervisor, watchdog):
            patch.setattr(module, "time", self)
        with socket.socket(type=socket.SOCK_DGRAM) as probe:
            probe.bind(("127.0.0.1", 0))
            self.url = f"127.0.0.1:{probe.getsockname()[1]}"
        self.stand_in = StandIn(kind, f"udpout:{self.url}{options}", 0j, None, wind=wind)
        self.received = []
        self.stand_in.port.mav.set_callback(self.received.append)
        self.now = 0.0
        self.reach = 0.0
        self.mishap = None  # called once, in the middle of the pattern

    def monotonic(self):
        return self.now

    time = monotonic

    def sleep(self, seconds):
        self.now += seconds
        while self.stand_in.t < self.now - 1e-6:
            self.stand_in.step()
        position = self.stand_in.vehicle.position
        self.reach = max(self.reach, abs(position.real), abs(position.imag))
        if self.mishap and self.now > MID_PATTERN:
            self.mishap()
            self.mishap = None

    def calibrate(self, *flags, options=""):
        return main(["calibrate", "--mavlink", self.url + options, *flags])

    def was_commanded(self):
        kinds = {message.get_type() for message in self.received}
        commands = {getattr(message, "command", None) for message in self.received}
        return "SET_POSITION_TARGET_LOCAL_NED" in kinds or 176 in commands


@pytest.fixture
def site(monkeypatch):
    made = []

    def make(*arguments, **options):
        made.append(Site(monkeypatch, *arguments, **options))
        return made[-1]

    yield make
    for each in made:
        each.stand_in.port.close()


@pytest.mark.parametrize("kind", KINDS)
def test_in_wind_it_stays_in_its_box_ends_at_rest_and_prints_values_that_the_vehicle_accepts(site, capsys, kind):
    at = site(kind, wind=3j)
    assert at.calibrate("--yes", "--json", "--box", "30") == 0
    printed = capsys.readouterr()
    result = json.loads(printed.out)
    assert "30 m by 30 m" in printed.err
    assert 5 < at.reach < 15
    assert abs(at.stand_in.vehicle.velocity) < 0.5
    assert abs(at.stand_in.vehicle.position) < 2
    assert 0 < result["measured"]["worst_error"] < result["vehicle"]["tracking_error"] < 2.5
    keys = {f"{table}.{key}": value for table in ("defenders", "vehicle") for key, value in result[table].items()}
    assert check_autopilot(kind, stringnet.load_scenario("flight", keys)) == kind
    at.sleep(3)
    assert at.stand_in.mode == {"px4": 4 << 16 | 3 << 24, "ardupilot": 4}[kind]  # Hold and GUIDED: no failsafe


def test_after_a_typed_yes_it_prints_toml_that_follows_the_vehicles_own_limits(site, capsys, monkeypatch):
    at = site("ardupilot")
    at.stand_in.parameters |= {"PSC_JERK_XY": 2.0, "WPNAV_SPEED": 400.0}
    monkeypatch.setattr(sys, "stdin", io.StringIO("yes\n"))
    assert at.calibrate("--box", "12") == 0
    printed = capsys.readouterr().out
    tables = tomllib.loads(printed)
    assert "jerk 2 m/s^3 (PSC_JERK_XY)" in printed
    assert tables["defenders"]["max_accel"] == 2.0  # 4 m/s at a drag of 0.5 per second
    assert tables["vehicle"]["lag"] == 2.0


@pytest.mark.parametrize("typed", ["", "\n", "no\n"])
def test_nothing_is_flown_unless_the_operator_confirms(site, capsys, monkeypatch, typed):
    at = site("px4")
    monkeypatch.setattr(sys, "stdin", io.StringIO(typed))
    assert at.calibrate("--json") == 1
    printed = capsys.readouterr()
    assert printed.out == ""
    assert "not confirmed" in printed.err
    assert not at.was_commanded()


def test_a_vehicle_on_the_ground_and_a_box_that_is_too_small_are_refused(site, capsys):
    at = site("ardupilot")
    assert at.calibrate("--yes", "--box", "5") == 2
    assert "give at least" in capsys.readouterr().err
    at.stand_in.disarm()
    assert at.calibrate("--yes", "--timeout", "3") == 1
    assert "not in the air" in capsys.readouterr().err
    assert not at.was_commanded()


@pytest.mark.parametrize("kind", KINDS)
def test_ctrl_c_ends_in_a_hold_with_no_result(site, capsys, kind):
    at = site(kind)
    at.mishap = lambda: signal.raise_signal(signal.SIGINT)
    assert at.calibrate("--yes") == 1
    printed = capsys.readouterr()
    assert printed.out == ""
    assert "interrupted. The vehicle holds" in printed.err
    assert abs(at.stand_in.vehicle.velocity) < 0.5
    assert at.reach < 20


def test_a_vehicle_that_leaves_its_box_holds(site, capsys, monkeypatch):
    at = site("ardupilot")
    monkeypatch.setattr(
        "stringnet.deploy.cli.calibrate.fly", lambda url, plan, *rest: calibration.fly(url, plan._replace(box=4), *rest)
    )
    assert at.calibrate("--yes") == 1
    assert "left the box of 4 m. The vehicle holds" in capsys.readouterr().err
    assert abs(at.stand_in.vehicle.velocity) < 0.5


@pytest.mark.parametrize("kind", KINDS)
def test_after_a_takeover_set_points_stop_within_a_fifth_of_a_second(site, capsys, kind):
    at = site(kind)
    pilots_mode = at.stand_in.mode

    def take_over():
        at.stand_in.mode = pilots_mode
        at.received.clear()

    at.mishap = take_over
    assert at.calibrate("--yes") == 1
    at.sleep(1)
    assert "has taken the vehicle" in capsys.readouterr().err
    assert sum(message.get_type() == "SET_POSITION_TARGET_LOCAL_NED" for message in at.received) <= 4
    assert at.stand_in.mode == pilots_mode


def test_a_rejected_system_id_is_named_and_the_remedy_works(site, capsys):
    at = site("ardupilot")
    at.stand_in.parameters["SYSID_ENFORCE"] = 1
    assert at.calibrate("--yes", "--timeout", "3") == 1
    assert "SYSID_ENFORCE=1" in capsys.readouterr().err
    assert at.calibrate("--yes", "--box", "12", options="?source_system=1") == 0


def test_a_signed_link_is_flown_only_with_its_key(site, capsys, tmp_path):
    for name in ("right", "wrong"):
        (tmp_path / name).write_text(f"the {name} passphrase")
    at = site("ardupilot", options=f"?key_file={tmp_path}/right")
    assert at.calibrate("--yes", "--timeout", "4") == 1
    assert "has no key" in capsys.readouterr().err
    assert at.calibrate("--yes", "--timeout", "4", options=f"?key_file={tmp_path}/wrong") == 1
    assert "check that the signing key" in capsys.readouterr().err
    assert at.calibrate("--yes", "--box", "12", options=f"?key_file={tmp_path}/right") == 0
