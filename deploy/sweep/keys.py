"""The keys by which a resumed sweep knows its runs, and the migration of those that the releases stored."""

import functools
import hashlib
import itertools
import json
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

from msgspec.structs import replace

from stringnet.core.errors import InputError
from stringnet.core.scenario.reading import identity_text, load_as_recorded, load_scenario
from stringnet.core.scenario.schema import Scenario
from stringnet.core.settings import Obstacle
from stringnet.deploy.sweep.cases import canonical, digest
from stringnet.deploy.sweep.journal import Row, scenario_file
from stringnet.deploy.sweep.plan import Point

PREFIX = "k"  # older keys are hexadecimal, and depend on how a number was spelled
SLIVER = 0.02  # two sites are the same if they differ only by shapes that are thinner than this [m]


def keys_of(points: Iterable[Point]) -> list[str]:
    """One for each run, from its labels and its case."""
    return _numbered(PREFIX + digest(canonical([point.labels, point.description["case"]])) for point in points)


def _numbered(digests: Iterable[str]) -> list[str]:
    """The same run given twice is two."""
    seen = Counter[str]()
    keys = []
    for name in digests:
        keys.append(f"{name}-{seen[name]}")
        seen[name] += 1
    return keys


def _older_digest(labels: dict[str, Any], identity: str) -> str:
    return digest(json.dumps([labels, identity]))


def upgraded(
    manifest: dict[str, Any], folder: Path, rows: dict[int, Row], points: list[Point], judge: str | None
) -> dict[str, Any]:
    """The manifest, with today's key for each older run that is among the points."""
    if "keys" not in manifest:
        manifest = _with_keys(manifest, folder, rows, points, judge)
    keys = list(manifest["keys"])
    older = defaultdict[str, list[int]](list)
    for run, key in enumerate(keys):
        if not key.startswith(PREFIX):
            older[key.partition("-")[0]].append(run)
    if not older:
        return manifest
    known = set(keys)
    spellings = defaultdict[str, dict[str, Any]](dict)
    for row, label in itertools.product(rows.values(), manifest["labels"]):
        spellings[canonical(row.get(label))][json.dumps(row.get(label))] = row.get(label)
    unmatched = {key: point for key, point in zip(keys_of(points), points, strict=True) if key not in known}

    def match(key: str, scenario: Scenario) -> None:
        identity = identity_text(scenario)
        for labels in _respelled(unmatched[key].labels, spellings):
            if runs := older.get(_older_digest(labels, identity)):
                keys[runs.pop(0)] = key
                del unmatched[key]
                return

    for key, point in list(unmatched.items()):
        match(key, point.scenario)

    # A release closed no gaps and kept a map's slivers, so its key may stand for other obstacles on the same site.
    for run in range(len(keys)):
        if keys[run].startswith(PREFIX):
            continue
        on_sites = {key: point.scenario for key, point in unmatched.items() if point.scenario.world.obstacles}
        stored = _stored_obstacles(folder / scenario_file(run)) if on_sites else ()
        for key, scenario in on_sites.items():
            if stored and _same_site(stored, scenario.world.obstacles):
                match(key, replace(scenario, world=replace(scenario.world, obstacles=stored)))
    return manifest | {"keys": keys}


def _stored_obstacles(path: Path) -> tuple[Obstacle, ...]:
    """The obstacles of a run's scenario, or none if the file is damaged. Another run's file may then have them."""
    try:
        return load_as_recorded(path).world.obstacles
    except InputError:
        return ()


@functools.lru_cache(8)
def _same_site(first: tuple[Obstacle, ...], second: tuple[Obstacle, ...]) -> bool:
    import shapely  # an open field needs no shapely

    solids = [shapely.union_all([shapely.Polygon(obstacle.polygon) for obstacle in site]) for site in (first, second)]
    return bool(shapely.symmetric_difference(*solids).buffer(-SLIVER / 2).is_empty)


def _respelled(labels: dict[str, Any], stored: dict[str, dict[str, Any]]) -> Iterator[dict[str, Any]]:
    """The labels as given, then with each value as the folder spells it, and with 1 for 1.0 or the reverse."""
    choices = []
    for value in labels.values():
        spellings = [value, *stored.get(canonical(value), {}).values(), json.loads(canonical(value))]
        if type(value) is int:
            spellings.append(float(value))
        choices.append({json.dumps(spelling): spelling for spelling in spellings}.values())
    for values in itertools.product(*choices):
        yield dict(zip(labels, values, strict=True))


def _with_keys(
    manifest: dict[str, Any], folder: Path, rows: dict[int, Row], points: list[Point], judge: str | None
) -> dict[str, Any]:
    """The first release kept one digest of the whole sweep. Its runs are the points, or are told from their files."""

    def is_whole(runs: list[tuple[dict[str, Any], str]]) -> bool:
        return manifest.get("digest") == hashlib.sha256(json.dumps([runs, judge]).encode()).hexdigest()

    runs = [(point.labels, identity_text(point.scenario)) for point in points]
    if not is_whole(runs) and rows.keys() == set(range(manifest.get("runs", 0))):
        runs = []
        for run in sorted(rows):
            labels = {key: rows[run][key] for key in manifest["labels"]}
            runs.append((labels, identity_text(load_scenario(folder / scenario_file(run)))))
    return manifest | {
        "keys": _numbered(_older_digest(*run) for run in runs),
        "code": [None] * len(runs),
        "judge": judge if is_whole(runs) else "another",
        "made_by": [],
    }
