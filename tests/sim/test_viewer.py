"""The replay page in headless Chromium."""

import io
import math
import re
import shutil

import numpy as np
import pytest
from PIL import Image, ImageColor
from playwright.sync_api import expect, sync_playwright
from scipy.cluster.hierarchy import DisjointSet
from support import DATA, EXAMPLES, ROOT, assert_same_arrays, cli, herding, until, write

import stringnet
from stringnet.sim.output.decisions import Decisions
from stringnet.sim.output.pictures.colours import ATTACKER, BREACH_COLOUR, DEFENDER, STRING
from stringnet.sim.output.pictures.page import page as page_html
from stringnet.sim.output.pictures.page import page_header
from stringnet.sim.output.pictures.replay import run_page
from stringnet.sim.output.recording import Reader

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
QUIET = ["--disable-quic", "--disable-background-networking", "--disable-component-update", "--disable-sync"]
DESKTOP = {"viewport": {"width": 1280, "height": 800}}
PHONE = {"viewport": {"width": 390, "height": 750}, "has_touch": True, "is_mobile": True, "device_scale_factor": 2}
DT = 0.05  # of every run here [s]
pytestmark = pytest.mark.skipif(not CHROMIUM, reason="needs Chromium on the PATH")


@pytest.fixture
def page(request):
    """A page on a desktop, or on the device that is its parameter. It must end with no error."""
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=CHROMIUM, args=QUIET)
        page = browser.new_page(**getattr(request, "param", DESKTOP))
        page.errors, page.asked = [], []
        page.on("console", lambda message: page.errors.append(message.text) if message.type == "error" else None)
        page.on("pageerror", lambda error: page.errors.append(error))
        page.on("request", lambda request: page.asked.append(request.url))
        expect.set_options(timeout=60_000)
        yield page
        browser.close()
    assert page.errors == []


@pytest.fixture(scope="module")
def paper_3(tmp_path_factory):
    """Until both lone attackers of its split have been intercepted."""
    folder = tmp_path_factory.mktemp("paper-3") / "run"
    return stringnet.run("paper-3", folder, overrides={"duration": 92}, runtime="inline")


def settle(page):
    page.wait_for_function("() => !view.stale")


def show(page, html, folder, fragment=""):
    path = folder / "page.html"
    path.write_text(html, "utf-8")
    page.goto("about:blank")
    page.goto(path.as_uri() + fragment)
    settle(page)


def go_to(page, t):
    page.locator("#scrub").fill(f"{t:g}")
    settle(page)


def on_screen(page, places, view=0):
    """The window's pixels for these places [m] in a view (0 is the main one), or None if one is outside that view."""
    script = """([places, index]) => {
        const pane = [mainPane, ...closeUps][index];
        const { x, y, width, height } = pane.canvas.getBoundingClientRect();
        return [places.map((place) => pane.camera.toPixel(place)), [x, y], [width, height]];
    }"""
    pixels, corner, size = map(np.array, page.evaluate(script, [np.reshape(places, (-1, 2)).tolist(), view]))
    return pixels + corner if ((pixels > 0) & (pixels < size)).all() else None


class Screenshot:
    """What the window really shows."""

    def __init__(self, page):
        self._pixels = np.array(Image.open(io.BytesIO(page.screenshot())).convert("RGB"), int)
        self._density = page.evaluate("devicePixelRatio")

    def has(self, colour, points, reach=1):
        """Whether this colour is within `reach` pixels of each point."""
        for x, y in np.asarray(points) * self._density:
            margin = reach * self._density
            patch = self._pixels[int(y) - margin : int(y) + margin + 1, int(x) - margin : int(x) + margin + 1]
            if not (np.abs(patch - ImageColor.getrgb(colour)).max(axis=2) < 60).any():
                return False
        return True


def strings_at(arrays, tick):
    return arrays["strings"][arrays["strings"][:, 0] == tick, 1:].tolist()


