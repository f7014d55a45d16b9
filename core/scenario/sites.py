"""A scenario's obstacles and fence: bringing in its map, and naming what is wrong with them."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import shapely
from msgspec.structs import replace

from stringnet.core.errors import InputError
from stringnet.core.geometry.plane import columns
from stringnet.core.notes import note
from stringnet.core.scenario.geojson import read_outlines
from stringnet.core.scenario.schema import Scenario
from stringnet.core.settings import MOST_CORNERS, Obstacle, Origin, Point
from stringnet.core.site.site import polygons_of, site_of


def expand_map(world: dict[str, Any], origin: Origin | None, find: Callable[[str], Path]) -> list[str]:
    """Replace the files that the table names by their polygons. Returns what to call each obstacle."""
    listed = world.get("obstacles", [])
    labels = [f"world.obstacles[{k}]" for k in range(len(listed))] if isinstance(listed, list) else []
    for key in ("map", "fence"):
        if not isinstance(name := world.get(key), str):
            if key == "map" and key in world:
                raise InputError("world.map: expected the name of a GeoJSON file")
            continue
        try:
            outlines = read_outlines(find(world.pop(key)), origin)
        except InputError as error:
            raise InputError(f"world.{key}: {error}") from None
        if key == "fence":
            if len(outlines) != 1:
                raise InputError(f"world.fence: {name} holds {len(outlines)} polygons, and a fence is one")
            world["fence"] = outlines[0].polygon
        elif isinstance(listed, list):
            world["obstacles"] = listed + [{"polygon": outline.polygon} for outline in outlines]
            labels += [outline.label for outline in outlines]
    return labels


def _ring(points: tuple[Point, ...], label: str) -> tuple[Point, ...]:
    """Without repeated corners, such as a last one that closes it."""
    ring = tuple(point for point, after in zip(points, points[1:] + points[:1], strict=True) if point != after)
    if len(ring) < 3:
        raise InputError(f"{label}: a polygon needs at least three different corners")
    return ring


def checked_site(scenario: Scenario, labels: list[str]) -> Scenario:
    world = scenario.world
    if (corners := sum(len(obstacle.polygon) for obstacle in world.obstacles) + len(world.fence)) > MOST_CORNERS:
        raise InputError(f"world.obstacles: have {corners:,} corners, over the limit of {MOST_CORNERS:,}")
    rings = [_ring(obstacle.polygon, label) for obstacle, label in zip(world.obstacles, labels, strict=True)]
    fence = _ring(world.fence, "world.fence") if world.fence else ()
    polygons = polygons_of([*rings, fence] if fence else rings)
    for k in np.flatnonzero(~shapely.is_valid(polygons)):
        where = shapely.is_valid_reason(polygons[k]).partition("[")[2].rstrip("]").replace(" ", ", ")
        raise InputError(f"{[*labels, 'world.fence'][k]}: crosses or touches itself at {where}")
    scenario = replace(scenario, world=replace(world, obstacles=tuple(map(Obstacle, rings)), fence=fence))
    _check_starts(scenario, polygons[: len(rings)], labels)
    _note_cut_off_areas(scenario)
    return scenario


def _check_starts(scenario: Scenario, obstacles: Any, labels: list[str]) -> None:
    team, tree, world = scenario.defenders, shapely.STRtree(obstacles), scenario.world
    bodies = [("defenders.positions", "defender", team.positions, team.radius)] + [
        (f"attackers.groups[{k}].positions", "member", group.positions, 0.0)
        for k, group in enumerate(scenario.attackers.groups)
    ]
    for key, kind, places, radius in bodies:
        for body, obstacle in tree.query(shapely.points(places), "dwithin", radius).T.tolist():
            raise InputError(f"{key}: {kind} {body} starts in {labels[obstacle]}, or touches it; holes count as solid")
    for j, place in enumerate(team.positions if world.fence else ()):
        if site_of(world).depth(complex(*place)) <= team.radius:
            raise InputError(f"defenders.positions: defender {j} starts outside world.fence, or touches it")
    for obstacle in tree.query(shapely.Point(world.protected.center), "within").tolist():
        note(f"the protected centre is in {labels[obstacle]}, so attackers find no way round obstacles to it")


def _note_cut_off_areas(scenario: Scenario) -> None:
    world, homes = scenario.world, np.array([complex(*place) for place in scenario.defenders.positions])
    solid = site_of(world).solid.geometry
    yards = np.array([shapely.Polygon(ring) for part in shapely.get_parts(solid) for ring in part.interiors], object)
    for k, area in enumerate(world.safe_areas):
        disc = shapely.Point(area.center).buffer(area.radius)
        patches = shapely.get_parts(disc - shapely.intersection(solid, disc))
        ends = np.array(
            [*shapely.points(columns(homes)), *shapely.point_on_surface(patches[shapely.area(patches) > 0])]
        )
        # Two places in the open are joined if the same walled yards hold both.
        held = [tuple(row) for row in shapely.contains(yards, ends[:, None]).tolist()]
        if set(held[: len(homes)]).isdisjoint(held[len(homes) :]):
            note(f"world.safe_areas[{k}] cannot be reached: it is in an obstacle, walled off or outside the fence")
