"""One run of a sweep, boiled down to a row."""

import hashlib
import tempfile
import time
import tomllib
from pathlib import Path
from typing import Any

from stringnet.core import plugins
from stringnet.core.errors import InputError, RunError
from stringnet.core.scenario.reading import load_scenario, scenario_text
from stringnet.core.scenario.schema import Scenario, attacker_starts
from stringnet.deploy.code.bundle import Code, install
from stringnet.deploy.runtimes.lockstep import run_inline
from stringnet.deploy.runtimes.stopping import Stopped
from stringnet.sim.output.export import export
from stringnet.sim.output.recording import FILE, Reader
from stringnet.sim.output.summary import Tally

COPIED = (
    "won",
    "intercepted",
    "herded",
    "breached",
    "active",
    "collisions",
    "strikes",
    "snaps",
    "fouls",
    "least_separation",
    "duration",
    "lead_changes",
    "filter_relaxed",
)
COLUMNS = (
    *COPIED,
    "splits",
    "broken_assumptions",
    "agreement_time",
    "picture_age",
    "messages_sent",
    "messages_lost",
    "messages_late",
    "bytes_sent",
    "attack",
    "trial",
    "wall_time",
    "error",
)


def run_one(text: str, code: Code | None, judge: tuple[str, Code] | None, stopped: Stopped) -> dict[str, Any]:
    """The row for this scenario. `judge` names a `module:function` that adds columns from (scenario file, trace)."""
    began = time.perf_counter()
    try:
        install(code or Code())
        scenario = load_scenario(tomllib.loads(text))
        flown = hashlib.sha256()
        tally = Tally(scenario.dt, len(attacker_starts(scenario)))
        with tempfile.TemporaryDirectory(prefix="stringnet-") as name:
            folder = Path(name)
            with (folder / FILE).open("wb") as file:
                run_inline(scenario, file.write, stopped)
            for record in Reader(folder).records():
                tally.add(record)
                for array in ("attackers", "defenders", "status"):
                    flown.update(record[array])
            if not tally.totals["over"]:
                raise RunError("it was told to stop")
            row = _row(tally.summary()) | {"wall_time": round(time.perf_counter() - began, 3)}
            row |= {"attack": _attack(scenario), "trial": "t" + flown.hexdigest()[:15]}
            if judge:
                install(judge[1])
                (folder / "scenario.toml").write_text(scenario_text(scenario), "utf-8")
                export(folder, folder / "trace.npz")
                verdict = plugins.Plugin(judge[0])(folder / "scenario.toml", folder / "trace.npz")
                row |= {
                    f"judge_{key}": value if isinstance(value, int | float | None) else str(value)
                    for key, value in verdict.items()
                }
    except Exception as error:
        return {"error": str(error) if isinstance(error, InputError | RunError) else f"{type(error).__name__}: {error}"}
    return row


def _attack(scenario: Scenario) -> str:
    """Rows with the same one start from the same places."""
    return "a" + hashlib.sha256(repr((attacker_starts(scenario), scenario.world.protected)).encode()).hexdigest()[:15]


def _row(summary: dict[str, Any]) -> dict[str, Any]:
    messages, age = summary["messages"].values(), summary["information_age"]["picture"]
    agreed = [entry["seconds"] for entry in summary["agreements"] if entry["seconds"] is not None]
    return {key: summary[key] for key in COPIED} | {
        "broken_assumptions": " ".join(sorted({entry["guarantee"] for entry in summary["broken_assumptions"]})),
        "splits": len(summary["splits"]),
        "agreement_time": max(agreed, default=None),
        "picture_age": age and age["mean"],
        **{f"messages_{key}": sum(counts[key] for counts in messages) for key in ("sent", "lost", "late")},
        "bytes_sent": sum(counts["bytes"] for counts in messages),
    }
