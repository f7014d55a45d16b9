"""A node's link to the operator: it checks commands, stores them and answers with receipts.

It also passes commands and receipts between nodes, so that the operator needs to reach only one of them. A node that
the operator reaches directly passes a command on once and then keeps nearly quiet, which spares a narrow channel.
A node that has the command only from its peers talks to them often, since they carry its receipts and its ticket.
"""

import contextlib
import logging
import math
import os
import time
from collections import OrderedDict
from collections.abc import Callable
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

from msgspec.structs import replace

from stringnet.core.names import COORDINATOR, OBSERVER, OPERATOR
from stringnet.deploy.realtime.clearing import Clearing
from stringnet.deploy.realtime.control import NO_COMMAND
from stringnet.deploy.realtime.snapshot_answers import SnapshotAnswers
from stringnet.deploy.realtime.supervisor import Supervisor
from stringnet.protocol.frames import Gossip, Receipt
from stringnet.protocol.links.node_links import NodeLinks
from stringnet.protocol.operator_commands import OperatorCommand, box, seal_receipts, verify, verify_clearance
from stringnet.protocol.orders import NO_SERIAL

log = logging.getLogger("stringnet")
URGENT_TIME = 2.0  # the operator is taken to be waiting for this long after its latest attempt [s]
DIRECT_TIME = 1.0  # the operator is taken to reach this node for this long after it last did [s]
URGENT_PERIOD = 0.1  # between messages of a node that the waiting operator does not reach [s]
URGENT_PEERS = 3  # to which each of those goes, as does a new command
WAITING_PERIOD = 0.5  # between messages, each to one peer, of a node that it does reach [s]
ROUTINE_PERIOD = 2.0  # between messages when the operator is not waiting [s]
RELAYED_RECEIPTS = 4  # of other nodes, in one message
RELAYED_REMARK = 80  # [characters]


class Authority(NamedTuple):
    """Whose commands a node takes, and where it keeps them."""

    signing_key: str  # the operator's public keys
    curve_key: str
    secret: str  # the node's own
    file: Path
    observer_key: str | None = None  # its owner may watch the node, as the operator may, but not command it


def stored_command(authority: Authority) -> OperatorCommand:
    """The last command that the node acted on before this start. One that cannot be read may have been a hold."""
    try:
        if command := verify(authority.signing_key, authority.file.read_bytes()):
            return command
        cause = "is damaged, or is from another fleet"
    except (FileNotFoundError, NotADirectoryError):
        return NO_COMMAND
    except OSError as error:
        cause = f"cannot be read ({error.strerror})"
    log.warning("%s: %s; this node holds until the operator gives go", authority.file, cause)
    return OperatorCommand(NO_SERIAL, "hold")


