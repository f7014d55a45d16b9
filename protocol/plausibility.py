"""Refusing messages from the future. Nodes keep the newest of everything, so such a message would block later ones."""

import math
from collections.abc import Callable
from typing import Any

from stringnet.core.tuning.radio import CLOCK_TOLERANCE, LONGEST_LEASE
from stringnet.protocol.messages import (
    NEVER,
    Beacon,
    Evidence,
    FormationUpdate,
    Orders,
    RadioMessage,
    Relayed,
    RoutingHeartbeat,
    TeamUpdate,
    TrackReport,
    TrackTablePart,
    UpdateFragment,
)
from stringnet.protocol.orders import Net

EPOCH_COUNTS_PER_SECOND = 1000  # see `orders.next_epoch`


def plausible_from(message: RadioMessage) -> float:
    """The first time [s] by which all of the message's times, epochs and leases could have been issued."""
    return _LATEST_STAMP[type(message)](message) - CLOCK_TOLERANCE


# Each of these gives the latest time that its message claims to have reached [s].


def _beacon(beacon: Beacon) -> float:
    if beacon.information_age > LONGEST_LEASE or beacon.queueing > LONGEST_LEASE:
        return math.inf
    committed_at = beacon.commitment.t if beacon.commitment else NEVER
    ordered_at = beacon.epoch[0] / EPOCH_COUNTS_PER_SECOND
    return max(beacon.t, beacon.echo, committed_at, beacon.until - LONGEST_LEASE, ordered_at)


def _formation_update(update: FormationUpdate) -> float:
    return max(update.formation.t, update.epoch[0] / EPOCH_COUNTS_PER_SECOND)


def _team_update(update: TeamUpdate) -> float:
    stamps = [_fragment(update)]
    for row in update.rows:
        stamps += (row.echo or NEVER, row.lease - LONGEST_LEASE, row.epoch[0] / EPOCH_COUNTS_PER_SECOND)
    return max(stamps)


def _fragment(fragment: UpdateFragment | TeamUpdate) -> float:
    return max([fragment.t, *(_beacon(beacon) for _, beacon in fragment.beacons)])


def _evidence(evidence: Evidence) -> float:
    return max(evidence.t - LONGEST_LEASE, _beacon(evidence.beacon))


def _orders(message: Orders) -> float:
    stamps = [order.epoch[0] / EPOCH_COUNTS_PER_SECOND for order in message.orders]
    stamps += [order.duty.start.t for order in message.orders if isinstance(order.duty, Net)]
    return max(stamps, default=NEVER)


def _track_report(report: TrackReport) -> float:
    return report.t


def _track_table_part(part: TrackTablePart) -> float:
    return max([part.t, *(max(record.t, record.claimed / EPOCH_COUNTS_PER_SECOND) for record in part.entries)])


def _heartbeat(heartbeat: RoutingHeartbeat) -> float:
    return max(heartbeat.t, heartbeat.pulse)


def _relayed(relayed: Relayed) -> float:
    return _LATEST_STAMP[type(relayed.message)](relayed.message)


_LATEST_STAMP: dict[type, Callable[[Any], float]] = {
    Beacon: _beacon,
    FormationUpdate: _formation_update,
    TeamUpdate: _team_update,
    UpdateFragment: _fragment,
    Evidence: _evidence,
    Orders: _orders,
    TrackReport: _track_report,
    TrackTablePart: _track_table_part,
    RoutingHeartbeat: _heartbeat,
    Relayed: _relayed,
}
