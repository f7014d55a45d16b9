"""The replay page: a recording thinned to what a browser needs, inside one HTML file."""

import json
import math
from pathlib import Path
from typing import Any

import numpy as np

from stringnet.core.scenario.schema import Scenario, attacker_starts
from stringnet.core.typed import plain
from stringnet.sim.output.recording import Reader, Record
from stringnet.sim.output.stored import Run

MOST_POSITIONS = 400_000  # over all frames; the page interpolates between them
MOST_REPORTS = 25_000  # of defenders' beliefs
LISTS = ("frames", "events", "roles", "beliefs", "health")


class Replay:
    """Turns records into the page's data, one piece for each, so that a live page can ask for what is new."""

    def __init__(self, scenario: Scenario, duration: float) -> None:
        self._dt, self._quantum = scenario.dt, 10 ** math.floor(math.log10(scenario.defenders.string_length / 200))
        attackers, defenders = len(attacker_starts(scenario)), len(scenario.defenders.positions)
        self._stride = max(2, math.ceil(duration / scenario.dt * (attackers + defenders) / MOST_POSITIONS))
        self._report_period = duration * defenders / MOST_REPORTS
        self.header = {
            "name": scenario.name,
            "world": plain(scenario.world),
            "quantum": self._quantum,
            "string": scenario.defenders.string_length,
            "contact": 2 * scenario.defenders.radius,
            "attackers": attackers,
            "defenders": defenders,
        }
        self._roles: dict[int, list[Any]] = {}
        self._reported: dict[int, float] = {}
        self._sent = self._lost = 0
        self._ages: list[float] = []

    def _whole(self, metres: Any) -> list[int]:
        return np.rint(np.ravel(metres) / self._quantum).astype(int).tolist()

    def piece(self, record: Record) -> dict[str, list[Any]]:
        first, count, strings = record["first"], record["ticks"], record["strings"]
        piece: dict[str, list[Any]] = {name: [] for name in LISTS}
        for k in range(count):
            if (first + k) % self._stride == 0 or (k == count - 1 and record["totals"]["over"]):
                frame = {
                    "t": round((first + k) * self._dt, 6),
                    "a": self._whole(record["attackers"][k, :, :2]),
                    "d": self._whole(record["defenders"][k, :, :2]),
                    "strings": strings[strings[:, 0] == first + k, 1:].ravel().tolist(),
                    "status": "".join(map(str, record["status"][k])),
                    "lost": np.flatnonzero(record["lost"][k]).tolist(),
                }
                piece["frames"].append(frame)
        piece["events"] = [[event[key] for key in ("t", "node", "kind", "text")] for event in record["events"]]
        ages = []
        for tick, node, role, _, lead, targets, reason, beliefs, age, _ in record["statuses"]:
            t, now = round(tick * self._dt, 6), [role, lead, targets, reason]
            changed, self._roles[node] = now != self._roles.get(node), now
            piece["roles"] += [[t, node, *now]] if changed else []
            ages += [] if age is None else [age]
            if changed or t - self._reported[node] >= self._report_period:
                self._reported[node], truth = t, record["attackers"][min(max(tick - first, 0), count - 1)]
                known = [
                    [i, *self._whole([*truth[i, :2], x - truth[i, 0], y - truth[i, 1]])]
                    for i, x, y, *_ in beliefs
                    if i < len(truth)
                ]
                piece["beliefs"].append([t, node, age and round(age, 2), known])
        # Reports beat against the pictures' period, so the mean is over two records.
        ages, self._ages = self._ages + ages, ages
        piece["health"] = [
            [round(first * self._dt, 6), *self._health(record), round(sum(ages) / len(ages), 3) if ages else None]
        ]
        return piece

    def _health(self, record: Record) -> tuple[float | None, float | None]:
        """The least separation in this stretch, and the percentage of its messages that were lost."""
        totals = record["totals"]
        tables = [totals["messages"], *(host.get("messages", {}) for host in totals["hosts"].values())]
        sent, lost = (sum(counts[key] for table in tables for counts in table.values()) for key in ("sent", "lost"))
        loss = round(100 * (lost - self._lost) / (sent - self._sent), 1) if sent > self._sent else None
        self._sent, self._lost = sent, lost
        return round(record["separation"], 3) if record["separation"] < math.inf else None, loss


def merged(pieces: list[dict[str, list[Any]]]) -> dict[str, list[Any]]:
    return {name: [item for piece in pieces for item in piece[name]] for name in LISTS}


def page(data: dict[str, Any]) -> str:
    """The HTML. The data is JSON with every < escaped, so no text in it can become markup."""
    html, style, script = (
        Path(__file__).with_name(f"viewer.{kind}").read_text("utf-8") for kind in ("html", "css", "js")
    )
    payload = json.dumps(data, separators=(",", ":")).replace("<", "\\u003c")
    return html.replace("/*STYLE*/", style).replace("/*SCRIPT*/", script).replace("/*DATA*/", payload)


def run_page(run: Run) -> str:
    replay = Replay(run.scenario, run.summary["duration"])
    data = merged([replay.piece(record) for record in Reader(run.folder).records()])
    return page(replay.header | data | {"live": False, "collisions": run.summary["collisions"]})
