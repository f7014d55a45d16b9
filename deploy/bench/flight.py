"""`flight` through each autopilot's protocol, beside the planar model."""

import numpy as np

from stringnet.core.vehicles.dynamics import gain_arrays
from stringnet.deploy.bench.report import Report
from stringnet.deploy.flight.autopilots import AUTOPILOTS
from stringnet.deploy.run.perform import run
from stringnet.sim.output.trace import Arrays

AHEAD = 20  # ticks


def _model_error(arrays: Arrays, dt: float, drag: float) -> float:
    """The farthest that a defender ends from where the planar model would have flown the same commands [m]."""
    states, command = arrays["defenders"], arrays["defender_command"]
    count, (e1, e2) = len(states) - AHEAD, gain_arrays(dt * np.arange(AHEAD, -1, -1.0), drag)
    pushes = sum(command[k : k + count] * (e2[k] - e2[k + 1]) for k in range(AHEAD))
    expected = states[:count, :, :2] + states[:count, :, 2:] * e1[0] + pushes
    return float(np.linalg.norm(states[AHEAD:, :, :2] - expected, axis=2).max())


def measure(report: Report) -> None:
    overrides, rows = {"duration": 2} if report.quick else {}, []
    planar = run("flight", report.folder / "planar", overrides=overrides, runtime="inline").arrays()
    for kind in list(AUTOPILOTS)[: 1 if report.quick else None]:
        for trial in range(1 if report.quick else 3):
            stored = run("flight", report.folder / f"{kind}-{trial}", overrides=overrides, autopilot=kind)
            arrays, scenario = stored.arrays(), stored.scenario
            ticks = min(len(arrays["t"]), len(planar["t"]))
            gap = np.linalg.norm(arrays["defenders"][:ticks, :, :2] - planar["defenders"][:ticks, :, :2], axis=2)
            rows.append(
                {"autopilot": kind}
                | {key: stored.summary[key] for key in ("won", "herded", "duration")}
                | {"RMS gap to the planar run m": float(np.sqrt(np.mean(gap**2))), "most": float(gap.max())}
                | {"most off the model in 1 s": _model_error(arrays, scenario.dt, scenario.world.drag)}
            )
    report.table("flight", rows)
