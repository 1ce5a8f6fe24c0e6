"""A timetable's orders as difference constraints between its tasks' starts and ends."""

from math import inf

import numpy as np

from sccflow.engine.moves import fill
from sccflow.engine.shop import NEVER
from sccflow.jit.arrays import Flags, Ints
from sccflow.jit.callback import Callback
from sccflow.jit.compiler import hot, inline
from sccflow.jit.structs import Struct
from sccflow.solvers.timetable import Timetable
from sccflow.solvers.timing.events import Events, end_of, start_of
from sccflow.solvers.timing.prices import WholePrices
from sccflow.solvers.timing.radix import Radix
from sccflow.solvers.timing.simplex import HARD, optimise
from sccflow.solvers.works import NONE


class Retimer(Struct):
    timetable: Timetable
    events: Events
    prices: WholePrices
    radix: Radix
    solver: Callback  # by address, so that it is compiled once and not into every caller
    joined: Flags  # [task]
    order: Ints  # the tasks that have not begun, by start
    previous: Ints  # [machine]: the latest task so far
    opened: Ints  # [machine]: a time that this task is known not to start before
    outage: Ints  # [machine]: the next one
    holder: Ints  # [ladle]: the charge that frees it last so far

    def __init__(self, timetable: Timetable) -> None:
        works = timetable.works
        prices = WholePrices(works)
        arcs = 12 * works.tasks + 8 * works.charges + 2 * works.machines + len(works.follows)
        self.address = 0  # not known until the struct is built
        solver = Callback(_retime, self, reals=False)
        super().__init__(
            timetable=timetable,
            events=Events(works.tasks, arcs + prices.arcs),
            prices=prices,
            radix=Radix(works.tasks),
            solver=solver,
            joined=np.zeros(works.tasks),
            order=np.zeros(works.tasks),
            holder=np.zeros(works.ladles),
            **{name: np.zeros(works.machines) for name in ("previous", "opened", "outage")},
        )
        solver.state = self.address

    @hot
    def retime(self) -> float:
        """Give the timetable its best times and return its cost, or leave it and return infinity.

        It keeps machines, their orders, each task's side of an outage, ladles and their orders,
        draws, and breaks. The times that it is given need not be valid. A joint that may not
        break is closed.
        """
        return self.solver.call(self.order)


@hot
def _retime(state: Retimer, _: Ints) -> float:
    table, works, events = state.timetable, state.timetable.works, state.events
    state.prices.choose_unit()
    events.clear()
    count = _number_nodes(state)
    _sort_tasks(state, count)
    for machine in range(works.machines):
        state.previous[machine], state.opened[machine] = NONE, -1
        state.outage[machine] = works.first_outage[machine]
    # Arcs are added in order of time, so that the simplex settles the plan front to back.
    for i in range(count):
        _add_turn(state, state.order[i])
        _add_task(state, state.order[i])
        _add_window(state, state.order[i])
    if works.ladles:
        _add_ladles(state)
    _add_makespan(state)
    if events.contradicted:
        return inf
    events.plant_tree()
    if not optimise(events.network) or events.time(events.makespan) > 0.9 * NEVER:
        return inf
    for task in range(works.tasks):
        table.start[task], table.end[task] = events.time(start_of(task)), events.time(end_of(task))
    return table.cost()


@inline
def _number_nodes(state: Retimer) -> int:
    """Each casting, then its route backwards. Lists the tasks that have not begun."""
    table, works, events, count = state.timetable, state.timetable.works, state.events, 0
    for charge in range(works.charges):
        pour = works.casting(charge)
        for task in range(pour, works.first_task[charge] - 1, -1):
            start, end, before = start_of(task), end_of(task), works.joint[task]
            lane = table.machine[task] - works.base[task]
            if works.begun[task]:
                events.tie(start, events.zero, table.start[task])
                events.tie(end, events.zero, table.end[task])
                continue
            state.order[count], count = task, count + 1
            whole = before != NONE and (works.break_price[task] == inf or not table.breaks(task))
            state.joined[task] = whole
            first, second, sign = (start, end, 1) if task == pour else (end, start, -1)
            if whole:
                events.tie(start, end_of(before), 0)
                events.contradicted |= table.machine[before] != table.machine[task]
            else:
                events.free(first)
            if works.least[task, lane] < works.most[task, lane]:
                events.free(second)
            else:
                events.tie(second, first, sign * works.least[task, lane])
            events.contradicted |= works.time[task, lane] == 0
    events.free(events.makespan)
    return count


@inline
def _sort_tasks(state: Retimer, count: int) -> None:
    order, start, end = state.order, state.timetable.start, state.timetable.end
    state.radix.sort(order, count, start)
    for i in range(1, count):
        task, j = order[i], i
        while j and start[order[j - 1]] == start[task] and end[order[j - 1]] > end[task]:
            order[j] = order[j - 1]
            j -= 1
        order[j] = task


@inline
def _add_turn(state: Retimer, task: int) -> None:
    """What the task owes to the one before it on its machine."""
    table, works, events = state.timetable, state.timetable.works, state.events
    machine = table.machine[task]
    before, state.previous[machine] = state.previous[machine], task
    if works.rest[machine] > works.least[task, machine - works.base[task]]:
        last, until = (end_of(before), 0)
        if before == NONE:
            last, until = events.zero, works.begun_until[machine]
        events.apart(last, end_of(task), until + works.rest[machine], HARD)
    before = works.last_poured[machine] if before == NONE else before
    if before != NONE:
        gap = 0
        if machine >= works.first_caster and not state.joined[task]:
            gap = works.gap(works.charge_of[before], works.charge_of[task], machine)
        events.apart(end_of(before), start_of(task), gap, HARD)


