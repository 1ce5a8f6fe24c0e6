"""Compiled code on disk, keyed on every source file and every constant that it was built from.

Numba's own cache looks at one file only, and returns stale code after an edit to another.
"""

from __future__ import annotations

import hashlib
import itertools
import pickle
import secrets
import sys
import tempfile
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import numba
import numpy as np
from llvmlite import binding, ir
from numba.core import bytecode, caching, compiler, serialize, sigutils
from numba.core.runtime import rtsys

import sccflow.sources as sources
from sccflow.jit.fingerprint import fingerprint
from sccflow.system import cache_folder

# Numba numbers its functions from 1 in each process, and the number ends their names in machine
# code. Two cached functions of one name and number would be taken for each other.
bytecode.FunctionIdentity._unique_ids = itertools.count(secrets.randbits(62))


def is_bundled(function: Callable[..., Any]) -> bool:
    return sources.is_bundled(function.__module__)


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
        result.library._shared_module = _names_only(result.fndesc)
        with suppress(OSError):
            with tempfile.NamedTemporaryFile(dir=path.parent, delete=False) as file:
                file.write(serialize.dumps(result._reduce()))
            Path(file.name).replace(path)

    def _path(self, signature: Any, codegen: Any) -> Path | None:
        function, place = self.function, cache_folder()
        if place is None or function.__closure__:
            return None
        structs = [kind.owner for kind in _arguments(signature) if hasattr(kind, "owner")]
        files = sources.source_files(map(sources.module_of, [function, *structs]))
        if function.__module__ not in files:  # typed at a prompt
            return None
        texts = [(module, sources.digest(source.data)) for module, source in files.items()]
        versions = sys.version, numba.__version__, np.__version__, numba.config.BOUNDSCHECK
        key = texts, fingerprint([function, *structs]), signature, codegen.magic_tuple(), versions
        digest = hashlib.sha256(str(key).encode()).hexdigest()
        return place / f"{function.__name__}-{digest[:24]}.kernel"


def _names_only(function: Any) -> Any:
    """Numba stores the bitcode too, for callers to link in. Nothing links an entry from Python.

    Reading it would take half of the time of loading, and only these names are taken from it.
    """
    module = ir.Module()
    for name in function.llvm_func_name, function.llvm_cpython_wrapper_name:
        ir.GlobalVariable(module, ir.IntType(8), name).initializer = ir.IntType(8)(0)
    return binding.parse_assembly(str(module))


def _arguments(signature: Any) -> tuple[Any, ...]:
    return sigutils.normalize_signature(signature)[0]
