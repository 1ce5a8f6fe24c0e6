"""Moves on a charge order or on Pan's two lists."""

from sccflow.engine.arrays import Ints
from sccflow.engine.compiler import hot, inline
from sccflow.engine.moves import copy, insert, insert_or_swap, relocate, swap
from sccflow.engine.rng import Random
from sccflow.engine.search import Search

SHIFT, EXCHANGE, EITHER, INVERSE = range(4)


@hot
def mutate(search: Search, candidate: Ints, move: int) -> None:
    """Make one move in place; of two lists, in the first, the second or both."""
    part = search.rng.below(3) if search.two_lists else 0
    if part != 1:
        _move(candidate[: search.shop.charges], move, search.rng)
    if part != 0:
        _move(candidate[search.shop.charges :], move, search.rng)


@hot
def _move(items: Ints, move: int, rng: Random) -> None:
    if move == SHIFT:
        insert(items, rng)
    elif move == EXCHANGE:
        swap(items, rng)
    elif move == EITHER:
        insert_or_swap(items, rng)
    else:
        a = rng.below(len(items))
        b = rng.other(len(items), a)
        low, high = min(a, b), max(a, b)
        for i in range((high - low + 1) // 2):
            items[low + i], items[high - i] = items[high - i], items[low + i]


@inline
def list_around(search: Search, place: int) -> tuple[int, int]:
    """Where the list that holds `place` begins and ends."""
    charges = search.shop.charges
    return (0, charges) if place < charges else (charges, search.size)


@hot
def best_move(search: Search, source: Ints, move: int, trial: Ints, best: Ints) -> float:
    """Shift or exchange a random item to every other place, and fill `best` with the best."""
    place, least, tried = search.rng.below(search.size), 0.0, False
    low, high = list_around(search, place)
    for target in range(low, high):
        if source[target] == source[place] or not search.running():
            continue
        copy(source, trial)
        if move == SHIFT:
            relocate(trial, place, target)
        else:
            trial[place], trial[target] = trial[target], trial[place]
        cost = search.evaluate(trial)
        if cost < least or not tried:
            least, tried = cost, True
            copy(trial, best)
    if tried:
        return least
    copy(source, best)  # nothing can move, but the budget must still run out
    return search.evaluate(best)
