"""The two-level decoder of Han et al. (2020): first in, first out, then a backward pass.

In the forward pass times are shifted left by NUMBER_BITS, as the machine pool wants them.
"""

from typing import Literal

import numpy as np

from sccflow.engine.arrays import Ints, Ints2
from sccflow.engine.compiler import hot, inline
from sccflow.engine.decoder import Decoder
from sccflow.engine.moves import enqueue, fill, mend_order
from sccflow.engine.narrowing import refitted_by, shift_times
from sccflow.engine.plan import Plan
from sccflow.engine.plugin import Encoding, honours
from sccflow.engine.pool import idle_pools, open_pool, pouring_times, requeue
from sccflow.engine.shop import NEVER, NUMBER_BITS, NUMBER_MASK, Shop
from sccflow.engine.structs import Struct
from sccflow.model.objective import GOALS
from sccflow.model.rules import Rule

RULES = {Rule.UPSTREAM, Rule.LONG_CASTS, Rule.SKIPS, Rule.BUFFERS, Rule.RELEASES, Rule.AVAILABLE}
CastOrder = Literal["arrival", "number"]  # in which casts take the casters


class Fifo(Struct):
    shop: Shop
    plan: Plan
    makespan_only: bool  # if so, the backward pass cannot change the objective
    casts_by_number: bool
    has_releases: bool  # if not, every candidate has the same queue at the first stage
    duration: Ints2
    lag: Ints2
    pools: Ints2
    nameless: Ints2  # the pools for a search: which machine is taken changes no time
    spill: Ints
    into_cast: Ints  # [charge]: casting time of the charges before it
    cast_length: Ints
    queue: Ints2  # [stage, 2 + turn]: arrival time, and the place in the candidate beside it
    cast_ready: Ints  # [cast]: its earliest start without a break
    cast_queue: Ints
    poured: Ints  # the casts as they took the casters
    free: Ints

    def __init__(self, shop: Shop, cast_order: CastOrder = "arrival") -> None:
        super().__init__(
            shop=shop,
            plan=Plan(shop),
            makespan_only=not any(getattr(shop.weights, t) for t in GOALS if t != "makespan"),
            casts_by_number=cast_order == "number",
            has_releases=shop.release.any(),
            duration=shop.duration << NUMBER_BITS,
            lag=shop.lag << NUMBER_BITS,
            pools=idle_pools(shop),
            nameless=idle_pools(shop) & ~NUMBER_MASK,
            spill=np.zeros(shop.machines),
            **pouring_times(shop),
            queue=np.tile([-1, -1, *range(shop.charges)], (shop.stages, 1)),
            cast_ready=np.zeros(shop.casts),
            cast_queue=np.full(shop.casts + 2, -1),
            poured=np.zeros(shop.casts),
            free=np.zeros(shop.machines),
        )


@honours(RULES)
def fifo(shop: Shop, cast_order: CastOrder = "arrival") -> Decoder:
    state = Fifo(shop, cast_order)
    return Decoder(Encoding.ORDER, decode, state, state.plan)


@hot
def refit(state: Fifo, _: Ints) -> float:
    shop = state.shop
    shift_times(shop, state.duration, state.lag, state.into_cast, state.cast_length)
    return 0.0


@refitted_by(refit)
@hot
def decode(state: Fifo, order: Ints) -> float:
    if state.makespan_only and not state.plan.wanted:
        return state.shop.prices.makespan * _forward(state, order, False)
    makespan = forward(state, order)
    backward_by_stage(state, order)
    return state.shop.prices.makespan * makespan if state.makespan_only else state.plan.cost()


@inline
def lay_out(state: Fifo, order: Ints) -> None:
    """Fill the plan's machines and times."""
    forward(state, order)
    backward_by_stage(state, order)


@hot
def forward(state: Fifo, order: Ints) -> int:
    """Fill the plan's machines, and the times of its castings. Returns the makespan."""
    return _forward(state, order, True)


