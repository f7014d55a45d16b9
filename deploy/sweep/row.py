"""One run of a sweep, boiled down to a row."""

import contextlib
import hashlib
import numbers
import tempfile
import time
from decimal import Decimal
from pathlib import Path
from typing import Any

import numpy as np

from stringnet.core import plugins
from stringnet.core.errors import InputError, RunError, notes_of
from stringnet.core.scenario.assumptions import uncertified_at_start
from stringnet.core.scenario.reading import scenario_text
from stringnet.core.scenario.schema import Scenario, attacker_starts
from stringnet.deploy.code.bundle import Code, install
from stringnet.deploy.hosting.stopping import Stopped
from stringnet.deploy.runtimes.lockstep import run_inline
from stringnet.sim.output.export import export
from stringnet.sim.output.losses import losses
from stringnet.sim.output.recording import FILE, Reader
from stringnet.sim.output.summary import RunningSummary, bit_rate

LOSS = "attacker {attacker} from {since:g} s: {cause}"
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
    "certified",
    "broken_assumptions",
    "losses",
    "agreement_time",
    "picture_age",
    "messages_sent",
    "messages_lost",
    "messages_late",
    "bytes_sent",
    "channel_bit_rate",
    "channel_busy",
    "channel_dropped",
    "attack",
    "trial",
    "wall_time",
    "error",
)


def run_one(scenario: Scenario, code: Code | None, judge: tuple[str, Code] | None, stopped: Stopped) -> dict[str, Any]:
    """The row for this scenario. `judge` names a `module:function` that adds columns from (scenario file, trace)."""
    began = time.perf_counter()
    try:
        install(code or Code())
        flown = hashlib.sha256()
        tally = RunningSummary(scenario.dt, len(attacker_starts(scenario)))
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
            summary = tally.summary()
            summary["losses"] = losses(scenario, folder, summary)
            row = _row(summary) | {"wall_time": round(time.perf_counter() - began, 3)}
            row["certified"] = not uncertified_at_start(scenario)
            row["trial"] = "t" + flown.hexdigest()[:15]
            if judge:
                row |= _judged(judge, scenario, folder)
    except Exception as error:
        failure = {"error": str(error)}
        if not isinstance(error, InputError | RunError):
            failure["error"] = f"{type(error).__name__}: {error}"
        if lines := notes_of(error):
            failure["traceback"] = "\n".join(lines)
        return failure
    return row


def _judged(judge: tuple[str, Code], scenario: Scenario, folder: Path) -> dict[str, Any]:
    name, code = judge
    install(code)
    (folder / "scenario.toml").write_text(scenario_text(scenario), "utf-8")
    export(folder, folder / "trace.npz")
    plugin = plugins.Plugin(name)
    verdict = plugin(folder / "scenario.toml", folder / "trace.npz")
    if not hasattr(verdict, "items"):
        raise plugin.fault(f"returned {type(verdict).__name__}; a judge returns a dictionary of columns")
    return {f"judge_{key}": judge_value(value) for key, value in verdict.items()}


def judge_value(value: Any) -> bool | int | float | str | None:
    """A number of any kind, or an array that holds one, as Python's own. Anything else becomes text."""
    if value is None or value is np.ma.masked:
        return None
    if hasattr(value, "item"):
        with contextlib.suppress(ValueError, RuntimeError):  # it holds several
            value = value.item()
    if isinstance(value, bool):
        return value
    if isinstance(value, numbers.Integral):
        return int(value)
    if isinstance(value, numbers.Real | Decimal):
        return float(value)
    return str(value)


def _row(summary: dict[str, Any]) -> dict[str, Any]:
    messages = summary["messages"].values()
    age = summary["information_age"]["picture"]
    agreed = [entry["seconds"] for entry in summary["agreements"] if entry["seconds"] is not None]
    return {key: summary[key] for key in COPIED} | {
        "broken_assumptions": " ".join(sorted({entry["guarantee"] for entry in summary["broken_assumptions"]})),
        "losses": " | ".join(LOSS.format_map(loss) for loss in summary["losses"]),
        "splits": len(summary["splits"]),
        "agreement_time": max(agreed, default=None),
        "picture_age": age and age["mean"],
        **{f"messages_{key}": sum(counts[key] for counts in messages) for key in ("sent", "lost", "late")},
        "bytes_sent": sum(counts["bytes"] for counts in messages),
        "channel_bit_rate": round(bit_rate(summary)),
        "channel_busy": summary["channel"]["busy"],
        "channel_dropped": summary["channel"]["dropped"],
    }
