"""Telling a fleet to hold, go or return, until every defender has said that it does."""

import contextlib
import select
import socket
import time
from pathlib import Path

from stringnet.core.errors import InputError
from stringnet.core.names import COORDINATOR, OPERATOR, node_name
from stringnet.deploy.fleet.files import read_fleet, read_secret, secret_path
from stringnet.protocol.directives import box, open_receipt, sign
from stringnet.protocol.links.addresses import Resolver, split_address
from stringnet.protocol.orders import Stance

REPEAT = 0.05  # [s]
SILENT = "has not answered"


def direct(fleet_file: Path, secret_file: Path | None, stance: Stance, seconds: float) -> dict[str, str | None]:
    """For each defender None if it has obeyed, or else why not. The directive stands even if some have not."""
    fleet = read_fleet(fleet_file)
    if OPERATOR not in fleet.cards or not fleet.signing_key:
        raise InputError(f"{fleet_file}: has no operator; make the fleet again with fleet init")
    secret = read_secret(secret_file or secret_path(fleet_file, OPERATOR), fleet, OPERATOR)[1]
    cards = {node: card for node, card in fleet.cards.items() if node >= COORDINATOR}
    boxes, resolver = {node: box(secret, card.key or "") for node, card in cards.items()}, Resolver()
    serial, defenders = time.time_ns() // 1000, range(len(fleet.settings.defenders.positions))
    causes, deadline = dict.fromkeys(defenders, SILENT), time.monotonic() + seconds
    with contextlib.ExitStack() as stack:
        sockets: dict[int, socket.socket] = {}
        while causes and time.monotonic() < deadline:
            signed, pause = sign(secret, serial, stance), time.monotonic() + REPEAT
            for name, port in (split_address(card.address) for card in cards.values()):
                with contextlib.suppress(OSError):
                    if host := resolver.numeric(name):
                        family, *_, target = socket.getaddrinfo(host, port, type=socket.SOCK_DGRAM)[0]
                        if family not in sockets:
                            sockets[family] = stack.enter_context(socket.socket(family, socket.SOCK_DGRAM))
                        sockets[family].sendto(signed, target)
            while (left := pause - time.monotonic()) > 0:
                for ready in select.select(sockets.values(), [], [], left)[0]:
                    if (opened := open_receipt(boxes, ready.recv(2048))) is None:
                        continue
                    node, receipt = opened
                    if receipt.serial > serial:  # an earlier one was given from a clock that ran ahead
                        serial, causes = receipt.serial + 1, dict.fromkeys(defenders, SILENT)
                    elif receipt.serial == serial:
                        causes |= {node: receipt.remark or "has heard, but has not yet acted"} if node in causes else {}
                        obeyed = int.from_bytes(receipt.obeyed, "little")
                        causes = {j: cause for j, cause in causes.items() if not obeyed >> j & 1}
    return {node_name(j): causes.get(j) for j in defenders}
