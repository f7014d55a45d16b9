"""Contact between one attacker and the strings and walls around it, over one tick.

Each string that the attacker would touch or cross adds a half-plane constraint. The attacker goes to the allowed
position nearest to where it would have flown, and loses its closing speed, with no bounce. If no allowed position is
within a tick's flight, the attacker would be crushed, and the string snaps. A wall is a string that neither moves nor
snaps.
"""

import math
from collections.abc import Sequence

from stringnet.core.geometry.halfplanes import HalfPlane, project
from stringnet.core.geometry.plane import State, along, cap, clip, dot, nearest_on_segment, unit
from stringnet.sim.strings import Pair

Segment = tuple[complex, complex]
CONTACT_RADII = 3.5  # a pushed attacker ends the tick at most this far from a string [attacker radii]
MOST_CONTACTS = 12  # an attacker that needs more constraints counts as crushed


class MovingSegment:
    """A string, or a wall if `string` is None, that moves from a0-b0 to a1-b1 [m] during the tick."""

    __slots__ = ("a0", "a1", "b0", "b1", "conjugate0", "conjugate1", "length", "string")

    def __init__(self, string: Pair | None, before: Segment, after: Segment) -> None:
        self.string = string
        self.a0, self.b0 = before
        self.a1, self.b1 = after
        # The cross product of the segment with a vector x is (conjugate * x).imag.
        self.conjugate0 = (self.b0 - self.a0).conjugate()
        self.conjugate1 = (self.b1 - self.a1).conjugate()
        self.length = abs(self.conjugate1)  # at the end of the tick [m]

    def distance(self, point: complex) -> float:
        """From the point, at the end of the tick [m]."""
        return abs(point - nearest_on_segment(point, self.a1, self.b1))

    def move_near(self, point: complex) -> complex:
        """The displacement [m] of the part of the segment that ends nearest to the point."""
        share = clip(along(point, self.a1, self.b1), 0.0, 1.0)
        return (self.a1 - self.a0) * (1 - share) + (self.b1 - self.b0) * share


def resolve_contacts(
    start: complex, free: State, segments: Sequence[MovingSegment], radius: float, dt: float, top_speed: float
) -> State | Pair:
    """The attacker's state at the end of the tick, or the string that must snap so as not to crush the attacker.

    The attacker, of `radius` [m], begins at `start` [m] and would reach `free` if nothing were in its way.
    `top_speed` [m/s] is the fastest that a string can push it.
    """
    end = free.r
    contact = _first_contact(start, end, segments, radius)
    if contact is None:
        return free

    free_step = end - start
    contact_distance = CONTACT_RADII * radius
    step_limits: list[HalfPlane] = []
    velocity_limits: list[HalfPlane] = []
    last_string = None
    while contact:
        segment, (normal, offset) = contact
        last_string = segment.string or last_string
        step_limits.append((normal, offset - dot(normal, start)))
        velocity_limits.append((normal, dot(normal, segment.move_near(end)) / dt))

        step = project(free_step, step_limits)
        if step is None or abs(step) > top_speed * dt + contact_distance or len(step_limits) > MOST_CONTACTS:
            return last_string or _stop_at_wall(start, free.r, segments, radius)
        end = start + step
        if segment.distance(end) > contact_distance and _distance_to_nearest(end, segments) > contact_distance:
            # Only the segments' extended lines put the attacker here: it was squeezed out of a narrow wedge.
            return last_string or _stop_at_wall(start, free.r, segments, radius)
        contact = _first_contact(start, end, segments, radius)

    velocity = project(free.v, velocity_limits)
    if velocity is None:
        velocity = free.v
    return State(end, cap(velocity, top_speed))


def _first_contact(
    start: complex, end: complex, segments: Sequence[MovingSegment], radius: float
) -> tuple[MovingSegment, HalfPlane] | None:
    """The first of the segments that forbids a move from `start` to `end`, with the half-plane that it allows."""
    touching = radius * (1 - 1e-6)  # an attacker that was pushed to exactly its radius is clear, despite rounding
    for segment in segments:
        # Positive if the attacker is left of the segment, at the start and at the end of the tick.
        side0 = (segment.conjugate0 * (start - segment.a0)).imag
        side1 = (segment.conjugate1 * (end - segment.a1)).imag
        if side0 * side1 > 0:
            if abs(side1) > touching * segment.length:
                continue
        elif side0 != side1 and _crosses(start, end, segment, side0 / (side0 - side1), radius):
            started_left = (side0 or -side1) > 0
            normal = 1j * unit(segment.b1 - segment.a1) * (1 if started_left else -1)
            return segment, (normal, dot(normal, segment.a1) + radius)
        nearest = nearest_on_segment(end, segment.a1, segment.b1)
        if abs(end - nearest) < touching:
            normal = unit(end - nearest) or 1j * unit(segment.b1 - segment.a1)
            return segment, (normal, dot(normal, nearest) + radius)
    return None


def _crosses(start: complex, end: complex, segment: MovingSegment, when: float, radius: float) -> bool:
    """Whether the attacker is between the segment's ends `when` it crosses the segment's line [share of the tick]."""
    a = segment.a0 + when * (segment.a1 - segment.a0)
    b = segment.b0 + when * (segment.b1 - segment.b0)
    where = along(start + when * (end - start), a, b)
    # The string counts as a little longer, so that nothing slips through the joint between two strings.
    overhang = 0.5 * radius / max(segment.length, radius)
    return -overhang <= where <= 1 + overhang


def _distance_to_nearest(point: complex, segments: Sequence[MovingSegment]) -> float:
    return min(segment.distance(point) for segment in segments)


def _stop_at_wall(start: complex, end: complex, segments: Sequence[MovingSegment], radius: float) -> State | Pair:
    """Walls alone leave the attacker no room, so it stops at the first wall. A string in the way snaps."""
    walls = [segment for segment in segments if segment.string is None]
    strings = [segment for segment in segments if segment.string]
    steps = math.ceil(2 * abs(end - start) / radius) or 1
    stop = end
    for k in range(steps + 1):
        point = start + (end - start) * k / steps
        if any(wall.distance(point) < 2 * radius for wall in walls):
            stop = point
            break
    contact = _first_contact(start, stop, strings, radius)
    if contact and contact[0].string:
        return contact[0].string
    return State(stop, 0j)
