"""The MAVLink body against the stand-in, over loopback but on a clock that the test turns; and against MAVSDK."""

import contextlib
import json
import os
import socket
import tty

import pytest
from support import until

from stringnet import Command
from stringnet.deploy.flight.ports import Port

KINDS = ("px4", "ardupilot")
ORIGIN = {"world.origin": {"lat": -33.9, "lon": 151.2}}


@pytest.mark.parametrize("kind", KINDS)
def test_it_waits_for_go_then_flies_as_the_planar_model_holds_its_height_and_brakes(field, kind):
    at = field(kind)
    assert at.fly(2, Command(4, 0)).piloted and not at.set_points() and "give go" in at.node.remark
    state = at.engaged().fly(4, Command(2.4, -1.8))
    # From rest under u, with the drag C and the lag T:
    # v = u (1 - (exp(-C t) - C T exp(-t / T)) / (1 - C T)) / C, and r = (u (t - T + T exp(-t / T)) - v) / C.
    assert (state.vx, state.vy) == pytest.approx((3.43, -2.57), abs=0.5)
    assert (state.x - 15, state.y + 9) == pytest.approx((6.78, -5.09), abs=0.8)
    assert at.autopilot.vehicle.state["x"] == pytest.approx([state.x, state.y, 5], abs=0.5)
    state = at.fly(7)
    assert abs(complex(state.vx, state.vy)) < 0.3 and at.braking()
    assert {m.command for m in at.sent if m.get_type() == "COMMAND_LONG"} <= {
        176,
        511,
        512,
    }  # never arm, take off or land


def test_with_an_origin_a_vehicle_is_placed_where_it_is_and_not_on_its_mark(field):
    state = field("ardupilot", ORIGIN, place=-800 + 1200j).fly(2)
    assert (state.x, state.y) == pytest.approx((-800, 1200), abs=0.05)


def test_with_no_origin_its_frame_outlives_a_restart_of_the_node(field, tmp_path):
    at = field("ardupilot", frame_file=tmp_path / "frame.json").engaged()
    at.fly(2, Command(4, 0))
    port, before = at.body.port.number, at.fly(7)
    at.body.port.close()
    at.start_node(port)
    assert before.x > 19 and at.fly(1).x == pytest.approx(before.x, abs=0.5)


@pytest.mark.parametrize("kind", KINDS)
def test_after_the_pilot_changes_mode_nothing_more_is_sent_whatever_follows(field, kind):
    at = field(kind).engaged()
    at.autopilot.mode, at.autopilot.sticks = at.autopilot.autopilot.hovering[0], 2j
    at.fly(0.4, Command(4, 0))
    at.sent.clear()
    at.autopilot.mode = at.autopilot.autopilot.mode
    at.give("go")
    assert at.fly(2, Command(4, 0)).piloted and at.sent == [] and "pilot has taken" in at.node.remark


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(("fault", "said"), [("link", "fresh position"), ("estimator", "not valid")])
def test_with_no_good_state_it_gives_none_and_brakes_whatever_it_is_told(field, kind, fault, said):
    at = field(kind).engaged()
    at.fly(1, Command(4, 0))
    at.linked, at.autopilot.flags = fault != "link", at.autopilot.flags * (fault != "estimator")
    assert at.fly(1.5, Command(4, 0)) is None and said in at.node.remark
    at.fly(5, Command(4, 0))
    assert at.braking() and at.set_points()[-1].type_mask == 3079


@pytest.mark.parametrize("kind", KINDS)
def test_after_a_reboot_it_gives_no_state_and_sends_no_set_point(field, kind):
    at = field(kind).engaged()
    at.autopilot.boot()
    at.fly(1.5, Command(4, 0))
    at.sent.clear()
    at.autopilot.armed = True
    at.give("go")
    assert at.fly(1, Command(4, 0)) is None and not at.set_points() and "rebooted" in at.cause()


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("mode", ["go", "hold"])
def test_a_vehicle_that_is_disarmed_and_armed_again_stays_on_the_ground_until_its_pilot_and_a_new_go(field, kind, mode):
    at = field(kind).engaged()
    old_go = at.dispatch.command()
    at.give(mode)
    at.autopilot.disarm()
    at.fly(0.3)
    at.sent.clear()
    at.autopilot.armed = True
    at.node.command(old_go)
    at.fly(3, Command(4, 0))
    assert at.autopilot.mode == at.autopilot.autopilot.mode  # it would have obeyed
    assert at.autopilot.vehicle.state["x"][2] == 0 and not at.set_points()

    at.autopilot.mode = at.autopilot.autopilot.hovering[0]
    at.autopilot.climb = 1.0
    at.fly(2)
    at.autopilot.climb = 0.0
    at.engaged().fly(2)
    assert at.autopilot.vehicle.state["x"][2] == pytest.approx(2, abs=0.5)  # and not the 5 m of its last flight


