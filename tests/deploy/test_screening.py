"""Whatever a user's sensor gives, the node survives it, tracks what it can, and says what was wrong."""

import json
import logging
import math
import signal
import threading

import msgspec
import numpy as np
import pytest
from support import EXAMPLES, cli, cli_json, duel, until

import stringnet
from stringnet import BodyState, Sensed
from stringnet.core.names import COORDINATOR
from stringnet.core.scenario.schema import node_settings
from stringnet.deploy.hosting.host import Host
from stringnet.deploy.realtime import polling
from stringnet.deploy.realtime.hardware import Device
from stringnet.protocol.frames import Tick

DT = 0.05
SETTINGS = node_settings(stringnet.load_scenario(duel(), {"defenders.positions": [[60, 0], [70, 0], [80, 0]]}))


class Bench:
    """A device that gives `script(k)` at its k-th read, on a clock that the test moves."""

    def __init__(self, script, gives=Sensed):
        self.script = script
        self.k = 0
        self.device = Device("rig", gives, self, SETTINGS, 0, clock=lambda: DT * self.k)

    def read(self):
        return self.script(self.k)

    def step(self):
        self.k += 1
        reading = self.device.read()
        logged = msgspec.msgpack.encode(Tick(0.0, reading))
        assert msgspec.msgpack.decode(logged, type=Tick).observation == reading
        return reading

    def run(self, steps):
        return [self.step() for _ in range(steps)][-1]

    def track(self, steps):
        """The tracks of a coordinator that reads it so many times."""
        host = Host(COORDINATOR, SETTINGS)
        for _ in range(steps):
            if scan := self.step():
                host.step(Tick(DT * self.k, scan))
        return host.node.tracks(DT * self.k)

    @property
    def faults(self):
        return self.device.report()["input_faults"]


def row(k, label=7):
    return [label, 250 - 6 * DT * k, 60, -6, 0]


def good(k, **quality):
    return Sensed.of([row(k)], **quality)


BAD = {
    "NaN": (lambda k: Sensed.of([row(k), [8, math.nan, 0, 0, 0]]), "invalid"),
    "infinity": (lambda k: Sensed.of([[7, 0, 0, math.inf, 0]]), "invalid"),
    "masked": (lambda k: Sensed.of(np.ma.masked_equal([row(k)], 60)), "invalid"),
    "four columns": (lambda k: Sensed.of(np.ones((5, 4))), "invalid"),
    "ragged": (lambda k: Sensed.of([row(k), [1]]), "invalid"),
    "complex": (lambda k: Sensed.unnamed(np.array([1j, 2j]), noise=1), "invalid"),
    "a list": (lambda k: [row(k)], "invalid"),
    "an array": (lambda k: np.array([row(k)]), "invalid"),
    "future": (lambda k: good(k, age=-5), "invalid"),
    "text for age": (lambda k: good(k, age="1"), "invalid"),
    "infinite noise": (lambda k: good(k, noise=math.inf), "invalid"),
    "fractional id": (lambda k: Sensed.of([row(k, 7.5)]), "invalid"),
    "NaN gone": (lambda k: good(k, gone=[math.nan]), "invalid"),
    "absurd speed": (lambda k: Sensed.of([[7, 0, 0, 1e9, 0]]), "invalid"),
    "too many rows": (lambda k: Sensed.unnamed(np.zeros((6000, 2)), noise=1), "invalid"),
    "dated 1970": (lambda k: good(k, age=1.7e9), "late"),
    "older": (lambda k: good(k - 20, age=20 * DT), "out of order"),
    "lower number": (lambda k: good(k - 5, number=k - 5), "out of order"),
    "far away": (lambda k: Sensed.of([row(k), [8, 9e9, 0, 0, 0]]), "far"),
    "id twice": (lambda k: Sensed.of([[7, 0, 0, 0, 0], row(k)]), "repeated id"),
    "raises": (lambda k: 1 / 0, "raised"),
    "exits": (lambda k: exec("raise SystemExit"), "raised"),
}


