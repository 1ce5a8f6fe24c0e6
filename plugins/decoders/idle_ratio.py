"""The decoder of Jiang, Tang and Hu: a priority and an idle ratio per cast, then a backward list.

The times made here only settle machines and sequences. Exact timing, the paper's LP, does the rest.
"""

import numpy as np

from sccflow.engine.arrays import Ints, Reals
from sccflow.engine.compiler import hot
from sccflow.engine.decoder import Decoder
from sccflow.engine.moves import count_up, fill, rank, sort_by
from sccflow.engine.plan import Plan
from sccflow.engine.plugin import Encoding, honours
from sccflow.engine.shop import NEVER, Shop
from sccflow.engine.structs import Struct
from sccflow.methods.timing import with_exact_timing
from sccflow.model.rules import Rule

from .cast_keys import read_cast_keys
from .fifo import RULES


class IdleRatio(Struct):
    shop: Shop
    plan: Plan
    keys: Reals
    order_idles: bool
    demotion: Reals  # [cast]
    cast_order: Ints
    order: Ints
    needed: Ints  # [charge]: the latest end of its operation at the stage in hand
    free: Ints  # [machine]


@honours(RULES | {Rule.LONG_BUFFERS})
def idle_ratio(shop: Shop, order_idles: bool = True) -> Decoder:
    state = IdleRatio(
        shop=shop,
        plan=Plan(shop),
        keys=np.zeros(2 * shop.casts),
        order_idles=order_idles,
        free=np.zeros(shop.machines),
        **{name: np.zeros(shop.casts) for name in ("demotion", "cast_order")},
        **{name: np.zeros(shop.charges) for name in ("order", "needed")},
    )
    return with_exact_timing(
        Decoder(Encoding.KEYS, _sequence, state, state.plan, 2 * shop.casts, _sequence_order)
    )


@hot
def _sequence(state: IdleRatio, keys: Reals) -> float:
    _pour(state, keys)
    count_up(state.order)
    for stage in range(state.shop.stages - 2, -1, -1):
        _list_backwards(state, stage)
    return 0.0


@hot
def _sequence_order(state: IdleRatio, order: Ints) -> float:
    read_cast_keys(state.shop, order, state.order, state.keys)
    for cast in range(state.shop.casts):
        state.keys[cast] = 1 - state.keys[cast]
        if not state.order_idles:
            state.keys[state.shop.casts + cast] = 0
    return _sequence(state, state.keys)


@hot
def _pour(state: IdleRatio, keys: Reals) -> None:
    """Highest priority first, on the earliest available caster (section IV.B)."""
    shop, plan, casting = state.shop, state.plan, state.shop.stages - 1
    for cast in range(shop.casts):
        state.demotion[cast] = -keys[cast]
    rank(state.demotion, state.cast_order)
    for caster in range(shop.first_machine[casting], shop.machines):
        state.free[caster] = shop.available[caster]
    end = 0
    for cast in state.cast_order:
        caster = shop.first_machine[casting]
        for other in range(caster, shop.machines):
            caster = other if state.free[other] < state.free[caster] else caster
        free, ratio = state.free[caster], keys[shop.casts + cast]
        idle = int(min(ratio, 1.0) * max(end - free, 0)) if ratio > 0 else 0
        end = free + idle + (shop.setup[cast] if free > shop.available[caster] else 0)
        for charge in range(shop.first_charge[cast], shop.first_charge[cast + 1]):
            plan.machine[casting, charge], plan.start[casting, charge] = caster, end
            state.needed[charge] = end
            end += shop.duration[casting, charge]
        state.free[caster] = end


@hot
def _list_backwards(state: IdleRatio, stage: int) -> None:
    """The charge that is needed last goes first, to the machine where it can end latest."""
    shop, plan, free = state.shop, state.plan, state.free
    for charge in range(shop.charges):
        state.needed[charge] -= shop.lag[stage, charge]
    sort_by(state.order, state.needed)
    fill(free, NEVER)
    for turn in range(shop.charges - 1, -1, -1):
        charge = state.order[turn]
        length, machine = shop.duration[stage, charge], shop.first_machine[stage]
        if length:
            for other in range(machine + 1, shop.first_machine[stage + 1]):
                machine = other if free[other] > free[machine] else machine
            start = state.needed[charge] = min(free[machine], state.needed[charge]) - length
            plan.machine[stage, charge], plan.start[stage, charge] = machine, start
            free[machine] = start - max(shop.buffer[stage] - length, 0)
