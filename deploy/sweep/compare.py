"""Paired differences between the arms of an experiment."""

import json
import math
from collections import Counter
from collections.abc import Sequence
from os import PathLike
from pathlib import Path
from statistics import fmean
from typing import Any

import numpy as np

from stringnet.core.errors import InputError, suggest
from stringnet.core.notes import note
from stringnet.core.typed import spelled
from stringnet.deploy.sweep.store import labels_of, read_sweep
from stringnet.deploy.sweep.trials import Row, flight_of

METRICS = ("won", "herded", "breached", "duration")
ENOUGH_ATTACKS = 5  # with fewer, each run counts, and the answer is about those attacks alone
FEW_CHANGES, SELDOM = 10, 0.7  # a count seldom differs if it does so in fewer pairs, and in a smaller share
Arm = dict[str, Row]  # by what pairs a row with another arm's


def interval(differences: Sequence[float], whole: bool) -> tuple[float, float]:
    """Student's 95 % interval for their mean.

    Counts that seldom differ would get one that is far too narrow. So one change each way is added to them, which for
    wins and losses is Bonett and Price's interval.
    """
    from scipy import stats

    values, largest = np.array(differences, float), max(1.0, *map(abs, differences))
    changes = np.count_nonzero(values)
    if whole and (largest == 1 or not np.ptp(values) or changes < min(FEW_CHANGES, SELDOM * len(values))):
        values = np.append(values, [largest, -largest])
    if len(values) < 2:
        return -math.inf, math.inf
    half = stats.t.ppf(0.975, len(values) - 1) * stats.sem(values)
    return min(float(values.mean() - half), fmean(differences)), max(float(values.mean() + half), fmean(differences))


def _arms(folders: list[Path], by: str | None) -> dict[str, Arm]:
    grids = [labels_of(folder)[2:] for folder in folders]
    tables = [read_sweep(folder) for folder in folders]
    varying = [key for key in grids[0] if len({json.dumps(row[key]) for row in tables[0]}) > 1]
    if by is None and len(folders) == 1:
        if len(varying) != 1:
            raise InputError(
                f"{folders[0]}: "
                + (f"give --by, with one of {', '.join(varying)}" if varying else "has one arm; give two sweeps")
            )
        by = varying[0]
    by = by and ".".join(map(spelled, by.split(".")))
    if by and (lacking := next((k for k, grid in enumerate(grids) if by not in grid), None)) is not None:
        raise InputError(f"--by {by}: is not in the grid of {folders[lacking]}; {suggest(by, grids[lacking])}")
    shared = [key for key in grids[0] if key != by and all(key in grid for grid in grids)]
    placed = all(row.get("attack") or row["error"] for table in tables for row in table)
    arms: dict[str, Arm] = {}
    for k, (folder, grid, rows) in enumerate(zip(folders, grids, tables, strict=True)):
        seen = Counter[tuple[str, str]]()
        if failed := sum(bool(row["error"]) for row in rows):
            note(f"{folder}: {failed} runs failed, and are left out with their pairs")
        for row in (row for row in rows if not row["error"]):
            parts = [str(folder) + "'" * folders[:k].count(folder)] * (len(folders) > 1)
            name = ", ".join(parts + [f"{key}={row[key]}" for key in grid if key not in shared])
            pair = json.dumps([row["attack" if placed else "scenario"], row["seed"], *(row[key] for key in shared)])
            arms.setdefault(name, {})[f"{pair} {seen[name, pair]}"] = row | {
                "unit": row["attack" if placed else "scenario"]
            }
            seen[name, pair] += 1
    if len(arms) < 2:
        raise InputError("there are fewer than two arms with runs to compare")
    return arms


def _difference(pairs: list[tuple[Row, Row]], metric: str) -> Row:
    """Runs of one attack are alike, so with enough attacks each counts once, by its mean."""
    pairs = [
        (a, b) for a, b in pairs if isinstance(a.get(metric), int | float) and isinstance(b.get(metric), int | float)
    ]
    if not pairs:
        return {"pairs": 0, "verdict": "not measured"}
    clustered, units = len({a["unit"] for a, _ in pairs}) >= ENOUGH_ATTACKS, dict[Any, list[tuple[float, float]]]()
    for k, (a, b) in enumerate(pairs):
        units.setdefault(a["unit"] if clustered else k, []).append((a[metric], b[metric]))
    before, after = np.array([np.mean(values, axis=0) for values in units.values()]).T
    low, high = interval((after - before).tolist(), all(isinstance(row[metric], int) for pair in pairs for row in pair))
    return {
        "pairs": len(pairs),
        "units": len(units),
        "baseline_mean": before.mean().item(),
        "mean": after.mean().item(),
    } | {
        "difference": (after - before).mean().item(),
        "low": low,
        "high": high,
        "verdict": "higher" if low > 0 else "lower" if high < 0 else "no difference found",
    }


def compare(
    sweeps: str | PathLike[str] | Sequence[str | PathLike[str]],
    *,
    by: str | None = None,
    metrics: Sequence[str] = METRICS,
) -> list[Row]:
    """Each arm against the first, on the attacks and seeds that both ran: one row for each arm and metric.

    The arms are the sweeps, or the values of the grid key `by`. `low` and `high` bound the `difference` at 95 %.
    """
    folders = [Path(folder) for folder in ([sweeps] if isinstance(sweeps, str | PathLike) else sweeps)]
    if not folders:
        raise InputError("sweeps: give at least one folder")
    (baseline, first), *others = _arms(folders, by).items()
    columns, table = {key for row in first.values() for key, value in row.items() if not isinstance(value, str)}, []
    for metric in (metrics := [metrics] if isinstance(metrics, str) else list(metrics)):
        if metric not in columns:
            raise InputError(f"metric {metric!r}: is not a column of numbers; {suggest(metric, sorted(columns))}")
    for name, arm in others:
        if not (both := [(first[key], arm[key]) for key in first if key in arm]):
            raise InputError(f"{name} and {baseline} have no attack and seed in common, so nothing can be paired")
        if unpaired := len(first) + len(arm) - 2 * len(both):
            note(f"{name} and {baseline}: {unpaired} runs have no pair, and are left out")
        pairs = list({(flight_of(a), flight_of(b)): (a, b) for a, b in both}.values())
        table += [
            {"arm": name, "baseline": baseline, "metric": metric} | _difference(pairs, metric) for metric in metrics
        ]
    return table
