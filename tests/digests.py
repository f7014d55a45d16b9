"""Digests of whole runs, to show that a change leaves behaviour alone.

    python tests/digests.py > before.txt    # then change the code, run it again, and compare

It uses only the public API, so it also runs against an earlier release. Digests hold for one kind of processor.
"""

import hashlib
import json
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import stringnet

ROOT = Path(__file__).parents[1]
PAPER = {"strategy.mode": "paper"}
LATCHING = {"defenders.latch_distance": 4, "defenders.latch_speed": 1}
BAD_RADIO = {
    "network.latency": 0.2,
    "network.jitter": 0.05,
    "network.loss": 0.3,
    "network.burst": 5,
    "sensing.position_noise": 0.3,
    "sensing.velocity_noise": 0.12,
}
SLOW_RADIO = BAD_RADIO | {"network.latency": 1.0, "network.loss": 0.5}


def fault(at, node, kind):
    return {"faults": [{"at": at, "node": node, "kind": kind, "duration": 5}]}


RUNS = {
    **{f"paper-{k}": (f"paper-{k}", {}) for k in range(1, 6)},
    **{f"paper-{k}, paper mode": (f"paper-{k}", PAPER) for k in range(1, 6)},
    "bad radio": ("paper-3", BAD_RADIO),
    "bad radio, paper mode": ("paper-4", BAD_RADIO | PAPER),
    "slow radio": ("paper-3", SLOW_RADIO),
    "lead crashes": ("paper-3", fault(67.25, "leader", "crash")),
    "lead silenced": ("paper-3", fault(70, "leader", "silence") | BAD_RADIO),
    "coordinator crashes": ("paper-3", fault(66.5, "coordinator", "crash")),
    "member crashes": ("paper-3", fault(150, "defender-7", "crash")),
    "latching": ("paper-3", LATCHING),
    "latching, paper mode": ("paper-4", LATCHING | PAPER),
    "indoor": ("indoor", {}),
    "indoor, paper mode": ("indoor", PAPER),
    "miqcqp": ("paper-3", {"strategy.solver": "miqcqp"}),
    "hierarchical": ("paper-2", {"strategy.solver": "hierarchical", "strategy.halving_threshold": 1}),
    **{path.stem: (path, {}) for path in sorted((ROOT / "examples" / "scenarios").glob("*.toml"))},
    "outnumbered": (stringnet.random_attack(7100, 24, 8), {}),
    "outnumbered, paper mode": (stringnet.random_attack(7101, 24, 12), PAPER),
    **{f"generated {seed}": (stringnet.random_attack(seed, 18), BAD_RADIO) for seed in range(3)},
}


def digest(name):
    """Of every array of the trace, every event and the count of every message."""
    with tempfile.TemporaryDirectory() as folder:
        run = stringnet.run(RUNS[name][0], folder, overrides=RUNS[name][1], runtime="inline")
        arrays, said = run.arrays(), json.dumps([run.events, run.summary["messages"]], sort_keys=True)
    whole = b"".join(arrays[key].tobytes() for key in sorted(arrays)) + said.encode()
    return f"{hashlib.sha256(whole).hexdigest()[:16]}  {name}"


if __name__ == "__main__":
    with ProcessPoolExecutor() as pool:
        for line in pool.map(digest, sys.argv[1:] or RUNS):
            print(line, flush=True)
