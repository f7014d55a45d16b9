"""Which nets, defenders and attackers are near a defender, and so belong in its state update."""

from collections.abc import Mapping, Sequence

import numpy as np

from stringnet.coordinator.team.roster import NetKey
from stringnet.core.geometry.formation import Formation, closed_radius
from stringnet.core.geometry.pairs import near_pairs
from stringnet.core.geometry.plane import State, Vectors
from stringnet.core.scales import Scales
from stringnet.core.tuning import radio as tuning
from stringnet.protocol.orders import Net, Order


def _extent(net: Formation) -> float:
    """How far a net reaches from its anchor [m]: half its length, or the diameter of its arc if that is less."""
    diameter = 2 * closed_radius(net.pose.link, net.count) / max(abs(net.pose.bend), tuning.LEAST_ASSUMED_BEND)
    return min(net.count * net.pose.link / 2, diameter)


def nets_near(
    scales: Scales,
    defenders: Sequence[int],
    positions: Vectors,
    nets: Mapping[NetKey, Formation],
    orders: Mapping[int, Order],
) -> dict[int, list[NetKey]]:
    """The nearest other nets, for each lead and each defender outside a net.

    A net's other members need none, because their lead keeps the whole net clear.
    """
    if not nets:
        return {}
    keys = list(nets)
    extents = np.array([_extent(net) for net in nets.values()])
    anchors = np.array([net.pose.anchor for net in nets.values()])
    gaps = np.abs(positions[:, None] - anchors) - extents  # [defender, net]
    extent_by_lead = {lead: extents[k] for k, (_, lead) in enumerate(keys)}

    near = {}
    for j, own_gaps in zip(defenders, gaps.tolist(), strict=True):
        duty = orders[j].duty if j in orders else None
        if isinstance(duty, Net) and duty.lead in extent_by_lead and duty.lead != j:
            continue
        reach = tuning.NET_RANGE * scales.string + extent_by_lead.get(j, 0.0)
        near[j] = _nearest_other_nets(j, keys, own_gaps, reach)
    return near


def _nearest_other_nets(defender: int, keys: list[NetKey], gaps: list[float], reach: float) -> list[NetKey]:
    ranked = sorted((gap, k) for k, gap in enumerate(gaps) if gap < reach and keys[k][1] != defender)
    return [keys[k] for _, k in ranked[: tuning.MOST_NETS]]


def defenders_near(scales: Scales, defenders: Sequence[int], positions: Vectors) -> dict[int, list[int]]:
    """The nearest others of each defender. Only a defender whose sensor cannot identify a neighbour needs them."""
    distance = np.abs(positions[:, None] - positions)
    nearest = distance.argsort(axis=1, kind="stable")[:, : tuning.MOST_INTRODUCED + 1].tolist()
    reach = tuning.NET_RANGE * scales.string
    near = {}
    for row, j in enumerate(defenders):
        near[j] = [defenders[k] for k in nearest[row] if k != row and distance[row, k] < reach]
    return near


def attackers_near(scales: Scales, position: complex, attackers: Mapping[int, State]) -> list[int]:
    """The attackers nearest to this position, which a real vehicle there must keep clear of."""
    ranked = sorted((abs(r - position), i) for i, (r, _) in attackers.items())
    reach = 2 * tuning.NET_RANGE * scales.string
    return [i for distance, i in ranked[: tuning.MOST_BYSTANDERS] if distance < reach]


def loose_attackers_near(
    scales: Scales,
    defenders: Sequence[int],
    positions: Vectors,
    attackers: Mapping[int, State],
    orders: Mapping[int, Order],
    notice: float,
) -> dict[int, list[int]]:
    """For each defender outside a net, the attackers that no net works on and that it may meet within `notice` [s]."""
    nets = {j: order for j, order in orders.items() if isinstance(order.duty, Net)}
    taken = {i for order in nets.values() for i in order.targets}
    loose = [i for i in attackers if i not in taken]
    if not loose:
        return {}
    places = np.array([attackers[i].r for i in loose])
    reach = scales.capture_radius + (scales.speed + scales.attacker_speed) * notice
    rows, columns = near_pairs(positions, places, reach)
    distances = np.abs(positions[rows] - places[columns])
    near: dict[int, list[int]] = {}
    for pair in np.lexsort((distances, rows)).tolist():
        defender = defenders[rows[pair]]
        if defender not in nets and distances[pair] < reach:
            near.setdefault(defender, []).append(loose[columns[pair]])
    return {defender: nearest[: tuning.MOST_BYSTANDERS] for defender, nearest in near.items()}
