"""A net's phases, and what moves it from one to the next.

    GATHER -> TIE -> SEEK -> ENCLOSE -> CLOSE -> HERD
                                |         ^
                                +-> RING -+

A net with its own strings between its pocket and some of its swarm can never close. Where strings can be retied at
once, it unties and takes up a ring round the swarm. `TRANSITIONS` is the whole machine: at each steering step, the
first row that applies to the phase and whose guard holds gives the next phase.
"""

import math
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import NamedTuple

from stringnet.core.geometry.formation import Phase, Pose, closed_radius, slots
from stringnet.core.geometry.plane import State, encloses, footprint, near_chain, nearest_on_segment, within
from stringnet.core.latch import latch_of
from stringnet.core.scales import Scales
from stringnet.core.timing import Stopwatch, Timing
from stringnet.core.tuning import net as tuning


class TeamState(NamedTuple):
    """What the lead knows of its team."""

    places: list[complex]  # the members' positions, in order along the chain [m]
    chained: bool  # every link of the open net is tied
    closed: bool  # the ends are tied together
    caution: float  # share of full speed that the age of information allows
    lossy: bool  # the radio is losing messages
    delay: float = 0.0  # of the radio [s]
    flown: bool = False  # some member is a real vehicle
    wind: complex = 0j  # the lead's estimate [m/s]
    message_rate: float = 1.0  # as a share of the routine rate; below 1 when the team has backed off


class Hold(NamedTuple):
    """How well a net that is curling or closed holds its swarm."""

    enough: bool  # enough attackers are inside for the net to close
    escaped_for: float  # how long the swarm has been outside [s]
    straddled_for: float  # how long a string has separated some attacker from the pocket [s]


class Waits:
    """How long each condition must last before the net acts on it [s], and the stopwatch that times them."""

    def __init__(self, scales: Scales, straddle: float) -> None:
        self.open = tuning.GAP_TIME * scales.transit
        self.broken = self.open
        if latch_of(scales).reties_at_once:  # a broken chain is retied without a change of phase
            self.broken = math.inf
        self.stragglers = tuning.STRAGGLER_WAIT * scales.transit
        self.escape = tuning.ESCAPE_TIME * Timing(scales).horizon
        self.straddle = straddle
        self.stopwatch = Stopwatch()


