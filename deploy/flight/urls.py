"""The URL of a MAVLink link, in the spellings of pymavlink and of MAVSDK."""

import re
from pathlib import Path
from typing import NamedTuple

from stringnet.core.errors import InputError
from stringnet.protocol.links.addresses import LOOPBACK

DEFAULT_BAUD = 57600
KINDS = {  # by scheme
    "": "udpin",
    "udp": "udpin",
    "udpin": "udpin",
    "udpout": "udpout",
    "tcp": "tcp",
    "tcpout": "tcp",
    "tcpin": "tcpin",
}
NETWORK = re.compile(
    r"(?:(?P<scheme>udpin|udpout|udp|tcpin|tcpout|tcp):(?://)?)?(?P<host>\[[^\[\]]+\]|[\w.:%-]*):(?P<port>[0-9]{1,5})/?",
    re.IGNORECASE,
)
SERIAL = re.compile(
    r"(?:serial(?P<flow_control>_flowcontrol)?:(?://)?)?(?P<device>/.+?)(?:[:,](?P<baud>[0-9]{3,8}))?", re.IGNORECASE
)
TO_MANY = ("udpbcast:", "mcast:")
FORMS = "udpin:HOST:PORT, udpout:HOST:PORT, tcp:HOST:PORT, tcpin:HOST:PORT or serial:/dev/NAME:BAUD"
NO_BROADCAST = "set-points must reach one vehicle, and are never broadcast; use udpin:HOST:PORT or udpout:HOST:PORT"


class LinkUrl(NamedTuple):
    """Where a link is, and the options after its `?`."""

    text: str  # as typed, without the options
    kind: str  # udpin, udpout, tcp, tcpin or serial
    host: str = ""
    port: int = 0
    device: str = ""
    baud: int = DEFAULT_BAUD
    flow_control: bool = False
    system: int = 0  # the autopilot's system id; 0 accepts any
    source_system: int = 0  # this end's system id; 0 leaves the default
    key_file: Path | None = None


def parse_url(url: str) -> LinkUrl:
    """Raises `InputError` if the URL cannot be read. No error repeats an option's value, which might be a key."""
    address, _, options = url.strip().partition("?")
    link = _parse_address(address)
    for option in filter(None, options.split("&")):
        name, _, value = option.partition("=")
        if name == "system":
            link = link._replace(system=_system_id(address, name, value, lowest=0))
        elif name == "source_system":
            link = link._replace(source_system=_system_id(address, name, value, lowest=1))
        elif name == "key_file" and value:
            link = link._replace(key_file=Path(value).expanduser())
        else:
            raise InputError(f"{address}: the options after ? are system=N, source_system=N and key_file=FILE")
    return link


def _parse_address(address: str) -> LinkUrl:
    if address.lower().startswith(TO_MANY):
        raise InputError(f"{address}: {NO_BROADCAST}")
    if line := SERIAL.fullmatch(address):
        baud = int(line["baud"] or DEFAULT_BAUD)
        return LinkUrl(address, "serial", device=line["device"], baud=baud, flow_control=bool(line["flow_control"]))
    network = NETWORK.fullmatch(address)
    if network is None or _has_unknown_scheme(network):
        raise InputError(f"{address}: expected {FORMS}")
    port = int(network["port"])
    if port > 65535:
        raise InputError(f"{address}: a port number is at most 65535")
    scheme = network["scheme"] or ""
    return LinkUrl(address, KINDS[scheme.lower()], host=network["host"].strip("[]") or LOOPBACK, port=port)


def _has_unknown_scheme(network: re.Match[str]) -> bool:
    """Whether what was read as a bare HOST:PORT is really `ws:HOST:PORT`, `tcp:PORT` or `COM3:BAUD`."""
    host = network["host"].lower()
    if network["scheme"] or not host or host.startswith("["):
        return False
    return ":" in host or host in KINDS or re.fullmatch(r"com\d+|serial", host) is not None


def _system_id(address: str, name: str, value: str, lowest: int) -> int:
    if not (re.fullmatch(r"[0-9]{1,3}", value) and lowest <= int(value) <= 255):
        raise InputError(f"{address}: {name} must be a MAVLink system id, from 1 to 255")
    return int(value)
