"""What a stand-in needs from the model of a firmware."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import ClassVar, NamedTuple

from stringnet.core.geometry.plane import State
from stringnet.deploy.flight.multirotor import Dynamics


class SetPoint(NamedTuple):
    """One request of the node, in the autopilot's local frame. None stands for a part that the mask ignores."""

    position: complex | None = None  # [m]
    velocity: complex = 0j  # [m/s]
    accel: complex = 0j  # [m/s²]
    height: float | None = None  # [m]
    climb_rate: float = 0.0  # [m/s]


class Traits(NamedTuple):
    """The fixed facts of a firmware. Modes are as in a heartbeat's custom_mode."""

    version: int  # as in AUTOPILOT_VERSION
    modes: frozenset[int]  # those that it accepts
    position_modes: frozenset[int]  # those that it refuses without a valid position
    land_mode: int
    glitch_flag: int  # in the estimator's flags
    flag_delay: float  # from a jump of the satellite fix to that flag [s]
    flag_linger: float  # for how long the flag stays once the fix is accepted again [s]
    reset_delay: float  # from a jump of the satellite fix to the jump of the estimate [s]
    velocity_noise: float  # standard deviation, on each axis, of the slow error in the estimated velocity [m/s]


class Firmware(ABC):
    """The horizontal control loops of one firmware. They see only the estimated state, in the local frame."""

    TRAITS: ClassVar[Traits]
    DEFAULTS: ClassVar[Mapping[str, float]]  # the parameters, under their real names and in their real units
    GAINS: ClassVar[frozenset[str]]  # the parameters that the loops divide by, which must stay positive

    def __init__(self) -> None:
        self.parameters = dict(self.DEFAULTS)
        self.set_point = SetPoint()  # the one in force

    @abstractmethod
    def dynamics(self) -> Dynamics:
        """The airframe of the firmware's own simulator."""

    def wind(self) -> complex:
        """The wind that the parameters ask for [m/s]."""
        return 0j

    def gps_offset(self, latitude: float) -> complex:
        """The error of the satellite fix that the parameters ask for [m], at a latitude [degrees]."""
        return 0j

    @abstractmethod
    def restart(self, state: State, thrust: complex) -> None:
        """Start the loops from the vehicle's state and horizontal thrust [m/s²], with no set-point in force."""

    def trim(self, state: State, thrust: complex) -> None:
        """Like `restart`, but also forget the past: the vehicle is taken to be in balance under this thrust."""
        self.restart(state, thrust)

    def accept(self, set_point: SetPoint, state: State) -> None:
        """Take a set-point in the offboard mode."""
        self.set_point = set_point

    @abstractmethod
    def shift(self, jump: complex) -> None:
        """Allow for a jump of the position estimate [m], so that the vehicle does not move until it is told to."""

    @abstractmethod
    def follow(self, state: State, silence: float) -> complex:
        """The horizontal thrust [m/s²] for one STEP of the offboard mode, `silence` seconds after a set-point."""

    @abstractmethod
    def cruise(self, state: State, velocity: complex) -> complex:
        """The horizontal thrust [m/s²] for one STEP of any other mode, in which the pilot asks for a velocity."""
