"""Digests of the code that a run depends on, by which a resumed study notices an edit."""

from __future__ import annotations

import ast
import hashlib
import sys
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import suppress
from functools import cache
from importlib.machinery import ModuleSpec, PathFinder
from importlib.util import find_spec, resolve_name
from pathlib import Path
from typing import Any

_INSTALLED = {"site-packages", "dist-packages"}


def is_bundled(module: str) -> bool:
    return _top(module) == "sccflow"


def sources_of(functions: Iterable[Callable[..., Any]]) -> dict[str, str]:
    """A digest for each function's module and all that it imports, but installed libraries."""
    waiting = [getattr(function, "__module__", None) or "" for function in functions]
    packages, seen, digests = {"sccflow", *map(_top, waiting)}, {""}, {}
    while waiting:
        if (name := waiting.pop()) in seen or _top(name) in sys.stdlib_module_names:
            continue
        seen.add(name)
        if not is_bundled(name):
            waiting.append(name.rpartition(".")[0])
        spec = _find(name)
        if spec is None or not spec.origin or not (file := Path(spec.origin)).is_file():
            continue
        if _top(name) in packages or not _INSTALLED.intersection(file.parts):
            digests[name], imports = _read(file.read_bytes(), spec.parent or "")
            if not is_bundled(name):
                waiting += imports
            elif name != "sccflow":  # which offers the whole product
                waiting += filter(is_bundled, imports)
    return dict(sorted(digests.items()))


def changes(then: Mapping[str, str], now: Mapping[str, str]) -> list[str]:
    """The modules that were edited, came or went. Comments and layout do not count."""
    return [
        name
        for name in sorted({*then, *now})
        if set(then.get(name, "").split()).isdisjoint(now.get(name, "").split())
    ]


def _top(module: str) -> str:
    return module.partition(".")[0]


def _find(name: str) -> ModuleSpec | None:
    """Imports nothing, since a module may be meant for the workers alone."""
    package = name.rpartition(".")[0]
    with suppress(ImportError, ValueError, KeyError):
        if not package:
            return find_spec(name)
        if (outer := _find(package)) and outer.submodule_search_locations:
            return PathFinder.find_spec(name, list(outer.submodule_search_locations))
    return None


@cache
def _read(source: bytes, package: str) -> tuple[str, tuple[str, ...]]:
    """A module's digests, and what it may import.

    One is of its syntax, and one of its bytes, since another Python may word the syntax otherwise.
    """
    try:
        with warnings.catch_warnings(action="ignore"):
            tree = ast.parse(source)
    except (SyntaxError, ValueError):  # a compiled extension, or an edit half made
        return _digest(source), ()
    syntax = ast.unparse(tree).encode(errors="replace")
    return f"{_digest(source)} {_digest(syntax)}", tuple(_imports(tree, package))


def _digest(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()[:12]


def _imports(node: ast.AST, package: str) -> Iterator[str]:
    if isinstance(node, ast.Import):
        yield from (alias.name for alias in node.names)
    elif isinstance(node, ast.ImportFrom):
        with suppress(ImportError):
            origin = resolve_name("." * node.level + (node.module or ""), package)
            yield from (origin, *(f"{origin}.{alias.name}" for alias in node.names))
    elif not isinstance(node, ast.expr):
        for child in ast.iter_child_nodes(node):
            yield from _imports(child, package)
