"""A model of PX4 1.15 in OFFBOARD, on the quadrotor of its SIH simulator.

A set-point goes straight to a cascade: a proportional position loop, a velocity loop, and the tilt limit. The airframe
has a high drag, which only the velocity loop's slow integrator removes.
"""

import math
from types import MappingProxyType

from stringnet.core.geometry.plane import State, cap, dot, unit
from stringnet.deploy.flight.autopilots import GRAVITY
from stringnet.deploy.flight.emulation.firmware import Firmware, SetPoint, Traits
from stringnet.deploy.flight.emulation.shaping import ShapedTarget
from stringnet.deploy.flight.multirotor import STEP, Dynamics, low_pass

# A custom_mode holds the main mode in its third byte, and the sub-mode in its fourth.
MANUAL = 1 << 16
ALTITUDE = 2 << 16
POSITION = 3 << 16
OFFBOARD = 6 << 16
STABILIZED = 7 << 16
TAKEOFF = 4 << 16 | 2 << 24
HOLD = 4 << 16 | 3 << 24
RETURN = 4 << 16 | 5 << 24
LAND = 4 << 16 | 6 << 24
FILTER_TIME = 1 / (2 * math.pi * 5)  # the measured acceleration passes a 5 Hz filter [s]
MOTOR_LAG = 0.02  # [s]
LOCK_SPEED = 0.1  # outside OFFBOARD, the position is held only while the target is slower than this [m/s]


class Px4(Firmware):
    """OFFBOARD, and a jerk-limited target before the same cascade for the other modes."""

    TRAITS = Traits(
        version=0x010F0000,
        modes=frozenset({MANUAL, ALTITUDE, POSITION, OFFBOARD, STABILIZED, TAKEOFF, HOLD, RETURN, LAND}),
        position_modes=frozenset({POSITION, OFFBOARD, TAKEOFF, HOLD, RETURN}),
        land_mode=LAND,
        glitch_flag=1 << 10,
        flag_delay=0.2,
        flag_linger=0.0,
        reset_delay=14.0,
        velocity_noise=0.15,
    )
    DEFAULTS = MappingProxyType(
        {
            "MPC_TILTMAX_AIR": 45.0,  # [°]
            "MPC_XY_VEL_MAX": 12.0,  # [m/s]
            "MPC_ACC_HOR": 3.0,  # not in OFFBOARD [m/s²]
            "MPC_JERK_MAX": 8.0,  # not in OFFBOARD [m/s³]
            "MPC_XY_P": 0.95,
            "MPC_XY_VEL_P_ACC": 1.8,
            "MPC_XY_VEL_I_ACC": 0.4,
            "MPC_XY_VEL_D_ACC": 0.2,
            "MC_PITCH_P": 6.5,  # here for roll too [1/s]
            "COM_OF_LOSS_T": 1.0,  # [s]
            "SIH_MASS": 1.0,  # [kg]
            "SIH_KDV": 1.0,  # [N s/m]
            "SIM_BAT_DRAIN": 60.0,  # has no effect, but tells a ground station that the vehicle is simulated
        }
    )
    GAINS = frozenset(
        {
            "MPC_TILTMAX_AIR",
            "MPC_XY_VEL_MAX",
            "MPC_ACC_HOR",
            "MPC_JERK_MAX",
            "MPC_XY_VEL_P_ACC",
            "MC_PITCH_P",
            "SIH_MASS",
        }
    )

    def dynamics(self) -> Dynamics:
        drag = self.parameters["SIH_KDV"] / self.parameters["SIH_MASS"]
        return Dynamics(1 / self.parameters["MC_PITCH_P"], MOTOR_LAG, drag, 0.0)

    def restart(self, state: State, thrust: complex) -> None:
        self.set_point = SetPoint()
        self._target = ShapedTarget(state)
        self._last_velocity = state.v
        self._measured_accel = 0j

    def trim(self, state: State, thrust: complex) -> None:
        self.restart(state, thrust)
        self._integral = thrust  # which a change of mode leaves as it is

    def shift(self, jump: complex) -> None:
        self._target.position += jump
        if self.set_point.position is not None:  # but the next set-point is taken as it comes
            self.set_point = self.set_point._replace(position=self.set_point.position + jump)

    def follow(self, state: State, silence: float) -> complex:
        return self._cascade(state, self.set_point)

    def cruise(self, state: State, velocity: complex) -> complex:
        target = self._target
        target.position += target.displacement
        target.velocity += target.accel * STEP
        target.steer(velocity, 0j, self.parameters["MPC_ACC_HOR"], self.parameters["MPC_JERK_MAX"])
        if abs(target.velocity) > LOCK_SPEED:
            target.position = state.r
        return self._cascade(state, SetPoint(target.position, target.velocity, target.accel))

    def _cascade(self, state: State, set_point: SetPoint) -> complex:
        gains = self.parameters
        correction = 0j
        if set_point.position is not None:
            correction = gains["MPC_XY_P"] * (set_point.position - state.r)
        error = _limited_sum(correction, set_point.velocity, gains["MPC_XY_VEL_MAX"]) - state.v

        self._measured_accel = low_pass(self._measured_accel, (state.v - self._last_velocity) / STEP, FILTER_TIME)
        self._last_velocity = state.v
        feedback = gains["MPC_XY_VEL_P_ACC"] * error - gains["MPC_XY_VEL_D_ACC"] * self._measured_accel
        wanted = set_point.accel + feedback + self._integral
        thrust = cap(wanted, GRAVITY * math.tan(math.radians(gains["MPC_TILTMAX_AIR"])))

        unwinding = 2 * (wanted - thrust) / gains["MPC_XY_VEL_P_ACC"]
        self._integral += gains["MPC_XY_VEL_I_ACC"] * (error - unwinding) * STEP
        return thrust


def _limited_sum(correction: complex, feed_forward: complex, limit: float) -> complex:
    """The sum of two velocities, with the feed-forward shortened first if it exceeds the speed limit [m/s]."""
    if abs(correction + feed_forward) <= limit:
        return correction + feed_forward
    if abs(correction) >= limit:
        return cap(correction, limit)
    direction = unit(feed_forward)
    along = dot(correction, direction)
    room = math.sqrt(along**2 + limit**2 - abs(correction) ** 2) - along
    return correction + room * direction
