"""RotorPy's six-degree-of-freedom Hummingbird, under a velocity loop with PX4's default gains."""

import math

import numpy as np

from stringnet.core.errors import InputError
from stringnet.core.geometry.plane import Floats
from stringnet.deploy.flight.autopilots import GRAVITY

STEP = 0.01  # its attitude loop needs steps this short [s]
PROPORTIONAL, INTEGRAL = np.array([1.8, 1.8, 4.0]), np.array([0.4, 0.4, 2.0])


class Multirotor:
    """In east, north and up."""

    def __init__(self, place: complex, height: float, tilt: float, wind: complex) -> None:
        try:
            from rotorpy.vehicles.hummingbird_params import quad_params
            from rotorpy.vehicles.multirotor import Multirotor as Model
        except ImportError:
            raise InputError('the stand-in autopilot needs RotorPy: in a clone, run pip install ".[flight]"') from None
        hover = math.sqrt(quad_params["mass"] * GRAVITY / 4 / quad_params["k_eta"])
        self.state = {
            "x": np.array([place.real, place.imag, height]),
            "v": np.zeros(3),
            "q": np.array([0.0, 0.0, 0.0, 1.0]),
            "w": np.zeros(3),
            "wind": np.array([wind.real, wind.imag, 0.0]),
            "rotor_speeds": np.full(4, hover),
        }
        coarse = {
            "method": "RK23",
            "first_step": STEP,
            "rtol": 0.05,
            "atol": 0.01,
        }  # one step; the defaults take several
        self._model = Model(quad_params, self.state, control_abstraction="cmd_acc", integrator_kwargs=coarse)
        self._slope, self._sum = math.tan(math.radians(tilt)), np.zeros(3)

    def step(self, velocity: Floats, accel: Floats) -> None:
        error = velocity - self.state["v"]
        thrust = accel + PROPORTIONAL * error + self._sum
        thrust[2] = max(thrust[2] + GRAVITY, GRAVITY / 4)
        if (excess := math.hypot(*thrust[:2]) / (self._slope * thrust[2])) > 1:
            thrust[:2] /= excess
            error[:2] = 0.0
        self._sum += INTEGRAL * error * STEP
        self.state = self._model.step(self.state, {"cmd_acc": thrust}, STEP)
