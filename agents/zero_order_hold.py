"""The zero-order hold: when nothing is about to happen, a defender repeats its command and defers its messages.

A quiet defender holds for a period or two. A busy one holds only between two of the most frequent messages.

The stopping-set guard must allow the thrust for the whole hold. An order, a change of strings or an operator command
ends the hold at once. A lockstep runtime need not wake a holding defender, and the result is the same if it does.
"""

from msgspec.structs import replace

from stringnet.agents.estimation.world_model import WorldModel
from stringnet.agents.guidance.navigator import Nominal
from stringnet.agents.task.planner import Task
from stringnet.core.geometry.formation import Phase
from stringnet.core.tuning import radio as tuning
from stringnet.protocol.frames import BodyState, Command
from stringnet.protocol.messages import Inbox, Orders, interval

CALM_PHASES = (Phase.GATHER, Phase.SEEK, Phase.HERD)


def quiet_ticks(world: WorldModel, task: Task, nominal: Nominal) -> int:
    """For how many ticks, this one included, the nominal thrust could be held if the safety stage agrees."""
    if task.neighbours.threats or _needs_every_tick(world, task, nominal) or not _net_is_calm(task):
        return 1
    gentle = task.goal.attacker is None and abs(nominal.thrust) < tuning.EASY_THRUST * world.scales.accel
    if not (gentle or _far_from_goal(world, task)):
        return 1

    period = world.timing.period
    if world.link.delay < tuning.CALM_PERIODS * period * world.scales.dt:
        period *= tuning.CALM_PERIODS
    return period - world.tick % period


def brief_ticks(world: WorldModel, task: Task, nominal: Nominal) -> int:
    """For how many ticks, this one included, a busy defender could hold a thrust, even one that a barrier changed.

    Beacons to a threat and the formations of a curling net are the most frequent messages on a clean radio. A busy
    defender steers at their rate, so the hold lasts until its own next such message would be due.
    """
    period = world.timing.period
    ticks = period - world.tick % period
    for rate in (tuning.THREAT_RATE, tuning.CURLING_RATE):
        between = interval(period, rate)
        ticks = min(ticks, between - world.tick % between)
    if ticks == 1 or _needs_every_tick(world, task, nominal):
        return 1
    about_to_capture = task.goal.attacker is not None and not _far_from_goal(world, task)
    return 1 if about_to_capture else ticks


def _needs_every_tick(world: WorldModel, task: Task, nominal: Nominal) -> bool:
    if world.attackers.onboard or world.flown or world.link.lossy or world.link.rate != 1:
        return True
    if task.team and task.team.net.parts:
        return True
    return bool(task.orders.awaiting_acknowledgement) or not nominal.may_hold


def _far_from_goal(world: WorldModel, task: Task) -> bool:
    scales = world.scales
    distance = abs(task.goal.state.r - world.own.r)
    return distance > tuning.FAR_FROM_GOAL * scales.speed * (scales.response + scales.transit)


def _net_is_calm(task: Task) -> bool:
    if task.team is None:
        return True
    phase = task.team.formation.phase
    if phase not in CALM_PHASES:
        return False
    return not (phase.tied and task.neighbours.strangers)


class ZeroOrderHold:
    """Repeats one command for some ticks of `dt` [s], and keeps the messages that arrive meanwhile."""

    def __init__(self, dt: float) -> None:
        self.ticks = 0  # still to hold
        self.command = Command()
        self._dt = dt
        self._held_ticks = 0  # since the last full step
        self._until = 0.0
        self._deferred = Inbox()
        self._tied: tuple[int, ...] = ()

    def begin(self, now: float, ticks: int, command: Command, tied: tuple[int, ...]) -> None:
        """Hold the command, without its telemetry, for so many more ticks or until the strings `tied` change."""
        self.ticks = ticks
        self._until = now + (ticks + 1 / 2) * self._dt
        self._tied = tied
        if command.status or command.notes:
            command = replace(command, status=None, notes=())
        self.command = command

    def skip(self, ticks: int) -> None:
        """Count ticks of the hold on which the runtime did not wake the defender."""
        self.ticks -= ticks
        self._held_ticks += ticks

    def continues(self, now: float, body: BodyState, inbox: Inbox) -> bool:
        """Whether the hold covers this tick too. If so, the messages are kept for later."""
        if now > self._until or body.tied != self._tied:
            return False
        if any(isinstance(message, Orders) for _, message in inbox):
            return False
        self._deferred += inbox
        self.skip(1)
        return True

    def end(self, inbox: Inbox) -> tuple[int, Inbox]:
        """End the hold, if there is one. Returns the ticks held, and the deferred messages followed by the new ones."""
        held_ticks = self._held_ticks
        if self._deferred:
            inbox = self._deferred + inbox
            self._deferred = Inbox()
        self.ticks = 0
        self._held_ticks = 0
        return held_ticks, inbox
