"""The interception margin: how long a defender could wait, and still be certified against an attacker.

`certificate.py` defines the certificate. In a calm, open field, a pair whose margin is at least `required_margin` is
still certified when an order reaches the defender. The margin is also defined where there is no certificate, as on a
slow radio or among obstacles. There it is only a best estimate, so ask `certified` what is certain.
"""

import math
from collections.abc import Sequence

import numpy as np

from stringnet.core.geometry.plane import TINY, Floats, State
from stringnet.core.scales import Scales
from stringnet.core.tuning import planning as tuning
from stringnet.core.tuning.scales import LEAST_CLOSING_SPEED
from stringnet.core.vehicles.certificate import leads, rim_radius
from stringnet.core.vehicles.interception import detour_time

RIM = np.exp(1j * np.linspace(0, math.tau, tuning.RIM_POINTS, endpoint=False))


def margin_table(scales: Scales, defenders: Sequence[State], attackers: Sequence[State]) -> Floats:
    """The interception margin [s] of each [defender, attacker]; -inf if the attacker's coast point is in the rim.

    This is the margin on a radio with no delay. `required_margin` allows for the delay.
    """
    margins = leads(scales, defenders, attackers, rim_radius(scales), RIM)
    if scales.site:
        detours = [detour_time(scales, r, scales.protected) for r, _ in defenders]
        margins -= np.array(detours)[:, None]
    return margins


def required_margin(scales: Scales, delay: float) -> float:
    """The least interception margin [s] that is relied on, with this one-way radio delay [s].

    The delay widens the rim. The attacker then has that much less far to fly, and the defender up to that much more.
    """
    widening = rim_radius(scales, delay) - rim_radius(scales)
    wind = abs(scales.wind)
    slowest_defender = max(scales.speed - wind, LEAST_CLOSING_SPEED * scales.speed)
    attacker_gains = widening / max(scales.attacker_speed, TINY)
    return _reaction_time(scales, delay) + attacker_gains + widening / slowest_defender


def _reaction_time(scales: Scales, delay: float) -> float:
    """How long it takes until a defender acts on a lack of margin [s]."""
    return tuning.LEAVING_TIME * scales.transit + tuning.RADIO_LEGS * delay


def safe_range(scales: Scales, delay: float) -> float:
    """The distance [m] outside the protected area from which a defender beside an attacker can stop it, doubled."""
    closing = max(scales.speed - scales.attacker_speed, LEAST_CLOSING_SPEED * scales.speed)
    chase = _reaction_time(scales, delay) * scales.speed * (scales.attacker_speed + abs(scales.wind)) / closing
    return 2 * (rim_radius(scales, delay) - scales.protected_radius + chase)


def schedule(
    scales: Scales, defenders: Sequence[State], attackers: Sequence[State], least: float, rounds: int = 1
) -> dict[int, int]:
    """Match as many attackers as possible with defenders whose interception margin is at least `least` [s].

    Returns a defender's index for each matched attacker's index. With more `rounds`, a defender may take that many
    attackers of one swarm, each one chase later than the last.
    """
    from scipy.optimize import linear_sum_assignment  # slow to import, and no defender needs it

    chase = tuning.ROUND_TIME * (scales.transit + scales.response)
    margins = margin_table(scales, defenders, attackers)
    # One row for each round and defender, and one column for each attacker.
    enough = np.vstack([margins - earlier * chase for earlier in range(rounds)]) >= least
    # Ties go to the first defenders, so that callers can list the defenders in order of preference.
    rank = np.arange(len(enough))[:, None] / max(enough.size, 1)
    rows, columns = linear_sum_assignment(rank - enough)
    pairs = zip(rows.tolist(), columns.tolist(), strict=True)
    return {attacker: row % len(defenders) for row, attacker in pairs if enough[row, attacker]}