def engagements_after_split(run, tick):
    """From the trace: the defenders and attackers of each net, and of each capture from this tick on."""
    arrays = run.arrays()
    defenders, attackers = arrays["defenders"][..., :2], arrays["attackers"][..., :2]
    nets = DisjointSet(np.ravel(strings_at(arrays, len(defenders) - 2)).tolist())
    for pair in strings_at(arrays, len(defenders) - 2):
        nets.merge(*pair)
    engagements = []
    for members in map(sorted, nets.subsets()):  # at the end, each net is closed round its swarm
        ranges = np.linalg.norm(attackers[-1] - defenders[-1, members].mean(axis=0), axis=1)
        inside = (ranges < run.scenario.defenders.string_length) & (arrays["attacker_status"][-1] == 0)
        engagements.append((members, np.flatnonzero(inside).tolist()))
    for attacker in np.flatnonzero((arrays["attacker_status"][tick] == 0) & (arrays["attacker_status"][-1] == 1)):
        capture = arrays["attacker_status"][:, attacker].argmax()
        by_range = np.linalg.norm(defenders[capture] - attackers[capture, attacker], axis=1).argsort()
        captor = next(j for j in by_range.tolist() if j not in nets)
        engagements.append(([captor], [attacker]))
    return engagements


def test_the_page_plays_scrubs_and_shows_a_defender_as_recorded(page, split_run, tmp_path):
    cli("view", split_run.folder, "--out", tmp_path / "view.html", "--no-open")
    page.goto((tmp_path / "view.html").as_uri())
    assert page.text_content("#name") == split_run.scenario.name and page.locator("img").count() == 0

    page.keyboard.press(" ")
    expect(page.locator("#clock")).not_to_have_text("0.0 s")
    page.click("#play")
    expect(page.locator("#play")).to_have_text("Play")

    split, arrays = split_run.summary["splits"][0], split_run.arrays()
    lead = int(split["leader"].removeprefix("defender-"))
    page.locator("[data-kind=split]").first.click()
    assert page.evaluate("view.t") == split["t"]
    settle(page)
    place = arrays["defenders"][round(split["t"] / 0.05), lead, :2].tolist()
    x, y = page.evaluate("(at) => mainCamera.toPixel(at)", place)
    page.click("#field", position={"x": x, "y": y})
    expect(page.locator("#who")).to_have_value(str(lead))
    expect(page.locator("#why")).to_contain_text(f"defender-{lead} solved the split by rs-miqcqp")

    page.locator("#scrub").fill("10")
    expect(page.locator("#role")).to_have_text("gather, lead of its net")
    age, when = map(float, re.findall(r"[\d.]+", page.text_content("#update-age")))
    assert age >= 0.3 and 9 <= when <= 10
    rows = page.locator("#estimates tr").all()
    assert len(rows) == 8
    for row in rows:
        attacker, estimated, true, _ = row.locator("td").all_text_contents()
        recorded = arrays["attackers"][round(when / 0.05), int(attacker), :2]
        assert list(map(float, true.split(","))) == pytest.approx(recorded, abs=0.051)
        assert list(map(float, estimated.split(","))) == pytest.approx(recorded, abs=1)

    page.keyboard.press("End")
    summary = split_run.summary
    expect(page.locator("#score")).to_contain_text(f"{summary['intercepted']} intercepted, {summary['herded']} herded")
    assert page.asked == [(tmp_path / "view.html").as_uri()]


def test_the_page_shows_the_use_of_the_air_by_kind(page, fly):
    run = fly(herding(duration=10), {"network.channel.rate": 1e6})
    cli("view", run.folder, "--no-open")
    page.goto((run.folder / "view.html").as_uri())
    page.locator("#scrub").fill("5")
    expect(page.locator("#air-kinds")).to_contain_text("% of the channel")
    for kind, use in run.summary["channel"]["kinds"].items():
        expect(page.locator("#air-kinds")).to_contain_text(kind)
        rates = page.evaluate("(kind) => metrics.map((sample) => sample.air[kind] ?? 0)", kind)
        assert sum(rates) == pytest.approx(8 * use["bytes"] / 1000, rel=0.1, abs=0.1)  # a sample is a second


def test_the_page_of_a_run_that_recorded_neither_the_air_nor_decisions_opens(page, tmp_path):
    cli("view", DATA / "formats" / "2" / "run", "--out", tmp_path / "view.html", "--no-open")
    page.goto((tmp_path / "view.html").as_uri())
    expect(page.locator("#score")).to_contain_text("in play")
    expect(page.locator("#air-kinds")).to_be_empty()
    page.select_option("#who", "0")
    expect(page.locator("#limit")).to_contain_text("This run has no recorded decisions")
    expect(page.locator("#role")).not_to_be_empty()
    expect(page.locator("#goal")).to_be_hidden()


