"""The artificial immune system of Engin and Doyen (2004), as in Pan's (2016) Algorithm 6."""

import numpy as np

from sccflow.engine.arrays import Ints, Ints2, Reals
from sccflow.engine.compiler import hot
from sccflow.engine.moves import copy, rank
from sccflow.engine.search import Search

from .neighbours import EXCHANGE, INVERSE, mutate
from .parameters import Chance, Members
from .population import Population, roulette
from .starts import Start


def ais(search: Search, antibodies: Members, replaced: Chance, start: Start) -> None:
    clones = Population(search, antibodies, start)
    survivors = antibodies - round(replaced * antibodies)
    _mature(clones, clones.members.copy(), clones.costs.copy(), np.arange(antibodies), survivors)


@hot
def _mature(clones: Population, parents: Ints2, costs: Reals, order: Ints, survivors: int) -> None:
    search = clones.search
    while search.running():
        for clone in range(len(costs)):
            parent = roulette(costs, search.rng)
            clones.put(clone, parents[parent], costs[parent])
            if not clones.try_move(clone, INVERSE):
                mutate(search, clones.trial, EXCHANGE)
                clones.challenge(clone)
        rank(clones.costs, order)
        for place in range(len(costs)):
            copy(clones.members[order[place]], parents[place])
            costs[place] = clones.costs[order[place]]
            if place >= survivors:  # receptor editing
                search.randomise(parents[place])
                costs[place] = search.evaluate(parents[place])
