"""How much faster than real time `paper-3` runs with a process for each node, and what each process holds."""

import contextlib
import socket
import statistics
import subprocess
import sys
import time
from pathlib import Path

import psutil

from stringnet.core.scenario.reading import load_scenario
from stringnet.deploy.bench.memory import peak_megabytes
from stringnet.deploy.bench.report import Report
from stringnet.deploy.fleet.files import write_fleet
from stringnet.deploy.run.folder import RunFolder
from stringnet.deploy.run.perform import perform
from stringnet.protocol.links.addresses import LOOPBACK
from stringnet.sim.output.recording import Record
from stringnet.sim.output.summary import Tally

SAMPLE_EVERY = 400  # ticks


def _alone(folder: Path, seconds: float) -> float:
    """A defender as on a vehicle, started by itself and flying in a fleet [MB]. Forked ones share their libraries."""
    scenario = load_scenario("paper-5", {"duration": seconds, "defenders.positions": [[-86.6, 50.0]]})
    with contextlib.ExitStack() as stack:
        names = ("simulator", "coordinator", "defender-0")
        ports = {name: stack.enter_context(socket.create_server((LOOPBACK, 0))).getsockname()[1] for name in names}
    fleet = write_fleet(scenario, folder / "fleet", {name: f"{LOOPBACK}:{port}" for name, port in ports.items()}, 0)
    with contextlib.ExitStack() as stack:
        for node in (["simulator", "--out", str(folder / "fleet-run")], ["coordinator"], ["defender", "--id", "0"]):
            command = [sys.executable, "-P", "-m", "stringnet", "node", *node, "--fleet", str(fleet)]
            process = stack.enter_context(
                subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
            )
        peak = 0.0
        while process.poll() is None:
            peak = peak_megabytes(process.pid) or peak
            time.sleep(0.2)
    return peak


def measure(report: Report) -> None:
    scenario, held = load_scenario("paper-3", {"duration": 45} if report.quick else {}), dict[str, float]()

    def weigh(record: Record, _: Tally) -> None:
        for name, pid in folder.facts["nodes"].items() if record["first"] % SAMPLE_EVERY == 0 else ():
            with contextlib.suppress(psutil.Error):
                memory = psutil.Process(pid).memory_full_info()
                held[name] = max(held.get(name, 0.0), getattr(memory, "pss", memory.uss) / 2**20)

    folder = RunFolder(report.folder / "run", scenario, [weigh])
    summary = perform(folder, scenario, "process", None, None, picture=False).summary
    defenders = [size for name, size in held.items() if name.startswith("defender")]
    row = {
        "simulated s": summary["duration"],
        "wall s": summary["wall_time"],
        "times real time": summary["duration"] / summary["wall_time"],
        "forked defender MB (median PSS)": statistics.median(defenders),
        "defender alone MB (peak RSS)": _alone(report.folder, 2 if report.quick else 10),
        "coordinator MB": held["coordinator"],
        "simulator MB": held["simulator"],
    }
    report.table("runtime", [row])
