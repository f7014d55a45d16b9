"""The viewer as one HTML file, and the form in which it takes its data: a header, and pieces that add to its lists."""

import json
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

Piece = dict[str, list[Any]]  # `addPiece` in viewer-data.js names the lists, and the fields of each

# In the order in which they run. A script may use what an earlier one defines.
SCRIPTS = ("viewer-data.js", "viewer-source.js", "viewer-drawing.js", "viewer-panels.js", "viewer.js")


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
