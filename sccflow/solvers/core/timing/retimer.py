"""A solution's orders as difference constraints between its tasks' starts and ends.

Where several timings are equally good, the order of the arcs decides among them, and with it the
result that a seed gives.
"""

from math import inf

import numpy as np

from sccflow.engine.moves import copy, fill
from sccflow.engine.shop import NEVER
from sccflow.jit.arrays import Flags, Ints
from sccflow.jit.callback import Callback
from sccflow.jit.compiler import hot, inline
from sccflow.jit.structs import Struct
from sccflow.solvers.core.problem_data import NONE
from sccflow.solvers.core.radix import Radix
from sccflow.solvers.core.resources import ZERO, Handovers
from sccflow.solvers.core.solution import Solution
from sccflow.solvers.core.timing.added import AddedCosts
from sccflow.solvers.core.timing.events import Events, end_of, start_of
from sccflow.solvers.core.timing.prices import WholePrices
from sccflow.solvers.core.timing.simplex import HARD, optimise


class Retimer(Struct):
    solution: Solution
    events: Events
    prices: WholePrices
    added: AddedCosts
    radix: Radix
    handovers: Handovers
    solver: Callback  # by address, so that it is compiled once and not into every caller
    joined: Flags  # [task]
    open_count: int
    open_tasks: Ints  # those that have not begun
    order: Ints  # the same, by start
    previous: Ints  # [machine]: the latest task so far
    opened: Ints  # [machine]: a time that this task is known not to start before
    outage: Ints  # [machine]: the next one
    holder: Ints  # [ladle]: the charge that frees it last so far

    def __init__(self, solution: Solution, added: AddedCosts | None = None) -> None:
        data, added = solution.data, added or AddedCosts()
        prices = WholePrices(data, added.dearest * (len(added.price) + len(added.slope)))
        arcs = 12 * data.tasks + 8 * data.charges + 2 * data.machines + len(data.follows)
        handovers = Handovers(data.resources)
        arcs += len(handovers.lags) + 2 * data.charges * data.ladles_out
        self.address = 0  # not known until the struct is built
        solver = Callback(_find_times, self, reals=False)
        super().__init__(
            solution=solution,
            events=Events(data.tasks, arcs + prices.arcs + len(added.price)),
            prices=prices,
            added=added,
            radix=Radix(data.tasks),
            handovers=handovers,
            solver=solver,
            joined=np.zeros(data.tasks),
            open_count=np.count_nonzero(~data.begun),
            open_tasks=np.flatnonzero(~data.begun),
            order=np.flatnonzero(~data.begun),
            holder=np.zeros(data.ladles),
            **{name: np.zeros(data.machines) for name in ("previous", "opened", "outage")},
        )
        solver.state = self.address

    @hot
    def retime(self) -> float:
        """Give the solution its best times and return its cost, or leave it and return infinity."""
        return self.solution.cost() if self.find_times() else inf

    @inline
    def find_times(self) -> bool:
        """Give the solution its best times, if its orders allow any.

        It keeps machines, their orders, each task's side of an outage, ladles and their orders,
        draws, breaks, and who hands a resource to whom. The times that it is given need not be
        valid. A joint that may not break is closed.
        """
        return self.solver.call(self.order) < inf


@hot
def _find_times(state: Retimer, _: Ints) -> float:
    """Returns 0, or infinity."""
    solution, data, events = state.solution, state.solution.data, state.events
    events.clear()
    _number_nodes(state)
    _sort_tasks(state)
    for machine in range(data.machines):
        state.previous[machine], state.opened[machine] = NONE, -1
        state.outage[machine] = data.first_outage[machine]
    # Arcs are added in order of time, so that the simplex settles the plan front to back.
    for task in state.order[: state.open_count]:
        _add_turn(state, task)
        _add_task(state, task)
        _add_window(state, task)
    if data.ladles:
        _add_ladles(state)
    if data.ladles_out:
        _add_ladle_outages(state)
    if data.resources.count:
        _add_resources(state)
    _add_makespan(state)
    state.added.add_to(events, state.prices)
    if events.contradicted:
        return inf
    events.plant_tree()
    if not optimise(events.network) or events.time(events.makespan) > 0.9 * NEVER:
        return inf
    for task in range(data.tasks):
        solution.start[task] = events.time(start_of(task))
        solution.end[task] = events.time(end_of(task))
    return 0.0


