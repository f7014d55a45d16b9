"""What a tick costs beside a bare ZeroMQ round, and how time, memory and radio traffic grow with the team."""

import json
import subprocess
import sys
import time
from pathlib import Path
from statistics import mean, median
from typing import Any

from stringnet.core.names import COORDINATOR
from stringnet.core.scenario.generator import random_attack
from stringnet.core.scenario.reading import load_scenario
from stringnet.core.scenario.schema import Scenario, node_settings
from stringnet.deploy.bench.memory import peak_megabytes
from stringnet.deploy.bench.report import Report
from stringnet.deploy.run.folder import RunFolder
from stringnet.deploy.run.perform import perform, run
from stringnet.deploy.runtimes.host import Host
from stringnet.deploy.runtimes.nodes import preload
from stringnet.protocol.codec import Codec
from stringnet.sim.simulator import Simulator

SEED, REPEATS = 1, 5
WINDOW = 100.0  # the first 100 s, in which every size gathers, intercepts, splits and encloses


def _in_own_process(module: str, *arguments: object) -> Any:
    command = [sys.executable, "-P", "-m", f"stringnet.deploy.bench.{module}", *map(str, arguments)]
    return json.loads(subprocess.run(command, stdout=subprocess.PIPE, check=True).stdout)


def _frame_sizes(scenario: Scenario) -> tuple[int, int]:
    """The mean bytes to a node in a tick and from one, from every seventh tick of the same run. Some are resting."""
    simulator, codec, down, up = Simulator(scenario, len), Codec(), list[int](), list[int]()
    hosts = {node: Host(node, node_settings(scenario)) for node in simulator.nodes}
    while not simulator.world.over:
        ticks = simulator.observe()
        replies = {node: hosts[node].step(tick) for node, tick in ticks.items()}
        if simulator.world.tick % 7 == 0:
            down.append(sum(len(codec.seal(node, tick)) for node, tick in ticks.items()) // len(hosts))
            up.append(sum(len(codec.seal(node, reply)) for node, reply in replies.items()) // len(hosts))
        simulator.advance(replies)
    return sum(down) // len(down), sum(up) // len(up)


def _tick(scenario: Scenario, path: Path) -> float:
    """The mean seconds of a tick with a process for each node, without their start-up."""
    stamps: list[tuple[float, int]] = []
    folder = RunFolder(path, scenario, [lambda record, _: stamps.append((time.perf_counter(), record["first"]))])
    perform(folder, scenario, "process", None, None, picture=False)
    return (stamps[-1][0] - stamps[0][0]) / (stamps[-1][1] - stamps[0][1])


def _against_bare(report: Report, count: int, window: float) -> dict[str, Any]:
    """A machine's speed drifts, so each run is set against the bare rounds just before and after it."""
    scenario = load_scenario(random_attack(SEED, count), {"duration": window})
    bare = ("bare_round", count + 1, *(sizes := _frame_sizes(scenario)), 30 if report.quick else 1000)
    floors, ticks, ratios = [_in_own_process(*bare)], [], []
    for repeat in range(1 if report.quick else REPEATS):
        ticks.append(_tick(scenario, report.folder / f"process-{count}-{repeat}"))
        floors.append(_in_own_process(*bare))
        ratios.append(ticks[-1] / mean(floors[-2:]))
    return {
        "defenders": count,
        "bytes down": sizes[0],
        "bytes up": sizes[1],
        "bare round ms": 1000 * median(floors),
        "tick ms": 1000 * median(ticks),
        "median ratio": median(ratios),
        "least": min(ratios),
        "most": max(ratios),
    }


def _inline(count: int, window: float, folder: Path) -> dict[str, Any]:
    preload(COORDINATOR)  # its imports are no part of a tick
    stored = run(random_attack(SEED, count), folder, overrides={"duration": window}, runtime="inline")
    summary = stored.summary
    return {
        "defenders": count,
        "tick ms": 1000 * summary["wall_time"] * stored.scenario.dt / summary["duration"],
        "peak MB": peak_megabytes(),
        "bytes/s from a defender": summary["defender_bytes"] / count / summary["duration"],
    }


def measure(report: Report) -> None:
    sizes, window = ((4, 8), 20.0) if report.quick else ((32, 128, 320), WINDOW)
    report.table("process-tick", [_against_bare(report, count, window) for count in sizes[:-1]])
    rows = [_in_own_process("scale", count, window, report.folder / f"inline-{count}") for count in sizes]
    growth = {key: rows[-1][key] / rows[0][key] for key in rows[0]} | {
        "defenders": f"growth, {sizes[0]} to {sizes[-1]}"
    }
    report.table("inline-growth", [*rows, growth])


if __name__ == "__main__":
    print(json.dumps(_inline(int(sys.argv[1]), float(sys.argv[2]), Path(sys.argv[3]))))
