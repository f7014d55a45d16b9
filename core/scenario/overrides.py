"""Dotted keys that replace a scenario's values, as typed after `--set` or given from Python."""

import contextlib
import re
import tomllib
from collections.abc import Collection
from typing import Any

from stringnet.core.errors import InputError
from stringnet.core.scenario.positions import SHORTHAND
from stringnet.core.typed import spelled

LOOSE = re.compile(
    r"""("(?:[^"\\]|\\.)*"|'[^']*')|(?<![\w.])(?:(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?|(true|false|inf))(?![\w.])""",
    re.IGNORECASE,
)
NUMBERS = re.compile(r"[-+\d.,e ()\[\]]+")


def override(document: dict[str, Any], key: str, value: Any) -> None:
    steps = _steps(key)
    place: Any = document
    for depth, step in enumerate(steps):
        index: int | str = step
        if isinstance(place, list):
            if not step.isdecimal() or int(step) > len(place):
                raise InputError(
                    f"{key}: {'.'.join(steps[:depth])} is a list of {len(place)}, so {step!r} is not in it"
                )
            index = int(step)
            if index == len(place):
                place.append({})
        elif not isinstance(place, dict):
            raise InputError(f"{key}: {'.'.join(steps[:depth])} is a value, not a table")
        elif depth + 1 < len(steps):
            place.setdefault(step, [] if steps[depth + 1].isdecimal() else {})
        if depth + 1 == len(steps):
            place[index] = value
        else:
            place = place[index]


def parse_value(text: str) -> Any:
    """A TOML value, numbers listed as in Python, or a bare word as a string."""
    loose = LOOSE.sub(_as_toml, text.replace("\u2212", "-"))
    listed = loose.translate(str.maketrans("()", "[]")) if "," in loose and NUMBERS.fullmatch(loose) else None
    for spelling in (text, loose, *((listed, f"[{listed}]") if listed else ())):
        with contextlib.suppress(ValueError, RecursionError):
            return tomllib.loads(f"value = {spelling}")["value"]
    return text.strip()


def parse_override(text: str) -> tuple[str, Any]:
    key, equals, value = text.partition("=")
    if not equals or not key.strip():
        raise InputError(f"--set {text}: expected KEY=VALUE, such as network.loss=0.3")
    return key.strip(), value if spelled(key) == "name" and value[:1] not in "\"'" else parse_value(value)


def _as_toml(match: re.Match[str]) -> str:
    """The likes of .5, 5., 007 and True, outside quotes."""
    _, digits, exponent, word = match.groups()
    if digits:
        return repr(float(digits + (exponent or ""))) if "." in digits or exponent else str(int(digits))
    return word.lower() if word else match[0]


def replace_shorthand(document: dict[str, Any], key: str, given: Collection[str]) -> None:
    """An override that places bodies one way takes the place of the file's other way."""
    *tables, name = _steps(key)
    table: Any = document
    for step in tables:
        table = table[int(step) if isinstance(table, list) else step]
    beside = {steps[-1] for steps in map(_steps, given) if steps[:-1] == tables}
    counted = name in SHORTHAND and {"count", "center"} <= table.keys()
    for other in SHORTHAND if name == "positions" else ("positions",) * counted:
        if other not in beside:
            table.pop(other, None)


def _steps(key: str) -> list[str]:
    return [spelled(step) for step in re.sub(r"\[(\d+)\]", r".\1", key).split(".")]
