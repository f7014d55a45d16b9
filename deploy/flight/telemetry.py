"""The vehicle's state as its autopilot reports it, converted to the site's frame.

An estimator first rejects a GPS glitch and flags it. If the glitch lasts, it resets its position to the wrong one and
clears the flag. So a position that has jumped in flight stays invalid until it jumps back, or the vehicle lands.
"""

import math
import time
from typing import Any

import numpy as np

from stringnet.core.errors import InputError
from stringnet.core.geometry.plane import State
from stringnet.core.scenario.geodesy import NEAR, to_metres
from stringnet.core.settings import Origin
from stringnet.deploy.flight.jumps import MOST_DISPLACEMENT, SETTLING_TIME, Fix, jump_between

STALE = 0.5  # an older position is not used [s]
SILENT = 3.0  # after this long without a heartbeat, the autopilot counts as lost [s]
REBOOT = 1000  # if the autopilot's clock goes back by more than late messages explain, it has rebooted [ms]
VELOCITY_GOOD = 2  # in the estimator flags of both autopilots
POSITION_GOOD = 8 | 16  # in the same flags: relative or absolute horizontal position
# ArduPilot flags a GPS glitch in bit 15, and PX4 in bit 10.
GLITCH = {"EKF_STATUS_REPORT": 1 << 15, "ESTIMATOR_STATUS": 1 << 10}
FRAME_JUMP = 1.0  # a shift of the local frame's place on the Earth by more than this is a jump too [m]
PAIRING_TIME = 0.15  # a global and a local position further apart than this do not place the frame again [s]
ON_GROUND = 1  # MAV_LANDED_STATE
IN_AIR = 2  # MAV_LANDED_STATE; the higher values are take-off and landing
AIRBORNE_HEIGHT = 1.0  # above this, a vehicle that reports no landed state counts as flying [m]
ARMED = 128  # in a heartbeat's base mode
HOVER_CLIMB_RATE = 0.5  # the fastest climb or descent that counts as hovering [m/s]


