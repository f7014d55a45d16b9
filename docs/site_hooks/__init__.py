"""A Sphinx extension that adds what the site needs, so that the pages stay plain Markdown."""

from sphinx.application import Sphinx

from site_hooks import front_page, notebook, reference, sources


def setup(app: Sphinx) -> None:
    """Connect the hooks."""
    app.connect("source-read", _complete_page)
    app.connect("autodoc-process-docstring", reference.complete_docstring)
    app.connect("html-collect-pages", sources.pages)


def _complete_page(app: Sphinx, name: str, source: list[str]) -> None:
    text = source[0]
    if name == "index":
        text = front_page.from_readme(contents=text)
    elif name == "api":
        text = reference.with_reference(text)
    elif name == "notebook":
        text = notebook.with_cells(text)
    source[0] = sources.with_site_links(app, name, text)
