"""Loading a scenario from a file, a built-in name or a dictionary, with overrides; and writing it back."""

import contextlib
import functools
import math
import operator
import re
from collections.abc import Callable, Iterator, Mapping
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple

import tomli_w
from msgspec.structs import replace

from stringnet.core.defaults import with_defaults
from stringnet.core.errors import InputError, suggest
from stringnet.core.files import check_format, check_values, read_document
from stringnet.core.notes import note
from stringnet.core.scenario.checks import checked
from stringnet.core.scenario.geodesy import NEAR, places_in_metres
from stringnet.core.scenario.overrides import override, replace_shorthand
from stringnet.core.scenario.positions import SHORTHAND, expand
from stringnet.core.scenario.schema import FORMAT, Channel, Group, PathLoss, Scenario, Sensing, Wind, node_settings
from stringnet.core.scenario.selection import SELECTION
from stringnet.core.scenario.starts import bad_places, check_starts
from stringnet.core.scenario.variation import VARIATION, Variation, take_variations, team_tables, varied
from stringnet.core.settings import Defenders, Obstacle, Origin, Vehicle, World
from stringnet.core.typed import convert, plain, spelled, tidy, type_info

BUILT_IN = Path(__file__).with_name("builtin")
SHORT_KEYS: dict[type, tuple[str, ...]] = {
    Group: SHORTHAND + VARIATION,
    Defenders: SHORTHAND + VARIATION,
    World: ("map", *SELECTION),
}
SITE_KEYS = ("obstacles", "fence", *SHORT_KEYS[World])
# Keys that the first release did not have, with the values at which they change nothing.
# The short keys are not among them: a loaded scenario holds only what they stand for.
LATER_KEYS: dict[tuple[str, ...], Any] = {
    ("strategy", "solve_time"): 0.0,
    ("strategy", "safety"): "guaranteed",
    ("defenders", "sensing_radius"): 0.0,
    **{("sensing", key): getattr(Sensing(), key) for key in ("identities", "period", "miss", "clutter")},
    ("world", "obstacles"): [],
    ("world", "fence"): [],
    ("vehicle", "tracking_error"): 0.0,
    ("vehicle",): {key: getattr(Vehicle(), key) for key in ("delay", "lag", "position_error")},
    ("wind",): plain(Wind()),
    ("network", "channel"): plain(Channel()),
    ("network", "path_loss"): plain(PathLoss()),
}
# Names that stand for a random attack, with their arguments to `random_attack`.
DRAWN: dict[str, dict[str, Any]] = {
    "random": {},
    "random-world": {"world": True},
    "random-site": {"site": True},
    "random-margin": {"margin": True},
}
DRAWS = 30  # attempts to scatter the starts so that none is in a bad place
Source = str | PathLike[str] | Mapping[str, Any] | Scenario


class Template(NamedTuple):
    """A scenario with all its files read, before the seed has moved its starts."""

    scenario: Scenario
    variations: dict[str, Variation]
    labels: tuple[str, ...]  # of the obstacles
    source: str  # for messages

    def draw(self, seed: int) -> Scenario:
        """The scenario for this seed, with its defaults filled in. No file is read."""
        with _naming(self.source):
            scenario = _with_varied_starts(replace(self.scenario, seed=seed), self.variations, self.labels)
        filled = with_defaults(node_settings(scenario))
        return replace(scenario, defenders=filled.defenders, strategy=filled.strategy)


def built_in() -> dict[str, Path]:
    """The built-in scenarios' files, by name."""
    return {path.stem: path for path in sorted(BUILT_IN.glob("*.toml"))}


def locate(source: str | PathLike[str]) -> Path:
    """The file that a path or a built-in name stands for. An existing file comes first."""
    path = Path(source)
    known = built_in()
    if path.is_file():
        return path
    if str(source).lower() in known:
        return known[str(source).lower()]
    if not path.exists() and not path.suffix and path.name == str(source):
        raise InputError(
            f"{source}: is neither a file nor a built-in scenario; {suggest(str(source), [*known, *DRAWN])}"
        )
    return path


