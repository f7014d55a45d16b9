"""The simulator as a node: it gives each node its own observations and messages, and applies the node's reply.

A defender may ask for a zero-order hold: its command then stands for some ticks, in which the defender is not stepped.
New orders, routing messages, or a change in its strings wake the defender early.
"""

from collections.abc import Collection, Mapping
from typing import Any

import numpy as np
from msgspec.structs import astuple

from stringnet.core.geometry.pairs import near_pairs
from stringnet.core.names import COORDINATOR, SIMULATOR, node_name
from stringnet.core.scenario.assumptions import INTERCEPTION_MARGIN, SEPARATION, broken_at_start, gust_bound
from stringnet.core.scenario.schema import Fault, Scenario
from stringnet.core.tuning.separation import ERROR_ALLOWANCE
from stringnet.core.typed import as_json
from stringnet.protocol.frames import BodyState, Command, Reply, Tick
from stringnet.sim.faults import Faults
from stringnet.sim.output.recording import TICKS_PER_RECORD, Recorder, Sink
from stringnet.sim.radio_network import RadioNetwork
from stringnet.sim.sensors import Sensors
from stringnet.sim.strings import Pair, partners_of
from stringnet.sim.weather import POSITION_ERROR_TIME, GaussMarkov
from stringnet.sim.world import INTERCEPTED, OUTCOMES, SimulatedWorld


