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


def _call(builder: Any, code: Any, *arguments: Any) -> None:
    shape = ir.FunctionType(ir.IntType(32), [argument.type for argument in arguments])
    builder.call(builder.inttoptr(code, shape.as_pointer()), arguments)


@intrinsic
def _get_time(_: Any, code: Any, which: Any, reading: Any) -> Any:
    def generate(context: Any, builder: Any, _: Any, arguments: Any) -> None:
        data = context.make_array(reading)(context, builder, arguments[2]).data
        _call(builder, arguments[0], builder.trunc(arguments[1], ir.IntType(32)), data)

    return types.void(code, which, reading), generate


@intrinsic
def _query_counter(_: Any, code: Any, reading: Any) -> Any:
    def generate(context: Any, builder: Any, _: Any, arguments: Any) -> None:
        data = context.make_array(reading)(context, builder, arguments[1]).data
        _call(builder, arguments[0], data)

    return types.void(code, reading), generate


class Clock(Struct):
    """POSIX's `clock_gettime`, or Windows's performance counter."""

    code: int
    which: int
    tick: float  # the counter's, in seconds; 0 for POSIX's clock
    reading: Ints

    def __init__(self, kernel32: Any = None) -> None:
        if sys.platform == "win32":
            kernel32, which = kernel32 or ctypes.windll.kernel32, 0
        else:
            function, which, tick = ctypes.CDLL(None).clock_gettime, time.CLOCK_MONOTONIC, 0.0
        if kernel32 is not None:
            kernel32.QueryPerformanceFrequency(ctypes.byref(frequency := ctypes.c_int64()))
            function, tick = kernel32.QueryPerformanceCounter, 1 / frequency.value
        code = ctypes.cast(function, ctypes.c_void_p).value
        super().__init__(code=code, which=which, tick=tick, reading=np.zeros(2))

    @inline
    def now(self) -> float:
        if self.tick:
            _query_counter(self.code, self.reading)
            return self.reading[0] * self.tick
        _get_time(self.code, self.which, self.reading)
        return self.reading[0] + 1e-9 * self.reading[1]