class Progress:
    """A net and its swarm at one steering step. Its public methods are the guards of the table."""

    def __init__(
        self,
        scales: Scales,
        waits: Waits,
        now: float,
        phase: Phase,
        pose: Pose,
        team: TeamState,
        swarm: Sequence[State],
    ) -> None:
        self._scales = scales
        self._waits = waits
        self._now = now
        self._pose = pose
        self._team = team
        self._swarm = swarm
        self._curled = abs(pose.bend) > tuning.CURLED
        self.phase = phase
        self.centre, self.spread = footprint(swarm)
        wanted = slots(pose, len(team.places))
        # The greatest distance of a member from its slot [m].
        self.lag = max(abs(place - slot) for place, slot in zip(team.places, wanted, strict=True))

    def on_slots(self) -> bool:
        """Whether every member is near enough to its slot for its strings to tie."""
        return self.lag < tuning.ON_SLOT * self._scales.string

    def chained(self) -> bool:
        """Whether every link of the open net is tied."""
        return self._team.chained

    def chain_broken(self) -> bool:
        """Whether the chain has had a gap for longer than a brief release."""
        return self._lasted("broken", not self._team.chained) > self._waits.broken

    def swarm_near(self) -> bool:
        """Whether the swarm's centre is within curling range of the anchor."""
        radius = closed_radius(self._pose.link, len(self._team.places))
        curling_range = tuning.CURLING_RANGE * radius + self._scales.string
        return abs(self.centre.r - self._pose.anchor) < curling_range

    def straddles_swarm(self) -> bool:
        """Whether a string has separated some attacker from the pocket for too long."""
        return self._hold.straddled_for > self._waits.straddle

    def rings_swarm(self) -> bool:
        """Whether the members stand on a full ring with every attacker inside."""
        return self._curled and self.on_slots() and all(encloses(self._team.places, r) for r, _ in self._swarm)

    def curled_round_swarm(self) -> bool:
        """Whether the net is curled up with enough attackers inside to close."""
        return self._curled and self._hold.enough

    def swarm_escaped(self) -> bool:
        """Whether the swarm has been outside for longer than a late beacon could explain."""
        return self._hold.escaped_for > self._waits.escape

    def ends_tied(self) -> bool:
        """Whether a string joins the two end defenders."""
        return self._team.closed

    def ends_parted(self) -> bool:
        """Whether the ends have been untied for longer than a brief release."""
        return self._lasted("open", not self._team.closed) > self._waits.open

    def _lasted(self, condition: str, holds: bool) -> float:
        return self._waits.stopwatch.lasted(condition, self._now, holds)

    @cached_property
    def _hold(self) -> Hold:
        scales = self._scales
        places = self._team.places
        swarm = self._swarm
        if self.phase == Phase.HERD:
            margin = scales.safety * tuning.TOWING_MARGIN
        else:
            margin = scales.safety * tuning.INSIDE_MARGIN
        share_inside = sum(within(places, r, margin) for r, _ in swarm) / len(swarm)
        most_inside = share_inside >= tuning.MOST_OF_A_SWARM
        # With only most of its swarm inside, a curled net first waits for the stragglers.
        enough = share_inside == 1 or self._lasted("most", self._curled and most_inside) > self._waits.stragglers
        closed_on_most = most_inside and self._team.closed
        escaped = self.phase > Phase.ENCLOSE and not enough and not closed_on_most
        straddled = self.phase == Phase.ENCLOSE and any(_behind(places, r, margin, scales.string) for r, _ in swarm)
        return Hold(enough, self._lasted("escaped", escaped), self._lasted("straddled", straddled))


def _behind(chain: Sequence[complex], attacker: complex, margin: float, reach: float) -> bool:
    """Whether an attacker is outside an open net, and nearer to a string than `reach` [m] and than to the mouth."""
    to_mouth = abs(attacker - nearest_on_segment(attacker, chain[0], chain[-1]))
    near_string = near_chain(chain, attacker, min(tuning.BEHIND * to_mouth, reach))
    return near_string and not within(chain, attacker, margin)


GATHER = Phase.GATHER
RING = Phase.RING
TIE = Phase.TIE
SEEK = Phase.SEEK
ENCLOSE = Phase.ENCLOSE
CLOSE = Phase.CLOSE
HERD = Phase.HERD

# Each row: the phases to which it applies, its guard, and the next phase.
# fmt: off
TRANSITIONS: tuple[tuple[set[Phase], Callable[[Progress], bool], Phase], ...] = (
    ({GATHER},                     Progress.on_slots,           TIE),
    ({TIE},                        Progress.chained,            SEEK),
    ({SEEK, ENCLOSE, CLOSE, HERD}, Progress.chain_broken,       TIE),
    ({SEEK},                       Progress.swarm_near,         ENCLOSE),
    ({ENCLOSE},                    Progress.straddles_swarm,    RING),
    ({ENCLOSE},                    Progress.curled_round_swarm, CLOSE),
    ({RING},                       Progress.rings_swarm,        CLOSE),
    ({CLOSE, HERD},                Progress.swarm_escaped,      ENCLOSE),
    ({CLOSE},                      Progress.ends_tied,          HERD),
    ({HERD},                       Progress.ends_parted,        CLOSE),
)
# fmt: on


def next_phase(progress: Progress) -> Phase:
    """The phase given by the first row of `TRANSITIONS` that applies, or else the present phase."""
    for phases, guard, following in TRANSITIONS:
        if progress.phase in phases and guard(progress):
            return following
    return progress.phase
