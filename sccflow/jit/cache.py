"""Compiled code on disk, keyed on every source file that it was built from.

Numba's own cache looks at one file only, and returns stale code after an edit to another.
"""

from __future__ import annotations

import hashlib
import os
import pickle
import re
import sys
import sysconfig
import tempfile
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from importlib.util import resolve_name
from pathlib import Path
from typing import Any

import numba
import numpy as np
from numba.core import caching, compiler, serialize
from numba.core.runtime import rtsys
from platformdirs import user_cache_path

_IMPORT = re.compile(r"^(?:from ([\w.]+) import (\([^)]*\)|.*)|import ([\w.]+))", re.MULTILINE)
_LIBRARIES = ("numba", "numpy", "llvmlite", "msgspec", "platformdirs")
_STANDARD_LIBRARY = sysconfig.get_path("stdlib")


@cache
def folder() -> Path | None:
    """The first place that can be written to; without one, each process compiles anew."""
    chosen = [os.environ.get(name) for name in ("SCCFLOW_CACHE_DIR", "NUMBA_CACHE_DIR")]
    for place in (*(Path(p) for p in chosen if p), user_cache_path("sccflow")):
        with suppress(OSError):
            place.mkdir(parents=True, exist_ok=True)
            if os.access(place, os.W_OK):
                return place
    return None


def is_bundled(function: Callable[..., Any]) -> bool:
    return function.__module__.startswith("sccflow.")


@cache
def _source(module: str) -> tuple[str, tuple[str, ...]]:
    """A module's digest and the modules that it may import."""
    loaded = sys.modules[module]
    text = Path(loaded.__file__ or "").read_text(encoding="utf-8", errors="replace")
    imports = []
    for origin, names, plain in _IMPORT.findall(text):
        origin = resolve_name(origin or plain, loaded.__package__)
        imports += [origin, *(f"{origin}.{name}" for name in re.findall(r"\w+", names))]
    return hashlib.sha256(text.encode()).hexdigest(), tuple(imports)


def _can_change(module: str) -> bool:
    file = getattr(sys.modules.get(module), "__file__", None) or ""
    standard = file.startswith(_STANDARD_LIBRARY) and "site-packages" not in file
    return file.endswith(".py") and not standard and module.split(".")[0] not in _LIBRARIES


@cache
def _stamp(module: str) -> str:
    digests, waiting = {}, [module]
    while waiting:
        if (name := waiting.pop()) not in digests and _can_change(name):
            digests[name], imports = _source(name)
            waiting += imports
    return str(sorted(digests.items()))


class SourceCache(caching.NullCache):
    """One file per function and signature, replaced atomically, so processes can share it."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self.function = function

    def load_overload(self, signature: Any, target: Any) -> Any:
        if is_bundled(self.function):
            rtsys.initialize(target)  # all that it needs; a full refresh takes half a second
        else:
            target.refresh()
        if path := self._path(signature, target.codegen()):
            with suppress(OSError, EOFError, pickle.UnpicklingError):
                return compiler.CompileResult._rebuild(target, *pickle.loads(path.read_bytes()))
        return None

    def save_overload(self, signature: Any, result: Any) -> None:
        path = self._path(signature, result.codegen)
        if path is None or result.library.has_dynamic_globals:
            return
        with suppress(OSError):
            with tempfile.NamedTemporaryFile(dir=path.parent, delete=False) as file:
                file.write(serialize.dumps(result._reduce()))
            Path(file.name).replace(path)

    def _path(self, signature: Any, codegen: Any) -> Path | None:
        function, place = self.function, folder()
        if place is None or function.__closure__ or not _can_change(function.__module__):
            return None
        versions = sys.version, numba.__version__, np.__version__, numba.config.BOUNDSCHECK
        key = function.__module__, _stamp(function.__module__), signature, codegen.magic_tuple()
        digest = hashlib.sha256(str((key, function.__qualname__, versions)).encode()).hexdigest()
        return place / f"{function.__name__}-{digest[:24]}.kernel"
