"""The look shared by every figure. It is the same whatever the user's own Matplotlib settings are."""

import warnings
from pathlib import Path
from typing import Any

import matplotlib.style
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from stringnet.core.errors import InputError
from stringnet.sim.output.pictures.colours import ATTACKER, DEFENDER, PROTECTED, SAFE, STRING

own_style = matplotlib.style.context("default")  # decorates whatever draws
SERIES = (
    (DEFENDER, "o"),
    (ATTACKER, "^"),
    (SAFE, "s"),
    (PROTECTED, "D"),
    ("#e69f00", "v"),
    ("#56b4e9", "P"),
    (STRING, "X"),
)
FORMATS = (".png", ".svg", ".pdf")
VECTOR_SETTINGS: dict[Any, Any] = {
    "pdf.fonttype": 42,  # publishers refuse the default Type 3 fonts
    "svg.fonttype": "none",  # text stays text, and is not drawn as outlines
    "svg.hashsalt": "stringnet",  # the same figure gives the same file
}
UNDATED = {".pdf": {"CreationDate": None}, ".svg": {"Date": None}}


def literal(text: object, most: int = 80) -> str:
    """A user's text, safe from Matplotlib's reading of $ as mathematics."""
    words = "".join(char if char.isprintable() else " " for char in str(text))
    if len(words) > most:
        words = words[: most - 1] + "…"
    return words.replace("$", r"\$")


def value_text(value: object) -> str:
    """A key's value as a reader expects it: 250000 and true, in place of 250000.0 and True."""
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, float):
        return f"{value:.10g}"
    return str(value)


def new_figure(width: float, height: float, rows: int = 1, columns: int = 1) -> tuple[Figure, list[Axes]]:
    """A figure of this size [inches], and its panels row by row."""
    figure = Figure((width, height), dpi=130, layout="constrained")
    panels: list[Axes] = list(figure.subplots(rows, columns, squeeze=False).flat)
    for axes in panels:
        axes.spines[["top", "right"]].set_visible(False)
        axes.tick_params(labelsize=8)
    return figure, panels


def series(index: int) -> dict[str, Any]:
    """The colour and marker of a figure's curve number `index`, as keywords for Matplotlib."""
    colour, marker = SERIES[index % len(SERIES)]
    return {"color": colour, "marker": marker, "markersize": 5}


@own_style
def save(figure: Figure, path: Path) -> None:
    """Write the figure in the format that the path's ending names, making its folder if needed."""
    suffix = path.suffix.lower()
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with (
            warnings.catch_warnings(action="ignore", category=UserWarning),  # a glyph that the font lacks
            matplotlib.rc_context(VECTOR_SETTINGS),
        ):
            figure.savefig(path, metadata=UNDATED.get(suffix))
        if suffix == ".svg":
            from stringnet.sim.output.plots.svg_fonts import with_font

            path.write_text(with_font(path.read_text("utf-8")), "utf-8")
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}") from None