@inline
def _add_task(state: Retimer, task: int) -> None:
    """A price that is next to nothing keeps waits short and durations standard."""
    table, works, events, prices = (
        state.timetable,
        state.timetable.works,
        state.events,
        state.prices,
    )
    start, end, lane = start_of(task), end_of(task), table.machine[task] - works.base[task]
    least, standard, most = works.least[task, lane], works.time[task, lane], works.most[task, lane]
    if least < most:
        stretch = max(prices.whole(works.stretch_price[task]), 2)
        events.charge(start, end, prices.whole(works.minute_price[task]) + stretch)
        events.hang(events.apart(start, end, least, HARD))
        if least < standard:
            events.hang(events.apart(start, end, standard, 2 * stretch))
        events.apart(end, start, -most, HARD)
    if works.arrives[task]:
        left = end_of(task - 1)
        lag = works.lag[task] + works.travel[table.machine[task - 1], table.machine[task]]
        events.charge(left, start, max(prices.whole(works.wait_price[task]), 1))
        events.hang(events.apart(left, start, lag, HARD))
        excess = HARD if works.excess_price[task] == inf else prices.whole(works.excess_price[task])
        if works.most_wait[task] < NEVER and excess:
            events.apart(start, left, -lag - works.most_wait[task], excess)
    if works.joint[task] != NONE:
        events.apart(end_of(works.joint[task]), start, 0, HARD)
    for row in range(works.first_follow[task], works.first_follow[task + 1]):
        events.apart(end_of(works.follows[row, 0]), start, works.follows[row, 1], HARD)
    for cost in range(works.first_cost[task], works.first_cost[task + 1]):
        event, time = (
            (end, table.end[task]) if works.cost_at_end[cost] else (start, table.start[task])
        )
        prices.add_curve(events, cost, event, time)


@inline
def _add_window(state: Retimer, task: int) -> None:
    """A task that overlaps an outage goes to the side on which its middle lies, if it fits."""
    table, works, events = state.timetable, state.timetable.works, state.events
    machine = table.machine[task]
    opens, closes = max(works.opens[machine], works.earliest[task]), NEVER
    if works.period and machine >= works.first_caster:
        released = table.draw[works.charge_of[task]] * works.period
        opens, closes = max(opens, released), released + works.window
    for row in range(state.outage[machine], works.first_outage[machine + 1]):
        down, up = works.outages[row, 0], works.outages[row, 1]
        fits = opens + works.least[task, machine - works.base[task]] <= down
        if fits and table.start[task] + table.end[task] < down + up:
            closes = min(closes, down)
            break
        opens, state.outage[machine] = max(opens, up), row + 1
    if opens > state.opened[machine]:
        state.opened[machine] = opens
        events.apart(events.zero, start_of(task), opens, HARD)
    if closes < NEVER:
        events.apart(end_of(task), events.zero, -closes, HARD)
    if works.latest[task] < NEVER:
        events.apart(start_of(task), events.zero, -works.latest[task], HARD)


@inline
def _freeing(state: Retimer, charge: int) -> int:
    works = state.timetable.works
    return start_of(works.casting(charge)) + works.held_to_end


@hot
def _add_ladles(state: Retimer) -> None:
    table, works, events = state.timetable, state.timetable.works, state.events
    table.order_trips()
    fill(state.holder, NONE)
    for place in range(works.charges):
        charge = table.trips[place]
        ladle, first, pour = table.ladle[charge], works.first_task[charge], works.casting(charge)
        earlier, state.holder[ladle] = state.holder[ladle], charge
        tap, bake = end_of(first), state.prices.whole(works.bake[ladle])
        events.charge(tap, start_of(pour), bake)
        for task in range(first + 1, pour if bake else 0):
            events.charge(end_of(task), start_of(task), bake)
        if earlier == NONE:
            continue
        if works.begun[first]:
            if bake:
                events.apart(tap, _freeing(state, earlier), 0, bake)
            if table.freed(earlier) > table.freed(charge):
                state.holder[ladle] = earlier
            continue
        events.charge(_freeing(state, earlier), tap, bake)
        if works.begun[works.first_task[earlier]]:
            # Begun trips may overlap, and any of them may end last.
            for other in table.trips[:place]:
                if not works.begun[works.first_task[other]]:
                    break
                if table.ladle[other] == ladle:
                    events.apart(_freeing(state, other), tap, works.return_time[ladle], HARD)
            continue
        events.apart(_freeing(state, earlier), tap, works.return_time[ladle], HARD)
        # A charge that is only cast may be freed before its tap, and must still keep its turn.
        tapped = works.first_task[earlier]
        if first == pour and not works.held_to_end:
            gap = min(table.tap(charge) - table.tap(earlier), 1)
            events.apart(end_of(tapped), tap, gap, HARD)
            if gap == 0:
                events.apart(_freeing(state, earlier), start_of(pour), 0, HARD)
        elif tapped == works.casting(earlier):
            events.apart(end_of(tapped), tap, 0, HARD)


@inline
def _add_makespan(state: Retimer) -> None:
    """A price that is next to nothing keeps free times early."""
    works, events = state.timetable.works, state.events
    events.charge(events.zero, events.makespan, max(state.prices.whole(works.makespan_price), 1))
    for caster in range(works.first_caster, works.machines):
        if works.begun_until[caster] > 0:
            events.apart(events.zero, events.makespan, works.begun_until[caster], HARD)
        if state.previous[caster] != NONE:
            events.apart(end_of(state.previous[caster]), events.makespan, 0, HARD)
