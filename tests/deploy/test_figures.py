"""A sweep's figure."""

import base64
import csv
import io
import json
import math
import re
import shlex
from pathlib import Path
from xml.etree import ElementTree

import pytest
from fontTools.ttLib import TTFont
from pypdf import PdfReader
from scipy.stats import binomtest, ttest_1samp
from support import ROOT

import stringnet
from stringnet.core.errors import InputError
from stringnet.core.notes import InputNote
from stringnet.deploy.bench.coverage import write_sweep
from stringnet.deploy.sweep import curves
from stringnet.deploy.sweep.curves import panels
from stringnet.deploy.sweep.metrics import key_label, label
from stringnet.sim.output.plots.curves import Curve, Estimate, Panel, draw_panels

pytestmark = pytest.mark.usefixtures("inputs")
GRID = {"network.latency": [20, 0], "strategy.mode": ["adaptive", "paper"]}


def test_a_figure_has_each_groups_mean_and_interval_and_names_bad_keys(monkeypatch):
    rows = stringnet.sweep("duel.toml", "out", seeds=range(3), grid=GRID, overrides={"attackers.groups.0.swing": 30})
    with pytest.warns(InputNote, match="duration: a point has only 3 independent runs"):
        won, duration = panels(Path("out"), ["won", "duration"], "network.latency", "strategy.mode")
    assert won.caption == "Means with 95 % Wilson intervals, n = 3"
    assert (won.x_label, won.legend_title, duration.y_label) == ("Latency [s]", "Mode", "Duration [s]")
    for wins, times in zip(won.curves, duration.curves, strict=True):
        for (latency, rate), (_, time) in zip(wins.points, times.points, strict=True):
            runs = [row for row in rows if (row["network.latency"], row["strategy.mode"]) == (latency, wins.name)]
            reference = binomtest(sum(row["won"] for row in runs), 3)
            assert rate == pytest.approx((reference.statistic, *reference.proportion_ci(method="wilson")), abs=1e-6)
            assert time.mean == pytest.approx(sum(row["duration"] for row in runs) / 3)

    drawn = []
    monkeypatch.setattr(curves, "draw_panels", lambda panels: drawn.extend(panels) or draw_panels(panels))
    curves.draw_win_rates(Path("out"))
    assert drawn[0] == won  # so win-rate.png says the same as `plot`

    with pytest.warns(InputNote, match="pools all values of network.latency"):
        panels(Path("out"), ["won"], "strategy.mode", None)
    for metric, x, cause in [
        ("herdd", "network.latency", "did you mean 'herded'"),
        ("won", "network.latncy", "did you mean 'network.latency'"),
        ("agreement_time", "network.latency", "no run of this sweep has a finite value"),
        ("won", None, "give --x"),
    ]:
        with pytest.raises(InputError, match=cause):
            panels(Path("out"), [metric], x, x and "strategy.mode")


@pytest.mark.parametrize(
    ("key", "words"),
    [
        ("network.channel.rate", "Channel rate [bit/s]"),
        ("defenders.max_accel", "Defenders max accel [m/s²]"),
        ("attackers.groups.0.swing", "Attackers groups 0 swing [degrees]"),
        ("attackers.groups.1.split.parts.0.veer", "Attackers groups 1 split parts 0 veer [degrees]"),
        ("network.links.0.jitter", "Links 0 jitter [s]"),
        ("wind.velocity.0", "Wind velocity 0 [m/s]"),
        ("strategy.solver", "Solver"),
    ],
)
def test_an_axis_takes_its_unit_from_the_keys_description(key, words):
    assert key_label(key) == words


def synthetic(metric, values):
    """The panel of a sweep whose first arm has nothing random, and whose second has these values."""
    write_sweep(Path("made"), metric, [values[0]] * len(values), values)
    (panel,) = panels(Path("made"), [metric], "arm", None)
    return panel


def test_a_small_sample_gets_students_interval_and_a_repeated_run_gets_none():
    values = [-3.0, 1.5, 2.0, 7.25, 4.0]
    with pytest.warns(InputNote, match="the intervals are Student's"):
        panel = synthetic("judge_cost", values)
    (_, repeated), (_, varied) = panel.curves[0].points
    assert varied[1:] == pytest.approx(tuple(ttest_1samp(values, 0).confidence_interval()))
    assert repeated.mean == -3 and math.isnan(repeated.low)
    assert panel.caption == "Means with 95 % Student's t intervals, n = 5\nOpen markers: n = 1, no interval"
    assert panel.y_label == label("judge_cost") == "Judge cost"


def test_a_count_on_which_all_runs_agree_still_has_an_interval():
    panel = synthetic("herded", [3] * 8)
    _, estimate = panel.curves[0].points[1]
    assert estimate.low < 3 < estimate.high and "adjusted t" in panel.caption


