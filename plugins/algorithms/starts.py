"""First populations, as charge orders or as Pan's two lists."""

from typing import Literal

import numpy as np

from sccflow.engine.arrays import Ints, Ints2
from sccflow.engine.compiler import hot
from sccflow.engine.moves import shuffle
from sccflow.engine.search import Search

from .lpt import Lpt

Start = Literal["random", "lpt", "casts"]


def first_members(search: Search, count: int, start: Start) -> Ints2:
    """A candidate in each row, in the encoding of `search`."""
    members = np.zeros((count, search.size), np.int64)
    if start == "random":
        for member in members:
            search.randomise(member)
        return members
    shop = search.shop
    if start == "casts":
        orders = interleaved_casts(search, count)
        if not search.two_lists:
            return orders
        charge_lists = shop.cast_of[orders]
        first_seen = np.argsort(orders)[:, shop.first_charge[:-1]]
        return np.hstack([charge_lists, np.argsort(first_seen)])
    lists = Lpt(shop).population(search, count)
    if search.two_lists:
        return lists
    return np.argsort(np.argsort(lists[:, : shop.charges], kind="stable"))


def interleaved_casts(search: Search, count: int, at_once: int | None = None) -> Ints2:
    """Rule 3 of Han et al. (2020): orders that work on `at_once` casts, or on one per caster."""
    shop = search.shop
    at_once = at_once or int(shop.machines - shop.first_machine[-2])
    orders = np.zeros((count, shop.charges), np.int64)
    for order in orders:
        _interleave(search, order, at_once, np.arange(shop.casts), shop.first_charge.copy())
    return orders


@hot
def _interleave(search: Search, order: Ints, at_once: int, casts: Ints, cursor: Ints) -> None:
    """Draw each next charge from one of the first `at_once` unfinished casts, taken at random."""
    shop, finished = search.shop, 0
    shuffle(casts, search.rng)
    for place in range(shop.charges):
        drawn = finished + search.rng.below(min(at_once, shop.casts - finished))
        cast = casts[drawn]
        order[place] = cursor[cast]
        cursor[cast] += 1
        if cursor[cast] == shop.first_charge[cast + 1]:
            casts[drawn] = casts[finished]
            finished += 1
