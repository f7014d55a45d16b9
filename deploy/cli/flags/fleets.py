"""The flags of the commands fleet, node, calibrate and autopilot."""

import argparse
from pathlib import Path
from typing import Any

from stringnet.core.choices import RADIOS, WAIT
from stringnet.deploy.cli.flags import logs
from stringnet.deploy.cli.options import (
    add_allow_code,
    add_scenario,
    command,
    finite,
    numbers,
)

MAVLINK_URL = (
    "such as udpin:127.0.0.1:14540 or serial:/dev/ttyACM0:921600; options follow as "
    "?system=N&source_system=N&key_file=FILE"
)


def register(commands: Any) -> None:
    """Add the commands that set up and operate a fleet."""
    about = "Set up, inspect or command a fleet, with one node on each machine."
    fleet = commands.add_parser("fleet", help=about, description=about).add_subparsers(required=True, metavar="COMMAND")
    _add_init(fleet)
    _add_status(fleet)
    _add_view(fleet)
    _add_operator_commands(fleet)
    _add_node(commands)
    _add_calibrate(commands)
    _add_autopilot(commands)
    logs.register(commands)


def _add_fleet_file(parser: argparse.ArgumentParser) -> None:
    default = Path("fleet/fleet.toml")
    parser.add_argument(
        "--fleet", type=Path, default=default, metavar="FILE", help="the fleet file; default fleet/fleet.toml"
    )


def _add_fleet_and_secret(parser: argparse.ArgumentParser) -> None:
    _add_fleet_file(parser)
    parser.add_argument(
        "--secret", type=Path, metavar="FILE", help="the secret key; default the one in secrets/ beside the fleet file"
    )


def _add_init(fleet: Any) -> None:
    parser = command(
        fleet, "init", "fleets:init", "Write a fleet file, and a key pair and a systemd unit for each node."
    )
    add_scenario(parser)
    parser.add_argument(
        "--out", type=Path, default=Path("fleet"), metavar="DIR", help="a new or empty folder; default fleet"
    )
    parser.add_argument(
        "--host", action="append", default=[], metavar="NODE=HOST[:PORT]", help="where a node runs; default loopback"
    )
    parser.add_argument(
        "--base-port", type=int, default=7400, metavar="N", help="the first of the nodes' ports; default 7400"
    )
    parser.add_argument(
        "--radio", choices=RADIOS, type=str.lower, default=RADIOS[0], help="the transport between nodes; default zeromq"
    )
    parser.add_argument(
        "--broadcast",
        metavar="ADDRESS[:PORT]",
        help="with --radio udp: send a frame for several nodes once, to this broadcast or multicast address",
    )


def _add_status(fleet: Any) -> None:
    about = "Show which nodes are up, which one acts as coordinator, which links work, and the tracks."
    parser = command(fleet, "status", "fleets:status", about)
    parser.add_argument("--json", action="store_true", help="print JSON")
    parser.add_argument(
        "--timeout", type=finite, default=2.0, metavar="SECONDS", help="time to wait for each answer; default 2"
    )
    _add_fleet_and_secret(parser)


def _add_view(fleet: Any) -> None:
    about = "Serve a live, read-only map of the fleet, with each node's health, until SIGTERM or Ctrl-C."
    parser = command(fleet, "view", "fleets:view", about)
    parser.add_argument(
        "--rate",
        type=finite,
        default=20.0,
        metavar="KBIT/S",
        help="the most traffic that it adds to the radio, both ways together; default 20",
    )
    parser.add_argument(
        "--bind", default="127.0.0.1", metavar="HOST", help="serve the page on this address; default 127.0.0.1"
    )
    parser.add_argument(
        "--port", type=int, default=8740, metavar="N", help="the page's port, or 0 for any free one; default 8740"
    )
    parser.add_argument("--no-open", action="store_true", help="do not open a browser")
    _add_fleet_and_secret(parser)


def _add_operator_commands(fleet: Any) -> None:
    for name, action, about in (
        ("hold", "fleets:hold", "Make every defender brake and hold its position, with its strings tied."),
        ("go", "fleets:go", "Let every defender resume its task, and take control of the vehicles that are hovering."),
        ("return", "fleets:go_home", "Make every defender release its strings and fly to its starting position."),
    ):
        parser = command(fleet, name, action, about)
        parser.add_argument("--json", action="store_true", help="print JSON")
        parser.add_argument(
            "--timeout", type=finite, default=8.0, metavar="SECONDS", help="time to wait for all to obey; default 8"
        )
        _add_fleet_and_secret(parser)

    about = "Let the others enter a silent defender's keep-out region, once its vehicle is out of their way."
    parser = command(fleet, "clear", "fleets:clear", about)
    parser.add_argument("--id", type=int, required=True, metavar="N", help="the silent defender's number")
    parser.add_argument(
        "--timeout", type=finite, default=8.0, metavar="SECONDS", help="time to wait for the coordinator; default 8"
    )
    _add_fleet_and_secret(parser)


