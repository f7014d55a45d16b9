"""What a real-time node says about its decisions: lines in its log, and its part of `stringnet fleet status`."""

import logging
import time
from typing import Any

from stringnet.core.names import node_name
from stringnet.protocol.frames import BodyState, NetworkView, Reply, Sensed, Status

log = logging.getLogger("stringnet")
LEAD_SUFFIX = " (lead)"  # of a role
RECENT = 60.0  # a trouble is mentioned in a node's remark for this long after it last happened [s]


class StatusReport:
    """Keeps the newest telemetry from a node's replies. docs/deployment.md describes the keys of the report."""

    def __init__(self, node: int) -> None:
        self._node = node
        self._status: Status | None = None  # the coordinator never has one
        self._network_view: NetworkView | None = None
        self._body: BodyState | None = None
        # These are times on the monotonic clock [s].
        self._last_step: float | None = None
        self._last_mail: float | None = None
        self._network_view_time = 0.0
        self._body_time = 0.0

    def observe(self, now: float, observation: BodyState | Sensed | None) -> None:
        """Take what the node observes at `now` on the monotonic clock [s], whether or not it can step."""
        if isinstance(observation, BodyState):
            self._body = observation
            self._body_time = now

    def record(self, now: float, reply: Reply, had_mail: bool) -> None:
        """Take the reply of the step at `now` on the monotonic clock [s], and log its notes and a change of role."""
        self._last_step = now
        if had_mail:
            self._last_mail = now
        if reply.network_view:
            self._network_view = reply.network_view
            self._network_view_time = now
        for note in reply.command.notes:
            log.info("%s", note.text)
        status = reply.command.status
        if status is None:
            return
        if self._status is None or status.role != self._status.role:
            log.info("role %s: %s", status.role, status.reason)
        self._status = status

    def report(self) -> dict[str, Any]:
        """The node's role and task, its body's state, and its view of the network, with their ages [s]."""
        now = time.monotonic()
        report: dict[str, Any] = {"role": self._role(), "news_age": self._information_age()}
        if self._last_step is not None:
            report["step_age"] = now - self._last_step
        status = self._status
        if status:
            report["lead"] = None if status.lead is None else node_name(status.lead)
            report["targets"] = status.targets
            report["reason"] = status.reason
        body = self._body
        if body:
            report["motion"] = (body.x, body.y, body.vx, body.vy)
            report["motion_age"] = now - self._body_time
            report["tied"] = body.tied
        view = self._network_view
        if view:
            report["chief"] = node_name(view.coordinator_id)
            report["relay"] = None if view.relay is None else node_name(view.relay)
            report["hears"] = [node_name(peer) for peer in view.hears]
            report["tracks"] = view.tracks
            report["tracks_age"] = now - self._network_view_time
        return report

    def _role(self) -> str:
        if self._last_step is None:
            return "waiting"
        if self._status is None:
            return "coordinator"
        if self._status.lead == self._node:
            return self._status.role + LEAD_SUFFIX
        return self._status.role

    def _information_age(self) -> float | None:
        """The age of a defender's last state update, or of the coordinator's last mail [s]."""
        if self._status:
            return self._status.update_age
        if self._last_mail is None:
            return None
        return time.monotonic() - self._last_mail


def full_remark(report: dict[str, Any]) -> str:
    """The `remark` of a node's report, followed by the node's recent troubles."""
    troubles = [*report.get("input_faults", {}).values(), *report.get("send_failures", {}).values()]
    recent = [_in_words(trouble) for trouble in troubles if trouble["age"] < RECENT]
    return "; ".join(filter(None, [report.get("remark"), *recent]))


def _in_words(trouble: dict[str, Any]) -> str:
    times = "once" if trouble["count"] == 1 else f"{trouble['count']:,} times"
    return f"{trouble['text']} ({times}, last {trouble['age']:.0f} s ago)"
