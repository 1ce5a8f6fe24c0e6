"""The inner loops of the bounds from casts on casters. See `Lanes` for the arrays."""

from __future__ import annotations

from math import inf

from sccflow.jit.compiler import hot
from sccflow.solvers.bounds.lanes import CAST, CASTER, FIRST, INTO, LAST, LENGTH, OUT, SETUP
from sccflow.solvers.bounds.reach import Indices, Minutes


@hot
def _improve(ends: Minutes, ready: Minutes, costs: Minutes, price: float) -> None:
    for i in range(len(costs)):
        cost = ready[i] + costs[i] - price
        ends[i] = cost if cost < ends[i] else ends[i]


@hot
def _get_ready(ready: Minutes, ends: Minutes, changes: Indices, low: int, high: int) -> None:
    """From the cost of ending in a cell to that of being free for each family by then."""
    for f in range(len(changes)):
        row = ends[f]
        for t in range(low, high):
            row[t] = row[t - 1] if row[t - 1] < row[t] else row[t]
        for g in range(len(changes)):
            first = min(high, max(low, changes[f, g]))
            source = row[first - changes[f, g] :]
            target = ready[g][first:high]
            for i in range(len(target)):
                target[i] = source[i] if source[i] < target[i] else target[i]


@hot
def best_sequences(
    ways: Indices,
    costs: Minutes,
    changes: Indices,
    openings: Indices,
    prices: Minutes,
    ends: Minutes,
    ready: Minutes,
) -> None:
    """Each caster's cheapest sequence up to each cell, if it earns a price for any cast it pours.

    Both results are casters by families by cells.
    """
    cells, stride = costs.shape[1], costs.shape[1]
    for w in range(len(ways)):
        stride = min(stride, ways[w, LENGTH] + ways[w, SETUP])
    for m in range(len(openings)):
        for g in range(len(changes)):
            for t in range(cells):
                ends[m, g, t], ready[m, g, t] = inf, 0.0 if t >= openings[m, g] else inf
    for low in range(1, cells, stride):  # what ends within a stride began before it
        high = min(low + stride, cells)
        for w in range(len(ways)):
            m, length = ways[w, CASTER], ways[w, LENGTH]
            first, stop = max(ways[w, FIRST], low - length), min(ways[w, LAST] + 1, high - length)
            if first < stop:
                _improve(
                    ends[m, ways[w, OUT]][first + length :],
                    ready[m, ways[w, INTO]][first - ways[w, SETUP] :],
                    costs[w][first:stop],
                    prices[ways[w, CAST]],
                )
        for m in range(len(openings)):
            _get_ready(ready[m], ends[m], changes, low, high)


@hot
def count_pours(
    ways: Indices,
    costs: Minutes,
    changes: Indices,
    openings: Indices,
    prices: Minutes,
    ends: Minutes,
    ready: Minutes,
    cell: int,
    pours: Minutes,
) -> None:
    """Add how often the best sequences up to `cell` pour each cast."""
    for m in range(len(openings)):
        t, g = cell, 0
        while t < openings[m, g] or ready[m, g, t] < 0:
            cost, f = ready[m, g, t], 0
            while t < changes[f, g] or ends[m, f, t - changes[f, g]] > cost:
                f += 1
            t -= changes[f, g]
            while ends[m, f, t - 1] <= cost:
                t -= 1
            best, chosen = inf, 0
            for w in range(len(ways)):
                start = t - ways[w, LENGTH]
                if ways[w, CASTER] == m and ways[w, OUT] == f and start >= ways[w, FIRST]:
                    cost = ready[m, ways[w, INTO], start - ways[w, SETUP]] + costs[w, start]
                    if cost - prices[ways[w, CAST]] < best:
                        best, chosen = cost - prices[ways[w, CAST]], w
            pours[ways[chosen, CAST]] += 1
            t, g = t - ways[chosen, LENGTH] - ways[chosen, SETUP], ways[chosen, INTO]


@hot
def best_orders(
    ways: Indices,
    costs: Minutes,
    changes: Indices,
    later: Indices,
    sets: Indices,
    places: Indices,
    lows: Indices,
    store: Minutes,
    used: int,
    ends: Minutes,
) -> int:
    """One caster's cheapest order of each of `sets`, up to each cell. Return how much is `used`.

    A set's table, families by cells from its `lows` on, is at its place in `store`. `later` has
    the casts that come after each. It returns -1 once the store is full.
    """
    families, cells = ends.shape
    for casts in sets:
        low = cells
        for w in range(len(ways)):
            cast = ways[w, CAST]
            others = casts ^ (1 << cast)
            if others > casts or places[others] < 0 or others & later[cast]:
                continue
            first, stop = max(ways[w, FIRST], lows[others] + ways[w, SETUP]), ways[w, LAST] + 1
            while first < stop and costs[w, first] == inf:
                first += 1
            if first < stop:
                row = places[others] + ways[w, INTO] * (cells - lows[others])
                ready = store[row + first - ways[w, SETUP] - lows[others] :]
                end = first + ways[w, LENGTH]
                _improve(ends[ways[w, OUT]][end:], ready, costs[w][first:stop], 0.0)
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
def add_caster(before: Minutes, own: Minutes, after: Minutes, able: int, needed: int) -> int:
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
