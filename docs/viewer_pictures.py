"""Make the screenshots of viewer.md from a stored run of paper-3: python docs/viewer_pictures.py RUN_DIR."""

import io
import shutil
import sys
import tempfile
from pathlib import Path
from typing import Any

from PIL import Image
from playwright.sync_api import sync_playwright

from stringnet.sim.output.pictures.replay import run_page
from stringnet.sim.output.stored import Run

IMAGES = Path(__file__).parent / "images"
CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
QUIET = ["--disable-quic", "--disable-background-networking", "--disable-component-update", "--disable-sync"]
DEVICES: dict[str, dict[str, Any]] = {
    "desktop": {"viewport": {"width": 1280, "height": 800}},
    "phone": {"viewport": {"width": 390, "height": 750}, "has_touch": True, "is_mobile": True},
}
AFTER_SPLIT = 1.5  # [s]


def main(folder: Path) -> None:
    """Write a screenshot for each device."""
    run = Run(folder)
    t = run.summary["splits"][0]["t"] + AFTER_SPLIT
    with tempfile.TemporaryDirectory() as scratch, sync_playwright() as playwright:
        html = Path(scratch) / "view.html"
        html.write_text(run_page(run), "utf-8")
        browser = playwright.chromium.launch(executable_path=CHROMIUM, args=QUIET)
        for name, device in DEVICES.items():
            page = browser.new_page(offline=True, **device)
            page.goto(f"{html.as_uri()}#t={t}")
            page.wait_for_function("() => !view.stale")  # the cameras have come to rest
            picture = Image.open(io.BytesIO(page.screenshot())).convert("RGB")
            paletted = picture.quantize(256, Image.Quantize.FASTOCTREE, dither=Image.Dither.NONE)
            paletted.save(IMAGES / f"viewer-{name}.png", optimize=True)
        browser.close()


if __name__ == "__main__":
    main(Path(sys.argv[1]))
