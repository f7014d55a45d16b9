"""A defender's beacon: what it says, and who is sent it on which tick."""

import math

from stringnet.agents.estimation.world_model import WorldModel
from stringnet.agents.safety.safety_filter import Applied
from stringnet.agents.task.planner import Task
from stringnet.core.names import COORDINATOR
from stringnet.core.tuning import radio as tuning
from stringnet.protocol.messages import NEVER, Beacon, due, interval


class Beacons:
    """The beacons of defender `me`."""

    def __init__(self, me: int, world: WorldModel) -> None:
        self._me = me
        self._world = world
        self._lease_asked_until = NEVER
        self._audience_told_at = -math.inf  # [ticks]

    def receivers(self, task: Task, applied: Applied, beacon_due: bool) -> tuple[int, ...]:
        """All who need the beacon when it is due. In between, neighbours on a collision course get extra beacons."""
        world = self._world
        if beacon_due:
            receivers = {COORDINATOR, *task.neighbours.watched, *applied.commitments.neighbours}
            if task.team:
                receivers.update((task.team.net.lead, *task.team.partners))
            between = tuning.UPDATE_PERIOD * interval(world.timing.period, world.link.rate)
            if world.tick - self._audience_told_at >= between:  # far neighbours need fewer beacons
                self._audience_told_at = world.tick
                receivers.update(world.audience)
            return tuple(sorted(receivers - {self._me}))
        threats = task.neighbours.threats
        if (
            threats
            and world.link.rate >= 1
            and due(world.tick, world.timing.period, tuning.THREAT_RATE * world.link.rate)
        ):
            return tuple(sorted(threats))
        return ()

    def beacon(self, task: Task, applied: Applied) -> Beacon:
        """This tick's beacon."""
        world = self._world
        body = world.body
        own = world.own
        wind = world.scales.wind
        # A beacon never asks for less than an earlier one, so the newest bounds every lease that the defender may hold.
        self._lease_asked_until = max(self._lease_asked_until, world.now + world.link.lease_time + body.runs_on)
        reference = None
        if world.scales.actuation_delay:
            r, v = world.kinematics.reference
            reference = (r.real, r.imag, v.real, v.imag)
        return Beacon(
            t=world.now,
            x=own.r.real,
            y=own.r.imag,
            vx=own.v.real,
            vy=own.v.imag,
            epoch=task.order.epoch,
            tied=body.tied,
            rate=self._update_rate(),
            until=self._lease_asked_until,
            information_age=applied.commitments.information_age,
            commitment=None if body.out_of_control else applied.commitments.newest,
            wind=(wind.real, wind.imag),
            reference=reference,
            flown=body.flown,
            piloted=body.out_of_control,
            queueing=world.link.queueing,
            lacks=world.lacks,
            echo=max(world.state_update.t, NEVER),
            urgency=task.goal.duel.urgency,
        )

    def _update_rate(self) -> int:
        """The rate of state updates to ask for. A burst of loss lasts a number of messages, so a high rate ends it."""
        link = self._world.link
        update_age = self._world.now - self._world.state_update.t
        lease_at_risk = link.lossy and update_age > link.delay + link.least_lease / 2
        return tuning.OWED_UPDATE_RATE if lease_at_risk else link.wanted_rate
