"""What a node asks of its autopilot, none of which moves the vehicle, and why the autopilot may not answer."""

import math

from stringnet.core.settings import Settings
from stringnet.deploy.flight.autopilots import Autopilot
from stringnet.deploy.flight.limits import beyond_limits, has_limits, parameter_names
from stringnet.deploy.flight.ports import Port, mavlink
from stringnet.deploy.flight.telemetry import AutopilotTelemetry
from stringnet.deploy.realtime.control import Outputs

QUERY_PERIOD = 0.5  # between requests for streams and parameters [s]
MODE_POLL_PERIOD = 0.09  # between requests for a heartbeat: every second tick of 0.05 s [s]
ANSWER_WAIT = 2.0  # for the autopilot's limits, before the defaults are assumed [s]


class Queries:
    """Keeps one autopilot's telemetry and parameters coming. Times are on the caller's monotonic clock [s]."""

    def __init__(self, port: Port, telemetry: AutopilotTelemetry, settings: Settings) -> None:
        self._port = port
        self._telemetry = telemetry
        self._settings = settings
        self._autopilot: Autopilot | None = None
        self._target = (0, 0)
        self._contact_time = math.inf
        self._query_time = -math.inf
        self._poll_time = -math.inf

    def meet(self, autopilot: Autopilot | None, target: tuple[int, int], now: float) -> None:
        """Address this autopilot from now on. `target` is its system and component ids."""
        self._autopilot = autopilot
        self._target = target
        self._contact_time = now
        self._query_time = -math.inf

    @property
    def _answered(self) -> bool:
        """Whether any of this node's commands was acknowledged. A shared link also carries a ground station's."""
        return bool(self._telemetry.answered & {0, self._port.mav.srcSystem})

    def send(self, allowed: Outputs, now: float) -> None:
        """Send the node's heartbeat and the requests that are due. Call it on every tick."""
        if not allowed.queries or self._telemetry.rebooted:
            return
        autopilot = self._autopilot
        if now - self._query_time > QUERY_PERIOD:
            self._query_time = now
            self._port.mav.heartbeat_send(
                mavlink.MAV_TYPE_ONBOARD_CONTROLLER, mavlink.MAV_AUTOPILOT_INVALID, 0, 0, mavlink.MAV_STATE_ACTIVE
            )
            if autopilot:
                self._request_streams(autopilot, now)
                self._request_parameters(autopilot, allowed)
        # PX4 refuses to stream its heartbeat faster than once a second, but sends one whenever it is asked.
        must_poll = autopilot is not None and "HEARTBEAT" not in autopilot.streams
        if must_poll and allowed.set_points and now - self._poll_time > MODE_POLL_PERIOD:
            self._poll_time = now
            self._command(mavlink.MAV_CMD_REQUEST_MESSAGE, mavlink.MAVLINK_MSG_ID_HEARTBEAT)

    def _request_streams(self, autopilot: Autopilot, now: float) -> None:
        telemetry = self._telemetry
        just_met = now - self._contact_time < ANSWER_WAIT
        if self._answered and telemetry.offset is not None and not (just_met or telemetry.position_fault()):
            return
        for name, rate in autopilot.streams.items():
            message_id = getattr(mavlink, f"MAVLINK_MSG_ID_{name}")
            self._command(mavlink.MAV_CMD_SET_MESSAGE_INTERVAL, message_id, 1e6 / rate)
        if self._settings.world.origin:
            self._command(mavlink.MAV_CMD_REQUEST_MESSAGE, mavlink.MAVLINK_MSG_ID_GPS_GLOBAL_ORIGIN)

    def _request_parameters(self, autopilot: Autopilot, allowed: Outputs) -> None:
        if allowed.in_control:
            return
        for name in parameter_names(autopilot, self._telemetry.parameters):
            self._port.mav.param_request_read_send(*self._target, name.encode(), -1)

    def _command(self, command: int, *parameters: float) -> None:
        unused = [0] * (7 - len(parameters))
        self._port.mav.command_long_send(*self._target, command, 0, *parameters, *unused)

    def limits_fault(self, now: float) -> str:
        """Why the vehicle's limits, or its silence about them, do not allow a flight, or "" if they do."""
        assert self._autopilot
        parameters = self._telemetry.parameters
        known = self._answered and has_limits(self._autopilot, parameters)
        if not known and now - self._contact_time < ANSWER_WAIT:
            return "the autopilot has yet to give its limits"
        if fault := self.link_fault(now):  # it would ignore set-points too
            return fault
        if beyond := beyond_limits(self._autopilot, self._settings, parameters):
            return f"the airframe cannot fly this scenario: {beyond}"
        return ""

    def link_fault(self, now: float) -> str:
        """Why the autopilot's messages are refused, or why it ignores the node's, or "" if neither is so."""
        port = self._port
        signing_fault = port.signing.fault()
        if self._autopilot is None:
            return signing_fault and f"the autopilot on {port.url} is not usable: {signing_fault}"
        if self._answered or now - self._contact_time < ANSWER_WAIT:
            return ""
        ignored = "the autopilot is heard, but answers no request"
        if signing_fault:
            return f"{ignored}: {signing_fault}"
        if self._autopilot.id_filter and port.mav.srcSystem != self._target[0]:
            return (
                f"{ignored} from system id {port.mav.srcSystem}, as with {self._autopilot.id_filter}; "
                f"add ?source_system={self._target[0]} to the URL, or check the link towards it"
            )
        return f"{ignored}; check the link towards it"