class Simulator:
    """Call `observe` and then `advance` each tick until the world is over, and `finish` in any case.

    `sink` takes the bytes of the recording. `flown` lists the hardware-in-the-loop defenders.
    """

    def __init__(self, scenario: Scenario, sink: Sink, flown: Collection[int] = ()) -> None:
        defenders = len(scenario.defenders.positions)
        self.scenario = scenario
        self.nodes = [COORDINATOR, *range(defenders)]
        self.world = SimulatedWorld(scenario)
        self.radio = RadioNetwork(self.world, self.nodes)
        self.faults = Faults(scenario.faults)
        self.recorder = Recorder(scenario, sink, flown)
        self._sensors = Sensors(scenario, self.world)
        self._position_errors = GaussMarkov(
            defenders, scenario.vehicle.position_error, POSITION_ERROR_TIME, scenario.dt, [scenario.seed, 4]
        )

        # The zero-order hold.
        self._commands: dict[int, Command] = {}
        self._next_step = dict.fromkeys(self.nodes, 0)  # [tick]
        self._last_step = dict.fromkeys(self.nodes, -1)  # [tick]

        # The world as the nodes and the event log last saw it.
        self._tied: set[Pair] = set()
        self._partners: dict[int, tuple[int, ...]] = {}
        self._status = np.zeros_like(self.world.status)
        self._out_of_play: tuple[int, ...] = ()

        # Telemetry.
        self.figures: dict[int, dict[str, Any]] = {}  # what real-time hosts measure themselves
        self.own_dropped = 0  # bad frames that reached the simulator
        self._dropped_frames: dict[int, int] = {}  # bad frames that reached each node
        self._leads: dict[int, int | None] = {}
        self._relaxed_commands = 0
        self._position_error_logged = False
        self._gust_bound = gust_bound(scenario)  # [m/s]
        self._watching_gusts = scenario.wind.gust > 0

        for guarantee, text in broken_at_start(scenario):
            self.log_broken_assumption(guarantee, text)
        self._log_outcomes()

    def observe(self) -> dict[int, Tick]:
        """Begin a tick. Returns the input of the coordinator, and of each defender that is not holding its command."""
        world = self.world
        for node, fault in self.faults.begin(world, self._leads):
            self._log_fault(node, fault)

        for node in self.radio.deliver(self.switched_off()):
            self._next_step[node] = world.tick  # ends a hold
        if world.tied != self._tied:
            self._wake_for_changed_strings()

        t = world.t
        self._sensors.update(t)
        return {COORDINATOR: self._coordinator_input(t), **self._defender_inputs(t)}

    def switched_off(self) -> set[int]:
        """The nodes whose radios are off, because they have crashed or are silenced."""
        nodes = self.faults.muted | self.world.lost_defenders
        if self.faults.coordinator_down:
            nodes.add(COORDINATOR)
        return nodes

    def advance(self, replies: Mapping[int, Reply]) -> None:
        """End a tick: take the nodes' commands, messages and telemetry, and move the world."""
        world = self.world
        for node in sorted(replies):
            reply = replies[node]
            if node != COORDINATOR:
                if node in world.lost_defenders:
                    continue
                self._commands[node] = reply.command
                self._next_step[node] = world.tick + 1 + reply.hold_ticks
                self._relaxed_commands += reply.command.relaxed
                if reply.decision:
                    self.recorder.decisions.append((node, world.tick, reply.decision))
            if reply.posts:
                self.radio.transmit(node, reply.posts, node in self.faults.muted)
            if reply.command.status or reply.command.notes or reply.dropped or reply.figures or reply.network_view:
                self._record_telemetry(node, reply)

        if len(self.recorder.rows) == TICKS_PER_RECORD:
            self._check_position_errors()
            self.recorder.flush(world.last_row(), self._totals())
        if self._watching_gusts:
            self._check_gust()
        row = world.step(self._commands)
        self._position_errors.step()
        self.recorder.rows.append(row)
        for a, b in row.snaps:
            self.log(
                SIMULATOR, "snap", f"the string between defender-{a} and defender-{b} snaps", {"defenders": [a, b]}
            )
        self._log_outcomes()

    def finish(self) -> None:
        """Write the last record, which includes the final state."""
        self.recorder.flush(self.world.last_row(), self._totals(), last=True)

    def log(self, node: int, kind: str, text: str, data: Mapping[str, Any]) -> None:
        """Add an event to the recording, at the present time."""
        event = {**data, "t": round(self.world.t, 6), "node": node_name(node), "kind": kind, "text": text}
        self.recorder.events.append(event)

    def _wake_for_changed_strings(self) -> None:
        before = self._partners
        self._tied = self.world.tied
        self._partners = partners_of(sorted(self._tied))
        for defender in before.keys() | self._partners.keys():
            if before.get(defender) != self._partners.get(defender):
                self._next_step[defender] = self.world.tick

    def _coordinator_input(self, t: float) -> Tick:
        scan = None  # no observation tells a node that it has crashed
        if not self.faults.coordinator_down:
            scan = self._sensors.central(self._out_of_play)
        inboxes = self.radio.inboxes
        tick = Tick(t, scan, tuple(inboxes[COORDINATOR]), COORDINATOR in self.faults.muted)
        inboxes[COORDINATOR] = []
        return tick

    def _defender_inputs(self, t: float) -> dict[int, Tick]:
        now = self.world.tick
        inboxes = self.radio.inboxes
        measured = self.world.defender_r
        if self._position_errors.deviation:
            measured = measured + self._position_errors.now
        positions = measured.tolist()
        velocities = self.world.defender_v.tolist()

        inputs = {}
        lost = self.world.lost_defenders
        for defender in range(len(positions)):
            if defender in lost:
                body = None
            elif self._next_step[defender] > now:
                continue
            else:
                r = positions[defender]
                v = velocities[defender]
                attacker_scan, defender_scan = self._sensors.onboard(defender)
                partners = self._partners.get(defender, ())
                body = BodyState(r.real, r.imag, v.real, v.imag, partners, attacker_scan, defender_scan)
            skipped = max(now - self._last_step[defender] - 1, 0)
            inputs[defender] = Tick(t, body, tuple(inboxes[defender]), defender in self.faults.muted, "go", skipped)
            inboxes[defender] = []
            self._last_step[defender] = now
            self._next_step[defender] = now
            self._commands.pop(defender, None)
        return inputs

    def _record_telemetry(self, node: int, reply: Reply) -> None:
        status = reply.command.status
        if status:
            self._leads[node] = status.lead
            self.recorder.statuses.append((self.world.tick, node, *astuple(status)))
        for note in reply.command.notes:
            self.log(node, note.kind, note.text, note.data)
        if reply.dropped:
            self._dropped_frames[node] = reply.dropped
        if reply.figures:
            self.figures[node] = as_json(reply.figures)
        if reply.network_view:
            self.recorder.network_views.append((self.world.tick, node, *astuple(reply.network_view)))

    def _log_fault(self, node: int, fault: Fault) -> None:
        name = node_name(node)
        if fault.kind != "crash":
            self.log(SIMULATOR, "fault", f"{name} is silenced for {fault.duration:g} s", {"target": name})
            return
        self.log(SIMULATOR, "fault", f"{name} crashes", {"target": name})
        if node != COORDINATOR:
            self.log_broken_assumption(INTERCEPTION_MARGIN, f"{name} is lost, so the team has one defender fewer")

    def log_broken_assumption(self, guarantee: str, text: str) -> None:
        """Add an entry to the summary's `broken_assumptions`."""
        self.log(SIMULATOR, "assumption", text, {"guarantee": guarantee})

    def _check_gust(self) -> None:
        """Log, once in a run, a gust above the bound."""
        gust = abs(self.world.wind - complex(*self.scenario.wind.velocity))
        if gust > self._gust_bound:
            self._watching_gusts = False
            text = f"a gust exceeded the {self._gust_bound:.3g} m/s that separation allows for; lower wind.gust"
            self.log_broken_assumption(SEPARATION, text)

    def _check_position_errors(self) -> None:
        """Log, once in a run, that two nearby defenders misjudge their distance by more than the safety margin."""
        deviation = self.scenario.vehicle.position_error
        if self._position_error_logged or not deviation:
            return
        allowance = ERROR_ALLOWANCE * deviation
        errors = self._position_errors.now
        i, j = near_pairs(
            self.world.defender_r, self.world.defender_r, 2 * (allowance + 2 * self.scenario.defenders.radius)
        )
        if np.abs(errors[i] - errors[j]).max() > allowance:
            self._position_error_logged = True
            self.log_broken_assumption(
                SEPARATION,
                f"the position errors of two nearby defenders differ by more than the {allowance:.3g} m allowed for",
            )

    def _log_outcomes(self) -> None:
        status = self.world.status
        if len(self.world.out_of_play) == len(self._out_of_play):
            return
        for attacker in np.flatnonzero(status != self._status).tolist():
            outcome = OUTCOMES[status[attacker]]
            text = f"attacker {attacker} {outcome}"
            if status[attacker] == INTERCEPTED:
                text += f" by defender-{self.world.captors[attacker]}"
            self.log(SIMULATOR, outcome, text, {"attacker": attacker})
        self._status = status.copy()
        self._out_of_play = tuple(self.world.out_of_play.tolist())

    def _totals(self) -> dict[str, Any]:
        return {
            "over": self.world.over,
            "messages": self.radio.medium.figures(),
            "channel": self.radio.channel.figures(),
            "defender_bytes": self.radio.defender_bytes,
            "filter_relaxed": self._relaxed_commands,
            "dropped_frames": self.own_dropped + sum(self._dropped_frames.values()),
            "hosts": {node_name(node): figures for node, figures in self.figures.items()},
        }
