"""Every command and flag. It imports almost nothing, so that `--help` and a mistake are answered at once."""

import argparse
from pathlib import Path
from typing import Any

from stringnet.core.choices import PROGRAMS, RADIOS, RUNTIMES, SWEEP_RUNTIMES, WAIT
from stringnet.deploy.cli.options import (
    add_allow_code,
    add_runtime,
    add_scenario,
    add_set,
    command,
    finite,
    numbers,
    positive,
)

BENCHMARKS = (
    "paper",
    "assignment",
    "safety",
    "runtime",
    "realtime",
    "scale",
    "outnumbered",
    "tracker",
    "site",
    "flight",
    "speed",
    "learning",
)


class _Version(argparse.Action):
    def __call__(self, parser: argparse.ArgumentParser, *_: Any) -> None:
        from importlib.metadata import version

        print(f"stringnet {version('stringnet')}")
        parser.exit()


def build_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser("stringnet", description="Swarm defense by interception and StringNet herding.")
    parser.add_argument(
        "--version", action=_Version, nargs=0, default=argparse.SUPPRESS, help="show the version and exit"
    )
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    for register in (_runs, _scenarios, _studies, _fleets):
        register(commands)
    return parser


def _runs(commands: Any) -> None:
    parser = command(commands, "run", "runs:run", "Run a scenario and store it in a run folder.")
    add_scenario(parser)
    parser.add_argument("--out", type=Path, metavar="DIR", help="a new or empty folder; default runs/NAME-TIME")
    add_runtime(parser, RUNTIMES)
    parser.add_argument(
        "--realtime", action="store_true", help="each node on its own clock, at the pace of the wall clock"
    )
    parser.add_argument(
        "--radio", choices=RADIOS, type=str.lower, help="with --realtime: what carries it; default zeromq"
    )
    parser.add_argument(
        "--autopilot",
        choices=("px4", "ardupilot"),
        type=str.lower,
        help="in real time, each defender on a stand-in autopilot",
    )
    parser.add_argument("--solver", help="rs-miqcqp (default), miqcqp, hierarchical or module:function")
    parser.add_argument("--seed", type=int, metavar="N", help="replace the scenario's seed")
    parser.add_argument("--json", action="store_true", help="print the summary, and nothing else, on standard output")
    parser.add_argument("--live", action="store_true", help="show the run in a browser as it goes, on loopback")

    parser = command(commands, "export", "runs:export", "Write a run's trace as NumPy arrays, CSV, GeoJSON or MCAP.")
    parser.add_argument("folder", type=Path, metavar="RUN_DIR", help="a run folder")
    parser.add_argument("--out", type=Path, required=True, metavar="FILE", help="ends in .npz, .csv, .geojson or .mcap")

    parser = command(
        commands, "view", "runs:view", "Write a run's replay as one HTML page that works offline, and open it."
    )
    parser.add_argument("folder", type=Path, metavar="RUN_DIR", help="a run folder")
    parser.add_argument("--out", type=Path, metavar="FILE", help="default RUN_DIR/view.html")
    parser.add_argument("--no-open", action="store_true", help="only write the page")

    parser = command(commands, "plot", "runs:plot", "Draw a run as a figure or an animation.")
    parser.add_argument("folder", type=Path, metavar="RUN_DIR", help="a run folder")
    parser.add_argument(
        "--out",
        type=Path,
        metavar="FILE",
        help=".png, .svg or .pdf for a figure, .gif or .mp4 for an animation; default RUN_DIR/KIND.png",
    )
    parser.add_argument("--kind", choices=("phases", "paths"), default="phases", help="of figure; default phases")
    parser.add_argument(
        "--frames", type=positive, default=180, metavar="N", help="of an animation, roughly; default 180"
    )


def _scenarios(commands: Any) -> None:
    parser = command(commands, "new", "scenarios:new", "Write a commented starter scenario, or a random attack.")
    parser.add_argument("file", nargs="?", type=Path, metavar="FILE", help="must not exist; default standard output")
    parser.add_argument("--out", type=Path, metavar="FILE", help="the same as FILE")
    parser.add_argument("--random", action="store_true", help="generate an attack")
    parser.add_argument("--world", action="store_true", help="draw its limits, sizes, layout, airframe and wind too")
    parser.add_argument("--site", action="store_true", help="draw buildings too, and now and then a fence")
    parser.add_argument("--seed", type=int, metavar="N", help="of the attack; default 0")
    parser.add_argument(
        "--attackers", type=int, metavar="N", help="default 6 to 32 by the seed, or 5 to 12 with --world"
    )
    parser.add_argument("--defenders", type=int, metavar="N", help="default as many as the attackers")
    command(commands, "list", "scenarios:list_built_in", "Name the built-in scenarios.")
    parser = command(
        commands,
        "check",
        "scenarios:check",
        "Validate a scenario, say whether its start is covered, warn of trouble, and draw it.",
    )
    add_scenario(parser)
    parser.add_argument(
        "--out", type=Path, metavar="FILE", help="the picture (.png, .svg or .pdf); default NAME-start.png"
    )
    parser.add_argument("--no-picture", action="store_true", help="draw nothing")
    command(commands, "schema", "scenarios:schema", "Print the JSON Schema of scenario files, for editors.")