@inline
def _forward(state: Fifo, order: Ints, noting: bool) -> int:
    """Algorithm A1, which returns the makespan."""
    shop, casting = state.shop, state.shop.stages - 1
    for place in range(shop.charges if noting or state.has_releases else 0):
        state.queue[0, place + 2] = shop.release[order[place]] << NUMBER_BITS | place
    fill(state.cast_ready, 0)
    waiting = 1
    for place in range(0 if casting else shop.charges):  # a shop of casters alone
        waiting = _reach_casters(state, order[place], state.queue[0, place + 2], waiting)
    for stage in range(casting):
        width = shop.first_machine[stage + 1] - shop.first_machine[stage]
        sorts = stage + 1 < casting
        # Each constant gets a loop of its own, with the whole pool in registers.
        if width == 1 and not (sorts or noting):
            _serve(state, order, stage, 1, False, False)
        elif width == 2 and sorts and not noting:
            _serve(state, order, stage, 2, True, False)
        else:
            _serve(state, order, stage, width, sorts, noting)
    return _pour(state, order, noting)


@inline
def _serve(state: Fifo, order: Ints, stage: int, width: int, sorts: bool, noting: bool) -> None:
    duration, lag = state.duration[stage], state.lag[stage]
    arriving, leaving, last = state.queue[stage], state.queue[stage + 1], -1
    waiting = 1
    pool = open_pool(state.pools[stage] if noting else state.nameless[stage], state.spill)
    for turn in range(2, state.shop.charges + 2):
        arrival = arriving[turn]
        place = arrival & NUMBER_MASK
        charge = order[place]
        if duration[charge]:
            machine = pool[0] & NUMBER_MASK if noting else 0
            end = max(pool[0] - machine, arrival - place) + duration[charge]
            pool = requeue(pool, end + machine, width, state.spill)
            arrival = end + lag[charge] + place
            if noting:
                state.plan.machine[stage, charge] = machine
        if sorts:
            last = enqueue(leaving, turn, last, arrival)
        else:  # the next stage is casting
            waiting = _reach_casters(state, charge, arrival, waiting)
    if sorts:
        leaving[state.shop.charges + 1] = last


@inline
def _reach_casters(state: Fifo, charge: int, arrival: int, waiting: int) -> int:
    """A cast's first charge takes place `waiting` in the casts' queue. Returns the next place."""
    cast, offset = state.shop.cast_of[charge], state.into_cast[charge]
    state.cast_ready[cast] = max(state.cast_ready[cast], arrival - offset)
    state.cast_queue[waiting] = arrival
    return waiting + (offset == 0)


@inline
def _pour(state: Fifo, order: Ints, noting: bool) -> int:
    """Casts take the first free caster, in order of their first charges' arrival or by number."""
    shop, casting = state.shop, state.shop.stages - 1
    mend_order(state.cast_queue, 1, shop.casts)
    width = shop.machines - shop.first_machine[casting]
    for caster in range(shop.first_machine[casting], shop.machines):
        state.free[caster] = 0  # becomes 1 once it has cast, and then needs setups
    pool, makespan = open_pool(state.pools[casting], state.spill), 0
    for turn in range(1, shop.casts + 1):
        cast = shop.cast_of[order[state.cast_queue[turn] & NUMBER_MASK]]
        if state.casts_by_number:
            cast = turn - 1
        caster = pool[0] & NUMBER_MASK
        set_up = pool[0] + state.free[caster] * (shop.setup[cast] << NUMBER_BITS)
        start = max(set_up, state.cast_ready[cast]) & ~NUMBER_MASK
        state.free[caster] = 1
        if noting:
            state.poured[turn - 1] = cast
        pool = requeue(pool, start + state.cast_length[cast] + caster, width, state.spill)
        makespan = max(makespan, start + state.cast_length[cast])
        for charge in range(shop.first_charge[cast], shop.first_charge[cast + 1] if noting else 0):
            state.plan.machine[casting, charge] = caster
            state.plan.start[casting, charge] = start + state.into_cast[charge] >> NUMBER_BITS
    return makespan >> NUMBER_BITS


@hot
def backward_by_stage(state: Fifo, order: Ints) -> None:
    """Algorithm A2: with casts and sequences fixed, run everything else as late as possible."""
    shop, plan = state.shop, state.plan
    fill(state.free, NEVER)
    for stage in range(shop.stages - 2, -1, -1):
        for turn in range(shop.charges + 1, 1, -1):
            charge = order[state.queue[stage, turn] & NUMBER_MASK]
            if shop.duration[stage, charge]:
                machine = plan.machine[stage, charge]
                needed = (
                    plan.start[shop.next_stage[stage, charge], charge] - shop.lag[stage, charge]
                )
                start = min(state.free[machine], needed) - shop.duration[stage, charge]
                state.free[machine] = plan.start[stage, charge] = start
