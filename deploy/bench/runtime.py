"""How much faster than real time `paper-3` runs with a process for each node, and what each process holds."""

import contextlib
import statistics

import psutil

from stringnet.core.scenario.reading import load_scenario
from stringnet.deploy.bench.report import Report
from stringnet.deploy.run.folder import RunFolder
from stringnet.deploy.run.perform import perform
from stringnet.sim.output.recording import Record
from stringnet.sim.output.summary import Tally

SAMPLE_EVERY = 400  # ticks


def measure(report: Report) -> None:
    scenario, held = load_scenario("paper-3", {"duration": 45} if report.quick else {}), dict[str, float]()

    def weigh(record: Record, _: Tally) -> None:
        for name, pid in folder.facts["nodes"].items() if record["first"] % SAMPLE_EVERY == 0 else ():
            with contextlib.suppress(psutil.Error):
                memory = psutil.Process(pid).memory_full_info()
                held[name] = max(held.get(name, 0.0), getattr(memory, "pss", memory.uss) / 2**20)

    folder = RunFolder(report.folder / "run", scenario, [weigh])
    summary = perform(folder, scenario, "process", False, None, [], picture=False).summary
    defenders = [size for name, size in held.items() if name.startswith("defender")]
    row = {
        "simulated s": summary["duration"],
        "wall s": summary["wall_time"],
        "times real time": summary["duration"] / summary["wall_time"],
        "defender MB (median PSS)": statistics.median(defenders),
        "largest defender MB": max(defenders),
        "coordinator MB": held["coordinator"],
        "simulator MB": held["simulator"],
    }
    report.table("runtime", [row])