@pytest.mark.long
def test_the_live_view_follows_a_run_on_loopback_and_leaves_its_result_alone(page, tmp_path, start, fly):
    gate = tmp_path / "watching"  # the run waits at t = 3 s until the page is open
    (tmp_path / "gated.py").write_text(
        "import os, time\ndef same(view):\n"
        f"    while view.t > 3 and not os.path.exists({str(gate)!r}):\n        time.sleep(0.05)\n"
        "    return view.nominal\n"
    )
    scenario = write(herding(), tmp_path / "s.toml")
    gated = ["--set", "strategy.controller=gated:same", "--allow-code"]
    process = start("run", scenario, "--live", "--out", tmp_path / "run", *gated, env={})
    url = until(lambda: re.search(r"http://127\.0\.0\.1:\S+", process.log.read_text()))[0]
    page.goto(url)
    expect(page.locator("#score")).to_contain_text("Live")
    gate.touch()
    expect(page.locator("#score")).to_contain_text("Won")
    assert process.wait(60) == 0
    assert all(asked.startswith(url) for asked in page.asked)
    assert_same_arrays(
        stringnet.read_run(tmp_path / "run"), fly(scenario, {"strategy.controller": "gated:same"}, allow_code=True)
    )


def test_the_page_shows_who_acts_who_is_heard_and_unnamed_tracks_beside_the_truth(page, tmp_path, fly):
    lost = [{"at": 5, "node": "coordinator", "kind": "crash", "duration": 100}]
    sensing = {"identities": False, "position_noise": 0.5, "period": 0.2}
    run = fly(herding(duration=25, faults=lost, sensing=sensing), {"defenders.sensing_radius": 200})
    cli("view", run.folder, "--no-open")
    page.goto((run.folder / "view.html").as_uri())
    page.keyboard.press("End")
    for box in ("#radio", "#tracks"):
        page.check(box)
    page.select_option("#who", "0")
    expect(page.locator("#coordinator")).to_contain_text("acts as coordinator")
    expect(page.locator("#hears")).to_have_text("1, 2, 3")
    tracks = page.evaluate("networkView(0).tracks.map(([i, , , dx, dy]) => [i, Math.hypot(dx, dy) * run.quantum])")
    assert sorted(i for i, _ in tracks) == [0, 1, 2, 3] and max(error for _, error in tracks) < 3


@pytest.mark.long
def test_the_page_draws_the_site_and_follows_a_net_on_a_click(page, fly):
    run = fly(EXAMPLES / "sites" / "narrow-gate.toml")
    cli("view", run.folder, "--no-open")
    page.goto((run.folder / "view.html").as_uri())
    page.locator("#scrub").fill("140")
    page.click("#next")
    settle(page)
    assert page.evaluate("mainCamera.scale * run.string") > 30  # pixels to a string
    page.keyboard.press("d")
    settle(page)
    expect(page.locator("#main-view figcaption")).to_have_text("Free view")
    centre = run.arrays()["defenders"][2800, :, :2].mean(axis=0)
    x, y = page.evaluate("(at) => mainCamera.toPixel(at)", centre.tolist())
    page.click("#field", position={"x": x, "y": y})
    expect(page.locator("#main-view figcaption")).to_contain_text("net: herd")
    page.locator("#scrub").fill("148")
    settle(page)
    assert page.evaluate("[mainCamera.x, mainCamera.y]") == pytest.approx(
        run.arrays()["defenders"][2960, :, :2].mean(axis=0), abs=5
    )
    page.click("#zoom-out", click_count=3)
    settle(page)
    colour = "(at) => [...$('field').getContext('2d').getImageData(...mainCamera.toPixel(at), 1, 1).data]"
    assert page.evaluate(colour, [-40, 307]) == [0xC8, 0xC4, 0xBC, 255]


