"""Sealed datagrams, with the test as the network and as an attacker who can record and send anything."""

import random
from collections import Counter

import pytest

from stringnet.protocol.links.sealing import MOST_BODY, MOST_DATAGRAM, OUTER, WINDOW, Sealer
from stringnet.protocol.links.zeromq import new_keys

KEYS = {node: new_keys() for node in (-1, 0, 1)}


def life(node):
    return Sealer(node, KEYS[node][1], {peer: public for peer, (public, _) in KEYS.items()}, Counter())


def deliver(sender, receiver, datagram, tape=None):
    """The frame that the receiver takes from it. A challenge goes back to the sender."""
    (tape if tape is not None else []).append(datagram)
    opened = receiver.open(datagram)
    if opened and opened.challenged is not None:
        challenge = receiver.challenge(opened)
        (tape if tape is not None else []).append(challenge)
        sender.open(challenge)
    return opened and opened.frame


def joined(tape=None, a=None, b=None):
    a, b = a or life(0), b or life(1)
    for _ in range(2):
        deliver(a, b, a.knock(1), tape)
    return a, b


def test_a_frame_arrives_once_the_session_is_proven_and_cannot_be_read_on_the_way():
    a, b = life(0), life(1)
    first, tape = a.seal(1, b"attack at dawn")[0], []
    assert deliver(a, b, first) is None
    assert deliver(a, b, a.seal(1, b"attack at dawn")[0], tape) == b"attack at dawn"
    assert b"attack" not in first + tape[0]


def test_a_large_frame_goes_in_datagrams_that_fit_and_may_come_in_any_order():
    (a, b), frame = joined(), random.Random(0).randbytes(3 * MOST_BODY + 1)
    parts = a.seal(1, frame)
    assert len(parts) == 4 and max(map(len, parts)) == MOST_DATAGRAM
    assert [deliver(a, b, part) for part in reversed(parts)] == [None, None, None, frame]


def test_each_datagram_is_let_in_once_in_whatever_order():
    a, b = joined()
    sent = [a.seal(1, b"%d" % k)[0] for k in range(300)] * 2
    random.Random(1).shuffle(sent)
    assert sorted(int(frame) for datagram in sent if (frame := deliver(a, b, datagram))) == list(range(300))
    assert b.dropped == {"replayed": 300}


def test_one_that_a_whole_window_has_overtaken_is_dropped():
    a, b = joined()
    old, *_, new = (a.seal(1, b"x")[0] for _ in range(WINDOW + 1))
    assert (deliver(a, b, new), deliver(a, b, old)) == (b"x", None)


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda data: data[:30], "cut"),
        (lambda data: data[:-1], "forged"),
        (lambda data: data + bytes(MOST_DATAGRAM), "oversized"),
        (lambda data: b"xx" + data[2:], "malformed"),
        (lambda data: data[:3] + b"\x07\x00" + data[5:], "unknown sender"),
        (lambda data: data[:3] + b"\xff\xff" + data[5:], "forged"),
        (lambda data: data[:-1] + bytes([data[-1] ^ 1]), "forged"),
    ],
)
def test_a_spoilt_datagram_is_counted_and_the_true_one_still_arrives(spoil, cause):
    a, b = joined()
    datagram = a.seal(1, b"frame")[0]
    assert b.open(spoil(datagram)) is None and b.dropped == {cause: 1}
    assert deliver(a, b, datagram) == b"frame"


def test_a_datagram_sent_back_to_its_sender_or_on_to_another_node_is_dropped():
    (a, _), third = joined(), life(-1)
    datagram = a.seal(1, b"frame")[0]
    relabelled = datagram[:3] + b"\x01\x00" + datagram[5:]  # the box opens, since both ends share its key
    assert [a.open(datagram), a.open(relabelled), third.open(datagram)] == [None] * 3
    assert (a.dropped, third.dropped) == ({"reflected": 2}, {"forged": 1})


def test_a_stranger_with_keys_of_its_own_is_not_heard():
    b, stranger = life(1), Sealer(0, new_keys()[1], {1: KEYS[1][0]}, Counter())
    assert b.open(stranger.seal(1, b"frame")[0]) is None and b.dropped == {"forged": 1}


@pytest.mark.parametrize("restarted", ["sender", "receiver", "both"])
def test_nothing_recorded_before_a_restart_counts_after_it_or_disturbs_the_new_session(restarted):
    tape = []
    a, b = joined(tape)
    assert all(deliver(a, b, a.seal(1, b"old")[0], tape) for _ in range(5))
    a, b = a if restarted == "receiver" else life(0), b if restarted == "sender" else life(1)
    for proven in (False, True, True):
        for datagram in tape:
            assert not deliver(a, b, datagram) and not deliver(b, a, datagram)
        if not proven:
            joined(None, a, b)
        assert deliver(a, b, a.seal(1, b"new")[0]) == b"new"


@pytest.mark.parametrize("seed", range(4))
def test_no_mutation_of_a_datagram_is_let_in_or_raises(seed):
    rng, (a, b) = random.Random(seed), joined()
    for _ in range(1500):
        true = a.seal(1, rng.randbytes(rng.choice([1, 40, MOST_BODY])))[0]
        data = bytearray(true)
        for _ in range(rng.randint(1, 3)):
            start = rng.randrange(rng.choice([OUTER.size, len(data) + 1]))
            data[start : start + rng.choice([0, 1, 1, 9, 2000])] = rng.randbytes(rng.choice([0, 1, 1, 9]))
        assert data == true or b.open(bytes(data)) is None
        assert deliver(a, b, true)
    assert len(b.dropped) >= 4
