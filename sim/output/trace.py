"""A stored run as the contract's arrays, and its export."""

import csv
from collections.abc import Iterable
from pathlib import Path

import numpy as np

from stringnet.core.errors import InputError
from stringnet.sim.output.recording import Reader, Record
from stringnet.sim.world import OUTCOMES

Arrays = dict[str, np.ndarray]


def read_arrays(folder: Path, stride: int = 1) -> Arrays:
    """Every `stride`th tick of the run, and its last. Strings and snaps keep their true tick numbers."""
    reader = Reader(folder)
    arrays = assemble(reader.records(), stride)
    if not arrays:
        raise InputError(f"{folder}: the run stopped before its first tick was recorded")
    arrays["t"] = arrays["t"] * reader.header["dt"]
    arrays["defender_flown"] = np.isin(np.arange(reader.header["defenders"]), reader.header["flown"])
    return arrays


def assemble(records: Iterable[Record], stride: int) -> Arrays:
    """The arrays of these records, with `t` in ticks."""
    parts: dict[str, list[np.ndarray]] = {}
    for record in records:
        ticks = record["first"] + np.arange(record["ticks"])
        kept = ticks % stride == 0
        kept[-1] |= record["totals"]["over"]
        stretch = {
            "t": ticks[kept],
            "attacker_status": record["status"][kept].astype(np.int64),
            "defender_lost": record["lost"][kept],
            "strings": record["strings"][record["strings"][:, 0] % stride == 0],
            "snaps": record["snaps"],
            "wind": record["wind"][kept],
            "defender_command": record["command"][kept],
        }
        for team in ("attacker", "defender"):
            stretch[f"{team}s"], stretch[f"{team}_accel"] = (
                record[f"{team}s"][kept, :, :4],
                record[f"{team}s"][kept, :, 4:],
            )
        for name, array in stretch.items():
            parts.setdefault(name, []).append(array)
    arrays = {name: np.concatenate(parts.pop(name)) for name in list(parts)}
    if arrays and stride == 1:  # a run that was cut short ends like any other: with nothing acting
        arrays["attacker_accel"][-1] = arrays["defender_accel"][-1] = arrays["defender_command"][-1] = 0.0
        for name in ("strings", "snaps"):
            arrays[name] = arrays[name][arrays[name][:, 0] < arrays["t"][-1]]
    return arrays


def write_npz(arrays: Arrays, out: Path) -> None:
    with out.open("wb") as file:
        np.savez(file, allow_pickle=False, **arrays)


def write_csv(arrays: Arrays, out: Path) -> None:
    partners: dict[tuple[int, int], list[int]] = {}
    for tick, a, b in arrays["strings"].tolist():
        partners.setdefault((tick, a), []).append(b)
        partners.setdefault((tick, b), []).append(a)
    with out.open("w", newline="", encoding="utf-8") as file:
        table = csv.writer(file)
        table.writerow(["tick", "t", "team", "id", "x", "y", "vx", "vy", "ux", "uy", "status", "string_1", "string_2"])
        for tick, t in enumerate(arrays["t"].tolist()):
            states = {
                "attacker": [OUTCOMES[status] for status in arrays["attacker_status"][tick]],
                "defender": ["lost" if lost else "active" for lost in arrays["defender_lost"][tick]],
            }
            for team, statuses in states.items():
                for k, row in enumerate(np.hstack([arrays[f"{team}s"][tick], arrays[f"{team}_accel"][tick]]).tolist()):
                    tied = partners.get((tick, k), []) if team == "defender" else []
                    table.writerow([tick, round(t, 9), team, k, *row, statuses[k], *[*tied, "", ""][:2]])
