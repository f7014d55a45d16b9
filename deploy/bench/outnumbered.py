"""The two strategy modes on the same generated attacks, as the defenders grow fewer."""

from stringnet.core.scenario.generator import random_attack
from stringnet.deploy.bench.report import Report
from stringnet.deploy.sweep.perform import sweep

ATTACKERS, RATIOS, MODES = 24, (1, 1.5, 2, 3), ("paper", "adaptive")
FIRST_SEED = 7100


def measure(report: Report) -> None:
    table, attackers, count = [], 6 if report.quick else ATTACKERS, 1 if report.quick else 12
    for ratio in RATIOS[-1:] if report.quick else RATIOS:
        attacks = [random_attack(FIRST_SEED + k, attackers, round(attackers / ratio)) for k in range(count)]
        runs = sweep(attacks, report.folder / f"{ratio}-to-1", grid={"strategy.mode": MODES})
        row: dict[str, object] = {"attackers to a defender": ratio}
        for mode in MODES:
            own = [run for run in runs if run["strategy.mode"] == mode]
            row[f"{mode}: won"] = f"{sum(bool(run['won']) for run in own)} of {count}"
            row |= {f"{mode}: {key}": sum(run[key] or 0 for run in own) for key in ("breached", "herded")}
        table.append(row)
    report.table("outnumbered", table)
