"""A defender's command to its body, with its status and events for the recording and for `fleet status`.

No node acts on the status or the events.
"""

import math

from stringnet.agents.estimation.world_model import WorldModel
from stringnet.agents.safety.safety_filter import Applied
from stringnet.agents.task.planner import Task
from stringnet.core.tuning import radio as tuning
from stringnet.protocol.frames import Command, Note, Status
from stringnet.protocol.messages import NEVER


def _longest_lapse(world: WorldModel) -> float:
    """How long a defender may be without a lease before that counts as a failure, and not as a lost message [s]."""
    timeouts = 1.0
    if world.state_update.lease <= NEVER:  # the coordinator first listens for the whole team
        timeouts += tuning.LOST
    return timeouts * world.timing.timeout + 2 * world.link.delay


class Telemetry:
    """Reports each change of defender `me`'s status, and each broken assumption once."""

    def __init__(self, me: int) -> None:
        self._me = me
        self._last_status_key: object = None
        self._stopped_since: float | None = None  # for want of a lease [s]
        self._stop_reported = False
        self._was_stalled = False
        self._losses_reported: set[int] = set()

    def command(self, world: WorldModel, task: Task, applied: Applied) -> Command:
        """The frame for the body."""
        notes = task.notes
        if not self._stop_reported:
            notes += self._stop_notes(world, applied)
        if applied.presumed_lost:
            notes += self._loss_notes(applied)
        if applied.stalled and not self._was_stalled:
            notes += (self._stall_note(applied),)
        self._was_stalled = applied.stalled
        return Command(
            ux=applied.thrust.real,
            uy=applied.thrust.imag,
            ties=task.ties,
            capture=task.goal.attacker,
            relaxed=applied.relaxed,
            status=self._status(world, task, applied),
            notes=notes,
            capture_at=task.goal.attacker_place,
            brake=task.operator_mode == "hold",
        )

    def _stop_notes(self, world: WorldModel, applied: Applied) -> tuple[Note, ...]:
        """The certificate assumes that the defender is free to fly, so its first lasting stop is an event."""
        if not applied.lease_expired:
            self._stopped_since = None
        elif self._stopped_since is None:
            self._stopped_since = world.now

        if applied.scan_too_old:
            cause = "its last scan of other defenders is too old; check its onboard sensor"
        elif self._stopped_since is None or world.now - self._stopped_since < _longest_lapse(world):
            return ()
        elif world.state_update.lease > NEVER:
            cause = "its motion lease from the coordinator expired; check the coordinator and the radio link"
        else:
            cause = "it has no motion lease from the coordinator; check the coordinator and the radio link"
        self._stop_reported = True
        facts = {"guarantee": "cover", "stopped": "scan" if applied.scan_too_old else "lease"}
        return (Note("assumption", f"defender-{self._me} stopped: {cause}", facts),)

    def _stall_note(self, applied: Applied) -> Note:
        causes = "; ".join(dict.fromkeys(constraint.kind.value for constraint in applied.constraints))
        text = (
            f"defender-{self._me} gets no nearer to its goal and has found no other path "
            f"({causes or 'no constraint acts'}); check what blocks its way"
        )
        return Note("stalled", text, {})

    def _loss_notes(self, applied: Applied) -> tuple[Note, ...]:
        """The separation guarantee no longer holds against a defender that is presumed lost."""
        notes = []
        for peer in sorted(applied.presumed_lost - self._losses_reported):
            text = (
                f"defender-{peer} has been silent for so long that it is taken for lost, so defender-{self._me} "
                f"is leaving its keep-out region; check where defender-{peer} is"
            )
            notes.append(Note("assumption", text, {"guarantee": "separation"}))
        self._losses_reported |= applied.presumed_lost
        return tuple(notes)

    def _status(self, world: WorldModel, task: Task, applied: Applied) -> Status | None:
        """A status on each change of order, phase or mode, and periodically besides."""
        order = task.order
        team = task.team
        mode = "piloted" if world.body.piloted else task.operator_mode
        key = (order.epoch, team and team.formation.phase, mode, world.tick // tuning.STATUS_PERIOD)
        if key == self._last_status_key:
            return None
        self._last_status_key = key

        targets = world.attackers.targets(order.targets, world.now)
        update_age = None
        if world.state_update.t > -math.inf:
            update_age = world.now - world.state_update.t
        return Status(
            task.role if mode == "go" else mode,
            order.epoch,
            team.net.lead if team else None,
            order.targets,
            order.reason,
            tuple((i, r.real, r.imag, v.real, v.imag) for i, (r, v) in targets.items()),
            update_age,
            applied.oldest_information or None,
        )
