"""The insertion heuristic of Nawaz, Enscore and Ham (1983)."""

from math import inf

import numpy as np

from sccflow.engine.arrays import Ints
from sccflow.engine.compiler import hot
from sccflow.engine.moves import relocate
from sccflow.engine.plan import INVALID
from sccflow.engine.plugin import Encoding, searches
from sccflow.engine.search import Search


@searches(Encoding.ORDER)
def neh(search: Search) -> None:
    construct(search, longest_first(search), 1)


def longest_first(search: Search) -> Ints:
    """The charges by falling total processing time."""
    return np.argsort(-search.shop.duration.sum(0), kind="stable")


@hot
def construct(search: Search, order: Ints, placed: int) -> float:
    """Insert each charge after the first `placed` at its best place among those before it."""
    cost = inf
    for count in range(min(placed + 1, len(order)), len(order) + 1):
        cost = insert_last(search, order[:count])
    return cost


@hot
def insert_last(search: Search, order: Ints) -> float:
    """Move the last charge to the first of its best places, of those that the budget allows."""
    place = best = len(order) - 1
    cost = least = search.evaluate_partial(order)
    while place and cost < 2 * INVALID:
        order[place - 1], order[place] = order[place], order[place - 1]
        place -= 1
        cost = search.evaluate_partial(order)
        if cost <= least:
            best, least = place, cost
    relocate(order, place, best)
    return least
