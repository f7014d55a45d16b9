"""`stringnet fleet view`: a node's answers, the polling, the server, and the page in headless Chromium."""

import contextlib
import http.client
import json
import random
import re
import select
import shutil
import signal
import socket
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from urllib.parse import urlsplit

import pytest
from playwright.sync_api import expect, sync_playwright
from support import EXAMPLES, cli, until, world

from stringnet.core.names import COORDINATOR, OBSERVER
from stringnet.deploy.cli.live import serve_fleet
from stringnet.deploy.fleet.fleet_map import fleet_map
from stringnet.deploy.fleet.polling import Polling
from stringnet.deploy.fleet.watch import FleetWatch
from stringnet.deploy.realtime.snapshot_answers import MOST_ANSWERS, SnapshotAnswers, snapshot_of
from stringnet.protocol.links.addresses import split_address
from stringnet.protocol.links.zeromq import new_keys
from stringnet.protocol.operator_commands import box
from stringnet.protocol.snapshots import Snapshot, SnapshotRequest, seal, unseal

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
QUIET = ["--disable-quic", "--disable-background-networking", "--disable-component-update", "--disable-sync"]
MARKUP = '<img src=x onerror="document.title=1">'
NODE_KEY, NODE_SECRET = new_keys()
OBSERVER_KEY, OBSERVER_SECRET = new_keys()
SHARED = box(OBSERVER_SECRET, NODE_KEY)
REQUEST_SIZE = 85  # with its headers [bytes]


def report(**changes):
    """What a node says in `fleet status`."""
    usual = {"stance": "go", "role": "guard", "missed_deadlines": 0, "news_age": 0.1, "air": {}, "step_age": 0.0}
    return usual | changes


def tracking(name, tracks):
    return report(chief=name, tracks=tracks)


def answers(node_report, clock=lambda: 0.0):
    return SnapshotAnswers(0, {OBSERVER: box(NODE_SECRET, OBSERVER_KEY)}, lambda: node_report, clock)


def request(sent, shared=SHARED):
    return seal(shared, OBSERVER, SnapshotRequest(run=1, sent=sent))


class ModelFleet:
    """Nodes behind a channel that loses packets, on a model clock. A node whose report is None is dead."""

    def __init__(self, reports, rate=20_000, loss=0.0):
        self.reports = reports
        self.polling = Polling(reports, rate, run=1)
        self.now = 0.0
        self.bytes = 0
        self._loss = loss
        self._random = random.Random(0)

    def run(self, seconds):
        end = self.now + seconds
        while self.now < end:
            if due := self.polling.request(self.now):
                self._exchange(*due)
            self.now = max(self.now + 0.002, self.polling.due)
        shown = fleet_map(self.polling.nodes, self.now)
        return shown | {"nodes": {row["id"]: row for row in shown["nodes"]}}

    def _exchange(self, node, asked):
        self.polling.charge(REQUEST_SIZE)
        self.bytes += REQUEST_SIZE
        if self.reports[node] is None or self._random.random() < self._loss:
            return
        snapshot = snapshot_of(self.reports[node], asked)
        size = 28 + len(seal(SHARED, node, snapshot))
        self.bytes += size
        if self._random.random() >= self._loss:
            self.polling.take(node, snapshot, size, self.now)


def test_a_node_answers_a_request_once_and_answers_no_stranger():
    node = answers(report(motion=(1.5, -2.0, 0.25, 0.0), hears=["coordinator", "defender-9"]))
    _, snapshot = unseal({0: SHARED}, node.answer(request(5)), Snapshot)
    assert snapshot.motion == (1500, -2000, 250, 0)
    assert snapshot.hears == bytes([0b1, 0b100])
    assert not node.answer(request(5))
    assert not node.answer(request(4))
    assert not node.answer(request(6, box(new_keys()[1], NODE_KEY)))
    whole = request(7)
    assert not any(node.answer(whole[:length]) for length in range(len(whole)))
    assert node.answer(whole)


