"""Obstacles are joined across gaps that an attacker cannot pass."""

import numpy as np
import pytest
import shapely
from support import duel

import stringnet
from stringnet.core.scenario.gaps import joins
from stringnet.core.scenario.reading import load_as_recorded, toml_text
from stringnet.core.settings import Obstacle

pytestmark = pytest.mark.filterwarnings("ignore::stringnet.core.notes.InputNote")
WIDTH = 1.0  # of an attacker in `duel` [m]


def loaded(polygons, **overrides):
    obstacles = [{"polygon": shapely.get_coordinates(polygon)[:-1].tolist()} for polygon in polygons]
    return stringnet.load_scenario(duel(), {"world.obstacles": obstacles} | overrides)


def solid(scenario):
    return shapely.union_all([shapely.Polygon(obstacle.polygon) for obstacle in scenario.world.obstacles])


@pytest.mark.parametrize("seed", range(8))
def test_buildings_are_joined_exactly_where_an_attacker_cannot_pass_between_them(seed):
    rng = np.random.default_rng(seed)
    places = 300 + rng.uniform(0, 25, (25, 1, 2)) + rng.uniform(0, 4, (25, 4, 2))
    buildings = shapely.convex_hull(shapely.multipoints(places))
    scenario = loaded(buildings)
    inflated = shapely.union_all(shapely.buffer(buildings, WIDTH / 2, quad_segs=64))
    assert shapely.get_num_geometries(solid(scenario)) == shapely.get_num_geometries(inflated)
    assert solid(scenario).area == pytest.approx(shapely.union_all(buildings).area, abs=0.1)
    assert stringnet.load_scenario(scenario) == scenario


@pytest.mark.parametrize(("gap", "yards"), [(0.05, 1), (0.9, 1), (1.1, 0)])
def test_a_narrow_mouth_of_one_building_is_closed(gap, yards):
    walls = shapely.box(300, 0, 340, 40) - shapely.box(305, 5, 335, 35) - shapely.box(299, 20, 306, 20 + gap)
    holes = [shapely.Polygon(ring) for ring in solid(loaded([walls])).interiors]
    assert sum(hole.area > 800 for hole in holes) == yards


def test_a_gap_in_which_a_small_defender_starts_stays_open_there():
    walls = [shapely.box(300, 0.4, 340, 40), shapely.box(300, -40, 340, -0.4)]
    scenario = loaded(walls, **{"defenders.radius": 0.1, "defenders.positions": [[300, 0]]})
    assert solid(scenario).contains(shapely.Point(340, 0)) and not solid(scenario).contains(shapely.Point(300, 0))


def test_a_stored_run_keeps_the_gaps_that_it_had(tmp_path):
    document = duel()
    walls = [[[300, 0], [340, 0], [320, 40]], [[300, -0.1], [340, -0.1], [320, -40]]]
    document["world"]["obstacles"] = [{"polygon": wall} for wall in walls]
    path = tmp_path / "scenario.toml"
    path.write_text(toml_text(document))
    assert len(load_as_recorded(path).world.obstacles) == 2 < len(stringnet.load_scenario(path).world.obstacles)


@pytest.mark.parametrize(("gap", "depth"), [(1, 1), (0.5, 0.6), (0.3, 0.2), (0.9, 5)])
def test_a_row_of_posts_gets_two_joins_a_gap_and_none_more_when_it_is_read_again(gap, depth):
    lefts = [k * (1 + gap) for k in range(4)]
    posts = tuple(Obstacle(((x, 0.0), (x + 1, 0.0), (x + 1, depth), (x, depth))) for x in lefts)
    added = joins(posts, 1.0, [(50.0, 50.0)], 0.5)
    assert len(added) == 6 and joins(posts + added, 1.0, [(50.0, 50.0)], 0.5) == ()
