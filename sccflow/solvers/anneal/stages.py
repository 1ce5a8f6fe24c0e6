"""Schedule the touched stretch of a stage before casting, each operation as late as it can be."""

from sccflow.engine.moves import copy
from sccflow.engine.pool import REGISTERS, open_pool, requeue
from sccflow.engine.shop import NUMBER_MASK, Shop
from sccflow.jit.compiler import hot, inline

from .draft import FORCED, FREE, HOLD, MACHINE, READY, Draft


@hot
def serve_pooled(draft: Draft, stage: int) -> None:
    """Interchangeable machines: the first that falls free is never a worse choice."""
    layout, first = draft.layout, draft.logged
    width = draft.shop.first_machine[stage + 1] - draft.shop.first_machine[stage]
    # Each constant gets a loop of its own, with the whole pool in registers.
    if layout.limited or not layout.floats or width > REGISTERS:
        _serve_pool(draft, stage, width, True)
    elif width == 3:
        _serve_pool(draft, stage, 3, False)
    elif width == 4:
        _serve_pool(draft, stage, 4, False)
    elif width == 5:
        _serve_pool(draft, stage, 5, False)
    else:
        _serve_pool(draft, stage, min(width, 2), False)
    cost, excess = 0.0, 0
    for place in range(draft.low[stage], draft.redone[stage] + 1):
        cost += draft.trial.costs[stage, place] - draft.queues.costs[stage, place]
        excess += draft.trial.excess[stage, place] - draft.queues.excess[stage, place]
    draft.totals.running += cost
    draft.totals.excess += excess
    row = layout.feeder[stage]
    if row < 0:
        for line in range(first, draft.logged, 2):
            draft.touch(draft.log[line])
        return
    low, high = draft.low[row], draft.high[row]
    for line in range(first, draft.logged, 2):
        place = draft.place[draft.log[line]]
        low, high = min(low, place), max(high, place)
    draft.low[row], draft.high[row] = low, high


@inline
def _serve_pool(draft: Draft, stage: int, width: int, strict: bool) -> None:
    layout, new, log, line = draft.layout, draft.trial, draft.log, draft.logged
    price = draft.shop.prices.waiting + draft.shop.prices.transit
    ready, base = draft.flat_cells, stage * draft.shop.charges
    place, high, last = draft.low[stage], draft.high[stage], layout.count[stage]
    pool = open_pool(draft.queues.free[stage, place - 1], new.free[stage, place - 1])
    while True:
        slot = base + (new.entries[stage, place] & NUMBER_MASK)
        begin = max(pool[0], ready[slot] + draft.cells[HOLD, slot] if strict else ready[slot])
        wait, finish = begin - ready[slot], begin + layout.steps[3 * slot]
        free = new.free[stage, place]
        for i in range(REGISTERS, width):
            free[i] = new.free[stage, place - 1, i]
        pool = requeue(pool, finish, width, free)
        free[0], free[1], free[2] = pool[0], pool[1], pool[2]
        if width > 3:
            free[3], free[4] = pool[3], pool[4]
        new.costs[stage, place] = price * wait
        if strict:
            over = max(0, wait - layout.limit[slot]) + max(0, finish + layout.earliest[slot])
            new.excess[stage, place] = over
        before, needed = layout.steps[3 * slot + 1], finish + layout.steps[3 * slot + 2]
        known = ready[before]
        log[line], log[line + 1], ready[before] = before, known, needed
        line += 2 * (known != needed)
        if place >= high and (place == last or draft.rejoins(stage, place)):
            break
        place += 1
    draft.logged, draft.redone[stage] = line, place


@inline
def clear_of_downtime(shop: Shop, machine: int, begin: int, duration: int) -> int:
    for outage in range(shop.first_outage[machine + 1] - 1, shop.first_outage[machine] - 1, -1):
        if begin + duration > -shop.outages[outage, 1] and begin < -shop.outages[outage, 0]:
            begin = -shop.outages[outage, 0]
    return begin


@hot
def serve_each(draft: Draft, stage: int) -> None:
    """Machines that differ: the forced one, else by broken rules, wait, work and idling."""
    shop, layout, cells, prices = draft.shop, draft.layout, draft.cells, draft.shop.prices
    first, last = shop.first_machine[stage], shop.first_machine[stage + 1]
    place = draft.low[stage]
    previous = draft.queues.free[stage, place - 1]
    for place in range(draft.low[stage], layout.count[stage] + 1):
        free = draft.trial.free[stage, place]
        copy(previous, free)
        charge = draft.trial.entries[stage, place] & NUMBER_MASK
        slot = stage * shop.charges + charge
        target, forced = cells[MACHINE, layout.after[slot]], cells[FORCED, slot]
        best, chosen, finish, wait, excess = 1 << 62, first, 0, 0, 0
        for machine in range(first, last) if forced == FREE else range(forced, forced + 1):
            duration = shop.time_on[charge, machine]
            if duration == 0:
                continue
            arrival = cells[READY, slot] + layout.travel[machine, target]
            begin = max(free[machine - first], arrival + cells[HOLD, slot])
            over = 0
            if not layout.floats:
                begin = clear_of_downtime(shop, machine, begin, duration)
                earliest = max(layout.earliest[slot], shop.available[machine])
                over = max(0, begin + duration + earliest)
            over += max(0, begin - arrival - layout.limit[slot])
            idle = min(begin - free[machine - first], layout.typical)
            taken = arrival - cells[READY, slot] + duration
            rating = 1024 * over + 64 * (begin - arrival) + 16 * taken + idle
            better = rating < best
            best, chosen = min(rating, best), machine if better else chosen
            finish = begin + duration if better else finish
            wait, excess = begin - arrival if better else wait, over if better else excess
        duration = shop.time_on[charge, chosen]
        free[chosen - first] = finish + max(0, shop.buffer[stage] - duration)
        cost = prices.waiting * wait + prices.transit * (finish - cells[READY, slot])
        draft.book(stage, place, cost + prices.energy * shop.power[stage] * duration, excess)
        hand_on(draft, slot, chosen, finish)
        if draft.rejoins(stage, place):
            break
        previous = free
    draft.redone[stage] = place


@inline
def hand_on(draft: Draft, slot: int, machine: int, finish: int) -> None:
    """Tell the charge's previous operation where and when it is needed."""
    before = draft.layout.before[slot]
    moved = draft.write(MACHINE, slot, machine)
    if draft.write(READY, before, finish + draft.layout.lead[slot]) | moved:
        draft.touch(before)
