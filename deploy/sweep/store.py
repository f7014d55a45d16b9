"""A sweep's folder. The journal is the record; the CSV and the plots are made from it."""

import contextlib
import csv
import fcntl
import hashlib
import io
import json
import os
from collections.abc import Iterator
from os import PathLike
from pathlib import Path
from typing import Any

from stringnet.core.errors import InputError
from stringnet.core.files import check_format, new_folder, read_document
from stringnet.deploy.sweep.plan import FORMAT, Point
from stringnet.deploy.sweep.row import COLUMNS

MANIFEST, JOURNAL = "sweep.json", "journal.jsonl"
Row = dict[str, Any]


def as_cell(value: Any) -> Any:
    """Numbers stay numbers. Text that a spreadsheet would take for a formula, number or date gets a leading '."""
    if value is None or isinstance(value, int | float):
        return int(value) if isinstance(value, bool) else value
    text = value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)
    return text if not text or (text[0].isalpha() and text.lower() not in ("true", "false")) else f"'{text}"


def write_table(rows: list[Row], path: Path, columns: list[str]) -> None:
    buffer = io.StringIO()
    csv.writer(buffer).writerows([map(as_cell, columns), *([as_cell(row.get(key)) for key in columns] for row in rows)])
    text, draft = buffer.getvalue(), path.with_suffix(".part")
    draft.write_text(text, "utf-8" if text.isascii() else "utf-8-sig", newline="")  # Excel needs the mark for accents
    draft.replace(path)


def _manifest(folder: Path) -> dict[str, Any]:
    manifest = read_document(folder / MANIFEST, "JSON")
    check_format(manifest, FORMAT, folder / MANIFEST, "sweep results")
    return manifest


def read_sweep(folder: str | PathLike[str]) -> list[Row]:
    """The finished rows of a sweep, in the order of its grid."""
    path = Path(folder) / JOURNAL
    _manifest(path.parent)
    # What follows the last line end was cut short by a kill, and is run again.
    lines = path.read_bytes().split(b"\n")[:-1] if path.exists() else []
    try:
        rows = {row["run"]: row for row in map(json.loads, lines)}
    except (ValueError, LookupError, TypeError):
        raise InputError(f"{path}: is damaged") from None
    return [rows[run] for run in sorted(rows)]


class Store:
    def __init__(self, folder: Path, points: list[Point], judge: str | None) -> None:
        self.folder, self._points = folder, points
        digest = hashlib.sha256(
            json.dumps([[(point.labels, point.identity) for point in points], judge]).encode()
        ).hexdigest()
        if not (folder / MANIFEST).exists():
            new_folder(folder)
            manifest = {"format": FORMAT, "digest": digest, "runs": len(points), "labels": list(points[0].labels)}
            (folder / MANIFEST).write_text(json.dumps(manifest, indent=1) + "\n")
        elif _manifest(folder).get("digest") != digest:
            raise InputError(
                f"{folder}: holds a sweep with other scenarios, grid, seeds or settings; choose another folder"
            )
        self.rows: dict[int, Row] = {}

    @contextlib.contextmanager
    def opened(self) -> Iterator[None]:
        with (self.folder / JOURNAL).open("a+b", buffering=0) as self._journal:
            try:
                fcntl.flock(self._journal, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                raise InputError(f"{self.folder}: another sweep is running in it") from None
            self._journal.truncate((self.folder / JOURNAL).read_bytes().rfind(b"\n") + 1)
            self.rows = {row["run"]: row for row in read_sweep(self.folder)}
            try:
                yield
            finally:
                columns = ["run", *self._points[0].labels, *COLUMNS, *(key for row in self.table() for key in row)]
                write_table(self.table(), self.folder / "results.csv", list(dict.fromkeys(columns)))

    def pending(self) -> list[tuple[int, str]]:
        """The runs still to do, each with the file that reruns it alone."""
        (self.folder / "scenarios").mkdir(exist_ok=True)
        files = [(run, self.folder.resolve() / _file(run)) for run in range(len(self._points)) if run not in self.rows]
        for run, file in files:
            file.write_text(self._points[run].text, "utf-8")
        return [(run, str(file)) for run, file in files]

    def add(self, run: int, result: Row) -> None:
        self.rows[run] = (
            {"run": run} | self._points[run].labels | dict.fromkeys(COLUMNS) | result | {"file": _file(run)}
        )
        self._journal.write(json.dumps(self.rows[run]).encode() + b"\n")
        os.fsync(self._journal.fileno())

    def table(self) -> list[Row]:
        return [self.rows[run] for run in sorted(self.rows)]


def _file(run: int) -> str:
    return f"scenarios/{run:05}.toml"
