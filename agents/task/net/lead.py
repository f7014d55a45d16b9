"""What the lead does beside being a member: it steers the net, and starts the solve of a split."""

import math
from itertools import pairwise
from typing import NamedTuple

from msgspec.structs import replace

from stringnet.agents.estimation.world_model import WorldModel
from stringnet.agents.task.net.formation_controller import FormationController
from stringnet.agents.task.net.phases import TeamState
from stringnet.agents.task.net.split import SplitJob
from stringnet.agents.task.net.team import Team
from stringnet.agents.task.policy import TaskPolicy
from stringnet.core.geometry.formation import Formation, Phase, slots
from stringnet.core.geometry.plane import State
from stringnet.core.tuning import net, radio
from stringnet.protocol.messages import due
from stringnet.protocol.orders import Epoch, OperatorMode


class LeadOutput(NamedTuple):
    """What a lead's step leaves for the communication stage."""

    split_job: SplitJob | None  # to be solved beside the control loop
    formation: Formation | None  # for the team, on a formation tick


class Lead:
    """The lead plans in the wind as estimated on the previous full step."""

    def __init__(self, policy: TaskPolicy, world: WorldModel) -> None:
        self._policy = policy
        self._world = world
        self._controller = FormationController(policy)
        self._solving = False

    def begin_order(self, same_members: bool) -> None:
        """Begin a new order. The formation controller of an unchanged team keeps its timers."""
        self._solving = False
        if not same_members:
            self._controller = FormationController(self._policy)

    def step(
        self,
        now: float,
        tick: int,
        team: Team,
        epoch: Epoch,
        own: State,
        tied: tuple[int, ...],
        mode: OperatorMode = "go",
    ) -> LeadOutput:
        """Update `team.formation` on a formation tick. These come more often under loss and while the net curls."""
        world = self._world
        job = None
        parts_are_tracked = world.state_update.epoch == epoch
        if team.net.parts and parts_are_tracked and not self._solving:
            self._solving = True
            job = self._split_job(now, team, epoch, own)

        rate = world.link.rate
        if team.formation.phase.curling:
            rate *= radio.CURLING_RATE
        if not due(tick, team.timing.period, rate):
            return LeadOutput(job, None)
        if mode != "go":
            team.formation = _standing_still(now, team, mode)
        elif due(tick, team.timing.period, min(rate, radio.MOST_STEERING_RATE)):
            self._steer(now, team, own, tied)
        return LeadOutput(job, team.formation)

    def _steer(self, now: float, team: Team, own: State, tied: tuple[int, ...]) -> None:
        world = self._world
        swarm = []
        if not team.net.parts:
            swarm = list(world.attackers.targets(team.net.targets, now).values())
        state = self._team_state(now, team, own, tied)
        if world.in_sight:
            team.formation = self._coupled(now, team, state.places)
        team.formation = self._controller.steer(now, team.formation, state, swarm, world.nets(now))

    def _team_state(self, now: float, team: Team, own: State, tied: tuple[int, ...]) -> TeamState:
        world = self._world
        members = team.net.members
        strings = team.strings(world, now, tied)
        places = [state.r for state in team.states(world, now, own)]
        place_of = dict(zip(members, places, strict=True))

        def joined(a: int, b: int) -> bool:
            if (
                a not in strings and b not in strings and world.separates_by_sight
            ):  # unheard: their own lead has them tie
                near = abs(place_of[a] - place_of[b]) < net.TIE_LENGTH * team.scales.string
                return near and world.in_sight >= {a, b}
            return b in strings.get(a, ()) or a in strings.get(b, ())

        return TeamState(
            places=places,
            chained=all(joined(a, b) for a, b in pairwise(members)),
            closed=joined(members[0], members[-1]),
            caution=self._caution(now, team),
            lossy=world.link.lossy,
            delay=world.link.delay,
            flown=world.flown or any(world.beacons[j].flown for j in members if j in world.beacons),
            wind=world.previous_scales.wind,
            message_rate=min(world.link.rate, 1),
        )

    def _caution(self, now: float, team: Team) -> float:
        """The share of full speed that the age of information about the members and the swarm allows."""
        world = self._world
        oldest = max((world.age(j, now) for j in team.net.members if j != team.me), default=-math.inf)
        caution = world.caution(min(oldest, now - team.joined) - net.ROUTINE_AGE * team.timing.horizon)
        if team.formation.phase == Phase.HERD:  # towing needs no information about the swarm
            return caution
        return min(caution, world.caution(world.attackers.information_age(now)))

    def _coupled(self, now: float, team: Team, places: list[complex]) -> Formation:
        """The formation, drawn toward the members that follow another lead because the radio has parted the team."""
        world = self._world
        formation = team.formation
        since = now - team.timing.timeout - world.link.delay
        heard = {j for j in team.net.members if j in world.beacons and world.beacons[j].t >= since}
        only_seen = world.in_sight.intersection(team.net.members) - heard
        if not only_seen or team.joined > since or not formation.phase.tied:
            return formation

        wanted = slots(formation.at(now, team.timing.horizon), formation.count)
        their_errors: list[complex] = []
        our_errors: list[complex] = []
        for member, place, slot in zip(team.net.members, places, wanted, strict=True):
            errors = their_errors if member in only_seen else our_errors
            errors.append(place - slot)
        gap = sum(their_errors) / len(their_errors) - sum(our_errors) / len(our_errors)
        shift = gap * min(net.COUPLING * team.scales.control_rate * (now - formation.t), 1 / 2)
        pose = formation.pose
        return replace(formation, pose=pose._replace(x=pose.x + shift.real, y=pose.y + shift.imag))

    def _split_job(self, now: float, team: Team, epoch: Epoch, own: State) -> SplitJob:
        world = self._world
        formation = replace(team.formation, t=now, pose=team.formation.at(now, team.timing.horizon))
        attackers = world.attackers.targets(team.net.targets, now)
        return SplitJob(world.previous_scales, epoch, team.net, formation, team.states(world, now, own), attackers)


def _standing_still(now: float, team: Team, mode: OperatorMode) -> Formation:
    """The net stands where it is. It unties if the operator has called its members home."""
    formation = team.formation
    phase = formation.phase if mode == "hold" else Phase.GATHER
    return Formation(now, formation.count, phase, formation.at(now, team.timing.horizon))
