"""The iterated greedy algorithm of Ruiz and Stützle (2007)."""

from sccflow.engine.arrays import Ints
from sccflow.engine.compiler import hot
from sccflow.engine.moves import accepts, copy, relocate, shuffle
from sccflow.engine.plugin import Encoding, searches
from sccflow.engine.search import Search

from .neh import construct, insert_last, longest_first
from .parameters import Count, Factor


@searches(Encoding.ORDER)
def ig(search: Search, removed: Count, temperature: Factor, local_search: bool) -> None:
    shop, order = search.shop, longest_first(search)
    mean_time = shop.duration.sum() / shop.scale / (shop.charges * shop.stages)
    heat = temperature * mean_time / 10 / shop.cost_unit
    turns = order.copy() if local_search else order[:0]
    _iterate(search, order, order.copy(), turns, min(removed, shop.charges - 1), heat)


@hot
def _iterate(
    search: Search, current: Ints, trial: Ints, turns: Ints, removed: int, temperature: float
) -> None:
    cost = construct(search, current, 1)
    cost = _improve(search, current, cost, turns)
    while search.running():
        copy(current, trial)
        _destruct(search, trial, removed)
        trial_cost = construct(search, trial, len(trial) - removed)
        trial_cost = _improve(search, trial, trial_cost, turns)
        if accepts(trial_cost - cost, temperature, search.rng):
            copy(trial, current)
            cost = trial_cost


@hot
def _destruct(search: Search, order: Ints, removed: int) -> None:
    """Random charges go to the end, in the order in which they are drawn."""
    for taken in range(removed):
        relocate(order, search.rng.below(len(order) - taken), len(order) - 1)


@hot
def _improve(search: Search, order: Ints, cost: float, turns: Ints) -> float:
    """In random turn, each charge moves to its best place if that is better, until none is."""
    improved = True
    while improved:
        improved = False
        shuffle(turns, search.rng)
        for charge in turns:
            if not search.running():
                return cost
            origin = _place_of(order, charge)
            relocate(order, origin, len(order) - 1)
            moved = insert_last(search, order)
            if moved < cost:
                cost, improved = moved, True
            else:
                relocate(order, _place_of(order, charge), origin)
    return cost


@hot
def _place_of(order: Ints, charge: int) -> int:
    place = 0
    while order[place] != charge:
        place += 1
    return place
