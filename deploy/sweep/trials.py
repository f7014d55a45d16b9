"""Which rows are evidence. A run in which nothing is drawn is the same for every seed, and is one trial."""

import json
from collections.abc import Iterable, Sequence
from typing import Any

Row = dict[str, Any]
INCIDENTAL = ("run", "seed", "wall_time", "file")


def flight_of(row: Row) -> str:
    """Rows of the first release have no digest of their paths, so their measurements stand in."""
    return row.get("trial") or json.dumps({key: value for key, value in row.items() if key not in INCIDENTAL})


def distinct(rows: Iterable[Row], labels: Sequence[str]) -> list[Row]:
    """One row for each different run at each point of the grid. Those that failed are left out."""
    keys = [key for key in labels if key not in ("scenario", "seed")]
    return list(
        {json.dumps([flight_of(row), *(row[key] for key in keys)]): row for row in rows if not row["error"]}.values()
    )
