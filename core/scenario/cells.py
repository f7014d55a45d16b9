"""The numbers in a table's cells: their decimal and thousands marks, and their units."""

import re
from typing import NamedTuple

import numpy as np

from stringnet.core.errors import InputError
from stringnet.core.geometry.plane import Floats

LENGTHS = {
    1.0: ("", "m", "metre", "meter"),
    1e-3: ("mm", "millimetre", "millimeter"),
    1e-2: ("cm", "centimetre", "centimeter"),
    1e3: ("km", "kilometre", "kilometer"),
    0.3048: ("ft", "feet", "foot"),
    0.0254: ("in", "inch", "inches"),
    0.9144: ("yd", "yard"),
    1609.344: ("mi", "mile"),
    0.0: ("°", "deg", "degree", "dd", "wgs84"),  # not a length
}
UNITS = {
    name + plural: size for size, names in LENGTHS.items() for name in names for plural in ("", "s" * (len(name) > 3))
}
NUMBER = re.compile(r"([+-]?)\s*(\d[\d.,'’ \u00a0\u202f]*?|[.,]\d+)([eE][+-]?\d+)?\s*([a-zA-Z°]*)")
SPACED = re.compile(r"\d{1,3}(['’ \u00a0\u202f]\d{3})+([.,]\d*)?")
MAYBE_THOUSANDS = re.compile(r"[1-9]\d{0,2}[.,]\d{3}")


class Cell(NamedTuple):
    line: int
    text: str
    unit: str  # of its column


def unit_in(text: str) -> str:
    """The unit in the likes of `(mm)`, `_km`, `/ m` and `in feet`."""
    return re.sub(r"^in (?=\S)", "", text.lower().strip(" _-/,[]()"))


def _parts(text: str) -> tuple[str, str, str, str] | None:
    """Its sign, its digits with their marks, its exponent and its unit."""
    match = NUMBER.fullmatch(text.replace("\u2212", "-").replace("\u2013", "-"))
    if not match or match[4].lower() not in UNITS:
        return None
    digits = re.sub(r"[^\d.,]", "", match[2]) if SPACED.fullmatch(match[2]) else match[2]
    return (match[1], digits, match[3] or "", match[4].lower()) if _readings(digits) else None


def is_number(text: str) -> bool:
    return _parts(text) is not None


def _readings(digits: str) -> dict[str, str]:
    """For each decimal mark under which these digits are a number, that number."""
    found = {}
    for decimal, grouping in (".,", ",."):
        whole = rf"(\d*|[1-9]\d{{0,2}}(\{grouping}\d{{3}})+)"
        if re.fullmatch(rf"{whole}(\{decimal}\d*)?", digits):
            found[decimal] = digits.replace(grouping, "").replace(decimal, ".")
    return found


def _decimal_mark(numbers: list[tuple[Cell, str]], delimiter: str, small: bool) -> str:
    settled = {
        mark: cell for cell, digits in reversed(numbers) if len(marks := _readings(digits)) == 1 for mark in marks
    }
    if len(settled) == 2:
        line, text, _ = settled[","]
        raise InputError(f"line {line}: {text!r} has a comma where others have a point; use one decimal mark")
    doubtful = {digits[-4]: cell for cell, digits in reversed(numbers) if MAYBE_THOUSANDS.fullmatch(digits)}
    if settled or not doubtful:
        return next(iter(settled), ".")
    # The mark that does not go with the delimiter may be grouping thousands.
    if len(doubtful) == 1 and (small or ("," if delimiter == ";" else ".") in doubtful):
        return next(iter(doubtful))
    line, text, _ = min(doubtful.values())
    raise InputError(f"line {line}: {text!r} may hold a decimal or a thousands mark; add a digit or drop the mark")


def numbers(rows: list[list[Cell]], delimiter: str, degrees: bool = False) -> Floats:
    """Rows of two, in metres; or with `degrees` as they stand."""
    parsed = []
    for cell in (cell for row in rows for cell in row):
        if (parts := _parts(cell.text)) is None:
            raise InputError(f"line {cell.line}: {cell.text!a} is not a plain number, such as -1234.5")
        if (unit := parts[3] or cell.unit) not in UNITS or (UNITS[unit] == 0 and not degrees):
            raise InputError(f"line {cell.line}: its unit {unit!a} is not a known length; use m, mm, cm, km or ft")
        parsed.append((cell, *parts[:3], 1.0 if degrees else UNITS[unit]))
    mark = _decimal_mark([(cell, digits) for cell, _, digits, _, _ in parsed], delimiter, degrees)
    values = [
        value if size == 1 else round(value * size, 9)
        for _, sign, digits, exponent, size in parsed
        for value in [float(sign + _readings(digits)[mark] + exponent)]
    ]
    return np.array(values).reshape(-1, 2)
