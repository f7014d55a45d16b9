"""`inline` with `--realtime`: each node on its own clock, in a thread of this process."""

import sys
import threading
from concurrent.futures import FIRST_COMPLETED, ThreadPoolExecutor, wait

from stringnet.core.errors import RunError
from stringnet.deploy.lockstep import POLL, Stopped
from stringnet.deploy.roles import Role, failure
from stringnet.sim.recording import Sink


def run_threads(roles: list[Role], sink: Sink, stopped: Stopped) -> None:
    endpoints, halt, interval = [role.open() for role in roles], threading.Event(), sys.getswitchinterval()
    cards = {endpoint.node: endpoint.card for endpoint in endpoints}
    with ThreadPoolExecutor(len(roles)) as pool:
        parts = [
            pool.submit(role.play, end, cards, sink, halt.is_set) for role, end in zip(roles, endpoints, strict=True)
        ]
        try:
            while not wait(parts, POLL, FIRST_COMPLETED).done and not stopped():
                pass
        finally:
            halt.set()
    sys.setswitchinterval(interval)
    for role, part in zip(roles, parts, strict=True):
        if error := part.exception():
            raise RunError(failure(role.node, error)) from error
