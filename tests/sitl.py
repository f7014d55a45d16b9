"""A fleet in which one defender is on an autopilot's own simulator (software in the loop), or on a stand-in.

docs/contributing.md lists the environment variables that choose the vehicles.
"""

import contextlib
import json
import os
import socket
import subprocess
import sys
import time
from datetime import datetime
from pathlib import Path

import numpy as np
import pymap3d
import pytest
from namespaces import hosts, need
from support import ROOT, STRINGNET, cli_json, until

import stringnet

FLOWN = 1  # the defender on the vehicle, which has a neighbour on each side
HOME = {"lat": 47.4, "lon": 8.5}  # of the vehicles that the tests start
ALTITUDE = 400  # [m]
PX4_INSTANCES = range(10, 100)  # all of these send to PX4_PORT, and a lab's own instances have lower numbers
PX4_PORT = 14549
POLL_PERIOD = 2.0  # reading the recording takes time from the nodes [s]


def chosen_vehicles():
    """The vehicles that the environment names, each as a pytest parameter (kind, where)."""
    variables = {"ardupilot": "SITL_ARDUPILOT", "px4": "SITL_PX4", "running": "SITL_URL"}
    chosen = [pytest.param((kind, os.environ[name]), id=kind) for kind, name in variables.items() if os.getenv(name)]
    for kind in os.getenv("SITL_STAND_IN", "").replace(",", " ").split():
        chosen.append(pytest.param(("stand-in", kind), id=f"stand-in-{kind}"))
    reason = "needs a simulator: set SITL_ARDUPILOT, SITL_PX4, SITL_URL or SITL_STAND_IN"
    return chosen or [pytest.param(None, id="no-vehicle", marks=pytest.mark.skip(reason=reason))]


def stamp(log, text):
    """When the last line with this text was logged [s since 1970]."""
    line = [line for line in log.splitlines() if text in line][-1]
    return datetime.strptime(line[:23], "%Y-%m-%d %H:%M:%S,%f").timestamp()


def _existing(path):
    if not path.exists():
        pytest.fail(f"{path} does not exist; name the top folder of a source tree whose simulator has been built")
    return path


def _stop(*processes):
    for process in processes:
        process.terminate()
    for process in processes:
        try:
            process.wait(15)
        except subprocess.TimeoutExpired:
            process.kill()
            process.wait()


class Vehicle:
    """One simulated vehicle, which answers at `url` to the programs that are started with `prefix`.

    Both firmwares' simulators listen on every interface, so one that is started here gets a network namespace.
    """

    def __init__(self, kind, where, folder, stack, make_fleet):
        self.folder = folder
        self.make_fleet = make_fleet
        self.prefix = []
        self._stack = stack
        if kind == "running":
            self.url = where
        elif kind == "stand-in":
            self._start_stand_in(where)
        else:
            need()
            ((self.prefix, _),) = stack.enter_context(hosts(1, linked=False))
            (folder / "firmware").mkdir()
            start = self._start_px4 if kind == "px4" else self._start_ardupilot
            start(Path(where).expanduser().resolve())

    def spawn(self, name, *command, **options):
        """Start a program beside the vehicle, with its output in `process.log`. It is stopped when the test ends."""
        log = self.folder / f"{name}.log"
        with log.open("w") as file:
            command = [*self.prefix, *map(str, command)]
            process = subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=file, stderr=file, **options)
        process.log = log
        self._stack.callback(_stop, process)
        return process

    def _start_ardupilot(self, tree):
        program = _existing(tree / "build" / "sitl" / "bin" / "arducopter")
        defaults = _existing(tree / "Tools" / "autotest" / "default_params" / "copter.parm")
        home = f"{HOME['lat']},{HOME['lon']},{ALTITUDE},0"
        flags = ["--model", "+", "--speedup", 1, "--home", home, "--defaults", defaults]
        self.spawn("firmware", program, *flags, cwd=self.folder / "firmware")
        self.url = "tcp:127.0.0.1:5760"

    def _start_px4(self, tree):
        build = tree / "build" / "px4_sitl_default"
        program = _existing(build / "bin" / "px4")
        environment = os.environ | {
            "PX4_SIMULATOR": "sihsim",
            "PX4_SIM_MODEL": "sihsim_quadx",
            "PX4_HOME_LAT": str(HOME["lat"]),
            "PX4_HOME_LON": str(HOME["lon"]),
            "PX4_HOME_ALT": str(ALTITUDE),
        }
        flags = ["-d", "-i", self._claim_px4_instance(), "-w", self.folder / "firmware", build / "etc"]
        self.spawn("firmware", program, *flags, cwd=self.folder / "firmware", env=environment)
        self.url = f"udpin:127.0.0.1:{PX4_PORT}"

    def _claim_px4_instance(self):
        """A number that no other test is using. PX4 keeps a lock file for each, which namespaces do not separate."""
        claim = self._stack.enter_context(socket.socket(socket.AF_UNIX))
        for number in PX4_INSTANCES:
            with contextlib.suppress(OSError):
                claim.bind(f"\0stringnet-px4-{number}")
                return number
        pytest.fail("every PX4 instance number is in use")

    def _start_stand_in(self, kind):
        site = self.make_fleet(stringnet.load_scenario("flight", {"world.origin": HOME}), "stand-in")
        with socket.create_server(("127.0.0.1", 0)) as free:
            address = f"127.0.0.1:{free.getsockname()[1]}"
        wind = ["--wind", *os.getenv("SITL_WIND", "0,0").split(",")]
        flags = ["--id", FLOWN, "--fleet", site, "--mavlink", f"tcpin:{address}", *wind]
        self.spawn("firmware", *STRINGNET, "autopilot", kind, *flags)
        self.url = f"tcp:{address}"

    def hover(self):
        """Have the pilot bring the vehicle to a hover. Returns its `lat`, `lon` and firmware `version`."""
        command = [*self.prefix, sys.executable, ROOT / "tests" / "pilot.py", self.url]
        pilot = subprocess.run(command, capture_output=True, text=True)
        assert pilot.returncode == 0, f"{pilot.stderr}The logs are in {self.folder}"
        return json.loads(pilot.stdout.splitlines()[-1])

    def calibrate(self):
        """The scenario values that `stringnet calibrate` prints, as overrides."""
        self.hover()
        printed = cli_json("calibrate", "--mavlink", self.url, "--yes", "--json", prefix=self.prefix)
        tables = ("world", "defenders", "vehicle")
        values = {f"{table}.{key}": value for table in tables for key, value in printed[table].items()}
        print(f"calibrated: {values}, from {printed['measured']}")
        return values


