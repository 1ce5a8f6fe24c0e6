"""Genetic algorithms: generational or steady-state, with or without local search."""

import numpy as np

from sccflow.engine.arrays import Ints, Ints2, Reals
from sccflow.engine.compiler import hot
from sccflow.engine.moves import best_of, copy, same, tournament, worst_of
from sccflow.engine.search import Search
from sccflow.engine.structs import Struct

from .crossover import Crossover, Kind
from .neighbours import EITHER, SHIFT, best_move, mutate
from .parameters import Chance, Members, Tries
from .population import Population
from .starts import Start


class Breeder(Struct):
    population: Population
    crossover: Crossover
    crossover_rate: float
    mutation_rate: float
    local_moves: int
    children: Ints2
    costs: Reals  # [child]


def ga(
    search: Search,
    population: Members,
    crossover_rate: Chance,
    mutation_rate: Chance,
    crossover: Kind,
    cast_crossover: Kind,
    steady_state: bool,
    local_moves: Tries,
    insertions: Tries,
    start: Start,
) -> None:
    brood = 2 if steady_state else population
    breeder = Breeder(
        population=Population(search, population, start),
        crossover=Crossover(search, crossover, cast_crossover),
        crossover_rate=crossover_rate,
        mutation_rate=mutation_rate,
        local_moves=local_moves,
        children=np.zeros((brood, search.size)),
        costs=np.zeros(brood),
    )
    _evolve(breeder, steady_state, insertions)


@hot
def _evolve(breeder: Breeder, steady_state: bool, insertions: int) -> None:
    population, search = breeder.population, breeder.population.search
    while search.running():
        mother = father = 0
        for child in range(len(breeder.children)):
            mother, father = father, mother  # a couple has two children
            if child % 2 == 0:
                mother = tournament(population.costs, search.rng)
                father = tournament(population.costs, search.rng)
            breeder.costs[child] = _breed(breeder, mother, father, breeder.children[child])
        if steady_state:
            _replace_worst(breeder)
        else:
            _replace_all(breeder)
        _insertion_search(population, best_of(population.costs), insertions)


@hot
def _breed(breeder: Breeder, mother: int, father: int, child: Ints) -> float:
    population, search = breeder.population, breeder.population.search
    copy(population.members[mother], child)
    if search.rng.unit() < breeder.crossover_rate:
        breeder.crossover.cross(child, population.members[father], child)
    if search.rng.unit() < breeder.mutation_rate:
        mutate(search, child, EITHER)
    cost = search.evaluate(child)
    for _ in range(breeder.local_moves):
        if not search.running():
            break
        copy(child, population.trial)
        mutate(search, population.trial, EITHER)
        trial_cost = search.evaluate(population.trial)
        if trial_cost < cost:
            cost = trial_cost
            copy(population.trial, child)
    return cost


@hot
def _replace_worst(breeder: Breeder) -> None:
    """Pan's Algorithm 5: a child enters if it beats the worst member and is unique."""
    population = breeder.population
    for child in range(len(breeder.children)):
        worst, clone = worst_of(population.costs), False
        for member in range(len(population.members)):
            clone |= same(breeder.children[child], population.members[member])
        if breeder.costs[child] < population.costs[worst] and not clone:
            population.put(worst, breeder.children[child], breeder.costs[child])


@hot
def _replace_all(breeder: Breeder) -> None:
    """The best parent survives in place of the worst child."""
    population = breeder.population
    elite, worst = best_of(population.costs), worst_of(breeder.costs)
    copy(population.members[elite], breeder.children[worst])
    breeder.costs[worst] = population.costs[elite]
    for child in range(len(breeder.children)):
        population.put(child, breeder.children[child], breeder.costs[child])


@hot
def _insertion_search(population: Population, member: int, insertions: int) -> None:
    search, source = population.search, population.members[member]
    for _ in range(insertions):
        if not search.running():
            break
        cost = best_move(search, source, SHIFT, population.trial, population.spare)
        if cost <= population.costs[member]:
            population.put(member, population.spare, cost)
