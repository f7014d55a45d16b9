"""A defender or the coordinator on its own clock, with its radio connected straight to its peers'.

The scenario's radio model is applied here, to what arrives, where the node itself cannot see it.
"""

import contextlib
import gc
import heapq
import itertools
import os
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

from msgspec.structs import replace

from stringnet.core.names import COORDINATOR, SIMULATOR, node_name
from stringnet.core.scenario.schema import Network
from stringnet.core.settings import Settings
from stringnet.deploy.realtime.clock import IN_USE, Clock
from stringnet.deploy.realtime.desk import Desk
from stringnet.deploy.realtime.discovery import Discovery, log
from stringnet.deploy.realtime.flight import Flight
from stringnet.deploy.realtime.hardware import Device
from stringnet.deploy.realtime.journal import LoggingHost
from stringnet.deploy.realtime.pacer import Pacer
from stringnet.deploy.realtime.reins import BRAKE
from stringnet.deploy.runtimes.host import Host
from stringnet.deploy.runtimes.stopping import Stopped
from stringnet.protocol.frames import (
    BodyState,
    Command,
    Frame,
    Hello,
    Outlook,
    Parcel,
    Ping,
    Query,
    Reply,
    Sensed,
    Status,
    Stop,
    Tick,
    Word,
)
from stringnet.protocol.links.switchboard import Switchboard
from stringnet.protocol.orders import NO_EPOCH, Stance
from stringnet.sim.radio import Medium

STALE = 0.25  # a simulated reading this overdue is not acted on: beacons would pass it off as fresh [s]
FIGURES_PERIOD = 20  # steps between reports of the host's measurements


class Fittings(NamedTuple):
    """What a node of a fleet may have beyond its links."""

    device: Device | None = None  # its own body or sensor
    skew: float = 0.0  # of its clock [s]
    desk: Desk | None = None
    log: tuple[Path, float] | None = None  # its folder, and its most bytes


