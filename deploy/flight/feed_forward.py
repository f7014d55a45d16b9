"""What is added to the set-points that PX4 is sent, so that its vehicle keeps up with the onboard model.

PX4 turns an acceleration set-point straight into tilt, and leaves drag to the slow integral of its velocity loop. So
the vehicle's drag is estimated in flight, and added. ArduPilot must not be sent such a term: it integrates the
acceleration into its position target.

PX4's estimated velocity also differs from the rate of its estimated position, by up to 0.5 m/s for seconds at a time.
Its cascade turns that bias into as many metres of position error, unless the velocity set-point has the same bias.
The bias is also taken off the reported velocity, or a vehicle that holds its place would not count as at rest.
"""

import math

from stringnet.core.geometry.plane import State, cap, clip, dot
from stringnet.deploy.flight.reference import SetPoint

# PX4's default gains. Other gains only change how fast the estimate settles.
POSITION_GAIN = 0.95  # MPC_XY_P [1/s]
VELOCITY_GAIN = 1.8  # MPC_XY_VEL_P_ACC [1/s]
ACCELERATION_GAIN = 0.2  # MPC_XY_VEL_D_ACC; the loop takes this share of the vehicle's acceleration off its command

ADAPTATION_RATE = 1.0  # [1/s]
SLOW = 1.0  # below this speed, a vehicle shows little of its drag [m/s]
MOST_DRAG = 1.5  # [1/s]
LONGEST_STEP = 0.2  # one reading counts for at most this long [s]
BIAS_TIME = 1.0  # over which the bias of the velocity is averaged [s]
MOST_BIAS = 1.0  # [m/s]


class DragFeedForward:
    """Estimates a linear drag from the share of PX4's feedback that acts along the velocity."""

    def __init__(self) -> None:
        self.drag = 0.0  # [1/s]
        self._updated_at = 0.0  # [s]

    def update(self, now: float, target: SetPoint, vehicle: State) -> None:
        """Adapt the estimate to the vehicle's errors at `now` [s]."""
        elapsed = clip(now - self._updated_at, 0.0, LONGEST_STEP)
        self._updated_at = now
        feedback = VELOCITY_GAIN * (POSITION_GAIN * (target.r - vehicle.r) + target.v - vehicle.v)
        missing_drag = dot(feedback, target.v) / (abs(target.v) ** 2 + SLOW**2)
        self.drag = clip(self.drag + ADAPTATION_RATE * missing_drag * elapsed, 0.0, MOST_DRAG)

    def acceleration(self, target: SetPoint) -> complex:
        """The acceleration set-point [m/s²]."""
        return (1 + ACCELERATION_GAIN) * target.a + self.drag * target.v


class VelocityBias:
    """Estimates by how much an autopilot's velocity exceeds the rate of its position. No motion affects that."""

    def __init__(self) -> None:
        self.bias = 0j  # [m/s]
        self._stamp = -math.inf
        self._reading = State(0j, 0j)

    def update(self, stamp: float, reading: State) -> None:
        """Take the newest reading, with its time on the autopilot's clock [s]. A repeated one changes nothing."""
        elapsed = stamp - self._stamp
        if 0 < elapsed <= LONGEST_STEP:
            position_rate = (reading.r - self._reading.r) / elapsed
            mean_velocity = (reading.v + self._reading.v) / 2
            sample = cap(mean_velocity - position_rate, MOST_BIAS)
            self.bias += (sample - self.bias) * elapsed / BIAS_TIME
        self._stamp = stamp
        self._reading = reading
