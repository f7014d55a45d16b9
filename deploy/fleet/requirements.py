"""What a defender's computer needs, which is far less than the whole of stringnet."""

import re
from importlib.metadata import requires

from stringnet.core.settings import Settings
from stringnet.core.vehicles.sight import separates_by_sight

ALWAYS_NEEDED = {"highspy", "msgpack", "msgspec", "numpy", "pynacl", "pyzmq", "rich", "scipy", "tomli-w"}
PREAMBLE = """\
# For a defender of this fleet: pip install -r this file, and then stringnet itself with --no-deps.
# To fly by --mavlink, add pymavlink, and pyserial for a serial port. For --ros2, rclpy comes from ROS 2.
"""


def defender_requirements(settings: Settings) -> str:
    """The text of a pip requirements file for a defender with these settings."""
    world = settings.world
    needed = set(ALWAYS_NEEDED)
    if world.obstacles or world.fence:
        needed.add("shapely")
    if world.origin:
        needed.add("pymap3d")
    if separates_by_sight(settings):
        needed.add("scikit-learn")  # to act as coordinator
    text = PREAMBLE
    for requirement in requires("stringnet") or ():
        package = re.split(r"[^\w-]", requirement)[0]
        is_optional = ";" in requirement
        if package in needed and not is_optional:
            text += f"{requirement}\n"
    return text
