"""A vehicle's limits, read from its autopilot's parameters, and whether it can follow a scenario's planar model."""

import math
from collections.abc import Mapping
from typing import NamedTuple

from stringnet.core.settings import Settings
from stringnet.deploy.flight.autopilots import GRAVITY, Autopilot

# ArduPilot corrects its target with at most WPNAV_ACCEL. This is just under the least share that has been flown.
CORRECTION_SHARE = 0.6  # of max_accel
ROUNDING = 1.001  # parameters arrive as 32-bit floats
TIMEOUT_TICKS = 2  # an autopilot must wait at least this long for a set-point
DEFAULT_ANGULAR_ACCEL = 1100.0  # of ArduPilot, in roll and pitch [degrees/s²]


class Limit(NamedTuple):
    """One limit of a vehicle, and the parameter that sets it."""

    value: float  # in metres, seconds and degrees
    parameter: str
    unit: float = 1.0  # of the parameter, in the same units

    def __str__(self) -> str:
        return f"{self.parameter}={self.value / self.unit:g}"

    def raised_to(self, value: float) -> str:
        """The setting of the parameter that gives at least `value`."""
        return f"{self.parameter}={round_up(value / self.unit):g}"


NO_LIMIT = Limit(math.inf, "")


class VehicleLimits(NamedTuple):
    """What binds a vehicle in the mode in which it obeys set-points."""

    tilt: Limit  # [degrees]
    speed: Limit  # [m/s]
    accel: Limit  # with which the autopilot corrects its target [m/s²]
    jerk: Limit  # [m/s³]
    timeout: Limit  # for which it keeps the last set-point [s]
    snap: float  # the rate of change of jerk that its angular acceleration allows [m/s⁴]

    @property
    def usable_jerk(self) -> float:
        """ArduPilot lowers its jerk limit to what the attitude controller can average [m/s³]."""
        return min(self.jerk.value, math.sqrt(self.accel.value * self.snap) / 2)

    @property
    def max_accel(self) -> float:
        """The largest `defenders.max_accel` that tilt and acceleration allow [m/s²]."""
        return min(GRAVITY * math.tan(math.radians(min(self.tilt.value, 89))), self.accel.value / CORRECTION_SHARE)

    def least_lag(self, max_accel: float) -> float:
        """The `vehicle.lag` [s] at which a full reversal, whose jerk is 2 max_accel / lag, is within the limit."""
        return 2 * max_accel / self.usable_jerk


def round_up(value: float) -> float:
    """The value, rounded up to two decimals."""
    return math.ceil(round(100 * value, 3)) / 100


def round_down(value: float) -> float:
    """The value, rounded down to two decimals."""
    return math.floor(round(100 * value, 3)) / 100


def _spellings(autopilot: Autopilot) -> list[Mapping[str, float]]:
    """For each parameter that is read, its names in different firmware versions."""
    timeout = {autopilot.timeout_parameter: 1.0}
    limits = [autopilot.tilt, autopilot.position_tilt, autopilot.speed, autopilot.accel, autopilot.jerk, timeout]
    return [names for names in (*limits, *autopilot.angular_accel) if names]


def parameter_names(autopilot: Autopilot, known: Mapping[str, float]) -> list[str]:
    """The parameters to request: each under the name that this firmware has answered to, or else under all."""
    wanted: list[str] = []
    for names in _spellings(autopilot):
        wanted += [name for name in names if name in known] or names
    return wanted


def has_limits(autopilot: Autopilot, parameters: Mapping[str, float]) -> bool:
    """Whether the autopilot has reported its tilt, speed, acceleration and jerk, as far as it has such limits."""
    limits = (autopilot.tilt, autopilot.speed, autopilot.accel, autopilot.jerk)
    return all(parameters.keys() & names.keys() for names in limits if names)


