"""Keeps a real vehicle with its onboard model, and notices when it is not. No I/O and no clock.

The clearances allow for `vehicle.tracking_error` between the two. A vehicle that is further from its model has
*strayed*. The model then moves to the vehicle and brakes, and the defender is given the vehicle's measured state, until
the vehicle has settled.
"""

import math
import threading

from stringnet.core.geometry.plane import State
from stringnet.core.scales import Scales
from stringnet.core.settings import Settings
from stringnet.deploy.flight.reference import OnboardModel, SetPoint
from stringnet.protocol.frames import BodyState, Command, Motion

UNSTATED_TRACKING_ERROR = 2.0  # the limit for a scenario that states none [m]
SETTLED_SPEED = 0.1  # of top speed
SETTLING_TIME = 1.0  # a vehicle that strayed has settled once it has been slow, and near its model, for this long [s]
CALIBRATE = "check the wind and its position, or run stringnet calibrate"


class Tracker:
    """On each tick call `observe` if the vehicle has a valid state, and then `set_point` if the node controls it."""

    def __init__(self, settings: Settings, advice: str = CALIBRATE) -> None:
        """`advice` ends the message about a vehicle that has strayed."""
        self._advice = advice
        self.error = 0.0  # the vehicle's distance from its model, when last observed [m]
        self.fault = ""  # how the vehicle strayed, until it has settled
        self._limit = settings.vehicle.tracking_error or UNSTATED_TRACKING_ERROR
        self._settled_speed = SETTLED_SPEED * Scales(settings).speed
        self._unsettled_at = -math.inf  # [s]
        self._model = OnboardModel(settings, 0.0, State(0j, 0j))
        self._lock = threading.Lock()  # the watchdog brakes from a thread of its own

    def observe(self, now: float, vehicle: State, in_control: bool) -> BodyState:
        """The state for the defender, given the vehicle's measured state at `now` [s].

        Until the node is `in_control` the model stays with the vehicle, so a handover starts with no error.
        """
        model = self._model
        with self._lock:
            if in_control:
                model.advance_to(now)
                self._watch(now, vehicle)
            else:
                model.restart(now, vehicle)
                self.error = 0.0
                self.fault = ""
            steered = vehicle if self.fault else model.state
            reference = model.reference(steered)
        return BodyState(
            *_motion(vehicle), model=_motion(steered), reference=_motion(reference), strayed=bool(self.fault)
        )

    def set_point(self, now: float, command: Command) -> SetPoint:
        """Give the model this tick's command, and return what the vehicle should be doing at `now` [s]."""
        model = self._model
        with self._lock:
            model.advance_to(now)
            if command.brake or self.fault:
                model.brake()
            else:
                model.command(complex(command.ux, command.uy))
            return model.set_point(now)

    def _watch(self, now: float, vehicle: State) -> None:
        model = self._model
        self.error = abs(vehicle.r - model.set_point(now).r)
        if self.error > self._limit:
            self.fault = self.fault or (
                f"the vehicle was {self.error:.2f} m from its onboard model, and vehicle.tracking_error allows "
                f"{self._limit:g} m, so it holds; {self._advice}"
            )
            self._unsettled_at = now
            # The way back to the model may be long, as after a jump in position, and no guard has checked it.
            model.move_to(now, vehicle)
        elif max(abs(vehicle.v), abs(model.reference(model.state).v)) > self._settled_speed:
            self._unsettled_at = now
        elif now - self._unsettled_at > SETTLING_TIME:
            self.fault = ""


def _motion(state: State) -> Motion:
    return state.r.real, state.r.imag, state.v.real, state.v.imag
