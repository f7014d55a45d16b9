"""Finding the plug-ins that a scenario names, and the user's own modules that they import."""

import ast
import contextlib
import hashlib
import importlib.util
import os
import site
import sys
import sysconfig
from collections.abc import Iterator
from importlib.machinery import PathFinder
from operator import attrgetter
from os import PathLike
from pathlib import Path
from types import CodeType, FunctionType
from typing import Any

from stringnet.core import plugins
from stringnet.core.errors import InputError
from stringnet.core.notes import note
from stringnet.core.scenario.reading import Source, locate
from stringnet.core.scenario.schema import Scenario, code_named
from stringnet.deploy.code.bundle import Code, Module, code_file, install, stored_code


def permit_code(scenario: Scenario, source: Source, allowed: bool) -> Code:
    """Refuse a scenario that names code unless that is allowed. Otherwise load that code as it is now."""
    names, is_file = code_named(scenario), isinstance(source, str | PathLike) and Path(source).is_file()
    plugins.permit(names, source if is_file else scenario.name, allowed)
    if not names:
        return Code()
    path = locate(source).resolve() if is_file and isinstance(source, str | PathLike) else None
    stored = stored_code(path) if path else None
    code = capture(names, [str(path.parent)] if path else [], stored)
    if path and stored and code.digest == stored.digest:
        note(f"the plug-ins are those stored in {code_file(path)}")
    return code


