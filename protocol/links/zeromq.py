"""ZeroMQ sockets, closed by default.

An endpoint listens on one ROUTER and opens a DEALER to each peer that it speaks to. In lockstep only the simulator
has an endpoint, to which each node makes a `Connection`. Off loopback, both ends must use CURVE and only listed keys
are let in. A frame counts only if its sender is the owner of the key that it came with.
"""

import contextlib
import threading
import time
from collections.abc import Mapping
from typing import Any

import zmq
from zmq.utils.monitor import recv_monitor_message

from stringnet.core.errors import InputError, RunError
from stringnet.core.names import node_name
from stringnet.protocol.codec import MOST_BYTES, VERSION, Codec
from stringnet.protocol.frames import Frame, Query
from stringnet.protocol.links.addresses import (
    LOOPBACK,
    Identity,
    Resolver,
    allow_many_files,
    is_loopback,
    join_address,
    split_address,
)

MORE = int(zmq.SNDMORE)
BACKLOG = 64  # frames that may wait for one peer in real time; old frames are not worth keeping
SILENCE_MS = 4000  # a connection this quiet is dropped with whatever is queued in it, and made again
REDIAL = 5.0  # reconnect to a peer that has taken nothing for this long, since ZeroMQ does not after a refusal [s]


def new_keys() -> tuple[str, str]:
    """A public key and its secret."""
    public, secret = zmq.curve_keypair()
    return public.decode(), secret.decode()


def public_key(secret: str) -> str:
    """The public CURVE key of a secret key."""
    return zmq.curve_public(secret.encode()).decode()


def _socket(context: zmq.Context, kind: int) -> zmq.Socket:
    socket = context.socket(kind)
    socket.linger = 0
    # Frames a little over the limit are dropped and counted; far larger ones cost the sender its connection.
    socket.maxmsgsize = 4 * MOST_BYTES
    return socket


def _dealer(context: zmq.Context, identity: Identity, secret: str | None) -> zmq.Socket:
    if not (secret and identity.key) and not is_loopback(split_address(identity.address)[0]):
        raise InputError(f"{identity.address} is not on loopback, so both ends need CURVE keys")
    socket = _socket(context, zmq.DEALER)
    if secret and identity.key:
        socket.curve_secretkey = secret.encode()
        socket.curve_publickey = public_key(secret).encode()
        socket.curve_serverkey = identity.key.encode()
    return socket


def _connect(socket: zmq.Socket, host: str, port: int) -> None:
    """The host must be a number: ZeroMQ looks names up on the thread that serves every socket."""
    socket.ipv6 = ":" in host
    socket.connect(f"tcp://{join_address(host, port)}")


def _drop_when_silent(socket: zmq.Socket) -> None:
    socket.heartbeat_ivl = SILENCE_MS // 4
    socket.heartbeat_timeout = SILENCE_MS
    socket.connect_timeout = socket.handshake_ivl = SILENCE_MS


