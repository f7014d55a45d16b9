"""The tables of the results page."""

import campaigns
import pytest


def row(won, herded, **more):
    verdict = {"legal": True, "won": won, "herdable": 4, "herdable_herded": herded, "collisions": 0, "strikes": 0}
    return {f"judge_{key}": value for key, value in verdict.items()} | more


def test_a_table_has_a_line_for_each_point_of_a_grid_and_the_text_round_it_stays():
    latency = [
        row(won, herded, **{"network.latency": t}) for t, won, herded in [(1, True, 4), (1, True, 1), (3, False, 0)]
    ]
    page = "Before.\n<!-- measured: limits -->\nold\n<!-- end -->\nAfter.\n"
    assert campaigns.rewritten(page, {"latency": latency, "rate": []}).splitlines() == [
        "Before.",
        "<!-- measured: limits -->",
        "| radio | won | herdable attackers herded | collisions |",
        "| --- | --- | --- | --- |",
        "| 1 s of latency | 2 of 2 | 5 of 8 | 0 |",
        "| 3 s of latency | 0 of 1 | 0 of 4 | 0 |",
        "<!-- end -->",
        "After.",
    ]


def test_a_run_that_failed_is_never_left_out_of_a_table():
    with pytest.raises(SystemExit, match="sweeps/rate, run 7: out of memory"):
        campaigns.rewritten("", {"rate": [{"run": 7, "error": "out of memory"}]})


def test_every_campaign_has_its_table_on_the_page():
    on_page = {name for _, name, _ in campaigns.REGION.findall(campaigns.PAGE.read_text("utf-8"))}
    assert on_page == {campaign.table for campaign in campaigns.CAMPAIGNS.values()}
