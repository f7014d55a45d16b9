"""The command `stringnet calibrate`. Only its result goes to standard output."""

import json
import logging
import math
import signal
import sys
from typing import Any

from stringnet.core.errors import InputError, RunError
from stringnet.deploy.cli.options import Arguments
from stringnet.deploy.cli.terminal import err
from stringnet.deploy.flight.calibration import Measurement, Survey, fly, survey
from stringnet.deploy.flight.calibration_plan import Plan, plan_flight
from stringnet.deploy.hosting.stopping import interruptible

UNITS = {"tilt": "degrees", "speed": "m/s", "accel": "m/s^2", "jerk": "m/s^3", "timeout": "s"}  # of each limit


def calibrate(arguments: Arguments) -> None:
    """Read a hovering vehicle's limits, fly a pattern once the operator confirms, and print scenario values."""
    for flag in ("box", "max_accel", "drag", "timeout"):
        if getattr(arguments, flag) <= 0:
            raise InputError(f"--{flag.replace('_', '-')}: must be above 0")
    logging.getLogger("stringnet").setLevel(logging.ERROR)  # a node's advice, such as to give go, does not apply
    err.print("Waiting for the vehicle to hover.")
    with interruptible() as stopped:
        vehicle = survey(arguments.mavlink, arguments.timeout, stopped)
    plan = plan_flight(vehicle.limits, arguments.max_accel, arguments.drag, arguments.box)
    err.print(_announcement(vehicle, plan))
    if not arguments.yes:
        _confirm()
    err.print("Flying. Ctrl-C makes the vehicle hold, and the pilot can take it at any time.")
    before = signal.signal(signal.SIGTSTP, signal.SIG_IGN)  # a process that is suspended cannot brake
    try:
        with interruptible() as stopped:
            measurement = fly(arguments.mavlink, plan, arguments.timeout, stopped)
    finally:
        signal.signal(signal.SIGTSTP, before)
    err.print("Done. The pilot can take the vehicle.")
    result = _result(vehicle, plan, measurement)
    print(json.dumps(result) if arguments.json else _as_toml(result))


def _announcement(vehicle: Survey, plan: Plan) -> str:
    return (
        f"The {vehicle.autopilot.name} vehicle will fly for {plan.duration:.0f} s at its present height, at up to "
        f"{plan.top_speed:.1f} m/s, with reversals of {plan.settings.defenders.max_accel:g} m/s^2.\n"
        f"Its box is {plan.box:g} m by {plan.box:g} m: {plan.box / 2:g} m north, east, south and west of where it "
        "hovers. Keep the box, and room to brake around it, clear of people and obstacles."
    )


def _confirm() -> None:
    print("Type yes to fly: ", end="", file=sys.stderr, flush=True)
    answer = sys.stdin.readline() if sys.stdin else ""
    if not answer.endswith("\n"):
        print(file=sys.stderr)
    if answer.strip().lower() not in ("y", "yes"):
        raise RunError("nothing was flown: the flight was not confirmed; type yes, or in a script give --yes")


def _result(vehicle: Survey, plan: Plan, measurement: Measurement) -> dict[str, Any]:
    """The keys `world`, `defenders` and `vehicle` are a scenario's."""
    limits = {}
    for name in UNITS:
        limit = getattr(vehicle.limits, name)
        if math.isfinite(limit.value):
            limits[name] = {"value": round(limit.value, 3), "parameter": limit.parameter}
    settings = plan.settings
    return {
        "autopilot": vehicle.autopilot.name,
        "limits": limits,
        "measured": {"worst_error": round(measurement.worst_error, 2), "top_speed": round(measurement.top_speed, 1)},
        "world": {"drag": settings.world.drag},
        "defenders": {"max_accel": settings.defenders.max_accel},
        "vehicle": {
            "delay": settings.vehicle.delay,
            "lag": settings.vehicle.lag,
            "tracking_error": measurement.tracking_error,
        },
    }


def _as_toml(result: dict[str, Any]) -> str:
    lines = [f"# The limits of this {result['autopilot']} vehicle:"]
    for name, limit in result["limits"].items():
        lines.append(f"#   {name} {limit['value']:g} {UNITS[name]} ({limit['parameter']})")
    measured = result["measured"]
    lines.append(f"# At up to {measured['top_speed']} m/s it stayed within {measured['worst_error']} m of its model.")
    lines.append("# Set these keys in your scenario, and add vehicle.position_error for your position source.")
    for table in ("world", "defenders", "vehicle"):
        lines += ["", f"[{table}]"]
        lines += [f"{key} = {value!r}" for key, value in result[table].items()]
    return "\n".join(lines)
