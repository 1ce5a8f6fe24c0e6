"""The inner loops of `Subsets`. See `CasterProblem` for the arrays."""

from __future__ import annotations

from math import inf

from sccflow.jit.compiler import hot
from sccflow.solvers.bounds.caster_problem import CAST, FIRST, INTO, LAST, LENGTH, OUT, SETUP
from sccflow.solvers.bounds.heads_and_tails import Floats, Indices


@hot
def best_orders(
    modes: Indices,
    costs: Floats,
    changes: Indices,
    later: Indices,
    sets: Indices,
    places: Indices,
    lows: Indices,
    store: Floats,
    used: int,
    ends: Floats,
) -> int:
    """One caster's cheapest order of each of `sets`, up to each cell. Return how much is `used`.

    A set's table, families by cells from its `lows` on, is at its place in `store`. `later` has
    the casts that come after each. It returns -1 once the store is full.
    """
    families, cells = ends.shape
    for casts in sets:
        low = cells
        for j in range(len(modes)):
            cast = modes[j, CAST]
            others = casts ^ (1 << cast)
            if others > casts or places[others] < 0 or others & later[cast]:
                continue
            first, stop = max(modes[j, FIRST], lows[others] + modes[j, SETUP]), modes[j, LAST] + 1
            while first < stop and costs[j, first] == inf:
                first += 1
            if first < stop:
                row = places[others] + modes[j, INTO] * (cells - lows[others])
                ready = store[row + first - modes[j, SETUP] - lows[others] :]
                end = first + modes[j, LENGTH]
                source, target = costs[j][first:stop], ends[modes[j, OUT]][end:]
                for i in range(len(source)):
                    cost = ready[i] + source[i]
                    target[i] = cost if cost < target[i] else target[i]
                low = min(low, end)
        if low < cells:
            size = families * (cells - low)
            if used + size > len(store):
                return -1
            table = store[used : used + size]
            for i in range(size):
                table[i] = inf
            for f in range(families):
                row_ends = ends[f]
                for t in range(low, cells):
                    row_ends[t] = row_ends[t - 1] if row_ends[t - 1] < row_ends[t] else row_ends[t]
                for g in range(families):
                    target = table[g * (cells - low) + changes[f, g] : (g + 1) * (cells - low)]
                    source = row_ends[low:]
                    for i in range(len(target)):
                        target[i] = source[i] if source[i] < target[i] else target[i]
                for t in range(low, cells):
                    row_ends[t] = inf
            places[casts], lows[casts], used = used, low, used + size
    return used


@hot
def add_caster(before: Floats, own: Floats, after: Floats, able: int, needed: int) -> int:
    """The cheapest split of each set of casts with one more caster. Return the steps taken.

    It is `able` to pour some casts, and no caster that is still to come pours those `needed`.
    """
    steps = len(before)
    for casts in range(len(before)):
        if before[casts] < inf and not needed & ~casts & ~able:
            forced, free = needed & ~casts, able & ~casts & ~needed
            some = free
            while True:
                cost = before[casts] + own[some | forced]
                if cost < after[casts | some | forced]:
                    after[casts | some | forced] = cost
                steps += 1
                if some == 0:
                    break
                some = (some - 1) & free
    return steps
