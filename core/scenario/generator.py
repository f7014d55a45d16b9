"""Random attacks at the paper's physical limits.

Published results name their scenarios by seed, so the order of the random draws must not change.
"""

import cmath
import math
import random
from typing import Any

from stringnet.core.errors import InputError
from stringnet.core.scenario.margins import random_margin
from stringnet.core.scenario.positions import sunflower
from stringnet.core.scenario.worlds import random_world
from stringnet.core.settings import MOST_AGENTS
from stringnet.core.typed import plain

SWARM_SHARE = 0.6  # share of a large attack that flies in swarms
SWARM_SPACING = 2.7  # a swarm of n starts within this × sqrt(n) of its centre [m]
LARGE_ATTACK = 40  # with this many attackers or fewer, the share in swarms is random
RISK_TAKING_CHANCE = 0.22  # that a swarm flies straight at the protected area
SPLIT_CHANCE = 0.6  # that a flock of four or more splits
EVADER_CHANCE = 0.3  # that a lone attacker evades
OFF_CENTRE_CHANCE = 0.3  # that the protected area is not at the origin
DEFENDER_GAP = 4  # least distance between defenders' starts [m]


def _point(place: complex) -> list[float]:
    return [round(place.real, 1), round(place.imag, 1)]


def _split(rng: random.Random, positions: list[list[float]], inward: complex) -> dict[str, Any]:
    """Two to four parts that fan out, each from its own side of the swarm."""
    size = len(positions)
    left_to_right = sorted(range(size), key=lambda k: -(complex(*positions[k]) / inward).imag)
    count = rng.randint(2, min(4, size))
    cuts = [0, *sorted(rng.sample(range(1, size), count - 1)), size]
    widest_veer = rng.uniform(45, 90)  # [degrees]
    parts = []
    for k in range(count):
        members = sorted(left_to_right[cuts[k] : cuts[k + 1]])
        veer = round(widest_veer * (1 - 2 * k / (count - 1)), 1)
        parts.append({"members": members, "behaviour": "flock" if len(members) >= 3 else "direct", "veer": veer})
    return {"within": 100.0, "veer_time": round(max(8.0, 1.3 * size), 1), "parts": parts}


def _swarm_sizes(rng: random.Random, attackers: int) -> list[int]:
    share = SWARM_SHARE if attackers > LARGE_ATTACK else rng.uniform(0.2, 1.2)
    sizes = []
    remaining = attackers
    while remaining >= 3 and attackers - remaining < share * attackers:
        size = rng.randint(3, min(16, remaining))
        sizes.append(size)
        remaining -= size
    return sizes


def _swarms(rng: random.Random, sizes: list[int], centre: complex) -> list[dict[str, Any]]:
    """Swarms at roughly even bearings around the protected centre."""
    first_bearing = rng.uniform(0, math.tau)
    groups = []
    for k, size in enumerate(sizes):
        outward = cmath.rect(1, first_bearing + math.tau * (k + rng.uniform(-0.3, 0.3)) / len(sizes))
        swarm_centre = centre + outward * rng.uniform(800, 1200)
        spread = SWARM_SPACING * math.sqrt(size - 1)
        positions = [_point(complex(*place)) for place in sunflower(size, swarm_centre, spread)]
        behaviour = "direct" if rng.random() < RISK_TAKING_CHANCE else "flock"
        group: dict[str, Any] = {"behaviour": behaviour, "positions": positions}
        if behaviour == "flock" and size > 3 and rng.random() < SPLIT_CHANCE:
            group["split"] = _split(rng, positions, -outward)
        groups.append(group)
    return groups


def _lone_attackers(rng: random.Random, total: int, centre: complex) -> list[dict[str, Any]]:
    evaders = sum(rng.random() < EVADER_CHANCE for _ in range(total))
    groups = []
    for behaviour, count in (("evade", evaders), ("direct", total - evaders)):
        places = [centre + cmath.rect(rng.uniform(500, 1200), rng.uniform(0, math.tau)) for _ in range(count)]
        if places:
            groups.append({"behaviour": behaviour, "positions": list(map(_point, places))})
    return groups


