import contextlib
import json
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
from namespaces import BROADCAST, need
from rigs import Rig
from support import DATA, EXAMPLES, cli, cli_json, duel, herding, judge, splitting, until, world, write

import stringnet
from stringnet.core.scenario.schema import node_settings
from stringnet.deploy.cli.program import main
from stringnet.deploy.fleet.files import read_fleet
from stringnet.deploy.hosting.host import Host
from stringnet.sim.simulator import Simulator


def logged(process, text):
    return until(lambda: text in process.log.read_text())


def test_secrets_are_private_and_in_no_other_file(fleet):
    path = fleet()
    secrets = list((path.parent / "secrets").iterdir())
    assert len(secrets) == 5 and {secret.stat().st_mode & 0o777 for secret in secrets} == {0o600}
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


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--broadcast", "10.77.0.255"], "needs the udp radio"),
        (["--radio=udp", "--broadcast", "10.77.0.4"], "not a broadcast or multicast address"),
        (["--radio=udp", "--broadcast", "everyone"], "expected a broadcast or multicast IP address"),
        (["--radio=udp", "--broadcast", "ff02::740"], "needs its interface"),
        (["--radio=udp", "--broadcast", "10.77.0.255:7401"], "also that of coordinator"),
        (["--radio=udp", "--broadcast", "10.77.0.3", "--host", "coordinator=10.77.0.3"], "address of coordinator"),
    ],
)
def test_a_broadcast_address_that_cannot_work_is_refused_before_anything_is_written(tmp_path, capsys, flags, message):
    scenario = write(duel(), tmp_path / "s.toml")
    assert main(["fleet", "init", str(scenario), "--out", str(tmp_path / "fleet"), *flags]) == 2
    assert message in " ".join(capsys.readouterr().err.split()) and not (tmp_path / "fleet").exists()


@pytest.mark.long
@pytest.mark.wallclock
def test_a_fleet_broadcasts_behind_one_queue_shows_its_air_and_takes_back_a_restarted_defender(tmp_path):
    need("nft", "tc")
    scenario = world([[60, 0], [-60, 0], [0, 60]], {"behaviour": "direct", "positions": [[290, 0]]})
    with contextlib.ExitStack() as stack:
        rig = Rig(tmp_path, write(scenario, tmp_path / "s.toml"), "udp", 0, stack, operator=True, broadcast=True)
        queue = rig.share_queue(200_000)
        on_coordinator = rig.hosts["coordinator"][0]
        counter = f"add rule ip lossy in ip daddr {BROADCAST} ip saddr != {rig.hosts['coordinator'][1]} counter"
        subprocess.run([*on_coordinator, "nft", counter], check=True)
        for name in rig.names:
            rig.start(name)
        until(lambda: all("role " in rig.log(name) for name in rig.names[2:]))
        until(lambda: "the run begins" in rig.log("simulator"))
        rig.direct("hold")
        rig.nodes["defender-1"].kill()
        rig.nodes["defender-1"].wait()
        rig.start("defender-1")
        status = ["fleet", "status", "--fleet", tmp_path / "fleet" / "fleet.toml"]

        def reports():
            return json.loads(cli(*status, "--json", prefix=on_coordinator).stdout)

        until(lambda: "coordinator" in reports()["defender-1"].get("hears", ()))
        air = reports()["coordinator"]["air"]
        assert 0 < air["picture"]["bytes"] < queue.counts()["bytes"] and air["picture"]["rate"] > 0
        assert re.search(r"coordinator +[\d.]+ kbit/s +.*picture", cli(*status, prefix=on_coordinator).stdout)
        rules = subprocess.check_output([*on_coordinator, "nft", "list ruleset"], text=True)
        assert int(re.findall(r"packets (\d+)", rules)[-1]) > 0


def test_a_wrong_or_exposed_secret_and_a_port_in_use_are_named(fleet):
    path = fleet()
    node, secrets = ["node", "defender", "--id", 0, "--fleet", path], path.parent / "secrets"
    assert "wrong key" in cli(*node, "--secret", secrets / "coordinator.secret", status=2).stderr
    host, port = read_fleet(path).identities[0].address.split(":")
    with socket.create_server((host, int(port))):
        assert "port is in use" in cli(*node, status=1).stderr
    assert re.search("waited 1 s: simulator at .* is unreachable", cli(*node, "--wait", 1, status=1).stderr)
    (secrets / "defender-0.secret").chmod(0o644)
    assert "chmod 600" in cli(*node, status=2).stderr


@pytest.mark.long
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

    other, ours = fleet(name="other"), read_fleet(path).identities[-1]
    theirs = read_fleet(other).identities[-1]
    other.write_text(other.read_text().replace(theirs.address, ours.address).replace(theirs.key, ours.key))
    assert "refuses our key" in cli("node", "defender", "--id", 0, "--fleet", other, "--wait", 1, status=1).stderr
    assert coordinator.poll() is None


