"""A defender or the coordinator on its own clock. `RealtimeNode.run` is the loop, and `_step` is one tick.

radio.py          messages to and from the peers, through the radio model
body_io.py        the observation and the command, from a device or the simulator
discovery.py      finding the peers
clock.py          the fleet's time
operator_link.py  hold, go and return, which supervisor.py applies; and clearances, for clearing.py
status_report.py  log lines and `fleet status`
"""

import contextlib
import gc
import logging
import os
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from msgspec.structs import replace

from stringnet.core.names import COORDINATOR, SIMULATOR, node_name
from stringnet.core.scenario.schema import Network
from stringnet.core.settings import Settings
from stringnet.deploy.hosting.host import Host
from stringnet.deploy.hosting.stopping import Stopped
from stringnet.deploy.realtime.body_io import BodyIO
from stringnet.deploy.realtime.clock import IN_USE, Clock
from stringnet.deploy.realtime.discovery import Discovery
from stringnet.deploy.realtime.hardware import Device
from stringnet.deploy.realtime.log_writer import LoggingHost
from stringnet.deploy.realtime.operator_link import Authority, OperatorLink, stored_command
from stringnet.deploy.realtime.pacer import Pacer
from stringnet.deploy.realtime.radio import NodeRadio
from stringnet.deploy.realtime.status_report import StatusReport
from stringnet.deploy.realtime.supervisor import Supervisor
from stringnet.protocol.frames import (
    AirGrant,
    BodyState,
    Frame,
    Gossip,
    Hello,
    Ping,
    Query,
    RadioFrame,
    Reply,
    Stop,
    Tick,
)
from stringnet.protocol.links.node_links import NodeLinks
from stringnet.protocol.orders import NO_EPOCH

if TYPE_CHECKING:
    from stringnet.agents.defender import Defender

log = logging.getLogger("stringnet")
FIGURES_PERIOD = 20  # steps between reports of the host's measurements to the simulator
LONGEST_OVERRUN = 0.002  # a flood of frames may delay a step by this much [s]
SWITCH_INTERVAL = 0.0005  # a solve in the worker thread holds up the loop no longer than this [s]


class NodeOptions(NamedTuple):
    """What a node of a fleet may have beyond its links."""

    device: Device | None = None  # its own body or sensor
    skew: float = 0.0  # of its clock [s]
    authority: Authority | None = None  # the operator, if the fleet has one
    log: tuple[Path, float] | None = None  # the node log's folder, and its largest size [bytes]
    show: Callable[["Defender"], None] | None = None  # is given the defender after each step, and only reads it


