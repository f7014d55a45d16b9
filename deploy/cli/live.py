"""The replay page during a run. It is fed from the recording, outside the nodes, so it cannot change the result."""

import functools
import json
import secrets
import threading
from collections.abc import Callable
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from typing import Any, NamedTuple

from stringnet.core.scenario.schema import Scenario
from stringnet.protocol.links.addresses import LOOPBACK
from stringnet.sim.output.pictures.page import Piece, merged, page
from stringnet.sim.output.pictures.replay import ViewerData
from stringnet.sim.output.recording import Record
from stringnet.sim.output.summary import RunningSummary

FINAL_FETCH_TIME = 2.0  # an open page gets this long to fetch the end of the run [s]
MOST_INDEX_DIGITS = 9


class _Answer(NamedTuple):
    content_type: str
    content: str
    is_last: bool


class _Handler(BaseHTTPRequestHandler):
    def __init__(self, answer: Callable[[str], _Answer | None], delivered: threading.Event, *request: Any) -> None:
        self._answer = answer
        self._delivered = delivered
        super().__init__(*request)  # this serves the request

    def do_GET(self) -> None:
        answer = self._answer(self.path)
        if answer is None:
            self.send_error(404)
            return
        self.send_response(200)
        self.send_header("Content-Type", f"{answer.content_type}; charset=utf-8")
        self.end_headers()
        self.wfile.write(answer.content.encode())
        if answer.is_last:
            self._delivered.set()

    def log_message(self, format: str, *args: object) -> None:
        pass


class LiveView:
    """Serves the page at `url`, on loopback. The page polls for the pieces of the replay that it lacks."""

    def __init__(self, scenario: Scenario) -> None:
        self._replay = ViewerData(scenario, scenario.duration / 2)
        self._pieces: list[Piece] = []
        self._live = True
        self._collisions = 0
        self._watched = False
        self._delivered = threading.Event()
        # Other users of the machine, and pages in the browser, can reach loopback too; they do not know this path.
        self._root = f"/{secrets.token_urlsafe(12)}/"
        self._server = ThreadingHTTPServer((LOOPBACK, 0), functools.partial(_Handler, self._answer, self._delivered))
        self._server.handle_error = lambda *_: None  # type: ignore[method-assign]  # a page was closed
        self.url = f"http://{LOOPBACK}:{self._server.server_port}{self._root}"
        threading.Thread(target=self._server.serve_forever, daemon=True).start()

    def _answer(self, path: str) -> _Answer | None:
        if not path.startswith(self._root):
            return None
        # Read in this order, so that the last answer holds every piece.
        live = self._live
        count = len(self._pieces)
        if path == self._root:
            return _Answer("text/html", page(self._replay.header | {"live": True}), is_last=False)
        first = path.removeprefix(self._root).removeprefix("pieces/")
        if not first.isdecimal() or len(first) > MOST_INDEX_DIGITS:
            return None
        self._watched = True
        update = merged(self._pieces[int(first) : count]) | {
            "next": count,
            "live": live,
            "collisions": self._collisions,
        }
        return _Answer("application/json", json.dumps(update), is_last=not live)

    def watch(self, record: Record, tally: RunningSummary) -> None:
        """Add the next record of the run."""
        self._pieces.append(self._replay.piece(record))
        self._collisions = tally.totals["collisions"] + tally.totals["strikes"]

    def close(self) -> None:
        """Give an open page time to fetch the end, and stop serving."""
        self._live = False
        if self._watched:
            self._delivered.wait(FINAL_FETCH_TIME)
        self._server.shutdown()
        self._server.server_close()
