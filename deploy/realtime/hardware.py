"""The two interfaces that users replace to leave the simulator behind."""

from typing import Protocol

from stringnet.core.plugins import Plugin
from stringnet.protocol.frames import BodyState, Command, Sensed


class Body(Protocol):
    """A defender's vehicle. Both calls are made once a tick and must return at once."""

    def read(self) -> BodyState | None:
        """The newest own state, with the newest scans of its sensor if it has one; or None while there is none."""

    def write(self, command: Command) -> None:
        """Apply the command until the next. A body whose commands stop must brake by itself."""


class Sensor(Protocol):
    """The coordinator's source of attacker tracks."""

    def read(self) -> Sensed | None:
        """The newest tracks, or None while there are none."""


class Device:
    """A user's body or sensor, whose failures carry the name of the function that made it."""

    def __init__(self, path: str, gives: type, *arguments: object) -> None:
        self._plugin, self._gives = Plugin(path), gives
        self._device = self._plugin(*arguments)

    def _call(self, method: str, *arguments: object) -> object:
        try:
            return getattr(self._device, method)(*arguments)
        except Exception as error:
            raise self._plugin.fault(f"raised {type(error).__name__} in {method}(): {error}") from error

    def read(self) -> BodyState | Sensed | None:
        reading = self._call("read")
        if isinstance(reading, BodyState) and self._gives is BodyState:
            numbers = [float(number) for number in (reading.x, reading.y, reading.vx, reading.vy)]
            if not all(abs(number) < 1e12 for number in numbers):
                raise self._plugin.fault("read a state that is NaN or infinite")
            if not all(isinstance(scan, Sensed | None) for scan in (reading.attackers, reading.defenders)):
                raise self._plugin.fault("read a state whose attackers or defenders are neither a Sensed nor None")
            (x, y, vx, vy), tied = numbers, tuple(map(int, reading.tied))
            return BodyState(x, y, vx, vy, tied, reading.attackers, reading.defenders)
        if reading is None or (isinstance(reading, Sensed) and self._gives is Sensed):
            return reading
        raise self._plugin.fault(f"read a {type(reading).__name__}, not a {self._gives.__name__}")

    def write(self, command: Command) -> None:
        if self._gives is BodyState:
            self._call("write", command)
