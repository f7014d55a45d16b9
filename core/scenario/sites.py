"""A scenario's obstacles and fence: bringing in its map, and naming what is wrong with them."""

import contextlib
import functools
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

import msgspec
import numpy as np
import shapely
from msgspec.structs import replace

from stringnet.core.errors import InputError
from stringnet.core.files import read_text
from stringnet.core.notes import note
from stringnet.core.scenario.gaps import joins, seam_joins
from stringnet.core.scenario.maps import Labelled, Map, read_fence, read_map
from stringnet.core.scenario.schema import Scenario
from stringnet.core.scenario.selection import SELECTION, Selection
from stringnet.core.settings import MOST_CORNERS, MOST_MAP_CORNERS, Area, Obstacle, Origin, Point, Table, World
from stringnet.core.site.site import merged, polygons_of, site_of
from stringnet.core.typed import convert

KEPT_SITES = 4


class ObstacleFile(Table, frozen=True):
    """A sweep stores its obstacles once, in metres, and each of its scenarios names the file."""

    obstacles: tuple[Obstacle, ...]


class SiteFiles(NamedTuple):
    """What the files that a world names add to its listed obstacles."""

    listed: tuple[Obstacle, ...]
    map: Map | None
    no_fly: Labelled


def take_files(world: dict[str, Any], origin: Origin | None, find: Callable[[str], Path]) -> SiteFiles:
    """Read the files that the `[world]` table names, and remove their keys. A fence's corners replace its file name."""
    selection = _take_selection(world)
    if not isinstance(world.get("map", ""), str):
        raise InputError("world.map: expected the name of a GeoJSON file")
    listed: tuple[Obstacle, ...] = ()
    if isinstance(world.get("obstacles"), str):
        path = find(world.pop("obstacles"))
        with _under_key("world.obstacles"):
            listed = _stored_obstacles(read_text(path), path)
    site_map = None
    if "map" in world:
        with _under_key("world.map"):
            site_map = read_map(find(world.pop("map")), origin, selection)
    no_fly = Labelled()
    if isinstance(world.get("fence"), str):
        with _under_key("world.fence"):
            fence = read_fence(find(world["fence"]), origin)
        world["fence"] = fence.corners
        no_fly = fence.no_fly
    return SiteFiles(listed, site_map, no_fly)


def _take_selection(world: dict[str, Any]) -> Selection:
    given = {key: world.pop(key) for key in SELECTION if key in world}
    for key in ("map_keep", "map_drop"):
        if isinstance(given.get(key), str):
            given[key] = [tag.strip() for tag in given[key].split(",")]
    selection = convert(given, Selection, "world")
    if given and "map" not in world:
        raise InputError(f"world.{next(iter(given))}: chooses among the polygons of world.map, which is not given")
    return selection


