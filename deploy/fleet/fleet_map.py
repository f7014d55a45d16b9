"""What the page of `stringnet fleet view` shows, from the nodes' snapshots. viewer-live.js reads these fields."""

from collections.abc import Mapping
from typing import Any

from stringnet.core.names import node_name
from stringnet.deploy.fleet.polling import Sample, WatchedNode
from stringnet.protocol.snapshots import MILLI, Snapshot, unpack_nodes

LONGEST_PREDICTION = 2.0  # nodes answer at different times, so a body is moved on at its velocity for up to this [s]
HEARING_LAG = 6.0  # a node goes on listing a dead peer among those that it hears for a few seconds [s]
STALE = 3.0  # a node that has not stepped, or had a state from its body, for this long is reported [s]


def fleet_map(nodes: Mapping[int, WatchedNode], now: float) -> dict[str, Any]:
    """The nodes and the tracks at `now` [s]. Lengths are in metres, and times in seconds."""
    heard_by: dict[int, list[int]] = {}
    for watched in nodes.values():
        if watched.snapshot and not watched.is_silent(now):
            for peer in unpack_nodes(watched.snapshot.hears):
                if peer in nodes and watched.heard - nodes[peer].heard > HEARING_LAG:
                    heard_by.setdefault(peer, []).append(watched.node)
    rows = [_node_row(watched, now) | {"heard_by": heard_by.get(node, [])} for node, watched in nodes.items()]
    return {"t": round(now, 3), "nodes": rows} | _tracks(nodes, now)


def _place(sample: Sample, now: float, is_current: bool) -> list[float]:
    position = sample.position
    if is_current:
        position += sample.velocity * min(now - sample.t, LONGEST_PREDICTION)
    return [round(position.real, 3), round(position.imag, 3)]


def _seconds(milliseconds: int | None) -> float | None:
    return None if milliseconds is None else milliseconds / MILLI


def _node_row(watched: WatchedNode, now: float) -> dict[str, Any]:
    silent = watched.is_silent(now)
    row: dict[str, Any] = {
        "id": watched.node,
        "name": node_name(watched.node),
        "silent": silent,
        "age": round(now - watched.heard, 1),
        "place": None,
        "report": None,
    }
    snapshot = watched.snapshot
    if snapshot is None:
        return row
    if watched.body:
        is_current = not silent and snapshot.motion is not None and snapshot.motion_age < STALE * MILLI
        row["place"] = _place(watched.body, now, is_current)
    row["report"] = {
        "mode": snapshot.mode,
        "role": snapshot.role,
        "reason": snapshot.reason,
        "lead": snapshot.lead,
        "targets": snapshot.targets,
        "tied": snapshot.tied,
        "coordinator": snapshot.coordinator,
        "relay": snapshot.relay,
        "hears": unpack_nodes(snapshot.hears),
        "information_age": _seconds(snapshot.information_age),
        "air": snapshot.air,
        "round_trip": round(watched.round_trip, 3),
        "missed_deadlines": snapshot.missed_deadlines,
        "trouble": _trouble(snapshot),
    }
    return row


def _is_stepping(snapshot: Snapshot) -> bool:
    return snapshot.step_age is not None and snapshot.step_age < STALE * MILLI


def _trouble(snapshot: Snapshot) -> str:
    """What is wrong with a node that answers, if anything."""
    troubles = [snapshot.remark]
    if snapshot.motion and snapshot.motion_age >= STALE * MILLI:
        troubles.append(f"its last position is {snapshot.motion_age / MILLI:.0f} s old")
    elif snapshot.step_age is not None and not _is_stepping(snapshot):
        troubles.append(f"it last stepped {snapshot.step_age / MILLI:.0f} s ago")
    return "; ".join(filter(None, troubles))


def _is_tracking(watched: WatchedNode, now: float) -> bool:
    """Whether the node is at work as the coordinator, or as an acting one."""
    snapshot = watched.snapshot
    if snapshot is None or watched.is_silent(now):
        return False
    has_fresh_tracks = snapshot.tracks_age < STALE * MILLI and snapshot.role != "waiting"
    return snapshot.coordinator == watched.node and _is_stepping(snapshot) and has_fresh_tracks


def _tracks(nodes: Mapping[int, WatchedNode], now: float) -> dict[str, Any]:
    """The tracks of every coordinator at work. If there is none, the newest that are known, with their age."""
    sources = [watched for watched in nodes.values() if _is_tracking(watched, now)]
    trackers = [watched.node for watched in sources]
    age = None
    if not trackers:
        newest = {node: max(s.t for s in watched.tracks.values()) for node, watched in nodes.items() if watched.tracks}
        if newest:
            last = max(newest, key=newest.__getitem__)
            sources = [nodes[last]]
            age = round(now - newest[last], 1)
    tracks = [
        {"by": watched.node, "id": track, "place": _place(sample, now, is_current=bool(trackers))}
        for watched in sources
        for track, sample in watched.tracks.items()
    ]
    return {"trackers": trackers, "tracks": tracks, "tracks_age": age}
