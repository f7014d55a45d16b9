"""The viewer's page, live: during a run, and for a fleet."""

import secrets
from typing import TYPE_CHECKING, Any

from stringnet.core.scenario.schema import Scenario
from stringnet.deploy.cli.page_server import PageServer
from stringnet.sim.output.pictures.page import Piece, merged, page, page_header
from stringnet.sim.output.pictures.replay import ViewerData
from stringnet.sim.output.recording import Record
from stringnet.sim.output.summary import RunningSummary

if TYPE_CHECKING:
    from stringnet.deploy.fleet.watch import FleetWatch

FINAL_FETCH_TIME = 2.0  # an open page gets this long to fetch the end of the run [s]


class LiveView:
    """Serves a run's page at `url`, on loopback. The page polls for the pieces of the replay that it lacks.

    It is fed from the recording, outside the nodes, so it cannot change the result.
    """

    def __init__(self, scenario: Scenario) -> None:
        self._replay = ViewerData(scenario, scenario.duration / 2)
        self._pieces: list[Piece] = []
        self._live = True
        self._collisions = 0
        self._watched = False
        html = page(self._replay.header | {"live": True})
        self._server = PageServer(html, self._pieces_from, secrets.token_urlsafe(12))
        self.url = self._server.url

    def _pieces_from(self, first: int) -> dict[str, Any]:
        self._watched = True
        # Read in this order, so that the last answer holds every piece.
        live = self._live
        count = len(self._pieces)
        return merged(self._pieces[first:count]) | {"next": count, "live": live, "collisions": self._collisions}

    def watch(self, record: Record, tally: RunningSummary) -> None:
        """Add the next record of the run."""
        self._pieces.append(self._replay.piece(record))
        self._collisions = tally.totals["collisions"] + tally.totals["strikes"]

    def close(self) -> None:
        """Give an open page time to fetch the end, and stop serving."""
        self._live = False
        if self._watched:
            self._server.delivered.wait(FINAL_FETCH_TIME)
        self._server.close()


def serve_fleet(watch: "FleetWatch", name: str, host: str, port: int) -> PageServer:
    """Serve a fleet's page. Every piece is the present map, so the server keeps nothing for any browser."""
    settings = watch.fleet.settings
    header = page_header(name, settings.world, settings.defenders, 0, len(settings.defenders.positions))
    header |= {"live": True, "realtime": True, "replayable": False, "start": watch.start_id}
    html = page(header, extension=("viewer-live.js", "viewer-live.css"))

    def present(_: int) -> dict[str, Any]:
        return {"next": 0, "live": True, "start": watch.start_id, "fleet": watch.map()}

    return PageServer(html, present, watch.token, host, port)
