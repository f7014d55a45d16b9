"""A run as GeoJSON: its site, each body's path, and where each attacker left play."""

import json
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from stringnet.core.errors import InputError
from stringnet.core.scenario.geodesy import to_degrees
from stringnet.core.settings import Origin
from stringnet.sim.output.stored import Run
from stringnet.sim.output.trace import read_arrays
from stringnet.sim.world import OUTCOMES

SAMPLE_TIME = 0.5  # between the points of a path [s]


def _feature(origin: Origin, shape: Any, **properties: Any) -> dict[str, Any]:
    shape = shapely.orient_polygons(shapely.transform(shape, lambda places: to_degrees(origin, places)))
    return {"type": "Feature", "properties": properties, "geometry": shapely.geometry.mapping(shape)}


def write_geojson(run: Run, out: Path) -> None:
    scenario, world, origin = run.scenario, run.scenario.world, run.scenario.world.origin
    if origin is None:
        raise InputError(f"--out {out}: GeoJSON is in degrees, and this run's scenario has no world.origin")
    arrays = read_arrays(run.folder, max(round(SAMPLE_TIME / scenario.dt), 1))
    areas = [("protected", world.protected), *(("safe", area) for area in world.safe_areas)]
    features = [_feature(origin, shapely.Point(area.center).buffer(area.radius), kind=kind) for kind, area in areas]
    features += [_feature(origin, shapely.Polygon(each.polygon), kind="obstacle") for each in world.obstacles]
    features += (
        [_feature(origin, shapely.LineString([*world.fence, world.fence[0]]), kind="fence")] if world.fence else []
    )
    for team, out_of_play in (("defender", arrays["defender_lost"]), ("attacker", arrays["attacker_status"])):
        for k, (path, states) in enumerate(zip(arrays[f"{team}s"].swapaxes(0, 1), out_of_play.T, strict=True)):
            kept = np.minimum(np.arange(max(int((states == 0).sum()) + 1, 2)), len(path) - 1)
            end = OUTCOMES[states[-1]] if team == "attacker" else "lost" if states[-1] else "active"
            times = arrays["t"][kept].round(6).tolist()
            features.append(
                _feature(origin, shapely.LineString(path[kept, :2]), kind=team, id=k, outcome=end, times=times)
            )
            if states[-1]:
                features.append(_feature(origin, shapely.Point(path[-1, :2]), kind=end, id=k))
    out.write_text(json.dumps({"type": "FeatureCollection", "name": scenario.name, "features": features}) + "\n")
