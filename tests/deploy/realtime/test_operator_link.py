"""Operator commands through real nodes: stored, relayed, and given at the same time."""

import json
import socket

import pytest
from support import EXAMPLES, cli, cli_json, duel, until

from stringnet.deploy.fleet.files import read_fleet
from stringnet.deploy.realtime.operator_link import Authority, stored_command
from stringnet.protocol.links.addresses import split_address
from stringnet.protocol.operator_commands import OperatorCommand, box, open_receipts, sign

RIG = {"cwd": EXAMPLES / "hardware"}
# A hold as the release 9e63d78 signed and stored it, and its operator's public key.
RELEASED_KEY = "H)S*}liV$M.ECjcmua4Q!69(p4!ljLDxZv*)Vg<2"
RELEASED_HOLD = bytes.fromhex(
    "736e02bb7403c649b25bdd0b91005b4c5f5e64f3fdeeb2886b6fd2af854f869c5177aa72ea1d2f90"
    "9b83357a35f59f2b846d6519ec90a7175858bba76f9623086404050010dd6f6163060001"
)


def test_a_hold_that_a_release_stored_still_stands(tmp_path):
    file = tmp_path / "defender-0.directive"
    authority = Authority(RELEASED_KEY, "", "", file)
    assert stored_command(authority).mode == "go"
    file.write_bytes(RELEASED_HOLD)
    assert stored_command(authority)[:2] == ((1798120000000000, 0), "hold")


@pytest.mark.parametrize(
    "damaged", [b"", RELEASED_HOLD[:30], RELEASED_HOLD[:-1] + b"\0"], ids=["empty", "cut", "changed"]
)
def test_a_damaged_stored_command_is_named_and_taken_for_a_hold(tmp_path, caplog, damaged):
    file = tmp_path / "defender-0.directive"
    file.write_bytes(damaged)
    assert stored_command(Authority(RELEASED_KEY, "", "", file)).mode == "hold"
    assert f"{file}: is damaged" in caplog.text


def start_defender(start, path):
    node = start("node", "defender", "--id", 0, "--fleet", path, "--body", "bench_rig:vehicle", **RIG)
    until(lambda: "role " in node.log.read_text())
    return node


def mode_of(path):
    return cli_json("fleet", "status", "--fleet", path, "--json", "--timeout", 1)["defender-0"]["stance"]


@pytest.mark.long
@pytest.mark.wallclock
@pytest.mark.parametrize("radio", ["udp", "zeromq"])
def test_commands_and_receipts_pass_through_the_one_node_that_the_operator_reaches(fleet, start, radio):
    path = fleet(duel(), radio=radio)
    start("node", "coordinator", "--fleet", path, "--sensor", "bench_rig:radar", **RIG)
    start_defender(start, path)
    with socket.socket(type=socket.SOCK_DGRAM) as deaf:
        deaf.bind(("127.0.0.1", 0))
        far_away = path.with_name("far.toml")
        address = read_fleet(path).identities[0].address
        far_away.write_text(path.read_text().replace(address, f"127.0.0.1:{deaf.getsockname()[1]}"))
        for mode in ("hold", "go", "return"):
            cli("fleet", mode, "--fleet", far_away, "--timeout", 30)
            assert mode_of(path) == mode


@pytest.mark.long
@pytest.mark.wallclock
def test_a_go_that_waits_for_an_absent_defender_is_withdrawn_by_a_later_hold(fleet, start):
    scenario = duel()
    scenario["defenders"]["positions"] = [[60, 0], [-60, 0]]
    path = fleet(scenario)
    start("node", "coordinator", "--fleet", path, "--sensor", "bench_rig:radar", **RIG)
    node = start_defender(start, path)
    go = start("fleet", "go", "--fleet", path, "--json", "--timeout", 600)
    until(lambda: "the operator says go" in node.log.read_text())
    cli("fleet", "hold", "--fleet", path, "--timeout", 2, status=1)
    assert go.wait(60) == 1 and mode_of(path) == "hold"
    assert (
        "withdrawn"
        in json.loads(next(line for line in go.log.read_text().splitlines() if line[0] == "{"))["defender-0"]["cause"]
    )


@pytest.mark.wallclock
def test_copies_of_one_attempt_get_one_answer_and_the_next_attempt_gets_another(fleet, start):
    path = fleet(duel(), radio="udp")
    node = start("node", "coordinator", "--fleet", path, "--sensor", "bench_rig:radar", **RIG)
    until(lambda: "listening" in node.log.read_text())
    secret = (path.parent / "secrets" / "operator.secret").read_text().strip()
    coordinator = read_fleet(path).identities[-1]
    with socket.socket(type=socket.SOCK_DGRAM) as operator:
        operator.settimeout(60)
        for count in (1, 1, 1, 2):
            operator.sendto(sign(secret, OperatorCommand((count, 0), "hold")), split_address(coordinator.address))
        answers = [open_receipts({-1: box(secret, coordinator.key)}, operator.recv(2000)) for _ in range(2)]
    assert [receipts[0].serial for receipts in answers] == [(1, 0), (2, 0)]
