"""Each caster's cheapest sequence, if it earns a price for any cast that it pours.

This is a state-space relaxation (Christofides, Mingozzi and Toth, 1981): a cast may recur, but not
twice in a row. So a table has three rows over the cells: the BEST cost so far, the cast WHO ends
that sequence, and the best cost of those that end with some OTHER cast.
See `CasterProblem` for the remaining arrays.
"""

from __future__ import annotations

from math import inf

from sccflow.jit.compiler import hot, inline
from sccflow.solvers.bounds.caster_problem import (
    CAST,
    CASTER,
    FIRST,
    INTO,
    LAST,
    LENGTH,
    OUT,
    SETUP,
)
from sccflow.solvers.bounds.heads_and_tails import Floats, Indices

BEST, OTHER, WHO = range(3)


@inline
def _merged(
    best: float, other: float, who: float, rival: float, rivals_other: float, whose: float
) -> tuple[float, float, float]:
    wins = rival < best
    kept = other if other < rivals_other else rivals_other
    loser = (best if wins else rival) if who != whose else inf
    return rival if wins else best, loser if loser < kept else kept, whose if wins else who


@inline
def _without(table: Floats, cell: int, cast: int) -> float:
    return table[OTHER, cell] if table[WHO, cell] == cast else table[BEST, cell]


@hot
def _pour(
    ends: Floats, end: int, ready: Floats, begin: int, costs: Floats, cast: float, price: float
) -> None:
    best, other, who = ends[BEST][end:], ends[OTHER][end:], ends[WHO][end:]
    first, second, last = ready[BEST][begin:], ready[OTHER][begin:], ready[WHO][begin:]
    for i in range(len(costs)):
        a, b = first[i], second[i]
        cost = (b if last[i] == cast else a) + costs[i] - price
        best[i], other[i], who[i] = _merged(best[i], other[i], who[i], cost, inf, cast)


@hot
def _merge(target: Floats, low: int, high: int, source: Floats, back: int) -> None:
    """Merge into each cell from `low` to `high` that of `source` which lies `back` before it."""
    best, other, who = target[BEST][low:high], target[OTHER][low:], target[WHO][low:]
    at = low - back
    first, second, last = source[BEST][at:], source[OTHER][at:], source[WHO][at:]
    for i in range(len(best)):
        best[i], other[i], who[i] = _merged(best[i], other[i], who[i], first[i], second[i], last[i])


@hot
def best_sequences(
    modes: Indices,
    costs: Floats,
    changes: Indices,
    openings: Indices,
    prices: Floats,
    ends: Floats,
    ready: Floats,
) -> None:
    """Fill tables by caster and family: of sequences that have ended in it, or are ready for it."""
    stride = cells = costs.shape[1]
    for j in range(len(modes)):
        stride = min(stride, modes[j, LENGTH] + modes[j, SETUP])
    for m in range(len(openings)):
        for g in range(len(changes)):
            for row in range(3):
                ended, free = ends[m, g, row], ready[m, g, row]
                for t in range(cells):
                    ended[t], free[t] = inf, 0.0 if t >= openings[m, g] and row != WHO else inf
    for low in range(1, cells, stride):  # what ends within a stride began before it
        high = min(low + stride, cells)
        for j in range(len(modes)):
            m, cast, length = modes[j, CASTER], modes[j, CAST], modes[j, LENGTH]
            first, stop = max(modes[j, FIRST], low - length), min(modes[j, LAST] + 1, high - length)
            if first < stop:
                into, out = ready[m, modes[j, INTO]], ends[m, modes[j, OUT]]
                begin, own = first - modes[j, SETUP], costs[j][first:stop]
                _pour(out, first + length, into, begin, own, 1.0 * cast, prices[cast])
        for m in range(len(openings)):
            for f in range(len(changes)):
                _merge(ends[m, f], low, high, ends[m, f], 1)
                for g in range(len(changes)):
                    _merge(ready[m, g], max(low, changes[f, g]), high, ends[m, f], changes[f, g])


@hot
def trace_sequences(
    modes: Indices,
    costs: Floats,
    changes: Indices,
    openings: Indices,
    prices: Floats,
    ends: Floats,
    ready: Floats,
    cell: int,
    poured: Indices,
) -> int:
    """List the modes and starts of the best sequences up to `cell`. Return their number."""
    count = 0
    for m in range(len(openings)):
        t, g, barred = cell, 0, -1
        while True:
            cost, f = _without(ready[m, g], t, barred), 0
            if cost >= 0 and t >= openings[m, g]:
                break
            while t < changes[f, g] or _without(ends[m, f], t - changes[f, g], barred) > cost:
                f += 1
            t -= changes[f, g]
            while _without(ends[m, f], t - 1, barred) <= cost:
                t -= 1
            best, chosen = inf, 0
            for j in range(len(modes)):
                cast, start = modes[j, CAST], t - modes[j, LENGTH]
                there = modes[j, CASTER] == m and modes[j, OUT] == f and start >= modes[j, FIRST]
                if there and cast != barred:
                    before = _without(ready[m, modes[j, INTO]], start - modes[j, SETUP], cast)
                    if before + costs[j, start] - prices[cast] < best:
                        best, chosen = before + costs[j, start] - prices[cast], j
            barred, g = modes[chosen, CAST], modes[chosen, INTO]
            poured[count, 0], poured[count, 1] = chosen, t - modes[chosen, LENGTH]
            t, count = poured[count, 1] - modes[chosen, SETUP], count + 1
    return count
