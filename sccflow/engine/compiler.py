"""The decorators that compile a function with numba, on its first use."""

from __future__ import annotations

import functools
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, TypeVar, cast

from llvmlite import binding
from numba import typeof, types
from numba.core import event, registry

from sccflow.engine.cache import SourceCache
from sccflow.engine.job import COMPILING

Function = TypeVar("Function", bound=Callable[..., Any])

# LLVM would turn the decoders' min and max back into branches, which a search makes unpredictable.
binding.set_option("sccflow", "-x86-cmov-converter=false")


class _Callee(registry.CPUDispatcher):
    """Compiled for other kernels to call: once for all integer constants and widths."""

    def get_call_template(self, args: Any, kws: Any) -> Any:
        def widened(kind: Any) -> Any:
            return types.int64 if isinstance(kind, types.Integer) else types.unliteral(kind)

        return super().get_call_template(
            tuple(map(widened, args)), {name: widened(kind) for name, kind in kws.items()}
        )


def _compiled(function: Function, **options: bool) -> Function:
    shared = {"nopython": True, "error_model": "numpy", "no_cfunc_wrapper": True, **options}
    # The entry from Python is slow to compile, so only what Python really calls gets one.
    callee = _Callee(function, targetoptions=shared | {"no_cpython_wrapper": True})
    entry = registry.CPUDispatcher(function, targetoptions=shared | {"nogil": True})
    entry._cache = SourceCache(function)

    @functools.wraps(function)
    def call(*arguments: Any, **named: Any) -> Any:
        return entry(*arguments, **named)

    vars(call).update(_numba_type_=types.Dispatcher(callee), callee=callee, entry=entry)
    return cast(Function, call)


def kernel(function: Function) -> Function:
    """Compile a function that may allocate arrays, such as an algorithm's main loop."""
    return _compiled(function, _nrt=True)


def hot(function: Function) -> Function:
    """Compile a function that allocates nothing, and so needs no reference counting."""
    return _compiled(function, _nrt=False)


def inline(function: Function) -> Function:
    """Like `hot`, for a few lines that must melt into their caller's loop."""
    return _compiled(function, _nrt=False, forceinline=True)


def precompile(function: Callable[..., Any], *arguments: Any) -> None:
    """Compile a kernel for arguments like these, without running it."""
    vars(function)["entry"].compile(tuple(map(typeof, arguments)))


class _Announcer(event.Listener):
    depth = 0

    def on_start(self, _: Any) -> None:
        self.depth += 1
        COMPILING.set()

    def on_end(self, _: Any) -> None:
        self.depth -= 1
        if self.depth == 0:
            COMPILING.clear()


event.register("numba:compile", _Announcer())


@contextmanager
def compile_times(report: Callable[[float], None]) -> Iterator[None]:
    """Within this block, report the seconds of each spell of compiling or loading code."""

    class Timer(event.TimingListener):
        def on_end(self, finished: Any) -> None:
            super().on_end(finished)
            if self._depth == 0:
                report(self._duration)
                self._duration = 0

    with event.install_listener("numba:compiler_lock", Timer()):
        yield
