"""`stringnet fleet clear`: the ticket, the coordinator's decision, and real nodes."""

import pytest
from msgspec.structs import replace
from parts import beacon
from support import DATA, EXAMPLES, cli, duel, scales, until

import stringnet
from stringnet.coordinator.communication.leases import Leases
from stringnet.coordinator.team.roster import Roster
from stringnet.core.names import COORDINATOR
from stringnet.core.timing import Timing
from stringnet.deploy.fleet.operator import clear_region
from stringnet.deploy.hosting.host import Host
from stringnet.deploy.realtime import control
from stringnet.deploy.realtime.clearing import TOO_EARLY, Clearing
from stringnet.protocol.frames import Note
from stringnet.protocol.operator_commands import Clearance, Ticket, sign, verify, verify_clearance, verifying_key
from stringnet.protocol.orders import NO_EPOCH

TOKEN = 7
GIVEN = Clearance((100, 1), 3, Ticket(TOKEN, 10.0, 18.0))
CLEARED = Note("clear", "done", {"defender": 3, "cleared": True})


def receipt(now):
    return control.start(TOKEN, 0.0, control.NO_COMMAND, False).receipt(COORDINATOR, now, True, "")


def test_a_clearance_needs_the_operators_signature_and_is_no_other_command():
    secret, stranger = "a" * 40, "b" * 40
    key = verifying_key(secret)
    assert verify_clearance(key, sign(secret, GIVEN)) == GIVEN
    assert verify_clearance(key, sign(stranger, GIVEN)) is None
    assert verify(key, sign(secret, GIVEN)) is None
    assert verify_clearance(key, sign(secret, control.NO_COMMAND._replace(serial=(1, 1)))) is None


@pytest.mark.parametrize("ticket", [None, Ticket(8, 10.0, 18.0), Ticket(TOKEN, 1.0, 18.0), Ticket(TOKEN, 10.0, 10.5)])
def test_a_ticket_that_is_missing_foreign_early_or_expired_clears_nothing(ticket):
    clearing = Clearing(TOKEN, 5.0)
    assert not clearing.take(GIVEN._replace(ticket=ticket), receipt(11.0)).obeying
    assert clearing.due(11.0) == ()


def test_a_clearance_is_confirmed_only_after_the_decision_and_acts_once():
    clearing = Clearing(TOKEN, 5.0)
    assert clearing.take(GIVEN, receipt(11.0)).serial != GIVEN.serial
    assert clearing.due(12.0) == ((3, 2.0),)
    clearing.hear([CLEARED])
    answer = clearing.take(GIVEN, receipt(13.0))
    assert (answer.serial, answer.obeying, clearing.due(13.0)) == (GIVEN.serial, True, ())
    clearing.forget(14.0)
    assert clearing.take(GIVEN, receipt(15.0)).remark == TOO_EARLY


def clear_at(monkeypatch, when):
    """In a lockstep run, have the operator clear defender 0 at this time [s]."""
    step = Host.step

    def stepping(host, tick):
        is_due = host.id == COORDINATOR and abs(tick.t - when) < 0.01
        return step(host, replace(tick, clear=((0, 0.1),)) if is_due else tick)

    monkeypatch.setattr(Host, "step", stepping)


def decisions(run):
    return [event["cleared"] for event in run.events if event["kind"] == "clear"]


def flown(fly, faults):
    """Defender 1 follows defender 0, which falls silent in the only gate. Returns the run, and its end's x [m]."""
    walls = [[[150, side * 10], [160, side * 10], [160, side * 900], [150, side * 900]] for side in (1, -1)]
    site = {"world.obstacles": [{"polygon": wall} for wall in walls], "faults": faults, "duration": 35}
    site["world.fence"] = [[-800, -800], [800, -800], [800, 800], [-800, 800]]
    run = fly(DATA / "stalls" / "crash-blocks-gate.toml", site)
    return run, run.arrays()["defenders"][-1, 1, 0]


CRASH = {"at": 2, "node": "defender-0", "kind": "crash"}
RESTART = {"at": 5, "node": "coordinator", "kind": "crash", "duration": 1}


@pytest.mark.parametrize("faults", [[CRASH], [CRASH, RESTART]], ids=["crash", "and a restart"])
def test_the_others_pass_once_the_region_is_cleared(fly, monkeypatch, faults):
    clear_at(monkeypatch, 20.0)
    run, x = flown(fly, faults)
    assert run.arrays()["defenders"][:200, 1, 0].min() > 160
    assert decisions(run) == [True] and x < 140


def test_a_defender_that_is_heard_is_not_cleared(fly, monkeypatch):
    clear_at(monkeypatch, 1.0)
    run, x = flown(fly, [CRASH])
    assert decisions(run) == [False] and x > 160


def test_a_clearance_ends_when_the_defender_is_heard_again():
    world = scales(duel(), {"defenders.positions": [[0, 0], [20, 0]]})
    roster = Roster(Timing(world))
    leases = Leases(world, roster, 0.5)
    avoided = {}
    for now in (step / 2 for step in range(61)):
        for j in (0, 1) if now in (0, 15) else (0,):
            heard = replace(beacon(now, 20 * j, epoch=NO_EPOCH), until=now + 1.2)
            roster.take_beacon(now, j, heard)
            leases.take_beacon(j, heard)
        if now == 10:
            assert leases.clear(1, now, 0.1)
        if now == 25:
            assert not leases.clear(1, now, 11.0)  # it was heard after this command was given
        leases.refresh(now, 0j)
        avoided[now] = [j for j, _ in leases.grant(0, now)[1].parked]
    assert (avoided[9], avoided[14], avoided[30]) == ([1], [], [1])


def test_a_defender_that_the_fleet_does_not_have_is_refused(fleet):
    with pytest.raises(stringnet.InputError, match="defenders 0 to 0"):
        clear_region(fleet(duel()), None, 1, 1.0)


@pytest.mark.long
@pytest.mark.wallclock
def test_the_command_clears_an_absent_defender_and_not_one_that_is_heard(fleet, start):
    scenario = duel()
    scenario["defenders"]["positions"] = [[60, 0], [-60, 0]]
    path = fleet(scenario)
    rig = {"cwd": EXAMPLES / "hardware"}
    assert "has not answered" in cli("fleet", "clear", "--id", 1, "--fleet", path, "--timeout", 0.3, status=1).stderr
    start("node", "coordinator", "--fleet", path, "--sensor", "bench_rig:radar", **rig)
    node = start("node", "defender", "--id", 0, "--fleet", path, "--body", "bench_rig:vehicle", **rig)
    until(lambda: "role intercept" in node.log.read_text())
    assert "is cleared" in cli("fleet", "clear", "--id", 1, "--fleet", path, "--timeout", 30).stdout
    refused = cli("fleet", "clear", "--id", 0, "--fleet", path, "--timeout", 30, status=1)
    assert "still heard" in " ".join(refused.stderr.split())
