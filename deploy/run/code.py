"""Allowing and finding the plug-ins that a scenario names."""

import contextlib
import os
import sys
from os import PathLike

from stringnet.core import plugins
from stringnet.core.scenario.reading import Source, locate
from stringnet.core.scenario.schema import Scenario, code_named


def permit_code(scenario: Scenario, source: Source, allowed: bool) -> list[str]:
    """Refuse a scenario that names code unless that is allowed. Returns the folders in which to look for it."""
    names = code_named(scenario)
    plugins.permit(names, source if isinstance(source, str | PathLike) else scenario.name, allowed)
    if not names:
        return []
    folders = [str(locate(source).resolve().parent)] if isinstance(source, str | PathLike) else []
    return find_code(names, folders)


def find_code(names: list[str], folders: list[str]) -> list[str]:
    """Import these plug-ins, and return the folders in which another process is to look for them."""
    plugins.search_also(folders := [*folders, os.getcwd()])
    with contextlib.redirect_stdout(sys.stderr):
        for name in names:
            plugins.Plugin(name)
    # Whatever made the plug-ins importable here must do so in the nodes too.
    return [*folders, *map(os.path.abspath, sys.path)]
