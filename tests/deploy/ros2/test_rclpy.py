"""`--ros2` with the real rclpy, on the wall clock. DDS discovers by multicast, so each host has only loopback.

`make test-long` installs ROS 2 in an environment of its own, and names that environment's Python in ROS2_PYTHON.
"""

import json
import os
import signal
import subprocess
import time
from pathlib import Path

import numpy as np
import pytest
from namespaces import hosts, need
from sitl import stamp
from support import ROOT, cli, judge, until

import stringnet
from stringnet.deploy.fleet.files import write_fleet

pytestmark = [pytest.mark.wallclock, pytest.mark.long]
HERE = Path(__file__).parent
ROS2_PYTHON = Path(os.environ.get("ROS2_PYTHON") or ROOT / ".venv" / "ros2" / "bin" / "python")
START = (22.0, -7.0)  # of defender 0 in yard.toml [m]
LONG_CHASE = {  # the robot alone, with far to go, so that it has no reason of its own to stop
    "defenders.positions": [START],
    "world.sensing_radius": 600.0,
    "attackers.groups": [{"behaviour": "direct", "positions": [[500.0, 0.0]]}],
}


class Lab:
    """One host with a fleet's files. Defender 0 is the robot."""

    def __init__(self, folder, prefix, start, overrides):
        self.folder = folder
        self.prefix = prefix
        self.start = start
        self.ros_processes = []
        scenario = stringnet.load_scenario(HERE / "yard.toml", overrides)
        self.team = len(scenario.defenders.positions)
        self.fleet = write_fleet(scenario, folder / "fleet", {}, 7400, "udp")

    def start_ros(self, *arguments):
        environment = os.environ | {
            "ROS_AUTOMATIC_DISCOVERY_RANGE": "LOCALHOST",
            "ROS_HOME": str(self.folder / "ros"),
            "PYTHONPATH": str(ROOT),
        }
        self.ros_processes.append(self.start(*arguments, prefix=self.prefix, program=[ROS2_PYTHON], env=environment))
        return self.ros_processes[-1]

    def start_robot(self, kind, namespace):
        return self.start_ros(HERE / "robot.py", kind, namespace, *START, self.folder)

    def start_defender(self, *flags):
        return self.start_ros("-P", "-m", "stringnet", "node", "defender", "--id", 0, "--fleet", self.fleet, *flags)

    def start_others(self, defender):
        """Start the rest of the fleet, and wait until all is ready for go. Returns the simulator."""
        flags = ["--fleet", self.fleet]
        for other in (["coordinator"], *(["defender", "--id", j] for j in range(1, self.team))):
            self.start("node", *other, *flags, prefix=self.prefix)
        run = self.folder / "run"
        simulator = self.start("node", "simulator", "--flown", 0, "--out", run, *flags, prefix=self.prefix)
        wait_for(simulator, "and for go")
        wait_for(defender, "role ")
        wait_for(defender, "give go")
        return simulator

    def give(self, mode):
        cli("fleet", mode, "--fleet", self.fleet, prefix=self.prefix)

    def rows(self, name):
        lines = (self.folder / f"{name}.jsonl").read_text().split("\n")
        return [json.loads(line) for line in lines[:-1]]

    def speed(self):
        return np.hypot(*self.rows("truth")[-1]["v"][:2])

    def true_positions(self, times):
        truth = self.rows("truth")
        logged = [row["t"] for row in truth]
        return np.column_stack([np.interp(times, logged, [row["r"][axis] for row in truth]) for axis in (0, 1)])


def wait_for(process, text):
    until(lambda: text in process.log.read_text() or process.poll() is not None)
    assert text in process.log.read_text()


@pytest.fixture
def lab(request, tmp_path, start):
    """Its parameter, if any, overrides keys of yard.toml."""
    need()
    if not ROS2_PYTHON.exists():
        (pytest.fail if os.environ.get("CI") else pytest.skip)("needs the ROS 2 environment that make test-long makes")
    with hosts(1, linked=False) as [(prefix, _)]:
        made = Lab(tmp_path, prefix, start, getattr(request, "param", None))
        yield made
        for process in reversed(made.ros_processes):  # DDS leaves its shared memory behind if it is killed
            process.terminate()
            try:
                process.wait(10)
            except subprocess.TimeoutExpired:
                process.kill()


