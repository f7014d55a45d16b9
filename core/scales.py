"""A node's settings as the plain lengths, speeds and times that its equations use."""

import copy
import math
from typing import TYPE_CHECKING, Any

from stringnet.core.defaults import with_defaults
from stringnet.core.settings import Settings, World
from stringnet.core.tuning import scales as tuning
from stringnet.core.tuning.separation import ERROR_ALLOWANCE, RESOLUTION
from stringnet.core.vehicles.airframe import Airframe

if TYPE_CHECKING:
    from stringnet.core.site.site import Site


def _site(world: World) -> "Site | None":
    if not (world.obstacles or world.fence):
        return None
    from stringnet.core.site.site import site_of  # an open field needs no shapely

    return site_of(world)


def _power_of_two_below(number: float) -> float:
    """Multiples of a power of two are exact in floating point, so rounding twice changes nothing."""
    return math.ldexp(1 / 2, math.frexp(number)[1])


class Scales:
    """The immutable quantities that a node derives from its settings. A vector is the complex number x + iy.

    Attributes:
        settings: The settings, with every default filled in.
        strategy: Their `[strategy]` table.
        dt: The length of a tick [s].
        drag: The drag coefficient, the paper's C_D [1/s].
        response: The time constant of a body's velocity, 1 / drag [s].
        wind: The node's own estimate of the wind [m/s]. It is not a setting; see `in_wind`.
        protected: The centre of the protected area [m].
        protected_radius: The radius of the protected area [m].
        sensing_radius: The radius of the zone in which attackers are sensed [m].
        safe_areas: The centre and radius of each area to which swarms may be herded [m].
        site: The obstacles and the fence, or None in an open field.
        start_positions: Each defender's start position [m].
        accel: A defender's greatest thrust, as an acceleration [m/s²].
        speed: A defender's top speed in still air, accel / drag [m/s].
        capture_radius: The distance at which a defender captures an attacker [m].
        string: The greatest length of a string [m].
        safety: The distance that defenders keep between their centres [m].
        transit: The time in which a defender flies one string's length at top speed [s].
        actuation_delay: The mean delay of a defender's thrust behind its command [s].
        control_rate: The bandwidth of a defender's control loops [1/s].
        attacker_accel: An attacker's greatest thrust [m/s²].
        attacker_speed: An attacker's top speed in still air [m/s].
        attacker_sight: The range within which an attacker senses defenders [m].
        lead_time: How long before its swarm arrives a net must have gathered [s].
        stand_off: The least distance from the protected area at which a net gathers [m].
        length_step: The step to which messages round a length [m].
        speed_step: The step to which messages round a speed [m/s].
        tow_speed: The speed at which a closed net is towed [m/s].
    """

    def __init__(self, settings: Settings) -> None:
        settings = with_defaults(settings)
        world = settings.world
        defenders = settings.defenders
        attackers = settings.attackers
        self.settings = settings
        self.strategy = settings.strategy

        self.dt = settings.dt
        self.drag = world.drag
        self.response = 1 / world.drag
        self.wind = 0j

        self.protected = complex(*world.protected.center)
        self.protected_radius = world.protected.radius
        self.sensing_radius = world.sensing_radius
        self.safe_areas = [(complex(*area.center), area.radius) for area in world.safe_areas]
        self.site = _site(world)

        self.start_positions = [complex(*position) for position in defenders.positions]
        self.accel = defenders.max_accel
        self.speed = defenders.max_accel / world.drag
        self.capture_radius = defenders.capture_radius
        self.string = defenders.string_length
        errors = ERROR_ALLOWANCE * settings.vehicle.position_error + 2 * settings.vehicle.tracking_error
        self.safety = tuning.SAFETY * defenders.radius + errors
        self.transit = self.string / self.speed
        self.actuation_delay = Airframe(settings.vehicle, self.dt).actuation_delay
        agility = max(self.drag, tuning.AGILITY * math.sqrt(self.accel / self.string))
        self.control_rate = min(agility, tuning.FASTEST_CONTROL / self.dt)

        self.attacker_accel = attackers.max_accel
        self.attacker_speed = attackers.max_accel / world.drag
        self.attacker_sight = attackers.sensing_radius

        self.lead_time = self.strategy.lead_time or 0.0
        self.stand_off = self.strategy.stand_off or 0.0
        self.tow_speed = min(self.strategy.tow_speed or 0.0, tuning.FASTEST_TOW * self.speed)

        self.length_step = _power_of_two_below(defenders.radius / RESOLUTION)
        self.speed_step = _power_of_two_below(defenders.radius * world.drag / RESOLUTION)

    def __setattr__(self, name: str, value: Any) -> None:
        if hasattr(self, name):
            raise AttributeError(f"Scales.{name} cannot be changed; for another wind, use in_wind")
        object.__setattr__(self, name, value)

    def in_wind(self, wind: complex) -> "Scales":
        """The same scales in this wind [m/s]."""
        if wind == self.wind:
            return self
        scales = copy.copy(self)
        object.__setattr__(scales, "wind", wind)
        return scales