def load_scenario(source: Source, overrides: Mapping[str, Any] | None = None) -> Scenario:
    """Read and check a scenario. Nothing that it names is imported.

    Args:
        source: A TOML file, a built-in name such as "paper-3" or "random", a dictionary with a file's keys,
            or a scenario to vary.
        overrides: Values by dotted key, such as "network.loss" or "faults.0.at".

    Returns:
        The frozen scenario, with every position in metres and every default filled in.

    Raises:
        InputError: A file cannot be read, a key is unknown, or a value is out of range. The message names the key.
    """
    return _drawn(load_template(source, overrides))


def load_as_recorded(path: Path) -> Scenario:
    """A stored run's scenario, with only the obstacles that it lists: no gap is closed that was open in the run."""
    return _drawn(_read_template(path, None))


def _drawn(template: Template) -> Scenario:
    scenario = template.draw(template.scenario.seed)
    _note_far_starts(scenario)
    if scenario.world.obstacles or scenario.world.fence:
        from stringnet.core.scenario.sites import note_what_is_cut_off  # an open field needs no shapely

        note_what_is_cut_off(scenario, template.labels)
    return scenario


def load_template(source: Source, overrides: Mapping[str, Any] | None = None) -> Template:
    """The part of `load_scenario` that reads files, for callers that run one scenario with many seeds."""
    template = _read_template(source, overrides)
    if not template.scenario.world.obstacles:
        return template
    from stringnet.core.scenario.sites import with_gaps_closed  # an open field needs no shapely

    scenario, labels = with_gaps_closed(template.scenario, template.labels)
    return template._replace(scenario=scenario, labels=labels)


def _read_template(source: Source, overrides: Mapping[str, Any] | None) -> Template:
    label: object
    obstacles: tuple[Obstacle, ...] = ()
    overrides = {str(key): plain(value) for key, value in (overrides or {}).items()}
    if isinstance(source, str) and source.lower() in DRAWN and not Path(source).is_file():
        source = _generated(source.lower(), overrides)
    if isinstance(source, Scenario | Mapping):
        label = name = "scenario"
        folder = Path()
        if isinstance(source, Scenario) and not any(map(_may_set_obstacles, overrides)):
            obstacles = source.world.obstacles  # set aside, since converting thousands again is slow
            source = _with_obstacles(source, ())
        document = plain(source if isinstance(source, Scenario) else dict(source))
    else:
        label = path = locate(source)
        document = read_document(path)
        folder = path.parent
        name = path.stem
    check_format(document, FORMAT, label, "scenario")
    check_values(overrides, label)
    with _naming(label):
        document = {"name": name.encode(errors="replace").decode()} | _tidy(document)
        for key, value in overrides.items():
            override(document, key, value)
            replace_shorthand(document, key, overrides)
        override_texts = set(_texts(overrides))

        def find(file_name: str) -> Path:
            return _find(file_name, folder, from_override=file_name in override_texts)

        return _build(_tidy(document), find, obstacles, str(label))


def _generated(name: str, overrides: Mapping[str, Any]) -> dict[str, Any]:
    from stringnet.core.scenario.generator import random_attack

    seed = next((value for key, value in overrides.items() if spelled(key) == "seed"), 0)
    return random_attack(seed, **DRAWN[name]) | {"name": name}


@contextlib.contextmanager
def _naming(label: object) -> Iterator[None]:
    """Begin an error's message with the scenario's name. The error keeps its class, and what it carries."""
    try:
        yield
    except InputError as error:
        error.args = (f"{label}: {error}",)
        raise


def _may_set_obstacles(key: str) -> bool:
    return spelled(key) == "world" or "obstacles" in key.lower()


def _with_obstacles(scenario: Scenario, obstacles: tuple[Obstacle, ...]) -> Scenario:
    return replace(scenario, world=replace(scenario.world, obstacles=obstacles))


def _texts(value: Any) -> Iterator[str]:
    """Every string among the nested values."""
    if isinstance(value, str):
        yield value
    elif isinstance(value, dict):
        yield from _texts(list(value.values()))
    elif isinstance(value, list):
        for item in value:
            yield from _texts(item)


