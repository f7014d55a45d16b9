"""Sending a hold, a go or a return to a fleet until every defender is doing it, or a clearance to its coordinator.

`dispatch.py` and `realtime/clearing.py` have the rules.
"""

import contextlib
import itertools
import random
import secrets
import select
import socket
import time
from collections.abc import Iterator, Sequence
from pathlib import Path

from nacl.public import Box

from stringnet.core.errors import InputError
from stringnet.core.names import COORDINATOR, OPERATOR, node_name
from stringnet.core.vehicles.sight import separates_by_sight
from stringnet.deploy.fleet.dispatch import SILENT, Dispatch
from stringnet.deploy.fleet.files import Fleet, read_fleet, read_secret, secret_path
from stringnet.protocol.frames import Receipt
from stringnet.protocol.links.addresses import Resolver, split_address
from stringnet.protocol.links.sockets import expedite
from stringnet.protocol.operator_commands import Clearance, Ticket, box, open_receipts, sign
from stringnet.protocol.orders import OperatorMode, Serial

FIRST_GAP = 0.05  # between attempts; it grows, so that the attempts and receipts do not fill a narrow channel [s]
GAP_GROWTH = 1.5
LONGEST_GAP = 0.25  # [s]
COPY_GAP = 0.04  # between copies of an attempt for silent defenders, since a full queue drops most packets [s]
COPYING_TIME = 1.0  # copies are sent for this long after the command is given [s]
LARGEST_DATAGRAM = 65536  # [bytes]


def boot_time() -> float:
    """A monotonic time that also counts while a laptop sleeps, so that a command never seems newer than it is [s]."""
    return time.clock_gettime(getattr(time, "CLOCK_BOOTTIME", time.CLOCK_MONOTONIC))


class OperatorRadio:
    """UDP to the nodes, from one socket for each address family.

    An `urgent` radio marks its packets so. Any other drops a packet rather than wait for room in its send buffer.
    """

    def __init__(self, urgent: bool = True) -> None:
        self._urgent = urgent
        self._resolver = Resolver()
        self._sockets: dict[int, socket.socket] = {}

    def send(self, datagram: bytes, addresses: Sequence[str]) -> None:
        """The order is random, since a queue that is nearly full takes only the first of a burst."""
        for name, port in map(split_address, random.sample(addresses, len(addresses))):
            with contextlib.suppress(OSError):  # that node is reported as not having answered
                if host := self._resolver.numeric(name):
                    family, *_, target = socket.getaddrinfo(host, port, type=socket.SOCK_DGRAM)[0]
                    if family not in self._sockets:
                        self._sockets[family] = self._new_socket(family)
                    self._sockets[family].sendto(datagram, 0 if self._urgent else socket.MSG_DONTWAIT, target)

    def _new_socket(self, family: int) -> socket.socket:
        udp_socket = socket.socket(family, socket.SOCK_DGRAM)
        udp_socket.setsockopt(socket.SOL_SOCKET, socket.SO_BROADCAST, 1)
        if self._urgent:
            expedite(udp_socket)
        return udp_socket

    def listen(self, seconds: float) -> Iterator[bytes]:
        """The datagrams that arrive in the next `seconds`."""
        end = boot_time() + seconds
        while (left := end - boot_time()) > 0:
            for ready in select.select(self._sockets.values(), [], [], left)[0]:
                yield ready.recv(LARGEST_DATAGRAM)

    def close(self) -> None:
        """Close the sockets."""
        for each in self._sockets.values():
            each.close()


def _receipts(radio: OperatorRadio, boxes: dict[int, Box], seconds: float) -> Iterator[Receipt]:
    """The receipts that arrive in the next `seconds`."""
    for datagram in radio.listen(seconds):
        yield from open_receipts(boxes, datagram)


def _copy_addresses(fleet: Fleet, dispatch: Dispatch) -> list[str]:
    """Where a copy of an attempt must go to reach the defenders that have not answered."""
    silent = [defender for defender, cause in enumerate(dispatch.causes()) if cause == SILENT]
    if fleet.broadcast and len(silent) > 1:
        return [fleet.broadcast]
    identities = fleet.identities
    return [identities[defender].address for defender in silent]


