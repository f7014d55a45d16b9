"""fleet, node, autopilot and replay."""

import json
import logging
from itertools import starmap
from pathlib import Path
from typing import Any

from stringnet.core.errors import InputError, RunError
from stringnet.core.names import node_name, node_number
from stringnet.core.scenario.reading import load_scenario
from stringnet.deploy.cli.options import Arguments, add_allow_code, add_scenario, command, finite, numbers, overrides
from stringnet.deploy.cli.terminal import err, out, printable, show_table
from stringnet.deploy.fleet.files import write_fleet
from stringnet.deploy.fleet.station import Station
from stringnet.deploy.runtimes.node_spec import WAIT
from stringnet.protocol.links.switchboard import RADIOS

STATUS_COLUMNS = ("node", "state", "role", "chief", "hears", "age of news", "clock offset", "missed")


def register(commands: Any) -> None:
    about = "Set up, inspect or direct a fleet, with one node on each machine."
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

    directing = [command(fleet, name, action) for name, action in (("hold", hold), ("go", go), ("return", go_home))]
    for each in directing:
        each.add_argument("--json", action="store_true", help="print JSON")
        each.add_argument("--timeout", type=finite, default=8.0, metavar="SECONDS", help="for all to obey; default 8")
    parser = command(commands, "node", node)
    parser.add_argument("kind", choices=("defender", "coordinator", "simulator"), help="which node")
    parser.add_argument("--id", type=int, metavar="N", help="defender: its number")
    for each in (asking, *directing, parser):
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
        "--mavlink",
        metavar="URL",
        help="defender: its autopilot, such as udpin:127.0.0.1:14540 or serial:/dev/ttyACM0:921600",
    )
    parser.add_argument(
        "--flown", type=numbers, metavar="N,N,...", help="simulator: these defenders have bodies of their own"
    )
    parser.add_argument(
        "--state", type=Path, metavar="DIR", help="for what outlives a restart; default state/ beside the fleet file"
    )
    parser.add_argument("--log", type=Path, metavar="DIR", help="keep this node's inputs, for `stringnet replay`")
    parser.add_argument(
        "--log-size", type=finite, default=200.0, metavar="MB", help="the most that the log holds; default 200"
    )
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

    parser = command(commands, "autopilot", autopilot)
    parser.add_argument("kind", choices=("px4", "ardupilot"), type=str.lower, help="whose rules it keeps")
    parser.add_argument(
        "--id", type=int, required=True, metavar="N", help="it hovers on this defender's starting place"
    )
    parser.add_argument(
        "--mavlink", required=True, metavar="URL", help="its own end of the link, such as udpout:127.0.0.1:14540"
    )
    parser.add_argument(
        "--fleet", type=Path, default=Path("fleet/fleet.toml"), metavar="FILE", help="default fleet/fleet.toml"
    )

    parser = command(commands, "replay", replay)
    parser.add_argument("folder", type=Path, metavar="LOG_DIR", help="as given to `node --log`")
    parser.add_argument("--json", action="store_true", help="print each step's command as a line of JSON")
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
    state, role = (
        "up" if report["up"] else "down",
        ": ".join(filter(None, map(report.get, ("role", "cause", "remark")))),
    )
    return name, state, role, follows, hears, *seconds, report.get("missed_deadlines")


def node(arguments: Arguments) -> None:
    """Run one node of a fleet until the run ends or it gets SIGTERM."""
    for flag, kind in (
        ("id", "defender"),
        ("body", "defender"),
        ("mavlink", "defender"),
        ("flown", "simulator"),
        ("sensor", "coordinator"),
        ("scenario", "simulator"),
        ("out", "simulator"),
    ):
        if getattr(arguments, flag) is not None and arguments.kind != kind:
            raise InputError(f"--{flag}: is for a {kind} only")
    if arguments.kind == "defender" and (arguments.id is None or arguments.id < 0):
        raise InputError("--id: a defender needs its number, from 0")
    if arguments.body and arguments.mavlink:
        raise InputError("--mavlink: give either this or --body")
    if arguments.log and (arguments.kind == "simulator" or arguments.log_size <= 0):
        raise InputError("--log: is for a defender or the coordinator, with a --log-size above 0")
    number = arguments.id if arguments.kind == "defender" else node_number(arguments.kind)
    logging.basicConfig(format=f"%(asctime)s {node_name(number)} %(levelname)s %(message)s")
    logging.getLogger("stringnet").setLevel(logging.INFO)
    station = Station(arguments.fleet, number, arguments.secret, arguments.bind, arguments.wait, arguments.allow_code)
    if arguments.kind == "simulator":
        out.print(printable(station.simulate(arguments.scenario, arguments.out, arguments.flown or ())))
    else:
        journal = (arguments.log, 1e6 * arguments.log_size) if arguments.log else None
        station.serve(
            arguments.body or arguments.sensor, arguments.mavlink, arguments.clock_skew, arguments.state, journal
        )


def _direct(arguments: Arguments, stance: Any) -> None:
    from stringnet.deploy.fleet.operator import direct

    causes = direct(arguments.fleet, arguments.secret, stance, arguments.timeout)
    if arguments.json:
        print(json.dumps({name: {"obeyed": cause is None, "cause": cause} for name, cause in causes.items()}))
    else:
        show_table((name, cause or "has obeyed") for name, cause in causes.items())
    if left := [name for name, cause in causes.items() if cause]:
        raise RunError(f"{len(left)} of {len(causes)} defenders have not obeyed: {', '.join(left)}")


def hold(arguments: Arguments) -> None:
    """Have every defender brake, and stay where it is with its strings tied."""
    _direct(arguments, "hold")


def go(arguments: Arguments) -> None:
    """Let every defender go on with its order, and take over the vehicles that are hovering."""
    _direct(arguments, "go")


def go_home(arguments: Arguments) -> None:
    """Have every defender let go of its strings, and fly to its starting place."""
    _direct(arguments, "return")


def autopilot(arguments: Arguments) -> None:
    """Be a stand-in autopilot with a model multirotor, until SIGTERM."""
    from stringnet.deploy.fleet.files import read_fleet
    from stringnet.deploy.flight.standin import StandIn
    from stringnet.deploy.runtimes.stopping import interruptible

    settings = read_fleet(arguments.fleet).settings
    if not 0 <= arguments.id < len(places := settings.defenders.positions):
        raise InputError(f"--id: there are defenders 0 to {len(places) - 1}")
    with interruptible() as stopped:
        StandIn(
            arguments.kind,
            arguments.mavlink,
            complex(*places[arguments.id]),
            settings.world.origin,
            arguments.id % 240 + 1,
        ).run(stopped)


def replay(arguments: Arguments) -> None:
    """Make a node's decisions again from its log, and say whether they are the same."""
    import msgspec

    from stringnet.deploy.realtime.journal import replay

    count = 0
    for count, step in enumerate(replay(arguments.folder, arguments.allow_code), 1):
        if arguments.json:
            print(msgspec.json.encode({"t": step.t, **msgspec.structs.asdict(step.replayed)}).decode())
        if not step.same:
            raise RunError(
                f"step {count} differs, on other code or another machine? It was {step.logged}, and is {step.replayed}"
            )
    (err if arguments.json else out).print(f"All {count:,} steps replay to the same commands and messages.")
