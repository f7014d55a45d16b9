"""Reading a sweep's folder, and the checksums that tell whether it is intact.

A line of the journal is one JSON object: a checksum of the rest of the line, the row, and under `stored` what the
statistics need of its scenario and the checksums of its files. Older lines hold the row alone.
"""

import functools
import json
import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path
from typing import Any

from stringnet.core.errors import InputError
from stringnet.core.files import check_format, read_document
from stringnet.core.notes import note
from stringnet.deploy.sweep.cases import digest
from stringnet.deploy.sweep.plan import FORMAT

MANIFEST = "sweep.json"
JOURNAL = "journal.jsonl"
CHECKED_LINE = re.compile(rb'\{"checksum": "([0-9a-f]{16})", (.*\})[^}]*', re.DOTALL)
LINE_START = re.compile(rb'(?<=.)(?=\{"checksum": ")', re.DOTALL)  # finds a row whose line end was lost
MOST_NAMED = 5
Row = dict[str, Any]


@dataclass
class Journal:
    """The newest intact row of each run, by its number."""

    rows: dict[int, Row] = field(default_factory=dict)
    stored: dict[int, dict[str, Any]] = field(default_factory=dict)  # of the rows that have a checksum
    intact: list[bytes] = field(default_factory=list)  # lines
    damaged: list[bytes] = field(default_factory=list)
    spoiled: dict[int, list[str]] = field(default_factory=dict)  # a run's files that are damaged or missing


def scenario_file(run: int) -> str:
    """Where a run's scenario is, inside the folder."""
    return f"scenarios/{run:05}.toml"


def checksum(data: bytes) -> str:
    """Of a text file. Windows line ends, as git can make, do not change it."""
    return digest(data.replace(b"\r\n", b"\n"))


def journal_line(row: Row, stored: dict[str, Any]) -> bytes:
    """The line that records this row."""
    body = json.dumps(row | {"stored": stored}).encode()[1:]
    return b'{"checksum": "%s", %s\n' % (digest(body).encode(), body)


def _parsed(line: bytes) -> Row | None:
    """What the line holds, or None if it is damaged."""
    checked = CHECKED_LINE.fullmatch(line)
    if checked and checked[1].decode() != digest(checked[2]):
        return None
    try:
        row = json.loads(b"{" + checked[2] if checked else line)
    except (ValueError, RecursionError):
        return None
    if not isinstance(row, dict) or not isinstance(row.get("run"), int):
        return None
    if not checked and ("stored" in row or "checksum" in row):
        return None
    return row if {"scenario", "seed", "won", "error"} <= row.keys() else None


def read_journal(folder: Path) -> Journal:
    """All that is intact. A note names what is not."""
    path = folder / JOURNAL
    journal = Journal()
    damaged_numbers = []
    lines = path.read_bytes().removeprefix(b"\xef\xbb\xbf").split(b"\n") if path.exists() else []
    for number, whole in enumerate(lines, 1):
        for line in filter(bytes.strip, LINE_START.split(whole)):
            row = _parsed(line)
            if row is None:
                journal.damaged.append(line)
                damaged_numbers.append(str(number))
                continue
            journal.intact.append(line)
            journal.rows[row["run"]] = row
            journal.stored.pop(row["run"], None)
            if "stored" in row:
                journal.stored[row["run"]] = row.pop("stored")
    if damaged_numbers:
        note(
            f"{path}: is damaged or cut short at line {_some(damaged_numbers)}; the {len(journal.rows)} intact rows "
            "are read, and the sweep's command runs the others again"
        )
    _check_files(folder, journal)
    return journal


def _check_files(folder: Path, journal: Journal) -> None:
    @functools.cache
    def found(name: str) -> str | None:
        path = folder / "scenarios" / Path(name).name
        return checksum(path.read_bytes()) if path.is_file() else None

    for run, stored in journal.stored.items():
        names = [name for name, expected in stored["files"].items() if found(name) != expected]
        if names:
            journal.spoiled[run] = names
    spoiled = sorted({name for names in journal.spoiled.values() for name in names})
    if spoiled:
        note(
            f"{folder / 'scenarios'}: damaged, edited or missing: {_some(spoiled)}; the rows are intact, "
            "and the sweep's command writes these files again"
        )


def _some(names: Sequence[str]) -> str:
    more = f" and {len(names) - MOST_NAMED} more" if len(names) > MOST_NAMED else ""
    return ", ".join(names[:MOST_NAMED]) + more


def manifest_text(manifest: dict[str, Any]) -> str:
    """The text of sweep.json, with its checksum."""
    return json.dumps(manifest | {"checksum": digest(json.dumps(manifest))}, indent=1) + "\n"


def read_manifest(folder: Path) -> dict[str, Any] | None:
    """What sweep.json holds, or None, with a note, if it is damaged or missing beside a journal."""
    path = folder / MANIFEST
    try:
        manifest = read_document(path, "JSON")
    except InputError as error:
        if not (folder / JOURNAL).exists():
            raise
        note(f"{error}; it is damaged or missing, so only the journal is read")
        return None
    check_format(manifest, FORMAT, path, "sweep results")
    expected = manifest.pop("checksum", None)
    intact = expected == digest(json.dumps(manifest)) if expected else _is_older_manifest(manifest)
    if not intact:
        note(f"{path}: is damaged or was edited, so only the journal is read")
        return None
    return manifest


def _is_older_manifest(manifest: dict[str, Any]) -> bool:
    known = {"format", "digest", "runs", "labels", "keys", "code", "judge", "made_by"}
    return manifest.keys() <= known and isinstance(manifest.get("labels"), list)


def read_sweep(folder: str | PathLike[str]) -> list[Row]:
    """Read a stored sweep, finished or not. Damaged rows are left out, with a warning that names them.

    Args:
        folder: The sweep folder.

    Returns:
        A dictionary for each finished run, in the order of their numbers, with the columns in docs/files.md.

    Raises:
        InputError: The folder is not a sweep, or has a newer format.
    """
    read_manifest(Path(folder))
    rows = read_journal(Path(folder)).rows
    return [rows[run] for run in sorted(rows)]
