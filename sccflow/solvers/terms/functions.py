"""Add Python functions of the whole plan to the cost that a decoder returns."""

from __future__ import annotations

from dataclasses import replace

from sccflow.engine.decoder import Decoder
from sccflow.engine.plan import INVALID
from sccflow.jit.arrays import Ints, Reals
from sccflow.jit.foreign import Foreign, call_python
from sccflow.solvers.terms import plan_functions


def with_plan_functions(decoder: Decoder) -> Decoder:
    """It comes last: after adapters, and after exact timing, which heeds only the other terms."""
    plan, shop = decoder.plan, decoder.plan.shop
    if not (functions := plan_functions(shop.weights)):
        return decoder
    inner = decoder.callback()

    def decode(candidate: Ints | Reals) -> float:
        plan.wanted = True
        if (cost := inner.call(candidate)) >= INVALID:
            return cost
        schedule = plan.schedule()
        added = sum(weight * named.value(shop.instance, schedule) for named, weight in functions)
        return cost + added / shop.cost_unit

    state = Foreign(decode, decoder.size)
    return replace(decoder, decode=call_python, state=state, decode_order=None)
