"""The quantities that the nodes derive from their settings: speeds, margins, net sizes and timing.

Every tuned number is a share of one of the scenario's own scales, so that the same code flies a 10 m arena and a
2 km field. The scales are the string length, the response time 1 / C, and the `beat`, in which a defender flies
the length of a string.
"""

import math

from msgspec.structs import replace

from stringnet.core.dynamics import reach
from stringnet.core.plane import State, clip
from stringnet.core.settings import Settings

SMALLEST_SWARM = 3  # the paper's m_pts


def with_defaults(settings: Settings) -> Settings:
    """The same settings with every default that depends on the limits filled in."""
    team, foes, drag = settings.defenders, settings.attackers, settings.world.drag
    string = team.string_length
    derived = {
        # Be in line before the swarm can see the line, with a little in hand for tying.
        "lead_time": round(drag * (foes.sensing_radius / foes.max_accel + 2 * string / team.max_accel), 3),
        "spacing": 0.8 * string,
        "stand_off": 2 * string,
        "risk_margin": 2 * string,
        "tow_speed": round(min(foes.max_accel, team.max_accel / 2) / drag, 6),
    }
    missing = {key: value for key, value in derived.items() if getattr(settings.strategy, key) is None}
    return replace(
        settings,
        strategy=replace(settings.strategy, **missing),
        defenders=replace(team, latch_distance=team.latch_distance or string),
    )


class Doctrine:
    def __init__(self, settings: Settings) -> None:
        self.settings = settings = with_defaults(settings)
        world, team, foes, self.strategy = settings.world, settings.defenders, settings.attackers, settings.strategy
        self.adaptive = self.strategy.mode == "adaptive"
        self.dt, self.drag, self.response = settings.dt, world.drag, 1 / world.drag
        self.control_rate = min(self.drag, 0.2 / self.dt)  # no faster than long ticks can follow [1/s]
        self.protected, self.protected_radius = complex(*world.protected.center), world.protected.radius
        self.safe_areas = [(complex(*area.center), area.radius) for area in world.safe_areas]
        self.homes = [complex(*place) for place in team.positions]
        self.accel, self.speed = team.max_accel, team.max_accel / world.drag
        self.attacker_accel, self.attacker_speed = foes.max_accel, foes.max_accel / world.drag
        self.attacker_sight, self.capture_radius = foes.sensing_radius, team.capture_radius
        self.string = team.string_length
        self.beat = self.string / self.speed
        self.lead_time, self.stand_off = self.strategy.lead_time or 0.0, self.strategy.stand_off or 0.0
        self.tow_speed = min(self.strategy.tow_speed or 0.0, 0.8 * self.speed)

        self.safety = 4 * team.radius  # between centres [m], with fresh news
        self.latch = min(team.latch_distance or self.string, self.string)
        self.tying_link = max(0.75 * self.latch, 1.1 * self.safety)
        widest = self.strategy.spacing or self.string
        self.must_meet = self.latch < 1.1 * widest and self.latch < self.string  # to tie, neighbours leave their slots
        # To close such a net its ends meet, which stretches their links by half and flattens a triangle to a line.
        self.widest_link = min(widest, 0.62 * self.string) if self.must_meet else widest
        self.smallest_net = 4 if self.must_meet else 3

        self.period = max(1, round(0.3 * self.response / self.dt))  # ticks between routine messages
        self.coast = max(2 * self.response, 8 * self.dt)  # news is carried forward this long [s]
        self.timeout = max(3.5 * self.response, 40 * self.dt)  # a node not heard for this long is silent [s]
        self.patience = 30 * self.beat  # a net has this long to close once it meets its swarm [s]

    def engagement_radius(self, gap: float) -> float:
        """An attacker that bolts with this head start [m] is still caught in the sensing zone, if it is this far in."""
        zone = self.settings.world.sensing_radius
        bolt = gap * self.attacker_speed / max(self.speed - self.attacker_speed, 0.1 * self.speed)
        return max(zone - 1.5 * bolt, zone / 2)

    def allocation(self, attackers: int) -> int:
        """The paper's R_d: how many defenders a swarm asks for."""
        wanted = math.ceil(self.strategy.defenders_per_attacker * attackers - 1e-9) + self.strategy.extra_defenders
        return max(wanted, self.smallest_net)

    def link(self, count: int, swarm_radius: float) -> float:
        """The spacing [m] at which a closed net of this many leaves its swarm some room."""
        wanted = 2 * (swarm_radius + 0.6 * self.string) * math.tan(math.pi / max(count, 3))
        return clip(wanted, min(4 * self.safety, self.widest_link), self.widest_link)

    def net_radius(self, count: int, swarm_radius: float) -> float:
        return self.link(count, swarm_radius) / (2 * math.sin(math.pi / max(count, 3)))

    def least_net(self, swarm_radius: float) -> int:
        """The fewest defenders whose closed net has room for the swarm."""
        return max(self.smallest_net, math.ceil(math.pi / math.atan2(self.widest_link, 2.4 * swarm_radius)))

    def arrival(self, attacker: State) -> tuple[float, complex]:
        """Least time [s] in which an attacker can breach, and the constant thrust that does it."""
        time, aim = reach(
            self.protected - attacker.r, -attacker.v, 0j, self.attacker_accel, self.protected_radius, self.drag
        )
        return time, self.attacker_accel * aim

    def capture_time(self, defender: State, attacker: State, pull: complex) -> float:
        """Least time [s] to capture an attacker that holds the thrust `pull`."""
        return reach(
            attacker.r - defender.r, attacker.v - defender.v, pull, self.accel, self.capture_radius, self.drag
        )[0]
