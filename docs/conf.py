"""Sphinx's settings for the manual's site, which `make site` builds. It loads nothing from the network."""

import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parent))

project = "stringnet"
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon", "site_hooks"]
source_suffix = {".md": "markdown"}
smartquotes = False  # they would turn the two hyphens of a flag into a dash
highlight_language = "text"

myst_heading_anchors = 4
myst_url_schemes = {"http": None, "https": None, "source": "source/{{path}}.html"}

default_role = "py:obj"
add_module_names = False
autodoc_member_order = "bysource"
autodoc_preserve_defaults = True
autodoc_typehints = "description"
autodoc_typehints_description_target = "documented_params"
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_title = project
html_copy_source = False
html_show_copyright = False
html_static_path = ["site_static"]
html_css_files = ["manual.css"]