def test_a_node_limits_its_answers_however_often_it_is_asked():
    now = [0.0]
    node = answers(report(), lambda: now[0])
    count = 0
    for sent in range(400):
        now[0] = sent / 200
        count += bool(node.answer(request(sent)))
    assert count == 2 * MOST_ANSWERS


def test_an_answer_fits_one_datagram_whatever_the_node_has_to_say():
    tracks = [(2**31 - 1 - k, 1e12, float("nan"), float("inf"), -1e300) for k in range(500)]
    hears = [f"defender-{j}" for j in range(512)]
    node = answers(report(tracks=tracks, hears=hears, remark="é\udc80" * 900, reason="x" * 900, targets=(2**30,) * 99))
    datagram = node.answer(request(1))
    assert len(datagram) <= 1200
    assert unseal({0: SHARED}, datagram, Snapshot)[1].more_tracks


@pytest.mark.parametrize(("defenders", "tracks", "loss"), [(2, 1, 0.0), (20, 20, 0.3), (128, 300, 0.1)])
def test_the_traffic_stays_within_the_rate_and_every_node_and_track_is_shown(defenders, tracks, loss):
    reports = {j: report(motion=(j, 0, 0, 0), reason="r" * 100) for j in range(defenders)}
    reports[COORDINATOR] = tracking("coordinator", [(3 * k, k, 1, 0, 0) for k in range(tracks)])
    fleet = ModelFleet(reports, loss=loss)
    shown = fleet.run(200)
    assert 8 * fleet.bytes <= 20_000 * fleet.now
    assert [shown["nodes"][j]["place"] for j in range(defenders)] == [[j, 0] for j in range(defenders)]
    assert {track["id"]: track["place"] for track in shown["tracks"]} == {3 * k: [k, 1] for k in range(tracks)}

    reports[COORDINATOR] = tracking("coordinator", [(3, 7, 7, 0, 0)])
    assert [track["place"] for track in fleet.run(100)["tracks"]] == [[7, 7]]


def test_a_silent_node_is_marked_at_its_last_place_until_it_answers_again():
    reports = {COORDINATOR: None, 0: report(motion=(10, 20, 5, 0)), 1: report(hears=["defender-0"])}
    fleet = ModelFleet(reports)
    nodes = fleet.run(4)["nodes"]
    assert nodes[COORDINATOR]["silent"] and nodes[COORDINATOR]["report"] is None
    assert not nodes[0]["silent"]

    reports[0] = None
    assert not fleet.run(1)["nodes"][0]["silent"]
    assert fleet.run(3)["nodes"][0]["heard_by"] == []  # too soon to tell from the last that defender 1 heard of it
    dead = fleet.run(6)["nodes"][0]
    assert dead["silent"] and dead["place"] == [10, 20] and dead["heard_by"] == [1]
    assert dead["age"] == pytest.approx(10, abs=0.8)

    reports[0] = report(role="waiting", step_age=None)  # restarted, and its body has given no state yet
    back = fleet.run(1)["nodes"][0]
    assert not back["silent"] and back["place"] == [10, 20]


def test_an_old_answer_and_an_answer_to_another_run_change_nothing():
    polling = Polling([0], 20_000, run=1)
    for run, sent, mode in ((1, 500, "hold"), (1, 400, "go"), (1, 500, "go"), (2, 900, "go")):
        polling.take(0, Snapshot(SnapshotRequest(run, sent), mode), 100, now=1.0)
    assert polling.nodes[0].snapshot.mode == "hold"