@pytest.mark.parametrize("name", BAD)
def test_bad_scans_among_good_ones_are_counted_logged_once_and_leave_the_track_true(name, caplog):
    bad, cause = BAD[name]
    bench = Bench(lambda k: bad(k) if k > 10 and k % 2 else good(k, number=k))
    assert bench.track(51) == (pytest.approx(row(51)),)
    assert {key: fault["count"] for key, fault in bench.faults.items()} == {f"sensor {cause}": 21}
    assert len(caplog.records) == 1 and "the sensor (rig)" in caplog.text


def test_positions_of_which_every_other_is_a_second_old_give_the_true_velocity():
    bench = Bench(lambda k: Sensed.unnamed([row(k - 20 * (k % 2))[1:3]], noise=0.3, age=k % 2, number=k))
    ((_, *state),) = bench.track(100)
    assert state == pytest.approx(row(100)[1:], abs=0.1)


def test_a_sensor_that_is_always_late_is_extrapolated():
    bench = Bench(lambda k: good(k - 60, age=3))
    assert bench.track(20) == (pytest.approx(row(20)),)
    assert list(bench.faults) == ["sensor late"]


@pytest.mark.parametrize("numbers", [lambda k: k % 16, lambda k: 10**30 if k == 5 else k, str])
def test_a_count_that_wraps_or_jumps_shuts_out_no_later_scans(numbers):
    assert Bench(lambda k: good(k, number=numbers(k))).run(40).age == 0


@pytest.mark.parametrize("label", [-1, 2**31, 3_000_000_001, 2**64 - 1, 2**100])
def test_an_id_that_no_message_can_carry_gets_the_same_substitute_on_every_node(label):
    ground = Bench(lambda k: Sensed.of([row(k, label)]))
    ((name, *state),) = ground.track(10)
    assert state == pytest.approx(row(10)[1:]) and str(name) in ground.faults["sensor id"]["text"]
    body = Bench(lambda k: BodyState(0, 0, 0, 0, attackers=Sensed.of([row(k, label)], [label])), BodyState)
    scan = body.step().attackers
    assert scan.rows[0, 0] == scan.gone[0] == name < 2**31


def test_numpy_values_are_no_fault():
    quality = {"age": np.float32(0), "noise": np.array(0.5), "miss": np.float64(0.1)}
    bench = Bench(lambda k: good(k, gone=np.array([3], np.uint8), number=np.int64(k), **quality))
    scan = bench.run(3)
    assert (scan.gone, scan.noise, bench.faults) == ((3,), 0.5, {})


STUCK = good(20)


@pytest.mark.parametrize("outage", [lambda: None, lambda: STUCK, lambda: good(20, number=20), lambda: 1 / 0])
def test_a_silent_sensor_is_bridged_then_reported_and_used_again_when_it_returns(outage, caplog):
    caplog.set_level(logging.INFO)
    bench = Bench(lambda k: outage() if 20 < k <= 100 else good(k, number=k))
    assert bench.run(40).age == pytest.approx(1, abs=0.06)
    assert bench.run(60) is None and "sensor silent" in bench.faults and bench.device.report()["tracks"] == ()
    assert bench.step().age == 0 and "tracks" not in bench.device.report()
    assert caplog.text.count("no usable new scan") == caplog.text.count("gives scans again") == 1


def test_a_sensor_that_never_gives_a_scan_is_reported_every_half_minute(caplog):
    assert Bench(lambda k: None).run(round(70 / DT)) is None
    assert caplog.text.count("no usable new scan") == 3


def test_a_slow_sensor_is_not_silent_once_its_period_is_known():
    bench = Bench(lambda k: good(k) if k % 80 == 1 else None)
    bench.run(81)
    assert all(bench.step() for _ in range(400))


