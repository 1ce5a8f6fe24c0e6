"""Small steps on candidates. Those that change a list do so in place."""

import math
from typing import Any

from sccflow.engine.rng import Random
from sccflow.jit.arrays import Ints, Reals
from sccflow.jit.compiler import hot, inline


@inline
def copy(source: Any, target: Any) -> None:
    """`target[:] = source`, which numba takes seconds to compile."""
    for i in range(len(source)):
        target[i] = source[i]


@inline
def fill(target: Any, value: Any) -> None:
    for i in range(len(target)):
        target[i] = value


@inline
def same(a: Ints, b: Ints) -> bool:
    differences = 0
    for i in range(len(a)):
        differences |= a[i] ^ b[i]
    return differences == 0


@hot
def shuffle(items: Ints, rng: Random) -> None:
    for i in range(len(items) - 1, 0, -1):
        j = rng.below(i + 1)
        items[i], items[j] = items[j], items[i]


@inline
def relocate(items: Any, source: int, target: int) -> None:
    """Move one item; those in between close up."""
    moved, span = items[source], items[min(source, target) : max(source, target) + 1]
    if source < target:
        for i in range(len(span) - 1):
            span[i] = span[i + 1]
    else:
        for i in range(len(span) - 1, 0, -1):
            span[i] = span[i - 1]
    items[target] = moved


@inline
def _two_unlike(items: Ints, rng: Random) -> tuple[int, int]:
    """Positions of different items, if any: a move between equal ones could change nothing."""
    a, b = rng.below(len(items)), rng.below(len(items))
    for _ in range(100):
        if items[a] != items[b]:
            break
        b = rng.below(len(items))
    return a, b


@hot
def insert(items: Ints, rng: Random) -> None:
    """Move a random item to another place. Pan (2016) calls this a shift."""
    source, target = _two_unlike(items, rng)
    relocate(items, source, target)


@hot
def swap(items: Ints, rng: Random) -> None:
    a, b = _two_unlike(items, rng)
    items[a], items[b] = items[b], items[a]


@hot
def insert_or_swap(items: Ints, rng: Random) -> None:
    if rng.below(2):
        insert(items, rng)
    else:
        swap(items, rng)


@inline
def accepts(worsening: float, temperature: float, rng: Random) -> bool:
    """The Metropolis criterion."""
    return worsening <= 0 or rng.unit() < math.exp(-worsening / temperature)


@inline
def tournament(costs: Reals, rng: Random) -> int:
    """The better of two members drawn at random."""
    a, b = rng.below(len(costs)), rng.below(len(costs))
    return a if costs[a] < costs[b] else b


@inline
def best_of(costs: Any) -> int:
    best = 0
    for i in range(len(costs)):
        best = i if costs[i] < costs[best] else best
    return best


@inline
def worst_of(costs: Reals) -> int:
    worst = 0
    for i in range(len(costs)):
        worst = i if costs[i] > costs[worst] else worst
    return worst


@hot
def sort_by(items: Ints, keys: Any) -> None:
    """Order `items` by `keys[item]`, ties by item. Shell's sort: in place, and quick to compile."""
    gap = 1
    while gap < len(items) // 6:
        gap = 3 * gap + 1
    while gap:
        for i in range(gap, len(items)):
            item, j = items[i], i
            while j >= gap and (
                keys[items[j - gap]] > keys[item]
                or (keys[items[j - gap]] == keys[item] and items[j - gap] > item)
            ):
                items[j] = items[j - gap]
                j -= gap
            items[j] = item
        gap //= 3


@inline
def mend_order(values: Ints, low: int, high: int) -> None:
    """Sort places `low` to `high`, which are nearly in order and follow a value below them all.

    It is an insertion sort in which one step back costs no branch.
    """
    last = values[low]
    for turn in range(low + 1, high + 1):
        last = enqueue(values, turn, last, values[turn])
    values[high] = last


@inline
def enqueue(values: Ints, turn: int, last: int, value: int) -> int:
    """A step of `mend_order`, which holds the greatest value so far back as `last`."""
    value, last, place = min(last, value), max(last, value), turn - 1
    while values[place - 1] > value:
        values[place] = values[place - 1]
        place -= 1
    values[place] = value
    return last


@inline
def count_up(items: Ints) -> None:
    for i in range(len(items)):
        items[i] = i


@inline
def rank(keys: Any, order: Ints) -> None:
    """Fill `order` with the indices of `keys`, least key first."""
    count_up(order)
    sort_by(order, keys)
