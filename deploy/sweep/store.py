"""A sweep's folder. The journal is the record; the CSV and the plots are made from it."""

import contextlib
import csv
import fcntl
import hashlib
import io
import json
import os
from collections import Counter
from collections.abc import Iterable, Iterator
from os import PathLike
from pathlib import Path
from typing import Any

from stringnet.core.errors import InputError
from stringnet.core.files import check_format, new_folder, read_document
from stringnet.core.notes import note
from stringnet.core.scenario.reading import identity_text, load_scenario
from stringnet.deploy.code.bundle import Code, code_file, code_text
from stringnet.deploy.run.provenance import made_by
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
    """The finished rows of a sweep, by their numbers."""
    path = Path(folder) / JOURNAL
    _manifest(path.parent)
    # What follows the last line end was cut short by a kill, and is run again.
    lines = path.read_bytes().split(b"\n")[:-1] if path.exists() else []
    try:
        rows = {row["run"]: row for row in map(json.loads, lines)}
    except (ValueError, LookupError, TypeError):
        raise InputError(f"{path}: is damaged") from None
    return [rows[run] for run in sorted(rows)]


def _keys(runs: Iterable[tuple[dict[str, Any], str]]) -> list[str]:
    """One for each run, from its labels and its scenario. The same run given twice is two."""
    seen, keys = Counter[str](), []
    for labels, identity in runs:
        key = hashlib.sha256(json.dumps([labels, identity]).encode()).hexdigest()[:16]
        keys.append(f"{key}-{seen[key]}")
        seen[key] += 1
    return keys


class Store:
    """A folder takes more seeds, values or scenarios later. A run keeps its number, and new ones get the next."""

    def __init__(self, folder: Path, points: list[Point], judge: str | None, judge_code: Code) -> None:
        self.folder, self._points, self._judge, self._judge_code = folder, points, judge, judge_code
        if not (folder / MANIFEST).exists() and not (folder / JOURNAL).exists():
            new_folder(folder)
        self.numbers: list[int] = []  # of the points' runs
        self.rows: dict[int, Row] = {}
        self._due: dict[int, Point] = {}

    def _stored(self, keys: list[str]) -> dict[str, Any]:
        """The manifest. One of the first release has only a digest, so its runs are told from their files."""
        if not (self.folder / MANIFEST).exists():
            return {"keys": [], "code": [], "judge": self._judge, "labels": list(self._points[0].labels), "made_by": []}
        if "keys" in (manifest := _manifest(self.folder)):
            return manifest
        rows, runs = {row["run"]: row for row in read_sweep(self.folder)}, list[tuple[dict[str, Any], str]]()
        if manifest.get("digest") == self._digest([(point.labels, point.identity) for point in self._points]):
            return manifest | {"keys": keys, "code": [None] * len(keys), "judge": self._judge, "made_by": []}
        for run in range(len(rows) if len(rows) == manifest.get("runs") else 0):
            runs.append(
                (
                    {key: rows[run][key] for key in manifest["labels"]},
                    identity_text(load_scenario(self.folder / _file(run))),
                )
            )
        judge = self._judge if manifest.get("digest") == self._digest(runs) else "another"
        return manifest | {"keys": _keys(runs), "code": [None] * len(runs), "judge": judge, "made_by": []}

    def _digest(self, runs: list[tuple[dict[str, Any], str]]) -> str:
        return hashlib.sha256(json.dumps([runs, self._judge]).encode()).hexdigest()

    def _enrol(self) -> None:
        keys = _keys((point.labels, point.identity) for point in self._points)
        manifest = self._stored(keys)
        known = {key: run for run, key in enumerate(manifest["keys"])}
        if manifest["judge"] != self._judge or not (known.keys() <= set(keys) or set(keys) <= known.keys()):
            raise InputError(
                f"{self.folder}: holds a sweep with other scenarios, grid, seeds or settings; "
                "choose another folder, or to add to it give all of its runs again with the new ones"
            )
        codes = dict(enumerate(manifest["code"]))
        kept = {run for run, row in self.rows.items() if not row["error"]}
        self.numbers = [known.setdefault(key, len(known)) for key in keys]
        for run, point in zip(self.numbers, self._points, strict=True):
            digest = point.code.digest + self._judge_code.digest
            if run in kept and codes[run] not in (None, digest):
                raise InputError(
                    f"{self.folder}: its plug-ins' code has changed since run {run}; choose another folder"
                )
            codes[run] = codes[run] if run in kept else digest
        makers = manifest["made_by"] if kept else []
        if made_by() not in makers and not kept >= set(self.numbers):
            if makers:
                note(
                    f"{self.folder}: was begun with other versions of stringnet or its libraries; {MANIFEST} lists both"
                )
            makers = [*makers, made_by()]
        manifest |= {
            "format": FORMAT,
            "runs": len(known),
            "made_by": makers,
            "keys": [*known],
            "code": [*codes.values()],
        }
        (draft := self.folder / "sweep.part").write_text(json.dumps(manifest, indent=1) + "\n")
        draft.replace(self.folder / MANIFEST)

    @contextlib.contextmanager
    def opened(self) -> Iterator[None]:
        with (self.folder / JOURNAL).open("a+b", buffering=0) as self._journal:
            try:
                fcntl.flock(self._journal, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                raise InputError(f"{self.folder}: another sweep is running in it") from None
            self._journal.truncate((self.folder / JOURNAL).read_bytes().rfind(b"\n") + 1)
            self.rows = (
                {row["run"]: row for row in read_sweep(self.folder)} if (self.folder / MANIFEST).exists() else {}
            )
            self._enrol()
            try:
                yield
            finally:
                rows = [self.rows[run] for run in sorted(self.rows)]
                columns = ["run", *self._points[0].labels, *COLUMNS, *(key for row in rows for key in row)]
                write_table(rows, self.folder / "results.csv", list(dict.fromkeys(columns)))

    def pending(self) -> list[tuple[int, str]]:
        """The runs still to do, or that failed, each with the file that reruns it alone."""
        (self.folder / "scenarios").mkdir(exist_ok=True)
        self._due = {
            run: p
            for run, p in zip(self.numbers, self._points, strict=True)
            if self.rows.get(run, {"error": True})["error"]
        }
        for run, point in self._due.items():
            (self.folder / _file(run)).write_text(point.text, "utf-8")
            if point.code.digest:
                code_file(self.folder / _file(run)).write_text(code_text(point.code))
        if self._judge:
            code_file(self.judge_file).write_text(code_text(self._judge_code))
        return [(run, str(self.folder.resolve() / _file(run))) for run in self._due]

    @property
    def judge_file(self) -> Path:
        return self.folder.resolve() / "judge"

    @property
    def left(self) -> int:
        return len(self._due)

    def add(self, run: int, result: Row) -> None:
        self.rows[run] = (
            {"run": run} | self._due.pop(run).labels | dict.fromkeys(COLUMNS) | result | {"file": _file(run)}
        )
        self._journal.write(json.dumps(self.rows[run]).encode() + b"\n")
        os.fsync(self._journal.fileno())

    def table(self) -> list[Row]:
        """In the order of the grid."""
        return [self.rows[run] for run in self.numbers]


def labels_of(folder: Path) -> list[str]:
    return list(_manifest(folder)["labels"])


def _file(run: int) -> str:
    return f"scenarios/{run:05}.toml"
