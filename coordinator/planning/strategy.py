"""The questions that the planner asks a strategy. The built-in answers are in `coordinator/strategy/`.

The strategy is chosen once, from the setting `strategy.mode`, and no other code asks for the mode.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence

from stringnet.coordinator.planning.changes import intercept_own_swarm
from stringnet.coordinator.planning.gathering import Gathering
from stringnet.coordinator.planning.pairing import cadaa
from stringnet.coordinator.planning.paths import GatheringRequest
from stringnet.coordinator.planning.situation import Plan, Routes
from stringnet.coordinator.tracking.swarms import Swarm
from stringnet.core.geometry.plane import State
from stringnet.core.scales import Scales
from stringnet.core.sizing import Sizing
from stringnet.core.timing import Timing
from stringnet.protocol.orders import Net


class Strategy(ABC):
    """Each default answer is either the paper's or "do nothing more"."""

    policy: str  # how the defenders fly: the name of a policy in `agents/policy.py`
    pairing_reason = "CADAA chose it"  # the reason in the orders that come from `pair`

    def __init__(self, scales: Scales) -> None:
        self.scales = scales  # in still air; predictions of motion need `scales_in_wind`
        self.timing = Timing(scales)
        self.sizing = Sizing(scales)

    def scales_in_wind(self, plan: Plan) -> Scales:
        """The scales in the wind of this plan's situation."""
        return self.scales.in_wind(plan.situation.wind)

    # What is a swarm, and when has it split?

    @abstractmethod
    def swarms(self, plan: Plan, attackers: list[int]) -> list[Swarm]:
        """The swarms among these attackers. The other attackers are intercepted."""

    @abstractmethod
    def parts(self, plan: Plan, swarm: Swarm) -> tuple[Swarm, ...]:
        """What a net's swarm has become, with each lone attacker as a part. Two or more parts are a split."""

    def strays(self, plan: Plan, corners: list[complex], swarm: Swarm) -> list[int]:
        """The other attackers that a closed net with these corners [m] adds to its targets."""
        return []

    def regroup(self, plan: Plan) -> None:
        """Make changes that concern several nets."""
        return

    # Which defenders gather, and where?

    def herders(self, plan: Plan, swarms: list[Swarm], idle: list[int]) -> int:
        """How many of the idle defenders may go into nets."""
        return len(idle)

    def least_team(self, spread: float) -> int:
        """The fewest defenders worth sending against a swarm of this radius [m]."""
        return self.sizing.smallest_net

    def lead_time(self, swarm: State, defenders: Sequence[State]) -> float:
        """How long before this swarm arrives its team should be in line [s]."""
        return self.scales.lead_time

    @abstractmethod
    def least_lead(self, lead_time: float) -> float:
        """The least lead time that will do [s], given the wanted one. With less, the swarm is too close to herd."""

    @abstractmethod
    def gather(
        self, requests: Sequence[GatheringRequest], defenders: Sequence[State], wind: complex = 0j
    ) -> list[Gathering]:
        """The line and the team for each swarm, in this wind [m/s]."""

    def too_near(self, plan: Plan, line: Gathering) -> bool:
        """Whether a line that its team can reach in time is still too near the protected area to be worth forming."""
        return False

    def can_wait(self, plan: Plan, swarm: Swarm) -> bool:
        """Whether a swarm with no net is left until more defenders are free, and not intercepted."""
        return False

    # When is herding given up?

    @abstractmethod
    def risk_taking(self, plan: Plan, net: Net, swarm: Swarm) -> str | None:
        """The reason to think that a net will not stop this swarm, or None."""

    def meet_risk(self, plan: Plan, net: Net, swarm: Swarm, reason: str) -> None:
        """Act on a risk-taking swarm: the net's own team solves CADAA for it."""
        intercept_own_swarm(plan, net, swarm, reason)

    def hopeless(self, plan: Plan, net: Net, swarm: Swarm) -> str | None:
        """Any other reason to switch to interception, or None."""
        return None

    # Which defender intercepts which attacker?

    def pairs_off(self, defenders: int, attackers: int) -> bool:
        """Whether so many defenders outside the nets, and so many lone attackers, are matched one to one."""
        return True

    def pair(self, plan: Plan, defenders: list[int], attackers: list[int]) -> dict[int, int]:
        """Match idle defenders with unassigned lone attackers. Returns the attacker of each defender that gets one."""
        return cadaa(self.scales_in_wind(plan), plan.situation, defenders, attackers)

    def keep_margins(self, plan: Plan, routes: Routes, lone: set[int]) -> str | None:
        """Make the last changes to the routes, in place. Returns the reason for the orders, or None for the usual."""
        return None
