"""One defender against one attacker that dodges, through the whole system."""

from support import DATA, judge

DODGE = DATA / "defense" / "duel-dodge.toml"


def test_a_barely_faster_defender_stops_an_attacker_that_dodges_the_time_optimal_law(fly):
    assert judge(fly(DODGE))["won"]
    assert not judge(fly(DODGE, {"strategy.mode": "paper"}))["won"]
