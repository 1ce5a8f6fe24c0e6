"""The source files that a function depends on, and digests by which an edit is noticed."""

from __future__ import annotations

import ast
import hashlib
import re
import sys
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import suppress
from functools import cache, lru_cache
from importlib.machinery import ModuleSpec, PathFinder
from importlib.util import find_spec, resolve_name
from pathlib import Path
from typing import Any, NamedTuple

_INSTALLED = {"site-packages", "dist-packages"}
_IMPORT_STATEMENT = re.compile(
    rb"^ *(from (?:sccflow|\.)[\w.]* import (?:\([^)]*\)|.*)|import sccflow.*)", re.MULTILINE
)


class Source(NamedTuple):
    file: Path
    data: bytes  # of a module that was imported from a config folder, as it was then
    imports: tuple[str, ...]  # the modules that it may import


def is_bundled(module: str) -> bool:
    return _top(module) == "sccflow"


def module_of(function: Callable[..., Any]) -> str:
    return getattr(function, "__module__", None) or ""


def source_files(modules: Iterable[str]) -> dict[str, Source]:
    """These modules and all that they import, but installed libraries. Nothing is imported."""
    waiting = list(modules)
    packages, seen, sources = {"sccflow", *map(_top, waiting)}, {""}, {}
    while waiting:
        if (name := waiting.pop()) in seen or _top(name) in sys.stdlib_module_names:
            continue
        seen.add(name)
        if is_bundled(name):
            source = _bundled_source(name)
        else:
            waiting.append(name.rpartition(".")[0])
            source = _source(name, may_be_installed=_top(name) in packages)
        if source is not None:
            sources[name] = source
            waiting += source.imports
    return dict(sorted(sources.items()))


def sources_of(functions: Iterable[Callable[..., Any]]) -> dict[str, str]:
    """The digests of each function's module and of all that it imports."""
    sources = source_files(map(module_of, functions))
    return {name: digests_of(source.data) for name, source in sources.items()}


@cache
def digests_of(data: bytes) -> str:
    """One of a module's bytes and one of its syntax, which another Python may word otherwise."""
    if (tree := _parsed(data)) is None:
        return digest(data)
    return f"{digest(data)} {digest(ast.unparse(tree).encode(errors='replace'))}"


@lru_cache(maxsize=1024)
def digest(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()[:12]


def changes(then: Mapping[str, str], now: Mapping[str, str]) -> list[str]:
    """The modules that were edited, came or went. Comments and layout do not count."""
    return [
        name
        for name in sorted({*then, *now})
        if set(then.get(name, "").split()).isdisjoint(now.get(name, "").split())
    ]


def _top(module: str) -> str:
    return module.partition(".")[0]


def _source(name: str, may_be_installed: bool) -> Source | None:
    spec = _find(name)
    if spec is None or not spec.origin:
        return None
    file, data = Path(spec.origin), getattr(spec.loader, "imported_source", None)
    if not may_be_installed and _INSTALLED.intersection(file.parts):
        return None
    if data is None and not file.is_file():
        return None
    data = file.read_bytes() if data is None else data
    return Source(file, data, _imports(data, spec.parent or ""))


@cache
def _bundled_source(name: str) -> Source | None:
    """Every start reads many of these, so only their imports of sccflow are parsed."""
    spec = _find(name)
    if spec is None or not spec.origin or not (file := Path(spec.origin)).is_file():
        return None
    data = file.read_bytes()
    if name == "sccflow":  # which offers the whole product
        return Source(file, data, ())
    statements, package = b"\n".join(_IMPORT_STATEMENT.findall(data)), spec.parent or ""
    imports = statements and (_imports(statements, package) or _imports(data, package))
    return Source(file, data, tuple(filter(is_bundled, imports or ())))


def _find(name: str) -> ModuleSpec | None:
    """Imports nothing, since a module may be meant for the workers alone."""
    module = sys.modules.get(name)
    if (spec := getattr(module, "__spec__", None)) and spec.name == name:
        return spec
    if name == "__main__":
        return ModuleSpec(name, None, origin=getattr(module, "__file__", None))
    package = name.rpartition(".")[0]
    with suppress(ImportError, ValueError, KeyError):
        if not package:
            return find_spec(name)
        if (outer := _find(package)) and outer.submodule_search_locations:
            return PathFinder.find_spec(name, list(outer.submodule_search_locations))
    return None


def _parsed(data: bytes) -> ast.Module | None:
    try:
        with warnings.catch_warnings(action="ignore"):
            return ast.parse(data)
    except (SyntaxError, ValueError):  # a compiled extension, or an edit half made
        return None


@cache
def _imports(data: bytes, package: str) -> tuple[str, ...]:
    tree = _parsed(data)
    nodes = ast.walk(tree) if tree else ()
    return tuple(name for node in nodes for name in _imported_by(node, package))


def _imported_by(node: ast.AST, package: str) -> Iterator[str]:
    with suppress(ImportError):  # a relative import that leaves its package
        match node:
            case ast.Import(names):
                yield from (alias.name for alias in names)
            case ast.ImportFrom(module, names, level):
                origin = resolve_name("." * level + (module or ""), package)
                yield from (origin, *(f"{origin}.{alias.name}" for alias in names))
            case ast.Call(
                ast.Name("import_module" | "__import__") | ast.Attribute(attr="import_module"),
                [ast.Constant(str(name)), *_],
            ):
                yield resolve_name(name, package)
