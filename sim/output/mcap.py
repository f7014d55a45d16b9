"""A run as MCAP, with the messages that Foxglove draws."""

from pathlib import Path
from typing import Any

import numpy as np

from stringnet.core.errors import InputError
from stringnet.core.settings import World
from stringnet.sim.output.stored import Run

try:
    import foxglove
    from foxglove import channels
    from foxglove import messages as m
except ImportError:
    raise InputError('MCAP needs foxglove-sdk: in a clone, run pip install ".[flight]"') from None

FRAME = "site"  # x is east and y is north
BLUE, GREEN, PINK, GREY, BLACK = (0, 0.45, 0.7), (0, 0.62, 0.45), (0.8, 0.47, 0.65), (0.6, 0.6, 0.6), (0.13, 0.13, 0.13)
BY_STATUS = ((0.84, 0.37, 0), BLACK, GREEN, (0.53, 0.13, 0.33))
WARNINGS = ("assumption", "breached", "fault", "snap")


def _colour(rgb: tuple[float, ...], alpha: float = 1.0) -> Any:
    return m.Color(r=rgb[0], g=rgb[1], b=rgb[2], a=alpha)


def _at(x: float, y: float) -> Any:
    return m.Pose(position=m.Vector3(x=x, y=y, z=0), orientation=m.Quaternion(w=1))


def _line(kind: Any, points: Any, rgb: tuple[float, ...]) -> Any:
    corners = [m.Point3(x=x, y=y, z=0) for x, y in points]
    return m.LinePrimitive(
        type=kind, pose=_at(0, 0), thickness=2, scale_invariant=True, points=corners, color=_colour(rgb)
    )


def _stamp(t: float) -> tuple[Any, int]:
    nanoseconds = round(t * 1e9)
    return m.Timestamp(*divmod(nanoseconds, 10**9)), nanoseconds


def _site(world: World) -> Any:
    discs = [
        m.CylinderPrimitive(
            pose=_at(*area.center),
            size=m.Vector3(x=2 * area.radius, y=2 * area.radius, z=0.01),
            bottom_scale=1,
            top_scale=1,
            color=_colour(rgb, 0.3),
        )
        for area, rgb in ((world.protected, PINK), *((area, GREEN) for area in world.safe_areas))
    ]
    rings = [ring for ring in (world.fence, *(each.polygon for each in world.obstacles)) if ring]
    lines = [_line(m.LinePrimitiveLineType.LineLoop, ring, GREY) for ring in rings]
    return m.SceneEntity(timestamp=_stamp(0)[0], frame_id=FRAME, id="site", cylinders=discs, lines=lines)


def write_mcap(run: Run, out: Path) -> None:
    arrays, scenario, context = run.arrays(), run.scenario, foxglove.Context()
    starts = np.searchsorted(arrays["strings"][:, 0], np.arange(len(arrays["t"]) + 1))
    out.open("wb").close()  # so that a failure is an OSError
    with foxglove.open_mcap(out, allow_overwrite=True, context=context):
        site, bodies = (channels.SceneUpdateChannel(topic, context=context) for topic in ("/site", "/bodies"))
        site.log(m.SceneUpdate(entities=[_site(scenario.world)]), log_time=0)
        for tick, t in enumerate(arrays["t"].tolist()):
            (stamp, when), team = _stamp(t), arrays["defenders"][tick, :, :2]
            entities = []
            for name, radius, colours in (
                (
                    "defenders",
                    scenario.defenders.radius,
                    [GREY if lost else BLUE for lost in arrays["defender_lost"][tick]],
                ),
                (
                    "attackers",
                    scenario.attackers.radius,
                    [BY_STATUS[status] for status in arrays["attacker_status"][tick]],
                ),
            ):
                size, places = m.Vector3(x=2 * radius, y=2 * radius, z=2 * radius), arrays[name][tick, :, :2].tolist()
                spheres = [
                    m.SpherePrimitive(pose=_at(*place), size=size, color=_colour(rgb))
                    for place, rgb in zip(places, colours, strict=True)
                ]
                entities.append(m.SceneEntity(timestamp=stamp, frame_id=FRAME, id=name, spheres=spheres))
            ends = team[arrays["strings"][starts[tick] : starts[tick + 1], 1:].ravel()].tolist()
            strings = [_line(m.LinePrimitiveLineType.LineList, ends, BLACK)]
            entities.append(m.SceneEntity(timestamp=stamp, frame_id=FRAME, id="strings", lines=strings))
            bodies.log(m.SceneUpdate(entities=entities), log_time=when)
        events = channels.LogChannel("/events", context=context)
        for event in run.events:
            (stamp, when), level = (
                _stamp(event["t"]),
                m.LogLevel.Warning if event["kind"] in WARNINGS else m.LogLevel.Info,
            )
            events.log(m.Log(timestamp=stamp, level=level, message=event["text"], name=event["node"]), log_time=when)
