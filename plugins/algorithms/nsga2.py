"""NSGA-II, the non-dominated sorting genetic algorithm of Deb et al. (2002)."""

import numpy as np

from sccflow.engine.arrays import Ints, Ints2, Reals, Reals2
from sccflow.engine.compiler import hot, inline
from sccflow.engine.moves import sort_by
from sccflow.engine.pareto import crowding_distances, sort_into_fronts
from sccflow.engine.plugin import multi_objective
from sccflow.engine.search import Search
from sccflow.engine.structs import Struct

from .crossover import Kind
from .mating import Mating
from .parameters import Chance, Members
from .starts import Start, first_members


class Generation(Struct):
    """Parents and their children. No member moves: `order` lists the parents first."""

    search: Search
    members: Ints2
    values: Reals2  # [member, term]
    order: Ints
    ranks: Ints  # [member]: its front
    crowding: Reals  # [member]: minus its crowding distance, so that less is better


@multi_objective
def nsga2(
    search: Search,
    population: Members,
    crossover_rate: Chance,
    mutation_rate: Chance,
    crossover: Kind,
    start: Start,
) -> None:
    parents = first_members(search, population, start)
    generation = Generation(
        search=search,
        members=np.vstack([parents, parents]),
        values=np.full((2 * population, search.terms), np.inf),  # no child is there yet
        order=np.arange(2 * population),
        ranks=np.zeros(2 * population),
        crowding=np.zeros(2 * population),
    )
    _evolve(generation, Mating(search, crossover, crossover_rate, mutation_rate), population)


@hot
def _evolve(generation: Generation, mating: Mating, population: int) -> None:
    search, members, values = generation.search, generation.members, generation.values
    parents, children = generation.order[:population], generation.order[population:]
    for parent in parents:
        search.evaluate_into(members[parent], values[parent])
    while search.running():
        _select(generation, population)
        for child in children:
            mother, father = _tournament(generation, parents), _tournament(generation, parents)
            mating.breed(members[mother], members[father], members[child])
            search.evaluate_into(members[child], values[child])


@hot
def _select(generation: Generation, population: int) -> None:
    """Whole fronts survive while they fit, and then the least crowded of the next."""
    order, ranks, crowding = generation.order, generation.ranks, generation.crowding
    sort_into_fronts(generation.values, order, ranks)
    first = 0
    while first < population:
        end = first + 1
        while end < len(order) and ranks[order[end]] == ranks[order[first]]:
            end += 1
        front, first = order[first:end], end
        crowding_distances(generation.values, front, crowding)
        for member in front:
            crowding[member] = -crowding[member]
        sort_by(front, crowding)


@inline
def _tournament(generation: Generation, parents: Ints) -> int:
    """Of two parents, the one in the better front, or else the less crowded."""
    rng, ranks, crowding = generation.search.rng, generation.ranks, generation.crowding
    a, b = parents[rng.below(len(parents))], parents[rng.below(len(parents))]
    if ranks[a] != ranks[b]:
        return a if ranks[a] < ranks[b] else b
    return a if crowding[a] < crowding[b] else b
