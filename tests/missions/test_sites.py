"""Whole runs among obstacles, judged by the referee."""

import numpy as np
import pytest
from support import DATA, EXAMPLES, herding, judge

from stringnet.agents.safety.barriers import CbfFilter

pytestmark = pytest.mark.filterwarnings("ignore::stringnet.core.notes.InputNote")
ROUGH = {"vehicle": {"lag": 0.3, "delay": 0.1, "position_error": 0.3}, "wind": {"velocity": [1.2, -1.6], "gust": 0.5}}
LONG = pytest.mark.long


@pytest.mark.long
@pytest.mark.parametrize(
    ("name", "herded"),
    [
        ("narrow-gate", 6),
        ("slit", 0),
        ("dead-end", 5),
        ("split-round", 7),
        ("concave-fence", 5),
        ("street-grid", 5),
        ("works", 12),
    ],
)
def test_each_hard_site_is_won(fly, name, herded):
    verdict = judge(fly(EXAMPLES / "sites" / f"{name}.toml"))
    assert verdict["won"] and verdict["herded"] >= herded


def test_paper_mode_goes_round_too(fly):
    assert judge(fly(EXAMPLES / "sites" / "narrow-gate.toml", {"strategy.mode": "paper"}))["herded"] == 6


@pytest.mark.parametrize(
    "number", [104, *(pytest.param(number, marks=LONG) for number in range(100, 124) if number != 104)]
)
def test_a_supplied_site_is_won(fly, number):
    assert judge(fly(DATA / "sites" / f"site-{number}.toml"))["won"]


@pytest.mark.parametrize("conditions", [{}, ROUGH, {"network.latency": 1}], ids=["ideal", "wind and lag", "slow radio"])
@pytest.mark.parametrize("count", [1, 4])
def test_defenders_flown_at_the_walls_with_no_guidance_or_barrier_never_strike(fly, monkeypatch, conditions, count):
    def reckless(cbf, *_):
        return complex(18.4 * np.exp(2.4j * (cbf._world.now // 5))), False, ()

    monkeypatch.setattr(CbfFilter, "filter", reckless)
    site = {
        "world.fence": [[110, -70], [190, -60], [170, 0], [200, 50], [100, 60]],
        "world.obstacles": [{"polygon": [[125, -30], [140, -10], [125, 25], [133, -10]]}],
    }
    run = fly(
        herding(duration=50), site | conditions | {"defenders.positions": [[150, 20 * k - 40] for k in range(count)]}
    )
    flown = np.linalg.norm(np.diff(run.arrays()["defenders"][..., :2], axis=0), axis=-1).sum(axis=0)
    assert (judge(run)["strikes"], run.summary["collisions"]) == (0, 0) and flown.min() > 60


@pytest.mark.long
def test_plug_ins_are_shown_the_site_and_their_way_round_it(fly, tmp_path, monkeypatch):
    (tmp_path / "rounder.py").write_text(
        "def fly(view):\n    assert view.obstacles[0].shape == (8, 2) and view.fence.shape == (0, 2)\n"
        "    return 9 * (view.waypoints - view.own[:, :2] - view.own[:, 2:] / 1.5)\n"
        "def stay(view):\n    return [0, 0] * len(view.obstacles)\n"
    )
    monkeypatch.chdir(tmp_path)
    code = {
        "attackers.groups.0.behaviour": "rounder:fly",
        "strategy.controller": "rounder:stay",
        "world.safe_areas": [],
    }
    assert judge(fly(EXAMPLES / "sites" / "dead-end.toml", code, allow_code=True))["breached"] > 0
