"""The web server behind a live page. It serves the page and its pieces, and takes no other request.

Other users of the machine, and pages in a browser, can reach the port too. So every path begins with a token that they
do not know, and a request must be addressed to this machine: a site that points its own name here is refused.
"""

import errno
import functools
import gzip
import hmac
import json
import re
import socket
import socketserver
import threading
from collections.abc import Callable
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler
from typing import Any
from urllib.parse import urlsplit

from stringnet.core.errors import RunError
from stringnet.protocol.links.addresses import LOOPBACK, is_numeric, join_address, look_up
from stringnet.protocol.links.sockets import family_of

PIECES = re.compile(r"pieces/([0-9]{1,9})")
PATIENCE = 10.0  # a connection that is idle for this long is closed [s]
HEADERS = {
    "Cache-Control": "no-store",
    "Referrer-Policy": "no-referrer",
    "X-Content-Type-Options": "nosniff",
    "X-Frame-Options": "DENY",
}


class _Server(socketserver.ThreadingTCPServer):
    allow_reuse_address = True
    daemon_threads = True
    request_queue_size = 64

    def __init__(self, host: str, port: int, handler: Any) -> None:
        self.address_family = family_of(host)
        address = socket.getaddrinfo(host, port, self.address_family, socket.SOCK_STREAM)[0][4]
        super().__init__(address, handler)  # type: ignore[arg-type]


class _Handler(BaseHTTPRequestHandler):
    timeout = PATIENCE

    def __init__(self, pages: "PageServer", *request: Any) -> None:
        self._pages = pages
        try:
            super().__init__(*request)  # this serves the request
        except ConnectionError:  # the page was closed
            return

    def do_GET(self) -> None:
        pages = self._pages
        path = self.path.partition("?")[0]
        root = path[: len(pages.root)]
        rest = path[len(pages.root) :]
        if not pages.is_own_name(self.headers.get("Host", "")):
            self._send(HTTPStatus.FORBIDDEN, "text/plain", "stringnet: use this machine's IP address, not that name.")
        elif not hmac.compare_digest(root.encode(), pages.root.encode()):
            self._send(HTTPStatus.NOT_FOUND, "text/plain", "stringnet: open the whole address that was printed.")
        elif not rest:
            self._send(HTTPStatus.OK, "text/html", pages.html)
        elif match := PIECES.fullmatch(rest):
            piece = pages.pieces(int(match[1]))
            self._send(HTTPStatus.OK, "application/json", json.dumps(piece, separators=(",", ":")))
            if not piece["live"]:
                pages.delivered.set()
        else:
            self._send(HTTPStatus.NOT_FOUND, "text/plain", "stringnet: there is no such page.")

    def _send(self, status: HTTPStatus, content_type: str, content: str) -> None:
        body = content.encode()
        self.send_response(status)
        if "gzip" in self.headers.get("Accept-Encoding", ""):  # a phone may share the fleet's radio
            body = gzip.compress(body, compresslevel=1)
            self.send_header("Content-Encoding", "gzip")
        self.send_header("Content-Type", f"{content_type}; charset=utf-8")
        self.send_header("Content-Length", str(len(body)))
        for name, value in HEADERS.items():
            self.send_header(name, value)
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, format: str, *args: object) -> None:
        pass


class PageServer:
    """Serves `html` at `url`, and what `pieces(N)` returns at `pieces/N` beside it, each request in its own thread."""

    def __init__(
        self, html: str, pieces: Callable[[int], dict[str, Any]], token: str, host: str = LOOPBACK, port: int = 0
    ) -> None:
        """A `port` of 0 is any free one. Raises RunError if it cannot listen there."""
        self.html = html
        self.pieces = pieces
        self.root = f"/{token}/"
        self.delivered = threading.Event()  # set when a page has been sent the last piece
        machine = socket.gethostname().lower()
        self._names = {"localhost", host.lower(), machine, f"{machine}.local"}
        self._server = _listen(host, port, functools.partial(_Handler, self))
        shown_host = machine if host in ("0.0.0.0", "::") else host
        self.url = f"http://{join_address(shown_host, self._server.server_address[1])}{self.root}"
        threading.Thread(target=self._server.serve_forever, args=(0.1,), daemon=True).start()

    def is_own_name(self, host_header: str) -> bool:
        """Whether a request with this Host is meant for this server. Only a name can be rebound, not an IP address."""
        try:
            name = urlsplit(f"//{host_header}").hostname or ""
        except ValueError:
            return False
        return is_numeric(name) or name in self._names

    def close(self) -> None:
        """Stop serving, and free the port."""
        self._server.shutdown()
        self._server.server_close()


def _listen(host: str, port: int, handler: Any) -> _Server:
    numeric = look_up(host)
    if numeric is None:
        raise RunError(f"the page cannot be served on {host}: the name cannot be resolved; give an IP address")
    try:
        return _Server(numeric, port, handler)
    except OSError as error:
        causes = {
            errno.EADDRINUSE: "the port is in use; give another with --port, or 0 for any free one",
            errno.EADDRNOTAVAIL: "that is not an address of this machine; give another with --bind",
        }
        cause = causes.get(error.errno or 0, error.strerror)
        raise RunError(f"the page cannot be served on {join_address(host, port)}: {cause}") from None
