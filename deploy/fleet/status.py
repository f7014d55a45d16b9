"""Asking a fleet how it is."""

from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

from stringnet.core.names import OBSERVER, node_name
from stringnet.deploy.fleet.files import read_fleet, read_secret, secret_path
from stringnet.protocol.transport import probe


def fleet_status(fleet_file: Path, secret_file: Path | None, seconds: float) -> dict[str, dict[str, Any]]:
    """Each node's report of itself with `up` true, or the reason why it gave none."""
    fleet = read_fleet(fleet_file)
    here = [path for node in fleet.cards if (path := secret_path(fleet_file, node)).exists()]
    asker, secret = read_secret(secret_file or next(iter(here), secret_path(fleet_file, OBSERVER)), fleet, None)
    cards = {node: card for node, card in fleet.cards.items() if card.address}
    with ThreadPoolExecutor(32) as pool:
        answers = pool.map(lambda card: probe(asker, card, secret, seconds), cards.values())
        return {
            node_name(node): {"address": card.address}
            | ({"up": False, "cause": answer} if isinstance(answer, str) else {"up": True} | answer)
            for (node, card), answer in zip(cards.items(), answers, strict=True)
        }
