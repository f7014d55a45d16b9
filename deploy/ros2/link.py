"""A defender's ROS node: its parameters, the robot's two topics, and the markers. Only this file imports ROS.

The node is spun from the defender's own loop, so no callback runs beside a step.
"""

import contextlib
import logging
import math
import time
from collections.abc import Iterator, Sequence
from typing import Any

import rclpy
from geometry_msgs.msg import Point, TwistStamped
from nav_msgs.msg import Odometry
from rclpy.duration import Duration
from rclpy.exceptions import NameValidationException
from rclpy.executors import SingleThreadedExecutor
from rclpy.impl.implementation_singleton import rclpy_implementation
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from rclpy.signals import SignalHandlerOptions
from rclpy.validate_namespace import validate_namespace
from visualization_msgs.msg import Marker, MarkerArray

from stringnet.agents.defender import Defender
from stringnet.core.errors import InputError
from stringnet.core.settings import Settings
from stringnet.deploy.ros2.markers import Shape, belief_shapes, site_shapes
from stringnet.deploy.ros2.odometry import Reading
from stringnet.deploy.ros2.parameters import read_parameters

log = logging.getLogger("stringnet")
# A best-effort subscriber hears both kinds of publisher, and a reliable publisher reaches both kinds of subscriber.
ODOMETRY_QOS = QoSProfile(depth=1, reliability=ReliabilityPolicy.BEST_EFFORT)
RELIABLE_QOS = QoSProfile(depth=1, reliability=ReliabilityPolicy.RELIABLE)
LATCHED_QOS = QoSProfile(depth=1, reliability=ReliabilityPolicy.RELIABLE, durability=DurabilityPolicy.TRANSIENT_LOCAL)
OWN_PARAMETERS = ("use_sim_time", "start_type_description_service")  # that rclpy declares
SPINS = 3  # on each tick: one for the odometry, one for /clock, and one in which rclpy finds that it has finished
MARKER_PERIOD = 0.2  # [s]
MARKER_LIFETIME = 1.0  # after which RViz drops the beliefs of a node that no longer steps [s]
LAST_COMMAND_WAIT = 1.0  # for the robot to acknowledge the last command [s]


@contextlib.contextmanager
def open_link(namespace: str, ros_arguments: Sequence[str], defender: int, settings: Settings) -> Iterator["Link"]:
    """Join the ROS graph for as long as the context lasts. `ros_arguments` are those that follow `--ros-args`."""
    _check_namespace(namespace)
    context = rclpy.Context()
    try:
        # The node keeps its own signal handlers, because it must still publish while it brakes.
        arguments = ["stringnet", "--ros-args", *ros_arguments]
        rclpy.init(args=arguments, context=context, signal_handler_options=SignalHandlerOptions.NO)
    except rclpy_implementation.UnknownROSArgsError as error:
        raise InputError(f"--ros-args: ROS 2 does not know {error}; put stringnet's own flags before it") from None
    except RuntimeError as error:
        raise InputError(f"ROS 2 could not start; check --ros-args and the ROS environment: {error}") from None
    with contextlib.ExitStack() as stack:
        stack.callback(context.try_shutdown)
        node = rclpy.create_node(
            f"stringnet_defender_{defender}",
            context=context,
            namespace=namespace,
            start_parameter_services=False,  # a parameter cannot change in flight
            automatically_declare_parameters_from_overrides=True,
        )
        stack.callback(node.destroy_node)
        yield stack.enter_context(contextlib.closing(Link(node, defender, settings)))


def _check_namespace(namespace: str) -> None:
    try:
        validate_namespace("/" + namespace.removeprefix("/"))
    except NameValidationException as error:
        raise InputError(f"--ros2 {namespace}: {str(error).splitlines()[0].rstrip(':')}") from None