@pytest.mark.long
@pytest.mark.parametrize(("page", "least_string"), [(DESKTOP, 18), (PHONE, 10)], indirect=["page"])
def test_at_the_split_every_engagement_is_in_view_with_strings_that_can_be_told_apart(
    page, least_string, paper_3, tmp_path
):
    show(page, run_page(paper_3), tmp_path)
    arrays = paper_3.arrays()
    split = 2 * math.ceil(paper_3.summary["splits"][0]["t"] / DT / 2)  # the page has every second tick
    assert sorted(len(swarm) for _, swarm in engagements_after_split(paper_3, split)) == [1, 1, 4, 4, 4]
    views = range(1, page.locator(".close-up").count() + 1)

    def shows(view, screenshot, tick, members, swarm):
        defenders = on_screen(page, arrays["defenders"][tick, members, :2], view)
        attackers = on_screen(page, arrays["attackers"][tick, swarm, :2], view)
        if defenders is None or attackers is None:
            return False
        pixel_of = dict(zip(members, defenders, strict=True))
        strings = [(pixel_of[a], pixel_of[b]) for a, b in strings_at(arrays, tick) if {a, b} <= set(members)]
        assert len(strings) == len(members) - 1
        return (
            screenshot.has(DEFENDER, defenders)
            and screenshot.has(ATTACKER, attackers)
            and screenshot.has(STRING, [(a + b) / 2 for a, b in strings])
            and all(math.dist(a, b) >= least_string for a, b in strings)
        )

    for tick in (split, split + 30, split + 80):
        go_to(page, tick * DT)
        screenshot = Screenshot(page)
        for members, swarm in engagements_after_split(paper_3, tick):
            assert any(shows(view, screenshot, tick, members, swarm) for view in views), (tick, members)


@pytest.mark.long
def test_the_views_keep_their_places_and_each_engagement_keeps_its_view(page, paper_3, tmp_path):
    show(page, run_page(paper_3), tmp_path)
    script = """(times) => times.map((t) => {
        seek(t);
        drawStage(1);
        const figures = [...$("stage").children];
        return [JSON.stringify(figures.map((f) => f.getBoundingClientRect())), figures.map((f) => f.innerText)];
    })"""
    times = list(range(2, 92, 2))
    forward = page.evaluate(script, times)
    assert page.evaluate(script, times[::-7]) == forward[::-7]
    assert len({layout for layout, _ in forward}) == 1
    views_of = {}  # by the defender that a caption names
    for _, captions in forward:
        for view, caption in enumerate(captions):
            for defender in re.findall(r"D\d+", caption):
                views_of.setdefault(defender, set()).add(view)
    assert len(views_of) >= 7 and all(len(views) == 1 for views in views_of.values())


@pytest.mark.long
def test_the_page_names_and_draws_what_holds_a_defender_that_stands_still(page, fly, tmp_path):
    faults = [{"at": 40, "node": "leader", "kind": "crash"}]
    rough = {"network.latency": 0.5, "network.loss": 0.3, "faults": faults, "duration": 56}
    run = fly(ROOT / "core" / "scenario" / "starter.toml", rough)
    arrays = run.arrays()
    tick = round(55 / DT)
    places = arrays["defenders"][tick, :, :2]
    [crashed] = np.flatnonzero(arrays["defender_lost"][tick])
    neighbours = np.argsort(np.linalg.norm(places - places[crashed], axis=1))[1:3]
    held = int(neighbours.max())
    assert np.ptp(arrays["defenders"][tick - 200 : tick, held, :2], axis=0).max() < 0.1

    show(page, run_page(run), tmp_path, f"#t=55&defender={held}")
    words = page.text_content("#limit")
    assert re.fullmatch(rf"It has stood still for 1\d s\. Held by the keep-out region of defender-{crashed}\.", words)

    def vector(selector):
        return [float(part) for part in re.search(r"\((.*), (.*)\)", page.text_content(selector)).groups()]

    decision = Decisions(run.scenario, Reader(run.folder).records()).at(held, tick)
    assert vector("#applied") == pytest.approx(arrays["defender_command"][tick, held], abs=0.1)
    assert complex(*vector("#nominal")) == pytest.approx(decision.nominal, abs=0.15)
    assert complex(*vector("#goal")) == pytest.approx(decision.goal, abs=0.1)
    assert abs(decision.nominal) > 1 and "its slot in the net" in page.text_content("#goal")
    [region] = decision.regions
    outline = on_screen(page, [(corner.real, corner.imag) for corner in region.corners])
    assert Screenshot(page).has(BREACH_COLOUR, outline, reach=2)


