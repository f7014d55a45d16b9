"""The commands `stringnet fleet`, `stringnet node` and `stringnet autopilot`."""

import contextlib
import json
import logging
import threading
from itertools import starmap
from typing import Any

from stringnet.core.errors import InputError, RunError
from stringnet.core.names import node_name, node_number
from stringnet.core.scenario.reading import load_scenario
from stringnet.deploy.cli.options import Arguments, overrides
from stringnet.deploy.cli.terminal import err, open_in_browser, out, printable, show_table
from stringnet.deploy.fleet.files import write_fleet
from stringnet.deploy.fleet.fleet_node import FleetNode, Ros2Flags
from stringnet.deploy.fleet.operator import clear_region, command_fleet
from stringnet.protocol.links.addresses import is_loopback
from stringnet.protocol.orders import OperatorMode

STATUS_COLUMNS = ("node", "state", "role", "coordinator", "hears", "age of information", "clock offset", "missed")
AIR_HEADINGS = ("sender", "on the air", "by kind of message [kbit/s]", "frames dropped")
TRACK_HEADINGS = ("tracked by", "track", "at", "true attacker", "off by")
LOWEST_VIEW_RATE = 0.1  # [kbit/s]
HIGHEST_PORT = 65535
STRONGEST_WIND = 100.0  # that a stand-in autopilot is given [m/s]
KIND_OF_FLAG = {  # flags of `stringnet node` that only one kind of node takes
    "id": "defender",
    "body": "defender",
    "mavlink": "defender",
    "ros2": "defender",
    "flown": "simulator",
    "sensor": "coordinator",
    "scenario": "simulator",
    "out": "simulator",
}


def init(arguments: Arguments) -> None:
    """`fleet init`: write the files of a new fleet."""
    hosts = {}
    for entry in arguments.host:
        name, equals, host = entry.partition("=")
        if not equals:
            raise InputError(f"--host {entry}: expected NODE=HOST, such as defender-0=drone0.local")
        hosts[name] = host
    scenario = load_scenario(arguments.scenario, overrides(arguments))
    path = write_fleet(scenario, arguments.out, hosts, arguments.base_port, arguments.radio, arguments.broadcast)
    advice = "Give each machine that file, its own secret from secrets/ and its unit from systemd/."
    out.print(printable(f"Wrote {path}. {advice}"))


def status(arguments: Arguments) -> None:
    """`fleet status`: show every node's report, its use of the air, and the coordinators' tracks."""
    from stringnet.deploy.fleet.status import fleet_status, tracks_beside_truth

    reports = fleet_status(arguments.fleet, arguments.secret, arguments.timeout)
    if arguments.json:
        print(json.dumps(reports))
        return
    show_table(starmap(_status_row, reports.items()), STATUS_COLUMNS)
    air_rows = [_air_row(name, report["air"]) for name, report in reports.items() if report.get("air")]
    if air_rows:
        out.print()
        show_table(air_rows, AIR_HEADINGS)
    rows = []
    for match in tracks_beside_truth(reports):
        position = f"{match.position.real:.0f}, {match.position.imag:.0f}"
        error = None if match.error is None else f"{match.error:.1f} m"
        rows.append((match.tracked_by, match.track, position, match.attacker, error))
    if rows:
        out.print()
        show_table(rows, TRACK_HEADINGS)


def _status_row(name: str, report: dict[str, Any]) -> tuple[Any, ...]:
    state = "up" if report["up"] else "down"
    role = ": ".join(report[key] for key in ("role", "cause", "remark") if report.get(key))
    hears = " ".join(peer.removeprefix("defender-").replace("coordinator", "C") for peer in report.get("hears", ()))
    return (
        name,
        state,
        role,
        _coordinator_cell(name, report),
        hears,
        _in_seconds(report.get("news_age")),
        _in_seconds(report.get("clock_offset")),
        report.get("missed_deadlines"),
    )


def _air_row(name: str, air: dict[str, dict[str, float]]) -> tuple[Any, ...]:
    rates = {kind: use["rate"] / 1000 for kind, use in air.items() if use["rate"]}  # [kbit/s]
    largest_first = sorted(rates, key=lambda kind: -rates[kind])
    by_kind = ", ".join(f"{kind} {rates[kind]:.1f}" for kind in largest_first)
    dropped = sum(use["dropped"] for use in air.values())
    return name, f"{sum(rates.values()):.1f} kbit/s", by_kind, dropped


def _coordinator_cell(name: str, report: dict[str, Any]) -> str | None:
    """The coordinator that this node follows, and its relay."""
    coordinator = report.get("chief")
    if coordinator == name:
        return None if name == "coordinator" else "acting"
    if relay := report.get("relay"):
        return f"{coordinator} via {relay}"
    return coordinator


def _in_seconds(value: float | None) -> str | None:
    return None if value is None else f"{value:.2f} s"


