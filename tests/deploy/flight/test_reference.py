"""The onboard model, and the watchdog, the log and the simulator's watch of a body that has one."""

import math
import random
import time

import pytest
from msgspec.structs import replace
from support import until

import stringnet
from stringnet import BodyState, Command
from stringnet.core.geometry.plane import State
from stringnet.core.scenario.schema import node_settings
from stringnet.deploy.flight.latency import Latency
from stringnet.deploy.flight.reference import OnboardModel
from stringnet.deploy.flight.tracking import Tracker
from stringnet.deploy.realtime import watchdog
from stringnet.deploy.realtime.flown_watch import FlownWatch
from stringnet.deploy.realtime.hardware import Device
from stringnet.deploy.realtime.log_writer import LoggingHost, replay
from stringnet.protocol.codec import Codec
from stringnet.protocol.frames import Reply, Tick

DT = 0.05
REST = State(0j, 0j)


def settings(**vehicle):
    return node_settings(stringnet.load_scenario("flight", {f"vehicle.{key}": value for key, value in vehicle.items()}))


def pushed(model, times):
    """Command full thrust at each time, as a node does: one call to read, and one to write."""
    for now in times:
        model.advance_to(now)
        model.advance_to(now + 0.001)
        model.command(3 + 0j)
    return model


def test_its_reference_is_the_ideal_body_under_the_same_commands():
    model = pushed(OnboardModel(settings(delay=0.15), 0.0, REST), [k * DT for k in range(61)])
    velocity = 6 * (1 - math.exp(-0.5 * 3))
    assert model.reference(model.state) == pytest.approx((6 * 3 - 2 * velocity, velocity), abs=1e-9)


def test_jitter_neither_drops_nor_repeats_a_command():
    draw = random.Random(0)
    late = [k * DT + draw.uniform(0, 0.6 * DT) for k in range(100)]
    steady = [k * DT for k in range(100)]
    assert (
        pushed(OnboardModel(settings(), 0.0, REST), late).state
        == pushed(OnboardModel(settings(), 0, REST), steady).state
    )


def test_it_brakes_in_the_ticks_that_had_no_command_and_then_stays():
    model = pushed(OnboardModel(settings(), 0.0, REST), [k * DT for k in range(60)])
    model.advance_to(25.0)
    place = model.state.r
    model.advance_to(1e6)
    assert place.real < 14 and model.set_point(1e6) == pytest.approx((place, 0, 0), abs=1e-5)


def test_a_reading_that_was_held_up_is_aged_by_its_time_stamp():
    latency = Latency()
    ages = [latency.age(500 + stamp + delay, stamp) for stamp, delay in [(0, 0.03), (0.1, 0.01), (0.2, 0.31)]]
    assert ages == pytest.approx([0, 0, 0.3])


def test_the_log_of_a_defender_with_an_onboard_model_replays(tmp_path):
    tracker = Tracker(settings())
    host = LoggingHost(0, settings(), Codec(), tmp_path, 1e7)
    for k in range(40):
        vehicle = State(15 - 9j + 0.05j * k, 1j)
        state = replace(tracker.observe(k * DT, vehicle, in_control=k > 5), flown=True)
        tracker.set_point(k * DT, host.step(Tick(k * DT, state, ())).command)
    host.close()
    assert state.model != (state.x, state.y, state.vx, state.vy)
    steps = list(replay(tmp_path, False))
    assert len(steps) == 40 and all(step.same for step in steps)


class PerfectFollower:
    """A body whose vehicle is always on its last set-point. It starts in a reversal, at no speed and much thrust."""

    def __init__(self, clock):
        self.clock = clock
        self.tracker = Tracker(settings(tracking_error=100))
        self.tracker.observe(clock() - 2.3, State(0j, -5 + 0j), in_control=False)
        for k in range(46):
            self.target = self.tracker.set_point(clock() - 2.3 + k * DT, Command(3, 0))
        self.writes = 0

    def read(self):
        return self.tracker.observe(self.clock(), State(self.target.r, self.target.v), in_control=True)

    def write(self, command):
        self.writes += 1
        self.target = self.tracker.set_point(self.clock(), command)


def test_a_node_that_stops_leaves_its_autopilot_with_a_set_point_at_rest(monkeypatch):
    slept = [0.0]
    monkeypatch.setattr(time, "sleep", slept.append)
    body = PerfectFollower(lambda: sum(slept))
    dog = watchdog.Watchdog(Device("the body", BodyState, body), settings())
    with dog.watching(dog.read):
        assert abs(dog.read().vx) < 0.5 and body.target.a.real > 2
    assert abs(body.target.v) < 0.15 and abs(body.target.a) < 0.15


def test_the_watchdog_of_a_stalled_node_goes_on_sending_the_braking_model(monkeypatch):
    monkeypatch.setattr(watchdog, "STALL", 0.02)
    body = PerfectFollower(time.monotonic)
    dog = watchdog.Watchdog(Device("the body", BodyState, body), settings())
    with dog.watching(dog.read):
        dog.read()
        until(lambda: body.writes >= 3)
        dog.may_write = False


def test_the_simulator_names_each_fault_once_and_only_after_go():
    watch = FlownWatch()
    flying = Reply(Command(), state=(0, 0, 0, 0), flying=True)
    watch.hear(0.0, 1, Reply(Command(), state=(0, 0, 0, 0), vehicle_fault="the pilot has the vehicle"))
    assert not list(watch.broken(5.0, ()))
    watch.hear(5.0, 1, flying)
    for now in (5.1, 5.2):
        watch.hear(now, 1, Reply(Command(), vehicle_fault="a GPS glitch"))
    (glitch,) = watch.broken(5.3, ())
    assert glitch.startswith("defender-1") and glitch.endswith("a GPS glitch")
    watch.hear(6.0, 1, flying)
    assert not list(watch.broken(6.5, ()))
    (silence,) = watch.broken(8.0, ())
    assert "fallen silent" in silence and not list(watch.broken(9.0, ()))
    watch.hear(10.0, 1, flying)
    assert not list(watch.broken(12.0, crashed={1}))
