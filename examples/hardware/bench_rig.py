"""A body and a sensor that need no simulator: a model vehicle, and a scripted attacker.

For a real fleet, `read` returns what the autopilot or the tracker last reported, and `write` passes the command on.

    stringnet node defender --id 0 --fleet FILE --body bench_rig:vehicle
    stringnet node coordinator --fleet FILE --sensor bench_rig:radar
"""

import math
import time
from typing import Any

from stringnet import BodyState, Command, Sensed

WATCHDOG = 0.5  # a command is held this long [s]; after that, drag stops the vehicle


class Vehicle:
    def __init__(self, place: complex, drag: float) -> None:
        self._r, self._v, self._u, self._drag = place, 0j, 0j, drag
        self._updated = self._commanded = time.monotonic()

    def read(self) -> BodyState:
        now = time.monotonic()
        dt, u = now - self._updated, self._u if now - self._commanded < WATCHDOG else 0j
        gain = -math.expm1(-self._drag * dt) / self._drag
        self._r += self._v * gain + u * (dt - gain) / self._drag
        self._v += (u - self._drag * self._v) * gain
        self._updated = now
        return BodyState(self._r.real, self._r.imag, self._v.real, self._v.imag, tied=())

    def write(self, command: Command) -> None:
        self._u, self._commanded = complex(command.ux, command.uy), time.monotonic()
        if command.status:  # about once a second
            print(f"{command.status.role} {self._r.real:.2f} {self._r.imag:.2f} capture {command.capture}", flush=True)


class Radar:
    """Reports one attacker, which hovers four radii east of the protected centre."""

    def __init__(self, area: Any) -> None:
        self._place = area.center[0] + 4 * area.radius, area.center[1]

    def read(self) -> Sensed:
        return Sensed.of([(0, *self._place, 0.0, 0.0)])


def vehicle(defender: int, settings: Any) -> Vehicle:
    return Vehicle(complex(*settings.defenders.positions[defender]), settings.world.drag)


def radar(settings: Any) -> Radar:
    return Radar(settings.world.protected)
