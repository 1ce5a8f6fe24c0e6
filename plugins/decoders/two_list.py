"""Pan's (2016) decoder: schedule two lists backwards, then shift refining and casting left.

The backward pass counts time back from the end, so that as late as possible is a least value.
All times here are shifted left by NUMBER_BITS, as the machine pool wants them.
"""

import numpy as np

from sccflow.engine.arrays import Ints, Ints2
from sccflow.engine.compiler import hot, inline
from sccflow.engine.decoder import Decoder
from sccflow.engine.moves import copy, fill, same
from sccflow.engine.narrowing import refitted_by, shift_times
from sccflow.engine.plan import Plan, due_cost
from sccflow.engine.plugin import Encoding, honours
from sccflow.engine.pool import idle_pools, open_pool, pouring_times, requeue
from sccflow.engine.shop import NEVER, NUMBER_BITS, NUMBER_MASK, Shop
from sccflow.engine.structs import Struct
from sccflow.model.rules import Rule

LONG_AGO = -(NEVER << NUMBER_BITS)


class TwoList(Struct):
    shop: Shop
    plan: Plan
    left_shift: bool
    fixed_cost: float  # the part of the objective that no order changes
    duration: Ints2
    lag: Ints2
    pools: Ints2
    spill: Ints
    into_cast: Ints  # [charge]: casting time of the charges before it
    cast_length: Ints
    lists: Ints  # the candidate before this one: a move leaves one of its lists alone
    cursor: Ints
    order: Ints
    caster: Ints  # [cast]
    casting_back: Ints  # [charge]: how long before the end its casting starts
    back: Ints  # [charge]: the same for its earliest operation so far
    ready: Ints
    machine: Ints2  # [stage, place in the order]
    free: Ints


@honours({Rule.UPSTREAM, Rule.LONG_CASTS, Rule.SKIPS, Rule.BUFFERS})
def two_list(shop: Shop, left_shift: bool) -> Decoder:
    plan, prices = Plan(shop), shop.prices
    least_transit = shop.duration[:-1].sum() + shop.lag.sum()
    state = TwoList(
        shop=shop,
        plan=plan,
        left_shift=left_shift,
        fixed_cost=prices.energy * shop.power @ shop.duration.sum(1)
        - prices.waiting * least_transit,
        duration=shop.duration << NUMBER_BITS,
        lag=shop.lag << NUMBER_BITS,
        pools=idle_pools(shop),
        **pouring_times(shop),
        lists=np.full(shop.charges + shop.casts, -1),
        machine=np.zeros_like(shop.duration),
        **{name: np.zeros(shop.machines) for name in ("spill", "free")},
        **{name: np.zeros(shop.casts) for name in ("cursor", "caster")},
        **{name: np.zeros(shop.charges) for name in ("order", "casting_back", "back", "ready")},
    )
    return Decoder(Encoding.LISTS, decode, state, plan)


@hot
def refit(state: TwoList, _: Ints) -> float:
    shop, prices = state.shop, state.shop.prices
    shift_times(shop, state.duration, state.lag, state.into_cast, state.cast_length)
    fill(state.lists, -1)
    state.fixed_cost = 0.0
    for stage in range(shop.stages):
        for charge in range(shop.charges):
            length = shop.duration[stage, charge]
            transit = length + shop.lag[stage, charge] if stage < shop.stages - 1 else 0
            state.fixed_cost += prices.energy * shop.power[stage] * length
            state.fixed_cost -= prices.waiting * transit
    return 0.0


@refitted_by(refit)
@hot
def decode(state: TwoList, lists: Ints) -> float:
    shop, plan, count = state.shop, state.plan, state.shop.charges
    charge_list, cast_list = lists[:count], lists[count:]
    if not same(charge_list, state.lists[:count]):
        copy(charge_list, state.lists)
        _read_charge_list(state)
    if not same(cast_list, state.lists[count:]):
        copy(cast_list, state.lists[count:])
        _cast_backwards(state, cast_list)
    copy(state.casting_back, state.back)
    for stage in range(shop.stages - 2, -1, -1):
        _stage_backwards(state, stage)
    origin = 0
    for charge in range(count):
        origin = max(origin, state.back[charge])
    if not state.left_shift:
        return _backward_plan(state, origin)
    first_starts = 0
    for charge in range(count):
        state.ready[charge] = origin - state.back[charge]
        first_starts += state.ready[charge] >> NUMBER_BITS
        if plan.wanted:
            plan.start[0, charge] = state.ready[charge] >> NUMBER_BITS
    for charge in range(count if shop.stages > 1 else 0):
        state.ready[charge] += state.duration[0, charge] + state.lag[0, charge]
    for stage in range(1, shop.stages - 1):
        _shift_stage(state, stage)
    cost = _shift_casts(state, cast_list, first_starts)
    if plan.wanted:
        _note_machines(state)
    return cost


@inline
def _read_charge_list(state: TwoList) -> None:
    """A cast's n-th appearance is its n-th charge."""
    for cast in range(state.shop.casts):
        state.cursor[cast] = state.shop.first_charge[cast]
    for place in range(state.shop.charges):
        cast = state.lists[place]
        state.order[place] = state.cursor[cast]
        state.cursor[cast] += 1


