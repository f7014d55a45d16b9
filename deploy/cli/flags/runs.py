"""The flags of the commands run, export, explain, view and plot."""

from pathlib import Path
from typing import Any

from stringnet.core.choices import RADIOS, RUNTIMES
from stringnet.deploy.cli.options import (
    add_runtime,
    add_scenario,
    command,
    finite,
    positive,
)


def register(commands: Any) -> None:
    """Add the commands that make a run, or read a stored one."""
    _add_run(commands)
    _add_export(commands)
    _add_explain(commands)
    _add_view(commands)
    _add_plot(commands)


def _add_run(commands: Any) -> None:
    parser = command(commands, "run", "runs:run", "Run a scenario and store it in a run folder.")
    add_scenario(parser)
    parser.add_argument("--out", type=Path, metavar="DIR", help="a new or empty folder; default runs/NAME-TIME")
    add_runtime(parser, RUNTIMES)
    parser.add_argument("--realtime", action="store_true", help="run in real time, each node on its own clock")
    parser.add_argument(
        "--radio", choices=RADIOS, type=str.lower, help="with --realtime: the transport between nodes; default zeromq"
    )
    parser.add_argument(
        "--autopilot",
        choices=("px4", "ardupilot"),
        type=str.lower,
        help="run in real time, with each defender on a simulated autopilot",
    )
    parser.add_argument("--solver", help="rs-miqcqp (default), miqcqp, hierarchical or module:function")
    parser.add_argument("--seed", type=int, metavar="N", help="replace the scenario's seed")
    parser.add_argument("--json", action="store_true", help="print the summary, and nothing else, on standard output")
    parser.add_argument("--live", action="store_true", help="show the run live in a browser on this machine")


def _add_export(commands: Any) -> None:
    parser = command(commands, "export", "runs:export", "Write a run's trace as NumPy arrays, CSV, GeoJSON or MCAP.")
    parser.add_argument("folder", type=Path, metavar="RUN_DIR", help="a run folder")
    parser.add_argument("--out", type=Path, required=True, metavar="FILE", help="ends in .npz, .csv, .geojson or .mcap")
    parser.add_argument("--salvage", action="store_true", help="if the run is damaged, write its intact ticks")


def _add_explain(commands: Any) -> None:
    parser = command(commands, "explain", "explain:explain", "Say what a defender was doing at some time, and why.")
    parser.add_argument("folder", type=Path, metavar="RUN_DIR", help="a run folder")
    parser.add_argument("--defender", type=int, required=True, metavar="N", help="the defender's number, from 0")
    parser.add_argument("--at", type=finite, required=True, metavar="SECONDS", help="the time since the run began")
    parser.add_argument("--json", action="store_true", help="print the facts as JSON")
    parser.add_argument("--salvage", action="store_true", help="if the run is damaged, use the ticks before the damage")


def _add_view(commands: Any) -> None:
    parser = command(
        commands, "view", "runs:view", "Write a run's replay as one HTML page that works offline, and open it."
    )
    parser.add_argument("folder", type=Path, metavar="RUN_DIR", help="a run folder")
    parser.add_argument("--out", type=Path, metavar="FILE", help="the page to write; default RUN_DIR/view.html")
    parser.add_argument("--no-open", action="store_true", help="only write the page")
    parser.add_argument(
        "--salvage", action="store_true", help="if the run is damaged, show the ticks before the damage"
    )


def _add_plot(commands: Any) -> None:
    parser = command(commands, "plot", "runs:plot", "Draw a run as a figure or an animation, or a sweep's results.")
    parser.add_argument("folder", type=Path, metavar="DIR", help="the folder of a run or of a sweep")
    parser.add_argument(
        "--out",
        type=Path,
        metavar="FILE",
        help=".png, .svg or .pdf for a figure, .gif or .mp4 for an animation; default DIR/KIND.png or DIR/COLUMN.png",
    )
    parser.add_argument(
        "--kind", choices=("phases", "paths"), default="phases", help="the kind of a run's figure; default phases"
    )
    parser.add_argument(
        "--frames",
        type=positive,
        default=180,
        metavar="N",
        help="approximate number of frames in an animation; default 180",
    )
    parser.add_argument(
        "--metric",
        action="append",
        metavar="COLUMN",
        help="a sweep's column to draw, with confidence intervals; repeat it for more panels; default won",
    )
    parser.add_argument("--x", metavar="KEY", help="the grid key along the x axis; default the only one that varies")
    parser.add_argument("--by", metavar="KEY", help="draw a line for each value of this grid key, or of `scenario`")
