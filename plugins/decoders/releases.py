"""The best supply releases for fixed caster queues (Hu's reduced MIP), by dynamic programming.

Period by period, each caster starts some of the tasks at the front of its queue. A state is a row:
each caster's next task (-1 if none), when that may start, what each open release has left (the
oldest first), and the makespan if it counts. Of equal rows only the cheapest is kept.
"""

from math import inf

import numpy as np

from sccflow.engine.arrays import Ints, Ints2, Ints3, Reals
from sccflow.engine.compiler import hot, inline
from sccflow.engine.moves import copy, fill, same, sort_by
from sccflow.engine.plan import Plan
from sccflow.engine.shop import NEVER, Shop
from sccflow.engine.structs import Struct

_MOST_OPEN = 8  # of a window of many periods, only the newest releases are drawn from


class Releases(Struct):
    shop: Shop
    plan: Plan
    behind: Ints  # [task]: the next in its queue, or -1; the caller fills it
    exact: bool  # whether the last choice had room for every state
    width: int  # states that may pass from one period to the next
    quota: int  # states that one caster may add in a period
    opened: int  # releases open at once
    period: int
    best: float

    made: int
    rows: Ints2  # [state]
    cost: Reals
    promise: Reals  # an estimate of its final cost
    parent: Ints  # within the period; the first states have none
    task: Ints  # the one that it started, and the release for it
    drawn: Ints
    count: int
    alive: Ints
    slots: Ints  # a hash table of places in `alive`
    kept: Ints2  # the rows that pass to the next period
    draws: Ints3  # [side, one of a period's first states, task]
    side: int

    # [task], for it and those behind it:
    asked: Ints  # the start that `lateness` was last worked out for
    lateness: Reals
    finish: Ints
    tasks: Ints
    steel: Reals

    def __init__(self, plan: Plan, width: int) -> None:
        shop = plan.shop
        opened = min(-(-shop.window // (shop.period or 1)), _MOST_OPEN)
        quota = 256 * width // shop.machines + 4 * shop.charges
        states, columns = width + quota * shop.machines, 2 * shop.machines + opened + 1
        super().__init__(
            shop=shop,
            plan=plan,
            width=width,
            quota=quota,
            opened=opened,
            rows=np.zeros((states, columns), np.int64),
            kept=np.zeros((width, columns), np.int64),
            slots=np.zeros(4 * states + 4, np.int64),
            draws=np.zeros((2, width, shop.charges), np.int64),
            **{name: np.zeros(states) for name in ("cost", "promise")},
            **{name: np.zeros(states, np.int64) for name in ("parent", "task", "drawn", "alive")},
            **{
                n: np.zeros(shop.charges)
                for n in ("behind", "asked", "lateness", "finish", "tasks", "steel")
            },
        )


@hot
def choose_releases(state: Releases, heads: Ints) -> float:
    """Fill `plan.draw` for the least weighted tardiness and makespan, and return that."""
    fill(state.asked, -1)
    state.best = inf
    # A narrow search first, whose result bounds the wide one.
    for width in (min(4, state.width), state.width):
        _search(state, heads, width)
        if state.exact or width == state.width:
            break
    return state.best


@hot
def _search(state: Releases, heads: Ints, width: int) -> None:
    shop, casters, first = state.shop, state.shop.machines, state.rows[0]
    fill(first, -1)
    for caster in range(casters):
        task = first[caster] = heads[caster]
        if task >= 0:
            first[casters + caster] = max(shop.available[caster], shop.release[task])
    state.cost[0], state.alive[0], state.parent[0], state.count, state.made = 0.0, 0, -1, 1, 1
    state.period, state.exact = -1, shop.window <= _MOST_OPEN * shop.period
    most = max(64 * width // casters, 4)
    while state.count:
        _close_period(state, width)
        whole = True
        for caster in range(casters):
            if state.count > most:
                whole &= _thin(state, most)
            whole &= _start_tasks(state, caster)
        state.exact &= whole
        _drop_idlers(state, whole)


@inline
def _fits(state: Releases, parent: int, caster: int, slot: int) -> bool:
    """Whether the caster's next task can start in this period, on the release in `slot`."""
    shop, row = state.shop, state.rows[parent]
    task, start = row[caster], row[shop.machines + caster]
    closes = (state.period - state.opened + 1 + slot) * shop.period + shop.window
    return (
        task >= 0
        and row[2 * shop.machines + slot] >= shop.demand[task]
        and start < (state.period + 1) * shop.period
        and start + shop.duration[0, task] <= closes
    )


@inline
def _oldest_fit(state: Releases, parent: int, caster: int) -> int:
    slot = 0
    while slot < state.opened and not _fits(state, parent, caster, slot):
        slot += 1
    return slot


@hot
def _start_tasks(state: Releases, caster: int) -> bool:
    """Add every way to start further tasks on this caster. False if there was no room for all."""
    inherited, stop, place = state.count, state.made + state.quota, 0
    while place < (state.count if state.opened > 1 else inherited):
        parent = state.alive[place]
        # Each new state is carried on at once with the oldest releases, which a cut then spares.
        skipped = _oldest_fit(state, parent, caster) + 1 if place >= inherited else 0
        for other in range(skipped, state.opened):
            child, slot = parent, other if _fits(state, parent, caster, other) else state.opened
            while slot < state.opened:
                if state.made == stop:
                    return False
                child = _start(state, child, caster, slot)
                slot = _oldest_fit(state, child, caster)
        place += 1
    return True


@inline
def _start(state: Releases, parent: int, caster: int, slot: int) -> int:
    shop, child, row = state.shop, state.made, state.rows[state.made]
    copy(state.rows[parent], row)
    task = row[caster]
    end, behind = row[shop.machines + caster] + shop.duration[0, task], state.behind[task]
    row[caster] = behind
    ready = max(end + shop.setup[behind], shop.release[behind]) if behind >= 0 else 0
    row[shop.machines + caster] = ready
    row[2 * shop.machines + slot] -= shop.demand[task]
    row[len(row) - 1] = max(row[len(row) - 1], end if shop.prices.makespan else 0)
    state.cost[child] = state.cost[parent] + shop.prices.tardiness * max(end - shop.due[task], 0)
    state.parent[child], state.task[child] = parent, task
    state.drawn[child] = state.period - state.opened + 1 + slot
    state.alive[state.count] = child
    state.made, state.count = child + 1, state.count + 1
    return child


@hot
def _drop_idlers(state: Releases, whole: bool) -> None:
    """Note finished states. Drop those that could start a task on steel about to be lost."""
    shop, count = state.shop, 0
    for place in range(state.count):
        index, idle, finished = state.alive[place], False, True
        row = state.rows[index]
        for caster in range(shop.machines):
            idle = idle or (whole and _fits(state, index, caster, 0))
            finished &= row[caster] < 0
        cost = state.cost[index] + shop.prices.makespan * row[len(row) - 1]
        if finished and cost < state.best:
            state.best = cost
            _write_draws(state, index, state.plan.draw)
        state.alive[count] = index
        count += not (idle or finished)
    state.count = count


@hot
def _write_draws(state: Releases, index: int, draws: Ints) -> None:
    origin = index
    while state.parent[origin] >= 0:
        origin = state.parent[origin]
    copy(state.draws[state.side, origin], draws)
    while index != origin:
        draws[state.task[index]], index = state.drawn[index], state.parent[index]


@hot
def _close_period(state: Releases, width: int) -> None:
    """Move on to the next period in which a task can start, with the states worth keeping."""
    shop, casters, soonest = state.shop, state.shop.machines, 4 * NEVER
    for index in state.alive[: state.count]:
        for caster in range(casters):
            if state.rows[index, caster] >= 0:
                soonest = min(soonest, state.rows[index, casters + caster])
    step = max(soonest // shop.period - state.period, 1)
    state.period += step
    for index in state.alive[: state.count]:
        row = state.rows[index]
        for caster in range(casters):
            row[casters + caster] = max(row[casters + caster], state.period * shop.period)
        for slot in range(state.opened):
            old = slot + step < state.opened
            row[2 * casters + slot] = row[2 * casters + slot + step] if old else shop.quantity
    state.exact &= _thin(state, width)
    for place in range(state.count):
        copy(state.rows[state.alive[place]], state.kept[place])
        _write_draws(state, state.alive[place], state.draws[1 - state.side, place])
        state.promise[place] = state.cost[state.alive[place]]
    for place in range(state.count):
        copy(state.kept[place], state.rows[place])
        state.cost[place], state.parent[place], state.alive[place] = state.promise[place], -1, place
    state.made, state.side = state.count, 1 - state.side


@hot
def _thin(state: Releases, most: int) -> bool:
    """Merge equal states, drop hopeless ones, and keep the `most` promising: False if not all."""
    size, count = 2, 0
    while size < 2 * state.count:
        size *= 2
    fill(state.slots[:size], -1)
    for place in range(state.count):
        index, code = state.alive[place], 0
        for value in state.rows[index]:
            code = (code * 1000003 + value) & 0xFFFFFFFFFF
        slot = (code ^ code >> 20) * 1000003 >> 12 & size - 1
        while state.slots[slot] >= 0:
            if same(state.rows[state.alive[state.slots[slot]]], state.rows[index]):
                break
            slot = slot + 1 & size - 1
        if state.slots[slot] < 0:
            state.slots[slot], state.alive[count] = count, index
            count += 1
        elif state.cost[index] < state.cost[state.alive[state.slots[slot]]]:
            state.alive[state.slots[slot]] = index
    state.count = 0
    for index in state.alive[:count]:
        bound, more = _outlook(state, index)
        state.promise[index], state.alive[state.count] = bound + more, index
        state.count += bound < state.best
    if state.count <= most:
        return True
    sort_by(state.alive[: state.count], state.promise)
    state.count = most
    return False


@inline
def _outlook(state: Releases, index: int) -> tuple[float, float]:
    """The final cost if every queue ran without a pause, and a guess at what short steel adds."""
    shop, row, prices = state.shop, state.rows[index], state.shop.prices
    lateness, tasks, steel, makespan = 0.0, 0, 0.0, row[len(row) - 1]
    for caster in range(shop.machines):
        first, start = row[caster], row[shop.machines + caster]
        if first < 0:
            continue
        if state.asked[first] != start:
            state.asked[first], task = start, first
            state.lateness[first], state.tasks[first], state.steel[first] = 0.0, 0, 0.0
            while task >= 0:
                start += shop.duration[0, task] + (shop.setup[task] if task != first else 0)
                state.lateness[first] += max(start - shop.due[task], 0)
                state.tasks[first] += 1
                state.steel[first] += shop.demand[task]
                task = state.behind[task]
            state.finish[first] = start
        lateness, makespan = lateness + state.lateness[first], max(makespan, state.finish[first])
        tasks, steel = tasks + state.tasks[first], steel + state.steel[first]
    lasts = shop.period * steel / max(shop.quantity, 1)
    bound = state.cost[index] + prices.tardiness * lateness + prices.makespan * makespan
    return bound, (prices.tardiness * tasks / 2 + prices.makespan) * lasts + tasks
