"""The two interfaces that users replace to leave the simulator behind."""

from typing import Any, Protocol

from msgspec.structs import replace

from stringnet.core.errors import RunError
from stringnet.core.geometry.plane import clip
from stringnet.core.plugins import Plugin
from stringnet.protocol.frames import BodyState, Command, Sensed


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
    """A body or a sensor, whose failures carry its name."""

    def __init__(self, name: str, gives: type, device: Any) -> None:
        self._name, self._gives, self.device = name, gives, device
        self._scans: dict[str, tuple[Sensed, int]] = {}

    @classmethod
    def plugged_in(cls, path: str, gives: type, *arguments: object) -> "Device":
        return cls(f"plug-in {path}", gives, Plugin(path)(*arguments))

    def fault(self, what: str) -> RunError:
        return RunError(f"{self._name} {what}")

    def _call(self, method: str, *arguments: object) -> object:
        try:
            return getattr(self.device, method)(*arguments)
        except RunError:
            raise
        except (Exception, SystemExit) as error:
            raise self.fault(f"raised {type(error).__name__} in {method}(): {error}") from error

    def _numbered(self, name: str, scan: Any) -> Any:
        """The same object given twice is one scan. A number says so in a log too."""
        if not isinstance(scan, Sensed | None):
            raise self.fault(f"read a state whose {name} are neither a Sensed nor None")
        if scan is None or scan.number is not None:
            return scan
        last, number = self._scans.get(name, (None, 0))
        self._scans[name] = scan, number + (scan is not last)
        return replace(scan, number=self._scans[name][1])

    def read(self) -> BodyState | Sensed | None:
        reading = self._call("read")
        if isinstance(reading, BodyState) and self._gives is BodyState:
            try:
                x, y, vx, vy = numbers = [float(number) for number in (reading.x, reading.y, reading.vx, reading.vy)]
                tied, runs_on = tuple(map(int, reading.tied)), clip(float(reading.runs_on), 0.0, 60.0)
            except (TypeError, ValueError):
                raise self.fault("read a state that is not made of numbers") from None
            if not all(abs(number) < 1e12 for number in numbers):
                raise self.fault("read a state that is NaN or infinite")
            scans = (self._numbered(name, getattr(reading, name)) for name in ("attackers", "defenders"))
            return BodyState(x, y, vx, vy, tied, next(scans), next(scans), True, bool(reading.piloted), runs_on)
        if reading is None or (isinstance(reading, Sensed) and self._gives is Sensed):
            return self._numbered("tracks", reading)
        raise self.fault(f"read a {type(reading).__name__}, not a {self._gives.__name__}")

    def write(self, command: Command) -> None:
        self._call("write", command)