class Flight:
    """One run of the scenario `flight` with these overrides, from a hover to the operator's first `go`."""

    def __init__(self, vehicle, name, overrides):
        self._vehicle = vehicle
        self._folder = vehicle.folder / name
        hover = vehicle.hover()
        print(f"{name}: firmware {hover['version']}")

        # Put the site's origin where it makes the vehicle hover on its starting position.
        east, north = stringnet.load_scenario("flight", overrides).defenders.positions[FLOWN]
        lat, lon, _ = pymap3d.enu2geodetic(-east, -north, 0, hover["lat"], hover["lon"], 0)
        origin = {"world.origin": {"lat": float(lat), "lon": float(lon)}}
        self.scenario = stringnet.load_scenario("flight", overrides | origin)
        self.top_speed = self.scenario.defenders.max_accel / self.scenario.world.drag
        self._fleet = vehicle.make_fleet(self.scenario, f"{name}-fleet")

        self._simulator = self._start("simulator", "simulator", "--flown", FLOWN, "--out", self._folder)
        self._nodes = [self._start("coordinator", "coordinator")]
        for j in range(len(self.scenario.defenders.positions)):
            body = ["--mavlink", vehicle.url] * (j == FLOWN)
            self._nodes.append(self._start(f"defender-{j}", "defender", "--id", j, *body))
        self._flown = self._nodes[1 + FLOWN]
        try:
            until(lambda: "give go" in self._flown.log.read_text() and "and for go" in self._simulator.log.read_text())
        except AssertionError:
            pytest.fail(f"the fleet never became ready:\n{self._flown.log.read_text()}")
        self.command("go")

    def _start(self, name, *arguments):
        log_name = f"{self._folder.name}-{name}"
        return self._vehicle.spawn(log_name, *STRINGNET, "node", *arguments, "--fleet", self._fleet)

    def command(self, mode):
        """Give `go`, `hold` or `return`, which every defender must report as obeyed."""
        command = [*self._vehicle.prefix, *STRINGNET, "fleet", mode, "--fleet", self._fleet]
        answer = subprocess.run(command, capture_output=True, text=True)
        assert answer.returncode == 0, answer.stdout + answer.stderr

    def track(self):
        """Every defender's positions [m] and velocities [m/s] so far, as complex arrays by tick and defender."""
        states = stringnet.read_run(self._folder).arrays()["defenders"]
        return states[..., 0] + 1j * states[..., 1], states[..., 2] + 1j * states[..., 3]

    def wait_until(self, condition, awaited, seconds=120):
        """Wait until `condition(positions, velocities)` is true."""
        deadline = time.monotonic() + seconds
        while True:
            time.sleep(POLL_PERIOD)
            if condition(*self.track()):
                return
            assert self._simulator.poll() is None, f"the run ended before {awaited}"
            assert time.monotonic() < deadline, f"waited {seconds} s for {awaited}; see {self._folder}"

    def hold_tick(self):
        """The tick on which the vehicle's node began to brake for the last `hold`."""
        began = stamp(self._simulator.log.read_text(), "the run begins")
        return round((stamp(self._flown.log.read_text(), "role hold") - began) / self.scenario.dt)

    def distances_from_home(self, positions):
        """For each tick and defender [m]."""
        return np.abs(positions - [complex(*place) for place in self.scenario.defenders.positions])

    def finish(self, stop=False):
        """Wait for the end of the run, or `stop` it. Then stop the nodes, and return the stored run."""
        if stop:
            self._simulator.terminate()
        self._simulator.wait(self.scenario.duration + 60)
        _stop(*self._nodes)
        return stringnet.read_run(self._folder)
