"""The polygons of a GeoJSON file, as the usual tools write it."""

import json
import re
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import shapely

from stringnet.core.errors import InputError
from stringnet.core.files import read_text
from stringnet.core.notes import note
from stringnet.core.scenario.geodesy import NEAR, Misplaced, to_metres
from stringnet.core.settings import MOST_CORNERS, Origin

WGS_84 = re.compile(r"(CRS:?84h?|\b4326|\b4979|WGS ?84)\W*$", re.IGNORECASE)
OTHER_FORMATS = {"elements": "Overpass JSON", "arcs": "TopoJSON", "spatialReference": "Esri JSON"}
THIN = {"Point": "points", "MultiPoint": "points", "LineString": "lines", "MultiLineString": "lines"}
LEAST_AREA = 1e-4  # repairing a ring can leave slivers [m²]


class Outline(NamedTuple):
    label: str  # its feature, for messages
    polygon: list[list[float]]


def _documents(path: Path) -> list[Any]:
    """One, or one to a line as in a GeoJSON sequence."""
    text, decoder, found, end = read_text(path).replace("\x1e", " ").strip(), json.JSONDecoder(strict=False), [], 0
    if not text.startswith(("{", "[")):
        kind = "XML, such as KML or OSM" if text.startswith("<") else "not JSON" if text else "empty"
        raise InputError(f"is {kind}; export the map as GeoJSON")
    try:
        while end < len(text):
            document, end = decoder.raw_decode(text, end)
            found += document if isinstance(document, list) else [document]
            while text[end : end + 1].isspace():
                end += 1
    except (ValueError, RecursionError) as error:
        raise InputError(f"is not valid JSON: {error}") from None
    return found


def _check_system(document: dict[str, Any]) -> None:
    crs = document.get("crs")
    stated = crs.get("properties") if isinstance(crs, dict) else crs
    name = stated.get("name") or stated.get("code") if isinstance(stated, dict) else stated
    if name and not WGS_84.search(str(name)):
        raise InputError(f"its crs is {name!s:.60}, a projected or local system; save it in WGS 84 (EPSG:4326)")


def _features(documents: list[Any]) -> Iterator[Any]:
    for document in documents:
        if not isinstance(document, dict):
            raise InputError("is JSON, but not GeoJSON")
        if other := next((name for key, name in OTHER_FORMATS.items() if key in document), None):
            raise InputError(f"is {other}; export the map as GeoJSON")
        _check_system(document)
        yield from document["features"] if isinstance(document.get("features"), list) else [document]


def _label(number: int, feature: Any) -> str:
    properties = feature.get("properties") if isinstance(feature, dict) else None
    name = (
        properties.get("name") or properties.get("@id") or feature.get("id") if isinstance(properties, dict) else None
    )
    return f"feature {number}" + (f" ({str(name).encode(errors='replace').decode():.40})" if name else "")


def _outer_rings(shape: Any, skipped: Counter[str]) -> Iterator[Any]:
    kind = shape and shape["type"]
    if kind == "Feature":
        yield from _outer_rings(shape.get("geometry"), skipped)
    elif kind == "GeometryCollection":
        for part in shape["geometries"]:
            yield from _outer_rings(part, skipped)
    elif kind in ("Polygon", "MultiPolygon"):
        for rings in filter(None, [shape["coordinates"]] if kind == "Polygon" else shape["coordinates"]):
            skipped["holes"] += len(rings) - 1
            yield rings[0]
    else:
        skipped[THIN[kind] if kind else "features with no geometry"] += 1


def _standard(ring: Any) -> list[list[float]]:
    """Counter-clockwise from its least corner, so that every tool's version of a building is the same obstacle."""
    corners = shapely.get_coordinates(ring)[:-1].round(3).tolist()[:: 1 if ring.is_ccw else -1]
    corners = [corner for corner, before in zip(corners, [corners[-1], *corners], strict=False) if corner != before]
    first = corners.index(min(corners)) if corners else 0
    return corners[first:] + corners[:first]


def _repaired(points: Any) -> list[list[list[float]]]:
    if len(points) < 3:
        return []
    polygon = shapely.polygons(points)
    if not polygon.is_valid:
        polygon = shapely.set_precision(shapely.make_valid(polygon, method="structure", keep_collapsed=False), 1e-3)
    parts = [polygon] if polygon.geom_type == "Polygon" else shapely.get_parts(polygon)
    return [_standard(part.exterior) for part in parts if part.area > LEAST_AREA]


def _outlines(path: Path, origin: Origin | None) -> list[Outline]:
    skipped, labels, rings = Counter[str](), list[str](), list[Any]()
    for number, feature in enumerate(_features(_documents(path))):
        label = _label(number, feature)
        try:
            for ring in _outer_rings(feature, skipped):
                labels.append(label)
                rings.append(np.array([(lon, lat) for lon, lat, *_ in ring], float).reshape(-1, 2))
        except (LookupError, TypeError, ValueError, AttributeError, OverflowError, RecursionError):
            raise InputError(f"{label}: is not a GeoJSON geometry with coordinates as [longitude, latitude]") from None
    ends = np.cumsum([0, *map(len, rings)])
    if ends[-1] - len(rings) > MOST_CORNERS:
        raise InputError(
            f"has {ends[-1] - len(rings):,} corners, over the limit of {MOST_CORNERS:,}; crop or simplify it"
        )
    if not rings:
        raise InputError("holds no polygon" + ("; lines are not obstacles, so draw areas" if skipped["lines"] else ""))
    try:
        lon, lat = np.concatenate(rings).T
        metres = to_metres(origin, lat, lon, NEAR)
    except Misplaced as error:
        raise InputError(f"{labels[np.searchsorted(ends, error.row, 'right') - 1]}: {error}") from None
    outlines = []
    for label, points in zip(labels, np.split(metres, ends[1:-1]), strict=True):
        parts = _repaired(points)
        outlines += [Outline(f"{label} of {path.name}", polygon) for polygon in parts]
        skipped["polygons with no area"] += not parts
    if left := ", ".join(f"{what} ({count})" for what, count in sorted(skipped.items()) if count):
        note(f"{path}: left out: {left}")
    return sorted(outlines, key=lambda outline: outline.polygon)


def read_outlines(path: Path, origin: Origin | None) -> list[Outline]:
    """In metres, repaired, and without holes. Points and lines are left out, with a note."""
    try:
        return _outlines(path, origin)
    except InputError as error:
        raise InputError(f"{path}: {str(error).removeprefix(f'{path}: ')}") from None
