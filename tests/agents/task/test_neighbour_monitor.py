import pytest
from parts import at, beacon, knowing

from stringnet.agents.safety.barriers import CbfFilter
from stringnet.agents.task.neighbour_monitor import NeighbourMonitor


def surveyed(peers, own=None, team=(), now=0.0, **news):
    """By default the lease lists all these peers."""
    news.setdefault("neighbours", [(j, beacon(0.0, *state), False) for j, state in peers.items()])
    monitor = NeighbourMonitor(knowing(peers=peers, **news))
    monitor.survey(now, own or at(0), team)
    return monitor


def test_a_far_neighbour_on_a_collision_course_is_a_threat_and_one_that_flies_off_is_ignored():
    monitor = surveyed({1: at(45, -12), 2: at(30, 12), 3: at(15j)}, own=at(0, 12))
    assert (monitor.watched, monitor.threats) == ([1, 3], [1])


def test_a_teammate_on_its_slot_is_not_watched_but_a_stranger_there_is():
    monitor = surveyed({1: at(20j), 2: at(-20j)}, team=(0, 1))
    assert monitor.watched == monitor.strangers == [2]


def test_in_a_crowd_the_nearest_are_watched():
    assert surveyed({j: at(2.0 * j) for j in range(11, 0, -1)}).watched == [1, 2, 3, 4, 5, 6, 7]


@pytest.mark.parametrize(("listed", "watched"), [([], []), ([(1, beacon(0.0, 5), True)], [1])])
def test_a_silent_neighbour_is_forgotten_unless_the_coordinator_still_warns_of_it(listed, watched):
    assert surveyed({1: at(5)}, now=5.0, neighbours=listed).watched == watched


@pytest.mark.parametrize(("lease", "watched"), [(2.0, []), (0.5, [1])])
def test_a_defender_that_is_heard_but_not_listed_is_watched_only_once_the_lease_has_expired(lease, watched):
    assert surveyed({1: at(20)}, now=1.0, neighbours=[], lease=lease).watched == watched


def test_a_barrier_points_away_from_its_neighbour_and_tightens_as_the_information_ages():
    watched = surveyed({1: at(6)}).watched
    cbf = CbfFilter(knowing(peers={1: at(6)}))
    (fresh,), (stale,) = (cbf.defender_barriers(now, at(0, 3), watched).values() for now in (0.0, 1.0))
    assert fresh[0] == stale[0] == -1
    assert stale[1] > fresh[1] + 3 and cbf.oldest_information == 1.0


@pytest.mark.parametrize(
    ("stranger", "crosses"), [(at(3 + 10j, -12), True), (at(3 + 10j, 12), False), (at(3 - 8j, -12), False)]
)
def test_only_a_stranger_about_to_pass_between_two_partners_is_crossing(stranger, crosses):
    assert surveyed({7: stranger}).crossing(0.0, at(0), at(20j)) is crosses
