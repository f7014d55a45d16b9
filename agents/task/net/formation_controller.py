"""One steering step of a net: its next phase, that phase's motion, and rates that its members can follow."""

import math
from collections.abc import Sequence

from stringnet.agents.task.net.approach import Motion, approach
from stringnet.agents.task.net.clearance import disc_round, outline
from stringnet.agents.task.net.phases import Progress, TeamState, Waits, next_phase
from stringnet.agents.task.net.towing import balanced, closed_centre, tow, towing_acceleration
from stringnet.agents.task.policy import TaskPolicy
from stringnet.core.geometry.formation import Formation, Phase, Pose, closed_radius, on_arc
from stringnet.core.geometry.plane import State, cap, clip, dot
from stringnet.core.latch import latch_of
from stringnet.core.sizing import Sizing
from stringnet.core.timing import Timing
from stringnet.core.tuning import net as tuning


class FormationController:
    """Runs on the lead. A *link* is the distance between neighbouring slots [m]."""

    def __init__(self, policy: TaskPolicy) -> None:
        scales = policy.scales
        self._policy = policy
        self._scales = scales  # each step puts these in the lead's current estimate of the wind
        self._horizon = Timing(scales).horizon
        self._sizing = Sizing(scales)
        self._latch = latch_of(scales)
        self._waits = Waits(scales, policy.straddle_time)
        self._obstacles = None
        if scales.site:
            from stringnet.agents.task.net.among_obstacles import AmongObstacles  # an open field needs no shapely

            self._obstacles = AmongObstacles(scales)

    def steer(
        self, now: float, net: Formation, team: TeamState, swarm: Sequence[State], others: Sequence[Formation]
    ) -> Formation:
        """The formation from `now` [s] on, given the swarm's attackers and the other nets."""
        self._scales = self._scales.in_wind(team.wind)
        scales = self._scales
        count = net.count
        pose = net.at(now, self._horizon)
        if not swarm or count < tuning.SMALLEST_NET:
            return Formation(now, count, net.phase, pose)
        progress = Progress(scales, self._waits, now, net.phase, pose, team, swarm)
        phase = next_phase(progress)
        present = Formation(now, count, phase, pose)

        link = self._sizing.link(count, progress.spread)
        if team.lossy or phase == Phase.HERD:
            link = min(link, tuning.SLACK_LINK * scales.string)
        if phase == Phase.HERD:
            motion, link = self._towing(present, link, team, progress.centre, others)
        else:
            motion = self._approaching(present, link, progress.centre)

        velocity = motion.velocity
        pace = team.caution
        if phase.tied:
            velocity = self._policy.net_velocity(now, net, velocity, others)
            pace *= clip(
                tuning.FULL_PACE - progress.lag / (tuning.TRAILING * scales.string), tuning.LEAST_NET_PACE, 1.0
            )

        shape_rate = self._reshaping(pose, motion, *self._latch.shape(phase, pose, count, link))
        wanted = self._within_reach(pose, count, velocity, shape_rate, pace)
        if self._obstacles and phase != Phase.RING:
            wanted = self._obstacles.within_room(present, wanted)
        elapsed = max(now - net.t, scales.dt)
        blend = -math.expm1(-tuning.BLEND_RATE * scales.control_rate * elapsed)
        rate = Pose(*(old + blend * (new - old) for old, new in zip(net.rate, wanted, strict=True)))
        if phase == Phase.HERD and team.message_rate < 1:
            rate = _sped_up(net.rate, rate, towing_acceleration(scales, link, team.message_rate) * elapsed)
        return Formation(now, count, phase, pose, rate)

    def _towing(
        self, net: Formation, link: float, team: TeamState, captives: State, others: Sequence[Formation]
    ) -> tuple[Motion, float]:
        """The motion of a closed net, and its link, which obstacles may shorten."""
        scales = self._scales
        discs = [disc_round(outline(other, net.t, self._horizon)) for other in others]
        waypoint = None
        if self._obstacles:
            waypoint, link = self._obstacles.towing(net.t, closed_centre(net.pose, net.count), link, net.count)
        berth = self._policy.towing_berth(scales, team.delay)
        motion = tow(scales, net.pose, net.count, discs, berth, team.delay, waypoint)
        if team.flown:
            motion = balanced(scales, motion, net.pose, net.count, captives.r)
        return motion, link

    def _approaching(self, net: Formation, link: float, centre: State) -> Motion:
        """The motion of an open net."""
        radius = closed_radius(max(link, net.pose.link), net.count)
        motion = approach(self._scales, net.phase, net.pose, radius, centre)
        if self._obstacles and net.phase in (Phase.GATHER, Phase.TIE, Phase.SEEK):
            return self._obstacles.waits(net.pose, net.count, centre, motion)
        return motion

    def _reshaping(self, pose: Pose, motion: Motion, link: float, pinch: float) -> Pose:
        """The rates that close the errors of heading and shape."""
        gain = tuning.STEERING_GAIN * self._scales.control_rate
        bend_rate = 0.0
        if pose.bend != motion.bend:
            overshoot = tuning.BEND_OVERSHOOT if abs(motion.bend) == 1 else 1
            bend_rate = gain * (motion.bend * overshoot - pose.bend)
        return Pose(0.0, 0.0, gain * motion.turn, bend_rate, gain * (link - pose.link), gain * (pinch - pose.pinch))

    def _within_reach(self, pose: Pose, count: int, velocity: complex, shape_rate: Pose, pace: float) -> Pose:
        """The rates, slowed until the two end defenders, which move most, can follow."""
        scales = self._scales
        top_speed = tuning.TOP_SPEED * scales.speed * pace + abs(scales.wind) * (1 - pace)
        velocity = cap(velocity, tuning.TRAVEL_SPEED * scales.speed * pace)
        airspeed = cap(velocity - scales.wind, tuning.TRAVEL_SPEED / tuning.TOP_SPEED * top_speed)
        velocity = airspeed + scales.wind

        later = pose.moved(shape_rate, scales.dt)
        share = 1.0
        for end in (0, count - 1):
            swing = (on_arc(later, count, end) - on_arc(pose, count, end)) / scales.dt
            if abs(airspeed + swing) > top_speed:  # solve |airspeed + share × swing| = top_speed
                a = abs(swing) ** 2
                b = dot(airspeed, swing)
                share = min(share, (math.sqrt(b * b + a * (top_speed * top_speed - abs(airspeed) ** 2)) - b) / a)
        return Pose(velocity.real, velocity.imag, *(share * rate for rate in shape_rate[2:]))


def _sped_up(old: Pose, new: Pose, most_gain: float) -> Pose:
    """The new rates, with a speed of travel that exceeds the old one by at most `most_gain` [m/s]."""
    velocity = cap(complex(new.x, new.y), math.hypot(old.x, old.y) + most_gain)
    return new._replace(x=velocity.real, y=velocity.imag)