def view(arguments: Arguments) -> None:
    """`fleet view`: serve a live map of the fleet until a signal comes."""
    from stringnet.deploy.cli.live import serve_fleet
    from stringnet.deploy.fleet.watch import FleetWatch
    from stringnet.deploy.hosting.stopping import interruptible

    host = arguments.bind.strip("[]")
    if not host:
        raise InputError("--bind: is empty; give an address of this machine")
    if not 0 <= arguments.port <= HIGHEST_PORT:
        raise InputError(f"--port: must be from 0 to {HIGHEST_PORT}")
    if arguments.rate < LOWEST_VIEW_RATE:
        raise InputError(f"--rate: must be at least {LOWEST_VIEW_RATE:g} kbit/s")
    watch = FleetWatch(arguments.fleet, arguments.secret, 1000 * arguments.rate)
    name = arguments.fleet.resolve().parent.name
    with interruptible() as stopped, contextlib.closing(serve_fleet(watch, name, host, arguments.port)) as server:
        out.print(printable(f"The fleet is shown at {server.url}"))
        out.print(f"The view adds at most {arguments.rate:g} kbit/s to the radio. Ctrl-C stops it.")
        if not is_loopback(host):
            err.print("note: the page is not encrypted, and whoever has its address can watch the fleet")
        if not arguments.no_open:
            threading.Thread(target=open_in_browser, args=(server.url,), daemon=True).start()  # it may block
        watch.run(stopped)


def node(arguments: Arguments) -> None:
    """`node`: run one defender, the coordinator or the simulator of a fleet."""
    _check_flags_suit_kind(arguments)
    _check_flag_values(arguments)
    number = arguments.id if arguments.kind == "defender" else node_number(arguments.kind)
    logging.basicConfig(format=f"%(asctime)s {node_name(number)} %(levelname)s %(message)s")
    logging.getLogger("stringnet").setLevel(logging.INFO)
    member = FleetNode(arguments.fleet, number, arguments.secret, arguments.bind, arguments.wait, arguments.allow_code)
    if arguments.kind == "simulator":
        folder = member.simulate(arguments.scenario, arguments.out, arguments.flown or ())
        out.print(printable(folder))
        return
    plugin = arguments.body or arguments.sensor
    node_log = (arguments.log, 1e6 * arguments.log_size) if arguments.log else None
    ros2 = None if arguments.ros2 is None else Ros2Flags(arguments.ros2, arguments.ros_args or ())
    member.serve(plugin, arguments.mavlink, arguments.clock_skew, arguments.state, node_log, ros2)


def _check_flags_suit_kind(arguments: Arguments) -> None:
    for flag, kind in KIND_OF_FLAG.items():
        if getattr(arguments, flag) is not None and arguments.kind != kind:
            raise InputError(f"--{flag}: is for a {kind} only")


def _check_flag_values(arguments: Arguments) -> None:
    if arguments.kind == "defender" and (arguments.id is None or arguments.id < 0):
        raise InputError("--id: a defender needs its number, from 0")
    if arguments.body and arguments.mavlink:
        raise InputError("--mavlink: give either this or --body")
    if arguments.ros2 is not None and (arguments.body or arguments.mavlink):
        raise InputError("--ros2: give only one of this, --mavlink and --body")
    if arguments.ros_args is not None and arguments.ros2 is None:
        raise InputError("--ros-args: needs --ros2 before it, since all that follows it goes to ROS 2")
    if arguments.log and (arguments.kind == "simulator" or arguments.log_size <= 0):
        raise InputError("--log: is for a defender or the coordinator, with a --log-size above 0")


def _command_fleet(arguments: Arguments, mode: OperatorMode) -> None:
    causes = command_fleet(arguments.fleet, arguments.secret, mode, arguments.timeout)
    if arguments.json:
        print(json.dumps({name: {"obeyed": cause is None, "cause": cause} for name, cause in causes.items()}))
    else:
        show_table((name, cause or "has obeyed") for name, cause in causes.items())
    if left := [name for name, cause in causes.items() if cause]:
        raise RunError(f"{len(left)} of {len(causes)} defenders have not obeyed: {', '.join(left)}")


def hold(arguments: Arguments) -> None:
    """`fleet hold`: bring every defender to rest."""
    _command_fleet(arguments, "hold")


def go(arguments: Arguments) -> None:
    """`fleet go`: release every defender to its task."""
    _command_fleet(arguments, "go")


def go_home(arguments: Arguments) -> None:
    """`fleet return`: send every defender to its starting place."""
    _command_fleet(arguments, "return")


def clear(arguments: Arguments) -> None:
    """`fleet clear`: let the other defenders enter a silent defender's keep-out region."""
    cause = clear_region(arguments.fleet, arguments.secret, arguments.id, arguments.timeout)
    name = node_name(arguments.id)
    if cause:
        raise RunError(f"the keep-out region of {name} is not known to be cleared: {cause}")
    out.print(f"The keep-out region of {name} is cleared, until {name} is heard again or the coordinator restarts.")


def autopilot(arguments: Arguments) -> None:
    """`autopilot`: run a stand-in autopilot for one defender, for a rehearsal without a vehicle."""
    from stringnet.deploy.fleet.files import read_fleet
    from stringnet.deploy.flight.standin import StandIn
    from stringnet.deploy.hosting.stopping import interruptible

    settings = read_fleet(arguments.fleet).settings
    positions = settings.defenders.positions
    if not 0 <= arguments.id < len(positions):
        raise InputError(f"--id: there are defenders 0 to {len(positions) - 1}")
    wind = complex(*arguments.wind)
    if abs(wind) >= STRONGEST_WIND:
        raise InputError(f"--wind: must be slower than {STRONGEST_WIND:g} m/s")
    home = complex(*positions[arguments.id])
    system_id = arguments.id % 240 + 1  # MAVLink's
    with interruptible() as stopped:
        StandIn(arguments.kind, arguments.mavlink, home, settings.world.origin, system_id, wind).run(stopped)
