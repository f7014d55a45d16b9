"""Flags that several commands share."""

import argparse
import math
from typing import Any

Arguments = argparse.Namespace


def command(commands: Any, name: str, action: str, about: str) -> argparse.ArgumentParser:
    """`action` is its `module:function` in this folder. Flags cannot be abbreviated, so that new ones break nobody."""
    parser = commands.add_parser(name, help=about, description=about, allow_abbrev=False)
    parser.set_defaults(action=action)
    return parser


def finite(text: str) -> float:
    if not math.isfinite(number := float(text)):
        raise ValueError(text)
    return number


def positive(text: str) -> int:
    if (number := int(text)) < 1:
        raise ValueError(text)
    return number


def numbers(text: str) -> list[int]:
    if min(listed := [int(word) for word in text.split(",")]) < 0:
        raise ValueError(text)
    return listed


def add_set(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--set",
        action="append",
        default=[],
        metavar="KEY=VALUE",
        help="override a scenario key with a TOML value or a bare word",
    )


def add_scenario(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("scenario", metavar="SCENARIO", help="a file or a built-in name")
    add_set(parser)


def add_allow_code(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--allow-code", action="store_true", help="run the plug-ins that the file names")


def add_runtime(parser: argparse.ArgumentParser, runtimes: tuple[str, ...]) -> None:
    parser.add_argument(
        "--runtime", choices=runtimes, type=str.lower, default=runtimes[0], help=f"default {runtimes[0]}"
    )
    parser.add_argument(
        "--ray-address", metavar="HOST:PORT", help="join this Ray cluster instead of starting one on loopback"
    )
    add_allow_code(parser)


def overrides(arguments: Arguments) -> dict[str, Any]:
    from stringnet.core.scenario.overrides import parse_override

    return dict(map(parse_override, arguments.set))
