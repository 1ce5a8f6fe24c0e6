"""Simulated annealing: the plain kind, and that of Naderi et al. (2009) in Pan's Algorithm 7."""

import math

from sccflow.engine.compiler import hot
from sccflow.engine.moves import accepts, copy, relocate
from sccflow.engine.search import Search

from .neighbours import EITHER, SHIFT, list_around, mutate
from .parameters import Chance, Count, Factor, Tries
from .population import Population
from .starts import Start


def sa(search: Search, temperature: Factor, cooling: Chance, steps: Count, start: Start) -> None:
    heat = temperature / search.shop.cost_unit
    _cool_geometrically(Population(search, 1, start), heat, float(cooling), steps)


def isa(
    search: Search,
    temperature: Factor,
    final_temperature: Factor,
    steps: Count,
    migrants: Tries,
    start: Start,
) -> None:
    walker = Population(search, 1, start)
    unit = search.shop.cost_unit
    _cool_hyperbolically(walker, temperature / unit, final_temperature / unit, steps, migrants)


@hot
def _cool_geometrically(walker: Population, temperature: float, cooling: float, steps: int) -> None:
    while walker.search.running():
        _walk(walker, temperature, steps, EITHER)
        temperature *= cooling


@hot
def _cool_hyperbolically(
    walker: Population, first: float, last: float, steps: int, migrants: int
) -> None:
    while walker.search.running():
        heat = (1 - math.tanh(10 * walker.search.spent() - 5)) / 2
        _walk(walker, last + (first - last) * heat, steps, SHIFT)
        _migrate(walker, migrants)
        _local_search(walker)


@hot
def _walk(walker: Population, temperature: float, steps: int, move: int) -> None:
    search = walker.search
    for _ in range(steps):
        if not search.running():
            break
        copy(walker.members[0], walker.trial)
        mutate(search, walker.trial, move)
        cost = search.evaluate(walker.trial)
        if accepts(cost - walker.costs[0], temperature, search.rng):
            walker.put(0, walker.trial, cost)


@hot
def _migrate(walker: Population, migrants: int) -> None:
    """Go to the best of some solutions two shifts away, even if it is worse."""
    copy(walker.members[0], walker.spare)
    for migrant in range(migrants):
        if not walker.search.running():
            break
        if migrant == 0:
            walker.costs[0] = math.inf
        copy(walker.spare, walker.trial)
        mutate(walker.search, walker.trial, SHIFT)
        mutate(walker.search, walker.trial, SHIFT)
        walker.challenge(0)


@hot
def _local_search(walker: Population) -> None:
    """Shift each item in turn to a random place, until that brings an improvement."""
    search = walker.search
    for place in range(search.size):
        low, high = list_around(search, place)
        copy(walker.members[0], walker.trial)
        relocate(walker.trial, place, low + search.rng.other(high - low, place - low))
        if walker.challenge(0) or not search.running():
            break
