"""The flags of the commands new, list, check and schema."""

from pathlib import Path
from typing import Any

from stringnet.deploy.cli.options import (
    add_scenario,
    command,
)


def register(commands: Any) -> None:
    """Add the commands that write and inspect scenario files."""
    parser = command(commands, "new", "scenarios:new", "Write a commented starter scenario, or a random attack.")
    parser.add_argument("file", nargs="?", type=Path, metavar="FILE", help="must not exist; default standard output")
    parser.add_argument("--out", type=Path, metavar="FILE", help="the same as FILE")
    parser.add_argument("--random", action="store_true", help="generate an attack")
    parser.add_argument(
        "--world", action="store_true", help="also randomise the limits, sizes, layout, airframe and wind"
    )
    parser.add_argument("--site", action="store_true", help="also generate buildings, and sometimes a fence")
    parser.add_argument(
        "--margin", action="store_true", help="little drag, nearly equal speeds, and attackers that react"
    )
    parser.add_argument("--seed", type=int, metavar="N", help="seed of the random attack; default 0")
    parser.add_argument(
        "--attackers",
        type=int,
        metavar="N",
        help="number of attackers; default 6 to 32 by the seed, 5 to 12 with --world, or 3 to 8 with --margin",
    )
    parser.add_argument(
        "--defenders",
        type=int,
        metavar="N",
        help="number of defenders; default one for each attacker, and sometimes a spare with --margin",
    )
    command(commands, "list", "scenarios:list_built_in", "Name the built-in scenarios.")
    parser = command(
        commands,
        "check",
        "scenarios:check",
        "Validate a scenario, check the guarantees' assumptions at its start, and draw it.",
    )
    add_scenario(parser)
    parser.add_argument(
        "--out", type=Path, metavar="FILE", help="the picture (.png, .svg or .pdf); default NAME-start.png"
    )
    parser.add_argument("--no-picture", action="store_true", help="draw nothing")
    parser.add_argument("--json", action="store_true", help="print JSON, and draw only with --out")
    command(commands, "schema", "scenarios:schema", "Print the JSON Schema of scenario files, for editors.")
