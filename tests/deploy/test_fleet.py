import contextlib
import re
import shutil
import signal
import socket
import subprocess
import threading

import msgpack
import numpy as np
import pytest
import zmq
from namespaces import hosts, need
from support import EXAMPLES, cli, cli_json, duel, herding, judge, splitting, until, write

import stringnet
from stringnet.core.scenario.schema import node_settings
from stringnet.deploy.fleet.files import read_fleet, write_fleet
from stringnet.deploy.realtime.clock import Clock
from stringnet.deploy.runtimes.host import Host
from stringnet.sim.simulator import Simulator

DROP = (
    "add table ip lossy; add chain ip lossy in { type filter hook input priority 0; }; "
    "add rule ip lossy in iifname eth0 numgen random mod 100 < 10 counter drop"
)


@pytest.fixture
def fleet(tmp_path):
    """Make a fleet on free loopback ports."""

    def make(scenario=None, name="fleet"):
        scenario = stringnet.load_scenario(scenario or duel())
        names = ["simulator", "coordinator", *(f"defender-{j}" for j in range(len(scenario.defenders.positions)))]
        with contextlib.ExitStack() as stack:
            ports = [stack.enter_context(socket.create_server(("127.0.0.1", 0))).getsockname()[1] for _ in names]
        return write_fleet(
            scenario, tmp_path / name, {n: f"127.0.0.1:{p}" for n, p in zip(names, ports, strict=True)}, 0
        )

    return make


def logged(process, text):
    return until(lambda: text in process.log.read_text())


def test_secrets_are_private_and_in_no_other_file(fleet):
    path = fleet()
    secrets = list((path.parent / "secrets").iterdir())
    assert len(secrets) == 4 and {secret.stat().st_mode & 0o777 for secret in secrets} == {0o600}
    public = "".join(file.read_text() for file in path.parent.rglob("*") if file.is_file() and file not in secrets)
    assert not any(secret.read_text().strip() in public for secret in secrets)
    assert "groups" not in path.read_text()
    assert "node defender --id 0" in (path.parent / "systemd" / "stringnet-defender-0.service").read_text()


def test_a_fleet_file_reads_as_people_save_it_and_refuses_a_duplicate_id(fleet):
    path = fleet()
    clean, text = read_fleet(path), path.read_text()
    path.write_bytes(
        text.replace("center", "Centre").replace("defender-0", "Defender-0").replace("\n", "\r\n").encode("utf-16")
    )
    assert read_fleet(path) == clean
    path.write_text(text.replace('"coordinator"', '"defender-0"'))
    with pytest.raises(stringnet.InputError, match="two nodes have the name 'defender-0'"):
        read_fleet(path)


def test_a_wrong_or_exposed_secret_and_a_port_in_use_are_named(fleet):
    path = fleet()
    node, secrets = ["node", "defender", "--id", 0, "--fleet", path], path.parent / "secrets"
    assert "wrong key" in cli(*node, "--secret", secrets / "coordinator.secret", status=2).stderr
    host, port = read_fleet(path).cards[0].address.split(":")
    with socket.create_server((host, int(port))):
        assert "port is in use" in cli(*node, status=1).stderr
    assert re.search("waited 1 s: simulator at .* is unreachable", cli(*node, "--wait", 1, status=1).stderr)
    (secrets / "defender-0.secret").chmod(0o644)
    assert "chmod 600" in cli(*node, status=2).stderr


def test_a_duplicate_id_other_settings_and_another_fleets_key_are_named(fleet, start, tmp_path):
    path = fleet()
    coordinator = start(
        "node", "coordinator", "--fleet", path, "--sensor", "bench_rig:radar", cwd=EXAMPLES / "hardware"
    )
    logged(coordinator, "listening")
    until(lambda: cli_json("fleet", "status", "--fleet", path, "--json", "--timeout", 1)["coordinator"]["up"])
    assert "duplicate id" in cli("node", "coordinator", "--fleet", path, status=1).stderr

    edited = shutil.copytree(path.parent, tmp_path / "edited") / "fleet.toml"
    edited.write_text(path.read_text().replace("capture_radius = 5.0", "capture_radius = 6.0"))
    assert (
        "coordinator has different settings" in cli("node", "defender", "--id", 0, "--fleet", edited, status=1).stderr
    )

    other, ours = fleet(name="other"), read_fleet(path).cards[-1]
    theirs = read_fleet(other).cards[-1]
    other.write_text(other.read_text().replace(theirs.address, ours.address).replace(theirs.key, ours.key))
    assert "refuses our key" in cli("node", "defender", "--id", 0, "--fleet", other, "--wait", 1, status=1).stderr
    assert coordinator.poll() is None


def test_a_peer_of_another_protocol_version_is_named(fleet, start):
    path = fleet()
    cards, node = read_fleet(path).cards, start("node", "defender", "--id", 0, "--fleet", path)
    with zmq.Context() as context, context.socket(zmq.DEALER) as peer:
        peer.linger, peer.curve_serverkey, peer.curve_publickey = 0, cards[0].key.encode(), cards[-1].key.encode()
        peer.curve_secretkey = (path.parent / "secrets" / "coordinator.secret").read_bytes().strip()
        peer.connect(f"tcp://{cards[0].address}")
        peer.send(msgpack.packb([99, -1, ["hello"]]))
        assert node.wait(60) == 1
    assert "protocol version 99" in node.log.read_text()


def test_a_clock_offset_is_estimated_and_a_jump_is_noticed():
    clock, reference = Clock(skew=2.0), Clock()
    for _ in range(20):
        assert not clock.sample(clock.local(), reference.local())
    assert clock.offset == pytest.approx(-2.0, abs=0.05)
    assert clock.sample(clock.local(), reference.local() + 100)


