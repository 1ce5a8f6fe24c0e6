"""Add Python functions of the whole plan to the cost that a decoder returns."""

from __future__ import annotations

import ctypes
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from sccflow.engine.decoder import Decoder
from sccflow.engine.job import Job
from sccflow.engine.plan import INVALID, Plan
from sccflow.engine.plugin import Plugin
from sccflow.engine.shop import Shop
from sccflow.jit.arrays import Ints
from sccflow.jit.callback import Callback
from sccflow.jit.compiler import hot, inline
from sccflow.jit.structs import Struct
from sccflow.model.schedule import Schedule
from sccflow.solvers.sequence import driver
from sccflow.solvers.terms import plan_functions


def search(job: Job, algorithm: Plugin, decoder: Plugin, timing: str = "paper") -> Schedule | None:
    """As `driver.search`. Exact timing, too, heeds only the other terms."""
    functions, errors = plan_functions(job.weights), list[BaseException]()

    def build(shop: Shop) -> Decoder:
        inner = decoder(shop)
        if timing == "exact":
            from sccflow.solvers.timing import with_exact_timing

            inner = with_exact_timing(inner)

        def surcharge() -> float:
            try:
                plan = inner.plan.schedule()
                return sum(w * f.value(job.instance, plan) for f, w in functions) / shop.cost_unit
            except BaseException as error:  # it cannot pass through compiled code
                errors.append(error)
                job.stop()
                return INVALID

        return _surcharged(inner, surcharge)

    schedule = driver.search(job, algorithm, Plugin(decoder.name, build))
    if errors:
        raise errors[0]
    return schedule


class Surcharged(Struct):
    plan: Plan
    inner: Callback
    inner_order: Callback
    code: int  # of a C function that returns the surcharge on `plan`


def _surcharged(decoder: Decoder, surcharge: Callable[[], float]) -> Decoder:
    inner, by_order = decoder.callback(), decoder.decode_order
    function = ctypes.CFUNCTYPE(ctypes.c_double)(surcharge)
    state = Surcharged(
        plan=decoder.plan,
        inner=inner,
        inner_order=Callback(by_order, decoder.state, reals=False) if by_order else inner,
        code=ctypes.cast(function, ctypes.c_void_p).value,
    )
    vars(state)["function"] = function  # keeps the address valid
    return replace(decoder, decode=_decode, state=state, decode_order=by_order and _decode_order)


@intrinsic
def _call(_: Any, code: Any) -> Any:
    def generate(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        shape = ir.FunctionType(ir.DoubleType(), [])
        return builder.call(builder.inttoptr(arguments[0], shape.as_pointer()), [])

    return types.float64(code), generate


@hot
def _decode(state: Surcharged, candidate: Any) -> float:
    return _add(state, state.inner, candidate)


@hot
def _decode_order(state: Surcharged, order: Ints) -> float:
    return _add(state, state.inner_order, order)


@inline
def _add(state: Surcharged, decode: Callback, candidate: Any) -> float:
    state.plan.wanted = True
    cost = decode.call(candidate)
    return cost if cost >= INVALID else cost + _call(state.code)
