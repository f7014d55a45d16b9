"""Whether a site leaves room for a duel. The certificate's argument needs a defender that can fly straight."""

import shapely

from stringnet.core.geometry.plane import State
from stringnet.core.scales import Scales


def has_open_ground(scales: Scales, defender: State, attacker: State, rim: float) -> bool:
    """Whether the defender can hold a rim of this radius [m] as it would in an open field.

    To hold the rim, the defender flies straight at points of it, and follows the attacker while the bodies meet. The
    convex hull of that ground must be inside the fence. No obstacle may stand in the hull of that ground and the
    attacker either, since a chase could end behind it. Both keep the room that a defender needs to brake.
    """
    site = scales.site
    assert site
    braking_room = scales.speed * (scales.response + scales.actuation_delay) + scales.safety
    last_chase = rim - scales.protected_radius
    disc = shapely.Point(scales.protected.real, scales.protected.imag).buffer(rim + last_chase)

    held = _hull(scales, disc, defender)
    if site.solid.meets(held.buffer(braking_room)):
        return False
    chased = _hull(scales, held, attacker).buffer(braking_room)
    if site.fence:
        chased &= site.fence.geometry.buffer(-scales.safety)  # the solid includes everything beyond the fence
    return not site.solid.meets(chased)


def _hull(scales: Scales, ground: shapely.Geometry, body: State) -> shapely.Geometry:
    """The convex hull of some ground, a body and its coast point."""
    coast_point = body.r + body.v * scales.response
    points = shapely.MultiPoint([(body.r.real, body.r.imag), (coast_point.real, coast_point.imag)])
    return shapely.GeometryCollection([ground, points]).convex_hull
