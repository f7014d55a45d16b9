"""Tables of places and overrides, as people really write them."""

import math
import warnings
from pathlib import Path

import numpy as np
import pytest

from stringnet import InputError, load_scenario
from stringnet.core.notes import InputNote
from stringnet.core.scenario.overrides import parse_override

pytestmark = pytest.mark.usefixtures("inputs")
PAIR = ((60, 10), (60, -10))


def places(name, **overrides):
    return load_scenario("duel.toml", {"defenders.positions": name} | overrides).defenders.positions


def typed(*texts):
    return load_scenario("duel.toml", dict(map(parse_override, texts)))


@pytest.mark.parametrize(
    ("name", "expected"),
    [("millimetres", PAIR), ("units-row", PAIR), ("thousands", ((1060.5, 10.5), (1060.5, -10.5)))],
)
def test_units_and_separators_that_are_not_ambiguous_are_read(name, expected):
    assert places(f"places/{name}.csv") == expected


@pytest.mark.parametrize(("name", "said"), [("total", "Total"), ("heights", "z")])
def test_what_is_left_out_of_a_table_gets_a_note(name, said):
    with pytest.warns(InputNote, match=said):
        assert places(f"places/{name}.csv") == PAIR


@pytest.mark.parametrize(("name", "said"), [("degrees", r"world\.origin"), ("one-axis", "no column y")])
def test_a_table_that_would_be_misread_is_refused(name, said):
    with pytest.raises(InputError, match=said):
        places(f"places/{name}.csv")


def test_degrees_are_converted_about_the_origin():
    Path("near.csv").write_text("Longitude,Latitude\n8.001,47.0\n8.0,47.001\n")
    east, north = places("near.csv", **{"world.origin": {"lat": 47.0, "lon": 8.0}})
    assert east == pytest.approx((76.06, 0), abs=0.02) and north == pytest.approx((0, 111.17), abs=0.02)


@pytest.mark.parametrize(
    "text",
    [
        "X (km),Y (km)\n0.06,0.01\n0.06,-0.01\n",
        "y [cm]\tx [cm]\n1000\t6000\n-1000\t6000\n",
        "x,y\nmm,mm\n60000,10000\n60000,-10000\n",
        "x,y\n60 m,10 m\n60 m,-10 m\n",
        "sep=;\nid;east;north\n1;60,0;10,0\n2;60,0;-10,0\n;;\n",
        ",x,y\n0,60,10\n1,60,-10\n",
        "name,x,y\na,60,10\nb,60,\u221210\nAverage,60,0\n",
        "60 10\n60 -10",
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_other_spellings_give_the_same_places(text, encoding):
    Path("mine.csv").write_text(text, encoding, newline="\r\n")
    with warnings.catch_warnings(action="ignore", category=InputNote):
        assert np.allclose(places("mine.csv"), PAIR)


def test_a_typed_path_is_looked_for_in_the_working_folder_and_then_beside_the_scenario():
    assert len(load_scenario("paper-3", {"defenders.positions": "places/crowded.csv"}).defenders.positions) == 16
    Path("twins/east/own.csv").write_text("x,y\n70,0\n")
    assert load_scenario("twins/east/case.toml", {"defenders.positions": "own.csv"}).defenders.positions == ((70, 0),)
    assert places(Path("places/units-row.csv")) == PAIR


def test_numbers_and_shorthand_are_taken_as_typed():
    assert typed("dt=.05").dt == 0.05 and typed("duration=60.").duration == 60
    assert typed("wind.velocity=1,-.5").wind.velocity == typed("wind.velocity=(1, -0.5)").wind.velocity == (1, -0.5)
    assert typed("defenders.positions=(60,10),(60,-10)").defenders.positions == PAIR
    team = typed("defenders.count=3", "defenders.center=[70,0]", "defenders.spread=10").defenders.positions
    assert len(team) == 3 and max(math.dist(place, (70, 0)) for place in team) <= 10 + 1e-6


def test_numpy_values_stand_for_numbers_and_lists():
    overrides = {"seed": np.int64(3), "network.loss": np.float32(0.25), "defenders.positions": np.array(PAIR)}
    scenario = load_scenario("duel.toml", overrides)
    assert (scenario.seed, scenario.network.loss, scenario.defenders.positions) == (3, 0.25, PAIR)


def test_a_seed_draws_the_starting_places_and_the_stored_scenario_keeps_them():
    varied = {"attackers.groups.0.scatter": 10, "attackers.groups.0.swing": 30}
    drawn = [load_scenario("duel.toml", varied | {"seed": seed}) for seed in (1, 1, 2)]
    first, again, other = (complex(*each.attackers.groups[0].positions[0]) for each in drawn)
    assert first == again != other
    assert all(abs(abs(place) - abs(200 + 20j)) <= 10 for place in (first, other))
    assert load_scenario(drawn[0]) == drawn[0]


def test_a_scenario_pasted_from_a_word_processor_is_read_and_its_text_is_kept():
    text = Path("duel.toml").read_text().replace(" = ", "\u00a0=\u00a0").replace("-10", "\u221210")
    name = "a\u00a0\u201cb\u201d \u2212"
    Path("pasted.toml").write_text(f'name = "{name}"\n' + text.replace('"direct"', "\u201cdirect\u201d"), "utf-8")
    assert load_scenario("pasted.toml") == load_scenario("duel.toml", {"name": name})