@contextlib.contextmanager
def _under_key(key: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{key}: {error}") from None


@functools.lru_cache(KEPT_SITES)
def _stored_obstacles(text: str, path: Path) -> tuple[Obstacle, ...]:
    try:
        return msgspec.json.decode(text.encode(errors="replace"), type=ObstacleFile).obstacles
    except (msgspec.DecodeError, RecursionError) as error:
        raise InputError(f"{path}: is not a sweep's file of obstacles ({error}); a map goes in world.map") from None


def with_site(scenario: Scenario, files: SiteFiles) -> tuple[Scenario, tuple[str, ...]]:
    """The scenario with all its obstacles as checked simple polygons, and what to call each."""
    world = scenario.world
    obstacles = world.obstacles + files.listed
    labels = _listed_labels(len(obstacles))
    if files.map:
        starts = [*scenario.defenders.positions, *_attackers_places(scenario)]
        mapped, filled = files.map.obstacles([world.protected.center, *starts])
        obstacles += mapped.obstacles
        labels += mapped.labels
        if filled:
            note(f"world.map: courtyards ({filled}) that hold no start and not the protected centre are filled in")
    obstacles += files.no_fly.obstacles
    labels += files.no_fly.labels
    obstacles, fence, corners = _simple(obstacles, world.fence, labels)
    if corners > MOST_MAP_CORNERS:
        note(f"world.obstacles: have {corners:,} corners; above {MOST_MAP_CORNERS:,}, a run may take minutes to start")
    return replace(scenario, world=replace(world, obstacles=obstacles, fence=fence)), labels


def with_gaps_closed(scenario: Scenario, labels: tuple[str, ...]) -> tuple[Scenario, tuple[str, ...]]:
    """The scenario with an obstacle across each gap that an attacker cannot pass, and what to call each obstacle."""
    world = scenario.world
    starts = [*scenario.defenders.positions, *_attackers_places(scenario)]
    added = joins(world.obstacles, 2 * scenario.attackers.radius, starts, scenario.defenders.radius)
    flock_centres = [tuple(np.mean(group.positions, axis=0).tolist()) for group in scenario.attackers.groups]
    origins = [*_attackers_places(scenario), *flock_centres]
    added += seam_joins(obstacle_tree(world.obstacles + added), origins, world.protected.center)
    if not added:
        return scenario, labels
    note(f"world.obstacles: gaps ({len(added)}) that an attacker cannot pass are closed")
    labels += ("a gap that an attacker cannot pass",) * len(added)
    return replace(scenario, world=replace(world, obstacles=world.obstacles + added)), labels


def _attackers_places(scenario: Scenario) -> list[Point]:
    return [place for group in scenario.attackers.groups for place in group.positions]


@functools.lru_cache(KEPT_SITES)
def _listed_labels(count: int) -> tuple[str, ...]:
    return tuple(f"world.obstacles[{k}]" for k in range(count))


def _ring(points: tuple[Point, ...], label: str) -> tuple[Point, ...]:
    """Without repeated corners, such as a last one that closes it."""
    ring = tuple(point for point, after in zip(points, points[1:] + points[:1], strict=True) if point != after)
    if len(ring) < 3:
        raise InputError(f"{label}: a polygon needs at least three different corners")
    return ring


@functools.lru_cache(KEPT_SITES)
def _simple(
    obstacles: tuple[Obstacle, ...], fence: tuple[Point, ...], labels: tuple[str, ...]
) -> tuple[tuple[Obstacle, ...], tuple[Point, ...], int]:
    """The obstacles and the fence, checked to be simple polygons, and the number of their corners."""
    rings = [_ring(obstacle.polygon, label) for obstacle, label in zip(obstacles, labels, strict=True)]
    fence = _ring(fence, "world.fence") if fence else ()
    corners = sum(map(len, rings)) + len(fence)
    if corners > MOST_CORNERS:
        raise InputError(f"world.obstacles: have {corners:,} corners, over the limit of {MOST_CORNERS:,}")
    polygons = polygons_of([*rings, fence] if fence else rings)
    for k in np.flatnonzero(~shapely.is_valid(polygons)):
        where = shapely.is_valid_reason(polygons[k]).partition("[")[2].rstrip("]").replace(" ", ", ")
        raise InputError(f"{[*labels, 'world.fence'][k]}: crosses or touches itself at {where}")
    return tuple(map(Obstacle, rings)), fence, corners


@functools.lru_cache(KEPT_SITES)
def obstacle_tree(obstacles: tuple[Obstacle, ...]) -> Any:
    """A search tree of the obstacles' polygons, in their order."""
    return shapely.STRtree(polygons_of([obstacle.polygon for obstacle in obstacles]))


class Yards:
    """The open ground that solid ground encloses. Two open places are joined if the same yards hold both."""

    def __init__(self, solid: Any) -> None:
        parts = shapely.get_parts(solid)
        self._solids = shapely.STRtree(parts)
        walled = parts[shapely.get_num_interior_rings(parts) > 0]
        self.tree = shapely.STRtree([shapely.Polygon(ring) for part in walled for ring in part.interiors])

    def _holding(self, points: Any, reach: float) -> list[frozenset[int]]:
        held: list[set[int]] = [set() for _ in points]
        for point, yard in self.tree.query(points, "dwithin", reach).T.tolist():
            held[point].add(yard)
        return [frozenset(yards) for yards in held]

    def joined(self, places: Any, area: Area, reach: float = 0.0) -> list[bool] | None:
        """For each place, whether open ground within `reach` [m] of it leads into the area. None if that is solid."""
        disc = shapely.Point(area.center).buffer(area.radius)
        near = self._solids.geometries[self._solids.query(disc, "intersects")]
        patches = shapely.get_parts(disc - shapely.union_all(shapely.intersection(near, disc)))
        ends = set(self._holding(shapely.point_on_surface(patches[shapely.area(patches) > 0]), 0.0))
        if not ends:
            return None
        return [yards in ends for yards in self._holding(shapely.points(places), reach)]


@functools.lru_cache(KEPT_SITES)
def attackers_yards(obstacles: tuple[Obstacle, ...], radius: float) -> Yards:
    """The yards of the obstacles when gaps that a body of this radius [m] cannot pass are closed."""
    return Yards(merged(shapely.buffer(obstacle_tree(obstacles).geometries, radius, quad_segs=2)))


_defenders_yards = functools.lru_cache(KEPT_SITES)(lambda site: Yards(site.solid.geometry))


def walled_in_attackers(scenario: Scenario) -> list[int]:
    """The attackers that have no route to the protected area."""
    world = scenario.world
    if not world.obstacles:
        return []
    radius = scenario.attackers.radius
    places = _attackers_places(scenario)
    joined = attackers_yards(world.obstacles, radius).joined(places, world.protected, radius)
    return [attacker for attacker, has_way in enumerate(joined or ()) if not has_way]


def note_what_is_cut_off(scenario: Scenario, labels: tuple[str, ...]) -> None:
    """Note the areas and the bodies that obstacles or the fence cut off."""
    world = scenario.world
    for obstacle in obstacle_tree(world.obstacles).query(shapely.Point(world.protected.center), "within").tolist():
        note(f"the protected centre is in {labels[obstacle]}, so attackers head for the open part of the area")
    if attackers := walled_in_attackers(scenario):
        note(f"{_named('attacker', attackers)} walled in or out: obstacles leave no way to the protected area")
    _note_defenders_ways(world, scenario.defenders.positions)


def _note_defenders_ways(world: World, start_positions: tuple[Point, ...]) -> None:
    yards = _defenders_yards(site_of(world))
    for k, area in enumerate(world.safe_areas):
        if not any(yards.joined(start_positions, area) or ()):
            note(f"world.safe_areas[{k}] cannot be reached: it is in an obstacle, walled off or outside the fence")
    joined = yards.joined(start_positions, world.protected) or ()
    if defenders := [defender for defender, has_way in enumerate(joined) if not has_way]:
        note(f"{_named('defender', defenders)} walled in: obstacles or the fence leave no way to the protected area")


def _named(kind: str, numbers: list[int]) -> str:
    if len(numbers) == 1:
        return f"{kind} {numbers[0]} is"
    return f"{kind}s {', '.join(map(str, numbers))} are"
