"""A robot that takes velocity commands as a defender's body. It never arms, takes off or lands.

As with MAVLink, the defender's commands fly an onboard model (flight/reference.py), and realtime/control.py decides
who controls the robot. A velocity command has no place for the model's position, so the position loop is closed here:

    command = v + response_time a + position_gain (r - measured r)

where r, v and a are the model's. A robot whose velocity lags its command by `response_time` then follows the model.
"""

import logging
import time
from typing import Protocol

from msgspec.structs import replace

from stringnet.core.geometry.plane import State, cap, clip
from stringnet.core.scales import Scales
from stringnet.core.settings import Settings
from stringnet.deploy.flight.reference import SetPoint
from stringnet.deploy.flight.silence import Failsafe, run_on_time
from stringnet.deploy.flight.tracking import Tracker
from stringnet.deploy.realtime.control import Event, Outputs
from stringnet.deploy.realtime.watchdog import AT_REST, BRAKE
from stringnet.deploy.ros2.odometry import Odometry, Reading
from stringnet.deploy.ros2.parameters import Parameters
from stringnet.protocol.frames import BodyState, Command

log = logging.getLogger("stringnet")
OLDEST_FEEDBACK = 0.25  # a state that was read longer ago, as when the node stalls, corrects no command [s]
MOST_SPEED = 1.2  # of a command, as a share of the model's top speed, which leaves room to catch up
MOST_CLIMB = 0.5  # of a command that holds the height [m/s]
ADVICE = "check that it obeys commands, and the parameters command_frame, twist_frame and response_time"


class Robot(Protocol):
    """The robot's two topics."""

    parameters: Parameters
    odometry_topic: str
    command_topic: str

    def readings(self) -> list[Reading]:
        """The odometry that has come since the last call."""

    def listening(self) -> bool:
        """Whether anything subscribes to the commands."""

    def send(self, velocity: complex, climb: float) -> None:
        """Publish one command, on the robot's axes [m/s]. Any thread may call this."""


class Ros2Body:
    """Reads a robot's odometry, and has the robot follow the onboard model."""

    def __init__(self, robot: Robot, defender: int, settings: Settings) -> None:
        scales = Scales(settings)
        parameters = robot.parameters
        self.dropped: dict[str, int] = {}  # ROS does not say what it could not deliver
        self.tracker = Tracker(settings, ADVICE)
        self._robot = robot
        self._parameters = parameters
        self._odometry = Odometry(parameters, robot.odometry_topic)
        self._home = scales.start_positions[defender]
        self._top_speed = scales.speed
        jerk = scales.accel / max(parameters.response_time, scales.dt)
        self._runs_on = run_on_time(settings, Failsafe(parameters.command_timeout, scales.accel, jerk))

        self._in_control = False
        self._located = False  # whether it has ever had a state
        self._vehicle: State | None = None  # as last read
        self._read_at = 0.0  # on the monotonic clock [s]
        self._height: float | None = None  # to hold [m]
        self._strayed = False  # from when the robot leaves its model until the next go

    def read(self) -> BodyState | None:
        """The robot's state in the site's frame, or None while its odometry is not valid."""
        readings = self._robot.readings()
        now = time.monotonic()
        for reading in readings:
            self._odometry.take(now, reading, self._in_control)
        vehicle = self._odometry.update(now)
        self._vehicle = vehicle
        self._read_at = now
        if self._parameters.zero_before_go and not self._in_control:
            self._robot.send(0j, 0.0)
        if vehicle is None:
            self._height = None
            return None

        if not self._located:
            self._located = True
            place = f"{vehicle.r.real:.2f}, {vehicle.r.imag:.2f}"
            log.info("the robot is at %s on the site, %.2f m from its start", place, abs(vehicle.r - self._home))
        awaits_go = self._strayed and not self.tracker.fault  # its model then stays with it, as before the first go
        state = self.tracker.observe(now, vehicle, self._in_control and not awaits_go)
        self._strayed |= state.strayed
        if self._height is None or self._strayed or not self._in_control:
            self._height = self._odometry.height
        return replace(state, runs_on=self._runs_on)

    def events(self) -> tuple[list[Event], str]:
        """The robot's condition, and a remark on it. A robot has no mode to ask for, so a healthy one is OFFBOARD."""
        if self._odometry.fault:
            return [Event.BLIND], self._odometry.fault
        if not self._robot.listening():
            topic = self._robot.command_topic
            return [Event.UNFIT], f"nothing subscribes to TwistStamped on {topic}; check the robot and the remappings"
        if self.tracker.fault:
            return [Event.UNFIT], self.tracker.fault
        return [Event.OFFBOARD], ""

    def allow(self, outputs: Outputs) -> None:
        """Send only these outputs from now on."""
        self._in_control = outputs.in_control

    def write(self, command: Command) -> None:
        """Give the onboard model this command, and send the velocity that makes the robot follow the model."""
        now = time.monotonic()
        vehicle = self._vehicle if now - self._read_at <= OLDEST_FEEDBACK else None
        target = self.tracker.set_point(now, command if vehicle else BRAKE)
        if not (command.brake or self.tracker.fault):
            self._strayed = False
        if self._strayed:  # the cause may be a wrong frame, and feedback would then drive the robot further away
            self._robot.send(0j, 0.0)
            return
        velocity = cap(self._velocity(now, target, vehicle), MOST_SPEED * self._top_speed)
        self._robot.send(self._odometry.for_robot(velocity), self._climb() if vehicle else 0.0)

    def close(self) -> None:
        """Leave a robot that the node controls with a command of exactly zero."""
        if self._in_control:
            self._robot.send(0j, 0.0)

    def _velocity(self, now: float, target: SetPoint, vehicle: State | None) -> complex:
        feed_forward = target.v + self._parameters.response_time * target.a
        if vehicle is None:
            return feed_forward if abs(feed_forward) > AT_REST * self._top_speed else 0j
        position = vehicle.r + vehicle.v * (now - self._read_at)
        return feed_forward + self._parameters.position_gain * (target.r - position)

    def _climb(self) -> float:
        height = self._height
        if height is None or not self._parameters.hold_height:
            return 0.0
        return clip(self._parameters.position_gain * (height - self._odometry.height), -MOST_CLIMB, MOST_CLIMB)