class RealtimeNode:
    """Steps one node every `dt` seconds of the wall clock, and serves its links in between."""

    def __init__(
        self,
        links: NodeLinks,
        settings: Settings,
        network: Network,
        seed: int,
        wait: float,
        diagnose: Callable[[int], str],
        options: NodeOptions = NodeOptions(),  # noqa: B008
    ) -> None:
        """`network` and `seed` set the radio model.

        The node gives up if it has found no fleet after `wait` [s]. `diagnose` then says why a peer cannot be reached.
        """
        self.id = links.node
        defenders = len(settings.defenders.positions)
        centre = complex(*settings.world.protected.center)
        authority = options.authority
        vehicle = options.device if self.id >= 0 else None

        self._links = links
        self._device = options.device
        self._show = options.show
        self._host = _make_host(links, settings, options)
        self._supervisor = Supervisor(self.id, settings, vehicle, stored_command(authority) if authority else None)
        self._operator = OperatorLink(links, authority, defenders, self._supervisor) if authority else None
        self._body = BodyIO(links, options.device, self._supervisor, settings.dt)
        self._radio = NodeRadio(links, network, seed, centre, settings.world.obstacles)
        self._clock = Clock(self.id, defenders, options.skew)
        self._pacer = Pacer(settings.dt)
        self._discovery = _make_discovery(links, settings, options, wait, diagnose)
        self._status = StatusReport(self.id)
        if self._operator:
            self._operator.offer_snapshots(self._report)
        self._run_is_over = False

    def run(self, stopped: Stopped) -> None:
        """Run until the simulator ends the run or `stopped` is true. However the loop ends, the body is braked."""
        sys.setswitchinterval(SWITCH_INTERVAL)
        gc.freeze()  # so that no collection has to walk the imported libraries
        with contextlib.closing(self._host), self._supervisor.watching(), contextlib.closing(self._body):
            while not self._run_is_over and not stopped():
                self._greet_peers()
                self._receive_until_due()
                if self._pacer.is_due():
                    self._step()
                    if self._operator:
                        self._operator.pass_on()

    def _step(self) -> None:
        """One tick: read the radio and the body, step the node, command the body, and send."""
        began = time.monotonic()
        mail = self._radio.deliver(began)
        joined = self._discovery.joined and self._clock.offset is not None
        observation, can_step = self._body.read(began, joined)
        self._status.observe(began, observation)
        if not can_step:
            self._body.brake()
            self._pacer.skip()
            return
        if isinstance(observation, BodyState):
            self._radio.position = complex(observation.x, observation.y)

        was_solving = self._host.solving
        clear = self._operator.clearing.due(time.monotonic()) if self._operator else ()
        tick = Tick(self._clock.now(), observation, mail, operator_mode=self._supervisor.mode, clear=clear)
        reply = self._host.step(tick)
        if self._operator and clear:
            self._operator.clearing.hear(reply.command.notes)

        self._body.write(self._for_simulator(reply), observation)
        self._radio.send(reply.posts, self._clock.base)
        self._note_orders(reply)
        self._status.record(began, reply, had_mail=bool(mail))
        if self._show and self._host.node:
            self._show(self._host.defender)
        self._pacer.done(began, was_solving or self._host.solving)

    def _greet_peers(self) -> None:
        if self._discovery.greet():
            for peer, ping in self._clock.pings():
                self._links.send(peer, ping)

    def _receive_until_due(self) -> None:
        while received := self._links.receive(self._pacer.due - time.monotonic()):
            self._take_frame(*received)
            if time.monotonic() > self._pacer.due + LONGEST_OVERRUN:
                break

    def _take_frame(self, sender: int, frame: Frame) -> None:
        """Dispatch a frame by its type and sender.

        A node with different settings can still greet, ask for the status and pass on operator commands.
        """
        is_peer = sender >= COORDINATOR
        if isinstance(frame, Hello):
            self._discovery.hear(sender, frame)
        elif isinstance(frame, Query):
            self._links.endpoint.answer(Query(self._report()))
        elif isinstance(frame, Gossip):
            if self._operator and is_peer:
                self._operator.hear(sender, frame)
        elif sender in self._discovery.refused:
            return
        elif sender == SIMULATOR:
            self._discovery.note_traffic(sender)
            self._take_from_simulator(frame)
        elif is_peer:
            self._discovery.note_traffic(sender)
            self._take_from_peer(sender, frame)

    def _take_from_simulator(self, frame: Frame) -> None:
        if isinstance(frame, Stop):
            self._run_is_over = True
        elif isinstance(frame, Tick):
            self._body.follow(frame)
            self._radio.follow(frame)
        elif isinstance(frame, AirGrant):
            self._radio.gate.take(frame)

    def _take_from_peer(self, sender: int, frame: Frame) -> None:
        if isinstance(frame, RadioFrame):
            if frame.base == self._clock.base:
                self._radio.receive(sender, frame)
            else:
                self._clock.note_other_base(sender)
        elif isinstance(frame, Ping):
            self._synchronise(sender, frame)

    def _synchronise(self, sender: int, ping: Ping) -> None:
        """Answer a request for the time, or take an answer. If the time jumps, all that the node knows is void."""
        if sender != COORDINATOR:
            self._discovery.in_fleet = True
        if ping.answered is None:
            if answer := self._clock.answer(ping):
                self._links.send(sender, answer)
        elif self._clock.take(sender, ping):
            log.info("adopted the clock of %s; this node restarts, since its time stamps are void", node_name(sender))
            self._host.forget()
            self._radio.clear()
            if self._operator:
                self._operator.clearing.forget(time.monotonic())

    def _note_orders(self, reply: Reply) -> None:
        """A defender that has an order belongs to a fleet, and its time base is in use."""
        status = reply.command.status
        if status and status.epoch != NO_EPOCH:
            self._clock.base_rank = IN_USE
            self._discovery.in_fleet = True

    def _for_simulator(self, reply: Reply) -> Reply:
        """The reply without its radio messages, and from time to time with the host's measurements."""
        figures = self._measurements() if self._pacer.steps % FIGURES_PERIOD == 0 else None
        return replace(reply, posts=(), figures=figures)

    def _measurements(self) -> dict[str, Any]:
        return self._pacer.figures() | {
            "pid": os.getpid(),
            "clock_offset": self._clock.offset,
            "messages": self._radio.figures(),
            "channel": self._radio.gate.figures(),
        }

    def _report(self) -> dict[str, Any]:
        """The answer to `fleet status`, collected from each part."""
        report = self._measurements() | self._status.report()
        if self._operator:
            report |= {"stance": self._supervisor.mode, "remark": self._supervisor.remark}
        report["dropped"] = dict(self._links.codec.dropped) | self._supervisor.dropped
        report |= self._links.report()
        if self._device:
            report |= self._device.report()  # last, since a silent sensor overrides the role
        return report


def _make_host(links: NodeLinks, settings: Settings, options: NodeOptions) -> Host:
    if options.log:
        folder, size = options.log
        return LoggingHost(links.node, settings, links.codec, folder, size)
    return Host(links.node, settings, links.codec, background=True)


def _make_discovery(
    links: NodeLinks, settings: Settings, options: NodeOptions, wait: float, diagnose: Callable[[int], str]
) -> Discovery:
    """A node with no device cannot start without the simulator. A defender greets the simulator in any case."""
    required = [] if options.device else [SIMULATOR]
    if links.node == COORDINATOR:
        peers = [*required, *range(len(settings.defenders.positions))]
    else:
        peers = [SIMULATOR, COORDINATOR]
    return Discovery(links, settings, peers, required, wait, diagnose)