def _new_serial() -> Serial:
    return time.time_ns() // 1000, secrets.randbits(32)


def read_operated_fleet(fleet_file: Path) -> Fleet:
    """Read a fleet file. Raises InputError unless its nodes listen for an operator."""
    fleet = read_fleet(fleet_file)
    if OPERATOR not in fleet.identities or not fleet.signing_key:
        raise InputError(f"{fleet_file}: has no operator; make the fleet again with fleet init")
    return fleet


def _fleet_and_secret(fleet_file: Path, secret_file: Path | None) -> tuple[Fleet, str]:
    fleet = read_operated_fleet(fleet_file)
    return fleet, read_secret(secret_file or secret_path(fleet_file, OPERATOR), fleet, OPERATOR)[1]


def clear_region(fleet_file: Path, secret_file: Path | None, defender: int, seconds: float) -> str | None:
    """Ask the coordinator for up to `seconds` to clear a defender's keep-out region. Returns None, or else why not."""
    began = boot_time()
    clearance = Clearance(_new_serial(), defender)
    fleet, secret = _fleet_and_secret(fleet_file, secret_file)
    count = len(fleet.settings.defenders.positions)
    if not 0 <= defender < count:
        raise InputError(f"--id: there are defenders 0 to {count - 1}")
    if separates_by_sight(fleet.settings):
        raise InputError(f"{fleet_file}: its defenders keep apart by their own sensors, so none has a keep-out region")
    coordinator = fleet.identities[COORDINATOR]
    boxes = {COORDINATOR: box(secret, coordinator.key or "")}
    deadline = boot_time() + seconds
    cause = f"the coordinator {SILENT}"
    with contextlib.closing(OperatorRadio()) as radio:
        while boot_time() < deadline:
            radio.send(sign(secret, clearance), [coordinator.address])
            for receipt in _receipts(radio, boxes, LONGEST_GAP):
                if receipt.serial == clearance.serial:
                    return None if receipt.obeying else receipt.remark
                given = receipt.clock - (boot_time() - began)
                clearance = clearance._replace(ticket=Ticket(receipt.token, given, given + deadline - began))
                cause = receipt.remark
    return cause


def command_fleet(
    fleet_file: Path, secret_file: Path | None, mode: OperatorMode, seconds: float
) -> dict[str, str | None]:
    """Send an operator command until every defender obeys it, or for `seconds`.

    Returns by name None for each defender that has obeyed, or else the cause. A timeout does not undo the command.
    """
    began = boot_time()
    serial = _new_serial()
    fleet, secret = _fleet_and_secret(fleet_file, secret_file)
    identities = {node: identity for node, identity in fleet.identities.items() if node >= COORDINATOR}
    boxes = {node: box(secret, identity.key or "") for node, identity in identities.items()}
    deadline = boot_time() + seconds
    dispatch = Dispatch(mode, serial, deadline - began, (None,) * len(fleet.settings.defenders.positions))
    addresses = [identity.address for identity in identities.values()]
    with contextlib.closing(OperatorRadio()) as radio:
        gap = FIRST_GAP
        for attempt in itertools.count():
            signed = sign(secret, dispatch.command(attempt))
            radio.send(signed, addresses)
            next_attempt = boot_time() + gap
            while (left := next_attempt - boot_time()) > 0:
                for receipt in _receipts(radio, boxes, min(left, COPY_GAP)):
                    dispatch = dispatch.on_receipt(receipt, boot_time() - began)
                if left > COPY_GAP and boot_time() - began < COPYING_TIME:
                    radio.send(signed, _copy_addresses(fleet, dispatch))
            if dispatch.finished or boot_time() > deadline:
                break
            gap = min(GAP_GROWTH * gap, LONGEST_GAP)
    return {node_name(defender): cause for defender, cause in enumerate(dispatch.causes())}
