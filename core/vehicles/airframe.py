"""The airframe between a command and its thrust: a delay, and then a first-order lag."""

import math
from collections import deque
from typing import Any

from stringnet.core.geometry.plane import State
from stringnet.core.settings import Vehicle
from stringnet.core.vehicles.dynamics import advance


class Airframe:
    """The actuator model of one vehicle, or of an array of vehicles if `idle`, the zero thrust, is an array.

    The simulator applies it to the bodies, and each defender keeps a copy as a model of itself.
    """

    def __init__(self, vehicle: Vehicle, dt: float, idle: Any = 0j) -> None:
        self._dt = dt
        self.keep = 0.0  # the share of the last tick's thrust that remains
        if vehicle.lag:
            self.keep = math.exp(-dt / vehicle.lag)
        self.waiting: deque[Any] = deque([idle] * round(vehicle.delay / dt))  # commands yet to act, oldest first
        self.thrust = idle  # [m/s²]
        self.ideal = not (self.keep or self.waiting)  # whether the thrust always equals the command
        self.actuation_delay = dt * (len(self.waiting) + self.keep / (1 - self.keep))  # mean of the response [s]

    def act(self, command: Any) -> Any:
        """Take this tick's command, and return this tick's thrust [m/s²]."""
        if self.waiting:
            self.waiting.append(command)
            command = self.waiting.popleft()
        if self.keep:
            self.thrust = command + (self.thrust - command) * self.keep
        else:
            self.thrust = command
        return self.thrust

    def next_thrust(self, command: complex) -> complex:
        """What `act` would return for this command [m/s²]."""
        acting = self.waiting[0] if self.waiting else command
        return complex(acting + (self.thrust - acting) * self.keep)

    def reference(self, own: State, drag: float, wind: complex = 0j) -> State:
        """The state of the reference model of a body in state `own`, once every command so far has acted.

        With x[k] = keep x[k - 1] + (1 - keep) y[k], the model y obeys the commands as the body x does the thrusts.
        """
        keep = self.keep
        wind_force = drag * wind
        r_before, v_before = advance(*own, self.thrust + wind_force, -self._dt, drag)
        r = (own.r - keep * r_before) / (1 - keep)
        v = (own.v - keep * v_before) / (1 - keep)
        for command in self.waiting:
            r, v = advance(r, v, command + wind_force, self._dt, drag)
        return State(r, v)