def _add_sweeping(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--seeds", metavar="SEEDS", help="a count (5 means 0 to 4), a range (3-7) or a list (1,5,9)")
    add_set(parser)
    parser.add_argument(
        "--out", type=Path, metavar="DIR", help="give the same folder again to resume; default sweeps/NAME-TIME"
    )
    parser.add_argument(
        "--jobs", type=positive, metavar="N", help="runs at once; default one for each core that it may use"
    )
    add_runtime(parser, SWEEP_RUNTIMES)


def _studies(commands: Any) -> None:
    parser = command(commands, "assign", "studies:assign", "Solve a split case and print the assignment as JSON.")
    parser.add_argument("case", type=Path, metavar="CASE.json", help="a split case")
    parser.add_argument("--solver", type=str.lower, choices=PROGRAMS, default=PROGRAMS[0], help="default rs-miqcqp")
    parser.add_argument(
        "--backend", metavar="NAME", help="solve the literal program with this cvxpy solver: ECOS_BB, HIGHS, SCIP, ..."
    )
    parser.add_argument(
        "--gap", type=float, default=0.001, metavar="FRACTION", help="default 0.001; 0 proves the optimum"
    )

    parser = command(
        commands,
        "sweep",
        "studies:sweep",
        "Run a grid of scenarios, settings and seeds in parallel, into a CSV table and plots.",
    )
    parser.add_argument("scenarios", nargs="+", metavar="SCENARIO", help="files or built-in names, or one sweep file")
    parser.add_argument(
        "--grid",
        action="append",
        default=[],
        metavar="KEY=A,B,...",
        help="the values that a scenario key takes, or START:STOP:STEP",
    )
    _add_sweeping(parser)
    parser.add_argument(
        "--judge", metavar="MODULE:FUNCTION", help="adds columns from each run's scenario file and trace"
    )

    parser = command(
        commands, "compare", "studies:compare", "Give paired differences between sweeps, or between the arms of one."
    )
    parser.add_argument(
        "sweeps", nargs="+", type=Path, metavar="SWEEP_DIR", help="the first, or its first arm, is the baseline"
    )
    parser.add_argument("--by", metavar="KEY", help="the grid key whose values are the arms; default the only one")
    parser.add_argument(
        "--metric", action="append", metavar="COLUMN", help="default won, herded, breached and duration"
    )
    parser.add_argument(
        "--out", type=Path, metavar="DIR", help="for comparison.csv and .png; default the last sweep's folder"
    )
    parser.add_argument("--json", action="store_true", help="print JSON")

    parser = command(
        commands, "limit", "studies:limit", "Find the value of a key at which the defense breaks, by bisection."
    )
    parser.add_argument("scenarios", nargs="+", metavar="SCENARIO", help="files or built-in names")
    parser.add_argument("--key", required=True, metavar="KEY", help="a scenario key that takes a number")
    parser.add_argument("--between", nargs=2, type=finite, required=True, metavar="VALUE", help="the two ends")
    parser.add_argument("--steps", type=positive, default=6, metavar="N", help="halvings; default 6")
    parser.add_argument(
        "--share", type=finite, default=1.0, metavar="SHARE", help="it holds while it wins this many; default 1"
    )
    parser.add_argument("--json", action="store_true", help="print JSON")
    _add_sweeping(parser)

    parser = command(commands, "bench", "studies:bench", "Run a benchmark, and write its tables and plots.")
    parser.add_argument("benchmark", choices=BENCHMARKS, help="which one")
    parser.add_argument(
        "--out", type=Path, metavar="DIR", help="for its tables and plots; default benchmarks/NAME-TIME"
    )
    parser.add_argument(
        "--baseline", type=Path, metavar="DIR", help="speed: a folder that holds another release's stringnet package"
    )
    parser.add_argument("--quick", action="store_true", help="a small version, to see that it works")
    parser.add_argument(
        "--cases",
        nargs="+",
        type=Path,
        default=[],
        metavar="FILE",
        help="assignment: race other solvers on these split cases too; speed: time a sweep of these scenarios",
    )


def _fleets(commands: Any) -> None:
    about = "Set up, inspect or direct a fleet, with one node on each machine."
    fleet = commands.add_parser("fleet", help=about, description=about).add_subparsers(required=True, metavar="COMMAND")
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
        "--radio", choices=RADIOS, type=str.lower, default=RADIOS[0], help="what carries the radio; default zeromq"
    )
    asking = command(
        fleet,
        "status",
        "fleets:status",
        "Show which nodes are up, who acts as coordinator, who hears whom, and the tracks.",
    )
    asking.add_argument("--json", action="store_true", help="print JSON")
    asking.add_argument("--timeout", type=finite, default=2.0, metavar="SECONDS", help="for each answer; default 2")

    directing = [
        command(fleet, "hold", "fleets:hold", "Have every defender brake, and stay where it is with its strings tied."),
        command(
            fleet,
            "go",
            "fleets:go",
            "Let every defender go on with its order, and take over the vehicles that are hovering.",
        ),
        command(
            fleet,
            "return",
            "fleets:go_home",
            "Have every defender let go of its strings, and fly to its starting place.",
        ),
    ]
    for each in directing:
        each.add_argument("--json", action="store_true", help="print JSON")
        each.add_argument("--timeout", type=finite, default=8.0, metavar="SECONDS", help="for all to obey; default 8")
    parser = command(commands, "node", "fleets:node", "Run one node of a fleet until the run ends or it gets SIGTERM.")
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

    parser = command(
        commands, "autopilot", "fleets:autopilot", "Be a stand-in autopilot with a model multirotor, until SIGTERM."
    )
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

    parser = command(
        commands,
        "replay",
        "fleets:replay",
        "Make a node's decisions again from its log, and say whether they are the same.",
    )
    parser.add_argument("folder", type=Path, metavar="LOG_DIR", help="as given to `node --log`")
    parser.add_argument("--json", action="store_true", help="print each step's command as a line of JSON")
    add_allow_code(parser)