def _limit(units: Mapping[str, float], parameters: Mapping[str, float], default: float) -> Limit:
    """The first parameter in `units` that is set. An unreported one has its default, and so has one that is 0."""
    for name, unit in units.items():
        if parameters.get(name, 0) > 0:
            return Limit(parameters[name] * unit, name, unit)
    if not units:
        return NO_LIMIT
    name, unit = next(iter(units.items()))
    return Limit(default, name, unit)


def read_limits(autopilot: Autopilot, parameters: Mapping[str, float]) -> VehicleLimits:
    """The limits that follow from the parameters that the autopilot has reported."""
    tilt = _limit(autopilot.tilt, parameters, autopilot.default_tilt)
    position_tilt = _limit(autopilot.position_tilt, parameters, math.inf)
    angular_accels = [_limit(axis, parameters, DEFAULT_ANGULAR_ACCEL).value for axis in autopilot.angular_accel]
    timeout = parameters.get(autopilot.timeout_parameter, autopilot.timeout)
    return VehicleLimits(
        tilt=min(tilt, position_tilt),
        speed=_limit(autopilot.speed, parameters, autopilot.default_speed),
        accel=_limit(autopilot.accel, parameters, autopilot.default_accel),
        jerk=_limit(autopilot.jerk, parameters, autopilot.default_jerk),
        timeout=Limit(timeout, autopilot.timeout_parameter),
        snap=GRAVITY * math.radians(min(angular_accels, default=math.inf)),
    )


def beyond_limits(autopilot: Autopilot, settings: Settings, parameters: Mapping[str, float]) -> str:
    """Why the vehicle cannot follow the scenario, with scenario keys and parameters that would do; or "" if it can."""
    limits = read_limits(autopilot, parameters)
    max_accel = settings.defenders.max_accel
    keys = _keys_that_would_do(limits, settings)
    if not keys:
        return ""
    needs = [
        (limits.tilt, math.degrees(math.atan2(max_accel, GRAVITY))),
        (limits.speed, max_accel / settings.world.drag),
        (limits.timeout, TIMEOUT_TICKS * settings.dt),
    ]
    needed_accel = CORRECTION_SHARE * max_accel
    lag = settings.vehicle.lag
    too_sudden = limits.least_lag(max_accel) > ROUNDING * lag
    if too_sudden and lag:
        needed_jerk = 2 * max_accel / lag
        needs.append((limits.jerk, needed_jerk))
        needed_accel = max(needed_accel, (2 * needed_jerk) ** 2 / limits.snap)
    needs.append((limits.accel, needed_accel))
    short = [(limit, needed) for limit, needed in needs if needed > ROUNDING * limit.value]
    causes = [str(limit) for limit, _ in short]
    if too_sudden and not lag:  # no value of a parameter lets thrust change in no time
        return f"it has {', '.join([*causes, str(limits.jerk)])}, and the scenario has no lag; set {', '.join(keys)}"
    remedies = [limit.raised_to(needed) for limit, needed in short]
    return f"it has {', '.join(causes)}; set {', '.join(keys)} in the scenario, or {', '.join(remedies)} on the vehicle"


def _keys_that_would_do(limits: VehicleLimits, settings: Settings) -> list[str]:
    """The changes that together bring the scenario within the limits."""
    keys = []
    max_accel = settings.defenders.max_accel
    allowed_accel = min(limits.max_accel, limits.speed.value * settings.world.drag)
    if max_accel > ROUNDING * allowed_accel:
        max_accel = round_down(allowed_accel)
        keys.append(f"defenders.max_accel={max_accel:g}")
    if limits.least_lag(max_accel) > ROUNDING * settings.vehicle.lag:
        keys.append(f"vehicle.lag={round_up(limits.least_lag(max_accel)):g}")
    if TIMEOUT_TICKS * settings.dt > ROUNDING * limits.timeout.value:
        keys.append(f"dt={max(round_down(limits.timeout.value / TIMEOUT_TICKS), 0.01):g}")
    return keys
