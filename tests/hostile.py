"""Random worlds on the worst of radios, for the campaign against collisions."""

import cmath
import math
import random

import stringnet

TICKS = 700  # on a prompt radio; a slow one gets time for its first orders as well
NARROW_SHARE = 1 / 3  # of the radios are also one shared channel


def packed(rng, count, apart, centre):
    """In a row, a grid or a honeycomb."""
    width, shear, turn = *rng.choice([(count, 1j), (3, 1j), (3, cmath.rect(1, math.pi / 3))]), rng.uniform(0, math.tau)
    places = (centre + cmath.rect(apart, turn) * (k % width + shear * (k // width)) for k in range(count))
    return [[place.real, place.imag] for place in places]


def radio(rng, nodes, duration):
    latency = rng.choice([0, 0.2, 0.5, 1, 2, 3, 5, 10]) * rng.choice([1, rng.uniform(0.5, 1)])
    loss = rng.choice([0, 0.1, 0.3, 0.5, 0.7, 0.9, 0.97, 1] if rng.random() < 0.5 else [0, 0.3])
    burst = 0 if loss == 1 else rng.choice([0, max(5, 2 / (1 - loss)), max(60, 2 / (1 - loss))])
    cut = [
        dict(zip(("from", "to"), rng.sample([*nodes, "*"], 2), strict=True), loss=1)
        for _ in range(rng.choice([0, 0, 1, 4]))
    ]
    partitions = [
        {
            "at": rng.uniform(0, duration),
            "duration": rng.uniform(2, 40),
            "nodes": rng.sample(nodes, rng.randint(1, len(nodes) - 1)),
        }
        for _ in range(rng.choice([0, 0, 1, 2]))
    ]
    jitter, duplicate = rng.choice([0, 0.05, latency]), rng.choice([0, 0.1])
    link = {"latency": latency, "jitter": jitter, "loss": loss, "burst": burst, "duplicate": duplicate}
    return link | {"links": cut, "partitions": partitions}


def channel(rng, defenders, duration):
    """From far too narrow for the team to ample, with other traffic that may take all of the air."""
    busy = [
        {"at": rng.uniform(0, duration), "duration": rng.uniform(1, 20), "share": rng.choice([0.5, 0.95, 1])}
        for _ in range(rng.choice([0, 0, 1, 3]))
    ]
    return {
        "rate": defenders * rng.choice([300, 1000, 2000, 5000, 20_000]),
        "gap": rng.choice([0, 0.0002, 0.002]),
        "queue": rng.choice([1, 4, 32, 500]),
        "broadcast": rng.random() < 0.7,
        "busy": busy,
    }


def draw(seed):
    rng = random.Random(f"hostile {seed}")
    scenario = stringnet.random_attack(seed, rng.randint(4, 8), world=True)
    team, duration = scenario["defenders"], TICKS * scenario["dt"]
    if rng.random() < 0.5:  # no guarantee can start nearer than a defender knows its own place
        apart = 2 * team["radius"] * (1 + rng.choice([0.02, 0.02, 0.1, 0.5]))
        team["positions"] = packed(rng, len(team["positions"]), apart, complex(*team["positions"][0]))
        scenario.get("vehicle", {}).pop("position_error", None)
    nodes = ["coordinator", *(f"defender-{j}" for j in range(len(team["positions"])))]
    faults = [
        {
            "at": rng.uniform(0, duration),
            "node": rng.choice([*nodes, "coordinator", "leader"]),
            "kind": rng.choice(["crash", "silence"]),
            "duration": rng.uniform(1, 20),
        }
        for _ in range(rng.choice([0, 0, 1, 3]))
    ]
    network, strategy = radio(rng, nodes, duration), {"mode": rng.choice(["adaptive", "paper"])}
    if rng.random() < NARROW_SHARE:
        network["channel"] = channel(rng, len(team["positions"]), duration)
    return scenario | {
        "name": f"hostile-{seed}",
        "duration": round(duration + 4 * network["latency"]),
        "network": network,
        "faults": faults,
        "strategy": strategy,
    }