def test_the_control_loop_goes_on_while_a_solve_is_stuck(monkeypatch):
    from stringnet.agents.net import split

    gate, solve = threading.Event(), split.solve
    monkeypatch.setattr(split, "solve", lambda *arguments: gate.wait(60) and solve(*arguments))
    scenario = stringnet.load_scenario(splitting())
    simulator = Simulator(scenario, len)
    nodes = {n: Host(n, node_settings(scenario), background=n >= 0) for n in simulator.nodes}

    def step():
        replies = {n: nodes[n].step(tick) for n, tick in simulator.observe().items()}
        simulator.advance(replies)
        return replies

    while not (leads := [n for n, host in nodes.items() if host.solving]):
        step()
    assert all(step()[leads[0]].command.ties and nodes[leads[0]].solving for _ in range(20))
    gate.set()
    assert until(lambda: any(note.kind == "split" for note in step()[leads[0]].command.notes))
    for host in nodes.values():
        host.close()


@pytest.mark.wallclock
def test_a_body_and_a_sensor_from_outside_the_package_fly_a_mission_with_no_simulator(fleet, start):
    path, rig = fleet(duel(), "rig"), EXAMPLES / "hardware"
    defender = start("node", "defender", "--id", 0, "--fleet", path, "--body", "bench_rig:vehicle", cwd=rig)
    coordinator = start("node", "coordinator", "--fleet", path, "--sensor", "bench_rig:radar", cwd=rig)
    until(lambda: re.search(r"intercept 1[0-7]\d\.\d+ \S+ capture 0", defender.log.read_text()))
    assert re.search(r"defender-0 +up +intercept", cli("fleet", "status", "--fleet", path).stdout)
    for node in (defender, coordinator):
        node.send_signal(signal.SIGTERM)
        assert node.wait(20) == 0 and "stopped" in node.log.read_text()


@pytest.mark.wallclock
def test_a_body_whose_commands_stop_brakes_and_its_defender_rejoins(fleet, start, tmp_path):
    path = fleet(
        duel() | {"attackers": duel()["attackers"] | {"groups": [{"behaviour": "direct", "positions": [[270, 0]]}]}}
    )
    arguments = ["node", "defender", "--id", 0, "--fleet", path]
    defender = start(*arguments)
    others = [
        start("node", "simulator", "--fleet", path, "--out", tmp_path / "run"),
        start("node", "coordinator", "--fleet", path),
    ]

    def speeds():
        with contextlib.suppress(stringnet.InputError):
            return np.abs(stringnet.read_run(tmp_path / "run").arrays()["defenders"][:, 0, 2])
        return np.zeros(1)

    until(lambda: speeds()[-1] > 8)
    defender.kill()
    until(lambda: speeds()[-1] < 0.1)
    assert stringnet.read_run(tmp_path / "run").arrays()["defender_accel"][:, 0, 0].min() < -10
    assert [node.wait(90) for node in (start(*arguments), *others)] == [0, 0, 0]
    assert judge(stringnet.read_run(tmp_path / "run"))["won"]


@pytest.mark.long
@pytest.mark.wallclock
def test_a_fleet_of_namespaces_herds_through_packet_loss_a_wrong_clock_and_a_coordinator_restart(tmp_path, start):
    need("nft")
    names = [*(f"defender-{j}" for j in range(4)), "simulator", "coordinator"]
    with hosts(len(names)) as machines:
        placed = [f"--host={name}={address}" for name, (_, address) in zip(names, machines, strict=True)]
        # The bodies' links lose packets too, and a body brakes while TCP stalls. A slow tow leaves slack for that.
        settings = {"strategy.tow_speed": 3, "world.safe_areas": [{"center": [270, 110], "radius": 90}]}
        cli("fleet", "init", write(herding(), tmp_path / "s.toml", settings), "--out", tmp_path / "fleet", *placed)
        commands, nodes = {}, {}
        for name, (prefix, _) in zip(names, machines, strict=True):
            subprocess.run([*prefix, "nft", DROP], check=True)
            (tmp_path / name / "secrets").mkdir(parents=True)
            for file in ["fleet.toml", f"secrets/{name}.secret"] + ["scenario.toml"] * (name == "simulator"):
                shutil.copy(tmp_path / "fleet" / file, tmp_path / name / file)
            extra = {"simulator": ["--out", tmp_path / "run"], "defender-1": ["--clock-skew", 2]}.get(name, [])
            commands[name] = [
                "node",
                *name.replace("-", " --id ").split(),
                "--fleet",
                tmp_path / name / "fleet.toml",
                *extra,
            ]
            nodes[name] = start(*commands[name], prefix=prefix)
        logged(nodes["defender-0"], "role gather")
        nodes["coordinator"].kill()
        nodes["coordinator"].wait()
        nodes["coordinator"] = start(*commands["coordinator"], prefix=machines[-1][0])
        assert nodes["simulator"].wait(240) == 0
        dropped = subprocess.run([*machines[0][0], "nft", "list ruleset"], capture_output=True, text=True).stdout
    run = stringnet.read_run(tmp_path / "run")
    verdict = judge(run)
    assert verdict["won"] and verdict["herded"] == 4
    assert int(re.search(r"packets (\d+)", dropped)[1]) > 100
    assert run.summary["hosts"]["defender-1"]["clock_offset"] == pytest.approx(-2, abs=0.2)
    written = b"".join(path.read_bytes() for path in (*run.folder.iterdir(), *(node.log for node in nodes.values())))
    assert not any(secret.read_bytes().strip() in written for secret in (tmp_path / "fleet" / "secrets").iterdir())
