"""fleet init, fleet status and node."""

import json
import logging
from itertools import starmap
from pathlib import Path
from typing import Any

from stringnet.core.errors import InputError
from stringnet.core.names import node_name, node_number
from stringnet.core.scenario.reading import load_scenario
from stringnet.deploy.cli.options import Arguments, add_allow_code, add_scenario, command, finite, overrides
from stringnet.deploy.cli.terminal import out, printable, show_table
from stringnet.deploy.fleet.files import write_fleet
from stringnet.deploy.fleet.station import Station
from stringnet.deploy.runtimes.node_spec import WAIT
from stringnet.protocol.links.switchboard import RADIOS

STATUS_COLUMNS = ("node", "state", "role", "chief", "hears", "age of news", "clock offset", "missed")


def register(commands: Any) -> None:
    about = "Set up or inspect a fleet, with one node on each machine."
    fleet = commands.add_parser("fleet", help=about, description=about).add_subparsers(required=True, metavar="COMMAND")
    parser = command(fleet, "init", init)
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
        "--radio", choices=RADIOS, type=str.lower, default=RADIOS[0], help="what carries the radio; default zeromq"
    )
    asking = command(fleet, "status", status)
    asking.add_argument("--json", action="store_true", help="print JSON")
    asking.add_argument("--timeout", type=finite, default=2.0, metavar="SECONDS", help="for each answer; default 2")

    parser = command(commands, "node", node)
    parser.add_argument("kind", choices=("defender", "coordinator", "simulator"), help="which node")
    parser.add_argument("--id", type=int, metavar="N", help="defender: its number")
    for each in (asking, parser):
        each.add_argument(
            "--fleet", type=Path, default=Path("fleet/fleet.toml"), metavar="FILE", help="default fleet/fleet.toml"
        )
        each.add_argument(
            "--secret", type=Path, metavar="FILE", help="default the one in secrets/ beside the fleet file"
        )
    parser.add_argument("--bind", metavar="HOST", help="listen here instead of on the fleet file's host, as behind NAT")
    parser.add_argument(
        "--wait", type=finite, default=WAIT, metavar="SECONDS", help=f"for the other nodes; default {WAIT:g}"
    )
    parser.add_argument("--body", metavar="MODULE:FUNCTION", help="defender: makes its body, in place of the simulator")
    parser.add_argument(
        "--sensor", metavar="MODULE:FUNCTION", help="coordinator: makes its sensor, in place of the simulator"
    )
    parser.add_argument(
        "--clock-skew",
        type=finite,
        default=0.0,
        metavar="SECONDS",
        help="set this node's clock wrong, as an experiment",
    )
    parser.add_argument(
        "--scenario", type=Path, metavar="FILE", help="simulator: default scenario.toml beside the fleet file"
    )
    parser.add_argument("--out", type=Path, metavar="DIR", help="simulator: its run folder; default runs/NAME-TIME")
    add_allow_code(parser)


def init(arguments: Arguments) -> None:
    """Write a fleet file, and a key pair and a systemd unit for each node."""
    if wrong := [entry for entry in arguments.host if "=" not in entry]:
        raise InputError(f"--host {wrong[0]}: expected NODE=HOST, such as defender-0=drone0.local")
    hosts = dict(entry.split("=", 1) for entry in arguments.host)
    path = write_fleet(
        load_scenario(arguments.scenario, overrides(arguments)),
        arguments.out,
        hosts,
        arguments.base_port,
        arguments.radio,
    )
    out.print(
        printable(
            f"Wrote {path}. Give each machine that file, its own secret from secrets/ and its unit from systemd/."
        )
    )


def status(arguments: Arguments) -> None:
    """Show which nodes are up, who acts as coordinator, who hears whom, and the tracks."""
    from stringnet.deploy.fleet.status import fleet_status, tracks_beside_truth

    reports = fleet_status(arguments.fleet, arguments.secret, arguments.timeout)
    if arguments.json:
        return print(json.dumps(reports))
    show_table(starmap(_status_row, reports.items()), STATUS_COLUMNS)
    if tracks := tracks_beside_truth(reports):
        rows = (
            (chief, i, f"{r.real:.0f}, {r.imag:.0f}", attacker, None if error is None else f"{error:.1f} m")
            for chief, i, r, attacker, error in tracks
        )
        out.print()
        show_table(rows, ("tracked by", "track", "at", "true attacker", "off by"))
    return None


def _status_row(name: str, report: dict[str, Any]) -> tuple[Any, ...]:
    seconds = (None if report.get(key) is None else f"{report[key]:.2f} s" for key in ("news_age", "clock_offset"))
    chief, relay = report.get("chief"), report.get("relay")
    follows = (
        ("acts" if name != "coordinator" else None) if chief == name else f"{chief} via {relay}" if relay else chief
    )
    hears = " ".join(peer.removeprefix("defender-").replace("coordinator", "C") for peer in report.get("hears", ()))
    state, role = "up" if report["up"] else "down", report.get("role") or report.get("cause")
    return name, state, role, follows, hears, *seconds, report.get("missed_deadlines")


def node(arguments: Arguments) -> None:
    """Run one node of a fleet until the run ends or it gets SIGTERM."""
    for flag, kind in (
        ("id", "defender"),
        ("body", "defender"),
        ("sensor", "coordinator"),
        ("scenario", "simulator"),
        ("out", "simulator"),
    ):
        if getattr(arguments, flag) is not None and arguments.kind != kind:
            raise InputError(f"--{flag}: is for a {kind} only")
    if arguments.kind == "defender" and (arguments.id is None or arguments.id < 0):
        raise InputError("--id: a defender needs its number, from 0")
    number = arguments.id if arguments.kind == "defender" else node_number(arguments.kind)
    logging.basicConfig(format=f"%(asctime)s {node_name(number)} %(levelname)s %(message)s")
    logging.getLogger("stringnet").setLevel(logging.INFO)
    station = Station(arguments.fleet, number, arguments.secret, arguments.bind, arguments.wait, arguments.allow_code)
    if arguments.kind == "simulator":
        out.print(printable(station.simulate(arguments.scenario, arguments.out)))
    else:
        station.serve(arguments.body or arguments.sensor, arguments.clock_skew)
