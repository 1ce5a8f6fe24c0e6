"""Give a task before casting its machine, and the latest time that it can have there."""

from sccflow.engine.shop import NEVER
from sccflow.jit.arrays import Ints
from sccflow.jit.compiler import inline

from .casters import ideal_cost, wait_since_begun
from .resources import hold, latest_fit
from .state import (
    DEADLINE,
    FORCED,
    FREE,
    HARD,
    HOLD,
    MACHINE,
    SEEN_FROM,
    SPARE,
    START,
    STRETCH,
    State,
)
from .tables import BROKEN_RATING, WAIT_RATING, WORK_RATING, Tables


@inline
def schedule(state: State, task: int, free: Ints, offset: int, shares: bool) -> tuple[float, int]:
    """Take the forced machine, or else the best by broken rules, wait, work and idling.

    `free[machine - offset]` is the time by which a machine must be free, and is brought up to
    date. Returns the cost and the excess of the task and of the wait after it. Unless
    `shares`, the shop has no resources.
    """
    data, tables, cells, later = state.data, state.tables, state.cells, task + 1
    charge, base, forced = data.charge_of[task], data.base[task], cells[FORCED, task]
    target, due = cells[MACHINE, later], cells[START, later] - data.lag[later]
    is_first, limit = task == tables.first_open[charge], data.most_wait[later]
    first, stop = (0, data.lanes[task]) if forced == FREE else (forced - base, forced - base + 1)
    deadline = cells[DEADLINE, task] or NEVER
    best, chosen, chosen_end, chosen_wait, chosen_early = 1 << 62, first, 0, 0, 0
    seen_from = NEVER
    for lane in range(first, stop):
        machine, time = base + lane, data.time[task, lane] + cells[STRETCH, task]
        if data.time[task, lane] == 0:
            continue
        travel, taken = data.travel[machine, target], free[machine - offset]
        end = min(taken, due - travel - cells[HOLD, task], data.latest[task] + time, deadline)
        end = _clear_of_outages(tables, machine, end, time)
        while shares:
            fitting = latest_fit(state, machine, end, time, free)
            end = _clear_of_outages(tables, machine, fitting, time)
            if end == fitting:
                seen_from = min(seen_from, end - time)
                break
        wait, early = due - travel - end, 0
        if not tables.floats:
            early = max(0, max(data.earliest[task], data.opens[machine]) + time - end)
            early = max(early, data.begun_until[machine] + data.rest[machine] - end)
        rating = BROKEN_RATING * (early + max(0, wait - limit)) + WAIT_RATING * wait
        rating += tables.rating[task, lane] + WORK_RATING * travel
        rating += min(taken - end, tables.typical)
        if is_first and data.arrives[task]:
            waited, over = wait_since_begun(state, task, machine, end - time)
            rating += BROKEN_RATING * over + int(WAIT_RATING * min(waited / tables.price, NEVER))
        better = rating < best
        best, chosen = min(rating, best), lane if better else chosen
        chosen_end, chosen_wait = end if better else chosen_end, wait if better else chosen_wait
        chosen_early = early if better else chosen_early
    machine, start = base + chosen, chosen_end - data.time[task, chosen] - cells[STRETCH, task]
    free[machine - offset] = min(start, chosen_end - data.rest[machine])
    if shares:
        hold(state, machine, start, chosen_end, free)
        state.write(SEEN_FROM, task, seen_from)
    spare = min(max(0, cells[SPARE, later] + limit - chosen_wait), 4 * tables.typical)
    moved = state.write(MACHINE, task, machine) | state.write(START, task, start)
    if moved and (is_first or data.ladles_priced):
        state.changed_trips.add(charge)
    if (state.write(SPARE, task, spare) or moved) and not is_first:
        state.queues.touch(task - 1)
    cost, excess = _price(state, task, chosen, chosen_end, chosen_wait)
    return cost, excess + HARD * chosen_early


@inline
def _clear_of_outages(tables: Tables, machine: int, end: int, time: int) -> int:
    bucket = min(max(end, 0) >> tables.outage_shift, tables.outage_row.shape[1] - 1)
    row = tables.outage_row[machine, bucket]
    while tables.outages[row, 1] > end - time:
        end = min(end, tables.outages[row, 0])
        row -= 1
    return end


@inline
def _price(state: State, task: int, lane: int, end: int, wait: int) -> tuple[float, int]:
    """What the run's own price has not allowed for."""
    data, tables, cells, later = state.data, state.tables, state.cells, task + 1
    charge, start = data.charge_of[task], cells[START, task]
    cost = data.wait_price[later] * wait + data.run_cost(task, lane, end - start)
    cost -= tables.least_cost[task]
    delay = cells[START, later] - start - (tables.lead[task] - tables.lead[later])
    cost += tables.carried[task] * delay
    over, excess = wait - data.most_wait[later], 0
    if over > 0 and tables.limited[later]:
        excess = over + (HARD - 1) * max(0, over - cells[SPARE, later])
    elif over > 0:
        cost += data.excess_price[later] * over
    if task == tables.first_open[charge] and data.arrives[task]:
        waited, broken = wait_since_begun(state, task, data.base[task] + lane, start)
        cost, excess = cost + waited, excess + HARD * broken
    if tables.timed:
        cost += data.clock_cost(task, start, end)
        cost -= ideal_cost(state, task, cells[START, tables.pour[charge]])
    return cost, excess
