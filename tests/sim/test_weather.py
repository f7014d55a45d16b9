import math

import numpy as np
import pytest
from support import duel

from stringnet import Command, load_scenario
from stringnet.protocol.frames import Reply
from stringnet.sim.simulator import Simulator
from stringnet.sim.weather import GaussMarkov


def test_an_error_wanders_with_its_deviation_and_its_memory():
    wander = GaussMarkov(20_000, 0.5, 5.0, 0.05, [0])
    start = wander.now
    for _ in range(100):
        wander.step()
    assert (abs(wander.now.mean()), wander.now.real.std(), wander.now.imag.std()) == pytest.approx(
        (0, 0.5, 0.5), abs=0.015
    )
    assert np.corrcoef(start.real, wander.now.real)[0, 1] == pytest.approx(math.exp(-1), abs=0.03)


def test_thrust_follows_a_command_late_and_slowly_and_the_wind_carries_the_body():
    simulator = Simulator(load_scenario(duel(vehicle={"delay": 0.1, "lag": 0.2}, wind={"velocity": [0, 3]})), len)
    for _ in range(15):
        simulator.advance({0: Reply(Command(10.0, 0.0))})
    thrusts = [row.defenders.u[0].real for row in simulator.recorder.rows]
    assert thrusts == pytest.approx([0, 0, *(10 * -math.expm1(-0.05 * k / 0.2) for k in range(1, 14))])
    assert simulator.world.defender_v[0].imag == pytest.approx(3 * -math.expm1(-1.5 * 0.75))


def test_a_defender_is_told_a_wrong_place_but_its_true_velocity():
    body = Simulator(load_scenario(duel(vehicle={"position_error": 0.3})), len).observe()[0].observation
    assert 0 < math.dist((body.x, body.y), (60, 0)) < 1.5 and (body.vx, body.vy) == (0, 0)