@inline
def _number_nodes(state: Retimer) -> None:
    """Each casting, then its route backwards."""
    solution, data, events = state.solution, state.solution.data, state.events
    for charge in range(data.charges):
        casting = data.casting(charge)
        for task in range(casting, data.first_task[charge] - 1, -1):
            start, end, before = start_of(task), end_of(task), data.joint[task]
            lane = solution.machine[task] - data.base[task]
            if data.begun[task]:
                events.tie(start, events.zero, solution.start[task])
                events.tie(end, events.zero, solution.end[task])
                continue
            whole = before != NONE and (data.break_price[task] == inf or not solution.breaks(task))
            state.joined[task] = whole
            first, second, sign = (start, end, 1) if task == casting else (end, start, -1)
            if whole:
                events.tie(start, end_of(before), 0)
                events.contradicted |= solution.machine[before] != solution.machine[task]
            else:
                events.free(first)
            if data.least[task, lane] < data.most[task, lane]:
                events.free(second)
            else:
                events.tie(second, first, sign * data.least[task, lane])
            events.contradicted |= data.time[task, lane] == 0
    events.free(events.makespan)


@inline
def _sort_tasks(state: Retimer) -> None:
    """By start. Of two that start together on one machine, the first to end goes first."""
    solution, order = state.solution, state.order[: state.open_count]
    copy(state.open_tasks[: state.open_count], order)
    state.radix.sort(order, len(order), solution.start)
    for i in range(1, len(order)):
        place, j = i, i - 1
        while j >= 0 and solution.start[order[j]] == solution.start[order[i]]:
            task, other = order[place], order[j]
            together = solution.machine[other] == solution.machine[task]
            if together and solution.end[other] > solution.end[task]:
                order[j], order[place], place = task, other, j
            j -= 1


@inline
def _add_turn(state: Retimer, task: int) -> None:
    """What the task owes to the one before it on its machine."""
    solution, data, events = state.solution, state.solution.data, state.events
    machine = solution.machine[task]
    before, state.previous[machine] = state.previous[machine], task
    if data.rest[machine] > data.least[task, machine - data.base[task]]:
        last, until = (end_of(before), 0)
        if before == NONE:
            last, until = events.zero, data.begun_until[machine]
        events.apart(last, end_of(task), until + data.rest[machine], HARD)
    before = data.last_poured[machine] if before == NONE else before
    if before != NONE:
        gap = 0
        if machine >= data.first_caster and not state.joined[task]:
            gap = data.gap(data.charge_of[before], data.charge_of[task], machine)
        events.apart(end_of(before), start_of(task), gap, HARD)


@inline
def _add_task(state: Retimer, task: int) -> None:
    """A price that is next to nothing keeps waits short and durations standard."""
    solution, data, events = state.solution, state.solution.data, state.events
    prices = state.prices
    start, end, lane = start_of(task), end_of(task), solution.machine[task] - data.base[task]
    least, standard, most = data.least[task, lane], data.time[task, lane], data.most[task, lane]
    if least < most:
        stretch = max(prices.whole(data.stretch_price[task]), 2)
        events.charge(start, end, prices.whole(data.minute_price[task]) + stretch)
        events.hang(events.apart(start, end, least, HARD))
        if least < standard:
            events.hang(events.apart(start, end, standard, 2 * stretch))
        events.apart(end, start, -most, HARD)
    if data.arrives[task] and data.begun[task - 1]:
        _add_lag(state, task)
    if task + 1 < data.tasks and data.arrives[task + 1]:
        _add_lag(state, task + 1)
    if data.joint[task] != NONE:
        events.apart(end_of(data.joint[task]), start, 0, HARD)
    for row in range(data.first_follow[task], data.first_follow[task + 1]):
        events.apart(end_of(data.follows[row, 0]), start, data.follows[row, 1], HARD)
    for cost in range(data.first_cost[task], data.first_cost[task + 1]):
        event, time = (
            (end, solution.end[task]) if data.cost_at_end[cost] else (start, solution.start[task])
        )
        prices.add_curve(events, cost, event, time)


@inline
def _add_lag(state: Retimer, task: int) -> None:
    """From the charge's previous task to this one."""
    machine, data, events = state.solution.machine, state.solution.data, state.events
    left, start = end_of(task - 1), start_of(task)
    lag = data.lag[task] + data.travel[machine[task - 1], machine[task]]
    events.charge(left, start, max(state.prices.whole(data.wait_price[task]), 1))
    events.hang(events.apart(left, start, lag, HARD))
    if data.most_wait[task] < NEVER:
        price = data.excess_price[task]
        excess = HARD if price == inf else state.prices.whole(price)
        if excess:
            events.apart(start, left, -lag - data.most_wait[task], excess)