def test_a_disarm_that_is_over_within_one_tick_still_ends_the_flight(field):
    at = field("ardupilot").engaged()
    for armed in (False, True):
        at.autopilot.armed = armed
        for _ in range(25):
            at.autopilot.step()
    assert at.fly(0.2).piloted and at.node.mode == "hold"


def test_a_pilot_who_uses_guided_is_sent_no_set_point_before_go(field):
    at = field("ardupilot")
    at.autopilot.mode = at.autopilot.autopilot.mode
    at.fly(2)
    at.give("hold")
    with at.node.watching():  # nor when the node stops
        assert at.fly(1).piloted
    assert not at.set_points() and not any(getattr(m, "command", 0) == 176 for m in at.sent)


@pytest.mark.parametrize("kind", KINDS)
def test_mode_changes_on_the_ground_do_not_keep_a_vehicle_from_flying_later(field, kind):
    at = field(kind)
    at.autopilot.armed = False
    for mode in (at.autopilot.autopilot.mode, 0, at.autopilot.autopilot.hovering[0]):
        at.autopilot.mode = mode
        assert at.fly(1.5) and "not in the air" in at.node.remark
    at.autopilot.armed = True
    assert at.engaged().fly(3, Command(4, 0)).vx > 2


@pytest.mark.parametrize("kind", KINDS)
def test_a_command_counts_as_obeyed_only_once_the_vehicle_is_doing_it(field, kind):
    at = field(kind).engaged()
    at.fly(2, Command(4, 0))
    at.give("hold")
    assert at.fly(0.3).vx > 2 and "not yet come to rest" in at.cause()
    assert abs(at.fly(6).vx) < 0.32 and at.cause() is None
    at.give("return")
    at.fly(0.5, Command(2, 0))
    assert "not yet moving towards" in at.cause()
    at.fly(1.5, Command(-4, 0))
    assert at.cause() is None
    at.linked = False
    at.give("hold")
    at.fly(1)
    assert "no fresh position" in at.cause()


def test_a_hold_during_a_handover_leaves_the_vehicle_with_its_pilot(field):
    at = field("px4")
    at.fly(1.5)
    at.give("go")
    at.fly(0.3)
    at.give("hold")
    assert at.fly(5.5).piloted and at.autopilot.mode == 3 << 16 and at.cause() is None


def test_a_vehicle_that_is_taking_off_is_not_taken_over(field):
    at = field("ardupilot")
    at.autopilot.climb = 1.5
    at.fly(1.5)
    at.give("go")
    assert at.fly(1).piloted and not at.set_points() and "climbing" in at.cause()


def test_the_px4_stand_in_refuses_offboard_with_no_stream_and_a_force(field):
    at = field("px4")
    send = at.body.port.mav.set_position_target_local_ned_send
    at.body.port.mav.set_position_target_local_ned_send = lambda *_: send(0, 1, 1, 1, 3079 | 512, *[0] * 11)
    at.fly(2)
    at.give("go")
    at.fly(2)
    assert at.autopilot.mode == 3 << 16 and any(getattr(m, "command", 0) == 176 for m in at.sent)


@pytest.mark.parametrize(("kind", "name", "value"), [("px4", "MPC_TILTMAX_AIR", 15), ("ardupilot", "WPNAV_SPEED", 500)])
def test_limits_that_the_airframe_cannot_fly_are_named_before_go_and_it_is_not_taken_over(field, kind, name, value):
    at = field(kind)
    at.autopilot.parameters[name] = value
    at.fly(1.5)
    assert name in at.node.remark
    at.give("go")
    assert at.fly(1, Command(4, 0)).piloted and at.autopilot.mode != at.autopilot.autopilot.mode


