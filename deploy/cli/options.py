"""Flags that several commands share."""

import argparse
import math
from typing import Any

Arguments = argparse.Namespace

RUNTIME_MEANINGS = {"process": "separate processes", "inline": "all in this process", "ray": "on Ray"}


def command(commands: Any, name: str, action: str, about: str) -> argparse.ArgumentParser:
    """`action` is its `module:function` in this folder. Flags cannot be abbreviated, so that new ones break nobody."""
    parser = commands.add_parser(name, help=about, description=about, allow_abbrev=False)
    parser.set_defaults(action=action)
    return parser


def finite(text: str) -> float:
    """An argument type: a number that is neither infinite nor NaN."""
    number = float(text)
    if not math.isfinite(number):
        raise ValueError(text)
    return number


def positive(text: str) -> int:
    """An argument type: an integer of at least 1."""
    number = int(text)
    if number < 1:
        raise ValueError(text)
    return number


def numbers(text: str) -> list[int]:
    """An argument type: non-negative integers, separated by commas."""
    listed = [int(word) for word in text.split(",")]
    if min(listed) < 0:
        raise ValueError(text)
    return listed


def add_set(parser: argparse.ArgumentParser) -> None:
    """Add `--set`, whose values `overrides` parses."""
    parser.add_argument(
        "--set",
        action="append",
        default=[],
        metavar="KEY=VALUE",
        help="override a scenario key with a TOML value or a bare word",
    )


def add_scenario(parser: argparse.ArgumentParser) -> None:
    """Add the scenario argument and `--set`."""
    parser.add_argument("scenario", metavar="SCENARIO", help="a file or a built-in name")
    add_set(parser)


def add_allow_code(parser: argparse.ArgumentParser) -> None:
    """Add the flag by which a user consents to run a file's plug-ins."""
    parser.add_argument("--allow-code", action="store_true", help="run the plug-ins that the file names")


def add_runtime(parser: argparse.ArgumentParser, runtimes: tuple[str, ...]) -> None:
    """Add the flags that say where nodes run. The first of `runtimes` is the default."""
    meanings = ", ".join(RUNTIME_MEANINGS[runtime] for runtime in runtimes)
    parser.add_argument(
        "--runtime",
        choices=runtimes,
        type=str.lower,
        default=runtimes[0],
        help=f"{meanings}; default {runtimes[0]}",
    )
    parser.add_argument(
        "--ray-address", metavar="HOST:PORT", help="join this Ray cluster instead of starting one on loopback"
    )
    add_allow_code(parser)


def overrides(arguments: Arguments) -> dict[str, Any]:
    """The values given with `--set`, by dotted key."""
    from stringnet.core.scenario.overrides import parse_override

    return dict(map(parse_override, arguments.set))
