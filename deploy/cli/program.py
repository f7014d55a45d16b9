"""The `stringnet` command."""

import argparse
import io
import os
import sys
from collections.abc import Sequence
from importlib.metadata import version

from stringnet.core.errors import InputError, RunError


def build_parser() -> argparse.ArgumentParser:
    from stringnet.deploy.cli import fleets, runs, scenarios, studies

    parser = argparse.ArgumentParser("stringnet", description="Swarm defense by interception and StringNet herding.")
    parser.add_argument("--version", action="version", version=f"stringnet {version('stringnet')}")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    for module in (runs, scenarios, studies, fleets):
        module.register(commands)
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):  # before NumPy is first imported
        os.environ.setdefault(name, "1")
    from stringnet.deploy.cli.terminal import printable

    if isinstance(sys.stdout, io.TextIOWrapper):  # a name may hold letters that the terminal's encoding lacks
        sys.stdout.reconfigure(errors="backslashreplace")
    arguments = build_parser().parse_args(argv)
    try:
        arguments.action(arguments)
    except (InputError, RunError, OSError, KeyboardInterrupt) as error:
        print(
            f"stringnet: {printable(error) or 'interrupted'}",
            *map(printable, getattr(error, "__notes__", ())),
            sep="\n",
            file=sys.stderr,
        )
        return 2 if isinstance(error, InputError) else 1
    return 0
