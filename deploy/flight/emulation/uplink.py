"""Reads the set-points that a stand-in autopilot receives."""

import math
from typing import Any

from stringnet.deploy.flight.emulation.firmware import SetPoint
from stringnet.deploy.flight.ports import mavlink

# Bits of a set-point's type mask.
IGNORE_POSITION = 0b111
IGNORE_VELOCITY = 0b111 << 3
IGNORE_ACCELERATION = 0b111 << 6
IS_FORCE = 1 << 9


def read_set_point(message: Any) -> SetPoint | None:
    """The request in a SET_POSITION_TARGET_LOCAL_NED, or None if a stand-in does not follow it.

    Both firmwares refuse a force. Other frames, and an acceleration alone, are legal but are not modelled.
    """
    mask = message.type_mask
    has_position = not mask & IGNORE_POSITION
    has_velocity = not mask & IGNORE_VELOCITY
    has_accel = not mask & IGNORE_ACCELERATION
    if message.coordinate_frame != mavlink.MAV_FRAME_LOCAL_NED or (has_accel and mask & IS_FORCE):
        return None
    if not (has_position or has_velocity):
        return None
    parts: dict[str, Any] = {}
    if has_position:
        parts |= {"position": complex(message.y, message.x), "height": -message.z}
    if has_velocity:
        parts |= {"velocity": complex(message.vy, message.vx), "climb_rate": -message.vz}
    if has_accel:
        parts["accel"] = complex(message.afy, message.afx)
    if not all(math.isfinite(abs(part)) for part in parts.values()):
        return None
    return SetPoint(**parts)