class Endpoint:
    """A node's listening socket and its connections to peers.

    With `realtime` it is a `Link`: sending never waits, and frames for an absent peer are dropped.
    """

    def __init__(
        self, node: int, host: str = LOOPBACK, port: int = 0, secret: str | None = None, realtime: bool = False
    ) -> None:
        if secret is None and not is_loopback(host):
            raise InputError(f"{host} is not on loopback, so {node_name(node)} needs CURVE keys to listen there")
        self.node = node
        self.codec = Codec()
        self._secret = secret
        self._realtime = realtime
        self._timeout = -1  # the listening socket's present receive timeout [ms]
        self._identities: Mapping[int, Identity] = {}
        self._owners: dict[str, int] = {}  # the node of each public key
        self._introduced = threading.Event()
        self._outbound: dict[int, zmq.Socket] = {}
        self._blocked: dict[int, float] = {}  # since when each peer has taken no frame [s]
        self._resolver = Resolver()
        allow_many_files()
        self._context: zmq.Context = zmq.Context()
        self._context.set(zmq.MAX_SOCKETS, 16384)
        self._inbound = _socket(self._context, zmq.ROUTER)
        self.caller = b""  # the connection that the last frame came by
        self._authenticator: Any = None
        if secret:
            from zmq.auth.thread import ThreadAuthenticator

            self._authenticator = ThreadAuthenticator(self._context)
            self._authenticator.start()
            self._authenticator.configure_curve_callback("*", self)
            self._inbound.curve_secretkey = secret.encode()
            self._inbound.curve_server = True
        if realtime:  # or each peer that vanishes with no goodbye would leave its connection here for good
            _drop_when_silent(self._inbound)
        self._bind(host, port)
        address = self._inbound.getsockopt_string(zmq.LAST_ENDPOINT).removeprefix("tcp://")
        self.identity = Identity(address, public_key(secret) if secret else None)

    def _bind(self, host: str, port: int) -> None:
        self._inbound.ipv6 = ":" in host
        try:
            self._inbound.bind(f"tcp://{join_address(LOOPBACK if host == 'localhost' else host, port or '*')}")
        except zmq.ZMQError as error:
            self.close()
            cause = f"is that an address of this machine? ({error.strerror})"
            if error.errno == zmq.EADDRINUSE:
                cause = "the port is in use"
            raise RunError(f"{node_name(self.node)} cannot listen on {join_address(host, port)}: {cause}") from None

    def listen_again(self, host: str) -> None:
        """Listen on the same port of an interface that has been made anew. Raises ZMQError if it cannot."""
        with contextlib.suppress(zmq.ZMQError):  # an earlier try may have done this
            self._inbound.unbind(self._inbound.getsockopt_string(zmq.LAST_ENDPOINT))
        self._inbound.bind(f"tcp://{join_address(host, split_address(self.identity.address)[1])}")

    @property
    def pollables(self) -> list[zmq.Socket]:
        """The listening socket."""
        return [self._inbound]

    def introduce(self, identities: Mapping[int, Identity]) -> None:
        """Learn where the peers are. Their keys are the only ones let in."""
        self._identities = identities
        self._owners = {identity.key: node for node, identity in identities.items() if identity.key}
        self._introduced.set()

    def callback(self, domain: str, key: bytes) -> bool:
        """Whether to let a key in. ZeroMQ's authenticator calls this.

        A refused peer is slow to try again, so a peer that comes before `introduce` is kept waiting.
        """
        self._introduced.wait(30)
        if key.decode() not in self._owners:
            self.codec.dropped["unknown key"] += 1
        return key.decode() in self._owners

    def send(self, to: int, frame: Frame) -> None:
        """Send a frame to one peer, connecting first if need be. A frame that cannot be queued is dropped."""
        socket = self._outbound.get(to) or self._dial(to)
        if socket is None:
            return
        try:
            socket.send(self.codec.seal(self.node, frame), zmq.DONTWAIT)
            self._blocked.pop(to, None)
        except zmq.Again:
            if time.monotonic() - self._blocked.setdefault(to, time.monotonic()) > REDIAL:
                del self._blocked[to]
                self._outbound.pop(to).close()

    def _dial(self, to: int) -> zmq.Socket | None:
        if to not in self._identities or not self._identities[to].address:
            return None
        name, port = split_address(self._identities[to].address)
        if (host := self._resolver.numeric(name)) is None:
            return None
        socket = self._outbound[to] = _dealer(self._context, self._identities[to], self._secret)
        if self._realtime:
            socket.sndhwm = BACKLOG
            socket.immediate = 1
            _drop_when_silent(socket)
        _connect(socket, host, port)
        return socket

    def receive(self, seconds: float) -> tuple[int, Frame] | None:
        """The next frame and its sender; None if there is none in that time, or it was bad."""
        inbound = self._inbound
        timeout = max(round(seconds * 1000), 0)
        if timeout != self._timeout:
            inbound.rcvtimeo = self._timeout = timeout
        try:
            self.caller = inbound.recv()
        except zmq.Again:
            return None
        part = inbound.recv(copy=False)
        if part.more:
            while inbound.recv(copy=False).more:
                pass
            self.codec.dropped["malformed"] += 1
            return None
        envelope = self.codec.open(part.bytes)
        if envelope is None:
            return None
        owner = self._owners.get(str(part.get("User-Id"))) if self._secret else envelope.sender
        if owner != envelope.sender or owner not in self._identities:
            self.codec.dropped["impostor"] += 1
            return None
        return envelope.sender, envelope.frame

    def answer(self, frame: Frame, caller: bytes | None = None) -> int:
        """Reply on a connection that a frame came by, by default the last. Returns the frame's size [bytes].

        A ROUTER never waits to send.
        """
        data = self.codec.seal(self.node, frame)
        self._inbound.send(caller or self.caller, MORE)
        self._inbound.send(data)
        return len(data)

    def close(self, linger: float = 0.0) -> None:
        """Close every socket. Queued frames get `linger` seconds to leave."""
        self._introduced.set()
        for socket in self._outbound.values():
            socket.close(round(linger * 1000))
        self._inbound.close(round(linger * 1000))
        if self._authenticator:
            self._authenticator.stop()
        self._context.term()


