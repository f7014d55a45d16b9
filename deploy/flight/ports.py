"""MAVLink over UDP, TCP or a serial port. No call blocks, and a broken link is reopened."""

import contextlib
import errno
import ipaddress
import logging
import os
import socket
import threading
import time
from collections.abc import Iterator
from typing import Any

from stringnet.core.errors import InputError, RunError
from stringnet.deploy.flight.signing import Signing, load_key
from stringnet.deploy.flight.urls import NO_BROADCAST, parse_url

try:
    from pymavlink.dialects.v20 import ardupilotmega as mavlink
except ImportError:
    raise InputError('MAVLink needs pymavlink: in a clone, run pip install ".[flight]"') from None

BROADCAST = ipaddress.ip_address("255.255.255.255")
RECONNECT_PERIOD = 1.0  # [s]
MAX_READS = 200  # in one call of `messages`, so that a flood cannot hold up the tick
log = logging.getLogger("stringnet")


class Port:
    """One MAVLink connection.

    `udpin` listens and answers the peer chosen by `trust`, `tcpin` serves one peer at a time, and the others connect.
    `system` is this end's id unless the URL names another. With a `key`, or one that the URL or the environment
    gives, every message is signed, and only correctly signed ones are received.
    """

    def __init__(self, url: str, system: int, component: int, key: bytes | None = None) -> None:
        self.link = parse_url(url)
        self.url = self.link.text
        self._kind = self.link.kind
        self._open_time = 0.0
        self._lock = threading.Lock()
        self.dropped = 0  # bytes that the link would not take
        self._warned = False
        self._stream: Any = None
        self._listener: Any = None  # of `tcpin`
        self._receive_time = 0.0
        self._peer: Any = None
        self._source: Any = None
        self._address: Any = None
        self._family: Any = None
        if self._kind != "serial":
            self._resolve()
        self.mav = mavlink.MAVLink(self, self.link.source_system or system, component)
        self.mav.robust_parsing = True
        self.signing = Signing(self.mav, key or load_key(self.link.key_file))
        try:
            self._open()
        except OSError as error:
            self.close()
            raise RunError(f"{self.url}: cannot be opened: {error.strerror or error}") from None

    def _resolve(self) -> None:
        try:
            self._family, *_, self._address = socket.getaddrinfo(self.link.host, self.link.port)[0]
        except (OSError, UnicodeError) as error:
            raise InputError(f"{self.url}: cannot be resolved: {error}") from None
        host = ipaddress.ip_address(self._address[0])
        if host.is_multicast or host == BROADCAST:
            raise InputError(f"{self.url}: {NO_BROADCAST}")

    def _open(self) -> None:
        self._open_time = time.monotonic()
        if self._kind == "serial":
            self._open_serial()
        elif self._kind == "tcpin":
            self._listener = socket.create_server(self._address, family=self._family)
            self._listener.setblocking(False)
        elif self._kind == "tcp":
            self._adopt_tcp(socket.socket(self._family, socket.SOCK_STREAM))
            self._stream.connect_ex(self._address)
        else:
            self._stream = socket.socket(self._family, socket.SOCK_DGRAM)
            self._stream.setblocking(False)
            if self._kind == "udpin":
                self._stream.bind(self._address)
            elif self._stream.connect_ex(self._address) == errno.EACCES:  # a subnet's broadcast address
                self.close()
                raise InputError(f"{self.url}: {NO_BROADCAST}")

    def _open_serial(self) -> None:
        try:
            import serial
        except ImportError:
            raise InputError(f"{self.url}: a serial port needs pyserial; run pip install pyserial") from None
        link = self.link
        self._stream = serial.Serial(link.device, link.baud, timeout=0, exclusive=True, rtscts=link.flow_control)
        os.set_blocking(self._stream.fileno(), False)

    def _adopt_tcp(self, stream: socket.socket) -> None:
        stream.setblocking(False)
        stream.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self._disconnect()
        self._stream = stream
        self._receive_time = time.monotonic()

    @property
    def number(self) -> int:
        """The socket's local port number."""
        return int((self._listener or self._stream).getsockname()[1])

    @property
    def losses(self) -> dict[str, int]:
        """What could not be sent, and what was refused on arrival, by cause."""
        counts = {"bytes to the autopilot": self.dropped, **self.signing.refused}
        return {cause: count for cause, count in counts.items() if count}

    def trust(self) -> None:
        """Answer the sender of the newest message from now on."""
        self._peer = self._source

    def write(self, data: bytes) -> None:
        """Send what the link takes at once. The rest is dropped and counted, since a late set-point is a wrong one."""
        with self._lock:
            try:
                lost = len(data) - self._send(data)
            except BlockingIOError:
                lost = len(data)
                if not self._warned:
                    log.warning("%s: the other end is not reading; messages to it are being dropped", self.url)
                self._warned = True
            except OSError:
                lost = len(data)
            self.dropped += lost

    def _send(self, data: bytes) -> int:
        if self._stream is None:
            return 0
        if self._kind == "serial":  # pyserial's own write spins for as long as the port is full
            return os.write(self._stream.fileno(), data)
        if self._kind != "udpin":
            return int(self._stream.send(data))
        if self._peer is None:  # no peer has connected yet, so nothing counts as dropped
            return len(data)
        return int(self._stream.sendto(data, self._peer))

    def _reconnect(self) -> None:
        now = time.monotonic()
        if self._listener:
            # A peer that lost power leaves its connection open, so a silent one gives way to a new one.
            if self._stream is None or now - self._receive_time > RECONNECT_PERIOD:
                with contextlib.suppress(BlockingIOError):
                    self._adopt_tcp(self._listener.accept()[0])
        elif self._stream is None and now - self._open_time > RECONNECT_PERIOD:
            self._open()

    def _chunk(self) -> bytes:
        """The next bytes that have arrived, if any. A TCP or serial connection that has broken is closed."""
        is_udp = self._kind.startswith("udp")
        try:
            self._reconnect()
            if self._stream is None:
                return b""
            if self._kind == "serial":
                return bytes(self._stream.read(4096))
            data, self._source = self._stream.recvfrom(65536)
            self._receive_time = time.monotonic()
            if data or is_udp:
                return bytes(data)
        except BlockingIOError:
            return b""
        except OSError:
            pass
        if not is_udp:
            self._disconnect()
        return b""

    def messages(self) -> Iterator[Any]:
        """The MAVLink messages that have arrived and are not refused."""
        for _ in range(MAX_READS):
            data = self._chunk()
            if not data:
                return
            yield from self.signing.parse(data)

    def _disconnect(self) -> None:
        with self._lock:
            if self._stream:
                self._stream.close()
            self._stream = None
            self._peer = None

    def close(self) -> None:
        """Close the connection. A later call of `messages` reopens it."""
        self._disconnect()
        if self._listener:
            self._listener.close()
        self._listener = None
