"""Which other defenders matter now: whom to keep away from, whom to tell, and who is about to cross a string."""

from stringnet.agents.estimation.world_model import WorldModel
from stringnet.agents.task.net.team import Team
from stringnet.core.geometry.plane import State, along, clip, closest_approach, cross
from stringnet.core.tuning import guidance as tuning


class NeighbourMonitor:
    """Ranks the neighbours. It belongs to the task stage, because a teammate may come nearer than a stranger."""

    def __init__(self, world: WorldModel) -> None:
        self.watched: list[int] = []  # may come near soon
        self.threats: list[int] = []  # watched, and on course to come very near
        self.strangers: list[int] = []  # not of the team, and near enough to cross a string
        self.silent: tuple[int, ...] = ()  # found long silent on this tick; the next estimation step forgets them
        self._world = world

    def update(self, team: Team | None) -> None:
        """Survey the neighbours if this is a routine tick."""
        world = self._world
        self.silent = ()
        if world.routine:
            self.survey(world.now, world.own, team.net.members if team else ())

    def survey(self, now: float, own: State, teammates: tuple[int, ...]) -> None:
        """Rank the known neighbours by their closest approach."""
        world = self._world
        scales = world.scales
        timing = world.timing
        look_ahead = tuning.LOOK_AHEAD / scales.control_rate + min(now - world.state_update.t, timing.horizon)
        horizon = timing.horizon + world.link.delay
        monitor_range = tuning.MONITOR_RANGE * scales.string
        self.silent = tuple(
            [peer for peer, fix in world.peers.items() if now - fix.t > timing.timeout and peer not in world.listed]
        )
        ranked = []
        self.strangers = []
        for peer in self._candidates(now):
            fix = world.peers[peer]
            gap = fix.r + fix.v * min(now - fix.t, horizon) - own.r
            drift = fix.v - own.v
            distance = abs(gap)
            speed = abs(drift)
            if distance > monitor_range + speed * look_ahead:
                continue
            miss = abs(gap + drift * closest_approach(gap, drift, look_ahead))
            safe_miss = tuning.TEAMMATE_MISS if peer in teammates else tuning.STRANGER_MISS
            if miss >= safe_miss * scales.string:
                continue
            if peer not in teammates:
                self.strangers.append(peer)
            threat = miss < tuning.THREAT_MISS * scales.string and speed > tuning.THREAT_SPEED * scales.speed
            ranked.append((miss + tuning.DISTANCE_WEIGHT * distance, peer, threat))
        ranked = sorted(ranked)[: tuning.MOST_WATCHED]
        self.watched = [peer for _, peer, _ in ranked]
        self.threats = [peer for _, peer, threat in ranked if threat]

    def _candidates(self, now: float) -> list[int]:
        """While a lease is in force, only the defenders that it lists can come near. A sensor may show others."""
        world = self._world
        if now < world.state_update.lease and not world.in_sight:
            return [peer for peer in world.listed if peer in world.peers]
        return [peer for peer in world.peers if peer not in self.silent]

    def crossing(self, now: float, own: State, partner: State) -> bool:
        """Whether another team's defender is about to pass between this defender and its partner."""
        world = self._world
        span = partner.r - own.r
        length = abs(span) or 1.0
        near = tuning.CROSSING_DISTANCE * world.scales.safety
        for peer in self.strangers:
            other = world.peer(peer, now)
            if other is None or world.age(peer, now) > world.timing.timeout:
                continue
            share = along(other.r, own.r, partner.r)
            drift = other.v - own.v - clip(share, 0.0, 1.0) * (partner.v - own.v)
            # Signed distances from the string [m].
            side_now = cross(span, other.r - own.r) / length
            side_soon = side_now + cross(span, drift) / length * tuning.CROSSING_TIME * world.scales.response
            between = -tuning.CROSSING_OVERHANG < share < 1 + tuning.CROSSING_OVERHANG
            if between and (side_now * side_soon <= 0 or min(abs(side_now), abs(side_soon)) < near):
                return True
        return False
