"""Random attacks at the paper's physical limits."""

import cmath
import math
import random
from typing import Any

from stringnet.core.errors import InputError
from stringnet.core.scenario.positions import sunflower
from stringnet.core.scenario.worlds import random_world
from stringnet.core.settings import MOST_AGENTS
from stringnet.core.typed import plain

SWARM_SHARE = 0.6  # of the attackers, on average
SWARM_SPACING = 2.7  # a swarm of n starts within this × sqrt(n) of its centre [m]


def _point(place: complex) -> list[float]:
    return [round(place.real, 1), round(place.imag, 1)]


def _split(rng: random.Random, positions: list[list[float]], inward: complex) -> dict[str, Any]:
    """Two to four parts that fan out, each from its own side of the swarm."""
    order = sorted(range(len(positions)), key=lambda k: -(complex(*positions[k]) / inward).imag)
    count = rng.randint(2, min(4, len(order)))
    cuts, fan = [0, *sorted(rng.sample(range(1, len(order)), count - 1)), len(order)], rng.uniform(45, 90)
    parts = []
    for k in range(count):
        members = sorted(order[cuts[k] : cuts[k + 1]])
        veer = round(fan * (1 - 2 * k / (count - 1)), 1)
        parts.append({"members": members, "behaviour": "flock" if len(members) >= 3 else "direct", "veer": veer})
    return {"within": 100.0, "veer_time": round(max(8.0, 1.3 * len(order)), 1), "parts": parts}


def random_attack(
    seed: int, attackers: int | None = None, defenders: int | None = None, *, world: bool = False, site: bool = False
) -> dict[str, Any]:
    """A scenario, as a dictionary: swarms of 3 to 16 that may split or be risk-taking, and lone attackers.

    By default there are 6 to 32 attackers, and as many defenders, at the paper's limits. With `world` there are
    5 to 12, and the limits, sizes, starting layout, airframe and wind are drawn too. With `site` there are buildings.
    """
    seed, attackers, defenders = plain([seed, attackers, defenders])
    for name, number in (("attackers", attackers), ("defenders", defenders)):
        if number is not None and not 1 <= number <= MOST_AGENTS:
            raise InputError(f"{name}: must be from 1 to {MOST_AGENTS}, not {number}")
    if site:
        from stringnet.core.scenario.drawn_sites import with_site

        count = attackers or (None if world else random.Random(f"size {seed}").randint(6, 18))
        return with_site(random_attack(seed, count, defenders, world=world), seed)
    if world:
        return random_world(seed, attackers, defenders)
    rng = random.Random(f"attack {seed}")
    drawn = rng.randint(6, 32)
    attackers = drawn if attackers is None else attackers
    defenders = attackers if defenders is None else defenders
    centre = complex(*_point(cmath.rect(rng.uniform(0, 600), rng.uniform(0, math.tau)))) * (rng.random() < 0.3)

    sizes, left = list[int](), attackers
    share = SWARM_SHARE if attackers > 40 else rng.uniform(0.2, 1.2)
    while left >= 3 and attackers - left < share * attackers:
        sizes.append(rng.randint(3, min(16, left)))
        left -= sizes[-1]
    groups, turn = [], rng.uniform(0, math.tau)
    for k, size in enumerate(sizes):
        outward = cmath.rect(1, turn + math.tau * (k + rng.uniform(-0.3, 0.3)) / len(sizes))
        positions = sunflower(size, centre + outward * rng.uniform(800, 1200), SWARM_SPACING * math.sqrt(size - 1))
        group: dict[str, Any] = {
            "behaviour": "direct" if rng.random() < 0.22 else "flock",
            "positions": [_point(complex(*p)) for p in positions],
        }
        if group["behaviour"] == "flock" and size > 3 and rng.random() < 0.6:
            group["split"] = _split(rng, group["positions"], -outward)
        groups.append(group)
    evaders = sum(rng.random() < 0.3 for _ in range(left))
    for behaviour, count in (("evade", evaders), ("direct", left - evaders)):
        places = [centre + cmath.rect(rng.uniform(500, 1200), rng.uniform(0, math.tau)) for _ in range(count)]
        groups += [{"behaviour": behaviour, "positions": list(map(_point, places))}] if places else []

    posts, widest = list[complex](), max(150.0, 8 * math.sqrt(defenders))
    while len(posts) < defenders:
        post = centre + cmath.rect(
            rng.uniform(65, widest), math.tau * (len(posts) + rng.uniform(-0.3, 0.3)) / defenders
        )
        if all(abs(post - other) > 4 for other in posts[-200:] + posts[:200]):
            posts.append(post)
    areas, turn = rng.randint(2, 3), rng.uniform(0, math.tau)
    safe = [centre + cmath.rect(rng.uniform(600, 800), turn + math.tau * k / areas) for k in range(areas)]
    return {
        "name": f"attack-{seed}",
        "seed": seed,
        "world": {
            "drag": 1.5,
            "sensing_radius": 1300.0,
            "protected": {"center": _point(centre), "radius": 45.0},
            "safe_areas": [{"center": _point(place), "radius": 120.0} for place in safe],
        },
        "defenders": {
            "max_accel": 18.4,
            "radius": 0.5,
            "capture_radius": 5.0,
            "string_length": 30.0,
            "positions": list(map(_point, posts)),
        },
        "attackers": {"max_accel": 9.0, "radius": 0.5, "sensing_radius": 120.0, "groups": groups},
    }