def _defender_starts(rng: random.Random, count: int, centre: complex) -> list[complex]:
    """Starts in order of bearing, so that only the newest and the first can be too near a new one."""
    outer_radius = max(150.0, 8 * math.sqrt(count))
    starts: list[complex] = []
    while len(starts) < count:
        radius = rng.uniform(65, outer_radius)
        bearing = math.tau * (len(starts) + rng.uniform(-0.3, 0.3)) / count
        start = centre + cmath.rect(radius, bearing)
        if all(abs(start - other) > DEFENDER_GAP for other in starts[-200:] + starts[:200]):
            starts.append(start)
    return starts


def _safe_centres(rng: random.Random, centre: complex) -> list[complex]:
    count = rng.randint(2, 3)
    first_bearing = rng.uniform(0, math.tau)
    return [centre + cmath.rect(rng.uniform(600, 800), first_bearing + math.tau * k / count) for k in range(count)]


def random_attack(
    seed: int,
    attackers: int | None = None,
    defenders: int | None = None,
    *,
    world: bool = False,
    site: bool = False,
    margin: bool = False,
) -> dict[str, Any]:
    """Generate a scenario with swarms of 3 to 16 that may split or be risk-taking, and lone attackers.

    Args:
        seed: The same seed and arguments always give the same scenario.
        attackers: How many. By default there are 6 to 32, at the paper's limits.
        defenders: How many. By default there are as many as attackers.
        world: The limits, sizes, starting layout, airframe and wind are random too, with 5 to 12 attackers.
        site: There are buildings. Without `world` or `margin`, there are 6 to 18 attackers.
        margin: There are 3 to 8 attackers, which react to the defenders and are nearly as fast. Drag is low.

    Returns:
        A dictionary with a scenario file's keys, for `load_scenario`, `run` or `sweep`.

    Raises:
        InputError: A count is out of range, or both `world` and `margin` are given.
    """
    seed, attackers, defenders = plain([seed, attackers, defenders])
    for name, number in (("attackers", attackers), ("defenders", defenders)):
        if number is not None and not 1 <= number <= MOST_AGENTS:
            raise InputError(f"{name}: must be from 1 to {MOST_AGENTS}, not {number}")
    if margin and world:
        raise InputError("margin and world each choose the physical limits; use only one of them")
    if site:
        from stringnet.core.scenario.random_sites import with_random_site  # an open field needs no shapely

        if attackers is None and not (world or margin):
            attackers = random.Random(f"size {seed}").randint(6, 18)
        return with_random_site(random_attack(seed, attackers, defenders, world=world, margin=margin), seed)
    if margin:
        return random_margin(seed, attackers, defenders)
    if world:
        return random_world(seed, attackers, defenders)
    return _attack_at_paper_limits(seed, attackers, defenders)


def _attack_at_paper_limits(seed: int, attackers: int | None, defenders: int | None) -> dict[str, Any]:
    rng = random.Random(f"attack {seed}")
    default_count = rng.randint(6, 32)
    attackers = attackers or default_count
    centre = complex(*_point(cmath.rect(rng.uniform(0, 600), rng.uniform(0, math.tau))))
    centre *= rng.random() < OFF_CENTRE_CHANCE
    sizes = _swarm_sizes(rng, attackers)
    groups = _swarms(rng, sizes, centre)
    groups += _lone_attackers(rng, attackers - sum(sizes), centre)
    starts = _defender_starts(rng, defenders or attackers, centre)
    safe_centres = _safe_centres(rng, centre)
    return {
        "name": f"attack-{seed}",
        "seed": seed,
        "world": {
            "drag": 1.5,
            "sensing_radius": 1300.0,
            "protected": {"center": _point(centre), "radius": 45.0},
            "safe_areas": [{"center": _point(place), "radius": 120.0} for place in safe_centres],
        },
        "defenders": {
            "max_accel": 18.4,
            "radius": 0.5,
            "capture_radius": 5.0,
            "string_length": 30.0,
            "positions": list(map(_point, starts)),
        },
        "attackers": {"max_accel": 9.0, "radius": 0.5, "sensing_radius": 120.0, "groups": groups},
    }
