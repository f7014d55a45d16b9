"""Stopping sets: the ground that a defender will cover if it brakes from now on, and how fast that set can grow.

Actuation lag and delay are handled through the defender's *reference model*: an ideal body that is given the same
commands. The real body trails its reference model, so it stays within the convex hull of its own position and the
reference model's path.
"""

import math
from typing import NamedTuple

import numpy as np

from stringnet.core.geometry.plane import Floats, State, Vectors, cap, nearest_on_segment, unit
from stringnet.core.scales import Scales
from stringnet.core.tuning import separation as tuning
from stringnet.core.vehicles.dynamics import gain_arrays, gains


class Kinematics(NamedTuple):
    """A defender's position [m], and its reference model's state once every command so far has acted."""

    r: complex
    reference: State


def parting_normal(start: complex, end: complex, other: complex, heading_for: complex) -> complex:
    """The unit normal of a line that separates two defenders, pointing toward this defender.

    This defender's stopping set runs from `start` to `end`. The other's likely path runs from `other` to `heading_for`.
    """
    near_their_end = nearest_on_segment(heading_for, start, end)
    theirs = nearest_on_segment(near_their_end, other, heading_for)
    own = nearest_on_segment(theirs, start, end)
    return unit(own - theirs) or 1


class Stopping:
    """The stopping sets of the defenders. All have the same limits, so any node can compute any defender's set."""

    def __init__(self, scales: Scales) -> None:
        vehicle = scales.settings.vehicle
        self._scales = scales
        self._delay = round(vehicle.delay / scales.dt) * scales.dt  # in whole ticks [s]
        self._e1, self._e2 = gains(scales.dt, scales.drag)
        # The most by which a beacon's rounding can understate its sender's stopping set [m].
        leverage = tuning.VELOCITY_LEVERAGE * (scales.response + scales.dt) + self._delay
        self.rounding = scales.length_step + scales.speed_step * leverage
        # For position errors, and for the curve of two reference models' paths while their commands wait [m].
        self.allowance = tuning.ERROR_ALLOWANCE * vehicle.position_error + 2 * scales.accel * self._delay**2
        self.allowance += 2 * vehicle.tracking_error  # each real vehicle may be this far from its onboard model
        self.clearance = 2 * scales.settings.defenders.radius + self.allowance + self.rounding  # between sets [m]

        # The thrust that is left for braking in any direction [m/s²].
        wind_reserve = tuning.WIND_RESERVE * scales.drag * abs(scales.wind)
        self.brake = max(scales.accel - wind_reserve, tuning.LEAST_BRAKE * scales.accel)
        # No stopping set grows faster than this [m/s].
        self.growth_rate = scales.speed + abs(scales.wind) + scales.accel * scales.dt
        # No stopping set is longer than this [m].
        self.longest = self.growth_rate * (self.stopping_ratio(self.growth_rate) + scales.actuation_delay)

    def stopping_ratio(self, speed: float) -> float:
        """The stopping distance from this speed [m/s], divided by the speed [s].

        With the drag coefficient C and the braking thrust B, it is (1 - ln(1 + x) / x) / C, where x = C speed / B. Half
        a tick is added, since the last tick brakes less hard.
        """
        scales = self._scales
        x = scales.drag * speed / self.brake
        if not x:
            return scales.dt / 2
        return (1 - math.log1p(x) / x) / scales.drag + scales.dt / 2

    def stopping_point(self, reference: State) -> complex:
        """The point [m] at which the reference model stops if it brakes now. Braking never moves this point outward."""
        return reference.r + reference.v * self.stopping_ratio(abs(reference.v))

    def drift_at_start(self) -> complex:
        """The furthest that the wind carries a defender from its start before its brake holds it [m].

        A defender starts with no thrust. It measures the wind in one tick, and its thrust follows after the actuation
        delay. Until then the wind accelerates its reference model, so its first stopping set is this long.
        """
        scales = self._scales
        speed = scales.drag * abs(scales.wind) * (scales.actuation_delay + scales.dt)
        return unit(scales.wind) * speed * (self._delay + scales.dt + self.stopping_ratio(speed))

    def committed(self, body: Kinematics) -> tuple[complex, ...]:
        """The corners [m] of the part of a stopping set that no command can change any more."""
        r, (reference_r, reference_v) = body
        if r == reference_r:
            return (r,)
        return (r, reference_r - reference_v * self._delay, reference_r)

    def next_reference(self, reference: State, thrust: complex) -> State:
        """The reference model's state after one tick of this thrust [m/s²], in the estimated wind."""
        scales = self._scales
        force = thrust + scales.drag * scales.wind
        return State(
            reference.r + reference.v * self._e1 + force * self._e2,
            reference.v + (force - scales.drag * reference.v) * self._e1,
        )

    def leverage(self, stopping_ratio: float) -> float:
        """How far one tick of thrust moves the reference model's point r + v T, for this time T [m per m/s²]."""
        return self._e2 + stopping_ratio * self._e1

    def braking(self, velocity: complex) -> tuple[complex, bool]:
        """The thrust [m/s²] that removes this velocity soonest, and whether one tick of that thrust is enough."""
        scales = self._scales
        brake = self.brake
        needed = velocity * (scales.drag - 1 / self._e1)  # to stop within one tick in still air
        thrust = cap(cap(needed, brake) - scales.drag * scales.wind, scales.accel)
        return thrust, abs(needed) <= brake

    def worst_body(self, r: complex, v: complex | None, normal: complex) -> tuple[Kinematics, float]:
        """The worst case for a defender that is seen but not heard, and an age [s] to add to the detection.

        Of all reference models that fit the position r and the velocity v (None if unknown), the worst gets furthest
        along the normal. The added age is for the commands that have yet to act, which a sensor does not show.
        """
        scales = self._scales
        r += scales.settings.vehicle.tracking_error * normal  # a sensor sees the vehicle, and not its onboard model
        lag = scales.actuation_delay - self._delay
        top_speed = scales.speed + abs(scales.wind)
        retained = 1 - lag * scales.drag  # the share of the velocity that drag leaves after the lag
        gained = lag * scales.drag * top_speed  # the speed that full thrust adds during the lag
        # Velocities are in the normal's frame: the real part is along the normal.
        if v is None:
            velocity = complex(top_speed)
            along = top_speed
        else:
            velocity = v / normal
            along = min(velocity.real * retained + gained, top_speed)
        across = min(abs(velocity.imag * retained) + gained, top_speed)
        reference = State(r + lag * velocity * normal, complex(along, across) * normal)
        return Kinematics(r, reference), self._delay

    def bounding_discs(
        self, r: Vectors, reference_r: Vectors, reference_v: Vectors, seconds: Floats
    ) -> tuple[Vectors, Floats]:
        """For each defender, the centre and radius [m] of a disc that its stopping set cannot leave in this time.

        The centre is the point to which the reference model would coast. Thrust and wind can take the model at most
        (thrust + drag × wind) e2 from there. Since e2 is convex in e1, no earlier point of the model's path is further
        from the centre than both that distance and the path's start.
        """
        scales = self._scales
        e1, e2 = gain_arrays(seconds, scales.drag)
        coasted = reference_v * e1
        to_start = np.abs(coasted) + np.abs(r - reference_r)
        to_end = (scales.accel + scales.drag * abs(scales.wind)) * e2
        return reference_r + coasted, np.maximum(to_start, to_end) + self.longest + self.rounding

    def furthest_extent(self, body: Kinematics, normal: complex, seconds: float) -> float:
        """The greatest normal · p [m] over the points p that the stopping set can reach in this time."""
        scales = self._scales
        r, (reference_r, reference_v) = body
        x = normal.real
        y = normal.imag
        position = x * reference_r.real + y * reference_r.imag
        velocity = x * reference_v.real + y * reference_v.imag
        speed = abs(reference_v)

        # The worst case is full thrust along the normal for the whole time, and then braking.
        e1, e2 = gains(seconds, scales.drag)
        thrust = scales.accel + scales.drag * abs(scales.wind)
        retained = 1 - scales.drag * e1
        final_velocity = velocity * retained + thrust * e1
        braking_distance = 0.0
        if final_velocity > 0:
            braking_distance = final_velocity * self.stopping_ratio(speed * retained + thrust * e1)
        later = position + velocity * e1 + thrust * e2 + braking_distance

        # The present stopping set may reach further, if the defender is moving against the normal.
        lead = self.stopping_ratio(speed) if velocity > 0 else -self._delay  # [s]
        present = position + velocity * lead
        return max(later, present, x * r.real + y * r.imag)
