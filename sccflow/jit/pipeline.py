"""Numba's passes, without the work that our own kernels do not need."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from types import CodeType
from typing import Any

from numba import types
from numba.core import base, compiler, typed_passes, untyped_passes

from sccflow.jit.libraries import Part, Whole

_FOR_ALLOCATION = {
    untyped_passes.InlineClosureLikes,  # comprehensions, and inner functions
    typed_passes.NopythonRewrites,  # expressions on whole arrays
    typed_passes.IRLegalization,  # marks where each variable dies, for its reference count
    typed_passes.AnnotateTypes,  # needs those marks
}
_resolve, _measure = types.Function.get_call_type, base.BaseContext.get_abi_sizeof
_sizes: dict[str, int] = {}
_signatures: dict[tuple[int, ...], Any] = {}


class QuickCompiler(compiler.Compiler):
    def compile_extra(self, function: Callable[..., Any]) -> Any:
        kind = Part if self.state.flags.no_cpython_wrapper else Whole
        self.state.library = kind(self.state.targetctx.codegen(), function.__qualname__)
        self.state.library.enable_object_caching()
        with _with_memory():
            return super().compile_extra(function)

    def define_pipelines(self) -> Any:
        (pipeline,) = super().define_pipelines()
        constants = self.state.func_id.code.co_consts
        if not (self.state.flags.nrt or any(isinstance(value, CodeType) for value in constants)):
            pipeline.passes = [step for step in pipeline.passes if step[0] not in _FOR_ALLOCATION]
            pipeline.finalize()
        return [pipeline]


def _resolve_once(function: Any, context: Any, args: Any, kws: Any) -> Any:
    """Numba tries dozens of templates for each `+` and `[]`, in every round of type inference."""
    if kws:
        return _resolve(function, context, args, kws)
    key = function._code, *(kind._code for kind in args)
    if key in _signatures:
        return _signatures[key]
    signature = _resolve(function, context, args, kws)
    # An overload, unlike an operator, is compiled with its caller's options.
    if function.get_impl_key(signature) is function.typing_key:
        _signatures[key] = signature
    return signature


def _measure_once(context: Any, kind: Any) -> int:
    """Numba builds and parses a module to find the size of each variable."""
    if (name := str(kind)) not in _sizes:
        _sizes[name] = _measure(context, kind)
    return _sizes[name]


@contextmanager
def _with_memory() -> Iterator[None]:
    """Numba is changed only while it compiles our code, under its own lock."""
    before = types.Function.get_call_type, base.BaseContext.get_abi_sizeof
    types.Function.get_call_type, base.BaseContext.get_abi_sizeof = _resolve_once, _measure_once
    try:
        yield
    finally:
        types.Function.get_call_type, base.BaseContext.get_abi_sizeof = before