@inline
def _add_window(state: Retimer, task: int) -> None:
    """A task that overlaps an outage goes to the side on which its middle lies, if it fits."""
    solution, data, events = state.solution, state.solution.data, state.events
    machine = solution.machine[task]
    opens, closes = max(data.opens[machine], data.earliest[task]), NEVER
    if data.period and machine >= data.first_caster:
        released = solution.draw[data.charge_of[task]] * data.period
        opens, closes = max(opens, released), released + data.window
    for row in range(state.outage[machine], data.first_outage[machine + 1]):
        down, up = data.outages[row, 0], data.outages[row, 1]
        fits = opens + data.least[task, machine - data.base[task]] <= down
        if fits and solution.start[task] + solution.end[task] < down + up:
            closes = min(closes, down)
            break
        opens, state.outage[machine] = max(opens, up), row + 1
    if opens > state.opened[machine]:
        state.opened[machine] = opens
        events.apart(events.zero, start_of(task), opens, HARD)
    if closes < NEVER:
        events.apart(end_of(task), events.zero, -closes, HARD)
    if data.latest[task] < NEVER:
        events.apart(start_of(task), events.zero, -data.latest[task], HARD)


@inline
def _freeing(state: Retimer, charge: int) -> int:
    data = state.solution.data
    return start_of(data.casting(charge)) + data.held_to_end


@hot
def _add_ladles(state: Retimer) -> None:
    solution, data, events = state.solution, state.solution.data, state.events
    solution.ladle_cost()  # for the order of trips
    fill(state.holder, NONE)
    for place in range(data.charges):
        charge = solution.matching.charge_at(place)
        ladle, first, casting = (
            solution.ladle[charge],
            data.first_task[charge],
            data.casting(charge),
        )
        earlier, state.holder[ladle] = state.holder[ladle], charge
        tap, bake = end_of(first), state.prices.whole(data.bake[ladle])
        events.charge(tap, start_of(casting), bake)
        for task in range(first + 1, casting if bake else 0):
            events.charge(end_of(task), start_of(task), bake)
        if earlier == NONE:
            continue
        if data.begun[first]:
            if bake:
                events.apart(tap, _freeing(state, earlier), 0, bake)
            if solution.freed(earlier) > solution.freed(charge):
                state.holder[ladle] = earlier
            continue
        events.charge(_freeing(state, earlier), tap, bake)
        if data.begun[data.first_task[earlier]]:
            # Begun trips may overlap, and any of them may end last.
            for sooner in range(place):
                other = solution.matching.charge_at(sooner)
                if not data.begun[data.first_task[other]]:
                    break
                if solution.ladle[other] == ladle:
                    events.apart(_freeing(state, other), tap, data.return_time[ladle], HARD)
            continue
        events.apart(_freeing(state, earlier), tap, data.return_time[ladle], HARD)
        # A charge that is only cast may be freed before its tap, and must still keep its turn.
        tapped = data.first_task[earlier]
        if first == casting and not data.held_to_end:
            gap = min(solution.tap(charge) - solution.tap(earlier), 1)
            events.apart(end_of(tapped), tap, gap, HARD)
            if gap == 0:
                events.apart(_freeing(state, earlier), start_of(casting), 0, HARD)
        elif tapped == data.casting(earlier):
            events.apart(end_of(tapped), tap, 0, HARD)


@hot
def _add_ladle_outages(state: Retimer) -> None:
    """A tap within an outage of its ladle goes after it."""
    solution, data, events = state.solution, state.solution.data, state.events
    for charge in range(data.charges):
        ladle, first = solution.ladle[charge], data.first_task[charge]
        if data.begun[first]:
            continue
        tap, opens, closes = data.next_tap(ladle, solution.tap(charge)), 0, NEVER
        for row in range(data.first_ladle_outage[ladle], data.first_ladle_outage[ladle + 1]):
            if data.ladle_outages[row, 0] > tap:
                closes = data.ladle_outages[row, 0]
                break
            opens = max(opens, data.ladle_outages[row, 1])
        if opens:
            events.apart(events.zero, end_of(first), opens, HARD)
        if closes < NEVER:
            events.apart(end_of(first), events.zero, 1 - closes, HARD)


@hot
def _add_resources(state: Retimer) -> None:
    solution, events, handovers = state.solution, state.events, state.handovers
    handovers.clear()
    for task in state.order[: state.open_count]:
        handovers.add(task, solution.machine[task], solution.start[task], solution.end[task])
    handovers.hand_over()
    for row in range(handovers.lag_count):
        lag = handovers.lags[row]
        first = events.zero if lag[0] == ZERO else lag[0]
        events.apart(first, events.zero if lag[1] == ZERO else lag[1], lag[2], HARD)


@inline
def _add_makespan(state: Retimer) -> None:
    """A price that is next to nothing keeps free times early."""
    data, events = state.solution.data, state.events
    events.charge(events.zero, events.makespan, max(state.prices.whole(data.makespan_price), 1))
    for charge in range(data.charges):
        if charge + 1 == data.charges or not state.joined[data.casting(charge + 1)]:
            events.hang(events.apart(end_of(data.casting(charge)), events.makespan, 0, HARD))