class RealtimeNode:
    def __init__(
        self,
        links: Switchboard,
        settings: Settings,
        network: Network,
        seed: int,
        wait: float,
        diagnose: Callable[[int], str],
        fittings: Fittings = Fittings(),  # noqa: B008
    ) -> None:
        (device, skew, self._desk, journal), count = fittings, len(settings.defenders.positions)
        self._links, self._device, self.id, most = links, device, links.node, links.radio.most_bytes
        self._host = (
            LoggingHost(self.id, settings, links.codec, most, *journal)
            if journal
            else Host(self.id, settings, links.codec, True, most)
        )
        self._flight = Flight(device, settings, self._desk) if device and self.id >= 0 else None
        self._medium, self._clock, self._pacer = Medium(network, seed), Clock(self.id, count, skew), Pacer(settings.dt)
        needs, others = [] if device else [SIMULATOR], range(count) if self.id == COORDINATOR else [COORDINATOR]
        greeted = [SIMULATOR] if self._flight else needs
        self._discovery = Discovery(links, settings, [*greeted, *others], needs, wait, diagnose)
        self._outlook: Outlook | None = None
        self._tick: Tick | None = None
        self._stale = settings.dt + STALE
        self._started = self._ticked = time.monotonic()
        self._place = complex(*settings.world.protected.center)
        self._held: list[tuple[float, int, int, bytes]] = []  # (when due, arrival order, sender, payload)
        self._order = itertools.count()
        self._status: Status | None = None
        self._heard: float | None = None
        self._over = False

    @property
    def _cut_off(self) -> bool:
        return self._tick is not None and (self._tick.muted or self._tick.observation is None)

    def run(self, stopped: Stopped) -> None:
        sys.setswitchinterval(0.0005)  # a solve in the worker thread holds up the loop no longer than this
        gc.freeze()  # and no collection has to walk the imported libraries
        with contextlib.closing(self._host), self._flight.reins.held() if self._flight else contextlib.nullcontext():
            try:
                while not self._over and not stopped():
                    self._turn()
            finally:
                if self.id >= 0:
                    self._links.send(SIMULATOR, Reply(BRAKE))

    def _turn(self) -> None:
        for peer, ping in self._clock.pings() if self._discovery.greet() else ():
            self._links.send(peer, ping)
        while received := self._links.receive(self._pacer.due - time.monotonic()):
            self._take(*received)
            if time.monotonic() > self._pacer.due + 0.002:
                break
        if time.monotonic() >= self._pacer.due - 0.001:
            self._step()
            if self._desk:
                self._desk.pass_on()

    def _take(self, sender: int, frame: Frame) -> None:
        if isinstance(frame, Hello):
            self._discovery.hear(sender, frame)
        elif isinstance(frame, Query):
            self._links.wire.answer(Query(self._report()))
        elif isinstance(frame, Word):
            if self._desk and sender >= COORDINATOR:
                self._desk.hear(sender, frame)
        elif sender in self._discovery.refused:
            return
        elif sender == SIMULATOR:
            self._over |= isinstance(frame, Stop)
            if isinstance(frame, Tick):
                self._tick, self._ticked = frame, time.monotonic()
        elif isinstance(frame, Parcel) and sender >= COORDINATOR and frame.base == self._clock.base:
            now, distance = time.monotonic(), abs(complex(frame.x, frame.y) - self._place)
            t = self._tick.t if self._tick else now - self._started
            for delay in self._medium.send(t, sender, self.id, frame.kind, len(frame.payload), distance, self._cut_off):
                heapq.heappush(self._held, (now + delay, next(self._order), sender, frame.payload))
        elif isinstance(frame, Ping) and sender >= COORDINATOR:
            self._keep_time(sender, frame)

    def _keep_time(self, sender: int, ping: Ping) -> None:
        self._discovery.belongs |= sender != COORDINATOR
        if ping.answered is None:
            if answer := self._clock.answer(ping):
                self._links.send(sender, answer)
        elif self._clock.take(sender, ping):
            log.info("taking over the time of %s, and starting afresh", node_name(sender))
            self._host.forget()
            self._held.clear()

    def _step(self) -> None:
        began, mail = time.monotonic(), []
        while self._held and self._held[0][0] <= began:
            mail.append(heapq.heappop(self._held)[2:])
        ready = self._discovery.joined and self._clock.offset is not None
        shown, flight = self._tick if began - self._ticked <= self._stale else None, self._flight
        stance: Stance = self._desk.stance if self._desk else "go"
        observation: BodyState | Sensed | None
        if flight:
            observation, stance = flight.observe(shown, stance)
        else:
            observation = self._device.read() if self._device and ready else getattr(shown, "observation", None)
            if self._desk:  # one that is not yet flying has nothing to stop
                self._desk.obeyed()
        if not ready or (observation is None if self._device else shown is None):
            if flight:
                flight.reins.brake()
            return self._pacer.rest()
        if isinstance(observation, BodyState):
            self._place = complex(observation.x, observation.y)
        self._heard = began if mail else self._heard
        solving = self._host.solving
        reply = self._host.step(Tick(self._clock.now(), observation, tuple(mail), stance=stance))
        if flight or not self._device:
            report = replace(
                reply, posts=(), figures=self._figures() if self._pacer.steps % FIGURES_PERIOD == 0 else None
            )
            self._links.send(SIMULATOR, flight.act(report) if flight else report)
        for receivers, kind, payload in () if self._cut_off else reply.posts:
            parcel = Parcel(kind, payload, self._place.real, self._place.imag, self._clock.base)
            for receiver in receivers:
                self._links.send(receiver, parcel)
        if reply.command.status and reply.command.status.epoch != NO_EPOCH:
            self._clock.standing, self._discovery.belongs = IN_USE, True
        self._outlook = reply.outlook or self._outlook
        self._log(reply.command)
        return self._pacer.done(began, solving or self._host.solving)

    def _log(self, command: Command) -> None:
        for note in command.notes:
            log.info("%s", note.text)
        if (status := command.status) and (self._status is None or status.role != self._status.role):
            log.info("role %s: %s", status.role, status.reason)
        self._status = status or self._status

    def _figures(self) -> dict[str, Any]:
        return self._pacer.figures() | {
            "pid": os.getpid(),
            "clock_offset": self._clock.offset,
            "messages": self._medium.figures(),
        }

    def _report(self) -> dict[str, Any]:
        status, heard = self._status, None if self._heard is None else time.monotonic() - self._heard
        role = "waiting" if not self._pacer.steps else status.role if status else "coordinator"
        if status and status.lead == self.id:
            role += " (lead)"
        news: dict[str, Any] = {"role": role, "news_age": status.picture_age if status else heard}
        if self._desk:
            news |= {"stance": self._desk.stance, "remark": self._desk.remark}
        if outlook := self._outlook:
            news |= {
                "chief": node_name(outlook.chief),
                "relay": None if outlook.relay is None else node_name(outlook.relay),
                "hears": list(map(node_name, outlook.hears)),
                "tracks": outlook.tracks,
            }
        return self._figures() | news | {"dropped": dict(self._links.codec.dropped)}
