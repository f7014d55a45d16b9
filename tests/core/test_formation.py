import numpy as np
import pytest

from stringnet.core.geometry.formation import Formation, Phase, Pose, slots


@pytest.mark.parametrize("count", [3, 4, 9])
@pytest.mark.parametrize("bend", [0.0, 0.4, 1.0, -0.7])
def test_links_are_equal_and_every_joint_turns_alike(count, bend):
    links = np.diff(slots(Pose(5, -3, 0.8, bend, 12), count))
    assert np.allclose(np.abs(links), 12)
    assert np.allclose(np.angle(links[1:] / links[:-1]), bend * 2 * np.pi / count)


def test_full_bend_is_a_regular_polygon_ahead_of_the_anchor():
    corners = np.array(slots(Pose(0, 0, 0, 1, 10), 6))
    assert np.allclose(np.abs(corners - 10), 10)
    assert corners[0].imag > 0


def test_a_part_lies_on_the_slots_of_the_whole():
    whole = Formation(0, 10, Phase.ENCLOSE, Pose(5, -3, 0.8, 0.6, 12))
    assert np.allclose(slots(whole.part(2, 4, 0, 1).pose, 4), slots(whole.pose, 10)[2:6])


def test_a_closed_net_opens_where_its_lost_member_was():
    net = Formation(0, 5, Phase.HERD, Pose(5, -3, 0.8, 1, 12))
    chain, rest = net.without((10, 11, 12, 13, 14), {10, 11, 13, 14}, 0, 1)
    assert chain == (13, 14, 10, 11)
    assert np.allclose(slots(rest.pose, 4), np.array(slots(net.pose, 5))[[3, 4, 0, 1]])
