"""The inner loops of each charge's shortest path through time, to the start of its casting."""

from __future__ import annotations

from math import inf
from typing import NamedTuple

from sccflow.jit.compiler import hot, inline
from sccflow.solvers.bounds.heads_and_tails import Floats, Indices

STAGE, SHIFT, SPAN, PATIENCE = range(4)  # the columns of `steps`; see `delay`
ROUTE, OFFSET = range(2)  # of `charges`: the offset is from the start of the cast


class Routes(NamedTuple):
    """Times are in cells."""

    first_steps: Indices  # by route, and one past the last
    steps: Indices
    durations: Floats  # by step
    waiting: Floats  # by step: the price of a cell's wait after it
    clock_costs: Floats  # steps by cells
    first_charges: Indices  # by mode, and one past the last
    charges: Indices
    starts: Floats  # steps by cells: the least cost of the route up to a start there
    arrivals: Floats  # routes by cells: the same for the start of casting
    scratch: Floats


@inline
def _widen(costs: Floats, spare: Floats, cells: int, price: float) -> tuple[Floats, Floats]:
    """Let each cost hold for `cells` more, at `price` for each. The span doubles each round."""
    covered = 0
    while covered < min(cells, len(costs) - 1):
        shift = min(covered + 1, cells - covered)
        own, merged = costs[shift:], spare[shift:]
        for t in range(shift):
            spare[t] = costs[t]
        for t in range(len(own)):
            stay, wait = own[t], costs[t] + price * shift
            merged[t] = stay if stay < wait else wait
        costs, spare, covered = spare, costs, covered + shift
    return costs, spare


@hot
def delay(
    costs: Floats, shift: int, span: int, patience: int, price: float, scratch: Floats
) -> None:
    """Turn the cost of each start, in place, into the least cost of each start of what follows.

    That is `shift` cells later, or up to `span` more for free, or `patience` more at `price` each.
    """
    least, spare = scratch[0], scratch[1]
    for t in range(len(costs)):
        least[t], costs[t] = costs[t], inf
    least, spare = _widen(least, spare, span, 0.0)
    least, spare = _widen(least, spare, patience, price)
    later = costs[shift:]
    for t in range(len(later)):
        later[t] = least[t]


@hot
def price_modes(routes: Routes, accrued: Floats, costs: Floats) -> None:
    """Add the cheapest routes to each mode's costs. `accrued` sums each stage's multipliers."""
    for route in range(len(routes.arrivals)):
        least = routes.arrivals[route]
        for t in range(len(least)):
            least[t] = 0
        for j in range(routes.first_steps[route], routes.first_steps[route + 1]):
            step, whole, part = routes.steps[j], int(routes.durations[j]), routes.durations[j] % 1
            before, own, kept = accrued[step[STAGE]], routes.clock_costs[j], routes.starts[j]
            after, next_after = before[whole:], before[whole + 1 :]
            for t in range(len(least)):
                least[t] += own[t] + (1 - part) * after[t] + part * next_after[t] - before[t]
            for t in range(len(least)):
                kept[t] = least[t]
            delay(least, step[SHIFT], step[SPAN], step[PATIENCE], routes.waiting[j], routes.scratch)
    for mode in range(len(costs)):
        total = costs[mode]
        for c in range(routes.first_charges[mode], routes.first_charges[mode + 1]):
            least = routes.arrivals[routes.charges[c, ROUTE]][routes.charges[c, OFFSET] :]
            for t in range(len(least)):
                total[t] += least[t]


@inline
def _best_start(routes: Routes, j: int, following: int) -> int:
    """Of step `j`, if the next starts in the cell `following`."""
    step, best, start = routes.steps[j], inf, following
    latest = following - step[SHIFT]
    for back in range(min(latest, step[SPAN] + step[PATIENCE]) + 1):
        wait = routes.waiting[j] * max(0, back - step[SPAN])
        if wait >= best:
            break
        if routes.starts[j, latest - back] + wait < best:
            best, start = routes.starts[j, latest - back] + wait, latest - back
    return start


@hot
def add_loads(routes: Routes, poured: Indices, loads: Floats) -> None:
    """Follow the charges of the `poured` modes back, and add the machines that they hold."""
    for i in range(len(poured)):
        mode, start = poured[i, 0], poured[i, 1]
        for c in range(routes.first_charges[mode], routes.first_charges[mode + 1]):
            route = routes.charges[c, ROUTE]
            t = min(start + routes.charges[c, OFFSET], routes.starts.shape[1] - 1)
            for j in range(routes.first_steps[route + 1] - 1, routes.first_steps[route] - 1, -1):
                t = _best_start(routes, j, t)
                load, whole = loads[routes.steps[j, STAGE]][t:], int(routes.durations[j])
                for cell in range(whole):
                    load[cell] += 1
                load[whole] += routes.durations[j] % 1
