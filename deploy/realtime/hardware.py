"""The two interfaces that users replace to leave the simulator behind."""

import sys
import time
from collections.abc import Callable
from typing import Any, Protocol

from stringnet.core.errors import RunError
from stringnet.core.geometry.plane import clip
from stringnet.core.plugins import Plugin
from stringnet.core.settings import MOST_AGENTS, Settings
from stringnet.core.tracebacks import traced
from stringnet.core.troubles import Troubles
from stringnet.deploy.realtime.polling import LONGEST_CALL, Blocked, Poller
from stringnet.deploy.realtime.screening import LEAST_MOTION, Screen, Stillness
from stringnet.protocol.frames import BodyState, Command, Motion, Sensed
from stringnet.protocol.scans import ScanError


class Body(Protocol):
    """A defender's vehicle. Both calls are made once a tick and must return at once."""

    def read(self) -> BodyState | None:
        """The newest own state, with the newest scans of its sensor if it has one; or None while there is none."""

    def write(self, command: Command) -> None:
        """Apply the command until the next, or with `brake` come to rest. If commands stop, it must brake."""


class Sensor(Protocol):
    """The coordinator's source of attacker tracks."""

    def read(self) -> Sensed | None:
        """The newest tracks, or None while there are none."""


class Device:
    """A body or a sensor, whose failures carry its name.

    A bad scan is survived and reported. A body that fails, or gives an impossible state of its own, raises RunError,
    since a vehicle cannot be flown without one. With the `settings`, and a body's defender `number`,
    ids and positions are checked against the fleet too.
    """

    def __init__(
        self,
        name: str,
        gives: type,
        device: Any,
        settings: Settings | None = None,
        number: int | None = None,
        clock: Callable[[], float] = time.monotonic,
    ) -> None:
        self.device = device
        self._name = name
        self._gives = gives
        team = len(settings.defenders.positions) if settings else MOST_AGENTS
        world = settings.world if settings else None
        self._mates = {mate for mate in range(team) if mate != number}
        self._clock = clock
        self._troubles = Troubles(clock)
        self._poller = Poller(lambda: device.read(), clock)
        self._tracks = Screen("sensor", f"the sensor ({name})", self._troubles, world)
        self._attackers = Screen("attackers", f"the sensor of attackers ({name})", self._troubles, world)
        self._defenders = Screen("defenders", f"the sensor of defenders ({name})", self._troubles, world, self._mates)
        self._stillness = Stillness()
        self._silent = False

    @classmethod
    def plugged_in(cls, path: str, gives: type, *arguments: Any) -> "Device":
        """Call the user's function with these arguments: the settings, after the defender's number for a body."""
        device = Plugin(path)(*arguments)
        if not callable(getattr(device, "read", None)):
            raise RunError(f"plug-in {path} returned a {type(device).__name__}, which has no read() method")
        return cls(
            f"plug-in {path}",
            gives,
            device,
            settings=arguments[-1],
            number=arguments[0] if gives is BodyState else None,
        )

    def fault(self, what: str) -> RunError:
        """An error that names this device, with the traceback of the exception that is being handled."""
        return traced(RunError, f"{self._name} {what}", sys.exception())

    def report(self) -> dict[str, Any]:
        """Its part of `fleet status`. A coordinator whose sensor is silent has no tracks to show."""
        report: dict[str, Any] = {"input_faults": self._troubles.report()}
        if self._silent:
            report |= {"role": "waiting", "tracks": ()}
        return report

    def read(self) -> BodyState | Sensed | None:
        """The newest reading, checked and in Python's own types; or None while there is no usable one."""
        return self._read_sensor() if self._gives is Sensed else self._read_body()

    def write(self, command: Command) -> None:
        """Pass a command to the body. Raises RunError if the body fails."""
        self._call("write", command)

    def _call(self, method: str, *arguments: object) -> object:
        try:
            return getattr(self.device, method)(*arguments)
        except RunError:
            raise
        except (Exception, SystemExit) as error:
            raise self.fault(f"raised {type(error).__name__} in {method}(): {error}") from error

    def _read_sensor(self) -> Sensed | None:
        screen = self._tracks
        screen.expect(self._clock())
        try:
            screen.take(*self._poller.poll())
        except Blocked:
            screen.note("blocked", f"blocked in read() for {LONGEST_CALL:g} s; it must return at once")
        except ScanError as error:
            screen.note("invalid", f"could not build a scan: {error}", error)
        except (Exception, SystemExit) as error:
            screen.note("raised", f"raised {type(error).__name__} in read(): {error!s:.200}", error)
        scan = screen.newest(self._clock())
        self._silent = scan is None
        return scan

    def _read_body(self) -> BodyState | None:
        try:
            reading = self._call("read")
        except RunError as error:
            if not isinstance(cause := error.__cause__, ScanError):
                raise
            self._troubles.note("body invalid scan", f"{self._name} could not build a scan: {cause}", cause)
            return None
        if reading is None:
            return None
        if not isinstance(reading, BodyState):
            raise self.fault(f"read a {type(reading).__name__}, not a BodyState")
        return self._checked_state(self._clock(), reading)

    def _checked_state(self, now: float, reading: BodyState) -> BodyState:
        try:
            x, y, vx, vy = motion = [float(number) for number in (reading.x, reading.y, reading.vx, reading.vy)]
            tied = [float(partner) for partner in reading.tied]
            runs_on = clip(float(reading.runs_on), 0.0, 60.0)
            piloted = bool(reading.piloted)
            model = _optional_motion(reading.model)
            reference = _optional_motion(reading.reference)
        except (TypeError, ValueError, OverflowError):
            raise self.fault("read a state that is not made of numbers") from None
        if not all(abs(number) < 1e12 for number in (*motion, *(model or ()), *(reference or ()), runs_on)):
            raise self.fault("read a state that is NaN or infinite")
        if self._stillness.frozen(now, motion, abs(complex(vx, vy)) > LEAST_MOTION):
            self._troubles.note("body frozen", f"{self._name} reports a velocity, but its state never changes")
        self._attackers.take(now, reading.attackers)
        self._defenders.take(now, reading.defenders)
        attackers = self._attackers.newest(now)
        defenders = self._defenders.newest(now)
        partners = self._partners(tied)
        strayed = bool(reading.strayed)
        return BodyState(
            x, y, vx, vy, partners, attackers, defenders, True, piloted, runs_on, model, reference, strayed
        )

    def _partners(self, tied: list[float]) -> tuple[int, ...]:
        partners = tuple(dict.fromkeys(int(number) for number in tied if number in self._mates))
        if len(partners) < len(tied):
            wanted = "the distinct numbers of other defenders"
            self._troubles.note("body tied", f"{self._name} gave `tied` that are not {wanted}; those are ignored")
        return partners


def _optional_motion(numbers: Motion | None) -> Motion | None:
    if numbers is None:
        return None
    x, y, vx, vy = map(float, numbers)
    return x, y, vx, vy
