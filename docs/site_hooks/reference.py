"""The API reference: the docstring of each name in the table of docs/api.md."""

import inspect
import re
from typing import Any

from msgspec import Struct
from sphinx.application import Sphinx

import stringnet

FIRST_CELL = re.compile(r"^\| `.*?\|", re.MULTILINE)
NAME = re.compile(r"`(\w+)[^`]*`")
COMMENTED_FIELD = re.compile(r"^    (\w+): .*?  # (.*)$", re.MULTILINE)
MANUAL_PAGE = re.compile(r"\bdocs/(\w+)\.md")

# A strategy's other methods may change; see docs/plugins.md.
STRATEGY_METHODS = ("swarms", "parts", "risk_taking", "hopeless", "pair")
STRATEGIES = ("PaperStrategy", "AdaptiveStrategy")
# Users do not call these classes, so their arguments are left out.
NEVER_CALLED = (*STRATEGIES, "Scenario", "Body", "Sensor", "Command")


def with_reference(page: str) -> str:
    """The page with an entry for each name of its table, and a link to that entry on the name."""
    names = NAME.findall(" ".join(FIRST_CELL.findall(page)))
    linked = FIRST_CELL.sub(lambda cell: NAME.sub(r"[\g<0>](#stringnet.\1)", cell[0]), page)
    entries = [".. currentmodule:: stringnet", *map(_entry, names)]
    return linked + "\n## Reference\n\n```{eval-rst}\n" + "\n\n".join(entries) + "\n```\n"


def _entry(name: str) -> str:
    member = getattr(stringnet, name)
    if not inspect.isclass(member):
        return f".. autofunction:: {name}"
    if issubclass(member, Exception):
        return f".. autoexception:: {name}\n   :show-inheritance:"
    signature = "()" if name in NEVER_CALLED else ""
    directive = f".. autoclass:: {name}{signature}"
    if name in STRATEGIES:
        return directive + "".join(f"\n\n   .. automethod:: {method}" for method in STRATEGY_METHODS)
    return directive + "\n   :members:"


def complete_docstring(app: Sphinx, what: str, name: str, member: Any, options: Any, lines: list[str]) -> None:
    """Link the pages that a docstring names, and describe a record's fields by the comments beside them."""
    lines[:] = [MANUAL_PAGE.sub(r":doc:`\1`", line) for line in lines]
    if inspect.isclass(member) and issubclass(member, Struct):
        lines.append("")
        lines += [f":ivar {field}: {comment}" for field, comment in COMMENTED_FIELD.findall(inspect.getsource(member))]
        lines.append("")
