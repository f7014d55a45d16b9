"""Makes images/fleet-view.png: `fleet view` of a simulated fleet, in which one defender is killed."""

import contextlib
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

from playwright.sync_api import Page, expect, sync_playwright

PICTURE = Path(__file__).with_name("images") / "fleet-view.png"
STRINGNET = [sys.executable, "-m", "stringnet"]
QUIET = ["--disable-quic", "--disable-background-networking", "--disable-component-update", "--disable-sync"]
DEFENDERS = 4


@contextlib.contextmanager
def running(folder: str, command: str) -> Iterator[subprocess.Popen[str]]:
    """A stringnet command in the background."""
    with subprocess.Popen([*STRINGNET, *command.split()], cwd=folder, stdout=subprocess.PIPE, text=True) as process:
        try:
            yield process
        finally:
            process.terminate()


@contextlib.contextmanager
def herding_fleet() -> Iterator[tuple[Page, list[subprocess.Popen[str]]]]:
    """The page of a fleet that has begun to herd, and the defenders' processes."""
    with contextlib.ExitStack() as stack:
        folder = stack.enter_context(tempfile.TemporaryDirectory())
        subprocess.run([*STRINGNET, "fleet", "init", "flight", "--radio", "udp"], cwd=folder, check=True)
        view = stack.enter_context(running(folder, "fleet view --port 0 --no-open"))
        assert view.stdout
        url = view.stdout.readline().split()[-1]
        for kind in ("simulator", "coordinator"):
            stack.enter_context(running(folder, f"node {kind}"))
        defenders = [stack.enter_context(running(folder, f"node defender --id {j}")) for j in range(DEFENDERS)]

        playwright = stack.enter_context(sync_playwright())
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=QUIET)
        page = browser.new_page(viewport={"width": 1000, "height": 560})
        page.goto(url)
        expect.set_options(timeout=120_000)
        expect(page.locator("[data-node=defender-0] .node-role")).to_contain_text("herd")
        yield page, defenders


def main() -> None:
    """Write the picture."""
    with herding_fleet() as (page, defenders):
        defenders[-1].kill()
        expect(page.locator("#nodes")).to_contain_text("silent for 3 s")
        page.screenshot(path=PICTURE)


if __name__ == "__main__":
    main()
