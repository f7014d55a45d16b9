"""A tailwind on a small field: the net still herds where it has room, and gives way to interception where not."""

import numpy as np
import pytest
from support import judge

from stringnet.core.vehicles import interception_margin

SHY = 7  # [m]


def slip_past(view):
    """Fly in from the east. Near a defender, step sideways until past the whole team, and then turn in."""
    own = view.own[:, 0] + 1j * view.own[:, 1]
    course = -own / abs(own)
    if len(view.defenders):
        team = view.defenders[:, 0] + 1j * view.defenders[:, 1]
        gap = own - team[abs(own[:, None] - team).argmin(axis=1)]
        away = gap / abs(gap)
        sideways = np.where(own.imag >= team.imag.mean(), 1j, -1j)
        evasion = np.where(own.real > team.real.min(), sideways + 0.5 * away, course + 0.7 * away)
        course = np.where(abs(gap) < SHY, evasion, course)
    thrust = view.max_accel * course / abs(course)
    return np.column_stack([thrust.real, thrust.imag])


def test_vehicles_with_a_long_lag_herd_in_a_light_tailwind(fly):
    assert judge(fly("flight", {"wind.velocity": [-1, 0]}))["herded"] == 4


@pytest.mark.parametrize("herds_regardless", [False, True])
def test_in_a_strong_tailwind_interception_stops_a_swarm_that_slips_past_a_net(fly, monkeypatch, herds_regardless):
    if herds_regardless:
        monkeypatch.setattr(interception_margin, "rim_radius", lambda scales, delay=0.0: 16.0)
    attack = {"wind.velocity": [-3, 0], "attackers.groups.0.behaviour": f"{__name__}:slip_past"}
    run = fly("flight", attack, allow_code=True)
    assert any(event["kind"] == "gather" for event in run.events) is herds_regardless
    assert judge(run)["won"] is not herds_regardless
    assert bool(judge(run)["breached"]) is herds_regardless
