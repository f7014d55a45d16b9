"""The replay page in headless Chromium."""

import re
import shutil

import pytest
from playwright.sync_api import expect, sync_playwright
from support import DATA, EXAMPLES, assert_same_arrays, cli, herding, until, write

import stringnet

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
QUIET = ["--disable-quic", "--disable-background-networking", "--disable-component-update", "--disable-sync"]
pytestmark = pytest.mark.skipif(not CHROMIUM, reason="needs Chromium on the PATH")


@pytest.fixture
def page():
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=CHROMIUM, args=QUIET)
        page = browser.new_page(viewport={"width": 1280, "height": 800})
        page.errors, page.asked = [], []
        page.on("console", lambda message: page.errors.append(message.text) if message.type == "error" else None)
        page.on("pageerror", lambda error: page.errors.append(error))
        page.on("request", lambda request: page.asked.append(request.url))
        expect.set_options(timeout=60_000)
        yield page
        browser.close()
    assert page.errors == []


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
    page.wait_for_function("() => !view.stale")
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


def test_the_page_of_a_run_that_did_not_record_the_air_opens(page, tmp_path):
    cli("view", DATA / "formats" / "2" / "run", "--out", tmp_path / "view.html", "--no-open")
    page.goto((tmp_path / "view.html").as_uri())
    expect(page.locator("#score")).to_contain_text("in play")
    expect(page.locator("#air-kinds")).to_be_empty()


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


def test_the_page_draws_the_site_and_follows_a_net_on_a_click(page, fly):
    run = fly(EXAMPLES / "sites" / "narrow-gate.toml")
    cli("view", run.folder, "--no-open")
    page.goto((run.folder / "view.html").as_uri())
    page.locator("#scrub").fill("140")
    page.click("#next")
    page.wait_for_function("() => !view.stale")
    assert page.evaluate("mainCamera.scale * run.string") > 30  # pixels to a string
    page.keyboard.press("d")
    page.wait_for_function("() => !view.stale")
    expect(page.locator("#main-view figcaption")).to_have_text("Free view")
    centre = run.arrays()["defenders"][2800, :, :2].mean(axis=0)
    x, y = page.evaluate("(at) => mainCamera.toPixel(at)", centre.tolist())
    page.click("#field", position={"x": x, "y": y})
    expect(page.locator("#main-view figcaption")).to_contain_text("net: herd")
    page.locator("#scrub").fill("148")
    page.wait_for_function("() => !view.stale")
    assert page.evaluate("[mainCamera.x, mainCamera.y]") == pytest.approx(
        run.arrays()["defenders"][2960, :, :2].mean(axis=0), abs=5
    )
    colour = "(at) => [...$('field').getContext('2d').getImageData(...mainCamera.toPixel(at), 1, 1).data]"
    assert page.evaluate(colour, [-40, 307]) == [0xC8, 0xC4, 0xBC, 255]
