"""Positions given the short ways: as a CSV file, or as a count, a centre and a spread."""

import cmath
import csv
import math
import re
from pathlib import Path
from typing import Annotated, Any

from msgspec import Meta

from stringnet.core.errors import InputError
from stringnet.core.files import read_text
from stringnet.core.settings import MOST_AGENTS, Point, Positive, Table, doc
from stringnet.core.typed import convert

GOLDEN_ANGLE = math.pi * (3 - math.sqrt(5))
PLAIN = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)([eE][+-]?\d+)?")
MAYBE_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
SPREADSHEET_ERROR = re.compile(r"#{3,}|#N/?[ADV]|#[A-Z¡¿/0]+[!?]")
COLUMN = re.compile(r"([xy])(\s*[\[(]\s*m\s*[\])]|_m)?")


class Cluster(Table, frozen=True):
    count: Annotated[int, Meta(ge=1, le=MOST_AGENTS), doc("In place of positions: how many, evenly over a disc.")]
    center: Annotated[Point, doc("The centre of that disc [m].")]
    spread: Annotated[Positive, doc("The radius of that disc [m].")]


SHORTHAND = Cluster.__struct_fields__


def sunflower(count: int, centre: complex, spread: float) -> list[list[float]]:
    """Evenly spaced points that fill a disc."""
    points = (centre + cmath.rect(spread * math.sqrt(k / max(count - 1, 1)), k * GOLDEN_ANGLE) for k in range(count))
    return [[round(point.real, 4), round(point.imag, 4)] for point in points]


def expand(table: Any, key: str, folder: Path) -> None:
    """Replace a table's shorthand by a list of positions."""
    if not isinstance(table, dict):
        return
    if short := {name: table.pop(name) for name in SHORTHAND if name in table}:
        if "positions" in table:
            raise InputError(f"{key}: give either positions, or count, center and spread")
        cluster = convert(short, Cluster, key)
        table["positions"] = sunflower(cluster.count, complex(*cluster.center), cluster.spread)
    elif isinstance(table.get("positions"), str):
        try:
            table["positions"] = read_positions(folder / table["positions"])
        except InputError as error:
            raise InputError(f"{key}.positions: {error}") from None


def read_positions(path: Path) -> list[list[float]]:
    """The columns x and y of a CSV file, or its only two columns if it has no header."""
    lines = read_text(path).split("\n")
    if len(lines) > 20 * MOST_AGENTS:
        raise InputError(f"{path}: has more rows than the limit of {MOST_AGENTS} agents")
    for delimiter in ";\t|,":
        try:
            rows = [
                (n, [cell.strip() for cell in row])
                for n, row in enumerate(csv.reader(lines, delimiter=delimiter, skipinitialspace=True), 1)
            ]
        except csv.Error as error:
            raise InputError(f"{path}: is not valid CSV: {error}") from None
        for n, row in rows:  # these would otherwise pass for comments
            if any(row[1:]) and SPREADSHEET_ERROR.fullmatch(row[0]):
                raise InputError(f"{path}: line {n}: {row[0]!a} is a spreadsheet's error, not a number")
        rows = [(n, row) for n, row in rows if any(row) and not row[0].startswith("#")]
        if cells := _coordinate_cells(rows, path):
            return _numbers(cells, path, delimiter)
    raise InputError(f"{path}: needs columns headed x and y, or exactly two columns of numbers")


def _coordinate_cells(rows: list[tuple[int, list[str]]], path: Path) -> list[tuple[int, list[str]]]:
    for index, (line, row) in enumerate(rows):
        names = [match[1] if (match := COLUMN.fullmatch(cell.lower())) else "" for cell in row]
        if "x" in names and "y" in names:
            if names.count("x") > 1 or names.count("y") > 1:
                raise InputError(f"{path}: line {line}: has two columns of the same name")
            for n, later in rows[index + 1 :]:
                if any(later[len(row) :]):
                    raise InputError(
                        f"{path}: line {n}: has more cells than the header; with decimal commas, separate by ;"
                    )
            padded = [(n, later + [""] * len(row)) for n, later in rows[index + 1 :]]
            return [(n, [later[names.index("x")], later[names.index("y")]]) for n, later in padded]
    filled = [(n, [cell for cell in row if cell]) for n, row in rows]
    start = next((k for k, (_, row) in enumerate(filled) if any(map(PLAIN.fullmatch, row))), len(filled))
    return filled[start:] if all(len(row) == 2 for _, row in filled[start:]) else []


def _numbers(cells: list[tuple[int, list[str]]], path: Path, delimiter: str) -> list[list[float]]:
    texts = [(line, cell.replace("\u2212", "-")) for line, row in cells for cell in row]
    for line, text in texts:
        if not PLAIN.fullmatch(text):
            raise InputError(f"{path}: line {line}: {text!a} is not a plain number, such as -1234.5")
    marked = {mark: [(line, text) for line, text in texts if mark in text] for mark in ".,"}
    if marked["."] and marked[","]:
        line, text = marked[","][0]
        raise InputError(f"{path}: line {line}: {text!r} has a comma where others have a point; use one decimal mark")
    # The mark that does not go with the delimiter may be grouping thousands.
    doubtful = marked["." if delimiter == ";" else ","]
    if doubtful and all(MAYBE_THOUSANDS.fullmatch(text) for _, text in doubtful):
        line, text = doubtful[0]
        raise InputError(
            f"{path}: line {line}: {text!r} may hold a decimal or a thousands mark; add a digit or drop the mark"
        )
    values = [float(text.replace(",", ".")) for _, text in texts]
    return [values[k : k + 2] for k in range(0, len(values), 2)]