@pytest.mark.parametrize(("speed", "faults"), [(0, []), (6, ["sensor frozen"])])
def test_unchanging_rows_are_a_fault_only_if_they_report_motion(speed, faults):
    bench = Bench(lambda k: Sensed.of([(7, 200, 0, speed, 0)]))
    bench.run(60)
    assert list(bench.faults) == faults


def test_a_sensor_that_stops_giving_ids_leaves_no_ghost():
    bench = Bench(lambda k: good(k) if k < 20 else Sensed.unnamed([row(k)[1:3]], noise=0.3))
    assert len(bench.track(80)) == 1 and list(bench.faults) == ["sensor mixed"]


def test_a_read_that_blocks_is_interrupted_and_then_waited_for_in_another_thread(monkeypatch):
    monkeypatch.setattr(polling, "LONGEST_CALL", 0.05)
    released = threading.Event()
    bench = Bench(lambda k: released.wait(30) and good(k))
    left, _ = signal.setitimer(signal.ITIMER_REAL, 0)  # the test runner's own alarm
    try:
        assert bench.run(5) is None and bench.faults["sensor blocked"]["count"] == 1
    finally:
        signal.setitimer(signal.ITIMER_REAL, left)
        released.set()
    assert until(bench.step)


@pytest.mark.parametrize("name", [name for name in BAD if BAD[name][1] != "raised"])
def test_a_bad_scan_on_board_does_not_end_the_defender(name):
    bad, _ = BAD[name]
    bench = Bench(lambda k: BodyState(1, 2, 0, 0, attackers=bad(k) if k == 30 else good(k, number=k)), BodyState)
    assert bench.run(31).attackers.rows.tolist() == [row(31)]
    assert [fault["count"] for fault in bench.faults.values()] == [1]


@pytest.mark.parametrize("labels", [(1, 1), (0, 1), (1, 3), (-1, 2), (0.5, 2), (2**40, 1)])
def test_a_defender_with_a_wrong_id_is_still_seen(labels):
    scan = Sensed.of([(labels[0], 5, 0, 0, 0), (labels[1], 0, 9, 0, 0)])
    bench = Bench(lambda k: BodyState(0, 0, 0, 0, defenders=scan), BodyState)
    assert np.frombuffer(bench.step().defenders.points).tolist() == [5, 0, 0, 9]
    assert list(bench.faults) == ["defenders id"]


def test_a_bodys_numpy_state_is_converted_and_partners_that_do_not_exist_are_left_out():
    bench = Bench(lambda k: BodyState(*np.float32([1, 2, 3, 4]), np.array([-1, 2, 2, 2**40])), BodyState)
    assert bench.run(60) == BodyState(1, 2, 3, 4, (2,), flown=True)
    assert set(bench.faults) == {"body tied", "body frozen"}


def test_rows_of_three_coordinates_are_refused_and_not_cut_into_other_points():
    with pytest.raises(ValueError, match=r"rows of x, y, but .* shape \(2, 3\)"):
        Sensed.unnamed([(400, 60, 30), (-300, 200, 35)], noise=0.3)


@pytest.mark.long
@pytest.mark.wallclock
def test_fleet_status_and_the_log_name_a_failing_sensor(fleet, start):
    path = fleet()
    radar = "class Radar:\n    def __init__(self, settings): pass\n    def read(self): raise OSError('cable')\n"
    (path.parent / "failing.py").write_text(radar)
    coordinator = start("node", "coordinator", "--fleet", path, "--sensor", "failing:Radar")
    start("node", "defender", "--id", 0, "--fleet", path, "--body", "bench_rig:vehicle", cwd=EXAMPLES / "hardware")
    until(lambda: "no usable new scan" in coordinator.log.read_text())
    assert 'failing.py", line 3' in coordinator.log.read_text()
    report = cli_json("fleet", "status", "--fleet", path, "--json", "--timeout", 2)["coordinator"]
    assert set(report["input_faults"]) == {"sensor raised", "sensor silent"}, json.dumps(report)
    assert "cable" in report["remark"] and "cable" in cli("fleet", "status", "--fleet", path, "--timeout", 2).stdout
