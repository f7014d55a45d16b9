"""The other defenders and the attackers in a world model, as the arrays that a plug-in controller is shown.

Reading them changes nothing that the defender believes. docs/plugins.md tells users who is among them.
"""

import math
from typing import NamedTuple

import numpy as np

from stringnet.agents.estimation.world_model import WorldModel
from stringnet.core.geometry.plane import Floats, Ints, State
from stringnet.core.tracking.matching import nearest_pairs
from stringnet.core.tuning.radio import TARGET_HORIZON
from stringnet.core.tuning.sensing import SAME_PLACE
from stringnet.core.vehicles.dead_reckoning import TimedState
from stringnet.protocol.messages import NEVER

NO_ID = -1  # of a body that only a sensor without identities shows


class KnownBodies(NamedTuple):
    """A row for each body, nearest first."""

    ids: Ints
    states: Floats  # x, y, vx, vy, predicted to the present [m, m/s]
    ages: Floats  # of the information that each prediction starts from [s]


class _Belief(NamedTuple):
    id: int
    state: State
    age: float


def known_neighbours(world: WorldModel) -> KnownBodies:
    """The other defenders that the radio or the onboard sensor has told of."""
    horizon = world.timing.horizon + world.link.delay

    def belief(peer: int, fix: TimedState) -> _Belief:
        age = math.inf if fix.t == NEVER else world.now - fix.t  # one that was never heard is assumed at its start
        return _Belief(peer, fix.slowing(world.now, horizon, world.scales.drag), age)

    beliefs = [belief(peer, fix) for peer, fix in world.peers.items()]
    if sensor := world.onboard_neighbours:
        seen = sensor.seen
        fixes = map(TimedState, seen.t.tolist(), seen.r.tolist(), seen.v.tolist())
        sightings = [belief(int(peer), fix) for peer, fix in zip(seen.ids, fixes, strict=True)]
        beliefs = _joined(world, beliefs, sightings, sensor.named)
    return _nearest_first(beliefs, world.own.r)


def known_attackers(world: WorldModel) -> KnownBodies:
    """The attackers that the coordinator has reported to this defender, and those that its own sensor shows."""
    horizon = TARGET_HORIZON * world.timing.horizon + world.link.delay

    def belief(attacker: int, fix: TimedState) -> _Belief:
        return _Belief(attacker, fix.at(world.now, horizon), world.now - fix.t)

    beliefs = [belief(attacker, fix) for attacker, fix in world.attackers.reported().items()]
    if sensor := world.attackers.onboard:
        sightings = [belief(attacker, fix) for attacker, fix in sensor.fixes().items()]
        beliefs = _joined(world, beliefs, sightings, sensor.named)
    return _nearest_first(beliefs, world.own.r)


def _joined(world: WorldModel, heard: list[_Belief], seen: list[_Belief], named: bool) -> list[_Belief]:
    """One belief for each body. A sighting with an id replaces an older report.

    A sighting with no id is taken for the reported body at the same place, if there is one, and is otherwise added.
    """
    if named:
        oldest_first = sorted([*heard, *seen], key=lambda belief: -belief.age)
        return list({belief.id: belief for belief in oldest_first}.values())
    expected = np.array([belief.state.r for belief in heard])
    places = np.array([belief.state.r for belief in seen])
    explained = {sighting for _, sighting in nearest_pairs(expected, places, SAME_PLACE * world.scales.string)}
    return heard + [belief._replace(id=NO_ID) for index, belief in enumerate(seen) if index not in explained]


def _nearest_first(beliefs: list[_Belief], place: complex) -> KnownBodies:
    beliefs = sorted(beliefs, key=lambda belief: (abs(belief.state.r - place), belief.id))
    ids = np.array([belief.id for belief in beliefs], int)
    states = np.array([belief.state for belief in beliefs], complex).reshape(-1, len(State._fields)).view(float)
    ages = np.array([max(belief.age, 0.0) for belief in beliefs], float)  # a real sender's clock may be ahead
    return KnownBodies(ids, states, ages)