def _add_node(commands: Any) -> None:
    parser = command(commands, "node", "fleets:node", "Run one node of a fleet until the run ends or it gets SIGTERM.")
    parser.add_argument("kind", choices=("defender", "coordinator", "simulator"), help="the kind of node")
    parser.add_argument("--id", type=int, metavar="N", help="defender: its number")
    _add_fleet_and_secret(parser)
    parser.add_argument("--bind", metavar="HOST", help="listen here instead of on the fleet file's host, as behind NAT")
    parser.add_argument(
        "--wait",
        type=finite,
        default=WAIT,
        metavar="SECONDS",
        help=f"time to wait for the other nodes; default {WAIT:g}",
    )
    parser.add_argument(
        "--body",
        metavar="MODULE:FUNCTION",
        help="defender: a function that returns its Body, in place of the simulator",
    )
    parser.add_argument(
        "--mavlink",
        metavar="URL",
        help=f"defender: its autopilot, {MAVLINK_URL}",
    )
    parser.add_argument(
        "--ros2", metavar="NAMESPACE", help="defender: its ROS 2 robot, on NAMESPACE/odom and NAMESPACE/cmd_vel"
    )
    parser.add_argument(
        "--ros-args",
        nargs=argparse.REMAINDER,
        metavar="...",
        help="with --ros2, and last: ROS 2's own arguments, such as -r odom:=odometry/filtered -p preset:=mavros",
    )
    parser.add_argument(
        "--flown", type=numbers, metavar="N,N,...", help="simulator: the defenders that are hardware-in-the-loop"
    )
    parser.add_argument(
        "--state",
        type=Path,
        metavar="DIR",
        help="the folder for state that survives a restart; default state/ beside the fleet file",
    )
    parser.add_argument("--log", type=Path, metavar="DIR", help="record this node's inputs, for `stringnet replay`")
    parser.add_argument(
        "--log-size", type=finite, default=200.0, metavar="MB", help="size limit of the log; default 200"
    )
    parser.add_argument(
        "--sensor",
        metavar="MODULE:FUNCTION",
        help="coordinator: a function that returns its Sensor, in place of the simulator",
    )
    parser.add_argument(
        "--clock-skew", type=finite, default=0.0, metavar="SECONDS", help="offset this node's clock, as an experiment"
    )
    parser.add_argument(
        "--scenario",
        type=Path,
        metavar="FILE",
        help="simulator: its scenario; default scenario.toml beside the fleet file",
    )
    parser.add_argument("--out", type=Path, metavar="DIR", help="simulator: its run folder; default runs/NAME-TIME")
    add_allow_code(parser)


def _add_calibrate(commands: Any) -> None:
    about = "Fly a hovering vehicle through a short pattern, and print its limits and a [vehicle] table."
    parser = command(commands, "calibrate", "calibrate:calibrate", about)
    parser.add_argument("--mavlink", required=True, metavar="URL", help=f"its autopilot, {MAVLINK_URL}")
    parser.add_argument(
        "--box", type=finite, default=40.0, metavar="METRES", help="side of the square in which it flies; default 40"
    )
    parser.add_argument(
        "--max-accel",
        type=finite,
        default=3.0,
        metavar="M/S2",
        help="the scenario's defenders.max_accel, which is lowered to the vehicle's limits; default 3",
    )
    parser.add_argument(
        "--drag", type=finite, default=0.5, metavar="1/S", help="the scenario's world.drag; default 0.5"
    )
    parser.add_argument(
        "--timeout", type=finite, default=20.0, metavar="SECONDS", help="time to wait for it to hover; default 20"
    )
    parser.add_argument("--yes", action="store_true", help="confirm the flight now, instead of at a prompt")
    parser.add_argument("--json", action="store_true", help="print JSON")


def _add_autopilot(commands: Any) -> None:
    parser = command(
        commands, "autopilot", "fleets:autopilot", "Simulate an autopilot and its multirotor, until SIGTERM."
    )
    parser.add_argument("kind", choices=("px4", "ardupilot"), type=str.lower, help="the autopilot to imitate")
    parser.add_argument("--id", type=int, required=True, metavar="N", help="hover at this defender's starting position")
    parser.add_argument(
        "--mavlink",
        required=True,
        metavar="URL",
        help="the autopilot's end of the link, such as udpout:127.0.0.1:14540",
    )
    parser.add_argument(
        "--wind",
        type=finite,
        nargs=2,
        default=(0.0, 0.0),
        metavar=("EAST", "NORTH"),
        help="the air's velocity in m/s; default still air",
    )
    _add_fleet_file(parser)
