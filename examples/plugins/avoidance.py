"""A controller that avoids collisions by itself, from the view alone.

    stringnet run flight --set strategy.controller=avoidance:avoid --allow-code    # from this folder

Take a body at a distance d along the unit vector n, which the defender closes on at a speed c. With no thrust, drag
stops the approach within c / drag. The room that would be left is

    h = d - clearance - c / drag.

If the two thrusts are u and w, then h' >= -(u - w) . n / drag. So h decays no faster than RATE × h, and stays positive,
if each of the two keeps its thrust towards the other under RATE × drag × h / 2. That argument needs fresh information
and a body that does its half. An attacker does not, and old information is only allowed for by a wider clearance.
"""

from typing import Any

import numpy as np

RATE = 2.0  # at which the room may shrink [1/s]
LONGEST_AGE = 1.0  # older information widens the clearance no further, or a silent neighbour would block the field [s]
PASSES = 5  # over the limits, since meeting one may break another


def avoid(view: Any) -> np.ndarray:
    """strategy.controller: the built-in controller's thrust, changed to keep clear of other bodies."""
    return keep_clear(view, view.nominal)


def keep_clear(view: Any, wanted: np.ndarray) -> np.ndarray:
    """A thrust near `wanted` [m/s²] that avoids every neighbour, and every attacker that is not a target."""
    bystanders = ~np.isin(view.attacker_ids, view.targets)
    bodies = np.vstack([view.neighbours, view.attackers[bystanders]])
    ages = np.concatenate([view.neighbour_ages, view.attacker_ages[bystanders]])
    limits = [_limit(view, body, age) for body, age in zip(bodies, ages, strict=True)]

    # What a limit takes from the thrust is given back to the right, so that two that meet head on pass each other.
    thrust = np.array(wanted, float)
    for towards, most in limits:
        right = np.array([towards[1], -towards[0]])
        thrust += max(thrust @ towards - most, 0.0) * (right / 2 - towards)

    for _ in range(PASSES):
        for towards, most in reversed(limits):  # the nearest neighbour comes last, so its limit is always met
            thrust -= max(thrust @ towards - most, 0.0) * towards
    return thrust


def _limit(view: Any, body: np.ndarray, age: float) -> tuple[np.ndarray, float]:
    """The unit vector towards a body, and the most thrust that the defender may apply along it [m/s²]."""
    offset = body[:2] - view.own[:2]
    distance = max(float(np.linalg.norm(offset)), 1e-9)
    towards = offset / distance
    closing_speed = (view.own[2:] - body[2:]) @ towards

    unobserved = min(age + view.actuation_delay, LONGEST_AGE)
    clearance = view.safe_distance + view.max_accel * unobserved**2 / 2
    room = distance - clearance - closing_speed / view.drag
    return towards, RATE * view.drag * room / 2
