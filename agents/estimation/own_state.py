"""What a defender works out from its own body and commands: the wind, and the state of its reference model.

The reference model is the body with no actuation delay that the same commands would fly.
"""

import math

from stringnet.core.geometry.plane import TINY, State, cap
from stringnet.core.scales import Scales
from stringnet.core.tuning import separation as tuning
from stringnet.core.vehicles.airframe import Airframe
from stringnet.core.vehicles.dynamics import gains
from stringnet.core.vehicles.stopping import Kinematics


class OwnStateEstimator:
    """Call `observe` and then `commanded`, once each for every full step."""

    def __init__(self, scales: Scales) -> None:
        self.wind = scales.wind  # [m/s]
        self._scales = scales
        self._airframe = Airframe(scales.settings.vehicle, scales.dt)
        self._t = -math.inf
        self._velocity = 0j
        self._readings = 0
        self._command = 0j

    def observe(self, now: float, own: State, flown: bool = False, held_ticks: int = 0) -> Kinematics:
        """Update the wind, and return the body's position with the state of its reference model.

        An autopilot holds a velocity over the ground, so a real vehicle (`flown`) estimates no wind.
        """
        airframe = self._airframe
        thrust = airframe.thrust
        if held_ticks and not airframe.ideal:
            thrust = self._catch_up(held_ticks)

        elapsed = now - self._t
        if not flown and 0 < elapsed < (tuning.LONGEST_STEP + held_ticks) * self._scales.dt:
            self._readings += 1 + held_ticks
            self._update_wind(own.v, thrust, elapsed)
        self._t = now
        self._velocity = own.v
        if airframe.ideal:
            return Kinematics(own.r, own)
        return Kinematics(own.r, airframe.reference(own, self._scales.drag, self.wind))

    def commanded(self, thrust: complex) -> None:
        """Note the thrust that was commanded after the last observation [m/s²]."""
        self._command = thrust
        self._airframe.act(thrust)

    def _update_wind(self, velocity: complex, thrust: complex, elapsed: float) -> None:
        """The change in velocity that thrust and drag do not explain is due to the wind."""
        scales = self._scales
        acceleration = (velocity - self._velocity) / gains(elapsed, scales.drag)[0]
        measured = self._velocity + (acceleration - thrust) / scales.drag
        weight = min(max(elapsed / tuning.WIND_MEMORY, elapsed / scales.dt / self._readings), 1.0)
        wind = cap(self.wind + weight * (measured - self.wind), tuning.MOST_WIND * scales.speed)
        self.wind = wind if abs(wind) > TINY else 0j  # rounding alone is no wind

    def _catch_up(self, ticks: int) -> complex:
        """Hold the last command for so many more ticks. Returns the steady thrust that would have done the same."""
        fading = math.exp(-self._scales.drag * self._scales.dt)
        total = self._airframe.thrust
        weight = 1.0
        for _ in range(ticks):
            total = total * fading + self._airframe.act(self._command)
            weight = weight * fading + 1
        return complex(total / weight)
