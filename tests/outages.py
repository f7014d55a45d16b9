"""Writes four of the paper's cases and the 40 random attacks, with sensors on board, under each kind of outage.

python tests/outages.py FOLDER
"""

import math
import sys
from pathlib import Path

from support import DATA, write

import stringnet


def outages(defenders):
    half = [f"defender-{j}" for j in range(defenders // 2, defenders)]
    return {
        "lost": {"faults": [{"at": 30, "node": "coordinator", "kind": "crash", "duration": math.inf}]},
        "range": {"network.range": 250},
        "parted": {"network.partitions": [{"at": 30, "duration": 60, "nodes": half}]},
        "latency-2": {"network.latency": 2},
        "latency-3": {"network.latency": 3},
    }


if __name__ == "__main__":
    for source in [*(f"paper-{k}" for k in range(1, 5)), *sorted((DATA / "random").glob("*.toml"))]:
        scenario = stringnet.load_scenario(source, {"defenders.sensing_radius": 200})
        for name, overrides in outages(len(scenario.defenders.positions)).items():
            (folder := Path(sys.argv[1], name)).mkdir(parents=True, exist_ok=True)
            write(scenario, folder / f"{scenario.name}.toml", overrides)