class Connection:
    """One connection to one endpoint, for both directions. It listens on no port."""

    def __init__(self, node: int, host: str = LOOPBACK, secret: str | None = None) -> None:
        self.node = node
        self.codec = Codec()
        self._secret = secret
        self.identity = Identity(host, public_key(secret) if secret else None)
        self._context: zmq.Context = zmq.Context()

    def connect(self, identity: Identity, seconds: float) -> None:
        """Connect to the endpoint. From now on `receive` waits for up to `seconds`."""
        self._socket = _dealer(self._context, identity, self._secret)
        self._socket.rcvtimeo = round(seconds * 1000)
        _connect(self._socket, *split_address(identity.address))

    def send(self, frame: Frame) -> int:
        """Send a frame to the endpoint. Returns the frame's size [bytes]."""
        data = self.codec.seal(self.node, frame)
        self._socket.send(data)
        return len(data)

    def receive(self) -> Frame | None:
        """The next frame, or None if none came in time or the frame was bad."""
        try:
            envelope = self.codec.open(self._socket.recv())
        except zmq.Again:
            return None
        return envelope.frame if envelope else None

    def close(self) -> None:
        """Close the socket, and drop what is queued."""
        self._context.destroy()


def _resolve(name: str, seconds: float) -> str | None:
    resolver = Resolver()
    deadline = time.monotonic() + seconds
    while (host := resolver.numeric(name)) is None and time.monotonic() <= deadline:
        time.sleep(0.02)
    return host


def probe(asker: int, identity: Identity, secret: str | None, seconds: float) -> dict[str, Any] | str:
    """A node's report of itself, or in words why there is none."""
    name, port = split_address(identity.address)
    host = _resolve(name, seconds)
    if host is None:
        return f"is unreachable: the name {name} cannot be resolved"
    codec = Codec()
    cause = "is unreachable"
    with zmq.Context() as context, _dealer(context, identity, secret) as socket, socket.get_monitor_socket() as monitor:
        _connect(socket, host, port)
        socket.send(codec.seal(asker, Query()))
        deadline = time.monotonic() + seconds
        while time.monotonic() < deadline:
            envelope = codec.open(socket.recv()) if socket.poll(20) else None
            if envelope and isinstance(envelope.frame, Query):
                return envelope.frame.report or {}
            while monitor.poll(0):
                event = recv_monitor_message(monitor)["event"]
                if event == zmq.EVENT_HANDSHAKE_SUCCEEDED:
                    cause = f"does not answer; it may speak another protocol version than {VERSION}"
                elif event == zmq.EVENT_HANDSHAKE_FAILED_AUTH:
                    return "refuses our key: it is not in that node's fleet file"
                elif event in (zmq.EVENT_HANDSHAKE_FAILED_PROTOCOL, zmq.EVENT_HANDSHAKE_FAILED_NO_DETAIL):
                    cause = "fails the handshake: it has another key than our fleet file lists, or is another program"
    return cause
