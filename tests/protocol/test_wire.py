"""The compact encoding: what comes back, that rounding never shrinks a stopping set, and that no bytes break it."""

import cmath
import math
import random

import msgpack
import pytest
from parts import SCALES
from support import scales

from stringnet.core.geometry.formation import Formation, Phase, Pose, slots
from stringnet.core.vehicles.stopping import Stopping
from stringnet.protocol.messages import (
    NEVER,
    Beacon,
    Commitment,
    Evidence,
    FormationUpdate,
    Inquiry,
    Line,
    Orders,
    Relayed,
    TeamUpdate,
    TrackRecord,
    TrackReport,
    TrackTablePart,
    UpdateFragment,
    UpdateRow,
)
from stringnet.protocol.orders import Guard, Intercept, Net, Order
from stringnet.protocol.quantisation import TIME_STEP, round_direction, round_up, time_before
from stringnet.protocol.wire import Wire

WIRE = Wire(SCALES)


def through(message, wire=WIRE):
    return wire.decode(wire.encode(message)).message


def messages(rng):
    """Every number is a multiple of 1/64, which no step has to round."""

    def numbers(count):
        return [round(rng.uniform(-64, 64) * 10 ** rng.randint(0, 5)) / 64 for _ in range(count)]

    ids = tuple(rng.sample(range(300), rng.randint(1, 9)))
    epoch = (rng.randrange(2**45), rng.randint(-1, 99))
    formation = Formation(*numbers(1), len(ids), rng.choice(list(Phase)), Pose(*numbers(6)), Pose(*numbers(6)))
    duties = Guard(ids[0]), Intercept(ids[0], ids), Net(ids, ids[-1], ids, formation, *numbers(1), (ids,))
    normal = round_direction(cmath.rect(1, rng.uniform(-4, 4)))
    commitment = Commitment(*numbers(2), (Line(normal.real, normal.imag, *numbers(1), 0.5),))
    beacon = Beacon(
        *numbers(5),
        epoch,
        ids[:2],
        rate=2,
        until=numbers(1)[0],
        information_age=0.25,
        commitment=commitment,
        wind=tuple(numbers(2)),
        reference=tuple(numbers(4)),
        flown=True,
        piloted=True,
        queueing=0.125,
        lacks=ids,
        echo=numbers(1)[0],
    )
    tracks = ((1, *numbers(4)), (2**31 - 1, *numbers(4)))
    rows = (UpdateRow(3, 7, epoch, *numbers(2), 1, 2, ids, ((4, NEVER), (5, 2.5)), (0,)), UpdateRow(4, 0, (0, -1)))
    update = TeamUpdate(*numbers(1), 3, rows, (*tracks, 9), (formation,), ids, ((2, beacon),))
    return [
        beacon,
        Beacon(*numbers(5), epoch, ids[:2], 1),
        FormationUpdate(epoch, formation),
        update,
        UpdateFragment(*numbers(1), tracks, ((2, beacon),)),
        Relayed(-1, ids, 3, update),
        TeamUpdate(8.5, 3, rows[1:], inquiry=Inquiry(7.25, ids)),
        Relayed(1, (-1,), 3, Evidence(7.5, 2, beacon)),
        TrackReport(*numbers(3), 0.0, tracks, True),
        TrackTablePart(*numbers(1), 2, (TrackRecord(4, *numbers(5), True, None, epoch[0]),)),
        Orders(tuple(Order(epoch, duty, "pourquoi é") for duty in duties)),
    ]


def test_a_message_that_needs_no_rounding_comes_back_bit_for_bit():
    for seed in range(200):
        for message in messages(random.Random(seed)):
            assert through(message) == message


def test_a_message_is_a_plain_msgpack_array_of_steps():
    assert (SCALES.length_step, SCALES.speed_step) == (2**-11, 2**-11)
    data = msgpack.packb(["b", 512, 2048, 4096, -2048, 1024, [7, -1], 1024, -256, [3]])
    assert WIRE.decode(data).message == Beacon(0.5, 1, 2, -1, 0.5, (7, -1), (3,), 1, until=1.5, echo=0.25)


