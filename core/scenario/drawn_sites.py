"""Random buildings, and now and then a fence, for a generated attack."""

import cmath
import math
import random
from typing import Any

import shapely

FENCED = 0.25  # of sites
IN_THE_WAY = 0.5  # of buildings are put between an attacker and the protected area


def _outline(rng: random.Random) -> list[complex]:
    """A block, a wall, an L, a U or a tower, in strings."""
    kind, a, b, thick = rng.randrange(5), rng.uniform(2, 5), rng.uniform(2, 4), rng.uniform(0.6, 0.9)
    if kind == 4:
        count = rng.randint(5, 7)
        return [
            cmath.rect(b / 2 * rng.uniform(0.8, 1.1), math.tau * (k + rng.uniform(-0.2, 0.2)) / count)
            for k in range(count)
        ]
    a, b = (1.7 * a, thick / 2) if kind == 1 else (a + thick, b)
    notch = {
        2: [(a, thick), (thick, thick), (thick, b)],
        3: [(a, b), (a - thick, b), (a - thick, thick), (thick, thick), (thick, b)],
    }
    return [complex(x - a / 2, y - b / 2) for x, y in [(0, 0), (a, 0), *notch.get(kind, [(a, b)]), (0, b)]]


def _rounded(corners: list[complex]) -> list[list[float]]:
    return [[round(corner.real, 1), round(corner.imag, 1)] for corner in corners]


def with_site(attack: dict[str, Any], seed: int) -> dict[str, Any]:
    rng, world, string = random.Random(f"site {seed}"), attack["world"], attack["defenders"]["string_length"]
    centre, areas = complex(*world["protected"]["center"]), [world["protected"], *world["safe_areas"]]
    foes = [complex(*place) for group in attack["attackers"]["groups"] for place in group["positions"]]
    leaders = [complex(*group["positions"][0]) for group in attack["attackers"]["groups"]]
    taken = [shapely.Point(area["center"]).buffer(area["radius"]) for area in areas]
    taken += [shapely.Point(place) for place in (*attack["defenders"]["positions"], *_rounded(foes))]
    obstacles, wanted, farthest = list[Any](), rng.randint(6, 14), max(abs(foe - centre) for foe in foes)
    for _ in range(20 * wanted):
        toward = (
            rng.choice(leaders) - centre
            if rng.random() < IN_THE_WAY
            else cmath.rect(farthest, rng.uniform(0, math.tau))
        )
        place = (
            centre
            + toward * rng.uniform(0.15, 0.9)
            + cmath.rect(string * rng.uniform(0, 1.5), rng.uniform(0, math.tau))
        )
        turn = cmath.rect(string, rng.uniform(0, math.tau))
        polygon = shapely.Polygon(corners := _rounded([place + turn * corner for corner in _outline(rng)]))
        if len(obstacles) < wanted and shapely.distance(polygon, taken).min() > 0.7 * string:
            obstacles.append({"polygon": corners})
            taken.append(polygon)
    world = world | {"obstacles": obstacles}
    if rng.random() < FENCED:
        least = max(abs(complex(*area["center"]) - centre) + area["radius"] for area in areas) + 3 * string
        world["fence"] = _rounded(
            [centre + cmath.rect(least * rng.uniform(1.05, 1.5), math.tau * k / 9) for k in range(9)]
        )
    return attack | {"name": f"site-{seed}", "duration": 1.5 * attack.get("duration", 600.0), "world": world}
