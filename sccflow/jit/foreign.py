"""Let a kernel call plain Python, where it expects a `Callback`."""

import ctypes
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from sccflow.jit.arrays import Reals
from sccflow.jit.compiler import hot
from sccflow.jit.structs import Struct

_raised = threading.local()


class _PythonError(Exception):
    """Unwinds the kernels in place of Python's own error, which cannot pass through them."""


@intrinsic
def _enter(_: Any, code: Any) -> Any:
    def generate(context: Any, builder: Any, _: Any, arguments: Any) -> None:
        shape = ir.FunctionType(ir.VoidType(), [])
        builder.call(builder.inttoptr(arguments[0], shape.as_pointer()), [])

    return types.void(code), generate


class Foreign(Struct):
    """`function(array) -> float` for arrays of up to `size` numbers: the state of `call_python`."""

    code: int
    values: Reals
    count: int
    reals: bool
    result: float
    failed: bool

    def __init__(self, function: Callable[[Any], float], size: int) -> None:
        def called() -> None:
            try:
                array = self.values[: self.count].astype(np.float64 if self.reals else np.int64)
                self.result, self.failed = float(function(array)), False
            except _PythonError:
                pass  # the cause is noted already
            except BaseException as error:
                _raised.error = error

        self._entry = ctypes.CFUNCTYPE(None)(called)
        code = ctypes.cast(self._entry, ctypes.c_void_p).value
        super().__init__(code=code, values=np.zeros(size))


@hot
def call_python(state: Foreign, array: Any) -> float:
    for i in range(len(array)):
        state.values[i] = array[i]
    state.count, state.reals, state.failed = len(array), isinstance(array[0], float), True
    _enter(state.code)
    if state.failed:
        raise _PythonError
    return state.result


@contextmanager
def python_errors() -> Iterator[None]:
    """Within this block, an error in a function that a kernel called is raised as it was."""
    try:
        yield
    except _PythonError:
        raise vars(_raised).pop("error", RuntimeError("a call of Python was cut short")) from None
