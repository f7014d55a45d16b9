"""A sweep's figure."""

from pathlib import Path

import pytest
from scipy.stats import binomtest

import stringnet
from stringnet.core.errors import InputError
from stringnet.core.notes import InputNote
from stringnet.deploy.sweep.curves import panels
from stringnet.deploy.sweep.metrics import label

pytestmark = pytest.mark.usefixtures("inputs")
GRID = {"network.latency": [20, 0], "strategy.mode": ["adaptive", "paper"]}


def test_a_figure_has_each_groups_mean_and_interval_and_names_bad_keys(command):
    rows = stringnet.sweep("duel.toml", "out", seeds=range(3), grid=GRID, overrides={"attackers.groups.0.swing": 30})
    won, duration = panels(Path("out"), ["won", "duration"], "network.latency", "strategy.mode")
    assert (won.x_label, won.legend_title, duration.y_label) == ("Latency [s]", "Mode", "Duration [s]")
    for wins, times in zip(won.curves, duration.curves, strict=True):
        for (latency, rate), (_, time) in zip(wins.points, times.points, strict=True):
            runs = [row for row in rows if (row["network.latency"], row["strategy.mode"]) == (latency, wins.name)]
            reference = binomtest(sum(row["won"] for row in runs), 3)
            assert rate == pytest.approx((reference.statistic, *reference.proportion_ci(method="wilson")), abs=1e-6)
            assert time.mean == pytest.approx(sum(row["duration"] for row in runs) / 3)

    command(
        "plot", "out", "--metric", "won,herded", "--x", "network.latency", "--by", "strategy.mode", "--out", "a.pdf"
    )
    assert Path("a.pdf").read_bytes().startswith(b"%PDF") and b"/Type3" not in Path("a.pdf").read_bytes()
    with pytest.warns(InputNote, match="pools all values of network.latency"):
        panels(Path("out"), ["won"], "strategy.mode", None)
    for metric, x, cause in [
        ("herdd", "network.latency", "did you mean 'herded'"),
        ("won", "network.latncy", "did you mean 'network.latency'"),
        ("won", None, "give --x"),
    ]:
        with pytest.raises(InputError, match=cause):
            panels(Path("out"), [metric], x, None)


def test_an_axis_takes_its_unit_from_the_keys_description():
    assert label("network.channel.rate") == "Channel rate [bit/s]"
    assert label("defenders.max_accel") == "Defenders max accel [m/s²]"
    assert label("judge_cost") == "Judge cost"
