"""Obstacles in the world, against the referee."""

import numpy as np
import pytest
import referee
from PIL import Image
from support import duel, herding, world

import stringnet
from stringnet import Command
from stringnet.sim.output.audit import Audit
from stringnet.sim.site import waypoints
from stringnet.sim.world import SimulatedWorld


def box(x, y, width, height):
    return {"polygon": [[x, y], [x + width, y], [x + width, y + height], [x, y + height]]}


GRID = [box(200 + 60 * i, -150 + 60 * j, 40, 40) for i in range(5) for j in range(5)]


def scattered(seed):
    return stringnet.random_attack(seed, site=True)["world"]["obstacles"]


def ways(obstacles):
    scenario = stringnet.load_scenario(
        duel(),
        {"defenders.positions": [[5e3, 0]], "attackers.groups.0.positions": [[6e3, 0]], "world.obstacles": obstacles},
    )
    return waypoints.WaypointGraph(scenario), referee.Ways([each["polygon"] for each in obstacles], 5.0, [0, 0])


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize(
    "obstacles", [GRID, scattered(0), scattered(1), [box(100, -50, 40, 60), box(120, -10, 60, 60)]], ids=range(4)
)
def test_the_next_waypoint_is_the_referees_all_along_a_wandering_flight(obstacles):
    (ours, theirs), rng = ways(obstacles), np.random.default_rng(0)
    guide, places, drift = waypoints.WaypointSelector(ours), rng.uniform(-200, 600, (4, 2)), rng.normal(0, 0.5, (4, 2))
    assert np.array_equal(ours.remaining, theirs.remaining)
    for _ in range(150):
        places = places + drift + rng.normal(0, 0.3, (4, 2))
        assert np.array_equal(guide.next_points(places), [theirs.next_point(place) for place in places])


def test_the_method_for_large_maps_finds_chains_within_a_hundredth_of_the_shortest(monkeypatch):
    monkeypatch.setattr(waypoints, "EXACT_WAYPOINTS", 10)
    rng = np.random.default_rng(3)
    ours, theirs = ways(
        [
            box(90 + 50 * i + rng.uniform(0, 15), 50 * j + rng.uniform(0, 15), 20, 15)
            for i in range(8)
            for j in range(-4, 4)
        ]
    )
    assert np.all(theirs.remaining - 1e-9 <= ours.remaining) and np.all(ours.remaining <= 1.01 * theirs.remaining)


def tie(world_, thrust=0j):
    return world_.step({j: Command(thrust.real, thrust.imag, (1 - j,)) for j in (0, 1)})


def pair(obstacle, attacker=(900, 0)):
    scenario = world([[100, -10], [100, 10]], {"behaviour": "direct", "positions": [attacker]})
    return SimulatedWorld(stringnet.load_scenario(scenario, {"world.obstacles": [obstacle]}))


def test_a_string_cannot_be_tied_across_an_obstacle_and_snaps_on_meeting_one():
    assert tie(pair(box(95, -2, 10, 4))).strings == []
    towed = pair(box(110, -2, 10, 4))
    rows = [tie(towed, 9) for _ in range(60)]
    assert [row.defenders.r[0].real for row in rows if row.snaps] == [pytest.approx(110, abs=0.3)]


def test_a_string_that_would_crush_an_attacker_against_a_wall_snaps():
    pressed = pair(box(110, -5, 10, 10), (105, 0))
    pressed.attack.thrust = lambda *_: np.zeros(1, complex)
    rows = [tie(pressed, 9) for _ in range(55)]
    assert any(row.snaps for row in rows) and 108.5 < pressed.attacker_r[0].real < 110


@pytest.mark.parametrize("seed", range(4))
def test_no_thrust_takes_an_attacker_into_a_wedge_of_walls(seed):
    wedge = {"polygon": [[100, 0], [200, 4 + 9 * seed], [200, 60], [90, 60], [90, -60], [200, -60], [200, -4]]}
    scenario = stringnet.load_scenario(duel(), {"world.obstacles": [wedge], "attackers.groups.0.positions": [[150, 0]]})
    trapped, rng = SimulatedWorld(scenario), np.random.default_rng(seed)
    trapped.attack.thrust = lambda *_: 9 * np.exp(1j * rng.normal(np.pi, 0.8, 1))
    path = np.array([trapped.step({}).attackers.r.view(float) for _ in range(400)])
    assert (
        path[-1, 0] < 125
        and not referee.meets(path[:-1, None], path[1:, None], *referee.edges([wedge["polygon"]])).any()
    )


def test_touching_an_obstacle_or_the_fence_is_a_strike():
    site = {"world.obstacles": [box(0, 100, 50, 0.1)], "world.fence": [[-500, -500], [500, -500], [0, 900]]}
    scenario = stringnet.load_scenario(herding(), site)
    audit = Audit(scenario.defenders, scenario.world)
    audit.check(
        np.array([[99j + 9, 99j + 20, 98j, -499j], [101.5j + 9, 99.6j + 20, 99.4j, -499.6j]]),
        np.zeros((2, 4), bool),
        np.zeros((0, 3), int),
    )
    assert audit.hit_obstacle == {0, 1, 3}


def test_a_site_that_reaches_beyond_the_picture_is_not_drawn_under_its_title_or_legend(tmp_path):
    def picture(name, site):
        stringnet.run(duel(duration=1), tmp_path / name, overrides=site, runtime="inline")
        return np.asarray(Image.open(tmp_path / name / "paths.png"))

    bare, walled = picture("bare", {}), picture("walled", {"world.obstacles": [box(335, -900, 9, 1800)]})
    wall = (bare != walled).any(axis=(1, 2))  # by row of pixels
    assert wall[55:-55].all() and not wall[:35].any() and not wall[-35:].any()


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("exact_waypoints", [600, 10])
def test_paths_to_a_protected_building_end_in_open_ground_inside_the_area(monkeypatch, exact_waypoints):
    monkeypatch.setattr(waypoints, "EXACT_WAYPOINTS", exact_waypoints)
    building = box(-20, -60, 100, 120)  # it leaves only the west of the area open
    graph, theirs = ways([building, *GRID])
    guide = waypoints.WaypointSelector(graph)
    place = np.array([[600.0, 7.0]])
    for _ in range(20):
        following = guide.next_points(place + 1e-3)
        assert not referee.meets(place + 1e-3, following, *theirs.edges).any()
        place = following
        if np.linalg.norm(place) < 45:
            break
    assert np.linalg.norm(place) < 45 and place[0, 0] < -20
