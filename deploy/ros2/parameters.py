"""The ROS parameters of a defender's node, which say what conventions its robot has."""

from typing import Annotated, Any, Literal, NamedTuple

from msgspec import Meta

from stringnet.core.errors import InputError
from stringnet.core.settings import Number, Table
from stringnet.core.typed import convert, tidy, type_info


class Topics(NamedTuple):
    """The robot's topics within its namespace, before any remapping."""

    odometry: str
    command: str


TOPICS = {
    "default": Topics("odom", "cmd_vel"),
    "mavros": Topics("local_position/odom", "setpoint_velocity/cmd_vel"),
}


class Parameters(Table, frozen=True):
    """Read once, when the node starts. docs/ros2.md describes them."""

    preset: Literal["default", "mavros"] = "default"
    twist_frame: Literal["body", "world"] = "body"  # of the odometry's twist
    command_frame: Literal["body", "world"] = "world"  # "world" is the frame of the odometry's pose
    odom_x: Number = 0.0  # the origin of that frame on the site [m]
    odom_y: Number = 0.0  # [m]
    odom_yaw: Annotated[float, Meta(ge=-6.3, le=6.3)] = 0.0  # from the site's x axis to that frame's [rad]
    same_clock: bool = True  # the odometry's stamps are on this node's ROS clock
    response_time: Annotated[float, Meta(ge=0, le=5)] = 0.3  # of the robot's velocity to a command [s]
    position_gain: Annotated[float, Meta(gt=0, le=20)] = 1.0  # [1/s]
    command_timeout: Annotated[float, Meta(gt=0, le=60)] = 1.0  # the robot brakes after this long with no command [s]
    hold_height: bool = False
    zero_before_go: bool = False
    site_frame: Annotated[str, Meta(min_length=1)] = "map"  # the markers' frame id

    @property
    def topics(self) -> Topics:
        """Those of the preset."""
        return TOPICS[self.preset]


def read_parameters(given: dict[str, Any], home: complex) -> Parameters:
    """Check the parameters that the user gave, and add the preset's. `home` is the defender's starting position [m]."""
    try:
        table = tidy(given, type_info(Parameters))
        if table.get("preset") == "mavros":
            table = _mavros_defaults(home) | table
        return convert(table, Parameters)
    except InputError as error:
        raise InputError(f"ROS parameter {error}") from None


def _mavros_defaults(home: complex) -> dict[str, Any]:
    return {
        "odom_x": home.real,  # an autopilot's local frame begins where it was switched on
        "odom_y": home.imag,
        "command_timeout": 3.0,  # ArduPilot's default, which is longer than PX4's
        "hold_height": True,
        "zero_before_go": True,  # PX4 refuses OFFBOARD unless set-points already stream
        "site_frame": "site",  # MAVROS calls its own local frame "map"
    }
