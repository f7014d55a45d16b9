"""Asking a fleet's nodes for their snapshots, for `stringnet fleet view`. `polling.py` has the rules."""

import contextlib
import hmac
import secrets
import threading
from pathlib import Path
from typing import Any

from stringnet.core.errors import InputError
from stringnet.core.geometry.plane import clip
from stringnet.core.names import COORDINATOR, OBSERVER, OPERATOR, node_name
from stringnet.deploy.fleet.files import Fleet, read_secret, secret_path
from stringnet.deploy.fleet.fleet_map import fleet_map
from stringnet.deploy.fleet.operator import OperatorRadio, boot_time, read_operated_fleet
from stringnet.deploy.fleet.polling import Polling
from stringnet.deploy.hosting.stopping import POLL, Stopped
from stringnet.protocol.links.sizes import IP_AND_UDP
from stringnet.protocol.links.udp import IPV6_EXTRA
from stringnet.protocol.operator_commands import box
from stringnet.protocol.snapshots import Snapshot, seal, unseal

ASKERS = (OBSERVER, OPERATOR)  # whose requests the nodes answer, in the order in which their secrets are looked for
TOKEN_DIGITS = 16
SHORTEST_PAUSE = 0.002  # between requests, so that at any rate each has a later time and the answers are read [s]


class FleetWatch:
    """Polls a fleet at a `rate` [bit/s] while `run` runs. Other threads may call `map`, which sends nothing."""

    def __init__(self, fleet_file: Path, secret_file: Path | None, rate: float) -> None:
        self.fleet = read_operated_fleet(fleet_file)
        self._asker, secret = _asker_and_secret(fleet_file, secret_file, self.fleet)
        identities = {node: identity for node, identity in sorted(self.fleet.identities.items()) if node >= COORDINATOR}
        self._addresses = {node: identity.address for node, identity in identities.items()}
        self._boxes = {node: box(secret, identity.key or "") for node, identity in identities.items()}
        self.start_id = secrets.randbits(32)
        self._polling = Polling(identities, rate, self.start_id)
        self._lock = threading.Lock()
        self._began = boot_time()
        # For the page's address. It is the same at each start, so that an open page finds its server again.
        self.token = hmac.new(secret.encode(), b"stringnet fleet view", "sha256").hexdigest()[:TOKEN_DIGITS]

    def map(self) -> dict[str, Any]:
        """What the page shows now."""
        with self._lock:
            return fleet_map(self._polling.nodes, self._now())

    def run(self, stopped: Stopped) -> None:
        """Ask and listen until `stopped` is true."""
        with contextlib.closing(OperatorRadio(urgent=False)) as radio:
            while not stopped():
                self._ask(radio)
                pause = clip(self._polling.due - self._now(), SHORTEST_PAUSE, POLL)
                for datagram in radio.listen(pause):
                    self._take(datagram)

    def _now(self) -> float:
        return boot_time() - self._began

    def _packet_size(self, node: int, datagram: bytes) -> int:
        is_ipv6 = self._addresses[node].startswith("[")
        return IP_AND_UDP + IPV6_EXTRA * is_ipv6 + len(datagram)

    def _ask(self, radio: OperatorRadio) -> None:
        with self._lock:
            due = self._polling.request(self._now())
            if due is None:
                return
            node, request = due
            datagram = seal(self._boxes[node], self._asker, request)
            self._polling.charge(self._packet_size(node, datagram))
        radio.send(datagram, [self._addresses[node]])

    def _take(self, datagram: bytes) -> None:
        if opened := unseal(self._boxes, datagram, Snapshot):
            node, snapshot = opened
            with self._lock:
                self._polling.take(node, snapshot, self._packet_size(node, datagram), self._now())


def _asker_and_secret(fleet_file: Path, secret_file: Path | None, fleet: Fleet) -> tuple[int, str]:
    if secret_file is None:
        candidates = [secret_path(fleet_file, asker) for asker in ASKERS]
        secret_file = next(filter(Path.exists, candidates), None)
        if secret_file is None:
            advice = "copy it from where `fleet init` was run, or name it with --secret"
            raise InputError(f"{candidates[0]}: is missing, and the nodes answer only with it; {advice}")
    asker, secret = read_secret(secret_file, fleet, None)
    if asker not in ASKERS:
        raise InputError(f"{secret_file}: is {node_name(asker)}'s secret; give observer.secret or operator.secret")
    return asker, secret
