"""Random attacks that leave the defenders little to spare: low drag, nearly equal speeds, and attackers that react.

Published results name their scenarios by seed, so the order of the random draws must not change.
"""

import cmath
import math
import random
from typing import Any

from stringnet.core.scenario.positions import sunflower
from stringnet.core.settings import MOST_AGENTS

DEFENDER_SPEED = 12.0  # [m/s]
SPEED_RATIOS = (1.08, 1.15, 1.25, 1.5)  # of the defenders' top speed to the attackers'
DRAGS = (0.25, 0.35, 0.5, 1.0)  # [1/s]
CAPTURE_RADII = (2.5, 5.0)  # [m]
LAGS = (0.0, 0.0, 0.3)  # of the airframe [s]
LATENCIES = (0.0, 0.0, 0.2)  # of the radio [s]
SWARM_BEHAVIOURS = ("flock", "flock", "direct", "dodge", "slide", "weave", "feint", "burst")
LONE_BEHAVIOURS = ("direct", "dodge")
SWARM_SPACING = 2.7  # a swarm of n starts within this × sqrt(n - 1) of its centre [m]
LARGEST_SWARM = 6
RING_RADIUS = 80.0  # of the defenders' starts, unless they are too many for it [m]
RING_SPACING = 4.0  # the least distance between those starts [m]


def _point(place: complex) -> list[float]:
    return [round(place.real, 1), round(place.imag, 1)]


def _groups(rng: random.Random, in_swarms: int, lone: int) -> list[dict[str, Any]]:
    """As few swarms as hold `in_swarms` attackers, and the lone attackers, all at random bearings."""
    groups = []
    swarms = math.ceil(in_swarms / LARGEST_SWARM)
    for k in range(swarms):
        size = (in_swarms + k) // swarms
        centre = cmath.rect(rng.uniform(340, 630), rng.uniform(0, math.tau))
        places = sunflower(size, centre, SWARM_SPACING * math.sqrt(size - 1))
        positions = [_point(complex(*place)) for place in places]
        groups.append({"behaviour": rng.choice(SWARM_BEHAVIOURS), "positions": positions})
    for _ in range(lone):
        place = cmath.rect(rng.uniform(330, 800), rng.uniform(0, math.tau))
        groups.append({"behaviour": rng.choice(LONE_BEHAVIOURS), "positions": [_point(place)]})
    return groups


def random_margin(seed: int, attackers: int | None, defenders: int | None) -> dict[str, Any]:
    """A scenario: by default a swarm of 3 to 6, up to 2 lone attackers, and as many defenders or one more."""
    rng = random.Random(f"margin {seed}")
    drag = rng.choice(DRAGS)
    speed_ratio = rng.choice(SPEED_RATIOS)
    capture_radius = rng.choice(CAPTURE_RADII)
    lag = rng.choice(LAGS)
    latency = rng.choice(LATENCIES)
    swarm_size = rng.randint(3, LARGEST_SWARM)
    lone = rng.randint(0, 2)
    spare = int(rng.random() < 1 / 3)

    attackers = attackers or swarm_size + lone
    lone = min(lone, attackers)
    defenders = defenders or min(attackers + spare, MOST_AGENTS)
    ring_radius = max(RING_RADIUS, RING_SPACING * defenders / math.tau)
    starts = [cmath.rect(ring_radius, math.tau * k / defenders) for k in range(defenders)]
    return {
        "name": f"margin-{seed}",
        "seed": seed,
        "dt": 0.1,
        "duration": 400.0,
        "world": {
            "drag": drag,
            "sensing_radius": 900.0,
            "protected": {"center": [0.0, 0.0], "radius": 45.0},
            "safe_areas": [{"center": [200.0, 250.0], "radius": 120.0}],
        },
        "defenders": {
            "max_accel": round(DEFENDER_SPEED * drag, 3),
            "radius": 0.5,
            "capture_radius": capture_radius,
            "string_length": 30.0,
            "positions": list(map(_point, starts)),
        },
        "vehicle": {"lag": lag},
        "network": {"latency": latency},
        "attackers": {
            "max_accel": round(DEFENDER_SPEED * drag / speed_ratio, 3),
            "radius": 0.5,
            "sensing_radius": 120.0,
            "groups": _groups(rng, attackers - lone, lone),
        },
    }
