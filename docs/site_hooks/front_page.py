"""The site's front page is the README, and its navigation is the list of pages in docs/index.md."""

import posixpath
import re
from pathlib import Path

README = Path(__file__).parents[2] / "README.md"
RELATIVE_LINK = re.compile(r"(?<=\]\()(?!\w+:|#)[^)\s]+(?=\))")
LISTED_PAGE = re.compile(r"^- \[(.+?)\]\((.+?)\.md\)", re.MULTILINE)


def from_readme(contents: str) -> str:
    """The README as a page of docs/, with a group in the navigation for each section of `contents`."""
    readme = README.read_text("utf-8")
    parts = [RELATIVE_LINK.sub(lambda link: posixpath.relpath(link[0], "docs"), readme)]
    for section in contents.split("\n## ")[1:]:
        caption = section.splitlines()[0]
        entries = [f"{title} <{page}>" for title, page in LISTED_PAGE.findall(section)]
        parts.append("\n".join(["```{toctree}", ":hidden:", f":caption: {caption}", "", *entries, "```"]))
    return "\n\n".join(parts)
