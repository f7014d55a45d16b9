"""The viewer as one HTML file, and the form in which it takes its data: a header, and pieces that add to its lists."""

import json
import math
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from stringnet.core.settings import Defenders, World
from stringnet.core.typed import plain

Piece = dict[str, list[Any]]  # `addPiece` in viewer-data.js names the lists, and the fields of each

# In the order in which they run. Each opens with a comment that gives its job.
SCRIPTS = (
    "viewer-data.js",
    "viewer-source.js",
    "viewer-elements.js",
    "viewer-engagements.js",
    "viewer-slots.js",
    "viewer-layout.js",
    "viewer-shapes.js",
    "viewer-site.js",
    "viewer-field.js",
    "viewer-decisions.js",
    "viewer-labels.js",
    "viewer-camera.js",
    "viewer-focus.js",
    "viewer-panes.js",
    "viewer-charts.js",
    "viewer-events.js",
    "viewer-detail.js",
    "viewer-gestures.js",
    "viewer-controls.js",
    "viewer.js",
)


def page_header(name: str, world: World, limits: Defenders, attackers: int, defenders: int) -> dict[str, Any]:
    """What the page must know before the first piece. `attackers` and `defenders` are counts."""
    return {
        "name": name,
        "world": plain(world),
        "quantum": 10 ** math.floor(math.log10(limits.string_length / 200)),  # positions are whole multiples of it [m]
        "string": limits.string_length,
        "accel": limits.max_accel,
        "contact": 2 * limits.radius,
        "attackers": attackers,
        "defenders": defenders,
    }


def merged(pieces: Iterable[Piece]) -> Piece:
    """These pieces as one."""
    whole: Piece = {}
    for piece in pieces:
        for name, items in piece.items():
            whole.setdefault(name, []).extend(items)
    return whole


def _joined(names: Iterable[str]) -> str:
    return "\n".join(Path(__file__).with_name(name).read_text("utf-8") for name in names)


def page(data: dict[str, Any], extension: Sequence[str] = ()) -> str:
    """The HTML for a header and a first piece, given as one dictionary.

    `extension` names further scripts and style sheets in this folder (see viewer-source.js). The data is JSON with
    every < escaped, so no text in it can become markup.
    """
    styles = ["viewer.css", *(name for name in extension if name.endswith(".css"))]
    scripts = [*SCRIPTS, *(name for name in extension if name.endswith(".js"))]
    payload = json.dumps(data, separators=(",", ":")).replace("<", "\\u003c")
    html = _joined(["viewer.html"])
    html = html.replace("/*STYLE*/", _joined(styles))
    html = html.replace("/*SCRIPT*/", _joined(scripts))
    return html.replace("/*DATA*/", payload)
