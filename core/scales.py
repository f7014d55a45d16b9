"""A node's settings as the plain lengths, speeds and times that its equations use."""

from stringnet.core.defaults import with_defaults
from stringnet.core.settings import Settings
from stringnet.core.tuning import scales as tuning


class Scales:
    def __init__(self, settings: Settings) -> None:
        self.settings = settings = with_defaults(settings)
        world, team, foes, self.strategy = settings.world, settings.defenders, settings.attackers, settings.strategy
        self.dt, self.drag, self.response = settings.dt, world.drag, 1 / world.drag
        self.control_rate = min(self.drag, tuning.FASTEST_CONTROL / self.dt)  # [1/s]

        self.protected, self.protected_radius = complex(*world.protected.center), world.protected.radius
        self.sensing_radius = world.sensing_radius
        self.safe_areas = [(complex(*area.center), area.radius) for area in world.safe_areas]

        self.homes = [complex(*place) for place in team.positions]
        self.accel, self.speed = team.max_accel, team.max_accel / world.drag
        self.capture_radius, self.string = team.capture_radius, team.string_length
        self.safety = tuning.SAFETY * team.radius  # kept between centres [m]
        self.transit = self.string / self.speed  # in which a defender flies one string [s]

        self.attacker_accel, self.attacker_speed = foes.max_accel, foes.max_accel / world.drag
        self.attacker_sight = foes.sensing_radius

        self.lead_time, self.stand_off = self.strategy.lead_time or 0.0, self.strategy.stand_off or 0.0
        self.tow_speed = min(self.strategy.tow_speed or 0.0, tuning.FASTEST_TOW * self.speed)
