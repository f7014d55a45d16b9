"""The pilot of a simulated vehicle. It shares no code with the product.

    python tests/pilot.py URL

It arms the vehicle, takes off, and waits for a steady hover. Then it prints the firmware's version and the vehicle's
latitude and longitude as JSON, and leaves the link to the node. It refuses a vehicle that is not simulated.
"""

import json
import math
import os
import sys
import time

os.environ["MAVLINK20"] = "1"

from pymavlink import mavutil
from pymavlink.dialects.v20 import ardupilotmega as mavlink

HEIGHT = 5.0  # [m]
PATIENCE = 240.0  # ArduPilot's simulator needs 45 s before it arms [s]
STEADY_TIME = 3.0  # [s]
STEADY_SPEED = 0.4  # [m/s]
GUIDED = 4
PX4_HOLD = (4, 3)  # main mode and sub-mode
# Parameters that only a simulator's build of each firmware has.
SIMULATOR_PARAMETERS = ("SIM_WIND_SPD", "SIM_BAT_DRAIN")


class Pilot:
    """A ground station on `url`, which is spelled as for pymavlink."""

    def __init__(self, url):
        self.link = mavutil.mavlink_connection(url, dialect="ardupilotmega", retries=30)
        self.latest = {}  # the newest message of each type
        self.parameters = {}
        self.texts = []
        self.repeat(self._greet, lambda: "HEARTBEAT" in self.latest, "a heartbeat")
        heartbeat = self.latest["HEARTBEAT"]
        self.system = heartbeat.get_srcSystem()
        self.px4 = heartbeat.autopilot == mavlink.MAV_AUTOPILOT_PX4

    def _greet(self):
        self.link.mav.heartbeat_send(mavlink.MAV_TYPE_GCS, mavlink.MAV_AUTOPILOT_INVALID, 0, 0, 0)

    def listen(self, seconds):
        end = time.monotonic() + seconds
        while time.monotonic() < end:
            message = self.link.recv_match(blocking=True, timeout=0.02)
            if message is None or message.get_srcComponent() != mavlink.MAV_COMP_ID_AUTOPILOT1:
                continue
            self.latest[message.get_type()] = message
            if message.get_type() == "PARAM_VALUE":
                self.parameters[message.param_id] = message.param_value
            elif message.get_type() == "STATUSTEXT":
                self.texts.append(message.text)

    def repeat(self, action, done, awaited, patience=PATIENCE):
        """Repeat `action` twice a second until `done` returns true."""
        deadline = time.monotonic() + patience
        while not done():
            if time.monotonic() > deadline:
                sys.exit(f"the pilot waited {patience:g} s for {awaited}; the autopilot last said {self.texts[-3:]}")
            self._greet()
            action()
            self.listen(0.5)

    def command(self, number, *parameters):
        unused = [0] * (7 - len(parameters))
        self.link.mav.command_long_send(self.system, 1, number, 0, *parameters, *unused)

    @property
    def armed(self):
        return bool(self.latest["HEARTBEAT"].base_mode & mavlink.MAV_MODE_FLAG_SAFETY_ARMED)

    @property
    def height(self):
        return self.latest["GLOBAL_POSITION_INT"].relative_alt / 1000

    def require_simulator(self, patience):
        def ask():
            for name in SIMULATOR_PARAMETERS:
                self.link.mav.param_request_read_send(self.system, 1, name.encode(), -1)

        def answered():
            return any(name in self.parameters for name in SIMULATOR_PARAMETERS)

        self.repeat(ask, answered, "proof that this is a simulator, and arms nothing else", patience)

    def await_position(self):
        def ask():
            self.command(mavlink.MAV_CMD_SET_MESSAGE_INTERVAL, mavlink.MAVLINK_MSG_ID_GLOBAL_POSITION_INT, 200_000)
            self.command(mavlink.MAV_CMD_REQUEST_MESSAGE, mavlink.MAVLINK_MSG_ID_AUTOPILOT_VERSION)

        def answered():
            position = self.latest.get("GLOBAL_POSITION_INT")
            return position and position.lat and "AUTOPILOT_VERSION" in self.latest

        self.repeat(ask, answered, "a position")

    def _select_hover_mode(self):
        # ArduPilot's Loiter would sink, because a simulator's throttle stick is down.
        mode = PX4_HOLD if self.px4 else (GUIDED,)
        self.command(mavlink.MAV_CMD_DO_SET_MODE, mavlink.MAV_MODE_FLAG_CUSTOM_MODE_ENABLED, *mode)

    def _arm(self):
        self._select_hover_mode()
        self.command(mavlink.MAV_CMD_COMPONENT_ARM_DISARM, 1)

    def _climb(self):
        if self.px4:
            ground = self.latest["GLOBAL_POSITION_INT"].alt / 1000 - self.height
            self.command(mavlink.MAV_CMD_NAV_TAKEOFF, math.nan, 0, 0, math.nan, math.nan, math.nan, ground + HEIGHT)
        else:
            self.command(mavlink.MAV_CMD_NAV_TAKEOFF, 0, 0, 0, 0, 0, 0, HEIGHT)

    def take_off(self, patience=20):
        """Bring the vehicle to a steady hover, from the ground or from wherever an earlier flight left it.

        The vehicle has `patience` seconds in which to show that it is simulated.
        """
        self.require_simulator(patience)
        self.await_position()
        if not (self.armed and self.height > HEIGHT / 2):
            self.repeat(self._arm, lambda: self.armed, "the vehicle to arm")
            self.repeat(self._climb, lambda: self.height > HEIGHT / 5, "the vehicle to lift off")
            self.repeat(self._greet, lambda: self.height > 0.8 * HEIGHT, "the vehicle to climb")
        self._select_hover_mode()
        self._moved = time.monotonic()
        self.repeat(self._greet, self._steady, "a steady hover")

    def _steady(self):
        position = self.latest["GLOBAL_POSITION_INT"]
        if math.hypot(position.vx, position.vy, position.vz) / 100 > STEADY_SPEED:
            self._moved = time.monotonic()
        return time.monotonic() - self._moved > STEADY_TIME

    def report(self):
        position = self.latest["GLOBAL_POSITION_INT"]
        major, minor, patch, _ = self.latest["AUTOPILOT_VERSION"].flight_sw_version.to_bytes(4, "big")
        return {"version": f"{major}.{minor}.{patch}", "lat": position.lat / 1e7, "lon": position.lon / 1e7}


if __name__ == "__main__":
    pilot = Pilot(sys.argv[1])
    pilot.take_off()
    print(json.dumps(pilot.report()))