def test_a_go_from_before_take_off_does_not_take_the_vehicle_over(field):
    at = field("ardupilot")
    at.autopilot.armed = False
    at.fly(1.5)
    at.give("go")
    at.autopilot.armed = True
    assert at.fly(2).piloted and at.autopilot.mode == 5


def test_mavsdk_decodes_the_frame_the_mask_the_signs_and_the_rate(field):
    from mavsdk import Configuration, Mavsdk
    from mavsdk.plugins.mavlink_direct import MavlinkDirect

    at, decoded = field("ardupilot").engaged(), []
    beat = next(m for m in at.sent if m.get_type() == "HEARTBEAT")
    at.sent.clear()
    at.fly(1, Command(0.9, 2.7))  # east, and more north
    with Mavsdk(Configuration.create_manual(1, 1, False)) as sdk:
        sdk.add_any_connection("raw://")
        system = until(lambda: sdk.pass_received_raw_bytes(bytes(beat.get_msgbuf())) or sdk.get_systems())[0]
        direct = MavlinkDirect(system)
        direct.subscribe_message(
            "SET_POSITION_TARGET_LOCAL_NED", lambda m, _: decoded.append(json.loads(m.fields_json))
        )
        for message in at.sent:
            sdk.pass_received_raw_bytes(bytes(message.get_msgbuf()))
        until(lambda: len(decoded) == 20, 20)
    assert {(m["coordinate_frame"], m["type_mask"], m["target_system"]) for m in decoded} == {(1, 3072, 1)}
    first, last = decoded[0], decoded[-1]
    north = (last["x"] - first["x"], last["vx"], last["afx"])
    east = (last["y"] - first["y"], last["vy"], last["afy"])
    assert north == pytest.approx((0.24, 0.70, 1.16), abs=0.06)  # the closed form above, at 0.95 s
    assert east == pytest.approx([each / 3 for each in north], abs=0.01) and last["z"] == pytest.approx(-5, abs=0.1)
    assert (decoded[-1]["time_boot_ms"] - decoded[0]["time_boot_ms"]) % 2**32 == pytest.approx(950, abs=1)


def beat(port):
    port.mav.heartbeat_send(2, 12, 0, 0, 4)


def test_a_tcp_link_is_made_again_after_it_breaks():
    with socket.create_server(("127.0.0.1", 0)) as server:
        port = Port(f"tcp://127.0.0.1:{server.getsockname()[1]}", 1, 1)
        server.settimeout(0.05)

        def accepted():
            list(port.messages())
            with contextlib.suppress(TimeoutError):
                return server.accept()[0]

        for _ in range(2):
            with until(accepted) as peer:
                beat(port)
                peer.sendall(b"noise" + peer.recv(100))
                assert until(lambda: [m for m in port.messages() if m.get_type() == "HEARTBEAT"])
        port.close()


def test_a_serial_port_carries_messages_both_ways():
    ours, theirs = os.openpty()
    tty.setraw(ours)
    port = Port(f"serial:{os.ttyname(theirs)}:921600", 1, 1)
    beat(port)
    os.write(ours, os.read(ours, 100))
    assert until(lambda: list(port.messages()))[0].autopilot == 12
    port.close()
    os.close(ours)
    os.close(theirs)


def test_a_serial_port_that_nobody_reads_drops_and_counts_bytes_and_recovers(caplog):
    ours, theirs = os.openpty()
    tty.setraw(ours)
    port = Port(f"serial:{os.ttyname(theirs)}:921600", 1, 1)
    for _ in range(1000):
        port.write(bytes(200))
    assert port.dropped > 0 and caplog.text.count("is not reading") == 1
    received = 0
    while received < 200_000 - port.dropped:
        received += len(os.read(ours, 65536))
    assert received + port.dropped == 200_000
    beat(port)
    os.write(ours, os.read(ours, 100))
    assert until(lambda: list(port.messages()))[0].autopilot == 12
    port.close()
    os.close(ours)
    os.close(theirs)
