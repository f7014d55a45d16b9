"""Loading a scenario from a file, a built-in name or a dictionary, with overrides; and writing it back."""

import functools
import operator
import os
import re
import tomllib
from collections.abc import Callable, Mapping
from os import PathLike
from pathlib import Path
from typing import Any

import tomli_w
from msgspec.structs import replace

from stringnet.core.defaults import with_defaults
from stringnet.core.errors import InputError, suggest
from stringnet.core.files import check_format, check_values, read_document
from stringnet.core.scenario.checks import checked
from stringnet.core.scenario.geodesy import places_in_metres
from stringnet.core.scenario.positions import SHORTHAND, expand
from stringnet.core.scenario.schema import FORMAT, Group, Scenario, Sensing, Wind, node_settings
from stringnet.core.settings import Defenders, Origin, Vehicle, World
from stringnet.core.typed import convert, plain, spelled, tidy, type_info

BUILT_IN = Path(__file__).with_name("builtin")
SHORT_KEYS: dict[type, tuple[str, ...]] = {Group: SHORTHAND, Defenders: SHORTHAND, World: ("map",)}
# Keys that the first release did not have, with the values at which they change nothing.
LATER_KEYS: dict[tuple[str, ...], Any] = {
    ("strategy", "solve_time"): 0.0,
    ("defenders", "sensing_radius"): 0.0,
    **{("sensing", key): getattr(Sensing(), key) for key in ("identities", "period", "miss", "clutter")},
    ("world", "obstacles"): [],
    ("world", "fence"): [],
    ("vehicle",): plain(Vehicle()),
    ("wind",): plain(Wind()),
}
Source = str | PathLike[str] | Mapping[str, Any] | Scenario


def built_in() -> dict[str, Path]:
    return {path.stem: path for path in sorted(BUILT_IN.glob("*.toml"))}


def locate(source: str | PathLike[str]) -> Path:
    path, known = Path(source), built_in()
    if path.is_file():
        return path
    if str(source).lower() in known:
        return known[str(source).lower()]
    if not path.exists() and not path.suffix and path.name == str(source):
        raise InputError(f"{source}: is neither a file nor a built-in scenario; {suggest(str(source), known)}")
    return path


def load_scenario(source: Source, overrides: Mapping[str, Any] | None = None) -> Scenario:
    """Read and check a scenario. Nothing that it names is imported.

    `source` is a file, a built-in name, a dictionary with a file's keys, or a scenario to vary.
    `overrides` maps dotted keys, such as "network.loss" or "faults.0.at", to values.
    """
    label: object
    if isinstance(source, Scenario | Mapping):
        label, folder, name = "scenario", Path(), "scenario"
        document = plain(source if isinstance(source, Scenario) else dict(source))
    else:
        label = path = locate(source)
        document, folder, name = read_document(path), path.parent, path.stem
    check_format(document, FORMAT, label, "scenario")
    check_values(dict(overrides or {}), label)
    try:
        document = {"name": name.encode(errors="replace").decode()} | _tidy(document)
        for key, value in (overrides or {}).items():
            _override(document, key, plain(value))
        typed = {os.fspath(value) for value in (overrides or {}).values() if isinstance(value, str | PathLike)}
        return _build(_tidy(document), lambda name: _find(name, folder, name in typed))
    except InputError as error:
        raise InputError(f"{label}: {error}") from None


def _find(name: str, folder: Path, typed: bool) -> Path:
    """A file that a scenario names is beside it. One that was typed as an override is first looked for from here."""
    path = Path(name).expanduser()
    if "\\" in name and not (folder / path).exists():  # as written on Windows
        path = Path(name.replace("\\", "/"))
    return path if typed and (path.exists() or not (folder / path).exists()) else folder / path


def _tidy(document: dict[str, Any]) -> dict[str, Any]:
    return tidy(document, type_info(Scenario), extra=SHORT_KEYS)


def _build(document: dict[str, Any], find: Callable[[str], Path]) -> Scenario:
    world, origin, labels = document.get("world"), None, []
    if isinstance(world, dict) and "origin" in world:
        origin = convert(world.pop("origin"), Origin, "world.origin")
    document = places_in_metres(document, origin)
    if isinstance(world := document.get("world"), dict) and (
        "map" in world or world.get("obstacles") or world.get("fence")
    ):
        from stringnet.core.scenario.sites import expand_map

        labels = expand_map(world, origin, find)
    expand(document.get("defenders"), "defenders", find, origin)
    foes = document.get("attackers")
    if isinstance(foes, dict) and isinstance(foes.get("groups"), list):
        for index, group in enumerate(foes["groups"]):
            expand(group, f"attackers.groups[{index}]", find, origin)
    scenario = checked(convert(document, Scenario))
    scenario = replace(scenario, world=replace(scenario.world, origin=origin))
    if scenario.world.obstacles or scenario.world.fence:
        from stringnet.core.scenario.sites import checked_site

        scenario = checked_site(scenario, labels)
    if scenario.format > FORMAT:
        raise InputError(f"format: {scenario.format} is newer than {FORMAT}")
    filled = with_defaults(node_settings(scenario))
    return replace(scenario, defenders=filled.defenders, strategy=filled.strategy)


def _override(document: dict[str, Any], key: str, value: Any) -> None:
    steps = [spelled(step) for step in re.sub(r"\[(\d+)\]", r".\1", key).split(".")]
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
    """A TOML value, or a bare word as a string."""
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except (ValueError, RecursionError):
        return text.strip()


def parse_override(text: str) -> tuple[str, Any]:
    key, equals, value = text.partition("=")
    if not equals or not key.strip():
        raise InputError(f"--set {text}: expected KEY=VALUE, such as network.loss=0.3")
    return key.strip(), value if spelled(key) == "name" and value[:1] not in "\"'" else parse_value(value)


def scenario_text(scenario: Scenario) -> str:
    """TOML in the standard spelling, which reads back as the same scenario."""
    return toml_text(plain(scenario))


def identity_text(scenario: Scenario) -> str:
    """The same without the later keys that are at their defaults, so that a digest of it outlives new keys."""
    document = plain(scenario)
    for (*tables, name), default in LATER_KEYS.items():
        table = functools.reduce(operator.getitem, tables, document)
        if table.get(name) == default:
            del table[name]
    return toml_text(document)


def toml_text(document: dict[str, Any]) -> str:
    """With each point on one line."""
    text = tomli_w.dumps(document, indent=2)
    return re.sub(r"\[\n\s+(-?[\d.e+-]+),\n\s+(-?[\d.e+-]+),\n\s*\]", r"[\1, \2]", text)
