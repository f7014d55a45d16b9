"""The replay page: a recording thinned to what a browser needs, inside one HTML file."""

import itertools
import math
from collections.abc import Iterator
from typing import Any

import msgspec
import numpy as np

from stringnet.core.errors import InputError
from stringnet.core.geometry.plane import columns
from stringnet.core.scenario.schema import Scenario, attacker_starts
from stringnet.core.tracking.matching import nearest_pairs
from stringnet.sim.output.decisions import NOT_RECORDED
from stringnet.sim.output.pictures.decision_samples import DecisionSamples
from stringnet.sim.output.pictures.page import Piece, merged, page, page_header
from stringnet.sim.output.recording import Reader, Record
from stringnet.sim.output.stored import Run
from stringnet.sim.output.summary import counts_by_kind, message_counts
from stringnet.sim.output.trace import unbroken
from stringnet.sim.world import IN_PLAY

MOST_POSITIONS = 400_000  # over all frames; the page interpolates between frames
MOST_ESTIMATE_REPORTS = 25_000  # over all defenders
MOST_DECISIONS = 20_000  # over all defenders
MATCH_GATE = 2  # a track with no identity is matched to no attacker further away than this [string lengths]


class ViewerData:
    """Turns records into the page's data, one piece for each record, so that a live page can ask for what is new.

    `duration` [s] is the expected length of the run, which decides how much the data is thinned.
    """

    def __init__(self, scenario: Scenario, duration: float) -> None:
        attackers = len(attacker_starts(scenario))
        defenders = len(scenario.defenders.positions)
        string_length = scenario.defenders.string_length
        self.header = page_header(scenario.name, scenario.world, scenario.defenders, attackers, defenders)
        self._dt = scenario.dt
        self._quantum = self.header["quantum"]  # [m]
        self._stride = max(2, math.ceil(duration / scenario.dt * (attackers + defenders) / MOST_POSITIONS))
        self._report_period = duration * defenders / MOST_ESTIMATE_REPORTS  # [s]
        self._has_identities = scenario.sensing.identities
        self._gate = MATCH_GATE * string_length
        decision_stride = max(2, math.ceil(duration / scenario.dt * defenders / MOST_DECISIONS))
        self.decisions = DecisionSamples(scenario, decision_stride, self._quantum)
        self.header |= self.decisions.header

        # What the page was last given, by node, and when [s].
        self._roles: dict[int, list[Any]] = {}
        self._estimate_times: dict[int, float] = {}
        self._network_views: dict[int, list[Any]] = {}
        self._network_view_times: dict[int, float] = {}

        # As of the previous record.
        self._messages_sent = 0
        self._messages_lost = 0
        self._ages: list[float] = []
        self._air_bytes: dict[str, int] = {}  # by kind of message
        self._air_time = 0.0  # [s]

    def piece(self, record: Record) -> Piece:
        """The page's data for the next record. `addPiece` in viewer-data.js names the fields of each list."""
        roles, estimates = self._roles_and_estimates(record)
        return {
            "frames": list(self._frames(record)),
            "events": [self._event(event) for event in record["events"]],
            "roles": roles,
            "estimates": estimates,
            "network_views": list(self._changed_network_views(record)),
            "metrics": [self._metrics(record)],
            **self.decisions.piece(record),
        }

    def _quantise(self, metres: Any) -> list[int]:
        return np.rint(np.ravel(metres) / self._quantum).astype(int).tolist()

    def _event(self, event: dict[str, Any]) -> list[Any]:
        """An event, with the defenders and the attackers that it names."""
        defenders = [*event.get("defenders", ()), event.get("defender")]
        if str(event.get("target")).startswith("defender-"):  # of a fault
            defenders.append(int(event["target"].removeprefix("defender-")))
        attackers = [*event.get("attackers", ()), event.get("attacker"), *itertools.chain(*event.get("parts", ()))]
        named = [[k for k in team if isinstance(k, int)] for team in (defenders, attackers)]
        return [event["t"], event["node"], event["kind"], event["text"], *named]

    def _frames(self, record: Record) -> Iterator[dict[str, Any]]:
        strings = record["strings"]
        for row in range(record["ticks"]):
            tick = record["first"] + row
            ends_run = row == record["ticks"] - 1 and record["totals"]["over"]
            if tick % self._stride == 0 or ends_run:
                yield {
                    "t": round(tick * self._dt, 6),
                    "a": self._quantise(record["attackers"][row, :, :2]),
                    "d": self._quantise(record["defenders"][row, :, :2]),
                    "strings": strings[strings[:, 0] == tick, 1:].ravel().tolist(),
                    "status": "".join(map(str, record["status"][row])),
                    "lost": np.flatnonzero(record["lost"][row]).tolist(),
                }

    def _roles_and_estimates(self, record: Record) -> tuple[list[Any], list[Any]]:
        """Each change of a defender's role; and its estimates of attackers, at such a change and once a period."""
        roles = []
        estimates = []
        for tick, node, role, _, lead, targets, reason, tracks, age, _ in record["statuses"]:
            t = round(tick * self._dt, 6)
            task = [role, lead, targets, reason]
            changed = task != self._roles.get(node)
            if changed:
                self._roles[node] = task
                roles.append([t, node, *task])
            if changed or t - self._estimate_times[node] >= self._report_period:
                self._estimate_times[node] = t
                estimates.append([t, node, age and round(age, 2), self._track_errors(record, tick, tracks)])
        return roles, estimates

    def _track_errors(self, record: Record, tick: int, tracks: list[Any]) -> list[list[int]]:
        """For each track: its attacker (-1 for a false track), that attacker's true x and y, and the track's error."""
        row = min(max(tick - record["first"], 0), record["ticks"] - 1)
        truth = record["attackers"][row, :, 0] + 1j * record["attackers"][row, :, 1]
        estimated = np.array([complex(x, y) for _, x, y, *_ in tracks], complex)
        if self._has_identities:
            matches = {k: track[0] for k, track in enumerate(tracks) if track[0] < len(truth)}
        else:
            in_play = np.flatnonzero(record["status"][row] == IN_PLAY)
            matches = {k: int(in_play[i]) for k, i in nearest_pairs(estimated, truth[in_play], self._gate)}
        true = estimated.copy()
        for k, attacker in matches.items():
            true[k] = truth[attacker]
        rows = columns(true, estimated - true)
        return [[matches.get(k, -1), *self._quantise(values)] for k, values in enumerate(rows)]

    def _changed_network_views(self, record: Record) -> Iterator[list[Any]]:
        """A node's coordinator, relay, radio neighbours and tracks: at a change of route, otherwise once a period."""
        for tick, node, coordinator_id, relay, hears, tracks in record["outlooks"]:
            t = round(tick * self._dt, 6)
            before = self._network_views.get(node, [])
            route_changed = [coordinator_id, relay] != before[:2]
            is_due = t - self._network_view_times.get(node, -math.inf) >= self._report_period
            if route_changed or (is_due and (tracks or hears != before[2])):
                self._network_views[node] = [coordinator_id, relay, hears]
                self._network_view_times[node] = t
                yield [t, node, coordinator_id, relay, hears, self._track_errors(record, tick, tracks)]

    def _metrics(self, record: Record) -> list[Any]:
        """The record's start [s], least separation [m], message loss [%], mean age of information [s] and air use."""
        separation = None
        if record["separation"] < math.inf:
            separation = round(record["separation"], 3)
        t = round(record["first"] * self._dt, 6)
        return [t, separation, self._message_loss(record), self._mean_age(record), *self._air_use(record)]

    def _air_use(self, record: Record) -> tuple[dict[str, float] | None, float | None]:
        """Within the record: each kind of message's rate [kbit/s], and the team's share of a finite channel [%]."""
        if "channel" not in record["totals"]:
            return None, None
        seconds = record["ticks"] * self._dt
        by_kind = counts_by_kind(record["totals"], "channel")
        rates = {}
        for kind, use in by_kind.items():
            new_bytes = use["bytes"] - self._air_bytes.get(kind, 0)
            self._air_bytes[kind] = use["bytes"]
            if new_bytes > 0:  # a restarted host counts from zero
                rates[kind] = round(8 * new_bytes / seconds / 1000, 2)
        air_time = sum(use["air_time"] for use in by_kind.values())
        busy = round(100 * (air_time - self._air_time) / seconds, 1)
        self._air_time = air_time
        return rates, busy if air_time else None

    def _message_loss(self, record: Record) -> float | None:
        counters = message_counts(record["totals"]).values()
        sent = sum(counts["sent"] for counts in counters)
        lost = sum(counts["lost"] for counts in counters)
        loss = None
        if sent > self._messages_sent:
            loss = round(100 * (lost - self._messages_lost) / (sent - self._messages_sent), 1)
        self._messages_sent = sent
        self._messages_lost = lost
        return loss

    def _mean_age(self, record: Record) -> float | None:
        """The mean is over two records, since the periods of statuses and of state updates beat against each other."""
        latest = [age for *_, age, _ in record["statuses"] if age is not None]
        ages = self._ages + latest
        self._ages = latest
        if not ages:
            return None
        return round(sum(ages) / len(ages), 3)


def run_page(run: Run) -> str:
    """The page of a stored run. The page of a damaged run ends at the damage, and says so in its title."""
    reader = Reader(run.folder, run.salvage)
    records = unbroken(reader.records())
    first = list(itertools.islice(records, 1))
    if reader.damage and not first:
        raise InputError(f"{run.folder}: its first ticks are damaged; `export --salvage` writes the intact ones")
    # The scenario may have been edited since, so the recording's own dt is used.
    scenario = msgspec.structs.replace(run.scenario, dt=reader.header.get("dt", run.scenario.dt))
    replay = ViewerData(scenario, run.summary["duration"])
    data = merged([replay.piece(record) for record in itertools.chain(first, records)])
    header: dict[str, Any] = replay.header | {"flown": []} | reader.header
    if first and not replay.decisions.recorded:
        header["why_no_decisions"] = f"This run {NOT_RECORDED}."
    if reader.damage:
        header["name"] = f"{scenario.name} (part of a damaged recording)"
    return page(header | data | {"live": False, "collisions": run.summary["collisions"] + run.summary["strikes"]})