def test_a_peer_of_another_protocol_version_is_named(fleet, start):
    path = fleet()
    identities, node = read_fleet(path).identities, start("node", "defender", "--id", 0, "--fleet", path)
    with zmq.Context() as context, context.socket(zmq.DEALER) as peer:
        peer.linger, peer.curve_serverkey, peer.curve_publickey = (
            0,
            identities[0].key.encode(),
            identities[-1].key.encode(),
        )
        peer.curve_secretkey = (path.parent / "secrets" / "coordinator.secret").read_bytes().strip()
        peer.connect(f"tcp://{identities[0].address}")
        peer.send(msgpack.packb([99, -1, ["hello"]]))
        assert node.wait(60) == 1
    assert "protocol version 99" in node.log.read_text()


def test_the_control_loop_goes_on_while_a_solve_is_stuck(monkeypatch):
    from stringnet.agents.task.net import split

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


@pytest.mark.long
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


@pytest.mark.long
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


def test_each_systemd_unit_has_its_own_state_and_uses_nothing_newer_than_249(fleet):
    units = [unit.read_text() for unit in (fleet().parent / "systemd").iterdir()]
    assert len({re.search("StateDirectory=(.*)", unit)[1] for unit in units}) == len(units) == 3
    assert not any("%d" in unit for unit in units)  # that specifier came with 251


@pytest.mark.long
@pytest.mark.wallclock
def test_a_fleet_file_of_the_first_release_starts(fleet, start):
    path, stored = fleet(herding()), (DATA / "formats" / "1" / "fleet.toml").read_text()
    (path.parent / "old.toml").write_text(stored)
    ours, theirs = read_fleet(path).identities, read_fleet(path.parent / "old.toml").identities
    for node, identity in theirs.items():  # its secrets were not stored, and its ports may be taken
        stored = stored.replace(identity.key, ours[node].key).replace(identity.address or "\0", ours[node].address)
    path.write_text(stored)
    rig = {"cwd": EXAMPLES / "hardware"}
    start("node", "coordinator", "--fleet", path, "--sensor", "bench_rig:radar", **rig)
    defender = start("node", "defender", "--id", 0, "--fleet", path, "--body", "bench_rig:vehicle", **rig)
    assert logged(defender, "role intercept")


@pytest.mark.long
@pytest.mark.wallclock
def test_an_absent_defender_and_a_lost_coordinator_keep_nobody_from_flying(fleet, start, tmp_path):
    scenario = world([[60, 0], [-60, 0], [0, 60]], {"behaviour": "direct", "positions": [[250, 0]]})
    scenario["defenders"]["sensing_radius"] = 300
    path = fleet(scenario, radio="udp")
    simulator = start("node", "simulator", "--fleet", path, "--out", tmp_path / "run", "--wait", 8)
    coordinator = start("node", "coordinator", "--fleet", path)
    first, second = (start("node", "defender", "--id", j, "--fleet", path) for j in (0, 1))
    logged(first, "role guard")
    for node in (coordinator, first):
        node.kill()
        node.wait()
    logged(second, "acts as coordinator")
    logged(start("node", "defender", "--id", 0, "--fleet", path), "acts as coordinator")
    assert re.search(r"defender-0 +up +\w+ +acting", cli("fleet", "status", "--fleet", path, "--timeout", 1).stdout)
    assert simulator.wait(90) == 0 and "going on without defender-2" in simulator.log.read_text()
    assert judge(stringnet.read_run(tmp_path / "run"))["won"]


@pytest.mark.long
@pytest.mark.wallclock
def test_a_udp_fleet_herds_through_kernel_loss_a_wrong_clock_and_a_coordinator_restart(tmp_path):
    need("nft")
    with contextlib.ExitStack() as stack:
        rig = Rig(tmp_path, write(herding(), tmp_path / "s.toml"), "udp", 0.3, stack)
        for name in rig.names:
            rig.start(name, *["--clock-skew", 2] * (name == "defender-1"))
        until(lambda: "role gather" in rig.log("defender-0"))
        rig.nodes["coordinator"].kill()
        rig.nodes["coordinator"].wait()
        rig.start("coordinator", "--clock-skew=-500")
        run = rig.finish()
        assert rig.dropped("defender-0") > 100
    verdict, offsets = judge(run), {name: host.get("clock_offset") for name, host in run.summary["hosts"].items()}
    assert verdict["won"] and verdict["herded"] == 4
    assert offsets["defender-1"] - offsets["defender-0"] == pytest.approx(-2, abs=0.2)
    written = b"".join(path.read_bytes() for path in (*run.folder.iterdir(), *tmp_path.glob("*.log")))
    assert not any(secret.read_bytes().strip() in written for secret in (tmp_path / "fleet" / "secrets").iterdir())
