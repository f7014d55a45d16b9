"""Rehearsals, the operator's hand and mixed fleets, on the wall clock."""

import contextlib
import re
import socket
import subprocess
import sys
import threading
import time

import numpy as np
import pytest
from namespaces import need
from rigs import Rig
from sitl import stamp
from support import EXAMPLES, ROOT, STRINGNET, cli, cli_json, duel, judge, until

import stringnet
from stringnet.deploy.fleet.files import read_fleet
from stringnet.deploy.flight.standin import StandIn
from stringnet.protocol.links.addresses import split_address
from stringnet.protocol.operator_commands import OperatorCommand, sign

pytestmark = pytest.mark.wallclock


def test_limits_that_no_such_airframe_can_fly_are_named_before_a_rehearsal(tmp_path):
    refusal = cli("run", "paper-3", "--autopilot", "px4", status=2, cwd=tmp_path).stderr
    assert "MPC_TILTMAX_AIR=45" in refusal and "MPC_TILTMAX_AIR=61.94" in refusal  # atan(18.4 / 9.81)


@pytest.mark.long
def test_the_flight_is_won_through_each_autopilots_protocol(start, tmp_path):
    runs = {
        kind: start("run", "flight", "--autopilot", kind, "--out", tmp_path / kind) for kind in ("px4", "ardupilot")
    }
    for kind, process in runs.items():
        assert process.wait(300) == 0, process.log.read_text()
        verdict = judge(stringnet.read_run(tmp_path / kind))
        assert (verdict["won"], verdict["herded"], verdict["flown"]) == (True, 4, 4)


@pytest.mark.long
def test_only_the_operator_is_heard_and_a_hold_needs_no_coordinator_and_outlives_a_restart(fleet, start):
    path, rig = fleet(duel()), {"cwd": EXAMPLES / "hardware"}
    node = ["node", "defender", "--id", 0, "--fleet", path, "--body", "bench_rig:vehicle"]
    coordinator, defender = (
        start("node", "coordinator", "--fleet", path, "--sensor", "bench_rig:radar", **rig),
        start(*node, **rig),
    )
    secrets, address = path.parent / "secrets", split_address(read_fleet(path).identities[0].address)

    def role(process, name):
        return until(lambda: re.findall(r"role (\w+)", process.log.read_text())[-1:] == [name])

    def send(owner, count, mode):
        with socket.socket(type=socket.SOCK_DGRAM) as anyone:
            secret = (secrets / f"{owner}.secret").read_text().strip()
            anyone.sendto(sign(secret, OperatorCommand((count, 0), mode)), address)

    role(defender, "intercept")
    assert (
        "wrong key" in cli("fleet", "hold", "--fleet", path, "--secret", secrets / "observer.secret", status=2).stderr
    )
    coordinator.kill()
    send("operator", 2**60, "go")  # as from a clock that is far ahead
    assert cli_json("fleet", "hold", "--fleet", path, "--json") == {"defender-0": {"obeyed": True, "cause": None}}
    defender.kill()
    defender.wait()
    role(defender := start(*node, **rig), "hold")
    send("coordinator", 2**62, "go")
    send("operator", 2**60, "go")
    report = cli_json("fleet", "status", "--fleet", path, "--json", "--timeout", 1)["defender-0"]
    assert (report["role"], report["dropped"]) == ("hold", {"not the operator's": 1})
    defender.kill()
    assert "has not answered" in cli("fleet", "go", "--fleet", path, "--timeout", 0.3, status=1).stdout


@contextlib.contextmanager
def mixed_fleet(folder):
    """Two defenders on stand-ins and two simulated, on the UDP radio, with three packets in ten dropped."""
    need("nft")
    with contextlib.ExitStack() as stack:
        rig = Rig(folder, "flight", "udp", 0.3, stack, operator=True)
        for j, kind in enumerate(("px4", "ardupilot")):
            stand_in = ["autopilot", kind, "--id", j, "--fleet", folder / "fleet" / "fleet.toml"]
            rig.spawn(f"defender-{j}", kind, *STRINGNET, *stand_in, "--mavlink", "udpout:127.0.0.1:14540")
            rig.start(f"defender-{j}", "--mavlink", "udpin:127.0.0.1:14540", "--log", folder / f"log-{j}")
        for name in ("defender-2", "defender-3", "coordinator"):
            rig.start(name)
        rig.start("simulator", "--flown", "0,1")
        until(lambda: all("role " in rig.log(f"defender-{j}") for j in (0, 1)) and "and for go" in rig.log("simulator"))
        rig.direct("go")
        until(lambda: any("role herd" in rig.log(f"defender-{j}") for j in range(4)))
        time.sleep(3)
        yield rig