class OperatorLink:
    """Takes operator commands for one node, from the operator or from peers, and passes them on."""

    def __init__(self, links: NodeLinks, authority: Authority, defenders: int, supervisor: Supervisor) -> None:
        self.clearing = Clearing(supervisor.control.token, time.monotonic())  # only the coordinator takes clearances
        self._links = links
        self._authority = authority
        self._supervisor = supervisor
        self._box = box(authority.secret, authority.curve_key)
        self._snapshots: SnapshotAnswers | None = None
        self._peers = [node for node in range(COORDINATOR, defenders) if node != links.node]
        self._turn = links.node + 1
        self._told = -math.inf
        self._reached = -math.inf  # when a command last came straight from the operator [s]
        self._has_news = False  # the newest command has not been passed on yet
        self._urgent_until = time.monotonic() + URGENT_TIME
        self._newest = NO_COMMAND
        self._signed = b""  # the datagram of that command
        self._answered = b""  # the last datagram that came straight from the operator
        self._receipts: OrderedDict[int, Receipt] = OrderedDict()  # of others, for it; the next to be relayed first
        with contextlib.suppress(OSError):
            self._take(authority.file.read_bytes())
        links.on_operator_command(self._answer)

    def offer_snapshots(self, report: Callable[[], dict[str, Any]]) -> None:
        """From now on, answer `stringnet fleet view` from what `report` returns."""
        boxes = {OPERATOR: self._box}
        if self._authority.observer_key:
            boxes[OBSERVER] = box(self._authority.secret, self._authority.observer_key)
        self._snapshots = SnapshotAnswers(self._links.node, boxes, report)

    def hear(self, peer: int, gossip: Gossip) -> None:
        """Take what a peer passes on, and tell it at once if it has missed a command or its tickets."""
        command = self._take(gossip.signed) or NO_COMMAND
        newest = self._newest
        lacks_tickets = command.attempt < newest.attempt and command.tickets != newest.tickets
        if command.serial < newest.serial or lacks_tickets:
            self._links.send(peer, Gossip(self._signed))
        for receipt in gossip.receipts:
            self._keep(receipt)

    def pass_on(self) -> None:
        """Tell the peers whose turn it is. Call it once a tick."""
        now = time.monotonic()
        waiting = now < self._urgent_until
        since_told = now - self._told
        if waiting and now - self._reached > DIRECT_TIME:
            if self._has_news or since_told >= URGENT_PERIOD:
                self._tell(URGENT_PEERS, with_receipts=True)
        elif self._has_news:
            self._tell(URGENT_PEERS, with_receipts=False)
        elif since_told >= (WAITING_PERIOD if waiting else ROUTINE_PERIOD):
            self._tell(1, with_receipts=waiting)

    def _tell(self, count: int, with_receipts: bool) -> None:
        """Send the newest command to the next `count` peers."""
        self._told = time.monotonic()
        self._has_news = False
        peers = {self._peers[(self._turn + k) % len(self._peers)] for k in range(1, count + 1)}
        self._turn += count
        receipts = self._some_receipts() if with_receipts and self._signed else ()
        self._links.send_to_all(peers, Gossip(self._signed, receipts))

    def _answer(self, datagram: bytes) -> bytes | None:
        """The snapshot or the receipts that a datagram asks for. Copies of one attempt get a single answer."""
        if self._snapshots and (snapshot := self._snapshots.answer(datagram)) is not None:
            return snapshot
        if self._links.node == COORDINATOR and (clearance := verify_clearance(self._authority.signing_key, datagram)):
            receipt = self.clearing.take(clearance, self._supervisor.receipt())
            return seal_receipts(self._box, COORDINATOR, [receipt])
        if datagram == self._answered or self._take(datagram) is None:
            return None
        self._answered = datagram
        self._reached = time.monotonic()
        receipts = self._some_receipts()
        for relayed in receipts[1:]:  # its node sends another for as long as the operator waits
            del self._receipts[relayed.node]
        return seal_receipts(self._box, self._links.node, receipts)

    def _take(self, signed: bytes) -> OperatorCommand | None:
        if signed == self._signed:
            return self._newest
        command = verify(self._authority.signing_key, signed)
        if command is None:
            if signed:
                self._links.codec.dropped["not the operator's"] += 1
            return None
        if self._supervisor.command(command):
            log.info("the operator says %s", command.mode)
            self._store(signed)
        if command.serial > self._newest.serial:
            self._receipts.clear()
            self._has_news = True
        if (command.serial, command.attempt) > (self._newest.serial, self._newest.attempt):
            self._newest = command
            self._signed = signed
            self._urgent_until = time.monotonic() + URGENT_TIME
        return command

    def _keep(self, receipt: Receipt) -> None:
        if receipt.serial != self._newest.serial or receipt.node not in self._peers:
            return
        known = self._receipts.get(receipt.node)
        if known is None or known.token != receipt.token or known.clock < receipt.clock:
            self._receipts[receipt.node] = replace(receipt, remark=receipt.remark[:RELAYED_REMARK])

    def _some_receipts(self) -> tuple[Receipt, ...]:
        """Its own, and then those of others in turn."""
        nodes = list(islice(self._receipts, RELAYED_RECEIPTS))
        for node in nodes:
            self._receipts.move_to_end(node)
        return self._supervisor.receipt(), *(self._receipts[node] for node in nodes)

    def _store(self, signed: bytes) -> None:
        path = self._authority.file
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            with (draft := path.with_suffix(".part")).open("wb") as file:
                file.write(signed)
                file.flush()
                os.fsync(file.fileno())
            draft.replace(path)
        except OSError as error:
            log.warning(
                "%s: cannot be written (%s); after a restart this node must hear it from others", path, error.strerror
            )
