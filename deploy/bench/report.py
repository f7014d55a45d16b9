"""Where a benchmark puts its results."""

import os
import platform
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from stringnet.deploy.cli.terminal import out, show_table
from stringnet.deploy.sweep.store import write_table


@dataclass(frozen=True)
class Report:
    folder: Path
    quick: bool
    cases: list[Path]
    baseline: Path | None = None

    def table(self, name: str, rows: list[dict[str, Any]]) -> None:
        """Print the rows, and keep them as NAME.csv and in report.md."""
        columns = list(dict.fromkeys(key for row in rows for key in row))
        write_table(rows, self.folder / f"{name}.csv", columns)
        cells = [[_shown(row.get(key)) for key in columns] for row in rows]
        out.print(f"\n{name}")
        show_table(cells, columns)
        lines = ["| " + " | ".join(line) + " |" for line in (columns, ["---"] * len(columns), *cells)]
        machine = f"{os.cpu_count()} cores, {platform.machine()}, Python {platform.python_version()}"
        with (self.folder / "report.md").open("a", encoding="utf-8") as file:
            file.write("\n".join([f"## {name} ({machine})", "", *lines, "", ""]))


def _shown(value: object) -> str:
    if isinstance(value, float):
        return f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.3g}"
    return "" if value is None else str(value)
