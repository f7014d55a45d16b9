"""A model of ArduPilot Copter 4.4 in GUIDED, on the quadrotor of its own simulator.

A set-point is not given to the loops. It is extrapolated with its own acceleration until the next one or the time-out,
and a jerk-limited target chases it. A position loop and a velocity loop then hold the vehicle on that target.
"""

import cmath
import math
from types import MappingProxyType

from stringnet.core.geometry.plane import State, cap, dot, unit
from stringnet.deploy.flight.autopilots import GRAVITY
from stringnet.deploy.flight.emulation.firmware import Firmware, SetPoint, Traits
from stringnet.deploy.flight.emulation.shaping import ShapedTarget, closing_rate
from stringnet.deploy.flight.multirotor import STEP, Dynamics, low_pass

STABILIZE = 0
ALT_HOLD = 2
AUTO = 3
GUIDED = 4
LOITER = 5
RTL = 6
LAND = 9
POSHOLD = 16
BRAKE = 17
FILTER_TIME = 1 / (2 * math.pi * 5)  # the velocity error and its derivative each pass a 5 Hz filter [s]
MOTOR_LAG = 0.02  # [s]
LINEAR_DRAG = 0.209  # the momentum drag of the simulator's frame [1/s]
QUADRATIC_DRAG = 0.036  # from its ballistic coefficient of 16.3 kg/m² [1/m]
SHORTEST_TIMEOUT = 0.1  # [s]
METRES_PER_DEGREE = 111_195.0