@pytest.mark.parametrize(
    ("values", "scale", "names"),
    [
        ([30e3, 60e3, 120e3, 300e3], "log", None),
        ([0.05, 0.3, 0.6, 0.9], "linear", None),
        ([math.inf, 250e3], "linear", ["250000", "inf"]),
        ([True, False], "linear", ["true", "false"]),
    ],
)
def test_the_x_axis_suits_its_values(values, scale, names):
    curve = Curve(None, [(value, Estimate(1, 0, 2)) for value in values])
    (axes,) = draw_panels([Panel("x", "y", None, "", [curve])]).axes
    assert axes.get_xscale() == scale
    assert names is None or [tick.get_text() for tick in axes.get_xticklabels()] == names


def test_the_time_limit_as_a_key_is_not_confused_with_how_long_a_run_took():
    stringnet.sweep("duel.toml", "out", grid={"duration": [50, 60]}, jobs=1)
    with pytest.warns(InputNote, match="each point has one independent run"):
        (panel,) = panels(Path("out"), ["duration"], None, None)
    assert (panel.x_label, [x for x, _ in panel.curves[0].points]) == ("Time limit [s]", [50, 60])
    assert stringnet.compare("out", metrics=["won"])[0]["arm"] == "duration=60.0"


def test_an_svg_has_real_text_and_its_glyphs_and_is_the_same_each_time(command):
    name = "judge_<b>&$é"
    write_sweep(Path("made"), name, [1.0] * 3, [1.0, 2.0, 4.0])
    for out in ("a.svg", "b.svg"):
        command("plot", "made", "--metric", name, "--x", "arm", "--out", out)
    svg = Path("a.svg").read_text("utf-8")
    assert svg == Path("b.svg").read_text("utf-8")
    texts = [element.text for element in ElementTree.fromstring(svg).findall(".//{*}text")]
    assert "Judge <b>&$é" in texts
    font = TTFont(io.BytesIO(base64.b64decode(re.search(r"base64,(.*?)\)", svg)[1])))
    assert set(map(ord, "".join(texts))) <= font.getBestCmap().keys()


@pytest.mark.long
def test_the_manuals_two_commands_give_a_pdf_that_a_journal_can_use(command):
    page = (ROOT / "docs" / "experiments.md").read_text("utf-8")
    lines = "".join(re.findall(r"```shell\n(.*?)```", page, re.DOTALL))
    smaller = lines.replace("--seeds 10", "--seeds 2").replace("0.2,0.5,0.7,0.8,0.9", "0.2,0.9")
    sweep, plot, compare = (shlex.split(line)[1:] for line in smaller.splitlines())
    assert "of 8 runs won, 0 failed" in command(*sweep).out
    command(*plot)

    (sheet,) = PdfReader("loss.pdf").pages
    text = sheet.extract_text()
    for words in ("Attackers herded", "Share of messages lost", "adaptive", "paper", "95 % adjusted t intervals"):
        assert words in text
    assert not sheet.images
    (font,) = (font.get_object() for font in sheet["/Resources"]["/Font"].values())
    assert "/FontFile2" in font["/DescendantFonts"][0]["/FontDescriptor"]  # embedded TrueType
    assert "at network.loss=0.9" in command(*compare).out


def test_compare_gives_each_value_of_a_key_that_is_kept_apart_its_own_rows(command):
    grid = {"network.latency": [0, 20], "defenders.capture_radius": [5, 6]}
    overrides = {"attackers.groups.0.swing": 30}
    runs = stringnet.sweep("duel.toml", "out", seeds=range(2), grid=grid, overrides=overrides)
    arguments = {"by": "defenders.capture_radius", "metrics": ["won"]}
    (pooled,) = stringnet.compare("out", **arguments)
    assert pooled["pairs"] == 4 and "at" not in pooled

    apart = stringnet.compare("out", per="network.latency", **arguments)
    assert [(row["network.latency"], row["pairs"]) for row in apart] == [(0, 2), (20, 2)]
    for row in apart:
        place = (row["network.latency"], 6)
        wins = [run["won"] for run in runs if (run["network.latency"], run["defenders.capture_radius"]) == place]
        assert row["mean"] == sum(wins) / 2 != pooled["mean"]

    printed = command("compare", "out", "--per", "network.latency", "--metric", "won", "--json")
    assert json.loads(printed.out) == apart and "could not be drawn" not in printed.err
    with Path("out/comparison.csv").open() as file:
        assert [row["network.latency"] for row in csv.DictReader(file)] == ["0", "20"]
    assert "did you mean 'network.latency'" in command("compare", "out", "--per", "network.latncy", status=2).err
    both = ("--by", "network.latency", "--per", "network.latency")
    assert "its values are the arms" in command("compare", "out", *both, status=2).err
