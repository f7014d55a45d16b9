"""The `stringnet` command."""

import argparse
import contextlib
import io
import os
import sys
import warnings
from collections.abc import Iterator, Sequence
from importlib.metadata import version
from typing import Any

from stringnet.core.errors import InputError, RunError
from stringnet.core.notes import InputNote


def build_parser() -> argparse.ArgumentParser:
    from stringnet.deploy.cli import fleets, runs, scenarios, studies

    parser = argparse.ArgumentParser("stringnet", description="Swarm defense by interception and StringNet herding.")
    parser.add_argument("--version", action="version", version=f"stringnet {version('stringnet')}")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    for module in (runs, scenarios, studies, fleets):
        module.register(commands)
    return parser


@contextlib.contextmanager
def _printed_notes() -> Iterator[None]:
    """Each note on an input is printed once, as a line."""
    from stringnet.deploy.cli.terminal import printable

    said, usual = set[str](), warnings.showwarning

    def show(message: Any, category: type[Warning], *where: Any) -> None:
        if category is not InputNote:
            usual(message, category, *where)
        elif str(message) not in said:
            said.add(str(message))
            print(f"note: {printable(message)}", file=sys.stderr)

    with warnings.catch_warnings(action="always", category=InputNote):
        warnings.showwarning = show  # type: ignore[assignment]
        yield


def main(argv: Sequence[str] | None = None) -> int:
    for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):  # before NumPy is first imported
        os.environ.setdefault(name, "1")
    from stringnet.deploy.cli.terminal import printable

    if isinstance(sys.stdout, io.TextIOWrapper):  # a name may hold letters that the terminal's encoding lacks
        sys.stdout.reconfigure(errors="backslashreplace")
    arguments = build_parser().parse_args(argv)
    try:
        with _printed_notes():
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
