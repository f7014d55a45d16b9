"""The files and folders of the repository that the manual links to, as pages of the site under source/."""

import html
import re
import shutil
from collections.abc import Iterator
from pathlib import Path
from urllib.parse import quote

from sphinx.application import Sphinx
from sphinx.highlighting import PygmentsBridge
from sphinx.util import logging

ROOT = Path(__file__).parents[2]
LINK_OUT_OF_DOCS = re.compile(r"(?<=\]\()\.\./([^)#\s]+)(#[^)\s]*)?(?=\))")
LANGUAGES = {".py": "python", ".toml": "toml", ".yaml": "yaml", ".cff": "yaml", ".js": "javascript"}
LARGEST_SHOWN = 100_000  # a larger file can only be downloaded [bytes]

logger = logging.getLogger(__name__)
linked: set[Path] = set()


def with_site_links(app: Sphinx, page: str, text: str) -> str:
    """The page's text, with each link that leaves docs/ turned into a link within the site."""

    def within_site(link: re.Match[str]) -> str:
        target = link[1].rstrip("/")
        anchor = link[2] or ""
        if target == "README.md":
            return f"index.md{anchor}"
        if anchor or not (ROOT / target).exists():
            logger.warning(f"{link[0]}: must name a file or a folder of the repository, with no anchor", location=page)
        else:
            linked.add(ROOT / target)
        return f"source:{target}"

    return LINK_OUT_OF_DOCS.sub(within_site, text)


def pages(app: Sphinx) -> Iterator[tuple[str, dict[str, str], str]]:
    """A page for each linked file and folder, and for all that such a folder holds. Each file is also copied."""
    for path in sorted({inner for outer in linked for inner in _with_contents(outer)}):
        name = path.relative_to(ROOT).as_posix()
        if path.is_dir():
            body = _listing(path)
        else:
            body = _file(path)
            copy = app.outdir / "source" / name
            copy.parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(path, copy)
        title = html.escape(name)
        yield f"source/{name}", {"title": title, "body": f"<h1>{title}</h1>{body}"}, "page.html"


def _children(folder: Path) -> list[Path]:
    return sorted(path for path in folder.iterdir() if not path.name.startswith((".", "__")))


def _with_contents(path: Path) -> Iterator[Path]:
    yield path
    if path.is_dir():
        for child in _children(path):
            yield from _with_contents(child)


def _listing(folder: Path) -> str:
    items = []
    for child in _children(folder):
        address = quote(f"{folder.name}/{child.name}.html")
        items.append(f'<li><a href="{address}">{html.escape(child.name)}</a></li>')
    return f"<ul>{''.join(items)}</ul>"


def _file(path: Path) -> str:
    download = f'<p><a href="{quote(path.name)}" download>Download {html.escape(path.name)}</a></p>'
    content = path.read_bytes()
    if len(content) > LARGEST_SHOWN or b"\0" in content:
        return download
    language = LANGUAGES.get(path.suffix, "text")
    return download + PygmentsBridge("html").highlight_block(content.decode(errors="replace"), language)
