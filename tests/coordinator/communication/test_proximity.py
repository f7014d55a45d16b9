import random

import numpy as np
import pytest
from parts import EPOCH, SCALES, at, net

from stringnet.coordinator.communication.proximity import loose_attackers_near
from stringnet.core.tuning.radio import MOST_BYSTANDERS
from stringnet.protocol.orders import Order


@pytest.mark.parametrize("count", [20, 300], ids=["all pairs", "by tree"])
def test_each_defender_outside_a_net_gets_the_nearest_loose_attackers_as_by_brute_force(count):
    rng = random.Random(count)
    side = round(8 * count**0.5)
    places = [complex(rng.randrange(side), rng.randrange(side)) for _ in range(2 * count)]  # whole metres give ties
    defenders = rng.sample(range(count), count)
    attackers = {i: at(place) for i, place in enumerate(places[count:])}
    orders = dict.fromkeys(range(4), Order(EPOCH, net(targets=(0, 1, 2, 3)), ""))
    reach = SCALES.capture_radius + SCALES.speed + SCALES.attacker_speed

    expected = {}
    for j, place in zip(defenders, places, strict=False):
        ranked = sorted((float(np.abs(attackers[i].r - place)), i) for i in range(4, count))
        nearest = [i for distance, i in ranked[:MOST_BYSTANDERS] if distance < reach]
        if nearest and j not in orders:
            expected[j] = nearest
    assert MOST_BYSTANDERS in map(len, expected.values())
    assert loose_attackers_near(SCALES, defenders, np.array(places[:count]), attackers, orders, 1.0) == expected