def test_the_tracks_of_a_dead_coordinator_are_old_until_a_defender_acts_for_it():
    reports = {COORDINATOR: tracking("coordinator", [(4, 100, 0, -9, 0)]), 0: report(chief="coordinator")}
    fleet = ModelFleet(reports)
    assert fleet.run(1)["trackers"] == [COORDINATOR]
    reports[COORDINATOR] = None
    shown = fleet.run(6)
    assert shown["trackers"] == [] and shown["tracks"] == [{"by": COORDINATOR, "id": 4, "place": [100, 0]}]
    assert shown["tracks_age"] == pytest.approx(6, abs=0.8)
    reports[0] = tracking("defender-0", [(4, 50, 0, 0, 0)])
    assert fleet.run(1)["tracks"] == [{"by": 0, "id": 4, "place": [50, 0]}]


def fetch(url, method="GET", host=None):
    parts = urlsplit(url)
    with contextlib.closing(http.client.HTTPConnection(parts.hostname, parts.port, timeout=30)) as connection:
        connection.request(method, parts.path, headers={} if host is None else {"Host": host})
        response = connection.getresponse()
        return response.status, response.read().decode()


def test_the_server_gives_only_its_page_only_by_its_own_name_and_no_secret(fleet):
    path = fleet()
    with contextlib.closing(serve_fleet(FleetWatch(path, None, 20_000), MARKUP, "127.0.0.1", 0)) as server:
        url = server.url
        served = fetch(url)[1] + fetch(url + "pieces/0")[1] + url
        assert "defender-0" in served and MARKUP not in served
        for file in (path.parent / "secrets").iterdir():
            secret = file.read_text().strip()
            assert secret not in served and json.dumps(secret).replace("<", "\\u003c") not in served
        for host in ("localhost:9", "127.0.0.1", "[::1]:8740"):
            assert fetch(url, host=host)[0] == 200
        for host in ("rebound.example", "localhost.example:8740", "127.0.0.1.example", "[", ""):
            assert fetch(url + "pieces/0", host=host)[0] == 403
        for other in (url.removesuffix(server.root) + "/", url + "../fleet.toml", url + "hold", url + "pieces/-1"):
            assert fetch(other)[0] == 404
        assert {fetch(url, method)[0] for method in ("POST", "PUT", "DELETE")} == {501}


def test_a_busy_port_a_missing_secret_and_bad_flags_are_named(fleet, command):
    path = fleet()
    view = ["fleet", "view", "--fleet", path, "--no-open"]
    secrets = path.parent / "secrets"
    with socket.create_server(("127.0.0.1", 0)) as busy:
        view += ["--port", busy.getsockname()[1]]
        assert "the port is in use; give another with --port" in command(*view, status=1).err
        assert "--rate: must be at least" in command(*view, "--rate", 0, status=2).err
        assert "--port: must be from" in command(*view, "--port", 70000, status=2).err
        assert "is defender-0's secret" in command(*view, "--secret", secrets / "defender-0.secret", status=2).err
        (secrets / "observer.secret").unlink()
        assert "the port is in use" in command(*view, status=1).err  # the operator's secret will do
        (secrets / "operator.secret").unlink()
        assert "observer.secret: is missing" in command(*view, status=2).err


@pytest.mark.wallclock
def test_many_browsers_add_no_traffic(fleet):
    watch = FleetWatch(fleet(), None, 5000)
    stop = threading.Event()
    with contextlib.ExitStack() as stack:
        nodes = [stack.enter_context(socket.socket(type=socket.SOCK_DGRAM)) for _ in range(2)]
        for number, node in enumerate(nodes, COORDINATOR):
            node.bind(split_address(watch.fleet.identities[number].address))
        server = stack.enter_context(contextlib.closing(serve_fleet(watch, "fleet", "127.0.0.1", 0)))
        pool = stack.enter_context(ThreadPoolExecutor(9))
        stack.callback(stop.set)
        began = time.monotonic()
        pool.submit(watch.run, stop.is_set)
        assert {status for status, _ in pool.map(fetch, [server.url + "pieces/0"] * 100)} == {200}
        requests = 0
        while requests == 0 or select.select(nodes, [], [], 0)[0]:
            requests += bool(select.select(nodes, [], [], 30)[0][0].recv(2000))
        exchange = 8 * (REQUEST_SIZE + 200) / 5000  # a request and a small answer take at least this long [s]
        assert requests <= 1 + (time.monotonic() - began) / exchange


