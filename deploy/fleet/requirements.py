"""What a defender's computer needs, which is far less than the whole of stringnet."""

import re
from importlib.metadata import requires

from stringnet.core.settings import Settings
from stringnet.core.vehicles.sight import self_reliant

ALWAYS = {"highspy", "msgpack", "msgspec", "numpy", "pynacl", "pyzmq", "rich", "scipy", "tomli-w"}
HEAD = """\
# For a defender of this fleet: pip install -r this file, and then stringnet itself with --no-deps.
# To fly by --mavlink, add pymavlink, and pyserial for a serial port.
"""


def defender_requirements(settings: Settings) -> str:
    world, names = settings.world, set(ALWAYS)
    names |= {"shapely"} if world.obstacles or world.fence else set()
    names |= {"pymap3d"} if world.origin else set()
    names |= {"scikit-learn"} if self_reliant(settings) else set()  # to act as coordinator
    lines = [line for line in requires("stringnet") or () if ";" not in line and re.split(r"[^\w-]", line)[0] in names]
    return HEAD + "".join(f"{line}\n" for line in lines)
