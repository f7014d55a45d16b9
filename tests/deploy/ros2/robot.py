"""A robot that speaks only ROS 2, and imports nothing of stringnet.

    python robot.py plain|mavros NAMESPACE X Y FOLDER

It starts at X, Y on the site. Its velocity lags its command, and it keeps the last command for ever, so only a command
can stop it. It is turned and tilted, and it spins slowly. SIGUSR1 switches its odometry off or on. It writes its true
motion to FOLDER/truth.jsonl, and the markers that it hears to FOLDER/markers.jsonl.

As `mavros` it has the topics and QoS of MAVROS 2.12, its frame begins where it starts, and it sinks unless told not to.
"""

import json
import signal
import sys
import time
from pathlib import Path

import numpy as np
import rclpy
from geometry_msgs.msg import Point, Quaternion, TwistStamped, Vector3
from nav_msgs.msg import Odometry
from rclpy.qos import DurabilityPolicy, QoSProfile, qos_profile_sensor_data
from scipy.spatial.transform import Rotation
from visualization_msgs.msg import MarkerArray

PERIOD = 1 / 30  # [s]
LAG = 0.25  # [s]
SINKING = 0.1  # [m/s]


class Robot:
    def __init__(self, node, kind, start, folder):
        mavros = kind == "mavros"
        self.node = node
        self.position = np.array([*start, 2.0])
        self.origin = np.array([*start, 0.0]) * mavros
        self.drift = np.array([0.0, 0.0, -SINKING]) * mavros
        self.velocity = np.zeros(3)
        self.command = None
        self.publishing = True
        self.began = time.time()
        self.moved_at = self.began
        self.truth = (folder / "truth.jsonl").open("w", buffering=1)
        self.markers = (folder / "markers.jsonl").open("w", buffering=1)

        qos = qos_profile_sensor_data if mavros else 10
        self.odometry = node.create_publisher(Odometry, "local_position/odom" if mavros else "odom", qos)
        node.create_subscription(TwistStamped, "setpoint_velocity/cmd_vel" if mavros else "cmd_vel", self.obey, qos)
        latched = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
        node.create_subscription(MarkerArray, "site_markers", self.note_markers, latched)
        node.create_subscription(MarkerArray, "markers", self.note_markers, 10)
        node.create_timer(PERIOD, self.step)
        signal.signal(signal.SIGUSR1, self.switch_odometry)

    def switch_odometry(self, *_):
        self.publishing = not self.publishing

    def obey(self, message):
        self.move()
        linear = message.twist.linear
        self.command = [linear.x, linear.y, linear.z]

    def move(self):
        now = time.time()
        elapsed = now - self.moved_at
        self.moved_at = now
        wanted = self.drift + (self.command or 0)
        fading = np.exp(-elapsed / LAG)
        self.position += wanted * elapsed + (self.velocity - wanted) * LAG * (1 - fading)
        self.velocity = wanted + (self.velocity - wanted) * fading

    def step(self):
        self.move()
        message = Odometry(child_frame_id="base_link")
        message.header.stamp = self.node.get_clock().now().to_msg()
        message.header.frame_id = "map"
        attitude = Rotation.from_euler("ZYX", [2.0 + 0.1 * (self.moved_at - self.began), 0.3, -0.2])
        message.pose.pose.position = filled(Point, self.position - self.origin)
        message.pose.pose.orientation = filled(Quaternion, attitude.as_quat())
        message.twist.twist.linear = filled(Vector3, attitude.inv().apply(self.velocity))
        if self.publishing:
            self.odometry.publish(message)
        row = {"t": self.moved_at, "r": self.position.tolist(), "v": self.velocity.tolist(), "command": self.command}
        print(json.dumps(row), file=self.truth)

    def note_markers(self, message):
        for marker in message.markers:
            points = [[point.x, point.y] for point in marker.points]
            row = {"t": time.time(), "ns": marker.ns, "frame": marker.header.frame_id, "points": points}
            print(json.dumps(row | {"text": marker.text}), file=self.markers)


def filled(kind, numbers):
    return kind(**dict(zip("xyzw", numbers.tolist(), strict=False)))


if __name__ == "__main__":
    kind, namespace, x, y, folder = sys.argv[1:]
    rclpy.init(args=[])
    node = rclpy.create_node("robot", namespace=namespace)
    Robot(node, kind, (float(x), float(y)), Path(folder))
    try:
        rclpy.spin(node)
    except rclpy.executors.ExternalShutdownException:
        node.destroy_node()
