"""A robot's odometry in the site's frame, and whether it can be used. No I/O and no clock.

The rules are those for an autopilot (flight/telemetry.py). A robot reports no landing, though, so jumps that add up
while the node controls it are forgiven only if the position jumps back, or by a restart of the node.
"""

import cmath
import math
from typing import NamedTuple

from stringnet.core.geometry.plane import State
from stringnet.core.scenario.geodesy import NEAR
from stringnet.deploy.flight.jumps import MOST_DISPLACEMENT, SETTLING_TIME, Fix, Vector, jump_between
from stringnet.deploy.flight.latency import Latency
from stringnet.deploy.flight.telemetry import STALE
from stringnet.deploy.ros2.parameters import Parameters

UNIT_TOLERANCE = 0.05  # a quaternion whose length is further than this from 1 is not an orientation

Quaternion = tuple[float, float, float, float]  # x, y, z, w


class Reading(NamedTuple):
    """The numbers of one nav_msgs/Odometry message."""

    stamp: float  # [s]
    position: Vector  # [m]
    orientation: Quaternion
    twist: Vector  # its linear part [m/s]
    age: float  # this node's ROS clock, when it took the message, less the stamp [s]


def rotated(vector: Vector, orientation: Quaternion) -> Vector:
    """A vector on the body's axes, turned to the world's. The quaternion need not have exactly unit length."""
    length = math.hypot(*orientation)
    x, y, z, w = (part / length for part in orientation)
    a, b, c = vector
    return (
        a * (1 - 2 * (y * y + z * z)) + 2 * b * (x * y - z * w) + 2 * c * (x * z + y * w),
        2 * a * (x * y + z * w) + b * (1 - 2 * (x * x + z * z)) + 2 * c * (y * z - x * w),
        2 * a * (x * z - y * w) + 2 * b * (y * z + x * w) + c * (1 - 2 * (x * x + y * y)),
    )


class Odometry:
    """On each tick, `take` the new readings and then call `update`. Times are on the node's monotonic clock [s]."""

    def __init__(self, parameters: Parameters, topic: str) -> None:
        self.fault = ""  # why the last `update` gave no state
        self.height = 0.0  # in the newest valid reading [m]
        self.yaw = 0.0  # in the same reading, from the x axis of the odometry's frame [rad]
        self._parameters = parameters
        self._name = f"the odometry on {topic}"
        self._origin = complex(parameters.odom_x, parameters.odom_y)
        self._to_site = cmath.rect(1.0, parameters.odom_yaw)
        self._latency = Latency()
        self._fix: Fix | None = None  # the newest valid one, in the odometry's frame
        self._stamp = -math.inf  # of that fix [s]
        self._arrived = -math.inf  # when that fix was taken
        self._ignored = ""  # why later readings were not
        self._defect = ""  # of the last reading that was not valid, or that jumped
        self._defect_time = -math.inf
        self._displacement = 0j  # the sum of the jumps while the node was in control [m]

    def take(self, now: float, reading: Reading, in_control: bool) -> None:
        """Take one reading. Until the node is `in_control`, the robot's estimator and clock may start afresh."""
        if defect := _defect_of(reading):
            self._note_defect(now, defect)
            return
        restarted = not in_control and reading.stamp < self._stamp and now - self._arrived > STALE
        if restarted:
            self._fix = None
            self._stamp = -math.inf
        self._ignored = self._stamp_fault(reading)
        if self._ignored:
            return

        velocity = reading.twist
        if self._parameters.twist_frame == "body":
            velocity = rotated(velocity, reading.orientation)
        fix = Fix(reading.position, velocity)
        if self._fix and (jump := jump_between(self._fix, fix, reading.stamp - self._stamp)):
            self._note_defect(now, f"has just jumped by {math.hypot(*jump):.1f} m; wait")
            if in_control:
                self._displacement += complex(*jump[:2])

        forward = rotated((1.0, 0.0, 0.0), reading.orientation)
        self.yaw = math.atan2(forward[1], forward[0])
        self.height = reading.position[2]
        self._fix = fix
        self._stamp = reading.stamp
        self._arrived = now

    def update(self, now: float) -> State | None:
        """The robot's state on the site, extrapolated to `now`; or None, with the reason in `fault`."""
        fix = self._fix
        age = self._latency.age(now, self._stamp) if fix else math.inf
        self.fault = self._fault(now, age)
        if fix is None or self.fault:
            return None
        position = self._origin + self._to_site * complex(*fix.r[:2])
        velocity = self._to_site * complex(*fix.v[:2])
        return State(position + velocity * age, velocity)

    def for_robot(self, velocity: complex) -> complex:
        """A velocity on the site's axes, turned to those on which the robot takes its commands [m/s]."""
        velocity /= self._to_site
        if self._parameters.command_frame == "body":
            velocity /= cmath.rect(1.0, self.yaw)
        return velocity

    def _note_defect(self, now: float, defect: str) -> None:
        self._defect = defect
        self._defect_time = now

    def _stamp_fault(self, reading: Reading) -> str:
        if self._parameters.same_clock and abs(reading.age) > STALE:
            side = "behind" if reading.age > 0 else "ahead of"
            return (
                f"has stamps more than {STALE:g} s {side} this node's clock; synchronise the clocks, "
                "or set the parameter use_sim_time or same_clock"
            )
        if reading.stamp <= self._stamp:
            return "has stamps that do not advance; check its source, and restart this node if its clock was reset"
        return ""

    def _fault(self, now: float, age: float) -> str:
        if abs(self._displacement) > MOST_DISPLACEMENT:
            return (
                f"{self._name} has jumped by {abs(self._displacement):.1f} m since go; "
                "check where the robot is, and restart this node"
            )
        if now - self._defect_time < SETTLING_TIME:
            return f"{self._name} {self._defect}"
        if max(age, now - self._arrived) <= STALE:
            return ""
        if self._ignored:
            return f"{self._name} {self._ignored}"
        if self._fix:
            return f"{self._name} has stopped or is late; check the robot and its link"
        return f"{self._name} is not heard; check the namespace, the remappings and ROS_DOMAIN_ID"


def _defect_of(reading: Reading) -> str:
    if not all(abs(number) < NEAR for number in (*reading.position, *reading.twist)):
        return "has a position or a velocity that is NaN or impossibly large; check the robot's estimator"
    if not abs(math.hypot(*reading.orientation) - 1) <= UNIT_TOLERANCE:
        return "has an orientation that is not a unit quaternion; check the robot's estimator"
    return ""