def _imported(name: str, module: Module) -> Iterator[str]:
    package = name if module.folders is not None else name.rpartition(".")[0]
    with contextlib.suppress(SyntaxError, ValueError, ImportError):  # loading it will say so
        for node in ast.walk(ast.parse(module.source)):
            if isinstance(node, ast.Import):
                yield from (alias.name for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                base = importlib.util.resolve_name("." * node.level + (node.module or ""), package)
                yield from (base, *(f"{base}.{alias.name}" for alias in node.names))


class _Search:
    """What is installed comes first, so that no file of the user's can stand in for a library."""

    def __init__(self, folders: list[str], known: dict[str, Module]) -> None:
        libraries = (
            *(sysconfig.get_path(name) for name in ("stdlib", "platstdlib", "purelib", "platlib")),
            site.getusersitepackages(),
        )
        path = [entry for entry in map(os.path.abspath, sys.path) if entry not in plugins.ADDED]
        self._installed = [entry for entry in path if entry.startswith(libraries)]
        self.folders = list(
            dict.fromkeys([*folders, os.getcwd(), *(entry for entry in path if entry not in self._installed)])
        )
        self._known, self.found = known, dict[str, Module]()
        PathFinder.invalidate_caches()

    def _find(self, name: str) -> Module | None:
        parent = name.rpartition(".")[0]
        if parent:
            folders = self.found[parent].folders if parent in self.found else None
        else:
            library = (
                name == "stringnet"
                or name in sys.stdlib_module_names
                or getattr(PathFinder.find_spec(name, self._installed), "origin", None)
            )
            folders = None if library else self.folders
        if name in self._known or not (
            spec := PathFinder.find_spec(name.rpartition(".")[2], folders) if folders else None
        ):
            return self._known.get(name)
        inside = (
            None
            if spec.submodule_search_locations is None
            else list(getattr(spec.submodule_search_locations, "_path", spec.submodule_search_locations))
        )
        if spec.origin is None:  # a bare folder, unless something is installed under its name
            return Module("", "", inside) if parent or not _elsewhere(name) else None
        try:
            return (
                Module(spec.origin, importlib.util.decode_source(Path(spec.origin).read_bytes()), inside)
                if spec.origin.endswith(".py")
                else None
            )
        except (OSError, SyntaxError, UnicodeError) as error:
            raise InputError(f"{spec.origin}: cannot be read as Python: {error}") from None

    def add(self, name: str) -> None:
        parts = name.split(".")
        for prefix in (".".join(parts[: k + 1]) for k in range(len(parts))):
            if prefix not in self.found and (module := self._find(prefix)):
                self.found[prefix] = module
                for other in _imported(prefix, module):
                    self.add(other)


def _elsewhere(name: str) -> bool:
    with contextlib.suppress(ValueError, ImportError):
        return bool(getattr(importlib.util.find_spec(name), "origin", None))
    return False


def _in_caller(module: str, search: _Search) -> bool:
    """Importing the calling script under its own name would run it again."""
    script, found = getattr(sys.modules["__main__"], "__file__", None), search.found.get(module)
    return module == "__main__" or bool(
        script and found and found.file and Path(found.file).resolve() == Path(script).resolve()
    )


def _likeness(thing: Any, seen: set[int]) -> str:
    """Text that is the same for the same code in another process, which a pickle is not."""
    if isinstance(thing, CodeType):
        return repr((thing.co_code, thing.co_names, [_likeness(constant, seen) for constant in thing.co_consts]))
    if isinstance(thing, FunctionType | type) and thing.__module__ == "__main__" and id(thing) not in seen:
        seen.add(id(thing))
        if isinstance(thing, type):
            return _likeness(
                [thing.__bases__, {k: v for k, v in vars(thing).items() if callable(v) or k[0] != "_"}], seen
            )
        codes = [thing.__code__]
        for code in codes:
            codes += [constant for constant in code.co_consts if isinstance(constant, CodeType)]
        used = {name: thing.__globals__[name] for code in codes for name in code.co_names if name in thing.__globals__}
        return _likeness(
            [thing.__code__, thing.__defaults__, [cell.cell_contents for cell in thing.__closure__ or ()], used], seen
        )
    if isinstance(thing, dict | list | tuple | set | frozenset):
        parts = [_likeness(item, seen) for item in (thing.items() if isinstance(thing, dict) else thing)]
        return repr(sorted(parts) if isinstance(thing, set | frozenset) else parts)
    if hasattr(thing, "tobytes") and not isinstance(thing, type):
        return hashlib.sha256(thing.tobytes()).hexdigest()
    return (
        repr(thing)
        if isinstance(thing, str | bytes | int | float | complex)
        else getattr(thing, "__name__", type(thing).__name__)
    )


def _pickled(thing: Any) -> bytes:
    import cloudpickle

    try:
        return bytes(cloudpickle.dumps(thing))
    except Exception:
        return b""


def capture(names: list[str], folders: list[str], stored: Code | None = None) -> Code:
    """These plug-ins' code, which is installed here too. What is `stored` outranks what is in the folders."""
    search, live, marks = _Search(folders, stored.modules if stored else {}), dict[str, Any](), list[str]()
    if stored and all(name in stored.pickled or name.partition(":")[0] in stored.modules for name in names):
        code = stored
    else:
        for name in names:
            module, _, attributes = name.partition(":")
            before = dict(search.found)
            if module != "__main__":
                search.add(module)
            if _in_caller(module, search):
                search.found = before
                try:
                    live[name] = attrgetter(attributes)(sys.modules["__main__"])
                except AttributeError:
                    raise InputError(
                        f"plug-in {name} cannot be loaded: the calling script has no {attributes}"
                    ) from None
                marks.append(_likeness(live[name], set()))
        marks += [f"{name}\n{module.source}" for name, module in sorted(search.found.items())]
        code = Code("", search.found, {name: _pickled(thing) for name, thing in live.items()}, search.folders)
    install(code, live)
    with contextlib.redirect_stdout(sys.stderr):
        for name in names:
            plugins.Plugin(name)
            module = name.partition(":")[0]
            if (
                name not in code.pickled
                and module not in code.modules
                and (file := getattr(sys.modules[module], "__file__", None))
            ):
                marks.append(hashlib.sha256(Path(file).read_bytes()).hexdigest())  # it is installed
    code.digest = code.digest or hashlib.sha256("\0".join(marks).encode(errors="replace")).hexdigest()[:16]
    return code