@inline
def _cast_backwards(state: TwoList, cast_list: Ints) -> None:
    shop, casting = state.shop, state.shop.stages - 1
    width = shop.machines - shop.first_machine[casting]
    pool = open_pool(state.pools[casting], state.spill)
    for place in range(shop.casts - 1, -1, -1):
        cast = cast_list[place]
        entry = pool[0] + state.cast_length[cast]
        state.caster[cast] = entry & NUMBER_MASK
        for charge in range(shop.first_charge[cast], shop.first_charge[cast + 1]):
            state.casting_back[charge] = (entry & ~NUMBER_MASK) - state.into_cast[charge]
        pool = requeue(pool, entry + (shop.setup[cast] << NUMBER_BITS), width, state.spill)


@inline
def _stage_backwards(state: TwoList, stage: int) -> None:
    width = state.shop.first_machine[stage + 1] - state.shop.first_machine[stage]
    # Each constant gets a loop of its own, with the whole pool in registers.
    if width == 3:
        _list_backwards(state, stage, 3)
    elif width == 4:
        _list_backwards(state, stage, 4)
    elif width == 5:
        _list_backwards(state, stage, 5)
    else:
        _list_backwards(state, stage, width)


@inline
def _list_backwards(state: TwoList, stage: int, width: int) -> None:
    duration, lag, machines = state.duration[stage], state.lag[stage], state.machine[stage]
    pool = open_pool(state.pools[stage], state.spill)
    for place in range(state.shop.charges - 1, -1, -1):
        charge = state.order[place]
        if duration[charge]:
            machine = machines[place] = pool[0] & NUMBER_MASK
            entry = max(pool[0], state.back[charge] + lag[charge] + machine) + duration[charge]
            state.back[charge] = entry - machine
            pool = requeue(pool, entry, width, state.spill)


@inline
def _shift_stage(state: TwoList, stage: int) -> None:
    """A charge's first operation stays where it is, since `ready` starts there."""
    duration, lag, machines = state.duration[stage], state.lag[stage], state.machine[stage]
    free, ready, wanted = state.free, state.ready, state.plan.wanted
    for machine in range(state.shop.first_machine[stage], state.shop.first_machine[stage + 1]):
        free[machine] = 0
    for place in range(state.shop.charges):
        charge = state.order[place]
        if duration[charge]:
            end = max(free[machines[place]], ready[charge]) + duration[charge]
            free[machines[place]], ready[charge] = end, end + lag[charge]
    for charge in range(state.shop.charges if wanted else 0):
        state.plan.start[stage, charge] = (
            ready[charge] - lag[charge] - duration[charge] >> NUMBER_BITS
        )


@inline
def _shift_casts(state: TwoList, cast_list: Ints, first_starts: int) -> float:
    shop, plan, prices, casting = state.shop, state.plan, state.shop.prices, state.shop.stages - 1
    for caster in range(shop.first_machine[casting], shop.machines):
        state.free[caster] = LONG_AGO
    makespan, transit, cost = 0, -first_starts, state.fixed_cost
    for cast in cast_list:
        charges = range(shop.first_charge[cast], shop.first_charge[cast + 1])
        start, offsets = state.free[state.caster[cast]] + (shop.setup[cast] << NUMBER_BITS), 0
        for charge in charges:
            start = max(start, state.ready[charge] - state.into_cast[charge])
            offsets += state.into_cast[charge]
        end = state.free[state.caster[cast]] = start + state.cast_length[cast]
        makespan = max(makespan, end >> NUMBER_BITS)
        transit += (start >> NUMBER_BITS) * len(charges) + (offsets >> NUMBER_BITS)
        if plan.wanted or prices.tardiness or prices.earliness:
            for charge in charges:
                pour = plan.start[casting, charge] = start + state.into_cast[charge] >> NUMBER_BITS
                cost += due_cost(shop, charge, pour + shop.duration[casting, charge])
    return cost + prices.makespan * makespan + (prices.waiting + prices.transit) * transit


@hot
def _note_machines(state: TwoList) -> None:
    shop, casting = state.shop, state.shop.stages - 1
    for place in range(shop.charges):
        charge = state.order[place]
        for stage in range(casting):
            state.plan.machine[stage, charge] = state.machine[stage, place]
        state.plan.machine[casting, charge] = state.caster[shop.cast_of[charge]]


@hot
def _backward_plan(state: TwoList, origin: int) -> float:
    """The plan before its left shift. The first pass kept no times, so this repeats it."""
    shop, plan = state.shop, state.plan
    copy(state.casting_back, state.back)
    for stage in range(shop.stages - 1, -1, -1):
        if stage < shop.stages - 1:
            _list_backwards(state, stage, shop.first_machine[stage + 1] - shop.first_machine[stage])
        for charge in range(shop.charges):
            plan.start[stage, charge] = origin - state.back[charge] >> NUMBER_BITS
    _note_machines(state)
    return plan.cost()
