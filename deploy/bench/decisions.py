"""What recording the defenders' decisions adds to an inline tick, and to the size of the recording.

Each case runs twice in this process, with and without decisions. The two runs take turns, one record at a time, so a
change in the machine's speed affects both alike.
"""

import gc
import sys
import time
from typing import Any

from stringnet.core.scales import Scales
from stringnet.core.scenario.reading import load_scenario
from stringnet.core.scenario.schema import Scenario, node_settings
from stringnet.deploy.bench.report import Report
from stringnet.deploy.hosting.host import Host
from stringnet.deploy.runtimes.lockstep import FRAMES_IN_FLIGHT
from stringnet.protocol.wire import Wire
from stringnet.sim.output.recording import TICKS_PER_RECORD
from stringnet.sim.simulator import Simulator

QUICK_DURATION = 5  # [s]
# On a lossy radio no defender holds its command, so each reports on every tick. A crash adds a keep-out region.
ROUGH = {"network.latency": 0.5, "network.loss": 0.3, "faults": [{"at": 40, "node": "leader", "kind": "crash"}]}
STORMY = {"network.loss": 0.7, "network.burst": 20, "wind.velocity": [1.2, -1.6], "wind.gust": 0.5}
CASES: dict[str, tuple[str, dict[str, Any]]] = {
    "paper-3": ("paper-3", {}),
    "paper-3, lossy, lead crashes": ("paper-3", ROUGH | {"duration": 80}),
    "paper-3, gusts, heavy loss": ("paper-3", STORMY | {"duration": 25}),
    "paper-5": ("paper-5", {}),
    "large-128, first 10 s": ("large-128", {"duration": 10}),
}


class _TimedRun:
    """An inline run that counts its recording's bytes."""

    def __init__(self, scenario: Scenario, with_decisions: bool) -> None:
        self.size = 0
        self.simulator = Simulator(scenario, self._count)
        settings = node_settings(scenario)
        wire = Wire(Scales(settings), remembers=FRAMES_IN_FLIGHT * len(self.simulator.nodes))
        self._hosts = {node: Host(node, settings, wire=wire) for node in self.simulator.nodes}
        for host in self._hosts.values():
            host.reports_decisions = with_decisions

    def _count(self, data: bytes) -> None:
        self.size += len(data)

    def advance(self, ticks: int) -> float:
        """Run this many ticks, or up to the end. Returns the CPU time [s]."""
        began = time.process_time()
        for _ in range(ticks):
            if not self.simulator.world.over:
                inputs = self.simulator.observe()
                self.simulator.advance({node: self._hosts[node].step(tick) for node, tick in inputs.items()})
        return time.process_time() - began


def _row(name: str, scenario: Scenario) -> dict[str, Any]:
    off = _TimedRun(scenario, False)
    on = _TimedRun(scenario, True)
    turns = [off, on]
    seconds = dict.fromkeys(turns, 0.0)
    timed_ticks = 0
    while not on.simulator.world.over:
        modules = len(sys.modules)
        first_tick = on.simulator.world.tick
        spent = {run: run.advance(TICKS_PER_RECORD) for run in turns}
        if len(sys.modules) == modules:  # otherwise one run has paid for an import that both need
            seconds = {run: seconds[run] + spent[run] for run in turns}
            timed_ticks += on.simulator.world.tick - first_tick
        turns.reverse()  # the second of a pair finds the caches warm
    for run in turns:
        run.simulator.finish()
    return {
        "case": name,
        "tick without, CPU ms": 1000 * seconds[off] / timed_ticks,
        "time ratio": seconds[on] / seconds[off],
        "recording without, MB": off.size / 1e6,
        "size ratio": on.size / off.size,
    }


def measure(report: Report) -> None:
    """Tabulate, for each case, the ratios of CPU time and of size with decisions to those without."""
    cases = CASES
    if report.quick:
        cases = {"paper-5": ("paper-5", {"duration": QUICK_DURATION})}
    gc.disable()  # an inline run seldom collects, and a collection here would charge one run for the objects of both
    try:
        rows = [_row(name, load_scenario(*case)) for name, case in cases.items()]
    finally:
        gc.enable()
    report.table("decisions", rows)
