"""The replay page during a run. It is fed from the recording, outside the nodes, so it cannot change the result."""

import json
import secrets
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from typing import Any

from stringnet.core.scenario.schema import Scenario
from stringnet.protocol.links.addresses import LOOPBACK
from stringnet.sim.output.pictures.replay import Replay, merged, page
from stringnet.sim.output.recording import Record
from stringnet.sim.output.summary import Tally

FAREWELL = 2.0  # an open page gets this long to fetch the end [s]


class LiveView:
    def __init__(self, scenario: Scenario) -> None:
        self._replay, self._pieces = Replay(scenario, scenario.duration / 2), list[dict[str, list[Any]]]()
        self._live, self._collisions, self._watched = True, 0, False
        self._delivered = threading.Event()
        # Other users of the machine, and pages in the browser, can reach loopback too; they do not know the path.
        root, view = f"/{secrets.token_urlsafe(12)}/", self

        class Handler(BaseHTTPRequestHandler):
            def do_GET(self) -> None:
                answer = view._answer(self.path.removeprefix(root)) if self.path.startswith(root) else None
                if answer is None:
                    return self.send_error(404)
                self.send_response(200)
                self.send_header("Content-Type", f"{answer[0]}; charset=utf-8")
                self.end_headers()
                self.wfile.write(answer[1].encode())
                if answer[2]:
                    view._delivered.set()

            def log_message(self, format: str, *args: object) -> None:
                pass

        self._server = ThreadingHTTPServer((LOOPBACK, 0), Handler)
        self._server.handle_error = lambda *_: None  # type: ignore[method-assign]  # a page was closed
        self.url = f"http://{LOOPBACK}:{self._server.server_port}{root}"
        threading.Thread(target=self._server.serve_forever, daemon=True).start()

    def _answer(self, path: str) -> tuple[str, str, bool] | None:
        """The content type, the content, and whether it is the last."""
        live, count = self._live, len(self._pieces)
        if not path:
            return "text/html", page(self._replay.header | merged([]) | {"live": True}), False
        if not (first := path.removeprefix("pieces/")).isdecimal() or len(first) > 9:
            return None
        self._watched = True
        news = merged(self._pieces[int(first) : count]) | {"next": count, "live": live, "collisions": self._collisions}
        return "application/json", json.dumps(news), not live

    def watch(self, record: Record, tally: Tally) -> None:
        self._pieces.append(self._replay.piece(record))
        self._collisions = tally.totals["collisions"] + tally.totals["strikes"]

    def close(self) -> None:
        self._live = False
        self._delivered.wait(FAREWELL if self._watched else 0)
        self._server.shutdown()
        self._server.server_close()
