"""MOEA/D, the evolutionary algorithm by decomposition of Zhang and Li (2007)."""

from itertools import combinations_with_replacement
from math import comb

import numpy as np

from sccflow.engine.arrays import Ints, Ints2, Reals, Reals2
from sccflow.engine.compiler import hot, inline
from sccflow.engine.moves import copy
from sccflow.engine.plan import INVALID
from sccflow.engine.plugin import multi_objective
from sccflow.engine.search import Search
from sccflow.engine.structs import Struct

from .crossover import Kind
from .mating import Mating
from .parameters import Chance, Members
from .starts import Start, first_members

_LEAST_WEIGHT = 1e-4  # with a weight of 0, a term could grow without limit


class Subproblems(Struct):
    """Each has a weight for every term, and the best member for those so far."""

    search: Search
    weights: Reals2  # [subproblem, term]
    neighbours: Ints2  # [subproblem]: those with the nearest weights, itself included
    members: Ints2
    values: Reals2  # [subproblem, term]
    ideal: Reals  # [term]: its least value so far
    extent: Reals  # [term]: from there to its greatest in the population


@multi_objective
def moead(
    search: Search,
    population: Members,
    neighbours: Members,
    crossover_rate: Chance,
    mutation_rate: Chance,
    crossover: Kind,
    start: Start,
) -> None:
    weights = simplex_lattice(search.terms, population)
    distances = np.linalg.norm(weights[:, None] - weights, axis=2).round(9)
    members = first_members(search, len(weights), start)
    values = np.array([search.evaluate_terms(member) for member in members])
    subproblems = Subproblems(
        search=search,
        weights=weights.clip(_LEAST_WEIGHT),
        neighbours=distances.argsort(kind="stable")[:, :neighbours],
        members=members,
        values=values,
        ideal=values.min(axis=0),
        extent=np.ones(search.terms),
    )
    mating = Mating(search, crossover, crossover_rate, mutation_rate)
    _evolve(subproblems, mating, search.blank(), np.zeros(search.terms))


def simplex_lattice(terms: int, most: int) -> Reals2:
    """All weights in steps of 1/H that sum to 1, for the greatest H that gives `most` or fewer."""
    steps = max((h for h in range(1, most) if comb(h + terms - 1, h) <= most), default=1)
    shares = combinations_with_replacement(range(terms), steps)
    return np.array([np.bincount(share, minlength=terms) for share in shares]) / steps


@hot
def _evolve(subproblems: Subproblems, mating: Mating, child: Ints, values: Reals) -> None:
    search, members = subproblems.search, subproblems.members
    while search.running():
        _normalise(subproblems)
        for subproblem in range(len(members)):
            near = subproblems.neighbours[subproblem]
            mother = search.rng.below(len(near))
            father = search.rng.other(len(near), mother)
            mating.breed(members[near[mother]], members[near[father]], child)
            search.evaluate_into(child, values)
            for term in range(search.terms):
                subproblems.ideal[term] = min(subproblems.ideal[term], values[term])
            for other in near:
                held = _tchebycheff(subproblems, other, subproblems.values[other])
                if _tchebycheff(subproblems, other, values) <= held:
                    copy(child, members[other])
                    copy(values, subproblems.values[other])


@inline
def _tchebycheff(subproblems: Subproblems, subproblem: int, values: Reals) -> float:
    """The greatest weighted distance from the ideal point."""
    greatest = 0.0
    for term in range(len(values)):
        distance = (values[term] - subproblems.ideal[term]) / subproblems.extent[term]
        greatest = max(greatest, subproblems.weights[subproblem, term] * distance)
    return greatest


@inline
def _normalise(subproblems: Subproblems) -> None:
    """A term in which all valid members are ideal keeps its extent."""
    for term in range(len(subproblems.ideal)):
        extent = 0.0
        for member in range(len(subproblems.values)):
            value = subproblems.values[member, term]
            if value < INVALID:
                extent = max(extent, value - subproblems.ideal[term])
        if extent > 0:
            subproblems.extent[term] = extent