@pytest.mark.long
def test_a_stopping_set_reaches_to_where_braking_would_end(page, split_run, tmp_path):
    motion = split_run.arrays()["defenders"]
    speeds = np.linalg.norm(motion[:400:20, :, 2:], axis=2)
    second, defender = np.unravel_index(speeds.argmax(), speeds.shape)
    place, velocity = np.split(motion[20 * second, defender], 2)
    drag, brake, speed = split_run.scenario.world.drag, split_run.scenario.defenders.max_accel, speeds.max()
    length = speed / drag - brake / drag**2 * math.log1p(drag * speed / brake)  # of v' = -brake - drag v
    show(page, run_page(split_run), tmp_path, f"#t={second}&defender={defender}")
    drawn = page.evaluate("decisionOf(view.selected).stoppingSet.at(-1)")
    assert length > 1 and drawn == pytest.approx(velocity / speed * length, abs=speed * DT + 0.2)

    page.keyboard.press("Escape")
    page.check("#stopping")
    page.evaluate("([x, y]) => { pan(0, 0); Object.assign(mainCamera, { x, y, scale: 40 }); }", place.tolist())
    settle(page)
    assert Screenshot(page).has("#9dd2ef", on_screen(page, place + velocity / speed * length))


def test_the_page_opens_with_every_attacker_in_view_and_labels_the_robots(page, split_run, tmp_path):
    page.add_init_script(
        """const fillText = CanvasRenderingContext2D.prototype.fillText;
        window.written = {};
        CanvasRenderingContext2D.prototype.fillText = function (text, x, y) {
            if (this.canvas.id === "field") written[text] = [x, y];
            fillText.call(this, text, x, y);
        };"""
    )
    show(page, run_page(split_run), tmp_path)
    arrays = split_run.arrays()
    assert Screenshot(page).has(ATTACKER, on_screen(page, arrays["attackers"][0, :, :2]))

    split = split_run.summary["splits"][0]["t"]
    page.locator("[data-kind=split-seen]").first.click()
    go_to(page, round(split))
    corner = page.locator("#field").bounding_box()
    written = page.evaluate("written")
    for j, pixel in enumerate(on_screen(page, arrays["defenders"][round(round(split) / DT), :, :2])):
        assert math.dist(np.add(written[f"D{j}"], (corner["x"], corner["y"])), pixel) < 30
    assert {"A0", "A7"} <= set(written)


@pytest.mark.long
def test_a_click_on_an_event_moves_the_time_and_the_camera_to_it(page, split_run, tmp_path):
    show(page, run_page(split_run), tmp_path)
    event = next(event for event in split_run.events if event["kind"] == "intercepted")
    place = split_run.arrays()["attackers"][round(event["t"] / DT), event["attacker"], :2]
    ends = [place, np.add(place, (split_run.scenario.defenders.string_length, 0))]
    before = math.dist(*on_screen(page, ends))

    page.locator("[data-kind=intercepted]").first.click()
    settle(page)
    field = page.locator("#field").bounding_box()
    assert page.text_content("#clock") == f"{event['t']:.1f} s"
    assert event["text"] in page.text_content("#main-view figcaption")
    centre = (field["x"] + field["width"] / 2, field["y"] + field["height"] / 2)
    assert math.dist(on_screen(page, place)[0], centre) < 5
    assert math.dist(*on_screen(page, ends)) > 5 * before

    page.click("#fit")
    settle(page)
    assert on_screen(page, split_run.scenario.world.protected.center) is not None