@contextlib.contextmanager
def browser_page():
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=CHROMIUM, args=QUIET)
        page = browser.new_page(viewport={"width": 1280, "height": 800})
        errors = []
        page.on("pageerror", lambda error: errors.append(error))
        expect.set_options(timeout=60_000)
        yield page
        browser.close()
    assert errors == []


def shown_place(page, team, k):
    """Where the page has body k of a team ("a" or "d") [m], or None."""
    script = "([team, k]) => (frames.at(-1)?.[team] ?? []).slice(2 * k, 2 * k + 2).map((n) => n && n * run.quantum)"
    place = page.evaluate(script, [team, k])
    return complex(*place) if place and place[0] is not None else None


@pytest.mark.long
@pytest.mark.wallclock
@pytest.mark.skipif(not CHROMIUM, reason="needs Chromium on the PATH")
@pytest.mark.parametrize("radio", ["zeromq", "udp"])
def test_the_page_follows_a_fleet_with_no_simulator_and_marks_a_node_that_was_killed(fleet, start, radio):
    scenario = world([[60, 0], [-60, 0]], {"behaviour": "direct", "positions": [[290, 0]]})
    path = fleet(scenario, name=MARKUP, radio=radio)

    def start_node(*arguments):
        return start("node", *arguments, "--fleet", path, cwd=EXAMPLES / "hardware")

    def start_view(port):
        process = start("fleet", "view", "--fleet", path, "--port", port, "--no-open")
        return process, until(lambda: re.search(r"http://127.0.0.1:\S+/\n", process.log.read_text()))[0].strip()

    def health(name):
        return expect(page.locator(f"[data-node={name}] .node-health"))

    view, url = start_view(0)
    with browser_page() as page:
        page.goto(url)
        headline = expect(page.locator("#score"))
        health("coordinator").to_have_text("never heard")
        assert page.text_content("#name") == MARKUP and page.locator("img").count() == 0

        coordinator = start_node("coordinator", "--sensor", "bench_rig:radar")
        defenders = [start_node("defender", "--id", j, "--body", "bench_rig:vehicle") for j in range(2)]
        headline.to_have_text("Operator mode: go · 3 of 3 nodes answer · 1 track from coordinator")
        assert until(lambda: shown_place(page, "a", 0)) == pytest.approx(180, abs=0.1)  # where the bench's radar has it
        expect(page.locator("[data-node=defender-0] .node-role")).to_have_text("intercept")
        until(lambda: shown_place(page, "d", 0).real > 80)

        cli("fleet", "hold", "--fleet", path, "--timeout", 30)
        headline.to_contain_text("Operator mode: hold")
        defenders[0].kill()
        health("defender-0").to_have_text(re.compile(r"silent for \d+ s"))
        x, y = re.findall(r"^hold (\S+) (\S+) capture", defenders[0].log.read_text(), re.MULTILINE)[-1]
        assert shown_place(page, "d", 0) == pytest.approx(complex(float(x), float(y)), abs=2)  # by the vehicle's log
        assert page.evaluate("frames.at(-1).lost") == [0]

        coordinator.kill()
        headline.to_contain_text("1 of 3 nodes answer · no coordinator is tracking: 1 track from")
        health("defender-1").to_have_text("cut off")
        start_node("defender", "--id", 0, "--body", "bench_rig:vehicle")
        headline.to_contain_text("2 of 3 nodes answer")
        assert page.evaluate("frames.at(-1).lost") == []

        view.send_signal(signal.SIGTERM)
        assert view.wait(30) == 0
        expect(page.locator("#banner")).to_contain_text("lost its server")
        assert start_view(urlsplit(url).port)[1] == url
        health("coordinator").to_have_text("never heard")
        expect(page.locator("#banner")).to_be_hidden()
