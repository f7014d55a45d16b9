"""Follows the tutorial in an empty folder, and rewrites its output and its pictures from what happens.

A block of commands may be followed by `<!-- output: PATTERN -->` and a text block. That block holds the lines of the
commands' output in which the regular expression is found.
"""

import io
import os
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from PIL import Image
from playwright.sync_api import sync_playwright

DOCS = Path(__file__).resolve().parent
PAGE = DOCS / "tutorial.md"
STEP = re.compile(
    r"```(?P<language>sh|python)\n(?P<code>.*?)```\n"
    r"(?:\n<!-- output: (?P<pattern>[^\n]*) -->\n```text\n(?P<output>.*?)```\n)?",
    re.DOTALL,
)
FIRST_STEP = "\n## 1. "  # the commands before this install stringnet
CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
QUIET = ["--disable-quic", "--disable-background-networking", "--disable-component-update", "--disable-sync"]
PICTURE_WIDTH = 1200  # [pixels]


def printed(language: str, code: str, folder: Path, programs: Path) -> str:
    """What a block prints in `folder`, with no desktop and with the folder `programs` first on the PATH."""
    unwanted = ("DISPLAY", "WAYLAND_DISPLAY", "BROWSER", "FORCE_COLOR")
    environment = {name: value for name, value in os.environ.items() if name not in unwanted}
    environment |= {"PATH": f"{programs}{os.pathsep}{os.environ['PATH']}", "COLUMNS": "100"}
    command = ["bash", "-ec", code] if language == "sh" else [str(programs / "python"), "-c", code]
    done = subprocess.run(
        command, cwd=folder, env=environment, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True
    )
    if done.returncode:
        raise RuntimeError(f"the tutorial's step failed:\n{code}\n{done.stdout[-3000:]}")
    return done.stdout


def excerpt(output: str, pattern: str) -> str:
    """The lines in which the pattern is found."""
    shown = [line.rstrip() for line in output.splitlines() if re.search(pattern, line)]
    if not shown:
        raise RuntimeError(f"the tutorial's pattern {pattern} is in no line of this output:\n{output[-3000:]}")
    return "\n".join(shown) + "\n"


def followed(folder: Path, programs: Path) -> str:
    """Run every step after the installation in `folder`, and return the page with the output that they gave."""

    def with_output(step: re.Match[str]) -> str:
        output = printed(step["language"], step["code"], folder, programs)
        if not step["pattern"]:
            return step[0]
        before_output = step.string[step.start() : step.start("output")]
        return before_output + excerpt(output, step["pattern"]) + "```\n"

    installation, heading, steps = PAGE.read_text("utf-8").partition(FIRST_STEP)
    return installation + heading + STEP.sub(with_output, steps)


def draw_pictures(folder: Path, programs: Path) -> None:
    """Store the pictures of a tutorial that was followed in `folder`."""
    _store(Image.open(folder / "first-start.png"), "start", largest=640)
    _store(_held_defender(folder / "runs" / "rough" / "view.html"), "viewer")
    plot = next(line for line in PAGE.read_text("utf-8").splitlines() if line.endswith("--out loss.pdf"))
    printed("sh", plot.replace(".pdf", ".png"), folder, programs)
    _store(Image.open(folder / "loss.png"), "loss")


def _held_defender(replay: Path) -> Image.Image:
    """The viewer, at the time and with the defender that the tutorial asks about."""
    defender, time = re.findall(r"explain \S+ --defender (\d+) --at (\d+)", PAGE.read_text("utf-8"))[0]
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=CHROMIUM, args=QUIET)
        page = browser.new_page(viewport={"width": PICTURE_WIDTH, "height": 750}, offline=True)
        page.goto(f"{replay.as_uri()}#t={time}&defender={defender}")
        page.wait_for_function("() => !view.stale")
        screenshot = page.screenshot()
        browser.close()
    return Image.open(io.BytesIO(screenshot))


def _store(picture: Image.Image, name: str, largest: int = PICTURE_WIDTH) -> None:
    """With a palette, which keeps the file small, and no side longer than `largest` [pixels]."""
    picture = picture.convert("RGB")
    picture.thumbnail((largest, largest))
    paletted = picture.quantize(128, Image.Quantize.FASTOCTREE, dither=Image.Dither.NONE)
    paletted.save(DOCS / "images" / f"tutorial-{name}.png", optimize=True)


def main() -> None:
    """Rewrite the page and its pictures."""
    programs = Path(sys.executable).parent
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "examples").symlink_to(DOCS.parent / "examples")
        PAGE.write_text(followed(folder, programs), "utf-8")
        draw_pictures(folder, programs)


if __name__ == "__main__":
    main()