@pytest.mark.long
@pytest.mark.parametrize("page", [PHONE], indirect=True)
def test_a_phone_shows_the_whole_page_and_obeys_taps_drags_and_pinches(page, split_run, tmp_path):
    t = round(split_run.summary["splits"][0]["t"]) + 3
    show(page, run_page(split_run), tmp_path, f"#t={t}")
    assert page.evaluate("[innerWidth, document.documentElement.scrollWidth]") == [390, 390]
    for control in page.locator("#tools button, #play, #speed, #who").all():
        box = control.bounding_box()
        assert min(box["width"], box["height"]) >= 36 and box["x"] + box["width"] <= 390 and box["y"] < 750 - 36

    touches = page.context.new_cdp_session(page)

    def swipe(*fingers):
        """Each finger is its first and last pixel."""
        for share in (0, 0.25, 0.5, 0.75, 1):
            points = [dict(zip("xy", np.add(a, share * np.subtract(b, a)).tolist(), strict=True)) for a, b in fingers]
            kind = "touchMove" if share else "touchStart"
            touches.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": points})
        touches.send("Input.dispatchTouchEvent", {"type": "touchEnd", "touchPoints": []})
        settle(page)

    marks = [(150, 0), (250, 0)]  # [m]
    left, right = on_screen(page, marks)
    middle = (left + right) / 2
    across, down = np.array([(20, 0), (0, 48)])  # [pixels]
    swipe((middle - across, middle - 2 * across), (middle + across, middle + 2 * across))
    pinched = on_screen(page, marks)
    assert pinched == pytest.approx(np.array([2 * left - middle, 2 * right - middle]), abs=3)
    swipe((middle, middle + down))
    assert on_screen(page, marks) == pytest.approx(pinched + down, abs=3)
    assert page.evaluate("[scrollY, visualViewport.scale]") == [0, 1]

    lead = int(re.search(r"D(\d+)", page.locator(".close-up").first.inner_text())[1])
    page.touchscreen.tap(*on_screen(page, split_run.arrays()["defenders"][round(t / DT), lead, :2], view=1)[0])
    settle(page)
    assert page.input_value("#who") == str(lead)
    expect(page.locator("#limit")).to_be_in_viewport()
    page.locator("[data-kind=herded]").last.tap()
    expect(page.locator("#main-view figcaption")).to_contain_text("herded")
    expect(page.locator("#field")).to_be_in_viewport(ratio=0.99)


@pytest.mark.long
def test_with_more_engagements_than_close_ups_nets_come_first_and_each_can_be_followed(page, tmp_path):
    count = 40  # defender k has attacker k, and defenders 38 and 39 become a net at 3 s
    scenario = stringnet.load_scenario("paper-3")
    header = page_header("many", scenario.world, scenario.defenders, count, count)

    def ring(radii):
        angles = np.arange(count) * 2 * np.pi / count
        return np.rint(np.column_stack([np.cos(angles), np.sin(angles)]) * radii / header["quantum"]).ravel().tolist()

    ranges = 900 + 5 * np.arange(count)[:, None]
    frames = [
        {
            "t": t / 2,
            "a": ring(ranges),
            "d": ring(500),
            "strings": [],
            "lost": [],
            "status": str(int(t >= 12)) + "0" * 39,
        }
        for t in range(30)
    ]
    roles = [[0, k, "intercept", None, [k], ""] for k in range(count)]
    roles += [[3, k, "gather", 38, [38, 39], ""] for k in (38, 39)]
    show(page, page_html(header | {"frames": frames, "roles": roles}), tmp_path)

    def captions(t):
        go_to(page, t)
        return page.locator(".close-up span").all_text_contents()

    first = captions(1)
    assert 4 <= len(first) <= 8 and first == [f"D{k} intercepts A{k}" for k in range(len(first))]
    with_net = [*first[:-1], "D38's net: gather · 2 attackers"]
    assert captions(4) == with_net
    assert captions(7) == ["A0 intercepted at 6 s", *with_net[1:]]
    assert captions(10) == [first[-1], *with_net[1:]]

    script = "() => Array.from({ length: 38 }, () => ($('next').click(), view.focus().caption))"
    assert page.text_content("#next") == "Next of 38"
    assert len(set(page.evaluate(script))) == 38


@pytest.mark.long
def test_unknown_positions_and_a_page_without_frames_are_drawn_without_an_error(page, tmp_path):
    scenario = stringnet.load_scenario("paper-3")
    header = page_header("unknown", scenario.world, scenario.defenders, 0, 2)
    show(page, page_html(header), tmp_path)
    assert on_screen(page, [area.center for area in scenario.world.safe_areas]) is not None

    common = {"d": [2000, 0, None, None], "strings": [0, 1], "lost": []}
    frames = [common | {"t": 50 + t, "a": [None, None, 0, 3000][: 4 * t], "status": "-0"[: 2 * t]} for t in range(4)]
    roles = [[50, j, "seek", 1, [0, 1], ""] for j in (0, 1)]
    show(page, page_html(header | {"frames": frames, "roles": roles}), tmp_path, "#t=52&defender=1")
    page.keyboard.press("f")
    settle(page)
    screenshot = Screenshot(page)
    assert screenshot.has(DEFENDER, on_screen(page, (200, 0))) and screenshot.has(ATTACKER, on_screen(page, (0, 300)))
