"""However a defender stops, a body that it controls is told to brake, and is not left with its last thrust."""

import contextlib
import logging
import math
import os
import signal
import threading
import time
from collections.abc import Callable, Iterator

from stringnet.core.errors import RunError
from stringnet.core.scales import Scales
from stringnet.core.settings import Settings
from stringnet.core.vehicles.dynamics import advance
from stringnet.core.vehicles.stopping import Stopping
from stringnet.deploy.realtime.hardware import Device
from stringnet.protocol.frames import BodyState, Command

log = logging.getLogger("stringnet")
BRAKE = Command(brake=True)
STALL = 0.4  # beyond a tick with no command, the watchdog brakes in the node's place [s]
HUNG = 2.0  # a call to the body that lasts this long is broken off, and after twice this the process ends [s]
AT_REST = 0.02  # of top speed
SETTLING = 3  # a body is given this many of its actuation delays more to come to rest


class Watchdog:
    """Every call to a body goes through here, so that a blocked call or a stalled loop is noticed."""

    def __init__(self, device: Device, settings: Settings) -> None:
        self._device = device
        self._scales = Scales(settings)
        self.may_write = True  # while the state machine allows no set-points, not even a brake is written
        self._velocity: complex | None = None  # as last read, and then as braking should have left it
        self._model_speed = 0.0  # of the body's onboard model or its reference, as last read [m/s]
        self._written = time.monotonic()
        self._stalled = False
        self._braking: threading.Thread | None = None  # the last brake in the node's place
        self._call: tuple[str, float] | None = None  # the body's method that is running, and since when [s]
        self._last_read_returned = True
        self._done = threading.Event()

    @contextlib.contextmanager
    def _calling(self, method: str) -> Iterator[None]:
        self._call = method, time.monotonic()
        try:
            yield
        finally:
            self._call = None

    def read(self) -> BodyState | None:
        """The body's newest state, if it has one."""
        self._last_read_returned = False
        with self._calling("read"):
            state = self._device.read()
        assert isinstance(state, BodyState | None)
        self._last_read_returned = True
        if state:
            self._velocity = complex(state.vx, state.vy)
            self._model_speed = max(math.hypot(*motion[2:]) for motion in (state.model or (), state.reference or ()))
        return state

    def write(self, command: Command) -> None:
        """Pass a command to the body, if set-points are allowed."""
        if self.may_write:
            with self._calling("write"):
                self._device.write(command)
        self._written = time.monotonic()
        self._stalled = False

    def brake(self) -> bool:
        """Brake for one tick, with a thrust for a body that ignores the flag. Returns whether it still moves."""
        scales = self._scales
        velocity = self._velocity
        if velocity is None or not self.may_write:
            self._written = time.monotonic()
            return False
        moving = abs(velocity) > AT_REST * scales.speed
        thrust = Stopping(scales).braking(velocity)[0] if moving else 0j
        self._velocity = advance(0j, velocity, thrust, scales.dt, scales.drag)[1]
        self.write(Command(thrust.real, thrust.imag, brake=True))
        # An autopilot keeps its last set-point, so that must be of a model at rest, and not one that is turning round.
        return moving or self._model_speed > AT_REST * scales.speed

    @contextlib.contextmanager
    def watching(self, read: Callable[[], object]) -> Iterator[None]:
        """Watch over whatever runs inside, and bring the body to rest after it.

        While it brakes it calls `read` once a tick, so that the pilot can still take over.
        """
        main = threading.current_thread() is threading.main_thread()
        before = signal.signal(signal.SIGALRM, self._break_off) if main else None
        threading.Thread(target=self._watch, args=(main,), name="watchdog", daemon=True).start()
        try:
            yield
        finally:
            try:
                self._come_to_rest(read)
            finally:
                self._done.set()
                self._brake_in_thread().join(HUNG)
                if main:
                    signal.signal(signal.SIGALRM, before)

    def _come_to_rest(self, read: Callable[[], object]) -> None:
        scales = self._scales
        with contextlib.suppress(RunError):  # the first failure is the one to report
            longest = min(2 * scales.response, 2 * HUNG) + SETTLING * scales.actuation_delay
            for _ in range(round(longest / scales.dt)):
                if not self.brake():
                    return
                time.sleep(scales.dt)
                with contextlib.suppress(RunError):
                    if self._last_read_returned:
                        read()

    def _brake_in_thread(self) -> threading.Thread:
        """Write a brake from a new thread, since the call to the body may never return."""

        def write() -> None:
            try:
                if self.may_write:
                    self._device.write(BRAKE)
            except RunError as error:
                log.error("the body could not be told to brake: %s", error)

        thread = threading.Thread(target=write, name="brake", daemon=True)
        thread.start()
        return thread

    def _break_off(self, *_: object) -> None:
        if call := self._call:
            raise self._device.fault(f"has blocked in {call[0]}() for {HUNG:g} s")

    def _watch(self, can_interrupt: bool) -> None:
        """The watchdog's thread. Only a call on the main thread can be interrupted."""
        interrupted = None
        while not self._done.wait(STALL / 8):
            now = time.monotonic()
            call = self._call
            self._brake_if_stalled(now)
            if not can_interrupt or call is None:
                continue
            method, began = call
            if now - began > HUNG and call is not interrupted:
                interrupted = call
                signal.pthread_kill(threading.main_thread().ident or 0, signal.SIGALRM)
            elif now - began > 2 * HUNG:
                log.error("the body has blocked in %s(), and cannot be interrupted; this node exits", method)
                os._exit(1)

    def _brake_if_stalled(self, now: float) -> None:
        commanding = self.may_write and self._velocity is not None
        silence = now - self._written
        if not commanding or silence <= STALL + self._scales.dt:
            return
        if not self._stalled:
            log.warning("this node has given no command for %.1f s, so its watchdog is braking the vehicle", silence)
        # An onboard model brakes only as its set-points are sent, so one brake is not enough for it.
        again = self._model_speed > 0 and not (self._braking and self._braking.is_alive())
        if again or not self._stalled:
            self._braking = self._brake_in_thread()
        self._stalled = True
