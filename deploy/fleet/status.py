"""Collecting the report of every node of a fleet, for `stringnet fleet status`."""

from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from stringnet.core.names import OBSERVER, node_name
from stringnet.core.tracking.matching import nearest_pairs
from stringnet.deploy.fleet.files import read_fleet, read_secret, secret_path
from stringnet.deploy.realtime.status_report import full_remark
from stringnet.protocol.links.addresses import allow_many_files
from stringnet.protocol.links.zeromq import probe

FURTHEST_MATCH = 50.0  # between a track and its attacker; a report is up to a second old, so tracks lag [m]


def fleet_status(fleet_file: Path, secret_file: Path | None, seconds: float) -> dict[str, dict[str, Any]]:
    """By node name: the node's report with `up` true, or the `cause` of its not answering within `seconds`."""
    fleet = read_fleet(fleet_file)
    allow_many_files()
    if secret_file is None:  # any node's secret will do
        candidates = (secret_path(fleet_file, node) for node in fleet.identities)
        secret_file = next(filter(Path.exists, candidates), secret_path(fleet_file, OBSERVER))
    asker, secret = read_secret(secret_file, fleet, None)
    listeners = {node: identity for node, identity in fleet.identities.items() if identity.address}
    with ThreadPoolExecutor(32) as pool:
        answers = list(pool.map(lambda identity: probe(asker, identity, secret, seconds), listeners.values()))
    reports: dict[str, dict[str, Any]] = {}
    for (node, identity), answer in zip(listeners.items(), answers, strict=True):
        if isinstance(answer, str):
            reports[node_name(node)] = {"address": identity.address, "up": False, "cause": answer}
        else:
            reports[node_name(node)] = {"address": identity.address, "up": True} | _remarked(answer)
    return reports


def _remarked(report: dict[str, Any]) -> dict[str, Any]:
    """The report, with its recent troubles added to its `remark`."""
    if remark := full_remark(report):
        return report | {"remark": remark}
    return report


class MatchedTrack(NamedTuple):
    """A coordinator's track, and the simulator's attacker that is nearest to it."""

    tracked_by: str  # the node's name
    track: int
    position: complex  # [m]
    attacker: int | None = None
    error: float | None = None  # the distance between the two [m]


def tracks_beside_truth(reports: dict[str, dict[str, Any]]) -> list[MatchedTrack]:
    """The tracks of every coordinator, matched to the true attackers if the simulator has answered."""
    truth = reports.get("simulator", {}).get("attackers") or []
    true_positions = np.array([complex(x, y) for _, x, y in truth])
    rows = []
    for name, report in reports.items():
        tracks = {track: complex(x, y) for track, x, y, *_ in report.get("tracks") or ()}
        matches = dict(nearest_pairs(np.array([*tracks.values()]), true_positions, FURTHEST_MATCH))
        for index, (track, position) in enumerate(tracks.items()):
            if index in matches:
                match = matches[index]
                error = float(abs(true_positions[match] - position))
                rows.append(MatchedTrack(name, track, position, truth[match][0], error))
            else:
                rows.append(MatchedTrack(name, track, position))
    return rows
