"""What a stand-in autopilot believes about its own motion, and how a bad satellite fix misleads it."""

import math
import random

from stringnet.core.geometry.plane import State
from stringnet.deploy.flight.emulation.firmware import Traits
from stringnet.deploy.flight.multirotor import STEP, Multirotor, low_pass

GATE = 3.0  # a fix further than this from the estimate is rejected [m]
BLEND_TIME = 2.0  # of the estimate towards a fix that is accepted [s]
NOISE_TIME = 8.0  # correlation time of the velocity's error [s]
NOISE_SMOOTHING = 0.3  # [s]


class Estimator:
    """The estimate is the truth plus an error that follows the satellite fix's.

    A large error of the fix is first rejected and flagged. If it lasts, the estimate jumps to it.
    """

    def __init__(self, vehicle: Multirotor, traits: Traits, origin: complex, seed: int) -> None:
        """`origin` is the origin of the local frame, on the site [m]."""
        self._vehicle = vehicle
        self._traits = traits
        self._random = random.Random(seed)
        self.origin = origin
        self.resets = 0  # how often the estimate has jumped
        self.velocity_noise = traits.velocity_noise  # [m/s]
        self._position_error = 0j
        self._velocity_error = 0j
        self._noise = 0j
        self._rejected_for = 0.0  # [s]
        self._unflagged_for = math.inf  # since the last reason to flag the fix [s]

    @property
    def state(self) -> State:
        """The estimated position [m] and velocity [m/s], in the local frame."""
        position = self._vehicle.position + self._position_error - self.origin
        return State(position, self._vehicle.velocity + self._velocity_error)

    @property
    def glitching(self) -> bool:
        """Whether the autopilot flags its satellite fix."""
        return self._unflagged_for <= self._traits.flag_linger

    def reset(self, jump: complex) -> None:
        """Move the estimate at once by `jump` [m]."""
        self._position_error += jump
        self._rejected_for = 0.0
        self.resets += 1

    def step(self, gps_error: complex) -> complex:
        """Advance by STEP with this error of the fix [m]. Returns the jump that the estimate has made, if any [m]."""
        self._wander()
        self._unflagged_for += STEP
        innovation = gps_error - self._position_error
        if abs(innovation) <= GATE:
            self._rejected_for = 0.0
            self._position_error = low_pass(self._position_error, gps_error, BLEND_TIME)
            return 0j
        self._rejected_for += STEP
        if self._rejected_for > self._traits.flag_delay:
            self._unflagged_for = 0.0
        if self._rejected_for < self._traits.reset_delay:
            return 0j
        self.reset(innovation)
        return innovation

    def _wander(self) -> None:
        spread = self.velocity_noise * math.sqrt(2 * STEP / NOISE_TIME)
        kick = complex(self._random.gauss(0, spread), self._random.gauss(0, spread))
        self._noise = low_pass(self._noise, 0j, NOISE_TIME) + kick
        self._velocity_error = low_pass(self._velocity_error, self._noise, NOISE_SMOOTHING)