class ArduPilot(Firmware):
    """GUIDED, with the same loops standing in for the pilot's modes."""

    TRAITS = Traits(
        version=0x04040000,
        modes=frozenset({STABILIZE, ALT_HOLD, AUTO, GUIDED, LOITER, RTL, LAND, POSHOLD, BRAKE}),
        position_modes=frozenset({AUTO, GUIDED, LOITER, RTL, POSHOLD, BRAKE}),
        land_mode=LAND,
        glitch_flag=1 << 15,
        flag_delay=1.0,
        flag_linger=9.5,
        reset_delay=10.0,
        velocity_noise=0.0,
    )
    DEFAULTS = MappingProxyType(
        {
            "ANGLE_MAX": 3000.0,  # [0.01°]
            "PSC_ANGLE_MAX": 0.0,  # replaces ANGLE_MAX unless it is zero [°]
            "ATC_INPUT_TC": 0.15,  # [s]
            "ATC_ACCEL_P_MAX": 110_000.0,  # [0.01°/s²]
            "ATC_ACCEL_R_MAX": 110_000.0,
            "WPNAV_SPEED": 1000.0,  # [cm/s]
            "WPNAV_ACCEL": 250.0,  # [cm/s²]
            "PSC_JERK_XY": 5.0,  # [m/s³]
            "PSC_POSXY_P": 1.0,
            "PSC_VELXY_P": 2.0,
            "PSC_VELXY_I": 1.0,
            "PSC_VELXY_D": 0.5,
            "GUID_TIMEOUT": 3.0,  # [s]
            "SYSID_MYGCS": 255.0,
            "SYSID_ENFORCE": 0.0,
            "SIM_WIND_SPD": 0.0,  # [m/s]
            "SIM_WIND_DIR": 180.0,  # from which it blows, clockwise from north [°]
            "SIM_GPS_GLITCH_X": 0.0,  # [° of latitude]
            "SIM_GPS_GLITCH_Y": 0.0,  # [° of longitude]
        }
    )
    GAINS = frozenset({"ANGLE_MAX", "ATC_INPUT_TC", "WPNAV_SPEED", "WPNAV_ACCEL", "PSC_JERK_XY", "PSC_POSXY_P"})

    def dynamics(self) -> Dynamics:
        return Dynamics(self.parameters["ATC_INPUT_TC"], MOTOR_LAG, LINEAR_DRAG, QUADRATIC_DRAG)

    def wind(self) -> complex:
        upwind = math.radians(90 - self.parameters["SIM_WIND_DIR"])
        return -cmath.rect(self.parameters["SIM_WIND_SPD"], upwind)

    def gps_offset(self, latitude: float) -> complex:
        east = self.parameters["SIM_GPS_GLITCH_Y"] * math.cos(math.radians(latitude))
        return METRES_PER_DEGREE * complex(east, self.parameters["SIM_GPS_GLITCH_X"])

    def restart(self, state: State, thrust: complex) -> None:
        self.set_point = SetPoint()
        self._target = ShapedTarget(state)
        self._integral = thrust
        self._thrust = thrust
        self._position_error = 0j
        self._velocity_error = 0j
        self._error_rate = 0j
        self._saturated = 0j  # the thrust that was wanted, while the tilt limit refuses it

    def accept(self, set_point: SetPoint, state: State) -> None:
        if (set_point.position is None) != (self.set_point.position is None):  # each kind has a controller of its own
            self.restart(state, self._thrust)
        self.set_point = set_point

    def shift(self, jump: complex) -> None:
        self._target.position += jump  # but a position set-point stays, so the vehicle then flies back to it

    def follow(self, state: State, silence: float) -> complex:
        if silence > max(self.parameters["GUID_TIMEOUT"], SHORTEST_TIMEOUT):
            self.set_point = self.set_point._replace(velocity=0j, accel=0j, climb_rate=0.0)
        position, velocity, accel, *_ = self.set_point
        self._move_target()
        self._steer_target(velocity + self._catch_up(position), accel)
        if position is not None:
            position += (velocity + accel * STEP / 2) * STEP
        self.set_point = self.set_point._replace(position=position, velocity=velocity + accel * STEP)
        return self._track_target(state)

    def cruise(self, state: State, velocity: complex) -> complex:
        self._move_target()
        self._steer_target(velocity, 0j)
        return self._track_target(state)

    @property
    def _max_speed(self) -> float:
        return self.parameters["WPNAV_SPEED"] / 100

    @property
    def _max_accel(self) -> float:
        return self.parameters["WPNAV_ACCEL"] / 100

    @property
    def _max_jerk(self) -> float:
        """PSC_JERK_XY, or less if the airframe cannot tilt that quickly [m/s³]."""
        jerk = self.parameters["PSC_JERK_XY"]
        angular_accel = math.radians(min(self.parameters["ATC_ACCEL_P_MAX"], self.parameters["ATC_ACCEL_R_MAX"]) / 100)
        if angular_accel <= 0:
            return jerk
        return min(jerk, math.sqrt(self._max_accel * GRAVITY * angular_accel) / 2)

    @property
    def _max_thrust(self) -> float:
        tilt = self.parameters["ANGLE_MAX"] / 100
        if self.parameters["PSC_ANGLE_MAX"] > 0:
            tilt = self.parameters["PSC_ANGLE_MAX"]
        return GRAVITY * math.tan(math.radians(tilt))

    def _catch_up(self, position: complex | None) -> complex:
        """The velocity with which the target closes on a position set-point [m/s]."""
        if position is None:
            return 0j
        gain = self._max_jerk / self._max_accel / 2
        return cap(closing_rate(position - self._target.position, gain, self._max_accel / 2), self._max_speed)

    def _steer_target(self, velocity: complex, accel: complex) -> None:
        self._target.steer(velocity, accel, self._max_accel, self._max_jerk)

    def _move_target(self) -> None:
        """Advance the target, which waits for a vehicle that is at its tilt limit and falling behind."""
        target = self._target

        def pushes_limit(*vectors: complex) -> bool:
            return all(dot(vector, self._saturated) > 0 for vector in vectors)

        if not pushes_limit(target.displacement, self._position_error):
            target.position += target.displacement
        if not pushes_limit(target.accel, self._velocity_error, target.velocity):
            target.velocity += target.accel * STEP

    def _track_target(self, state: State) -> complex:
        """The position loop, the velocity loop and the tilt limit."""
        gains = self.parameters
        target = self._target
        self._position_error = target.position - state.r
        correction = cap(closing_rate(self._position_error, gains["PSC_POSXY_P"], self._max_accel), self._max_speed)

        error = low_pass(self._velocity_error, target.velocity + correction - state.v, FILTER_TIME)
        self._error_rate = low_pass(self._error_rate, (error - self._velocity_error) / STEP, FILTER_TIME)
        self._velocity_error = error
        integral = self._integral + gains["PSC_VELXY_I"] * error * STEP
        if dot(error, self._saturated) > 0:
            integral = cap(integral, abs(self._integral))
        self._integral = integral

        wanted = target.accel + gains["PSC_VELXY_P"] * error + integral + gains["PSC_VELXY_D"] * self._error_rate
        self._thrust = wanted
        self._saturated = 0j
        if abs(wanted) > self._max_thrust:
            self._thrust = _limit_keeping_track(wanted, target.velocity, self._max_thrust)
            self._saturated = wanted
        return self._thrust


def _limit_keeping_track(thrust: complex, velocity: complex, limit: float) -> complex:
    """Shorten a thrust to the limit, giving up the part along the velocity before the part across it."""
    if not velocity:
        return cap(thrust, limit)
    heading = unit(velocity)
    along = dot(thrust, heading) * heading
    across = cap(thrust - along, limit)
    return across + cap(along, math.sqrt(max(limit**2 - abs(across) ** 2, 0.0)))
