"""Book a charge's tasks, given when it is poured.

A pass along the route finds all the starts that each task can reach, as spans within its machines'
gaps. A pass back from the caster chooses among them.
"""

from math import inf

import numpy as np

from sccflow.engine.shop import NEVER
from sccflow.jit.arrays import Ints, Ints2
from sccflow.jit.compiler import hot, inline
from sccflow.jit.structs import Struct
from sccflow.solvers.construct.insertion.keys import noise
from sccflow.solvers.construct.insertion.partial_solution import PartialSolution
from sccflow.solvers.construct.insertion.resources import book_holdings, first_fit, leeway

_SPANS = 24  # kept for a task on one machine
# A span's columns: its starts and ends, first and last, and when its gap opens.
_MACHINE, _START, _LAST_START, _END, _LAST_END, _OPENS = range(6)


class Routes(Struct):
    """Steps count along the route of the charge in hand."""

    partial: PartialSolution
    spans: Ints2
    first_span: Ints  # [step], and one more
    wait: Ints  # [step]: the longest before it
    low: Ints  # [step]: a start before this would wait too long

    def __init__(self, partial: PartialSolution) -> None:
        steps = np.diff(partial.data.first_task).max() + 1
        super().__init__(
            partial=partial,
            spans=np.zeros((steps * partial.data.time.shape[1] * _SPANS, 6)),
            **{name: np.zeros(steps) for name in ("first_span", "wait", "low")},
        )


@hot
def book_tasks(state: Routes, charge: int, tap: int) -> int:
    """The first task ends at `tap` or later. Returns 0, or the least delay that helps, or NEVER."""
    partial, data, chains = state.partial, state.partial.data, state.partial.chains
    first, casting = data.first_task[charge], data.casting(charge)
    if first == casting:
        return max(tap - partial.solution.end[casting], 0)
    loose = chains.anchored[charge]
    for task in range(first + 1, casting + 1):
        soft = data.excess_price[task] < inf and (loose or partial.lenient)
        limit = NEVER if soft else data.most_wait[task]
        state.wait[task - first] = limit if loose else min(limit, partial.patience)
    wanted = start = partial.solution.start[casting]
    ahead, clear = chains.typical, max(partial.horizon, wanted, tap) + 2 * chains.tail[first]
    while start <= min(chains.ceiling[charge], clear + ahead):
        found = _reach(state, charge, tap, start, start + ahead)
        if found == wanted:
            _choose(state, charge)
        if found < NEVER:
            return found - wanted
        start, ahead = start + ahead, 2 * ahead
    return NEVER


@inline
def _reach(state: Routes, charge: int, tap: int, low: int, high: int) -> int:
    """The first start of casting from `low` to `high` that the charge can be there for."""
    data, solution, chains = state.partial.data, state.partial.solution, state.partial.chains
    spans = state.spans
    first, casting, count = data.first_task[charge], data.casting(charge), 0
    state.low[casting - first] = low
    for task in range(casting - 1, first - 1, -1):
        back = chains.longest[task] + chains.longest_lag[task + 1] + state.wait[task + 1 - first]
        state.low[task - first] = max(state.low[task + 1 - first] - back, -NEVER)
    for task in range(first, casting):
        state.first_span[task - first] = count
        if data.begun[task]:
            spans[count, _MACHINE] = solution.machine[task]
            spans[count, _END] = spans[count, _LAST_END] = solution.end[task]
            count += 1
            continue
        for lane in range(data.lanes[task]):
            if data.time[task, lane]:
                last = min(high - chains.tail[task], data.latest[task])
                count = _add_spans(state, task, lane, last, tap if task == first else 0, count)
    state.first_span[casting - first], found = count, NEVER
    for span in range(state.first_span[casting - first - 1], count):
        lag = data.lag[casting] + data.travel[spans[span, _MACHINE], solution.machine[casting]]
        start = max(low, spans[span, _END] + lag)
        if start <= min(high, spans[span, _LAST_END] + lag + state.wait[casting - first]):
            found = min(found, start)
    return found


@inline
def _durations(partial: PartialSolution, task: int, lane: int) -> tuple[int, int]:
    if partial.elastic:
        return partial.data.least[task, lane], partial.data.most[task, lane]
    return partial.data.time[task, lane], partial.data.time[task, lane]


