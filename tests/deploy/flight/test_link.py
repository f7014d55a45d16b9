"""URLs, connections and signing."""

import hashlib
import socket

import pytest
from support import until

from stringnet.core.errors import InputError
from stringnet.deploy.flight.ports import Port, mavlink
from stringnet.deploy.flight.signing import KEY_VARIABLE, UNSIGNED, WRONGLY_SIGNED, Signing, load_key
from stringnet.deploy.flight.urls import parse_url

KEY = bytes(range(200, 232))


@pytest.mark.parametrize(
    ("url", "kind", "host", "port"),
    [
        ("127.0.0.1:14550", "udpin", "127.0.0.1", 14550),
        ("localhost:14550", "udpin", "localhost", 14550),
        (":14550", "udpin", "127.0.0.1", 14550),
        ("udp:127.0.0.1:14550", "udpin", "127.0.0.1", 14550),
        ("udp://:14540", "udpin", "127.0.0.1", 14540),
        ("udpin://0.0.0.0:14540", "udpin", "0.0.0.0", 14540),
        ("udpin:[::1]:14540", "udpin", "::1", 14540),
        ("udpout://drone-0.local:14580", "udpout", "drone-0.local", 14580),
        ("TCP:127.0.0.1:5760", "tcp", "127.0.0.1", 5760),
        ("tcpout://127.0.0.1:5760", "tcp", "127.0.0.1", 5760),
        ("tcpin:127.0.0.1:5760", "tcpin", "127.0.0.1", 5760),
        ("tcpin://:5760", "tcpin", "127.0.0.1", 5760),
    ],
)
def test_network_urls_of_pymavlink_and_mavsdk_are_read(url, kind, host, port):
    link = parse_url(url)
    assert (link.kind, link.host, link.port) == (kind, host, port)


@pytest.mark.parametrize(
    ("url", "device", "baud"),
    [
        ("serial:///dev/ttyUSB0:115200", "/dev/ttyUSB0", 115200),
        ("serial:/dev/ttyACM0:921600", "/dev/ttyACM0", 921600),
        ("serial_flowcontrol:///dev/ttyS1:921600", "/dev/ttyS1", 921600),
        ("/dev/ttyUSB0,115200", "/dev/ttyUSB0", 115200),
        ("/dev/serial/by-path/pci-0000:00:14.0-usb-0:2:1.0", "/dev/serial/by-path/pci-0000:00:14.0-usb-0:2:1.0", 57600),
    ],
)
def test_serial_urls_of_pymavlink_and_mavsdk_are_read(url, device, baud):
    link = parse_url(url)
    assert (link.kind, link.device, link.baud) == ("serial", device, baud)


@pytest.mark.parametrize(
    ("url", "said"),
    [
        ("udpbcast:127.0.0.1:14550", "never broadcast"),
        ("mcast:", "never broadcast"),
        ("ws:127.0.0.1:80", "expected udpin"),
        ("tcp:5760", "expected udpin"),
        ("14550", "expected udpin"),
        ("udpin:127.0.0.1:70000", "at most 65535"),
        ("udpin::14550?source_system=0", "from 1 to 255"),
        ("udpin::14550?key=hunter2", "key_file=FILE"),
    ],
)
def test_a_url_that_cannot_be_used_is_refused_with_the_cause(url, said):
    with pytest.raises(InputError, match=said) as refusal:
        parse_url(url)
    assert "hunter2" not in str(refusal.value)


def test_tcpin_serves_one_peer_after_another_with_the_chosen_system_id():
    port = Port("tcpin:127.0.0.1:0?source_system=7", 245, 191)
    for _ in range(2):
        with socket.create_connection(("127.0.0.1", port.number), timeout=5) as peer:
            peer.sendall(heartbeat(codec()))
            assert until(lambda: list(port.messages()))[0].autopilot == 3
            port.mav.heartbeat_send(18, 8, 0, 0, 4)
            assert codec().parse_char(peer.recv(100)).get_srcSystem() == 7
    port.close()


def codec(key=None, timestamp=2**46):
    mav = mavlink.MAVLink(None, 1, 1)
    mav.robust_parsing = True
    mav.signing.secret_key = key
    mav.signing.sign_outgoing = key is not None
    mav.signing.timestamp = timestamp
    return mav


def heartbeat(mav):
    return mav.heartbeat_encode(2, 3, 0, 0, 4).pack(mav)


def test_what_is_sent_carries_the_signature_that_the_mavlink_specification_defines(tmp_path):
    (tmp_path / "key").write_text(KEY.hex())
    with socket.socket(type=socket.SOCK_DGRAM) as peer:
        peer.bind(("127.0.0.1", 0))
        peer.settimeout(5)
        port = Port(f"udpout:127.0.0.1:{peer.getsockname()[1]}?key_file={tmp_path}/key", 245, 191)
        port.mav.heartbeat_send(18, 8, 0, 0, 4)
        packet = peer.recv(100)
        port.close()
    assert packet[-6:] == hashlib.sha256(KEY + packet[:-6]).digest()[:6]


def test_unsigned_wrongly_signed_and_repeated_messages_are_refused_and_counted():
    signing = Signing(codec(timestamp=0), KEY)
    assert not list(signing.parse(heartbeat(codec())))
    assert "unsigned" in signing.fault()
    assert not list(signing.parse(heartbeat(codec(bytes(32), timestamp=2**47))))
    assert "check that the signing key" in signing.fault()
    good = heartbeat(codec(KEY))  # older than the wrongly signed one, which must not shut it out
    assert len(list(signing.parse(good + good))) == 1
    assert signing.refused == {UNSIGNED: 1, WRONGLY_SIGNED: 2}
    assert signing.fault() == ""


def test_a_node_with_no_key_can_tell_that_the_autopilot_signs():
    signing = Signing(codec(), None)
    assert list(signing.parse(heartbeat(codec(KEY))))
    assert KEY_VARIABLE in signing.fault()


@pytest.mark.parametrize(
    "content", [KEY, KEY.hex().encode(), f"{KEY.hex().upper()}\r\n".encode("utf-8-sig"), KEY.hex().encode("utf-16")]
)
def test_a_key_file_is_read_however_it_was_saved(tmp_path, content):
    (tmp_path / "key").write_bytes(content)
    assert load_key(tmp_path / "key") == KEY


def test_a_passphrase_in_the_environment_is_hashed_as_ground_stations_do(monkeypatch):
    monkeypatch.setenv(KEY_VARIABLE, "abc")
    assert load_key(None).hex().startswith("ba7816bf8f01cfea")  # the test vector of FIPS 180


@pytest.mark.parametrize("content", [b"", b"secret\nmore", b"secret\xff", None])
def test_a_key_that_cannot_be_read_is_refused_without_being_shown(tmp_path, content):
    file = tmp_path / "key"
    if content is not None:
        file.write_bytes(content)
    with pytest.raises(InputError, match="key") as refusal:
        load_key(file)
    assert "secret" not in str(refusal.value)
