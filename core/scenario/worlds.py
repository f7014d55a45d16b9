"""Random worlds: the limits, sizes, starting layout, airframe and wind are drawn along with the attack."""

import cmath
import math
import random
from typing import Any, NamedTuple

from stringnet.core.scenario.positions import sunflower

LAYOUTS = ("ring", "line", "base")


class Limits(NamedTuple):
    drag: float
    speed: float
    attacker_speed: float
    string: float
    radius: float
    sight: float
    protected: float

    @classmethod
    def drawn(cls, rng: random.Random) -> "Limits":
        drag, speed = round(_between(rng, 0.3, 2.8), 2), _between(rng, 6, 25)
        # A string is never much shorter than a defender needs to turn round.
        string = round(max(_between(rng, 9, 40), rng.uniform(0.4, 0.6) * speed / drag), 1)
        radius, sight, protected = (string * rng.uniform(*span) for span in ((1 / 78, 1 / 25), (1.5, 5), (0.7, 5)))
        return cls(
            drag, speed, speed / _between(rng, 1.25, 3), string, round(radius, 2), round(sight, 1), round(protected, 1)
        )


def _between(rng: random.Random, low: float, high: float) -> float:
    """Uniform in the logarithm."""
    return low * (high / low) ** rng.random()


def _point(place: complex) -> list[float]:
    return [round(place.real, 2), round(place.imag, 2)]


def _posts(rng: random.Random, limits: Limits, count: int) -> list[complex]:
    layout, facing = rng.choice(LAYOUTS), cmath.rect(1, rng.uniform(0, math.tau))
    out, apart = limits.protected * rng.uniform(1.1, 2.3), limits.radius * rng.uniform(6, 10)
    if layout == "ring":
        return [facing * cmath.rect(max(out, apart * count / 4), math.tau * k / count) for k in range(count)]
    if layout == "line":
        return [facing * complex(out, apart * (k - count / 2)) for k in range(count)]
    return [complex(*place) for place in sunflower(count, facing * out, apart * math.sqrt(count))]


def _swarm(rng: random.Random, limits: Limits, size: int, centre: complex) -> dict[str, Any]:
    """A flock, which may split in two when it sees a defender; or now and then a swarm that takes risks."""
    places = sunflower(size, centre, limits.string / 11 * math.sqrt(size - 1))
    group: dict[str, Any] = {"behaviour": "direct" if rng.random() < 0.1 else "flock", "positions": places}
    if group["behaviour"] == "flock" and size > 3 and rng.random() < 0.6:
        order, cut = sorted(range(size), key=lambda k: (complex(*places[k]) / centre).imag), rng.randint(1, size - 1)
        parts = [
            {"members": sorted(members), "behaviour": "flock" if len(members) >= 3 else "direct", "veer": veer}
            for members, veer in ((order[:cut], 60.0), (order[cut:], -60.0))
        ]
        veer_time = round(3 * limits.string / limits.attacker_speed, 1)
        group["split"] = {"within": round(0.8 * limits.sight, 1), "veer_time": veer_time, "parts": parts}
    return group


def _groups(rng: random.Random, limits: Limits, count: int) -> list[dict[str, Any]]:
    near = limits.protected + max(limits.attacker_speed * rng.uniform(30, 70), 7 * limits.string)
    groups, left, turn = list[dict[str, Any]](), count - min(rng.randint(0, 4), count // 3), rng.uniform(0, math.tau)
    while left >= 3:
        size = left if left < 6 or (left <= 12 and rng.random() < 0.6) else rng.randint(3, min(12, left - 3))
        bearing = turn + 2.4 * len(groups) + rng.uniform(-0.6, 0.6)
        groups.append(_swarm(rng, limits, size, cmath.rect(near * rng.uniform(1, 1.3), bearing)))
        left -= size
    for _ in range(count - sum(len(group["positions"]) for group in groups)):
        place = cmath.rect(near * rng.uniform(0.75, 1.1), rng.uniform(0, math.tau))
        groups.append({"behaviour": "evade" if rng.random() < 0.25 else "direct", "positions": [_point(place)]})
    return groups


def _conditions(rng: random.Random, limits: Limits) -> dict[str, Any]:
    """Half of the worlds have a real airframe, and half have wind: less than would give the attackers the edge."""
    tables: dict[str, Any] = {}
    if rng.random() < 0.5:
        spans = {"delay": 0.1, "lag": 0.3, "position_error": 0.4 * limits.radius}
        tables["vehicle"] = {key: round(rng.uniform(0, most), 2) for key, most in spans.items()}
    if rng.random() < 0.5:
        strength = rng.uniform(0, 0.3) * min(limits.attacker_speed, limits.speed - limits.attacker_speed)
        tables["wind"] = {
            "velocity": _point(cmath.rect(strength, rng.uniform(0, math.tau))),
            "gust": round(strength / 4, 2),
        }
    return tables


def random_world(seed: int, attackers: int | None, defenders: int | None) -> dict[str, Any]:
    rng = random.Random(f"world {seed}")
    drawn, limits = rng.randint(5, 12), Limits.drawn(rng)
    groups, string = _groups(rng, limits, attackers or drawn), limits.string
    farthest = max(abs(complex(*group["positions"][0])) for group in groups)
    areas, turn, away = rng.randint(1, 2), rng.uniform(0, math.tau), limits.protected + max(0.6 * farthest, 6 * string)
    safe = [cmath.rect(away, turn + math.tau * k / areas) for k in range(areas)]
    dt = 0.1 if limits.drag < 1 and rng.random() < 0.5 else 0.05
    return {
        "name": f"world-{seed}",
        "seed": seed,
        "dt": dt,
        "duration": round(12 * farthest / limits.attacker_speed, -1),
        "world": {
            "drag": limits.drag,
            "sensing_radius": round(farthest * rng.uniform(2.2, 3), 0),
            "protected": {"center": [0.0, 0.0], "radius": limits.protected},
            "safe_areas": [{"center": _point(place), "radius": round(4 * string, 1)} for place in safe],
        },
        "defenders": {
            "max_accel": round(limits.speed * limits.drag, 2),
            "radius": limits.radius,
            "capture_radius": round(max(string * rng.uniform(0.08, 0.22), 4.5 * limits.radius, limits.speed * dt), 2),
            "string_length": string,
            "positions": list(map(_point, _posts(rng, limits, defenders or attackers or drawn))),
        },
        "attackers": {
            "max_accel": round(limits.attacker_speed * limits.drag, 2),
            "radius": limits.radius,
            "sensing_radius": limits.sight,
            "avoid_distance": round(string * rng.uniform(0.6, 2), 1),
            "spacing": round(string / 6, 2),
            "cohesion": round(3 / string, 3),
            "groups": groups,
        },
    } | _conditions(rng, limits)