@inline
def _add_spans(state: Routes, task: int, lane: int, last: int, tap: int, count: int) -> int:
    """Those on one machine that start by `last`. Returns the new count."""
    partial, data, calendars = state.partial, state.partial.data, state.partial.calendars
    step, machine = task - data.first_task[data.charge_of[task]], data.base[task] + lane
    least, most = _durations(partial, task, lane)
    rest, room = data.rest[machine], count + _SPANS
    low, shares = max(state.low[step], data.earliest[task]), len(data.resources.uses(machine)) > 0
    tap = max(tap, data.begun_until[machine] + rest)
    for gap in range(calendars.after(machine, low + least), calendars.last[machine] + 1):
        opens = max(calendars.end[gap - 1], data.opens[machine])
        if opens > last or count == room:
            break
        closes, ends = calendars.closing(gap), max(tap, calendars.opening(gap, rest))
        start, latest = max(low, opens, ends - most), min(last, closes - least)
        while start <= latest and ends <= closes:  # once, unless resources divide the gap
            last_start, last_end = latest, min(closes, latest + most)
            if shares:
                start = first_fit(partial, machine, start, least)
                last_start, last_end = leeway(partial, machine, start, last_start, last_end)
                last_start = min(last_start, last_end - least)
            if start <= last_start and ends <= last_end:
                window = machine, start, last_start, ends, last_end, opens
                count = _add_reached(state, task, window, count, room)
            start = max(start, last_start) + 1
    return count


@inline
def _add_reached(state: Routes, task: int, window: tuple[int, ...], count: int, room: int) -> int:
    """The parts of a window, which has a span's columns, that the charge can be there for."""
    data, spans, own, machine = state.partial.data, state.spans, count, window[_MACHINE]
    step = task - data.first_task[data.charge_of[task]]
    least, most = _durations(state.partial, task, machine - data.base[task])
    for source in range(state.first_span[step - 1], state.first_span[step]) if step else range(1):
        start, until = window[_START], window[_LAST_START]
        if step:
            lag = data.lag[task] + data.travel[spans[source, _MACHINE], machine]
            start = max(start, spans[source, _END] + lag)
            until = min(until, spans[source, _LAST_END] + lag + state.wait[step])
        if start > until:
            continue
        span = own
        while span < count and (start > spans[span, _LAST_START] or until < spans[span, _START]):
            span += 1
        if span < count:
            start, until = min(start, spans[span, _START]), max(until, spans[span, _LAST_START])
        elif count == room:
            break
        count = max(count, span + 1)
        spans[span, _MACHINE], spans[span, _OPENS] = machine, window[_OPENS]
        spans[span, _START], spans[span, _LAST_START] = start, until
        spans[span, _END] = max(start + least, window[_END])
        spans[span, _LAST_END] = min(until + most, window[_LAST_END])
    return count


@inline
def _choose(state: Routes, charge: int) -> None:
    """Standard times if possible; on a tie, the gap that leaves least idle time before the task."""
    partial, data, solution, spans = (
        state.partial,
        state.partial.data,
        state.partial.solution,
        state.spans,
    )
    first, typical = data.first_task[charge], partial.chains.typical
    early = noise(partial.style, charge, NEVER) < partial.early
    early |= data.begun[first] and partial.clears_way
    for task in range(data.casting(charge) - 1, first - 1, -1):
        if data.begun[task]:
            break
        step, best, best_score = task - first, -1, 0
        for span in range(state.first_span[step], state.first_span[step + 1]):
            machine = spans[span, _MACHINE]
            lane, lag = machine - data.base[task], data.travel[machine, solution.machine[task + 1]]
            needed = solution.start[task + 1] - data.lag[task + 1] - lag
            standard = data.time[task, lane]
            low = max(spans[span, _END], needed - state.wait[step + 1])
            high = min(spans[span, _LAST_END], needed)
            if low > high:
                continue
            end = min(max(spans[span, _START if early else _LAST_START] + standard, low), high)
            start = min(max(end - standard, spans[span, _START]), spans[span, _LAST_START])
            score = (-end if early else start) - 2 * abs(end - start - standard)
            score -= typical // 4 * (data.machine_cost[task, lane] > 0)
            score += int(noise(partial.style, task, machine) * typical * partial.machine_noise)
            tied = best >= 0 and score == best_score
            tighter = tied and spans[span, _OPENS] > spans[best, _OPENS]
            if best < 0 or score > best_score or tighter:
                best, best_score = span, score
                solution.machine[task], solution.start[task], solution.end[task] = (
                    machine,
                    start,
                    end,
                )
        machine, start, end = solution.machine[task], solution.start[task], solution.end[task]
        partial.calendars.book(
            machine, start, end, max(data.rest[machine] - (end - start), 0), charge
        )
        if data.resources.count:
            book_holdings(partial, task)
