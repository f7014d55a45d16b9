"""Lockstep over sockets on loopback, with the test in the place of one side."""

import contextlib
import math
import time
from concurrent.futures import ThreadPoolExecutor

import pytest
from support import duel

from stringnet import Command, RunError, load_scenario
from stringnet.core.names import COORDINATOR, SIMULATOR
from stringnet.core.scenario.schema import node_settings
from stringnet.deploy.hosting.host import Host
from stringnet.deploy.runtimes import lockstep
from stringnet.deploy.runtimes.lockstep import serve_node, serve_simulator
from stringnet.protocol.codec import MOST_BYTES, VERSION, pack
from stringnet.protocol.frames import BodyState, Hello, Reply, Stop, Tick
from stringnet.protocol.links.zeromq import Connection, Endpoint
from stringnet.sim.simulator import Simulator

PATIENCE = 20.0  # a side that is still waiting after this long is told to stop, which fails the test [s]


def out_of_patience():
    deadline = time.monotonic() + PATIENCE
    return lambda: time.monotonic() > deadline


@pytest.fixture
def hub():
    with contextlib.closing(Endpoint(SIMULATOR)) as endpoint:
        endpoint.introduce(dict.fromkeys((COORDINATOR, 0), endpoint.identity))
        yield endpoint


@pytest.fixture
def connect(hub):
    with contextlib.ExitStack() as stack:

        def connected(node):
            connection = stack.enter_context(contextlib.closing(Connection(node)))
            connection.connect(hub.identity, PATIENCE)
            return connection

        yield connected


@contextlib.contextmanager
def first_tick(hub, connect):
    """The simulator of a run of one tick, and the defender's connection. Only the defender has yet to reply."""
    scenario = load_scenario(duel(), {"duration": 0.05, "dt": 0.05})
    coordinator = connect(COORDINATOR)
    defender = connect(0)
    with ThreadPoolExecutor(1) as pool:
        simulator = pool.submit(serve_simulator, hub, scenario, len, out_of_patience())
        coordinator.send(Hello(""))
        defender.send(Hello(""))
        assert isinstance(coordinator.receive(), Tick)
        assert isinstance(defender.receive(), Tick)
        coordinator.send(Reply(Command()))
        yield simulator, defender


@pytest.mark.parametrize(
    ("reply", "field"),
    [
        (Reply(Command(uy=math.nan)), "command.uy"),
        (Reply(Command(ties=(1, 2, 3))), "command.ties"),
        (Reply(Command(), hold_ticks=-1), "hold_ticks"),
    ],
)
def test_a_reply_that_fails_its_type_check_ends_the_run_and_names_the_node_and_the_field(hub, connect, reply, field):
    with first_tick(hub, connect) as (simulator, defender):
        defender.send(reply)
        with pytest.raises(RunError, match=f"defender-0 sent a reply that fails its type check: Expected .* {field};"):
            simulator.result()


def test_a_bad_reply_from_a_connection_that_is_no_node_of_the_run_is_only_counted(hub, connect):
    with first_tick(hub, connect) as (simulator, defender):
        connect(0).send(Reply(Command(uy=math.nan)))
        gave_up = out_of_patience()
        while not hub.codec.dropped and not gave_up():
            time.sleep(0.01)
        defender.send(Reply(Command()))
        assert defender.receive() == Stop()
        simulator.result()
    assert hub.codec.dropped == {"malformed": 1}


def test_a_tick_that_fails_its_type_check_ends_the_node_and_names_the_field(hub):
    settings = node_settings(load_scenario(duel()))
    with contextlib.closing(Connection(0)) as connection, ThreadPoolExecutor(1) as pool:
        node = pool.submit(serve_node, connection, hub.identity, settings, out_of_patience())
        assert hub.receive(PATIENCE)
        hub.answer(Tick(0.0, BodyState(0.0, 0.0, math.inf, 0.0)))
        with pytest.raises(RunError, match=r"simulator sent a tick that fails its type check: .* in observation"):
            node.result()


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (pack((VERSION + 1, 0, Hello(""))), f"1 version.*speaks protocol version {VERSION + 1}"),
        (pack((VERSION, 0, ["hello", 7])), "1 malformed"),
    ],
    ids=["another version", "a wrong type"],
)
def test_a_refused_hello_ends_the_run_and_names_the_node_and_the_cause(hub, connect, monkeypatch, data, cause):
    monkeypatch.setattr(lockstep, "HELLO_GRACE", 0.5)
    connect(COORDINATOR).send(Hello(""))
    defender = connect(0)
    monkeypatch.setattr(defender.codec, "seal", lambda *_: data)
    defender.send(Hello(""))
    with pytest.raises(RunError, match=f"no hello from .*defender-0, .*{cause}"):
        serve_simulator(hub, load_scenario(duel()), len, out_of_patience())


def test_a_strangers_frame_before_the_hellos_is_only_counted(hub, connect):
    connect(7).send(Hello(""))
    assert hub.receive(PATIENCE) is None
    with first_tick(hub, connect) as (simulator, defender):
        defender.send(Reply(Command()))
        simulator.result()
    assert hub.codec.dropped == {"impostor": 1}


@pytest.mark.parametrize("size", [MOST_BYTES, 5 * MOST_BYTES], ids=["dropped", "closes the connection"])
def test_an_oversized_reply_ends_the_node_and_names_it(hub, monkeypatch, size):
    monkeypatch.setattr(Host, "step", lambda *_: Reply(Command(), (((1,), "beacon", bytes(size)),)))
    settings = node_settings(load_scenario(duel()))
    with contextlib.closing(Connection(0)) as connection, ThreadPoolExecutor(1) as pool:
        node = pool.submit(serve_node, connection, hub.identity, settings, out_of_patience())
        assert hub.receive(PATIENCE)
        hub.answer(Tick(0.0, None))
        with pytest.raises(RunError, match=r"the reply of defender-0 has .* bytes, over the limit"):
            node.result()


def test_an_oversized_tick_ends_the_run_and_names_its_node(hub, connect, monkeypatch):
    monkeypatch.setattr(Simulator, "observe", lambda _: {0: Tick(0.0, None, ((1, bytes(MOST_BYTES)),))})
    connect(COORDINATOR).send(Hello(""))
    connect(0).send(Hello(""))
    with pytest.raises(RunError, match=r"tick for defender-0 has .* bytes, over the limit"):
        serve_simulator(hub, load_scenario(duel()), len, out_of_patience())