@pytest.mark.long
def test_a_mixed_fleet_holds_within_a_second_in_a_tow_and_wins_after_go(tmp_path):
    with mixed_fleet(tmp_path) as rig:
        given = time.time()
        rig.direct("hold")
        time.sleep(5)
        braking = [stamp(rig.log(f"defender-{j}"), "role hold") - given for j in range(4)]
        speeds = np.linalg.norm(stringnet.read_run(tmp_path / "run").arrays()["defenders"][-1, :, 2:], axis=1)
        rig.direct("go")
        run = rig.finish()
        assert rig.nodes["defender-0"].wait(30) == 0
    verdict = judge(run)
    print(f"braking after {max(braking):.2f} s")
    assert 0 < min(braking) <= max(braking) < 1 and speeds.max() < 0.3
    assert (verdict["won"], verdict["herded"], verdict["flown"]) == (True, 4, 2)
    assert "replay to the same" in cli("replay", tmp_path / "log-0").stdout


@pytest.mark.long
def test_return_brings_a_mixed_fleet_home(tmp_path):
    def home():
        run = stringnet.read_run(tmp_path / "run")
        return np.abs(run.arrays()["defenders"][-1, :, :2] - run.scenario.defenders.positions).max() < 0.5

    with mixed_fleet(tmp_path) as rig:
        rig.direct("return")
        until(lambda: time.sleep(0.5) or home())
    assert stringnet.read_run(tmp_path / "run").summary["collisions"] == 0


@pytest.mark.long
def test_a_defender_flies_from_its_own_small_requirements(fleet, start, clone, bare_environment, tmp_path):
    path, env = fleet(duel()), tmp_path / "env"
    subprocess.run([sys.executable, "-m", "venv", env], check=True)
    for arguments in (["-r", path.parent / "requirements" / "defender.txt"], ["--no-deps", clone]):
        subprocess.run([env / "bin" / "pip", "install", "--quiet", *arguments], env=bare_environment, check=True)
    assert sum(file.lstat().st_size for file in env.rglob("*")) < 400e6 and not list(env.rglob("ecos*"))
    rig = {"cwd": ROOT / "examples" / "hardware"}
    start("node", "coordinator", "--fleet", path, "--sensor", "bench_rig:radar", **rig)
    node = ["node", "defender", "--id", 0, "--fleet", path, "--body", "bench_rig:vehicle"]
    defender = start(*node, program=[env / "bin" / "stringnet"], env=bare_environment, **rig)
    assert until(lambda: re.search(r"intercept 1\d\d\.\d+ \S+ capture 0", defender.log.read_text()))


@pytest.mark.long
@pytest.mark.parametrize("fault", ["lost link", "reboot", "takeover"])
def test_the_others_keep_clear_of_a_vehicle_that_fails_or_is_taken(fleet, start, tmp_path, fault):
    path, kind = fleet("flight"), "ardupilot" if fault == "lost link" else "px4"
    vehicle, done, flown, heard = StandIn(kind, "udpin:127.0.0.1:0", 15 - 3j, None), threading.Event(), [], []
    messages, write = vehicle.port.messages, vehicle.port.write

    def stopped():
        flown.append((time.time(), *vehicle.vehicle.state["x"][:2]))
        return done.is_set()

    simulator = start("node", "simulator", "--fleet", path, "--flown", 1, "--out", tmp_path / "run")
    node = start("node", "defender", "--id", 1, "--fleet", path, "--mavlink", f"udpout:127.0.0.1:{vehicle.port.number}")
    for other in (["coordinator"], *(["defender", "--id", j] for j in (0, 2, 3))):
        start("node", *other, "--fleet", path)
    (pilot := threading.Thread(target=vehicle.run, args=(stopped,))).start()
    try:
        until(lambda: "role " in node.log.read_text() and "and for go" in simulator.log.read_text())
        cli("fleet", "go", "--fleet", path)
        until(lambda: vehicle.vehicle.state["v"][0] > 4)
        vehicle.port.messages = lambda: [m for m in messages() if not heard.append(m) and fault != "lost link"]
        vehicle.port.write = lambda data: fault == "lost link" or write(data)
        if fault == "reboot":
            vehicle.boot()
        elif fault == "takeover":
            vehicle.mode, vehicle.sticks = vehicle.autopilot.hovering[0], 3 + 1j  # across its neighbours' way
        time.sleep(1)
        heard.clear()
        time.sleep(12)
    finally:
        done.set()
        pilot.join()
    points = [m for m in heard if m.get_type() == "SET_POSITION_TARGET_LOCAL_NED"]
    if fault == "lost link":  # the onboard model brakes to rest, and its position is not sent
        assert {m.type_mask for m in points} == {3079}
        assert (points[-1].vx, points[-1].vy, points[-1].afx, points[-1].afy) == pytest.approx((0, 0, 0, 0), abs=0.01)
    else:
        assert points == []
    assert heard == [] or fault != "takeover"
    arrays, (t, x, y) = stringnet.read_run(tmp_path / "run").arrays(), np.array(flown).T
    when = stamp(simulator.log.read_text(), "the run begins") + arrays["t"]
    true = np.column_stack([np.interp(when, t, x), np.interp(when, t, y)])
    assert np.linalg.norm(arrays["defenders"][:, [0, 2, 3], :2] - true[:, None], axis=2).min() > 2 * 0.35
