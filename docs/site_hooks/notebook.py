"""The example notebook's cells, as the rest of docs/notebook.md."""

import json
import re
from pathlib import Path

NOTEBOOK = Path(__file__).parents[2] / "examples" / "notebooks" / "sweep_to_figure.ipynb"
TITLE = re.compile(r"\A# .*")


def with_cells(page: str) -> str:
    """The page, and then the notebook's text and code. The page's title stands for the notebook's."""
    parts = [page]
    for cell in json.loads(NOTEBOOK.read_text("utf-8"))["cells"]:
        source = "".join(cell["source"])
        if cell["cell_type"] == "code":
            parts.append(f"```python\n{source}\n```")
        else:
            parts.append(TITLE.sub("", source))
    return "\n\n".join(parts)
