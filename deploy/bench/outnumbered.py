"""The two strategies on the same generated attacks, as the defenders grow fewer."""

from stringnet.coordinator.strategy.paper import PaperStrategy
from stringnet.core.scenario.generator import random_attack
from stringnet.core.tuning.planning import NEIGHBOURHOOD
from stringnet.deploy.bench.report import Report
from stringnet.deploy.sweep.perform import sweep

ATTACKERS, RATIOS = 24, (1, 2, 3)
ARMS = {"paper": "paper", "paper, our radius": f"{__name__}:PaperWithOurRadius", "adaptive": "adaptive"}
FIRST_SEED = 7100


class PaperWithOurRadius(PaperStrategy):
    """The paper's DBSCAN radius shrinks with the defenders, until it finds no swarm. This arm takes that cause out."""

    def neighbourhood(self, attackers: int) -> float:
        return NEIGHBOURHOOD * self.scales.string


def measure(report: Report) -> None:
    table, attackers, count = [], 6 if report.quick else ATTACKERS, 1 if report.quick else 12
    for ratio in RATIOS[-1:] if report.quick else RATIOS:
        attacks = [random_attack(FIRST_SEED + k, attackers, round(attackers / ratio)) for k in range(count)]
        runs = sweep(
            attacks, report.folder / f"{ratio}-to-1", grid={"strategy.mode": [*ARMS.values()]}, allow_code=True
        )
        for arm, mode in ARMS.items():
            own = [run for run in runs if run["strategy.mode"] == mode]
            totals = {key: sum(run[key] or 0 for run in own) for key in ("won", "breached", "herded")}
            table.append({"attackers to a defender": ratio, "strategy": arm, "runs": count} | totals)
    report.table("outnumbered", table)
