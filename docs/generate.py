"""Rewrites the reference tables in the manual, and the JSON Schema, from the definitions in the code."""

import argparse
import json
import re
from collections.abc import Iterator
from pathlib import Path

from stringnet.core.scenario.describing import json_schema, reference_table
from stringnet.core.scenario.positions import Cluster
from stringnet.core.scenario.schema import Scenario
from stringnet.core.scenario.variation import Variation
from stringnet.deploy.cli.program import build_parser
from stringnet.deploy.fleet.files import Fleet
from stringnet.deploy.sweep.plan import SweepFile

DOCS = Path(__file__).parent
REGION = re.compile(r"(<!-- generated: (\w+) -->\n).*?(<!-- end -->)", re.DOTALL)


def commands(parser: argparse.ArgumentParser) -> Iterator[str]:
    rows = []
    for action in parser._actions:
        if isinstance(action, argparse._SubParsersAction):
            for child in action.choices.values():
                yield from commands(child)
            return
        if not isinstance(action, argparse._HelpAction):
            value = "\\|".join(action.choices) if action.choices else str(action.metavar or "")
            rows.append(f"| `{' '.join([*action.option_strings, value]).strip()}` | {action.help} |")
    table = ["", "| argument | meaning |", "| --- | --- |", *rows] if rows else []
    yield "\n".join([f"## {parser.prog}", "", str(parser.description), *table])


def pages() -> dict[Path, str]:
    """What each generated file should hold."""
    tables = {
        "commands": "\n\n".join(commands(build_parser())),
        "scenario": reference_table(Scenario),
        "cluster": reference_table(Cluster),
        "variation": reference_table(Variation),
        "sweep": reference_table(SweepFile),
        "fleet": reference_table(Fleet, skip=("settings", "network")),
    }
    texts = {
        path: REGION.sub(lambda found: f"{found[1]}{tables[found[2]]}\n{found[3]}", path.read_text("utf-8"))
        for path in DOCS.glob("*.md")
    }
    return texts | {DOCS / "scenario.schema.json": json.dumps(json_schema(), indent=1, ensure_ascii=False) + "\n"}


if __name__ == "__main__":
    for page, text in pages().items():
        page.write_text(text, "utf-8")
