"""The scenario `flight` on each stand-in autopilot, compared with the planar model."""

from typing import Any

import numpy as np

from stringnet.core.vehicles.dynamics import gain_arrays
from stringnet.deploy.bench.report import Report
from stringnet.deploy.flight.autopilots import AUTOPILOTS
from stringnet.deploy.run.perform import run
from stringnet.sim.output.trace import Arrays

PREDICTION_TICKS = 20


def _model_error(arrays: Arrays, dt: float, drag: float) -> float:
    """The largest error of the planar model's prediction, PREDICTION_TICKS ahead with the same commands [m]."""
    positions = arrays["defenders"][:, :, :2]
    velocities = arrays["defenders"][:, :, 2:]
    thrusts = arrays["defender_accel"]  # the commands, after the delay and the lag
    starts = len(positions) - PREDICTION_TICKS
    velocity_gain, thrust_gain = gain_arrays(dt * np.arange(PREDICTION_TICKS, -1, -1.0), drag)
    forced = sum(thrusts[k : k + starts] * (thrust_gain[k] - thrust_gain[k + 1]) for k in range(PREDICTION_TICKS))
    predicted = positions[:starts] + velocities[:starts] * velocity_gain[0] + forced
    return float(np.linalg.norm(positions[PREDICTION_TICKS:] - predicted, axis=2).max())


def _row(kind: str, stored: Any, planar: Arrays) -> dict[str, Any]:
    arrays = stored.arrays()
    ticks = min(len(arrays["t"]), len(planar["t"]))
    gap = np.linalg.norm(arrays["defenders"][:ticks, :, :2] - planar["defenders"][:ticks, :, :2], axis=2)
    return {
        "autopilot": kind,
        **{key: stored.summary[key] for key in ("won", "herded", "duration")},
        "RMS gap to the planar run m": float(np.sqrt(np.mean(gap**2))),
        "most": float(gap.max()),
        "most off the model in 1 s": _model_error(arrays, stored.scenario.dt, stored.scenario.world.drag),
    }


def measure(report: Report) -> None:
    """Tabulate each flight's outcome, and its distance from the planar run [m]."""
    overrides = {}
    kinds = list(AUTOPILOTS)
    trials = 3
    if report.quick:
        overrides = {"duration": 2}
        kinds = kinds[:1]
        trials = 1
    planar = run("flight", report.folder / "planar", overrides=overrides, runtime="inline").arrays()
    rows = []
    for kind in kinds:
        for trial in range(trials):
            stored = run("flight", report.folder / f"{kind}-{trial}", overrides=overrides, autopilot=kind)
            rows.append(_row(kind, stored, planar))
    report.table("flight", rows)