class Link:
    """The `Robot` of a `Ros2Body`, on rclpy. It also publishes the markers."""

    def __init__(self, node: Any, defender: int, settings: Settings) -> None:
        declared = node.get_parameters_by_prefix("")
        given = {name: parameter.value for name, parameter in declared.items() if name not in OWN_PARAMETERS}
        self.parameters = read_parameters(given, complex(*settings.defenders.positions[defender]))
        self._node = node
        self._readings: list[Reading] = []
        self._command_frame_id = ""  # as the odometry names it
        self._shown_at = -math.inf  # on the monotonic clock [s]

        topics = self.parameters.topics
        odometry = node.create_subscription(Odometry, topics.odometry, self._take, ODOMETRY_QOS)
        self._commands = node.create_publisher(TwistStamped, topics.command, RELIABLE_QOS)
        self.odometry_topic: str = odometry.topic_name
        self.command_topic: str = self._commands.topic_name
        self._executor = SingleThreadedExecutor(context=node.context)
        self._executor.add_node(node)
        log.info("reading %s, and writing %s", self.odometry_topic, self.command_topic)

        self._beliefs = node.create_publisher(MarkerArray, "markers", RELIABLE_QOS)
        # A map can have too many corners to be sent within a tick, so the site is sent once, and latched.
        self._site = node.create_publisher(MarkerArray, "site_markers", LATCHED_QOS)
        self._site.publish(self._marker_array(site_shapes(settings.world, settings.defenders.string_length), 0.0))

    def readings(self) -> list[Reading]:
        """The odometry that has come since the last call."""
        self._readings = []
        for _ in range(SPINS):
            self._executor.spin_once(timeout_sec=0)
        return self._readings

    def listening(self) -> bool:
        """Whether anything subscribes to the commands."""
        return bool(self._commands.get_subscription_count())

    def send(self, velocity: complex, climb: float) -> None:
        """Publish one command [m/s]. It asks for no rotation."""
        message = TwistStamped()
        message.header.stamp = self._node.get_clock().now().to_msg()
        message.header.frame_id = self._command_frame_id
        message.twist.linear.x = velocity.real
        message.twist.linear.y = velocity.imag
        message.twist.linear.z = climb
        self._commands.publish(message)

    def show(self, defender: Defender) -> None:
        """Publish what the defender believes, if that is due and anything subscribes to it."""
        now = time.monotonic()
        if now - self._shown_at >= MARKER_PERIOD and self._beliefs.get_subscription_count():
            self._shown_at = now
            self._beliefs.publish(self._marker_array(belief_shapes(defender), MARKER_LIFETIME))

    def close(self) -> None:
        """Wait until the robot has the last command, which would be lost if the node left at once."""
        self._commands.wait_for_all_acked(Duration(seconds=LAST_COMMAND_WAIT))
        self._executor.shutdown()

    def _take(self, message: Any) -> None:
        stamp = message.header.stamp.sec + message.header.stamp.nanosec / 1e9
        position = message.pose.pose.position
        orientation = message.pose.pose.orientation
        twist = message.twist.twist.linear
        reading = Reading(
            stamp=stamp,
            position=(position.x, position.y, position.z),
            orientation=(orientation.x, orientation.y, orientation.z, orientation.w),
            twist=(twist.x, twist.y, twist.z),
            age=self._node.get_clock().now().nanoseconds / 1e9 - stamp,
        )
        self._readings.append(reading)
        in_body_frame = self.parameters.command_frame == "body"
        self._command_frame_id = message.child_frame_id if in_body_frame else message.header.frame_id

    def _marker_array(self, shapes: list[Shape], lifetime: float) -> Any:
        """A `lifetime` [s] of 0 is for ever."""
        stamp = self._node.get_clock().now().to_msg()
        markers = [_marker(shape) for shape in shapes]
        for marker in markers:
            marker.header.stamp = stamp
            marker.header.frame_id = self.parameters.site_frame
            marker.lifetime = Duration(seconds=lifetime).to_msg()
        return MarkerArray(markers=markers)


def _marker(shape: Shape) -> Any:
    marker = Marker(ns=shape.name, type=getattr(Marker, shape.kind), text=shape.text)
    marker.action = Marker.ADD if shape.points else Marker.DELETE
    marker.color.r, marker.color.g, marker.color.b = shape.colour
    marker.color.a = 1.0
    points = [Point(x=point.real, y=point.imag) for point in shape.points]
    if shape.kind == "TEXT_VIEW_FACING":
        marker.pose.position = points[0]
        marker.scale.z = shape.size
        return marker
    marker.points = points
    marker.scale.x = shape.size
    if shape.kind == "SPHERE_LIST":
        marker.scale.y = shape.size
        marker.scale.z = shape.size
    return marker
