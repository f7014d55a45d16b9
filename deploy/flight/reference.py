"""The onboard model: the scenario's planar vehicle, flown beside a real one. No I/O and no clock.

The defender commands this model, and the autopilot is sent the model's position, velocity and acceleration. The
separation guarantee is about the model, so the vehicle shares it for as long as it stays near (`tracking.py`).

The model advances in whole ticks, as the simulator's bodies do. A command acts for one tick. In a tick for which no
command came the model brakes, since braking is the only thrust that the stopping-set guard always allows.
"""

import math
from typing import NamedTuple

from stringnet.core.geometry.plane import State, cap
from stringnet.core.scales import Scales
from stringnet.core.settings import Settings
from stringnet.core.vehicles.airframe import Airframe
from stringnet.core.vehicles.dynamics import advance
from stringnet.core.vehicles.stopping import Stopping

JITTER = 0.25  # a call that comes within this share of a tick from the tick's start belongs to that tick
PHASE_GAIN = 0.05  # on each tick, the model's clock takes up this share of its offset from the caller's
LONGEST_GAP = 60.0  # a longer gap between calls is not flown in full, since the model is at rest by then [s]


class SetPoint(NamedTuple):
    """What the vehicle should be doing at one instant."""

    r: complex  # [m]
    v: complex  # [m/s]
    a: complex  # [m/s²]


class OnboardModel:
    """On each tick, call `advance_to`, then `command` or `brake`, and send `set_point`. Times are on any one clock."""

    def __init__(self, settings: Settings, now: float, start: State) -> None:
        """Start at `now` [s] in steady flight, with the vehicle's position and velocity."""
        self._scales = Scales(settings)
        self._stopping = Stopping(self._scales)
        self.restart(now, start)

    def restart(self, now: float, start: State) -> None:
        """Forget all commands, and start again in steady flight."""
        scales = self._scales
        self.state = start  # at the start of the present tick
        self._tick_time = now  # [s]
        self._airframe = Airframe(scales.settings.vehicle, scales.dt, scales.drag * start.v)
        self._command: complex | None = None  # None brakes
        self._commanded = False  # whether the present tick has had its command or brake

    def move_to(self, now: float, vehicle: State) -> None:
        """Take the vehicle's position and velocity at `now` [s], and keep the thrust that has built up."""
        self.state = vehicle
        self._tick_time = now

    def advance_to(self, now: float) -> None:
        """Fly every tick that has ended by `now` [s]."""
        scales = self._scales
        self._tick_time = max(self._tick_time, now - LONGEST_GAP)
        behind = (now - self._tick_time) / scales.dt  # [ticks]
        ticks = math.floor(behind + JITTER)
        if self._commanded and behind > JITTER:  # so that an early call does not drop the last command
            ticks = max(ticks, 1)
        for _ in range(ticks):
            thrust = self._airframe.act(self._next_command())
            self.state = State(*advance(*self.state, thrust, scales.dt, scales.drag))
            self._tick_time += scales.dt
            self._command = None
            self._commanded = False
        if ticks > 0:
            self._tick_time += PHASE_GAIN * (now - self._tick_time)

    def command(self, thrust: complex) -> None:
        """Command a thrust [m/s²] for the present tick."""
        self._command = cap(thrust, self._scales.accel)
        self._commanded = True

    def brake(self) -> None:
        """Brake for the present tick. Once at rest, the model stays where it is."""
        self._command = None
        self._commanded = True

    def reference(self, state: State) -> State:
        """The state of the reference model, which has no lag or delay, for a body in `state` with this thrust."""
        return self._airframe.reference(state, self._scales.drag)

    def set_point(self, now: float) -> SetPoint:
        """The model at `now` [s], which is within a tick of the last call to `advance_to`."""
        scales = self._scales
        thrust = self._airframe.next_thrust(self._next_command())
        r, v = advance(*self.state, thrust, now - self._tick_time, scales.drag)
        return SetPoint(r, v, thrust - scales.drag * v)

    def _next_command(self) -> complex:
        if self._command is None:
            return self._stopping.braking(self.reference(self.state).v)[0]
        return self._command