@pytest.mark.parametrize(
    "overrides",
    [
        {},
        {"vehicle.lag": 0.3, "vehicle.delay": 0.1},
        {"world.drag": 0.2, "dt": 0.1},
        {"world.drag": 3, "defenders.radius": 0.05},
    ],
)
def test_a_rounded_beacon_never_understates_how_far_its_sender_can_get(overrides):
    world = scales("paper-5", overrides)
    stopping, wire, rng = Stopping(world), Wire(world), random.Random(0)
    worst = -math.inf
    for _ in range(3000):
        r = cmath.rect(rng.uniform(0, 2000), rng.uniform(-4, 4))
        v = cmath.rect(rng.uniform(0, world.speed), rng.uniform(-4, 4))
        ahead = r + v * world.actuation_delay
        reference = (ahead.real, ahead.imag, v.real, v.imag) if world.actuation_delay else None
        t = rng.choice([rng.uniform(0, 500), rng.randrange(500)])
        true = Beacon(t, r.real, r.imag, v.real, v.imag, (0, -1), (), 1, until=t + rng.random(), reference=reference)
        heard = through(true, wire)
        normal, then = cmath.rect(1, rng.uniform(-4, 4)), t + rng.choice([0, rng.uniform(0, 10)])
        extents = [stopping.furthest_extent(beacon.body, normal, then - beacon.t) for beacon in (true, heard)]
        worst = max(worst, extents[0] - extents[1])
        assert heard.t <= t and heard.until >= true.until and through(heard, wire) == heard
    assert 0 < worst <= stopping.rounding < world.settings.defenders.radius / 100


def test_a_lease_is_rounded_down_for_its_holder_and_up_for_those_who_keep_clear():
    row = through(TeamUpdate(0.7, 0, (UpdateRow(0, 0, (0, -1), lease=1.9, stopped=((1, 0.3),)),))).rows[0]
    assert 1.9 - TIME_STEP < row.lease < 1.9 and 0.3 < row.stopped[0][1] < 0.3 + TIME_STEP


def test_a_rounded_report_claims_no_ground_that_its_sensor_did_not_cover():
    rng = random.Random(2)
    for _ in range(500):
        made = TrackReport(1.0, rng.uniform(-900, 900), rng.uniform(-900, 900), rng.uniform(1, 200), (), True)
        heard = through(made)
        assert made.reach - 0.01 < heard.reach + math.hypot(heard.x - made.x, heard.y - made.y) <= made.reach


def test_a_commitment_that_was_rounded_when_it_was_made_arrives_unchanged():
    rng = random.Random(1)
    for _ in range(500):
        now, normal = rng.uniform(0, 500), round_direction(cmath.rect(1, rng.uniform(-4, 4)))
        level, rate = round_up(rng.uniform(-2e3, 2e3), SCALES.length_step), round_up(rng.random(), SCALES.speed_step)
        made = Commitment(time_before(now), time_before(now + 1.6), (Line(normal.real, normal.imag, level, rate),))
        assert through(Beacon(now + rng.random(), 0, 0, 0, 0, (0, -1), (), 1, commitment=made)).commitment == made


def test_the_slots_of_a_long_net_move_by_less_than_a_body_radius():
    net = Formation(1.0, 128, Phase.ENCLOSE, Pose(812.3456, -97.531, 2.71828, 0.31415, 27.1234, 0.123))
    heard = through(FormationUpdate((1, -1), net)).formation
    assert max(abs(a - b) for a, b in zip(slots(net.pose, 128), slots(heard.pose, 128), strict=True)) < 0.25


def scrambled(rng, value):
    """Well-formed msgpack with a few wrong values, which gets further into the parser than damaged bytes do."""
    if rng.random() < 0.01:
        return rng.choice([None, -1, 2**63, 10**6, [], [[]], "b", float("nan"), True, b"", {}])
    if isinstance(value, list):
        return [scrambled(rng, item) for item in value]
    return value


def test_no_damage_makes_the_parser_raise_and_what_it_accepts_can_be_sent_on():
    rng, accepted = random.Random(0), 0
    for trial in range(6000):
        data = bytearray(WIRE.encode(rng.choice(messages(rng))))
        if trial % 2:
            data = msgpack.packb(scrambled(rng, msgpack.unpackb(data)))
        else:
            for _ in range(rng.randint(1, 4)):
                data[rng.randrange(len(data))] = rng.randrange(256)
            data = data[: rng.choice([len(data), rng.randrange(len(data))])]
        if received := WIRE.decode(bytes(data)):
            accepted += 1
            assert type(through(received.message)) is type(received.message)
    assert 1000 < accepted < 4000


@pytest.mark.parametrize("row", [[0, 0, 1, None, None], [0, 0, 0, None, None, 0, 0, [], [0]]], ids=["epoch", "net"])
def test_a_row_that_points_outside_its_update_is_refused(row):
    assert WIRE.decode(msgpack.packb(["u", 0, 0, [[0, -1]], [[0, 0, 0, None, None]]]))
    assert WIRE.decode(msgpack.packb(["u", 0, 0, [[0, -1]], [row]])) is None
