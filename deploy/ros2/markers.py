"""The site and a defender's beliefs as shapes for RViz, in the site's frame. No I/O and no ROS."""

import cmath
import math
from collections.abc import Iterable, Sequence
from typing import Literal, NamedTuple

from stringnet.agents.defender import Defender
from stringnet.core.settings import Area, World

CIRCLE_CORNERS = 48
LINE_WIDTH = 0.015  # of a string's length
SMALLEST_BODY = 0.08  # that is drawn, as a share of a string's length
TEXT_HEIGHT = 0.15  # of a string's length

Colour = tuple[float, float, float]  # red, green and blue, from 0 to 1
BLUE = (0.2, 0.5, 1.0)
PALE_BLUE = (0.6, 0.8, 1.0)
RED = (1.0, 0.25, 0.2)
GREEN = (0.2, 0.8, 0.4)
YELLOW = (1.0, 0.8, 0.2)
GREY = (0.6, 0.6, 0.6)
WHITE = (1.0, 1.0, 1.0)


class Shape(NamedTuple):
    """One marker. A shape with no points removes the earlier one of its name."""

    name: str  # the marker's namespace, by which RViz shows or hides it
    kind: Literal["SPHERE_LIST", "LINE_LIST", "TEXT_VIEW_FACING"]  # as visualization_msgs/Marker names it
    points: Sequence[complex]  # a line takes two [m]
    size: float  # a sphere's diameter, a line's width, or the text's height [m]
    colour: Colour
    text: str = ""


def site_shapes(world: World, string_length: float) -> list[Shape]:
    """The areas, the obstacles and the fence."""
    width = LINE_WIDTH * string_length
    obstacles = [[complex(*corner) for corner in obstacle.polygon] for obstacle in world.obstacles]
    fence = [complex(*corner) for corner in world.fence]
    return [
        Shape("protected area", "LINE_LIST", _edges([_circle(world.protected)]), width, RED),
        Shape("safe areas", "LINE_LIST", _edges(map(_circle, world.safe_areas)), width, GREEN),
        Shape("obstacles", "LINE_LIST", _edges(obstacles), width, GREY),
        Shape("fence", "LINE_LIST", _edges([fence]), width, YELLOW),
    ]


def belief_shapes(defender: Defender) -> list[Shape]:
    """What the defender believed on its last full step: itself, its goal, the strings, and the other bodies."""
    world = defender.world
    now = world.now
    settings = world.scales.settings
    string_length = settings.defenders.string_length
    width = LINE_WIDTH * string_length
    size = max(2 * settings.defenders.radius, SMALLEST_BODY * string_length)

    own = complex(world.body.x, world.body.y)
    neighbours = {peer: state.r for peer in world.peers if (state := world.peer(peer, now))}
    fixes, _ = world.attackers.bodies(now)
    attackers = [fix.at(now, world.timing.horizon).r for fix in fixes.values()]
    strings = _strings(defender, neighbours | {defender.me: own})
    decision = defender.last_decision
    to_goal = [own, decision.goal.state.r] if decision else []
    activity = defender.role if defender.operator_mode == "go" else defender.operator_mode
    label = f"defender-{defender.me}:{activity}"
    return [
        Shape("self", "SPHERE_LIST", [own], size, BLUE),
        Shape("label", "TEXT_VIEW_FACING", [own + 2j * size], TEXT_HEIGHT * string_length, WHITE, label),
        Shape("goal", "LINE_LIST", to_goal, width, GREEN),
        Shape("strings", "LINE_LIST", strings, width, WHITE),
        Shape("neighbours", "SPHERE_LIST", list(neighbours.values()), size, PALE_BLUE),
        Shape("attackers", "SPHERE_LIST", attackers, size, RED),
    ]


def _strings(defender: Defender, positions: dict[int, complex]) -> list[complex]:
    """Both ends of each string that the defender holds, or that a member of its net has reported."""
    world = defender.world
    partners = {defender.me: world.body.tied}
    if defender.team:
        partners = defender.team.strings(world, world.now, world.body.tied)
    pairs = {(min(one, other), max(one, other)) for one, tied in partners.items() for other in tied}
    known = [pair for pair in sorted(pairs) if positions.keys() >= set(pair)]
    return [positions[end] for pair in known for end in pair]


def _circle(area: Area) -> list[complex]:
    centre = complex(*area.center)
    return [centre + cmath.rect(area.radius, math.tau * k / CIRCLE_CORNERS) for k in range(CIRCLE_CORNERS)]


def _edges(rings: Iterable[Sequence[complex]]) -> list[complex]:
    """Both ends of each edge of these polygons."""
    ends: list[complex] = []
    for ring in rings:
        for index, corner in enumerate(ring):
            ends += (ring[index - 1], corner)
    return ends
