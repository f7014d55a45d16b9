import cmath
import math
import random

from parts import SCALES, at, situation

from stringnet.coordinator.planning.pairing import cadaa


def test_hundreds_of_attackers_each_get_a_defender_of_their_own_from_their_side():
    rng = random.Random(0)
    foes = {i: at(cmath.rect(rng.uniform(500, 900), math.tau * i / 140)) for i in range(140)}
    team = {j: at(cmath.rect(300, math.tau * j / 160)) for j in range(160)}
    pairs = cadaa(SCALES, situation(foes, team), list(team), list(foes))
    assert sorted(pairs.values()) == list(foes)
    assert max(abs(cmath.phase(foes[i].r / team[j].r)) for j, i in pairs.items()) < 0.3