class AutopilotTelemetry:
    """The newest messages of one autopilot, and whether its position can be used."""

    def __init__(self, origin: Origin | None, offset: complex | None) -> None:
        """`offset` is the vehicle's local origin in the site's frame [m]. With no `origin`, the caller must set it."""
        self._origin = origin
        self.offset = offset
        self.heartbeat: Any = None
        self.local: Any = None  # the newest LOCAL_POSITION_NED
        self.parameters: dict[str, float] = {}
        self.rebooted = False
        self.answered: set[int] = set()  # the systems whose commands it has acknowledged; 0 if it did not say whose
        self._estimator_healthy = True
        self._glitching = False
        self._last_finite: Any = None  # LOCAL_POSITION_NED
        self._reset_count: int | None = None  # as PX4 reports it
        self._reset_time = -math.inf
        self._displacement = 0j  # the sum of the jumps in this flight [m]
        self._landed_state = 0  # not reported
        self._off_site = ""  # why the vehicle's position is not on the site
        self._has_global_fix = False
        self._heartbeat_time = -math.inf
        self._position_time = -math.inf

    def take(self, message: Any) -> None:
        """Update from one MAVLink message."""
        match message.get_type():
            case "HEARTBEAT":
                self.heartbeat = message
                self._heartbeat_time = time.monotonic()
            case "LOCAL_POSITION_NED":
                self._take_local_position(message)
            case "GLOBAL_POSITION_INT":
                self._take_global_position(message)
            case "GPS_GLOBAL_ORIGIN" if self._origin and not self._has_global_fix:
                self._locate(message.latitude, message.longitude, 0j)
            case "ESTIMATOR_STATUS" | "EKF_STATUS_REPORT":
                self._estimator_healthy = bool(message.flags & VELOCITY_GOOD and message.flags & POSITION_GOOD)
                self._glitching = bool(message.flags & GLITCH[message.get_type()])
            case "ODOMETRY":
                self._take_reset_count(message.reset_counter)
            case "COMMAND_ACK":
                self.answered.add(message.target_system)
            case "EXTENDED_SYS_STATE":
                self._landed_state = message.landed_state
            case "PARAM_VALUE":
                self.parameters[message.param_id] = message.param_value
        self._accept_displacement()

    def _take_reset_count(self, count: int) -> None:
        if self._reset_count not in (None, count):
            self._reset_time = time.monotonic()
        self._reset_count = count

    def _accept_displacement(self) -> None:
        """On the ground the estimate is trusted afresh. A frame that is not tied to the Earth moves with the jumps."""
        if not (self._displacement and self.grounded):
            return
        if self._origin is None and self.offset is not None:
            self.offset -= self._displacement
        self._displacement = 0j

    def _note_jump(self, jump: complex) -> None:
        self._reset_time = time.monotonic()
        self._displacement += jump

    def _check_continuity(self, new: Any) -> None:
        """Compare the step since the last finite LOCAL_POSITION_NED with the integral of the two velocities."""
        if not math.isfinite(new.x + new.y + new.z + new.vx + new.vy + new.vz):
            return
        old = self._last_finite or new
        self._last_finite = new
        gap = (new.time_boot_ms - old.time_boot_ms) / 1000
        if jump := jump_between(_fix(old), _fix(new), gap):
            north, east, _ = jump
            self._note_jump(complex(east, north))

    def _take_local_position(self, message: Any) -> None:
        if self.local:
            behind_ms = self.local.time_boot_ms - message.time_boot_ms
            self.rebooted |= behind_ms > REBOOT
            if behind_ms >= 0:
                return
        self._check_continuity(message)
        self.local = message
        self._position_time = time.monotonic()

    def _take_global_position(self, message: Any) -> None:
        has_fix = message.lat or message.lon
        if not (self._origin and self.local and has_fix):
            return
        ahead = (message.time_boot_ms - self.local.time_boot_ms) / 1000
        if abs(ahead) > PAIRING_TIME and self._has_global_fix:
            return
        old_offset = self.offset if self._has_global_fix else None
        self._has_global_fix = True
        r, v = self.own
        self._locate(message.lat, message.lon, r + v * ahead)
        if old_offset is None or self.offset is None:
            return
        shift = self.offset - old_offset
        if FRAME_JUMP < abs(shift) < math.inf:
            self._note_jump(shift)

    def _locate(self, lat: int, lon: int, local_position: complex) -> None:
        """Set the offset from one point that is known both globally [1e-7 degrees] and locally [m]."""
        try:
            site_position = to_metres(self._origin, np.array([lat / 1e7]), np.array([lon / 1e7]), NEAR)[0]
        except InputError as error:
            self._off_site = f"the vehicle is not on the site: {error}"
            return
        self.offset = complex(*site_position) - local_position
        self._off_site = ""

    @property
    def own(self) -> State:
        """Position [m] and velocity [m/s] as east + j north, from the vehicle's local origin."""
        return State(complex(self.local.y, self.local.x), complex(self.local.vy, self.local.vx))

    @property
    def airborne(self) -> bool:
        """Whether the vehicle flies, by its landed state or else by its height. False until either is reported."""
        if self._landed_state:
            return self._landed_state > ON_GROUND
        return self.local is not None and -self.local.z > AIRBORNE_HEIGHT

    @property
    def grounded(self) -> bool:
        """Whether the vehicle is disarmed, landed or rebooted, by its latest reports."""
        armed = self.heartbeat is not None and self.heartbeat.base_mode & ARMED
        return self.rebooted or not (armed and self.airborne)

    @property
    def changing_height(self) -> bool:
        """Whether the vehicle is taking off, landing, climbing or sinking."""
        return self._landed_state > IN_AIR or abs(self.local.vz) > HOVER_CLIMB_RATE

    def position_fault(self) -> str:
        """Why the vehicle's position cannot be used, or "" if it can."""
        now = time.monotonic()
        if self.rebooted:
            return "the autopilot has rebooted; restart the node to fly it again"
        if now - self._heartbeat_time > SILENT:
            return "the autopilot is not heard; check its link"
        if now - self._position_time > STALE:
            return "the autopilot gives no fresh position; check its link and its position estimate"
        local = self.local
        numbers = (local.x, local.y, local.z, local.vx, local.vy, abs(self.offset or 0))
        plausible = all(abs(number) < NEAR for number in numbers)
        if not (self._estimator_healthy and plausible):
            return "the autopilot's position is not valid; check its position estimate"
        return self._off_site or self._estimate_fault(now)

    def _estimate_fault(self, now: float) -> str:
        if self._glitching:
            return "the autopilot's position is not valid: it reports a GPS glitch; wait, or let the pilot land"
        if abs(self._displacement) > MOST_DISPLACEMENT:
            return (
                f"the autopilot's position is not valid: it has jumped by {abs(self._displacement):.1f} m in flight; "
                "let the pilot land"
            )
        if now - self._reset_time < SETTLING_TIME:
            return "the autopilot's position is not valid: its estimator has just been reset; wait"
        return ""


def _fix(local: Any) -> Fix:
    return Fix((local.x, local.y, local.z), (local.vx, local.vy, local.vz))
