"""The decorators that compile a function with numba, on its first use."""

from __future__ import annotations

import functools
import gc
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pkgutil import resolve_name
from typing import Any, TypeVar, cast

from llvmlite import binding
from numba import typeof, types
from numba.core import compiler, event, registry

from sccflow.jit.cache import SourceCache, is_bundled
from sccflow.jit.libraries import reference
from sccflow.jit.pipeline import QuickCompiler
from sccflow.jit.status import COMPILING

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


class _Separate(_Callee):
    """Compiled and cached once. Its callers hold no copy of it, and find it by a symbol."""

    def add_overload(self, result: Any) -> None:
        super().add_overload(result)
        function, description = self.py_func, result.fndesc
        link = functools.partial(
            _link,
            function.__module__,
            function.__qualname__,
            description.argtypes,
            description.mangled_name,
        )
        self.targetctx.remove_user_function(result.entry_point)
        stub = reference(result.codegen, link)
        self.targetctx.insert_user_function(result.entry_point, description, [stub])


def _link(module: str, name: str, arguments: tuple[Any, ...], symbol: str) -> None:
    """Before a cached caller is loaded. Another process may have compiled it, under other names."""
    entry = vars(resolve_name(f"{module}:{name}"))["entry"]
    entry.compile(arguments)
    binding.add_symbol(symbol, address(entry.overloads[arguments]))


def address(result: Any) -> int:
    """Of a compiled function, for a call from another."""
    return result.library.get_pointer_to_function(result.fndesc.llvm_func_name)


def _compiled(
    function: Function, allocates: bool = False, inlined: bool = False, apart: bool = False
) -> Function:
    options = {"nopython": True, "error_model": "numpy", "no_cfunc_wrapper": True}
    options |= {"_nrt": allocates, "forceinline": inlined}
    if allocates and not is_bundled(function):
        options["boundscheck"] = True  # a user's main loop can afford it
    # Users' own kernels keep all of numba's passes, and their environment, which `print` needs.
    pipeline = QuickCompiler if is_bundled(function) else compiler.Compiler
    dispatcher = _Separate if apart else registry.CPUDispatcher
    entry = dispatcher(function, targetoptions=options | {"nogil": True}, pipeline_class=pipeline)
    entry._cache = SourceCache(function)
    # The entry from Python is slow to compile, so only what Python really calls gets one.
    as_callee = options | {"no_cpython_wrapper": True}
    callee = entry if apart else _Callee(function, targetoptions=as_callee, pipeline_class=pipeline)

    @functools.wraps(function)
    def call(*arguments: Any, **named: Any) -> Any:
        return entry(*arguments, **named)

    vars(call).update(_numba_type_=types.Dispatcher(callee), callee=callee, entry=entry)
    return cast(Function, call)


def kernel(function: Function) -> Function:
    """Compile a function that may allocate arrays, such as an algorithm's main loop."""
    return _compiled(function, allocates=True)


def hot(function: Function) -> Function:
    """Compile a function that allocates nothing, and so needs no reference counting."""
    return _compiled(function)


def inline(function: Function) -> Function:
    """Like `hot`, for a few lines that must melt into their caller's loop."""
    return _compiled(function, inlined=True)


def separate(function: Function) -> Function:
    """Like `hot`, for much code that several entries from Python reach: it is compiled once."""
    return _compiled(function, apart=True)


def precompile(function: Callable[..., Any], *arguments: Any) -> None:
    """Compile a kernel for arguments like these, without running it."""
    vars(function)["entry"].compile(tuple(map(typeof, arguments)))


class _Announcer(event.Listener):
    """It also pauses the garbage collector, which would keep walking numba's many objects."""

    depth, collects = 0, False

    def on_start(self, _: Any) -> None:
        if self.depth == 0:
            self.collects = gc.isenabled()
            gc.disable()
        self.depth += 1
        COMPILING.set()

    def on_end(self, _: Any) -> None:
        self.depth -= 1
        if self.depth == 0:
            COMPILING.clear()
            if self.collects:
                gc.enable()


event.register("numba:compile", _Announcer())


@contextmanager
def compile_times(report: Callable[[float], None]) -> Iterator[None]:
    """Within this block, report the seconds of each spell of compiling or loading code."""

    class Timer(event.TimingListener):
        _duration: float

        def on_end(self, finished: Any) -> None:
            super().on_end(finished)
            if self._depth == 0:
                report(self._duration)
                self._duration = 0

    with event.install_listener("numba:compiler_lock", Timer()):
        yield
