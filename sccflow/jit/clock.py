"""A monotonic clock that kernels read without Python's lock."""

import ctypes
import sys
import time
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from sccflow.jit.arrays import Ints
from sccflow.jit.compiler import inline
from sccflow.jit.structs import Struct


@ctypes.CFUNCTYPE(ctypes.c_int, ctypes.c_int, ctypes.POINTER(ctypes.c_int64))
def _through_python(_: int, reading: Any) -> int:
    reading[0], reading[1] = divmod(time.monotonic_ns(), 10**9)
    return 0


@intrinsic
def _read(_: Any, code: Any, which: Any, reading: Any) -> Any:
    def generate(context: Any, builder: Any, _: Any, arguments: Any) -> None:
        data = context.make_array(reading)(context, builder, arguments[2]).data
        shape = ir.FunctionType(ir.IntType(32), [ir.IntType(32), data.type])
        function = builder.inttoptr(arguments[0], shape.as_pointer())
        builder.call(function, [builder.trunc(arguments[1], ir.IntType(32)), data])

    return types.void(code, which, reading), generate


class Clock(Struct):
    code: int
    which: int
    reading: Ints

    def __init__(self) -> None:
        if sys.platform == "win32":
            function, which = _through_python, 0
        else:
            function, which = ctypes.CDLL(None).clock_gettime, time.CLOCK_MONOTONIC
        code = ctypes.cast(function, ctypes.c_void_p).value
        super().__init__(code=code, which=which, reading=np.zeros(2))

    @inline
    def now(self) -> float:
        _read(self.code, self.which, self.reading)
        return self.reading[0] + 1e-9 * self.reading[1]