def test_a_robot_stays_still_until_go_and_then_helps_to_win_among_simulated_defenders(lab):
    lab.start_robot("plain", "/robot0")
    defender = lab.start_defender("--ros2", "robot0")
    simulator = lab.start_others(defender)
    until(lambda: any(row["ns"] == "self" for row in lab.rows("markers")))
    assert {(row["command"], *row["r"][:2]) for row in lab.rows("truth")} == {(None, *START)}

    lab.give("go")
    wait_for(simulator, "the run is over")
    simulator.terminate()
    simulator.wait(30)
    run = stringnet.read_run(lab.folder / "run")
    verdict = judge(run)
    assert (verdict["won"], verdict["herded"], verdict["flown"], verdict["collisions"]) == (True, 3, 1, 0)
    print(f"{run.summary['missed_deadlines']} missed deadlines")  # these depend on the machine's other load
    assert [entry for entry in run.summary["broken_assumptions"] if "deadlines" not in entry["text"]] == []

    # The referee has judged what the node reported, so that must be where the robot really was.
    arrays = run.arrays()
    times = stamp(simulator.log.read_text(), "the run begins") + arrays["t"]
    errors = np.linalg.norm(arrays["defenders"][:, 0, :2] - lab.true_positions(times), axis=1)
    print(f"won after {arrays['t'][-1]:.1f} s; the recording is within {errors.max():.2f} m of the robot's own log")
    assert np.median(errors) < 0.2

    markers = lab.rows("markers")
    most_points = {row["ns"]: len(row["points"]) for row in sorted(markers, key=lambda row: len(row["points"]))}
    expected = {"self": 1, "goal": 2, "strings": 6, "neighbours": 2, "attackers": 3, "safe areas": 96, "fence": 0}
    assert {name: most_points[name] for name in expected} == expected
    assert "defender-0:herd" in {row["text"] for row in markers}
    selves = [row for row in markers if row["ns"] == "self"]
    drawn = np.array([row["points"][0] for row in selves])
    assert np.median(np.linalg.norm(drawn - lab.true_positions([row["t"] for row in selves]), axis=1)) < 0.2


@pytest.mark.parametrize("lab", [LONG_CHASE], ids=["chase"], indirect=True)
def test_a_robot_with_the_conventions_of_mavros_is_braked_by_hold_by_lost_odometry_and_on_exit(lab):
    robot = lab.start_robot("mavros", "/uav/mavros")
    defender = lab.start_defender("--ros2", "uav/mavros", "--ros-args", "-p", "preset:=mavros")
    lab.start_others(defender)
    until(lambda: lab.rows("truth")[-1]["command"])
    assert {(*row["command"], *row["r"][:2]) for row in lab.rows("truth") if row["command"]} == {(0, 0, 0, *START)}
    assert "the robot is at 22.00, -7.00 on the site" in defender.log.read_text()

    def set_moving():
        lab.give("go")
        until(lambda: lab.speed() > 3)

    set_moving()
    robot.send_signal(signal.SIGUSR1)
    silenced = time.time()
    until(lambda: lab.speed() < 0.05 and lab.rows("truth")[-1]["command"] == [0, 0, 0])
    stopping_time = time.time() - silenced
    print(f"at rest {stopping_time:.1f} s after the odometry stopped")
    assert stopping_time < 5 and "/uav/mavros/local_position/odom has stopped" in defender.log.read_text()
    until(lambda: time.time() - silenced > 3)  # from here on, it needs a new go
    robot.send_signal(signal.SIGUSR1)
    time.sleep(1.5)
    assert lab.speed() < 0.2

    set_moving()
    height = lab.rows("truth")[-1]["r"][2]
    lab.give("hold")
    held = stamp(defender.log.read_text(), "the operator says hold")
    assert next(np.hypot(*row["v"][:2]) for row in lab.rows("truth") if row["t"] > held) > 3
    assert lab.speed() < 0.3
    assert lab.rows("truth")[-1]["r"][2] == pytest.approx(height, abs=0.12)

    set_moving()
    defender.terminate()
    assert defender.wait(20) == 0, defender.log.read_text()
    until(lambda: lab.rows("truth")[-1]["command"] == [0, 0, 0], 2)
    assert "onboard model" not in defender.log.read_text()
    assert {row["frame"] for row in lab.rows("markers")} == {"site"}


def test_topics_are_remapped_and_a_file_gives_parameters(lab):
    file = lab.folder / "robot.yaml"
    file.write_text("/**:\n  ros__parameters:\n    odom_x: 100\n    twist_frame: world\n")
    lab.start_robot("plain", "/base")
    remappings = ["-r", "odom:=/base/odom", "-r", "cmd_vel:=/base/cmd_vel"]
    defender = lab.start_defender("--ros2", "/", "--ros-args", *remappings, "--params-file", file)
    wait_for(defender, "the robot is at 122.00, -7.00 on the site")
    wait_for(defender, "give go")  # so the commands have a subscriber too


@pytest.mark.parametrize(
    ("flags", "said"),
    [
        ("my-robot", "--ros2 my-robot: Invalid namespace"),
        ("robot --ros-args -r odom", "check --ros-args"),
        ("robot --ros-args --remp a:=b", "does not know ['--remp'"),
        ("robot --ros-args -p twist_fram:=world", "ROS parameter twist_fram: unknown key; did you mean 'twist_frame'?"),
    ],
)
def test_a_mistake_in_the_ros_arguments_is_named(lab, flags, said):
    defender = lab.start_defender("--ros2", *flags.split())
    assert defender.wait(60) == 2
    assert said in defender.log.read_text() and "Traceback" not in defender.log.read_text()