def _find(name: str, folder: Path, from_override: bool) -> Path:
    """A file that a scenario names is in its `folder`. For an override, the working directory is tried first."""
    path = Path(name).expanduser()
    if "\\" in name and not (folder / path).exists():  # as written on Windows
        path = Path(name.replace("\\", "/"))
    if from_override and (path.exists() or not (folder / path).exists()):
        return path
    return folder / path


def _tidy(document: dict[str, Any]) -> dict[str, Any]:
    return tidy(document, type_info(Scenario), extra=SHORT_KEYS)


def _build(
    document: dict[str, Any], find: Callable[[str], Path], obstacles: tuple[Obstacle, ...], source: str
) -> Template:
    """Convert degrees, read the named files, expand the shorthand, and then validate."""
    world = document.get("world")
    origin = None
    if isinstance(world, dict) and "origin" in world:
        origin = convert(world.pop("origin"), Origin, "world.origin")
    document = places_in_metres(document, origin)
    world = document.get("world")
    files = None
    if isinstance(world, dict) and (obstacles or any(world.get(key, []) != [] for key in SITE_KEYS)):
        from stringnet.core.scenario import sites  # an open field needs no shapely

        files = sites.take_files(world, origin, find)
    for key, table in team_tables(document).items():
        expand(table, key, find, origin)
    variations = take_variations(document)
    scenario = checked(convert(document, Scenario))
    if scenario.format > FORMAT:
        raise InputError(f"format: {scenario.format} is newer than {FORMAT}")
    world = replace(scenario.world, origin=origin, obstacles=obstacles or scenario.world.obstacles)
    scenario = replace(scenario, world=world)
    labels: tuple[str, ...] = ()
    if files:
        scenario, labels = sites.with_site(scenario, files)
    return Template(scenario, variations, labels, source)


def _with_varied_starts(scenario: Scenario, variations: dict[str, Variation], labels: tuple[str, ...]) -> Scenario:
    """Random starts are tried again if they overlap or are in a building. The error describes the first attempt."""
    if variations:
        for attempt in range(DRAWS):
            candidate = varied(scenario, variations, attempt)
            if not bad_places(candidate, labels):
                return candidate
    first = varied(scenario, variations, 0)
    check_starts(first, labels)
    return first


def _note_far_starts(scenario: Scenario) -> None:
    teams: dict[str, Defenders | Group] = {"defenders": scenario.defenders}
    teams |= {f"attackers.groups[{k}]": group for k, group in enumerate(scenario.attackers.groups)}
    for key, team in teams.items():
        distance = max(math.dist(place, scenario.world.protected.center) for place in team.positions)
        if distance > NEAR:
            note(
                f"{key}.positions: a start is {distance / 1000:,.0f} km from the protected centre;"
                " if it is in a projected system such as UTM, give lat and lon instead"
            )


def scenario_text(scenario: Scenario) -> str:
    """TOML in the standard spelling, which reads back as the same scenario."""
    return _text(scenario, {})


def identity_text(scenario: Scenario) -> str:
    """The scenario's text without those `LATER_KEYS` that are at their defaults, so that new keys change no digest."""
    return _text(scenario, LATER_KEYS)


def _text(scenario: Scenario, omitted: dict[tuple[str, ...], Any]) -> str:
    """The obstacles' text is slow to make, so it is cached for all the runs on a map, and spliced in."""
    obstacles = scenario.world.obstacles
    document = plain(_with_obstacles(scenario, obstacles[:1]))
    for (*tables, name), default in omitted.items():
        table = functools.reduce(operator.getitem, tables, document)
        if table.get(name) == default:
            del table[name]
    text = toml_text(document)
    if len(obstacles) < 2:
        return text
    return text.replace(_obstacles_text(obstacles[:1]), _obstacles_text(obstacles), 1)


@functools.lru_cache(8)
def _obstacles_text(obstacles: tuple[Obstacle, ...]) -> str:
    return toml_text({"world": {"obstacles": plain(obstacles)}})


def toml_text(document: dict[str, Any]) -> str:
    """A document as TOML, with each point on one line."""
    text = tomli_w.dumps(document, indent=2)
    return re.sub(r"\[\n\s+(-?[\d.e+-]+),\n\s+(-?[\d.e+-]+),\n\s*\]", r"[\1, \2]", text)
