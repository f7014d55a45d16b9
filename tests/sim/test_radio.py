from itertools import groupby

import numpy as np
import pytest
from support import duel

from stringnet import Command, load_scenario
from stringnet.protocol.frames import Reply
from stringnet.sim.radio import Medium
from stringnet.sim.simulator import Simulator


def medium(seed=0, **network):
    return Medium(load_scenario("paper-3", {"network": network}).network, seed)


def fates(radio, count=60_000, sender=0, receiver=1):
    return [radio.send(k * 0.05, sender, receiver, "beacon", 50) for k in range(count)]


@pytest.mark.parametrize(("loss", "burst", "mean_run"), [(0.3, 5, 5), (0.5, 0, 2), (0.1, 1, 1)])
def test_loss_and_burst_length_match_their_settings(loss, burst, mean_run):
    lost = [not delays for delays in fates(medium(loss=loss, burst=burst))]
    assert np.mean(lost) == pytest.approx(loss, abs=0.015)
    assert np.mean([len(list(run)) for gone, run in groupby(lost) if gone]) == pytest.approx(mean_run, rel=0.04)


def test_delay_and_duplicates_match_their_settings_and_are_counted():
    radio = medium(latency=0.2, jitter=0.05, duplicate=0.1, deadline=0.24)
    delays = np.concatenate(fates(radio))
    assert (delays.min(), delays.mean(), delays.max()) == pytest.approx((0.15, 0.2, 0.25), abs=0.001)
    assert len(delays) / 60_000 == pytest.approx(1.1, abs=0.005)
    counts = radio.figures()["beacon"]
    assert (counts["sent"], counts["bytes"], counts["duplicated"]) == (60_000, 3_000_000, len(delays) - 60_000)
    assert counts["late"] / 60_000 == pytest.approx(0.9 * 0.1 + 0.1 * 0.01, abs=0.005)
    assert counts["reordered"] > 0


@pytest.mark.parametrize(("latency", "ticks"), [(0, 1), (0.2, 4), (0.5, 10)])
def test_in_lockstep_a_message_arrives_after_the_latency_and_at_least_a_tick(latency, ticks):
    simulator, arrivals = Simulator(load_scenario(duel(), {"network.latency": latency}), len), []
    for tick in range(15):
        arrivals += [(tick, mail) for mail in simulator.observe()[0].mail]
        simulator.advance({-1: Reply(Command(), (((0,), "picture", b"hi"),))} if tick == 0 else {})
    assert arrivals == [(ticks, (-1, b"hi"))]


def test_total_loss_loses_everything_whatever_the_burst():
    assert not any(fates(medium(loss=1, burst=2), 500))


def test_a_link_draws_from_its_own_stream_of_the_seed():
    busy = medium(loss=0.5)
    others = fates(busy, 200, 1, 0)
    assert fates(busy, 200) == fates(medium(loss=0.5), 200) != others
    assert fates(medium(1, loss=0.5), 200) != fates(medium(loss=0.5), 200)


def test_range_overrides_and_partitions_cut_only_what_they_name():
    links = [{"from": "coordinator", "latency": 1}, {"from": "coordinator", "to": "defender-2", "loss": 1}]
    radio = medium(
        range=100, links=links, partitions=[{"at": 10, "duration": 5, "nodes": ["defender-0", "defender-1"]}]
    )

    def delays(t, sender, receiver, distance=0):
        return list(radio.send(t, sender, receiver, "beacon", 1, distance))

    assert [delays(0, 0, 1, 99), delays(0, 0, 1, 101)] == [[0], []]
    assert [delays(0, -1, 1), delays(0, -1, 2), delays(0, 2, -1)] == [[1], [], [0]]
    assert [delays(12, 0, 1), delays(12, 0, 2), delays(12, 2, 3), delays(15, 0, 2)] == [[0], [], [0], [0]]


def test_bandwidth_queues_messages_and_drops_those_past_the_queue():
    radio = medium(bandwidth=1000, queue=300)
    burst = [radio.send(0, 0, 1, "beacon", 100) for _ in range(4)]
    assert burst == [pytest.approx([0.1]), pytest.approx([0.2]), pytest.approx([0.3]), ()]
    assert radio.send(1, 0, 1, "beacon", 100) == pytest.approx([0.1])


def test_the_sensor_has_its_noise_and_sees_only_its_zone():
    overrides = {"sensing.position_noise": 0.3, "sensing.velocity_noise": 0.12, "world.sensing_radius": 900}
    simulator = Simulator(load_scenario("paper-3", overrides), len)
    scans = []
    for simulator.world.tick in range(2000):  # time passes, and nothing moves
        scans.append(simulator.observe()[-1].observation.rows)
    rows = np.array(scans)
    assert rows[0, :, 0].tolist() == [14, 15]
    assert rows[:, 0, 1:].std(axis=0) == pytest.approx([0.3, 0.3, 0.12, 0.12], rel=0.06)
